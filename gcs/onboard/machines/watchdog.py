"""Stops the motors if the agent stalls or dies. It is a process of its own, and imports nothing of Perch's.

    watchdog.py SECONDS STOP_NANOSECONDS PWM_FOLDER...

The agent writes "1" to it while any motor turns, and "0" when none does. It writes "R" once it is ready, and "T" when
it has stopped the motors.
"""

import contextlib
import os
import select
import signal
import sys
from collections.abc import Sequence
from pathlib import Path


def stop(folders: Sequence[Path], nanoseconds: str, disable: bool) -> None:
    """Once disabled, an output ignores whatever a loop that wakes up again writes to it."""
    for name, text in (("duty_cycle", nanoseconds), ("enable", "0"))[: 1 + disable]:
        for folder in folders:
            with contextlib.suppress(OSError):
                (folder / name).write_text(text)


def main(seconds: float, nanoseconds: str, folders: Sequence[Path]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # those are for the agent, which must go first
        signal.signal(number, signal.SIG_IGN)
    turning = False
    try:
        os.write(1, b"R")
        while True:
            if not select.select([0], [], [], seconds if turning else None)[0]:
                stop(folders, nanoseconds, disable=True)
                turning = not os.write(1, b"T")
            elif heard := os.read(0, 4096):
                turning = heard.endswith(b"1")
            else:
                return
    finally:
        stop(folders, nanoseconds, disable=True)


if __name__ == "__main__":
    main(float(sys.argv[1]), sys.argv[2], [Path(each) for each in sys.argv[3:]])

"""`gcs agent`."""

import contextlib
import signal
import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.output import say
from gcs.clock import Interval
from gcs.errors import InputError

_CHECK_PERIOD = 5.0  # s


def agent(
    config: Annotated[Path, typer.Argument(metavar="CONFIG.yaml", help="See docs/deploying.md.")],
    state: Annotated[Path | None, typer.Option(metavar="FOLDER", help="For parameters, mission and logs.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Read the file, compile the flight code, and exit.")] = False,
    stop_motors: Annotated[bool, typer.Option("--stop-motors", help="Switch the PWM outputs off, and exit.")] = False,
) -> None:
    """Run the agent: beside an autopilot, on a Linux flight board, or against an outside simulator."""
    from gcs.onboard.machines.config import load

    chosen = load(config)
    if stop_motors:
        from gcs.onboard.machines.pwm import stop_all

        if chosen.linux:
            stop_all(Path(chosen.linux.root), chosen.linux.motors)
        return

    from gcs.onboard.machines.runtime import Runtime
    from gcs.sim.scenarios import warm_up
    from gcs.storage import data_folder

    say("Loading the flight code. The first time, it is compiled: a minute on a laptop, several on a small board.")
    warm_up(bool(chosen.slam_cameras), estimator=chosen.estimator, controller=chosen.controller)
    if check:
        return
    if hasattr(signal, "SIGHUP"):  # a closed terminal
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        runtime = Runtime(chosen, state or data_folder() / "agent")
    except InputError as error:
        raise InputError(f"{config}: {error}") from None
    with runtime, contextlib.suppress(KeyboardInterrupt):
        say(f"Vehicle {chosen.system_id} is on {', '.join(chosen.links)}. Ctrl+C stops it.")
        checks, told = Interval(_CHECK_PERIOD, stagger=_CHECK_PERIOD), set[str]()

        def tell_new_trouble() -> bool:
            if checks.due(time.monotonic()) and (trouble := runtime.trouble()) and trouble not in told:
                told.add(trouble)
                threading.Thread(target=say, args=(trouble,), daemon=True).start()  # a terminal may block
            return True

        runtime.run(tell_new_trouble)

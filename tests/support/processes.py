"""Programs that tests start, and stop again."""

import contextlib
import os
import socket
import subprocess
import sys
import time

from tests.support.effort import IS_THOROUGH

GCS = [sys.executable, "-P", "-m", "gcs"]
_PATH = os.getenv("PYTHONPATH")


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def gcs(*arguments, timeout=240, **options):
    """A thorough run always starts a fresh interpreter."""
    if sys.platform == "linux" and not IS_THOROUGH and set(options) <= {"cwd"} and os.getenv("PYTHONPATH") == _PATH:
        from tests.support import forked

        return forked.run(list(map(str, arguments)), timeout, **options)
    return subprocess.run([*GCS, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options)


@contextlib.contextmanager
def running(command, **options):
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()


def eventually(condition, seconds=20.0):
    """For tests against real sockets and processes, where time cannot be faked."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.01)
    return result

"""Programs that tests start, and stop again."""

import contextlib
import socket
import subprocess
import sys
import time

GCS = [sys.executable, "-P", "-m", "gcs"]


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def gcs(*arguments, timeout=240, **options):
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

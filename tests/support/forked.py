"""Runs `gcs` in a fork of a process that has loaded the libraries, which takes longer than most commands."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_LOADED = ["numpy", "numba.core.registry", "scipy.linalg", "scipy.optimize", "gcs.cli.main", "gcs.station", __name__]
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(_LOADED)


def run(arguments, timeout, cwd=None):
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("out", "err")]
        process = _context.Process(target=_command, args=(arguments, dict(os.environ), cwd or Path.cwd(), outputs))
        process.start()
        process.join(timeout)
        if process.exitcode is None:
            process.kill()
            process.join()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in outputs))


def _command(arguments, environment, cwd, outputs):
    from gcs.cli.main import main

    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["gcs", *arguments]
    main()

"""Runs a `gcs` command in a process of its own, so that compiling and simulating never hold up the window."""

import json
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gcs.errors import PerchError
from gcs.text import printable


class Subcommand(threading.Thread):
    """`arguments` gets a scratch folder for any files that the command needs. It starts at once."""

    def __init__(self, arguments: Callable[[Path], Sequence[str]]) -> None:
        super().__init__(name="subcommand", daemon=True)
        self.percent, self.last_line = 0, ""
        self.outcome: dict[str, Any] | str = "the work did not start"
        """The result, or why there is none."""
        self._arguments, self._cancelled = arguments, False
        self._process: subprocess.Popen[str] | None = None
        self.start()

    def cancel(self) -> None:
        self._cancelled = True
        if self._process:
            self._process.kill()

    def run(self) -> None:
        try:
            with tempfile.TemporaryDirectory() as folder:
                self._run_in(Path(folder))
        except (OSError, PerchError, ValueError) as error:
            self.outcome = str(error)

    def _run_in(self, folder: Path) -> None:
        command, result = [sys.executable, "-P", "-m", "gcs", *self._arguments(folder), "--json"], folder / "result"
        with result.open("w") as output:
            process = subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True, errors="replace")
        with process:
            self._process = process
            if self._cancelled:
                process.kill()
            for line in map(printable, process.stderr or ()):
                if line.removesuffix("%").isdecimal():
                    self.percent = int(line.removesuffix("%"))
                else:
                    self.outcome = self.last_line = line.removeprefix("gcs: ")
        if text := result.read_text():
            self.outcome = json.loads(text)

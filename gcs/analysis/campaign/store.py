"""Every outcome that a folder has seen, one to a line. Lines are only ever added."""

import json
import os
from pathlib import Path
from typing import Self

from gcs.analysis.campaign.flight import Flight, Outcome, build
from gcs.errors import InputError, PerchError, os_reason

FILE_NAME = "results.jsonl"

_FORMAT = 1


class Store:
    """One run at a time may have it open."""

    def __init__(self, folder: Path) -> None:
        self.outcomes: dict[str, Outcome] = {}
        """By the flight's name; only those of this build."""
        self.of_other_builds: set[str] = set()
        self.damaged_lines = 0
        self._path, self._ends_a_line, self._build = folder / FILE_NAME, True, build()

    def __enter__(self) -> Self:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"{self._path.parent}: {os_reason(error)}") from None
        try:
            self._claim()
            self._read()
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, flight: Flight, outcome: Outcome) -> None:
        self.outcomes[flight.name] = outcome
        if not outcome.lasting:
            return
        entry = {"format": _FORMAT, "build": self._build, "flight": flight.name, "labels": flight.labels}
        line = "\n" * (not self._ends_a_line) + json.dumps(entry | {"outcome": outcome.model_dump()}) + "\n"
        try:
            left = line.encode()
            while left:
                left = left[self._file.write(left) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise PerchError(f"{self._path}: {os_reason(error)}; the results before this one are kept") from None
        self._ends_a_line = True

    def _claim(self) -> None:
        """The lock goes with the process, however that ends."""
        if os.name == "posix":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise PerchError(f"{self._path.parent}: another campaign is running there") from None

    def _read(self) -> None:
        with self._path.open("rb") as lines:
            for number, line in enumerate(lines, 1):
                self._ends_a_line = line.endswith(b"\n")
                if line.strip() and self._take(line) > _FORMAT:
                    raise InputError(f"{self._path}: line {number}: written by a newer Perch; use another folder")

    def _take(self, line: bytes) -> int:
        """Returns its format, or 0 if it is damaged."""
        try:
            entry = json.loads(line)
            if entry["format"] > _FORMAT:
                return int(entry["format"])
            if entry["build"] == self._build:
                self.outcomes[entry["flight"]] = Outcome.model_validate(entry["outcome"])
            else:
                self.of_other_builds.add(entry["flight"])
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            self.damaged_lines += 1
            return 0
        return _FORMAT

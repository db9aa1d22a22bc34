"""Keeps unsaved work on disk, so that neither a crash nor a closed window loses it."""

import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import QLockFile

from gcs.errors import InputError, os_reason
from gcs.mission import Plan, read_plan, write_plan
from gcs.storage import data_folder

from .document import Document, Version
from .shelf import Shelf

_DELAY = 0.3  # s; writing a long plan would hold the interpreter while the window draws the edit


class Draft:
    """Each window has its own file, which a lock marks as in use. One with no live owner is taken over."""

    def __init__(self, document: Document) -> None:
        self.problem: str | None = None
        self.shelf_problem: str | None = None
        self.recovered = False
        self._document = document
        self._writer = ThreadPoolExecutor(1, "plan draft")
        self._closing = threading.Event()
        self._wanted: Plan | None = None
        self._folder = data_folder() / "drafts"
        self.shelf = Shelf(self._folder / "replaced")
        self._take_new_file()
        self._recover(sorted(self._folder.glob("*.plan")))
        document.displaced.connect(self._shelve)
        document.changed.connect(self._keep)

    def close(self) -> None:
        self._closing.set()
        self._writer.shutdown()
        self._document.changed.disconnect(self._keep)
        self._document.displaced.disconnect(self._shelve)
        self._lock.unlock()

    def _take_new_file(self) -> None:
        self._path = self._folder / f"{uuid.uuid4().hex}.plan"
        self._lock = _lock_for(self._path)

    def _recover(self, drafts: list[Path]) -> None:
        for path in drafts:
            if (lock := _lock_for(path)).tryLock(0):
                try:
                    self._document.open(read_plan(path), None, saved=False)
                except InputError as error:  # it stays where it is, for the user to look at
                    self.problem = f"Unsaved work could not be recovered: {error}"
                    lock.unlock()
                    continue
                self._path, self._lock, self.recovered = path, lock, True
                return

    def _shelve(self, version: Version) -> None:
        """Queued ahead of the write that replaces the draft."""
        self._writer.submit(self._write_to_shelf, version.plan, version.path.stem if version.path else "New plan")

    def _write_to_shelf(self, plan: Plan, name: str) -> None:
        try:
            self.shelf.add(plan, name)
        except OSError as error:
            self.shelf_problem = f"The replaced plan could not be kept: {os_reason(error)}. Undo brings it back"
            self._take_new_file()  # the old draft stays, for the next start to recover

    def _keep(self) -> None:
        self._wanted = plan = None if self._document.is_saved else self._document.plan
        self._writer.submit(self._write, plan)

    def _write(self, plan: Plan | None) -> None:
        if plan is not self._wanted:  # a newer one waits behind us
            return
        if plan is not None:
            self._closing.wait(_DELAY)
        try:
            if plan is None:
                self._path.unlink(missing_ok=True)
            else:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                if not self._lock.isLocked():
                    self._lock.tryLock(0)
                write_plan(plan, self._path)
            self.problem = None
        except (OSError, InputError) as error:
            self.problem = f"Unsaved work is not being kept: {error}"


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only once its process is gone
    return lock

"""Unsaved plans that another plan has replaced. They are there when wanted, and never reopen by themselves."""

import contextlib
import hashlib
import re
import time
from pathlib import Path
from typing import NamedTuple

from gcs.mission import Plan, indoor
from gcs.mission.formats import qgc_writer
from gcs.storage import write_atomically

MOST_KEPT = 20


class Shelved(NamedTuple):
    path: Path
    title: str


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.plans: list[Shelved] = []
        """The newest first."""
        self._folder = folder
        self._take_stock()

    def add(self, plan: Plan, name: str) -> None:
        """Touches the disk. The same plan takes the same file, so putting it back pushes no other off."""
        content = qgc_writer.write(indoor.in_metres(plan))[0].encode()
        digest = hashlib.sha256(content).hexdigest()[:12]
        twins = list(self._folder.glob(f"*.{digest}.plan"))
        title = re.sub(r"[^\w -]", "_", name)[:40] + f", {len(plan.items)} items"
        write_atomically(twins[0] if twins else self._folder / f"{title}.{digest}.plan", content)
        self._take_stock()

    def _take_stock(self) -> None:
        found = []
        for path in self._folder.glob("*.plan"):
            with contextlib.suppress(OSError):  # another window has just removed it
                found.append((path.stat().st_mtime, path))
        found.sort(reverse=True)
        for _, path in found[MOST_KEPT:]:
            with contextlib.suppress(OSError):
                path.unlink()
        self.plans = [
            Shelved(path, f"{time.strftime('%d %b %H:%M', time.localtime(written))} · {path.name.partition('.')[0]}")
            for written, path in found[:MOST_KEPT]
        ]

"""Opens a mission file, recognising its format by content."""

import os
from pathlib import Path

from gcs.errors import InputError
from gcs.mission import qgc_plan, wpl
from gcs.mission.model import MAX_ITEMS, Plan
from gcs.text import read_text

MAX_FILE_BYTES = 50_000_000


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """Reads a QGroundControl `.plan` or a `QGC WPL` file. An InputError names the place of any fault."""
    text = read_text(Path(path), MAX_FILE_BYTES)
    try:
        plan = _parse(text)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    return plan


def _parse(text: str) -> Plan:
    if not text.strip():
        raise InputError("the file is empty")
    plan = qgc_plan.parse(text) if text.lstrip().startswith("{") else wpl.parse(text)
    if len(plan.items) > MAX_ITEMS:
        raise InputError(f"more than {MAX_ITEMS} items")
    return plan

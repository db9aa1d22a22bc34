"""Perch's entry in the menu of a freedesktop.org desktop, for this user and this installation."""

import os
import re
import sys
from pathlib import Path

from gcs.errors import PerchError, os_reason
from gcs.storage import resource, write_atomically

NAME = "perch"

_ENTRY = """\
[Desktop Entry]
Type=Application
Name=Perch
GenericName=Ground control station
Comment=Plan, fly, tune and calibrate multirotors
Exec={python} -P -m gcs
Icon={name}
Terminal=false
Categories=Science;Robotics;
Keywords=drone;MAVLink;ArduPilot;PX4;
StartupWMClass=Perch
"""


def obstacle() -> str | None:
    return "only Linux desktops take such an entry" if sys.platform in ("win32", "darwin") else None


def add_entry() -> Path:
    if reason := obstacle():
        raise PerchError(reason)
    entry, icon = _paths()
    try:
        write_atomically(icon, resource(f"{NAME}.svg").read_bytes())
        write_atomically(entry, _ENTRY.format(python=_quoted(sys.executable), name=NAME).encode())
    except OSError as error:
        raise PerchError(f"{entry}: {os_reason(error)}") from None
    return entry


def remove_entry() -> Path:
    entry, icon = _paths()
    try:
        for path in (entry, icon):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise PerchError(f"{entry}: {os_reason(error)}") from None
    return entry


def _paths() -> tuple[Path, Path]:
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return data / "applications" / f"{NAME}.desktop", data / "icons" / "hicolor" / "scalable" / "apps" / f"{NAME}.svg"


def _quoted(argument: str) -> str:
    """Escaped once as an argument, and once more as a string of the file."""
    escaped = re.sub(r'(["`$\\])', r"\\\1", argument).replace("\\", "\\\\").replace("%", "%%").replace("\n", "\\n")
    return f'"{escaped}"'

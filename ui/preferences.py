"""What the window remembers. It is read before the window opens and written after it has closed."""

import contextlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from gcs.storage import data_folder, write_atomically

_VERSION = 1


@dataclass
class Preferences:
    theme: str = "dark"
    geometry: str = ""
    """As Qt saves it, in hexadecimal."""
    splitters: dict[str, list[int]] = field(default_factory=dict)
    plotted: list[str] | None = None
    tiles: str = ""
    """An address or an MBTiles file; empty for OpenStreetMap."""
    tile_credit: str = ""
    terrain: str = ""
    definitions: str = ""
    """A file of parameter definitions."""
    units: str = "metric"
    recent: list[tuple[str, str]] = field(default_factory=list)


def _path() -> Path:
    return data_folder() / "window.json"


def load() -> Preferences:
    """A file that cannot be read costs only the layout, and must never keep an operator from the window."""
    try:
        stored = json.loads(_path().read_bytes())
        bytes.fromhex(stored["geometry"])
        return Preferences(
            str(stored["theme"]),
            stored["geometry"],
            {name: [int(size) % 100_000 for size in sizes] for name, sizes in stored["splitters"].items()},
            [str(name) for name in stored["plotted"]],
            tiles=str(stored.get("tiles", "")),
            tile_credit=str(stored.get("tile_credit", "")),
            terrain=str(stored.get("terrain", "")),
            definitions=str(stored.get("definitions", "")),
            units=str(stored.get("units", "metric")),
            recent=[(str(kind), str(path)) for kind, path in stored.get("recent", ())],
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return Preferences()


def save(preferences: Preferences) -> None:
    with contextlib.suppress(OSError):
        write_atomically(_path(), json.dumps({"version": _VERSION, **asdict(preferences)}, indent=1).encode())

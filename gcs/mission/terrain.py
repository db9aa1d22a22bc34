"""Ground heights from a folder of SRTM `.hgt` tiles, plain or zipped."""

import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gcs.errors import InputError, os_reason
from gcs.geometry.geodesy import GeoPoint, Rows

_SIDES = {2 * side * side: side for side in (1201, 3601)}  # 3 and 1 arc seconds
_VOID = -32768
_TILES_KEPT = 9


def tile_name(south: int, west: int) -> str:
    return f"{'N' if south >= 0 else 'S'}{abs(south):02d}{'E' if west >= 0 else 'W'}{abs(west):03d}"


class Terrain:
    def __init__(self, folder: Path) -> None:
        try:
            files = sorted(folder.iterdir()) if folder.is_dir() else [folder.resolve(strict=True)]
        except OSError as error:
            raise InputError(f"{folder}: {os_reason(error)}") from None
        self._files = {
            path.name[:7].upper(): path for path in files if path.name.lower().endswith((".hgt", ".hgt.zip"))
        }
        if not self._files:
            raise InputError(f"{folder}: holds no .hgt tile")
        self._tiles: dict[str, Any] = {}

    def height_at(self, place: GeoPoint) -> float:
        return float(self.heights(np.array([(place.lat, place.lon)]))[0])

    def heights(self, lat_lon: Rows) -> Rows:
        """Metres above sea level; NaN where there is no tile, or a void in it."""
        places = np.column_stack((lat_lon[:, 0], (lat_lon[:, 1] + 180) % 360 - 180))
        heights = np.full(len(places), math.nan)
        # A place on a tile's northern or eastern edge may be held by either neighbour.
        for nudge in ((0, 0), (1e-9, 0), (0, 1e-9), (1e-9, 1e-9)):
            corners = np.floor(places - nudge)
            open_ = np.isnan(heights) & (nudge == (0, 0) or (corners != np.floor(places)).any(axis=1))
            for south, west in np.unique(corners[open_], axis=0).astype(int).tolist():
                if (tile := self._tile(tile_name(south, (west + 180) % 360 - 180))) is not None:
                    inside = open_ & (corners == (south, west)).all(axis=1)
                    heights[inside] = _interpolate(tile, places[inside] - (south, west))
        return heights

    def _tile(self, name: str) -> Any:
        if name not in self._files:
            return None
        if (tile := self._tiles.get(name)) is None:
            tile = _read(self._files[name])
            self._tiles = {**dict(list(self._tiles.items())[1 - _TILES_KEPT :]), name: tile}
        return tile


def _read(path: Path) -> Any:
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                member = max(archive.infolist(), key=lambda each: each.file_size)
                data = archive.read(member) if member.file_size in _SIDES else b""
        else:
            data = path.read_bytes() if path.stat().st_size in _SIDES else b""
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError):
        raise InputError(f"{path}: not a readable zip file") from None
    if len(data) not in _SIDES:
        raise InputError(f"{path}: not an SRTM tile of 1201 or 3601 rows; it may be cut short")
    return np.frombuffer(data, ">i2").reshape(_SIDES[len(data)], -1)


def _interpolate(tile: Any, offsets: Rows) -> Rows:
    last = len(tile) - 1
    rows, columns = (1 - offsets[:, 0]) * last, offsets[:, 1] * last  # row 0 is the northern edge
    row, column = np.minimum(rows.astype(int), last - 1), np.minimum(columns.astype(int), last - 1)
    down, right = rows - row, columns - column
    posts = np.array([tile[row + r, column + c] for r in (0, 1) for c in (0, 1)], float)
    posts[posts == _VOID] = math.nan
    weights = np.array(((1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right))
    return np.asarray((posts * weights).sum(axis=0))

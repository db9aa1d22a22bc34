"""Map tiles from the web through a disk cache, or from a file. Calls block, so they belong on a worker thread."""

import contextlib
import hashlib
import html
import http.client
import re
import sqlite3
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol
from urllib.parse import urlsplit

from gcs import __version__
from gcs.errors import InputError
from gcs.network import may_reach
from gcs.storage import cache_folder, write_atomically
from gcs.text import printable

MAX_ZOOM = 19
MAX_CACHE_BYTES = 500_000_000

_FRESH_FOR = 30 * 86_400  # s; OpenStreetMap asks for at least a week
_TIMEOUT = 8.0  # s
_MAX_TILE_BYTES = 2_000_000
_IMAGE_MARKS = (b"\x89PNG", b"\xff\xd8\xff", b"RIFF")


class Tile(NamedTuple):
    zoom: int
    x: int
    y: int


@dataclass(frozen=True)
class TileServer:
    url: str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    attribution: str = "© OpenStreetMap contributors"


class TileSource(Protocol):
    @property
    def attribution(self) -> str: ...

    def load(self, tile: Tile) -> bytes | None: ...

    def trim(self) -> None: ...


def open_source(source: str, attribution: str = "") -> TileSource:
    """An address with {z}, {x} and {y}, an MBTiles file, or nothing for OpenStreetMap."""
    source = source.strip()
    if not source:
        return TileStore(TileServer())
    if "://" not in source:
        return MbTiles(Path(source).expanduser())
    try:
        parts = urlsplit(source)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    if parts.scheme not in ("http", "https") or not parts.hostname or not re.fullmatch(r"[!-~]+", source):
        raise InputError(f"{source}: a tile address starts with http:// or https://, and has no spaces")
    if set(re.findall(r"\{[^}]*\}", source)) - {"{s}"} not in ({"{z}", "{x}", "{y}"}, {"{z}", "{x}", "{-y}"}):
        raise InputError(f"{source}: a tile address holds {{z}}, {{x}} and {{y}}, and no other placeholder but {{s}}")
    is_osm = parts.hostname.endswith("openstreetmap.org")
    return TileStore(
        TileServer(source, TileServer.attribution if is_osm else attribution or f"Tiles: {parts.hostname}")
    )


class MbTiles:
    """Raster tiles in a file, for flying where there is no network."""

    def __init__(self, path: Path) -> None:
        self._address = f"{path.absolute().as_uri()}?mode=ro"
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        try:
            facts = dict(self._query("SELECT name, value FROM metadata LIMIT 100"))
            sample = self._query("SELECT substr(tile_data, 1, 4) FROM tiles LIMIT 1")
        except sqlite3.Error as error:
            raise InputError(f"{path}: not an MBTiles file: {error}") from None
        if not (sample and isinstance(sample[0][0], bytes) and sample[0][0].startswith(_IMAGE_MARKS)):
            raise InputError(f"{path}: holds no PNG, JPEG or WebP tiles; vector tiles cannot be drawn")
        credit = html.unescape(re.sub(r"<[^>]*>", "", str(facts.get("attribution") or path.name)[:2000]))
        self.attribution = printable(credit)[:100]

    def load(self, tile: Tile) -> bytes | None:
        row = 2**tile.zoom - 1 - tile.y  # it counts rows from the south
        try:
            found = self._query(
                "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?",
                tile.zoom,
                tile.x,
                row,
            )
        except sqlite3.Error:
            return None
        return found[0][0] if found and isinstance(found[0][0], bytes) else None

    def trim(self) -> None:
        """It has no cache."""

    def _query(self, statement: str, *values: int) -> list[Any]:
        deadline = time.monotonic() + _TIMEOUT
        with contextlib.closing(sqlite3.connect(self._address, uri=True)) as database:
            database.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
            return database.execute(statement, values).fetchall()


class _GuardedRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> urllib.request.Request | None:
        return super().redirect_request(*arguments) if may_reach(arguments[-1]) else None


class TileStore:
    def __init__(self, server: TileServer, folder: Path | None = None) -> None:
        self.server, self.attribution = server, server.attribution
        self._folder = (folder or cache_folder() / "tiles") / hashlib.sha256(server.url.encode()).hexdigest()[:12]

    def load(self, tile: Tile) -> bytes | None:
        """An old copy serves when the server does not."""
        path = self._folder / str(tile.zoom) / f"{tile.x}-{tile.y}"
        cached = None
        with contextlib.suppress(OSError):
            cached = path.read_bytes()
            if time.time() - path.stat().st_mtime < _FRESH_FOR:
                return cached
        image = self._download(tile)
        if image is None:
            return cached
        with contextlib.suppress(OSError):  # a full disk costs only the cache
            write_atomically(path, image)
        return image

    def trim(self, max_bytes: int = MAX_CACHE_BYTES) -> None:
        """Deletes the oldest tiles beyond the limit."""
        with contextlib.suppress(OSError):
            files = sorted(((path.stat(), path) for path in self._folder.glob("*/*-*")), key=lambda f: -f[0].st_mtime)
            for status, path in files:
                max_bytes -= status.st_size
                if max_bytes < 0:
                    path.unlink()

    def _download(self, tile: Tile) -> bytes | None:
        url = self.server.url
        for name, value in {
            "z": tile.zoom,
            "x": tile.x,
            "y": tile.y,
            "-y": 2**tile.zoom - 1 - tile.y,
            "s": "a",
        }.items():
            url = url.replace(f"{{{name}}}", str(value))
        if not may_reach(url):
            return None
        request = urllib.request.Request(url, headers={"User-Agent": f"Perch/{__version__} (ground control station)"})
        try:
            with urllib.request.build_opener(_GuardedRedirects).open(request, timeout=_TIMEOUT) as response:
                image: bytes = response.read(_MAX_TILE_BYTES + 1)
        except (OSError, ValueError, http.client.HTTPException):
            return None
        # A hotel's sign-in page also answers 200.
        return image if len(image) <= _MAX_TILE_BYTES and image.startswith(_IMAGE_MARKS) else None

"""Map tiles from the web, through a disk cache. Calls block, so they belong on a worker thread."""

import contextlib
import hashlib
import http.client
import ipaddress
import os
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from gcs import __version__
from gcs.storage import cache_folder, write_atomically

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


def may_reach(url: str) -> bool:
    """With GCS_OFFLINE set, only loopback may be called."""
    if os.environ.get("GCS_OFFLINE", "0") in ("", "0"):
        return True
    host = urlsplit(url).hostname or ""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class _GuardedRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> urllib.request.Request | None:
        return super().redirect_request(*arguments) if may_reach(arguments[-1]) else None


class TileStore:
    def __init__(self, server: TileServer, folder: Path | None = None) -> None:
        self.server = server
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
        url = self.server.url.format(z=tile.zoom, x=tile.x, y=tile.y)
        if not may_reach(url):
            return None
        request = urllib.request.Request(url, headers={"User-Agent": f"Perch/{__version__} (ground control station)"})
        try:
            with urllib.request.build_opener(_GuardedRedirects).open(request, timeout=_TIMEOUT) as response:
                image: bytes = response.read(_MAX_TILE_BYTES + 1)
        except (OSError, http.client.HTTPException):
            return None
        # A hotel's sign-in page also answers 200.
        return image if len(image) <= _MAX_TILE_BYTES and image.startswith(_IMAGE_MARKS) else None

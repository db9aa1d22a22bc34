"""Draws map tiles, fetching and decoding them on worker threads."""

import math
import queue
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from itertools import product

from PySide6.QtCore import QRect, QRectF
from PySide6.QtGui import QImage, QPainter

from gcs.station.tiles import MAX_ZOOM, Tile, TileSource

from .viewport import TILE_PIXELS, Viewport

_CONNECTIONS = 2  # OpenStreetMap's limit
_IN_MEMORY = 600  # tiles; a 4K screen shows up to 300
_RETRY_AFTER = 30.0  # s
_LEVELS_TO_BORROW = 6
_BLURRIEST_ZOOM = MAX_ZOOM + 3  # closer than this a tile shows nothing, and the grid takes over


def _start(work: Callable[[], None]) -> None:
    """As a daemon, so that a silent server cannot hold up the program's exit."""
    threading.Thread(target=work, name="map tiles", daemon=True).start()


class TileLayer:
    def __init__(self) -> None:
        self.source: TileSource | None = None
        self.revision = 0
        """Rises whenever there is something new to draw."""
        self._images: OrderedDict[Tile, QImage | float] = OrderedDict()  # an image, or when to try again
        self._asked: set[Tile] = set()
        self._requests: queue.SimpleQueue[tuple[TileSource, Tile] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[tuple[TileSource, Tile, QImage]] = queue.SimpleQueue()
        for _ in range(_CONNECTIONS):
            _start(self._fetch)

    def use(self, source: TileSource) -> None:
        self.source = source
        self._images.clear()
        self.revision += 1
        _start(source.trim)

    def close(self) -> None:
        for _ in range(_CONNECTIONS):
            self._requests.put(None)

    def draw(self, painter: QPainter, view: Viewport) -> bool:
        """Says whether any tile was drawn."""
        if view.zoom > _BLURRIEST_ZOOM:
            return False
        zoom = min(round(view.zoom), MAX_ZOOM)
        count = 2**zoom
        side = view.scale / count
        left, top = view.centre * view.scale - view.size / 2
        columns = range(math.floor(left / side), math.floor((left + view.size[0]) / side) + 1)
        rows = range(max(math.floor(top / side), 0), min(math.floor((top + view.size[1]) / side) + 1, count))
        drawn = False
        for column, row in product(columns, rows):
            x, y = round(column * side - left), round(row * side - top)
            # Whole pixels, or hairlines show between tiles.
            area = QRect(x, y, round((column + 1) * side - left) - x, round((row + 1) * side - top) - y)
            tile = Tile(zoom, column % count, row)
            drawn |= self._draw_best(painter, tile, QRectF(area))
        return drawn

    def collect(self) -> None:
        while not self._answers.empty():
            source, tile, image = self._answers.get()
            self._asked.discard(tile)
            self.revision += 1
            if source is self.source:
                usable = TILE_PIXELS <= image.width() <= 4 * TILE_PIXELS
                self._images[tile] = image if usable else time.monotonic() + _RETRY_AFTER
        while len(self._images) > _IN_MEMORY:
            self._images.popitem(last=False)

    def _draw_best(self, painter: QPainter, tile: Tile, area: QRectF) -> bool:
        """Stretches a coarser tile while this one is on its way, or where the source has none so fine."""
        finer_ones_failed = True
        for up in range(min(_LEVELS_TO_BORROW, tile.zoom) + 1):
            coarser = Tile(tile.zoom - up, tile.x >> up, tile.y >> up)
            known = self._images.get(coarser)
            if isinstance(known, QImage):
                self._images.move_to_end(coarser)
                part = known.width() / 2**up
                painter.drawImage(area, known, QRectF(tile.x % 2**up * part, tile.y % 2**up * part, part, part))
                return True
            if finer_ones_failed and time.monotonic() > (known or 0.0):
                self._ask_for(coarser)
            finer_ones_failed &= known is not None
        return False

    def _ask_for(self, tile: Tile) -> None:
        # Only a few wait at a time, so tiles that have scrolled out of view are never fetched.
        if self.source and tile not in self._asked and len(self._asked) < 4 * _CONNECTIONS:
            self._asked.add(tile)
            self._requests.put((self.source, tile))

    def _fetch(self) -> None:
        while request := self._requests.get():
            source, tile = request
            image = QImage.fromData(source.load(tile) or b"")
            self._answers.put((source, tile, image.convertToFormat(QImage.Format.Format_RGB32)))

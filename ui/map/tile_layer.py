"""Draws map tiles, fetching and decoding them on worker threads."""

import math
import queue
import threading
import time
from collections import OrderedDict
from itertools import product

from PySide6.QtCore import QRect, QRectF
from PySide6.QtGui import QImage, QPainter

from gcs.station.tiles import MAX_ZOOM, Tile, TileStore

from .viewport import TILE_PIXELS, Viewport

_CONNECTIONS = 2  # OpenStreetMap's limit
_IN_MEMORY = 400  # tiles; a 4K screen shows up to 300
_RETRY_AFTER = 30.0  # s
_LEVELS_TO_BORROW = 4
_BLURRIEST_ZOOM = MAX_ZOOM + 3  # closer than this a tile shows nothing, and the grid takes over


class TileLayer:
    def __init__(self, store: TileStore) -> None:
        self.attribution = store.server.attribution
        self._store = store
        self._images: OrderedDict[Tile, QImage | float] = OrderedDict()  # an image, or when to try again
        self._asked: set[Tile] = set()
        self._requests: queue.SimpleQueue[Tile | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[tuple[Tile, QImage]] = queue.SimpleQueue()
        # Daemons, so that a silent server cannot hold up the program's exit.
        for work in (store.trim, *[self._fetch] * _CONNECTIONS):
            threading.Thread(target=work, name="map tiles", daemon=True).start()

    def close(self) -> None:
        for _ in range(_CONNECTIONS):
            self._requests.put(None)

    def draw(self, painter: QPainter, view: Viewport) -> bool:
        """Says whether any tile was drawn."""
        self._collect()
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
            self._ask_for(tile)
            drawn |= self._draw_best(painter, tile, QRectF(area))
        return drawn

    def _draw_best(self, painter: QPainter, tile: Tile, area: QRectF) -> bool:
        for up in range(min(_LEVELS_TO_BORROW, tile.zoom) + 1):
            coarser = Tile(tile.zoom - up, tile.x >> up, tile.y >> up)
            if isinstance(image := self._images.get(coarser), QImage):
                self._images.move_to_end(coarser)
                part = image.width() / 2**up
                painter.drawImage(area, image, QRectF(tile.x % 2**up * part, tile.y % 2**up * part, part, part))
                return True
        return False

    def _ask_for(self, tile: Tile) -> None:
        known = self._images.get(tile, 0.0)
        # Only a few wait at a time, so tiles that have scrolled out of view are never fetched.
        if not isinstance(known, QImage) and time.monotonic() > known and len(self._asked) < 2 * _CONNECTIONS:
            if tile not in self._asked:
                self._requests.put(tile)
            self._asked.add(tile)

    def _collect(self) -> None:
        while not self._answers.empty():
            tile, image = self._answers.get()
            self._asked.discard(tile)
            usable = TILE_PIXELS <= image.width() <= 4 * TILE_PIXELS
            self._images[tile] = image if usable else time.monotonic() + _RETRY_AFTER
        while len(self._images) > _IN_MEMORY:
            self._images.popitem(last=False)

    def _fetch(self) -> None:
        while tile := self._requests.get():
            image = QImage.fromData(self._store.load(tile) or b"")
            self._answers.put((tile, image.convertToFormat(QImage.Format.Format_RGB32)))

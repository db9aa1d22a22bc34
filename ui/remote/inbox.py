"""Every command and its fate, the path of the one that waits, and the console."""

import time

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QWidget

from gcs.geometry.geodesy import Rows
from gcs.station import Vehicle
from gcs.station.remote.request import Fate, Request
from gcs.station.remote.service import Remote
from gcs.text import printable

from .. import theme
from ..desk import Desk
from ..fly.map import FlightMap
from ..map import layers
from ..map.tile_layer import TileLayer
from ..route import RouteCache
from ..widgets.buttons import Button, HoldButton, set_available
from ..widgets.card import Card, split
from ..widgets.labels import ElidedLabel, Label, Tone, sentence
from ..widgets.layout import column, fill, row
from ..widgets.painting import draw_path
from ..widgets.text_table import Cell, TextTable
from .console import ConsoleView

_TONES = {Fate.WAITING: Tone.WARNING, Fate.DONE: Tone.GOOD, Fate.FAILED: Tone.DANGER, Fate.IGNORED: Tone.STALE}
_SHORT = {Fate.WAITING: "waiting"}


def _cells(request: Request) -> tuple[Cell, ...]:
    command, when = request.command, time.strftime("%H:%M:%S", time.localtime(request.received))
    said = f"{command.sequence} {command.keyword.value}" if command else printable(request.post.text[:200])
    fate = (sentence(_SHORT.get(request.fate, request.fate.value)), _TONES.get(request.fate, Tone.PLAIN))
    return when, request.post.sender_name, said, fate, request.detail


class ProposalMap(FlightMap):
    def __init__(self, desk: Desk, tiles: TileLayer) -> None:
        super().__init__(desk, tiles, RouteCache())
        self.path: Rows | None = None

    def propose(self, path: Rows | None) -> None:
        if path is not self.path:
            self.path = path
            self.fit()

    def fit(self) -> None:
        if self.path is not None and len(self.path) > 1:
            self.view.fit(self.path, least_metres=6)
        else:
            super().fit()

    def _paint_flight(self, painter: QPainter, vehicle: Vehicle) -> None:
        if self.path is not None and len(self.path) > 1:
            points, colour = self.view.to_screen(self.path), theme.current().reference
            draw_path(painter, points, colour, 4)
            for point in np.clip(points[1:] if len(points) < 20 else points[-1:], -1e6, 1e6):
                layers.draw_ring(painter, QPointF(*point), 7, colour)
        super()._paint_flight(painter, vehicle)


class Inbox(QWidget):
    def __init__(self, desk: Desk, tiles: TileLayer, remote: Remote) -> None:
        super().__init__()
        self._desk, self._remote = desk, remote
        self._shown: Request | None = None
        self.table = TextTable("Inbox", {"Time": 62, "From": 104, "Command": 104, "Fate": 82, "Why": 0}, _cells)
        self.table.advice = "Commands from every channel appear here. Try the console below, or set a channel up."
        self.console, self.map = ConsoleView(remote), ProposalMap(desk, tiles)
        self.who, self.what, self.notes = ElidedLabel("muted"), Label(role="value", wrap=True), ElidedLabel()
        self.approve = HoldButton("Approve", lambda: remote.approve(self._shown) if self._shown else None)
        self.approve.setMinimumWidth(120)
        self.approve.let_go_early.connect(lambda: desk.tell("Keep the button pressed until it fills", Tone.WARNING))
        self.reject = Button("Reject", lambda: remote.reject(self._shown) if self._shown else None)
        approval = Card(
            "Approval", column(self.what, self.who, row((self.notes, 1), self.reject, self.approve)), padding=10
        )
        left = split(
            Qt.Orientation.Vertical, Card("Inbox", self.table, padding=6), Card("Console", self.console, padding=8), 0.4
        )
        right = column((Card("Map", self.map, *self.map.tools), 1), approval)
        fill(self, split(Qt.Orientation.Horizontal, left, right, 0.55))

    def animate(self) -> None:
        self.map.refresh()

    def refresh(self) -> None:
        self.table.display(self._remote.requests[::-1])
        self.console.refresh()
        waiting = self._remote.waiting
        if waiting is not self._shown:  # a press begun for one command must not end on another
            self._shown = waiting
            self.approve.abort()
        elsewhere = waiting is not None and waiting.vehicle is not self._desk.vehicle
        obstacle = "no command is waiting" if waiting is None else None
        set_available(self.reject, obstacle, "Refuse it, and tell the sender")
        set_available(self.approve, "choose its vehicle first" if elsewhere else obstacle, "Press and hold to fly it")
        proposal = waiting.proposal if waiting else None
        self.map.propose(proposal.path if proposal and not elsewhere else None)
        self.what.display(proposal.summary if proposal else "Nothing is waiting")
        if waiting and proposal and waiting.vehicle:
            left, said = max(waiting.deadline - self._desk.now, 0), printable(waiting.post.text[:200])
            self.who.display(f"{left:.0f} s left · for {waiting.vehicle.name} · {waiting.post.sender_name}: {said}")
            replaces = ["it replaces the vehicle's mission"] * bool(proposal.items and waiting.vehicle.mission.items)
            self.notes.display(". ".join(map(sentence, (*proposal.warnings, *replaces))), Tone.WARNING)
        else:
            self.who.display("A movement's path shows on the map before you approve it.")
            self.notes.display("")

"""Flying by gamepad or keyboard, and setting a gamepad up."""

from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QWidget

from gcs.mavlink.sticks import CENTRED
from gcs.station.firmware.base import StickMode
from gcs.station.rules import Order
from gcs.station.sticks.cockpit import Cockpit, Source

from .. import theme
from ..desk import Desk
from ..widgets.buttons import Button, Choice, set_available
from ..widgets.card import Card
from ..widgets.labels import Label, Tone
from ..widgets.layout import column, fill, row
from ..widgets.painting import draw_text, pen
from .keyboard import HELP, is_typing
from .pad_setup import PadSetUp

_PURPOSES = {
    StickMode.POSITION: "The sticks ask for speed. Let go, it stops and holds its place.",
    StickMode.ALTITUDE: "They ask for lean. It holds its height, and drifts with the wind.",
    StickMode.ATTITUDE: "They ask for lean and thrust. It holds neither place nor height.",
}


def sticks_state(cockpit: Cockpit) -> tuple[str, Tone]:
    if cockpit.source is Source.OFF:
        return "", Tone.PLAIN
    if cockpit.source is Source.KEYBOARD and is_typing():
        return "A text field has the keys", Tone.DANGER
    if cockpit.is_sending:
        return f"{cockpit.source.value} on", Tone.GOOD
    if cockpit.deflection is None:
        return "Gamepad not set up" if cockpit.pad else "No gamepad", Tone.DANGER
    return "Let the sticks rest" if cockpit.vehicle else "Sticks: no vehicle", Tone.WARNING


class Gimbals(QWidget):
    def __init__(self, cockpit: Cockpit) -> None:
        super().__init__()
        self._cockpit = cockpit
        self.setMinimumHeight(200)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, (forward, right, up, turn) = theme.current(), self._cockpit.deflection or CENTRED
        half = min(self.width() / 4 - 24, self.height() / 2 - 24, 120)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for side, x, y, name in ((-1, turn, up, "Throttle and yaw"), (1, right, forward, "Pitch and roll")):
                at = QPointF(self.width() / 2 + side * (half + 20), self.height() / 2 - 10)
                painter.setPen(pen(colours.grid_major))
                painter.setBrush(colours.canvas)
                painter.drawRoundedRect(QRectF(at.x() - half, at.y() - half, 2 * half, 2 * half), 14, 14)
                painter.drawLine(at - QPointF(half, 0), at + QPointF(half, 0))
                painter.drawLine(at - QPointF(0, half), at + QPointF(0, half))
                painter.setPen(pen(colours.accent if self._cockpit.is_sending else colours.muted, 2))
                painter.setBrush(colours.accent if self._cockpit.is_sending else Qt.BrushStyle.NoBrush)
                painter.drawEllipse(at + QPointF(x, -y) * (half - 12), 9, 9)
                draw_text(painter, at + QPointF(0, half + 14), name, colours.muted, 12)


class SticksView(QWidget):
    def __init__(self, desk: Desk, cockpit: Cockpit) -> None:
        super().__init__()
        self._desk, self._cockpit = desk, cockpit
        self.source, self.state, self.hint = Choice("Sticks"), Label(role="value"), Label(role="muted", wrap=True)
        self.source.offer([each.value for each in Source])
        self.source.setMinimumWidth(130)
        self.source.textActivated.connect(lambda text: setattr(cockpit, "source", Source(text)))
        self.override = QCheckBox("ArduCopter: always send RC override")
        self.override.clicked.connect(lambda on: setattr(cockpit, "rc_override", on))
        self.gimbals, self.pad = Gimbals(cockpit), PadSetUp(desk, cockpit)
        self.modes = {mode: Button(mode.value, partial(self._enter, mode)) for mode in StickMode}
        for button in self.modes.values():
            button.setFixedWidth(100)
        modes = (row(button, (Label(_PURPOSES[mode], "muted"), 1), spacing=12) for mode, button in self.modes.items())
        head = row(self.source, (self.state, 1), self.override, spacing=12)
        side = Card("Gamepad", self.pad, padding=10)
        side.setFixedWidth(380)
        fill(self, row((Card("Sticks", column(head, self.hint, (self.gimbals, 1), *modes), padding=10), 1), side))

    def animate(self) -> None:
        self.gimbals.update()
        self.pad.watch()

    def refresh(self) -> None:
        cockpit = self._cockpit
        self.state.display(*sticks_state(cockpit))
        if not self.source.view().isVisible():
            self.source.setCurrentText(cockpit.source.value)
        flying = "Arm, pick a mode below, and raise the throttle. The sticks work on every page."
        hints = {Source.OFF: "Choose the gamepad or the keyboard.", Source.KEYBOARD: f"{HELP}\n{flying}"}
        self.hint.display(hints.get(cockpit.source, flying))
        obstacle = self._desk.obstacle(Order.STICKS) or (None if cockpit.is_sending else "the sticks are not on")
        for mode, button in self.modes.items():
            set_available(button, obstacle, _PURPOSES[mode])
        self.pad.refresh()

    def _enter(self, mode: StickMode) -> None:
        self._desk.order(lambda vehicle: vehicle.fly_by_sticks(mode))

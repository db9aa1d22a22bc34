"""The keyboard as a pair of sticks, on whichever page is shown."""

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit

from gcs.mavlink.sticks import Deflection
from gcs.station.sticks.cockpit import Cockpit, Source

HELP = "Arrows: forward, back, left and right. W and S: up and down. A and D: turn. Shift: full travel."

_Key = Qt.Key
_PAIRS = (
    (_Key.Key_Up, _Key.Key_Down),
    (_Key.Key_Right, _Key.Key_Left),
    (_Key.Key_W, _Key.Key_S),
    (_Key.Key_D, _Key.Key_A),
)
_KEYS = {int(key) for pair in _PAIRS for key in pair}
_GENTLE = 0.5
_DROPPING = (QEvent.Type.ApplicationDeactivate, QEvent.Type.WindowDeactivate)  # the release would never be seen


def is_typing() -> bool:
    return isinstance(QApplication.focusWidget(), QLineEdit | QAbstractSpinBox)


class Keyboard(QObject):
    def __init__(self, cockpit: Cockpit, parent: QObject) -> None:
        super().__init__(parent)
        self._cockpit, self._down, self._listening = cockpit, set[int](), False

    def listen(self, wanted: bool) -> None:
        if wanted != self._listening and (application := QCoreApplication.instance()):
            self._listening, self._down = wanted, set()
            (application.installEventFilter if wanted else application.removeEventFilter)(self)

    def tend(self) -> None:
        self.listen(self._cockpit.source is Source.KEYBOARD)
        travel = 1.0 if _Key.Key_Shift in self._down else _GENTLE
        self._cockpit.hold_keys(Deflection(*(travel * ((a in self._down) - (b in self._down)) for a, b in _PAIRS)))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in _DROPPING:
            self._down.clear()
        if not isinstance(event, QKeyEvent) or event.key() not in (*_KEYS, _Key.Key_Shift):
            return False
        typing = is_typing()
        if event.type() == QEvent.Type.KeyRelease and not event.isAutoRepeat():
            self._down.discard(event.key())
        elif event.type() != QEvent.Type.KeyPress or typing or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return False
        else:
            self._down.add(event.key())
        return event.key() in _KEYS and not typing

"""Named sets of gains, and switching between two of them."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from gcs.parameters.values import Value, differences
from gcs.station.parameters.logbook import MAX_NAME

from ..desk import Desk
from ..widgets.buttons import Button, Choice, ToolButton, set_available
from ..widgets.labels import Label, Tone
from ..widgets.layout import column, fill, row
from .sender import Sender


class _Slot(QWidget):
    def __init__(self, letter: str, use: Callable[[str], None], remove: Callable[[str], None]) -> None:
        super().__init__()
        self.choice, self.state = Choice(f"Set {letter}", compact=True), Label()
        self.choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.setPlaceholderText("No set")
        self.use = Button(f"Use {letter}", lambda: use(self.choice.currentText()))
        self.use.setProperty("compact", True)
        self.remove = ToolButton("delete-outline", "Delete this set", lambda: remove(self.choice.currentText()))
        self.state.setFixedWidth(42)
        fill(self, row(self.use, (self.choice, 1), self.state, self.remove, spacing=4))


class GainSets(QWidget):
    def __init__(self, desk: Desk, sender: Sender, gains: Callable[[], list[str]]) -> None:
        super().__init__()
        self.slots = [_Slot(letter, self._use, self._remove) for letter in "AB"]
        self.name = QLineEdit(placeholderText="Name the present gains…", maxLength=MAX_NAME)
        self.name.setAccessibleName("Name of the set")
        self.name.returnPressed.connect(self._keep)
        self.keep = Button("Keep", self._keep)
        for control in (self.name, self.keep):
            control.setProperty("compact", True)
        self._desk, self._sender, self._gains = desk, sender, gains
        self._warned_of: tuple[str, str] | None = None
        fill(self, column(*self.slots, row((self.name, 1), self.keep, spacing=4), spacing=3))

    @property
    def _sets(self) -> Mapping[str, Mapping[str, Value]]:
        return self._desk.vehicle.parameters.logbook.sets if self._desk.vehicle else {}

    def refresh(self) -> None:
        vehicle, sets, obstacle = self._desk.vehicle, self._sets, self._sender.obstacle
        for slot in self.slots:
            chosen = slot.choice.currentText()
            slot.choice.offer(list(sets))
            if chosen not in sets:
                taken = [other.choice.currentText() for other in self.slots if other is not slot]
                chosen = next((name for name in sets if name not in taken), "")
            slot.choice.setCurrentIndex(slot.choice.findText(chosen))
            values = sets.get(chosen, {})
            held = {n: v for n in values if vehicle and (v := vehicle.parameters.value(n)) is not None}
            slot.state.display("In use" if held and not differences(held, values) else "", Tone.GOOD)
            empty = None if values else "keep a set first"
            set_available(slot.use, obstacle or empty, "Send this set's gains together")
            set_available(slot.remove, empty, "Delete this set")
        unread = None if vehicle and vehicle.parameters.table().complete else "the vehicle's gains are being read"
        set_available(self.keep, obstacle or unread, "Keep every loop's gains under this name")

    def _use(self, name: str) -> None:
        if vehicle := self._desk.vehicle:
            table, values = vehicle.parameters.table(), self._sets.get(name, {})
            coming = {each: wanted for each in values if (wanted := table.wanted(each)) is not None}
            if changes := {each: values[each] for each in differences(coming, values)}:
                self._sender.send(changes, reason=f"Set {name}", familiar=True)
            if lacking := values.keys() - coming.keys():
                self._desk.tell(f"The vehicle lacks {', '.join(sorted(lacking))}", Tone.WARNING)

    def _keep(self) -> None:
        vehicle, name = self._desk.vehicle, self.name.text().strip()
        if vehicle and self.keep.isEnabled() and (name not in self._sets or self._confirms("replace", name)):
            held = vehicle.parameters.known()
            values = {gain: held[gain] for gain in self._gains() if gain in held}
            self._desk.order(lambda v: v.parameters.keep_set(name, values), partial(self._kept, name))

    def _kept(self, name: str, _: None) -> None:
        self.name.clear()
        self._desk.tell(f"Kept the gains as {name}", Tone.GOOD)

    def _remove(self, name: str) -> None:
        if self._confirms("delete", name):
            self._desk.order(lambda vehicle: vehicle.parameters.keep_set(name, None), lambda _: None)

    def _confirms(self, deed: str, name: str) -> bool:
        confirmed = self._warned_of == (deed, name)
        self._warned_of = None if confirmed else (deed, name)
        if not confirmed:
            self._desk.tell(f"Press again to {deed} the set {name}", Tone.WARNING)
        return confirmed

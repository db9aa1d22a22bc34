"""The one way by which the Tune page changes a vehicle, and the banner that asks for an override."""

from collections.abc import Mapping
from dataclasses import dataclass

from PySide6.QtWidgets import QWidget

from gcs.analysis import advice
from gcs.mavlink.perch import GUARD
from gcs.parameters.description import OutOfRange
from gcs.parameters.values import Value, value_text
from gcs.station import Vehicle
from gcs.station.parameters.undo import Undo

from ..desk import Desk
from ..widgets.buttons import HoldButton, ToolButton, set_available
from ..widgets.labels import ElidedLabel, Tone, sentence
from ..widgets.layout import fill, row

_MOST_NAMED = 6


@dataclass(frozen=True)
class _Order:
    vehicle: Vehicle
    values: Mapping[str, Value]
    component: int | None
    reason: str
    undo: Undo | None = None


class Sender(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.text = ElidedLabel()
        self.override = HoldButton("Send anyway", self._override, kind="danger")
        self.override.setProperty("compact", True)
        self.override.let_go_early.connect(lambda: desk.tell("Keep the button pressed until it fills", Tone.WARNING))
        self.dismiss = ToolButton("close", "Dismiss", self.withdraw)
        self._desk = desk
        self._held: _Order | None = None
        self._read: tuple[Vehicle | None, int] = (None, 0)
        fill(self, row((self.text, 1), self.override, self.dismiss))
        self.withdraw()

    @property
    def obstacle(self) -> str | None:
        vehicle = self._desk.vehicle
        if vehicle is None:
            return "no vehicle is connected"
        return "this is a replay" if vehicle.is_replay else None if vehicle.connected else "the link is lost"

    def send(
        self,
        values: Mapping[str, Value],
        component: int | None = None,
        reason: str = "",
        doubt: str | None = None,
        familiar: bool = False,
    ) -> bool:
        """False if they are held back, against `advice` or in `doubt`."""
        self.withdraw()
        if self._desk.vehicle is None or not values:
            return False
        return self._submit(_Order(self._desk.vehicle, dict(values), component, reason), doubt, familiar)

    def undo(self) -> None:
        self.withdraw()
        if (vehicle := self._desk.vehicle) and (undo := vehicle.parameters.undoable()):
            self._submit(_Order(vehicle, undo.values, undo.component, "Undo", undo), None, familiar=True)

    def offer_undo(self, button: ToolButton, key: str = "") -> None:
        undo = self._desk.vehicle.parameters.undoable() if self._desk.vehicle else None
        names = ", ".join([*undo.values, *undo.overtaken][:_MOST_NAMED]) if undo else ""
        set_available(
            button, self.obstacle or (None if undo else "there is nothing to undo"), f"Take back {names}{key}"
        )

    def withdraw(self) -> None:
        self._show("", None)

    def refresh(self) -> None:
        vehicle, (last, serial) = self._desk.vehicle, self._read
        if vehicle is not last:
            self.withdraw()
        lines = vehicle.journal.since(serial if vehicle is last else 0) if vehicle else []
        self._read = (vehicle, lines[-1].serial if lines else serial if vehicle is last else 0)
        for line in lines:
            if line.from_vehicle and line.text.startswith(GUARD) and self._held is None:
                self._show(line.text, None)

    def _submit(self, order: _Order, doubt: str | None, familiar: bool) -> bool:
        try:
            objection = advice.objection(order.vehicle, order.component, order.values, familiar) or doubt
            may_override = True
        except OutOfRange as error:
            objection, may_override = str(error), not order.vehicle.firmware.checks_ranges
        if objection:
            self._show(f"Not sent. {sentence(objection)}.", order if may_override else None)
        else:
            self._write(order, force=False)
        return not objection

    def _show(self, text: str, held: _Order | None) -> None:
        self._held = held
        self.override.abort()
        self.text.display(text, Tone.DANGER)
        self.override.setVisible(held is not None)
        self.dismiss.setVisible(bool(text))

    def _override(self) -> None:
        held = self._held
        self.withdraw()
        if held and held.vehicle is self._desk.vehicle:
            self._write(held, force=True)

    def _write(self, held: _Order, force: bool) -> None:
        if held.undo:
            self._desk.order(lambda vehicle: vehicle.parameters.undo(held.undo), self._tell_undone)
            return
        reason = f"{held.reason} (sent against advice)".strip() if force else held.reason
        self._desk.order(
            lambda vehicle: vehicle.parameters.write_all(held.values, held.component, reason=reason, force=force)
        )

    def _tell_undone(self, values: Mapping[str, Value]) -> None:
        named = [f"{name} is {value_text(value)}" for name, value in values.items()]
        more = f", and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
        self._desk.tell(f"Undone: {', '.join(named[:_MOST_NAMED])}{more}", Tone.GOOD)

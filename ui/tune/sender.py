"""The one way by which the Tune page changes a vehicle, and the banner that asks for an override."""

from collections.abc import Mapping
from dataclasses import dataclass

from PySide6.QtWidgets import QWidget

from gcs.analysis import loop_model
from gcs.mavlink.perch import GUARD
from gcs.parameters.description import OutOfRange
from gcs.parameters.values import Value
from gcs.station import Vehicle

from ..desk import Desk
from ..widgets.buttons import HoldButton, ToolButton
from ..widgets.labels import ElidedLabel, Tone, sentence
from ..widgets.layout import fill, row


@dataclass(frozen=True)
class _HeldBack:
    vehicle: Vehicle
    values: Mapping[str, Value]
    component: int | None
    reason: str


class Sender(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.text = ElidedLabel()
        self.override = HoldButton("Send anyway", self._override, kind="danger")
        self.override.setProperty("compact", True)
        self.override.let_go_early.connect(lambda: desk.tell("Keep the button pressed until it fills", Tone.WARNING))
        self.dismiss = ToolButton("close", "Dismiss", self.withdraw)
        self._desk = desk
        self._held: _HeldBack | None = None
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
        self, values: Mapping[str, Value], component: int | None = None, reason: str = "", doubt: str | None = None
    ) -> bool:
        """False if they are held back, being out of range, predicted to be unstable, or in `doubt`."""
        vehicle = self._desk.vehicle
        self.withdraw()
        if vehicle is None or not values:
            return False
        table = vehicle.parameters.table(component)
        try:
            for name, value in values.items():
                table.description(name).check(value)
            coming = {name: pending.value for name, pending in table.pending.items()}
            objection, may_override = loop_model.instability(table.values() | coming, values) or doubt, True
        except OutOfRange as error:
            objection, may_override = str(error), not vehicle.firmware.checks_ranges
        held = _HeldBack(vehicle, dict(values), component, reason)
        if objection:
            self._show(f"Not sent. {sentence(objection)}.", held if may_override else None)
        else:
            self._write(held, force=False)
        return not objection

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

    def _show(self, text: str, held: _HeldBack | None) -> None:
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

    def _write(self, held: _HeldBack, force: bool) -> None:
        reason = f"{held.reason} (sent against advice)".strip() if force else held.reason
        self._desk.order(
            lambda vehicle: vehicle.parameters.write_all(held.values, held.component, reason=reason, force=force)
        )

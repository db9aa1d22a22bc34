"""The menu that breaks a simulated vehicle."""

from functools import partial

from PySide6.QtWidgets import QMenu

from gcs.mavlink.workshop import Fault

from ..desk import Desk
from ..widgets.buttons import ToolButton
from ..widgets.labels import Tone, sentence

_LASTING = 1e6  # s
_PASSING = {Fault.LINK_LOSS: 20.0, Fault.PUSH: 0.1, Fault.TELEPORT: 0.1}  # s; no order could end the first
_SPELLINGS = {"gps": "GPS", "nan": "gives NaN"}


def title(fault: Fault) -> str:
    return sentence(" ".join(_SPELLINGS.get(word, word) for word in fault.spelling.split("-")))


class FaultMenu(ToolButton):
    def __init__(self, desk: Desk) -> None:
        super().__init__("flash-alert-outline", "Break the simulated vehicle", self._open, "Faults")
        self._desk, self.choices = desk, QMenu(self)
        for fault in Fault:
            self.choices.addAction(
                title(fault) + " for 20 s" * (fault is Fault.LINK_LOSS), partial(self._inject, fault)
            )
        self.choices.addSeparator()
        self.choices.addAction("Mend everything", self._mend)

    def refresh(self) -> None:
        vehicle = self._desk.vehicle
        simulated = (
            vehicle and vehicle.firmware.can_be_handled and vehicle.state.true_attitude and not vehicle.is_replay
        )
        self.setVisible(bool(simulated))

    def _open(self) -> None:
        self.choices.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _inject(self, fault: Fault) -> None:
        if vehicle := self._desk.vehicle:
            vehicle.practice.break_down(fault, _PASSING.get(fault, _LASTING))
            self._desk.tell(f"Simulated fault: {title(fault)}", Tone.WARNING)

    def _mend(self) -> None:
        for fault in Fault if (vehicle := self._desk.vehicle) else ():
            vehicle.practice.break_down(fault, 0)  # type: ignore[union-attr]

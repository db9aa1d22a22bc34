"""The Calibrate page: what is calibrated and when, and one wizard at a time."""

from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QFrame, QStackedWidget, QWidget

from gcs.station import Job, Vehicle
from gcs.station.calibration import report
from gcs.station.calibration.manager import Status
from gcs.station.calibration.model import Kind, Stage
from gcs.station.calibration.wizard import Wizard
from gcs.station.rules import Order

from ..desk import Desk
from ..widgets.buttons import ToolButton, set_available
from ..widgets.card import GAP, Card
from ..widgets.labels import Tone
from ..widgets.layout import column, fill, row
from ..widgets.text_table import Cell, TextTable
from .intro import Intro
from .measuring import Measuring
from .practice import PracticePanel
from .result import Result
from .verdict import TONES

_ROW_HEIGHT = 26


class CalibratePage(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._statuses: dict[Kind, Status] = {}
        self._subject: object = None
        self._vehicle: Vehicle | None = None
        self._reading: Job[Any] | None = None
        self.list = TextTable("Calibrations", {"Calibration": 132, "State": 0}, self._cells)
        self.list.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.list.horizontalHeader().hide()
        self.list.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.list.setFixedHeight(_ROW_HEIGHT * len(Kind) + 2)
        self.list.display(list(Kind))
        self.list.selectRow(0)
        self.record = ToolButton("printer-outline", "Record", self._open_record, "Record")
        self.intro, self.measuring, self.result, self.practice = (
            Intro(desk),
            Measuring(),
            Result(desk),
            PracticePanel(desk),
        )
        self._stack = QStackedWidget()
        for part in (self.intro, self.measuring, self.result):
            self._stack.addWidget(part)
        self._practice_card = Card("Simulated vehicle", self.practice, padding=8)
        self._spare = QWidget()
        side = column(
            Card("Calibrations", self.list, self.record, padding=6), (self._practice_card, 1), (self._spare, 1)
        )
        side.setFixedWidth(310)
        main = QFrame()
        main.setObjectName("Card")
        fill(main, self._stack, 14)
        fill(self, row(side, (main, 1)), GAP)
        QShortcut(QKeySequence(Qt.Key.Key_Escape), self, self._cancel_measuring)

    @property
    def _wizard(self) -> Wizard | None:
        vehicle = self._desk.vehicle
        return vehicle.calibrations.wizard if vehicle and vehicle.calibrations.is_running else None

    def animate(self) -> None:
        if vehicle := self._desk.vehicle:
            self.practice.animate(vehicle)
            if (wizard := self._wizard) and self._stack.currentWidget() is self.measuring:
                self.measuring.animate(vehicle, wizard, self._desk.now)

    def refresh(self) -> None:
        vehicle, wizard = self._desk.vehicle, self._wizard
        if vehicle is not self._vehicle:
            self._leave()
            self._vehicle = vehicle
        self._refresh_list(vehicle)
        simulated = vehicle is not None and vehicle.practice.report is not None
        self._practice_card.setVisible(simulated)
        self._spare.setVisible(not simulated)
        if vehicle:
            vehicle.practice.watching = True
            self.practice.refresh(vehicle)
        if wizard is None:
            kind = next(iter(self.list.selected), Kind.ACCELEROMETER)
            self.intro.refresh(kind, self._statuses.get(kind))
            self._stack.setCurrentWidget(self.intro)
            return
        self.list.selectRow(list(Kind).index(wizard.kind))
        if wizard.stage is Stage.DECIDING and (outcome := wizard.outcome):
            self.result.refresh(wizard, outcome)
            self._stack.setCurrentWidget(self.result)
        else:
            self.measuring.refresh(wizard, self._desk.now)
            self._stack.setCurrentWidget(self.measuring)

    def hideEvent(self, event: QHideEvent) -> None:
        self._leave()

    def _leave(self) -> None:
        """No motor turns on a page that nobody sees."""
        if vehicle := self._vehicle:
            vehicle.practice.watching = False
            wizard = vehicle.calibrations.wizard
            if wizard and wizard.kind.turns_motors and wizard.stage is Stage.MEASURING:
                wizard.cancel()
        self._reading = None

    def _cancel_measuring(self) -> None:
        if (wizard := self._wizard) and wizard.stage is Stage.MEASURING:
            wizard.cancel()

    def _refresh_list(self, vehicle: Vehicle | None) -> None:
        table = vehicle.parameters.table() if vehicle else None
        if vehicle and table and not vehicle.obstacle(Order.CALIBRATE):
            job = self._reading  # one that failed or was cancelled is not begun again unasked
            if job is None or (job.done() and not job.cancelled() and job.exception() is None):
                if not table.complete:
                    self._reading = self._desk.order(lambda each: each.parameters.download(), lambda _: None)
                elif table.descriptions is None:
                    self._reading = self._desk.order(lambda each: each.parameters.describe(), lambda _: None)
        elif vehicle and not vehicle.connected:
            self._reading = None
        records = vehicle.calibrations.records if vehicle else None
        subject = (vehicle, table and table.complete and table.revision, records and id(records.all), self._wizard)
        if subject != self._subject:
            self._subject = subject
            known = vehicle and table and table.complete and table.descriptions is not None and records
            self._statuses = {kind: vehicle.calibrations.status(kind) for kind in Kind} if vehicle and known else {}
            self.list.display(list(Kind))
        has_record = vehicle and vehicle.calibrations.report_path
        set_available(
            self.record, None if has_record else "nothing has been calibrated here yet", "Open the printable record"
        )

    def _cells(self, kind: Kind) -> list[Cell]:
        vehicle, status, wizard = self._desk.vehicle, self._statuses.get(kind), self._wizard
        if wizard and wizard.kind is kind:
            return [kind.value, ("Under way", Tone.WARNING)]
        if vehicle is None or status is None:
            return [kind.value, ""]
        if vehicle.calibrations.wizard_for(kind) is None:
            return [kind.value, ("Not offered", Tone.STALE)]
        if status.interrupted:
            return [kind.value, ("Cut off", Tone.DANGER)]
        if status.record and (outcome := status.record.outcome):
            return [
                kind.value,
                (f"{outcome.grade.name.capitalize()} · {report.when(status.record)}", TONES[outcome.grade]),
            ]
        return [kind.value, ("Set elsewhere", Tone.PLAIN) if status.is_set else ("No record", Tone.STALE)]

    def _open_record(self) -> None:
        if (vehicle := self._desk.vehicle) and (path := vehicle.calibrations.report_path):
            QDesktopServices.openUrl(QUrl.fromLocalFile(path))
            self._desk.tell(f"The record is {path}", seconds=15)

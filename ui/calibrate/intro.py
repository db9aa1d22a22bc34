"""Before a wizard starts: what it is for, what to do, and how the last one went."""

from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from gcs.calibration.chessboard import Board, parse_board, printable_board
from gcs.errors import PerchError
from gcs.geometry.rotors import Layout
from gcs.station import Vehicle
from gcs.station.calibration import report
from gcs.station.calibration.manager import Status
from gcs.station.calibration.model import Kind
from gcs.storage import write_atomically

from ..desk import Desk
from ..widgets.buttons import Button, HoldButton, set_available
from ..widgets.file_picker import pick_destination, pick_folder
from ..widgets.labels import ElidedLabel, Label, Tone, sentence
from ..widgets.layout import column, fill, row
from .airframe import AirframeView
from .texts import INTRODUCTIONS
from .verdict import TONES, Sheet, outcome_parts, toned


class Intro(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.sheet, self.safe, self.reason = Sheet(), QCheckBox(), ElidedLabel("muted")
        self.start = Button("Start", self.begin, kind="primary")
        self.start.setMinimumWidth(110)
        self.restore = HoldButton("Restore the previous", self._restore)
        self.restore.let_go_early.connect(lambda: desk.tell("Keep the button pressed until it fills", Tone.WARNING))
        self.restart = HoldButton("Restart the autopilot", lambda: desk.order(Vehicle.restart))
        self.board = QLineEdit("9x6")
        self.board.setAccessibleName("Inner corners of the chessboard")
        self.board.setFixedWidth(64)
        self.folder = Button("From a folder…", lambda: pick_folder(self, "Pictures of the chessboard", self.begin))
        printing = Button(
            "Save it to print…",
            lambda: pick_destination(self, "Save the chessboard", {".svg": "SVG"}, self._save_board),
        )
        self._camera = row(Label("Chessboard's inner corners", "muted"), self.board, printing, None, self.folder)
        self._desk, self._kind, self._picture = desk, Kind.ACCELEROMETER, AirframeView()
        self._subject: object = None
        footer = row(self.restore, self.restart, (self.reason, 1), self.safe, self.start, spacing=12)
        fill(self, column((row((self.sheet, 5), (self._picture, 2)), 1), self._camera, footer))

    def refresh(self, kind: Kind, status: Status | None) -> None:
        vehicle, texts = self._desk.vehicle, INTRODUCTIONS[kind]
        if (vehicle, kind) != self._subject:
            self._subject, self._kind = (vehicle, kind), kind
            self.safe.setChecked(False)
        wizard = vehicle.calibrations.wizard if vehicle else None
        last = wizard if wizard and wizard.kind is kind else None
        remarks = last.remarks if last else ()
        if not self.sheet.shows((vehicle, kind, status, last and last.problem, remarks)):
            self._build(status, last.problem if last else "", remarks)
        self._picture.display(vehicle.layout if vehicle else Layout.QUAD_X, np.eye(3))
        self._camera.setVisible(kind is Kind.CAMERA)
        self.safe.setText(texts.confirmation)
        self.safe.setVisible(bool(texts.confirmation))
        obstacle = vehicle.calibrations.obstacle(kind) if vehicle else "no vehicle is connected"
        blind = vehicle and kind is Kind.CAMERA and not vehicle.firmware.sends_pictures
        unsafe = "tick the box first" if texts.confirmation and not self.safe.isChecked() else None
        set_available(
            self.start, obstacle or unsafe or ("it sends no pictures; choose a folder" if blind else None), "Begin"
        )
        set_available(self.folder, obstacle, "Calibrate from pictures that were taken before")
        self.reason.display(sentence(obstacle or ""), Tone.WARNING)
        self.restore.setVisible(bool(status and status.previous))
        set_available(self.restore, obstacle, "Hold it down to write the values from before")
        self.restart.setVisible(any("reboot" in remark for remark in remarks))
        set_available(self.restart, obstacle, "Hold it down to restart")

    def begin(self, folder: str = "") -> None:
        made_safe = self.safe.isChecked()
        self.safe.setChecked(False)  # every run needs its own tick
        try:
            options: dict[str, Any] = {}
            if self._kind is Kind.CAMERA:
                options = {"board": self._board, "folder": Path(folder) if folder else None}
            self._desk.order(
                lambda vehicle: vehicle.calibrations.start(self._kind, made_safe=made_safe, **options), self._tell
            )
        except PerchError as error:
            self._desk.tell(sentence(str(error)), Tone.WARNING)

    @property
    def _board(self) -> Board:
        return parse_board(self.board.text())

    def _tell(self, record: object) -> None:
        self._desk.tell(
            *(("Saved, and read back", Tone.GOOD) if record else ("Cancelled. Nothing was changed.", Tone.PLAIN))
        )

    def _restore(self) -> None:
        self._desk.order(lambda vehicle: vehicle.calibrations.restore(self._kind))

    def _save_board(self, name: str) -> None:
        text = self.board.text()
        self._desk.in_background(
            "Save",
            lambda: write_atomically(Path(name), printable_board(parse_board(text)).encode()),
            lambda _: self._desk.tell(f"Saved {Path(name).name}", Tone.GOOD),
        )

    def _build(self, status: Status | None, problem: str, remarks: tuple[str, ...]) -> None:
        vehicle, texts = self._desk.vehicle, INTRODUCTIONS[self._kind]
        wizard = vehicle.calibrations.wizard_for(self._kind) if vehicle else None
        steps = [*texts.steps, *filter(None, [wizard.preparation] if wizard else [])]
        parts: list[QWidget] = [Label(self._kind.value, "heading"), Label(texts.purpose, wrap=True)]
        parts += [
            row(column(Label(f"{n}.", "muted"), None), (Label(step, wrap=True), 1)) for n, step in enumerate(steps, 1)
        ]
        if problem:
            parts.append(toned(f"The last try failed: {problem}", Tone.DANGER))
        if status and status.interrupted:
            parts.append(
                toned(
                    "A calibration was cut off, and has left values that nobody accepted. Restore the previous.",
                    Tone.DANGER,
                )
            )
        parts += [toned(f"The vehicle says: {remark}", Tone.WARNING) for remark in remarks]
        if status and status.record and (outcome := status.record.outcome):
            parts += [
                Label(),
                toned(f"{report.when(status.record)} · {outcome.verdict}", TONES[outcome.grade], "value"),
            ]
            parts += outcome_parts(outcome)
        self.sheet.display(*parts)

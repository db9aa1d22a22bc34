"""The Mocap page."""

import math
from typing import Any

from PySide6.QtWidgets import QWidget

from gcs.errors import InputError
from gcs.ui.widgets.buttons import Button, HoldButton, set_available
from gcs.ui.widgets.card import Card
from gcs.ui.widgets.labels import NOTHING, Label, Readout, Tone, sentence
from gcs.ui.widgets.layout import column, fill, row

from .page_form import SettingsForm
from .page_room import RoomView
from .service import Service
from .settings import Settings, default_path

_ADVICE = "Give the room's place and press Start. Then carry the aircraft north, and check the picture."


class MocapPage(QWidget):
    title, icon = "Mocap", "cctv"

    def __init__(self, host: Any) -> None:
        super().__init__()
        self._host, self.service = host, Service(host.station, default_path())
        self._shown: Settings | None = None
        self.form, self.room = SettingsForm(), RoomView()
        self.start, self.halt = Button("Start", self._start, kind="primary"), HoldButton("Stop", self.service.stop)
        self.state, self.problems = Label(role="value"), Label(wrap=True)
        self.readouts = [Readout(name, 60) for name in ("North", "East", "Up", "Heading", "In", "Out")]
        left = column(self.form, row(self.start, self.halt, None), self.problems, None)
        left.setFixedWidth(640)
        numbers = row(*((each, 1) for each in self.readouts))
        picture = Card("Pose", column(self.state, numbers, (self.room, 1), spacing=10), padding=10)
        fill(self, row(left, (picture, 1)), 6)

    def animate(self) -> None:
        status, settings = self.service.status, self.service.settings
        self.room.display(status.pose if status else None, settings.room.x_bearing_deg if settings else 0.0)

    def refresh(self) -> None:
        service, status = self.service, self.service.status
        if service.settings and self._shown is None:
            self._shown = service.settings
            self.form.display(service.settings)
        set_available(self.halt, None if status else "it is stopped", "Press and hold: the vehicle loses its position")
        self.start.setText("Apply" if status else "Start")
        texts, problems = [NOTHING] * len(self.readouts), [service.problem]
        if status is None:
            self.state.display("Stopped")
        else:
            problems += (status.source_problem or "", status.output_problem or "")
            texts[4:] = f"{status.pose_rate:.0f} Hz", f"{status.output_rate:.0f} Hz"
            if pose := status.pose:
                north, east, down = pose.position
                texts[:4] = (
                    *(f"{each:z.2f} m" for each in (north, east, -down)),
                    f"{round(math.degrees(pose.yaw)) % 360}°",
                )
                self.state.display("Tracking", Tone.GOOD)
            else:
                self.state.display(f"No fix: {status.tracking.value}", Tone.DANGER)
        for readout, text in zip(self.readouts, texts, strict=True):
            readout.display(text)
        if told := "\n".join(map(sentence, filter(None, problems))):
            self.problems.display(told, Tone.DANGER)
        else:
            self.problems.display("" if status else _ADVICE)

    def stop(self) -> None:
        self.service.close()

    def _start(self) -> None:
        try:
            self._shown = self.form.read()
        except InputError as error:
            self._host.tell(sentence(str(error)), Tone.DANGER)
        else:
            self.service.start(self._shown)

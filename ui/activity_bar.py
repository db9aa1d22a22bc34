"""The bottom bar: what is under way and how it ended, trouble with other vehicles, and the replay controls."""

from PySide6.QtWidgets import QFrame, QHBoxLayout, QProgressBar

from gcs.station.replay import Replay

from .desk import Desk
from .widgets.buttons import Choice, ToolButton
from .widgets.labels import ElidedLabel, Label, Tone

_SPEEDS = (0.5, 1, 2, 5, 10, 30, 100)
_STEPS = 1000


class ActivityBar(QFrame):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.setObjectName("ActivityBar")
        self.setFixedHeight(30)
        self._desk = desk
        self.text, self.elsewhere, self._played = ElidedLabel("muted"), Label(), Label(role="muted")
        self.banner = Label()
        self.progress = QProgressBar(textVisible=False, maximum=_STEPS)
        self.progress.setFixedWidth(160)
        self.cancel = ToolButton("close", "Stop asking. What the vehicle has accepted stands.", self._cancel, "Cancel")
        self.pause = ToolButton("pause", "Pause the replay", self._steer_replay, "Pause", toggle=True)
        self.speed = Choice("Replay speed", compact=True)
        self.speed.offer([f"{speed:g}×" for speed in _SPEEDS])
        self.speed.activated.connect(self._steer_replay)
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 0, 6, 0)
        row.addWidget(self.text, 1)
        for widget in (self.elsewhere, self.banner, self._played, self.progress, self.cancel, self.pause, self.speed):
            row.addWidget(widget)

    def refresh(self) -> None:
        desk, replay = self._desk, self._replay
        job, news = desk.job, desk.news
        if news:
            self.text.display(news.text, news.tone)
        else:
            stage = job and (job.stage or (f"{job.progress:.0%}" if job.progress else "waiting for the vehicle"))
            self.text.display(f"{job.title}: {stage}" if job else "")
        self.elsewhere.display(self._trouble(), Tone.DANGER)
        share = job.progress if job else replay.progress if replay else None
        self.progress.setVisible(share is not None)
        self.progress.setValue(round((share or 0) * _STEPS))
        self.cancel.setVisible(job is not None and not job.only_watching)
        for control in (self._played, self.pause, self.speed):
            control.setVisible(replay is not None)
        if replay:
            self._played.setText("Replay at {:.0f} min {:02.0f} s".format(*divmod(int(replay.elapsed), 60)))
            self.pause.setChecked(replay.paused)
            if not self.speed.view().isVisible():
                self.speed.setCurrentText(f"{replay.speed:g}×")

    def _trouble(self) -> str:
        """What the operator would miss while looking at one vehicle."""
        station = self._desk.station
        for vehicle in station.vehicles:
            if vehicle is not self._desk.vehicle and vehicle.state.status.armed and not vehicle.is_replay:
                if not vehicle.connected:
                    return f"{vehicle.name}: link lost"
                if vehicle.state.status.in_failsafe:
                    return f"{vehicle.name}: failsafe"
        stopped = any(connection.recorder and connection.recorder.problem for connection in station.connections)
        return "Not recording: see Links" if stopped else ""

    @property
    def _replay(self) -> Replay | None:
        vehicle = self._desk.vehicle
        return vehicle.routes.active.connection.replay if vehicle else None

    def _steer_replay(self) -> None:
        if replay := self._replay:
            replay.paused, replay.speed = self.pause.isChecked(), _SPEEDS[self.speed.currentIndex()]

    def _cancel(self) -> None:
        if job := self._desk.job:
            job.cancel()
            self._desk.tell(f"{job.title}: cancelled. What the vehicle had accepted still stands.", Tone.WARNING)

"""The dialog of `gcs deploy`. It is not modal."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from gcs.storage import resource

from ..desk import Desk
from ..subcommand import Subcommand
from ..widgets.buttons import Button, HoldButton, set_available
from ..widgets.file_picker import pick_destination, pick_file
from ..widgets.labels import Label, Tone, sentence
from ..widgets.layout import column, fill, row

_ADVICE = (
    "It installs the agent over SSH, and starts it under systemd. Parameters and calibration are kept. You need to be"
    " able to log in with a key, and to have done so once."
)


class DeployDialog(QDialog):
    def __init__(self, desk: Desk, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Deploy the agent")
        self.setMinimumWidth(600)
        self._desk, self.options = desk, ["--ssh-option=BatchMode=yes"]
        self._work: Subcommand | None = None
        self.target = QLineEdit(placeholderText="pi@drone.local")
        self.config = QLineEdit(placeholderText="Empty keeps the vehicle's own")
        choose = Button(
            "Choose…", lambda: pick_file(self, "The agent's file", "YAML (*.yaml *.yml)", self.config.setText)
        )
        self.deploy, self.roll_back = (
            HoldButton("Deploy", self._deploy),
            HoldButton("Roll back", lambda: self._deploy("--rollback")),
        )
        self.save = Button("Save a bundle…", lambda: pick_destination(self, "Bundle", {".pyz": "Bundle"}, self._bundle))
        self.status, fields = Label(wrap=True), QWidget()
        self.status.setMinimumHeight(52)
        form = QFormLayout(fields)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Computer", self.target)
        form.addRow("Its YAML file", row((self.config, 1), choose))
        examples = Label(f"Examples are in {resource('agents')}", "muted", wrap=True)
        buttons = row(self.save, None, self.roll_back, self.deploy)
        fill(self, column(Label(_ADVICE, wrap=True), fields, examples, self.status, buttons, spacing=10), 14)
        for button in self.findChildren(Button):
            button.setAutoDefault(False)
        self._timer = QTimer(self, interval=150)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def refresh(self) -> None:
        work = self._work
        running = work is not None and work.is_alive()
        if work and isinstance(outcome := work.outcome, dict):
            done = f"Saved. On the vehicle, run it with python3: {outcome.get('bundle')}"
            self.status.display(
                f"Release {outcome['release']} is running." if "release" in outcome else done, Tone.GOOD
            )
        elif work:
            self.status.display(
                f"{work.last_line or 'Building'}…" if running else sentence(str(outcome)),
                Tone.PLAIN if running else Tone.DANGER,
            )
        busy = "a deployment is under way" if running else None
        armed = next(
            (each for each in self._desk.station.vehicles if each.state.status.armed and not each.is_replay), None
        )
        obstacle = busy or (
            f"{armed.name} is armed" if armed else None if self.target.text().strip() else "name the computer"
        )
        set_available(self.deploy, obstacle, "Press and hold to install and restart the agent")
        set_available(self.roll_back, obstacle, "Press and hold to go back to the release before")
        set_available(self.save, busy, "One file, to copy by hand")

    def _deploy(self, *more: str) -> None:
        self._run(*self.options, *more, self.target.text().strip().lstrip("-"))

    def _bundle(self, path: str) -> None:
        self._run(f"--bundle={path}")

    def _run(self, *arguments: str) -> None:
        config = [f"--config={text}"] if (text := self.config.text().strip()) else []
        self._work = Subcommand(lambda _: ["deploy", *config, *arguments])
        self.refresh()

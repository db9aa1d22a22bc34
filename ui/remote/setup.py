"""The settings of remote commands. Every change is saved, and in force, at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QFormLayout, QWidget

from gcs.errors import PerchError
from gcs.extensions import Door
from gcs.formats.yaml_model import validated
from gcs.station.remote import settings
from gcs.station.remote.courier import describe
from gcs.station.remote.planning import missions_folder
from gcs.station.remote.service import Remote
from gcs.station.remote.settings import Settings

from ..desk import Desk
from ..fly.controls import HeightBox
from ..widgets.buttons import Button, HoldButton
from ..widgets.card import Card
from ..widgets.file_picker import pick_folder
from ..widgets.labels import ElidedLabel, Label, Tone
from ..widgets.layout import TabCard, column, fill, row
from .channel_form import ChannelForm

Edit = Callable[[dict[str, Any]], object]

_BOXES = (
    ("range_m", "Range from home", " m", 1, 5000),
    ("height_m", "Height", " m", 0.5, 500),
    ("speed_m_s", "Speed", " m/s", 0.1, 20),
    ("expiry_s", "Commands last", " s", 10, 3600),
)


def _attempt(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except PerchError as error:
        return error


class SetUp(QWidget):
    def __init__(self, desk: Desk, remote: Remote) -> None:
        super().__init__()
        self.problem = ""
        self.settings: Settings | None = None
        self.forms: dict[str, ChannelForm] = {}
        self._desk, self._remote, self._saving, self._asked = desk, remote, False, False
        self.channels = TabCard({})
        self.unattend = HoldButton("Run unattended", lambda: self._set(unattended=True), "danger")
        self.attend = Button("Ask me for each movement", lambda: self._set(unattended=False))
        self.running, self.folder = Label(role="muted", wrap=True), ElidedLabel("muted")
        self.exact = QCheckBox("Exact coordinates in public replies")
        self.exact.clicked.connect(lambda on: self._set(exact_coordinates=on))
        self.boxes, limits = dict[str, HeightBox](), QWidget()
        form = QFormLayout(limits)
        form.setContentsMargins(0, 0, 0, 0)
        for name, title, unit, low, high in _BOXES:
            self.boxes[name] = box = HeightBox(title, low)
            box.setRange(low, high)
            box.setSuffix(unit)
            box.setKeyboardTracking(False)
            box.editingFinished.connect(partial(self._set_limit, name))
            form.addRow(Label(title), box)
        choose = Button("Choose…", lambda: pick_folder(self, "Missions", lambda path: self._set(missions=path)))
        audit = Label(f"Everything is recorded in {remote.audit.path}", "muted", wrap=True)
        side = column(
            Card("Approval", column(self.running, self.unattend, self.attend), padding=10),
            Card("Limits", column(limits, self.exact), padding=10),
            (Card("Missions that can be named", column(row((self.folder, 1), choose), None, audit), padding=10), 1),
        )
        side.setFixedWidth(360)
        fill(self, row((self.channels, 1), side))
        self.setEnabled(False)
        desk.in_background("Reading the remote's settings", partial(_attempt, settings.load), self._on_loaded)

    def change(self, edit: Edit) -> None:
        if self.settings is None:
            return
        content = self.settings.model_dump(mode="json")
        edit(content)
        if isinstance(changed := _attempt(lambda: validated(Settings, content, "Not changed")), PerchError):
            self._desk.tell(str(changed), Tone.DANGER)
            return
        self.settings = changed
        self._remote.configure(changed)
        self._save()

    def animate(self) -> None:
        pass

    def refresh(self) -> None:
        if (chosen := self.settings) is None:
            return
        if not self._asked:  # their libraries take a while to import
            self._asked = True
            self._desk.in_background("Loading the channels", _load_channels, self._on_channels)
        self.unattend.setVisible(not chosen.unattended)
        self.attend.setVisible(chosen.unattended)
        unattended = "A listed sender can make the vehicle take off with nobody watching. Any order of yours overrides."
        attended = "Each movement waits in the Inbox until you approve it."
        self.running.display(*((unattended, Tone.WARNING) if chosen.unattended else (attended, Tone.PLAIN)))
        self.exact.setChecked(chosen.exact_coordinates)
        self.folder.display(str(missions_folder(chosen)))
        for name, box in self.boxes.items():
            if not box.hasFocus():
                box.setValue(getattr(chosen if name == "expiry_s" else chosen.limits, name))
        for form in self.forms.values():
            form.refresh(chosen)

    def _on_loaded(self, found: Settings | PerchError) -> None:
        if isinstance(found, PerchError):  # it stays as it is, for its owner to mend
            self.problem = f"{found}. The channels stay off"
        else:
            self.settings = found
            self._remote.configure(found)
            self.setEnabled(True)

    def _on_channels(self, kinds: dict[str, Any]) -> None:
        for name, kind in kinds.items():
            if isinstance(kind, PerchError):
                self.channels.tabs.addTab(column(Label(str(kind), wrap=True), None, margin=12), name)
            else:
                self.forms[name] = form = ChannelForm(self._desk, self._remote, name, kind[1], kind[2], self.change)
                self.channels.tabs.addTab(form, kind[0].replace("&", "&&"))

    def _set(self, **values: object) -> None:
        self.change(lambda content: content.update(values))

    def _set_limit(self, name: str) -> None:
        value = {name: self.boxes[name].value()}
        self.change(lambda content: (content if name == "expiry_s" else content["limits"]).update(value))

    def _save(self) -> None:
        """One at a time, so that an older state never lands last."""
        if self._saving or (saved := self.settings) is None:
            return

        def then(failure: PerchError | None) -> None:
            self._saving, self.problem = False, f"Not saved: {failure}" if failure else ""
            if self.settings is not saved:
                self._save()

        self._saving = True
        self._desk.in_background("Saving", partial(_attempt, partial(settings.save, saved)), then)


def _load_channels() -> dict[str, Any]:
    return {name: _attempt(partial(describe, name)) for name in Door.CHANNELS.names()}

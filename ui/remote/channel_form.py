"""One channel's account and its list of senders."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from gcs import credentials
from gcs.errors import PerchError
from gcs.station.remote.courier import Line
from gcs.station.remote.service import Remote
from gcs.station.remote.settings import ChannelSettings, Settings

from ..desk import Desk
from ..widgets.buttons import Button, Choice, set_available
from ..widgets.labels import Label, Tone, sentence
from ..widgets.layout import column, fill, row
from ..widgets.text_table import TextTable

_ROLES = {"observe": "Observe: report and camera", "command": "Command: may move the vehicle"}


class ChannelForm(QWidget):
    def __init__(
        self,
        desk: Desk,
        remote: Remote,
        name: str,
        options: Mapping[str, str],
        secrets: Sequence[str],
        change: Callable[[Callable[[dict[str, Any]], object]], None],
    ) -> None:
        super().__init__()
        self._desk, self._remote, self._name, self._change = desk, remote, name, change
        self._settings, self._tested = ChannelSettings(enabled=False), ("", Tone.PLAIN)
        self.enabled = QCheckBox("Listen for commands")
        self.enabled.clicked.connect(self._switch)
        self.options = {option: QLineEdit(placeholderText=default) for option, default in options.items()}
        self.secrets = {each: QLineEdit(echoMode=QLineEdit.EchoMode.Password) for each in secrets}
        fields = QWidget()
        grid = QGridLayout(fields)
        grid.setContentsMargins(0, 0, 0, 0)
        for line, (key, field) in enumerate((self.options | self.secrets).items()):
            grid.addWidget(Label(title := sentence(key.replace("_", " "))), line, 0)
            grid.addWidget(field, line, 1)
            field.setAccessibleName(title)
            if key in secrets:
                field.setPlaceholderText(f"Goes to the system keyring; or set {credentials.variable(name, key)}")
        self.test, self.status = Button("Save and test", self._test, kind="primary"), Label(wrap=True)
        self.senders = TextTable(
            "Senders", {"Sender": 200, "Id": 220, "Role": 0}, lambda s: (s.name, s.id, _ROLES[s.role])
        )
        self.senders.advice = "Nobody is allowed yet. Posts from everybody else are ignored."
        self.account, self.role = QLineEdit(placeholderText="An account's name"), Choice("Role")
        self.account.setAccessibleName("Account to allow")
        self.role.offer([role.capitalize() for role in _ROLES])
        self.role.setMinimumWidth(120)
        self.add, self.remove = Button("Allow", self._add), Button("Remove", self._remove)
        parts = (
            fields,
            row(self.test, self.enabled, (self.status, 1), spacing=14),
            Label("ALLOWED SENDERS", "caption"),
        )
        adding = row((self.account, 1), self.role, self.add, self.remove)
        fill(self, column(*parts, (self.senders, 1), adding, spacing=10), 12)

    def refresh(self, settings: Settings) -> None:
        before, self._settings = self._settings, settings.channels.get(self._name, ChannelSettings(enabled=False))
        if before.options != self._settings.options:
            for option, field in self.options.items():
                field.setText(self._settings.options.get(option, ""))
        self.enabled.setChecked(self._settings.enabled)
        self.senders.display(self._settings.senders)
        set_available(self.add, None if self.account.text().strip() else "type a name", "Look its id up, and allow it")
        set_available(self.remove, None if self.senders.selected else "select a sender", "Ignore this sender again")
        if (courier := self._remote.couriers.get(self._name)) and courier.problem:
            self.status.display(sentence(courier.problem), Tone.DANGER)
        elif courier and courier.line and self._tested[1] is not Tone.DANGER:
            self.status.display(f"Listening as {courier.line.account}", Tone.GOOD)
        else:
            self.status.display(*self._tested)

    def _edit(self, **values: object) -> None:
        self._change(lambda content: content["channels"].setdefault(self._name, {"enabled": False}).update(values))

    def _typed(self) -> ChannelSettings:
        return ChannelSettings(options={k: f.text().strip() for k, f in self.options.items() if f.text().strip()})

    def _switch(self, on: bool) -> None:
        self._edit(enabled=on, options=self._typed().options)

    def _test(self) -> None:
        secrets, typed = {name: field.text() for name, field in self.secrets.items() if field.text()}, self._typed()
        for field in self.secrets.values():
            field.clear()

        def work() -> tuple[str, Tone]:
            try:
                for name, value in secrets.items():
                    credentials.keep(self._name, name, value)
                return f"Signed in as {Line(self._name, typed).account}", Tone.GOOD
            except PerchError as error:
                return sentence(str(error)), Tone.DANGER

        def then(result: tuple[str, Tone]) -> None:
            self._tested = result
            self._edit(options=typed.options)
            if secrets:
                self._remote.reconnect(self._name)

        self._tested = ("Signing in…", Tone.PLAIN)
        self._desk.in_background("The test", work, then)

    def _add(self) -> None:
        name, role, typed = self.account.text().strip(), self.role.currentText().lower(), self._typed()

        def work() -> str:
            line = Line(self._name, typed)
            return line.call(lambda: str(line.channel.look_up(name)))

        self._desk.in_background(f"Looking up {name}", work, partial(self._allow, name, role))

    def _allow(self, name: str, role: str, sender_id: str) -> None:
        others = [each.model_dump() for each in self._settings.senders if each.id != sender_id]
        self._edit(senders=[*others, {"id": sender_id, "name": name, "role": role}])
        self.account.clear()

    def _remove(self) -> None:
        self._edit(senders=[each.model_dump() for each in self._settings.senders if each not in self.senders.selected])

"""The Parameters view: a component's table or a file, what it is compared with, and the history."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from gcs.mavlink.dialect import enum_words
from gcs.parameters import files
from gcs.parameters.description import Description
from gcs.parameters.values import Value
from gcs.station.parameters.table import Table

from ..desk import Desk
from ..widgets.buttons import Button, Choice, ToolButton, set_available
from ..widgets.card import Card, split
from ..widgets.file_picker import pick_destination, pick_file
from ..widgets.labels import ElidedLabel, Label, Tone, sentence
from ..widgets.layout import column, fill, row
from .definitions import Definitions
from .detail import Detail
from .history import History
from .open_file import OpenFile
from .parameter_list import ParameterList
from .sender import Sender

_FILES = "Parameters (*.param *.parm *.params *.csv *.txt)"
_NOTHING, _DEFAULTS = "nothing", "the defaults"


class ParametersView(QWidget):
    def __init__(self, desk: Desk, sender: Sender, definitions: Definitions, read: Callable[[int], None]) -> None:
        super().__init__()
        self.file: OpenFile | None = None
        self.list, self.detail, self.history = ParameterList(), Detail(self._write), History(desk, sender)
        self.source, self.compared = Choice("Parameters of", compact=True), Choice("Compare with", compact=True)
        for choice in (self.source, self.compared):
            choice.setFixedWidth(150)
        self.apply = Button("Apply selected", self._apply, kind="primary")
        self.apply.setProperty("compact", True)
        self.open = ToolButton("folder-open-outline", "Open a file, to compare or edit it", self._choose_file, "Open")
        self.save = ToolButton("content-save-outline", "Save", self._choose_destination, "Save")
        self.reread = ToolButton("refresh", "Read again", lambda: read(self.component or 1), "Read")
        self.status = ElidedLabel("muted")
        self._desk, self._sender, self._definitions = desk, sender, definitions
        self._components: list[int] = []
        self._other: tuple[object, Mapping[str, Value] | None] = (None, None)
        self._warned_of: object = None
        self._empty = Table()
        self.list.rows.activated.connect(lambda: self.detail.box.setFocus(Qt.FocusReason.TabFocusReason))
        QShortcut(QKeySequence.StandardKey.Find, self, self.list.search.setFocus)
        footer = row(Label("Compare with", "muted"), self.compared, self.apply, (self.status, 1))
        tools = (self.source, self.list.search, self.reread, self.open, self.save, definitions.button)
        table = Card("Parameters", column((self.list, 1), footer), *tools, padding=6)
        history = Card("History", self.history, self.history.restore, self.history.undo, padding=6)
        left = split(Qt.Orientation.Vertical, table, history, 0.7)
        detail = Card("Selected", self.detail, padding=10)
        detail.setMinimumWidth(280)
        columns = split(Qt.Orientation.Horizontal, left, detail, 0.75)
        self.splitters = {"parameters left": left, "parameters columns": columns, "groups": self.list.splitter}
        fill(self, columns)

    @property
    def component(self) -> int | None:
        """None while the file is shown."""
        index = self.source.currentIndex()
        return self._components[index] if 0 <= index < len(self._components) else None

    def animate(self) -> None:
        pass

    def refresh(self) -> None:
        vehicle, file = self._desk.vehicle, self.file
        self._components = vehicle.parameters.components if vehicle else []
        _offer(self.source, [*map(_component_title, self._components), *[file.title if file else ""] * bool(file)])
        on_vehicle = self.component is not None
        _offer(self.compared, [_NOTHING, _DEFAULTS, *[file.path.name if file else ""] * bool(file and on_vehicle)])
        if file:
            file.describe_by(self._descriptions)
        table, obstacle = self._table, self._sender.obstacle if on_vehicle else None
        other = self._compared_values(table)
        self.list.refresh(table, other, "Default" if self.compared.currentText() == _DEFAULTS else "In the file")
        self.list.rows.advice = "Nothing matches." if table.parameters else "Connect a vehicle, or open a file."
        if table.parameters and other is not None and not self.list.search.text():
            self.list.rows.advice = "Nothing differs." if other else "The defaults are not known."
        chosen = self.list.rows.selected
        self.detail.refresh(table, chosen[0] if len(chosen) == 1 else None, obstacle)
        self.history.refresh()
        self.apply.setVisible(other is not None)
        set_available(self.apply, obstacle or (None if chosen else "select some rows first"), "Take the other values")
        set_available(self.reread, obstacle if on_vehicle else "choose a vehicle first", "Read them all again")
        whole = table.complete or (table.parameters and not on_vehicle)
        set_available(self.save, None if whole else "there is nothing to save yet", "Save them to a file")
        self.status.display(*self._status(table, other))
        if vehicle:
            vehicle.parameters.watched = (self.component, chosen[:10] if on_vehicle else ())

    def confirms_dropping(self, deed: str) -> bool:
        """A file's unsaved changes are dropped only when that is asked for twice."""
        file = self.file
        if file is None or file.content is file.saved or self._warned_of == (deed, file.content):
            return True
        self._warned_of = (deed, file.content)
        self._desk.tell(f"{file.path.name} has unsaved changes. {deed} again to drop them.", Tone.WARNING)
        return False

    def open_file(self, name: str) -> None:
        def show(content: files.ParameterFile) -> None:
            self.file = OpenFile(Path(name), content)
            self.refresh()
            self.compared.setCurrentIndex(2 if self.component is not None else 0)
            if content.warnings:
                self._desk.tell(f"{Path(name).name}: {content.warnings[0]}", Tone.WARNING)

        self._desk.in_background("Open", lambda: files.read_file(Path(name)), show)

    def save_to(self, name: str) -> None:
        vehicle, file = self._desk.vehicle, self.file if self.component is None else None
        content = file.content if file else vehicle.parameters.as_file(self.component) if vehicle else None

        def done(_: None) -> None:
            if file and content:
                file.path, file.saved = Path(name), content
            self._desk.tell(f"Saved {Path(name).name}", Tone.GOOD)

        if content:
            self._desk.in_background("Save", lambda: files.write_file(content, Path(name)), done)

    @property
    def _table(self) -> Table:
        vehicle = self._desk.vehicle
        if vehicle and self.component is not None:
            return vehicle.parameters.table(self.component)
        return self.file.table if self.file else self._empty

    @property
    def _descriptions(self) -> Mapping[str, Description] | None:
        vehicle = self._desk.vehicle
        return (vehicle and vehicle.parameters.table().descriptions) or self._definitions.loaded

    def _compared_values(self, table: Table) -> Mapping[str, Value] | None:
        index, content = self.compared.currentIndex(), self.file and self.file.content
        if (subject := (index, id(content), table, table.revision)) != self._other[0]:
            from_file = content.values(self.component) if content else {}
            self._other = (subject, None if index == 0 else table.all_defaults() if index == 1 else from_file)
        return self._other[1]

    def _status(self, table: Table, other: Mapping[str, Value] | None) -> tuple[str, Tone]:
        vehicle = self._desk.vehicle
        if vehicle and (problem := vehicle.parameters.logbook.problem):
            return problem, Tone.DANGER
        if other and table.complete and (lacking := sorted(other.keys() - table.parameters.keys())):
            return f"The vehicle lacks {len(lacking)}: {', '.join(lacking[:40])}", Tone.WARNING
        if table.undescribed:
            return f"No descriptions or ranges: {table.undescribed}. Choose a file under Definitions.", Tone.WARNING
        return sentence("not all have been read yet" * (self.component is not None and not table.complete)), Tone.PLAIN

    def _write(self, name: str, value: Value, reason: str) -> None:
        self._take({name: value}, reason)

    def _apply(self) -> None:
        other = self._other[1] or {}
        self._take({name: other[name] for name in self.list.rows.selected}, f"From {self.compared.currentText()}")

    def _take(self, values: Mapping[str, Value], reason: str) -> None:
        if self.component is not None:
            self._sender.send(values, self.component, reason)
        elif self.file:
            for name, value in values.items():
                self.file.change(name, value)

    def _choose_file(self) -> None:
        if self.confirms_dropping("Press Open"):
            pick_file(self, "Open parameters", _FILES, self.open_file)

    def _choose_destination(self) -> None:
        pick_destination(self, "Save the parameters", files.FORMATS, self.save_to)


def _component_title(component: int) -> str:
    words = enum_words("MAV_COMPONENT", component, "MAV_COMP_ID_").rstrip("1")
    return f"{sentence(words)} ({component})"


def _offer(choice: Choice, texts: list[str]) -> None:
    """Keeps the chosen line, also when only its wording has changed."""
    text, index, count = choice.currentText(), choice.currentIndex(), choice.count()
    choice.offer(texts)
    choice.setCurrentIndex(texts.index(text) if text in texts else index if count == len(texts) else 0)

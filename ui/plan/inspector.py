"""Edits the selection by its named fields."""

import math
from functools import partial
from typing import Any

from PySide6.QtWidgets import QGridLayout, QLineEdit, QScrollArea, QWidget

from gcs.text import parse_number, printable, quoted

from ..widgets.buttons import Choice
from ..widgets.labels import Label, set_tip
from .document import Document
from .properties import Property, describe


def text_of(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None or math.isnan(value) else f"{value + 0:.10g}"


def enter(document: Document, field: Property, typed: Any) -> None:
    """Sets a field from what was typed or picked."""
    value = typed
    if field.choices is None:
        value = printable(typed) if isinstance(field.value, str) else parse_number(typed.strip() or "nan")
    if value is None:
        document.refuse(f"{field.label}: {quoted(typed)} is not a number")
    else:
        document.edit(lambda plan: field.put(plan, value), slow=field.slow)


class Inspector(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__(widgetResizable=True)
        self.title = Label(role="muted")
        self.title.setContentsMargins(0, 0, 6, 0)
        self.editors: dict[str, QLineEdit | Choice] = {}
        self._document = document
        self._fields: list[Property] = []
        self._built_for: object = None
        self._showing: object = None
        self.setMinimumHeight(90)
        document.changed.connect(self._show)
        document.selected.connect(self._show)
        document.settling.connect(self._enter_typed)
        self._show()

    def _show(self) -> None:
        title, self._fields = describe(self._document)
        self.title.setText(title)
        # The same editors stay while the fields do, so that Tab goes on from where it was.
        layout = [(field.label, field.unit, len(field.choices or ())) for field in self._fields]
        if layout != self._built_for:
            self._built_for = layout
            self._build()
        shown, self._showing = self._showing, (self._document.version.file, self._document.selection)
        for field, editor in zip(self._fields, self._row_editors, strict=True):
            set_tip(editor, field.help)
            if isinstance(editor, Choice):
                keys = list(field.choices or ())
                editor.offer(list((field.choices or {}).values()))
                editor.setCurrentIndex(keys.index(field.value) if field.value in keys else -1)
            elif not (editor.isModified() and shown == self._showing):  # a pattern may arrive in mid-word
                editor.setText(text_of(field.value))
                editor.setPlaceholderText("several" if field.value is None else "")

    def _build(self) -> None:
        sheet = QWidget()
        sheet.setObjectName("Sheet")
        grid = QGridLayout(sheet)
        grid.setContentsMargins(0, 0, 4, 0)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        grid.setColumnMinimumWidth(0, 112)
        grid.setColumnMinimumWidth(2, 26)
        self._row_editors: list[QLineEdit | Choice] = []
        for row, field in enumerate(self._fields):
            editor = self._editor(row, field)
            editor.setProperty("compact", True)
            editor.setAccessibleName(field.label)
            grid.addWidget(Label(field.label, wrap=True), row, 0)
            grid.addWidget(editor, row, 1)
            grid.addWidget(Label(field.unit, "muted"), row, 2)
            self._row_editors.append(editor)
        grid.setRowStretch(len(self._fields), 1)
        self.editors = {field.label: editor for field, editor in zip(self._fields, self._row_editors, strict=True)}
        if old := self.takeWidget():
            for editor in old.findChildren(QLineEdit):
                editor.blockSignals(True)
            old.deleteLater()  # later, because one of its editors may be the caller
        self.setWidget(sheet)

    def _editor(self, row: int, field: Property) -> QLineEdit | Choice:
        if field.choices is None:
            line = QLineEdit()
            line.editingFinished.connect(partial(self._on_typed, row, line))
            return line
        choice = Choice(field.label)
        choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        choice.setMaxVisibleItems(18)
        choice.activated.connect(partial(self._on_picked, row))
        return choice

    def _enter_typed(self) -> None:
        for row, editor in enumerate(self._row_editors):
            if isinstance(editor, QLineEdit):
                self._on_typed(row, editor)

    def _on_typed(self, row: int, line: QLineEdit) -> None:
        if line.isModified():
            line.setModified(False)
            enter(self._document, self._fields[row], line.text())

    def _on_picked(self, row: int, index: int) -> None:
        field = self._fields[row]
        if (key := list(field.choices or ())[index]) != field.value:
            enter(self._document, field, key)

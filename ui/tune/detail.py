"""One parameter: what it means, and an editor that suits it."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QLineEdit, QScrollArea, QWidget

from gcs.errors import InputError
from gcs.mavlink.dialect import mav
from gcs.parameters.description import Description
from gcs.parameters.values import Value, parse_value, value_text
from gcs.station.parameters.table import Table

from ..widgets.buttons import Button, Choice, set_available
from ..widgets.labels import Label, Tone, sentence
from ..widgets.layout import column, fill, row

_SIGNED_WIDTHS = {mav.MAV_PARAM_TYPE_INT8: 8, mav.MAV_PARAM_TYPE_INT16: 16, mav.MAV_PARAM_TYPE_INT32: 32}


class Detail(QWidget):
    """A list or a tick fills the number box, and only Write or Enter sends it."""

    def __init__(self, write: Callable[[str, Value, str], None]) -> None:
        super().__init__()
        self.box, self.reason = QLineEdit(), QLineEdit(placeholderText="Reason, for the history")
        self.box.setAccessibleName("Value")
        self.reason.setAccessibleName("Reason")
        self.write = Button("Write", self._write, kind="primary")
        self.choices: Choice | None = None
        self.ticks: dict[int, QCheckBox] = {}
        self.problem, self._name, self._unit = Label(wrap=True), Label(role="value"), Label(role="muted")
        self._on_write = write
        self._description: Description | None = None
        self._value: Value | None = None
        self._mask_bits = 0
        self._sheet = QScrollArea(widgetResizable=True)
        for line in (self.box, self.reason):
            line.returnPressed.connect(self._write)
        self._editors = column(
            self._name, row((self.box, 1), self._unit, self.write), self.reason, self.problem, spacing=4
        )
        fill(self, column(self._editors, (self._sheet, 1)))
        self._build(None)

    def refresh(self, table: Table, name: str | None, obstacle: str | None) -> None:
        description = table.description(name) if name else None
        if description != self._description:
            self._build(description)
        value = table.wanted(name) if name else None
        if name in table.parameters:
            self._mask_bits = _SIGNED_WIDTHS.get(table.parameters[name or ""].type, 0)
        if value is not None and repr(value) != repr(self._value):
            self._value = value
            if not self.box.isModified():
                self._show(value)
        if name in table.refusals and not self.box.isModified():
            self._complain(table.refusals[name or ""])
        set_available(self.write, obstacle, "Send this value (Enter)")

    def _build(self, description: Description | None) -> None:
        self._description, self._value, self.choices, self.ticks = description, None, None, {}
        self.box.setText("")  # unlike clear(), this does not count as typing
        self._complain("")
        self._editors.setVisible(description is not None)
        parts = self._parts(description) if description else [Label("Select a parameter.", "muted")]
        sheet = column(*parts, None, spacing=4)
        sheet.setObjectName("Sheet")
        self._sheet.setWidget(sheet)

    def _parts(self, each: Description) -> list[QWidget]:
        self._name.setText(each.name)
        self._unit.setText(each.unit)
        default = "" if each.default is None else f"default {value_text(each.default)}"
        facts = (
            each.range_text or "no range is known" * (not each.choices and not each.bits),
            default,
            "needs a restart" * each.needs_restart,
            "read-only" * each.read_only,
        )
        texts = ((each.summary, ""), (sentence(" · ".join(filter(None, facts))), "muted"))
        parts: list[QWidget] = [Label(text, role, wrap=True) for text, role in texts if text]
        if each.bits:
            self.ticks = {bit: QCheckBox(text[:40].replace("&", "&&")) for bit, text in each.bits.items()}
            for tick in self.ticks.values():
                tick.clicked.connect(self._on_tick)
            parts += self.ticks.values()
        elif each.choices:
            self.choices = Choice("Choices")
            self.choices.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            self.choices.offer([f"{value_text(value)} · {text}" for value, text in each.choices.items()])
            self.choices.activated.connect(lambda index: self._fill_in(list(each.choices)[index]))
            parts.append(self.choices)
        return parts + [Label(each.text, "muted", wrap=True)] * (each.text not in ("", each.summary))

    def _show(self, value: Value) -> None:
        self.box.setText(value_text(value))
        for bit, tick in self.ticks.items():
            tick.setChecked(float(value).is_integer() and bool(int(value) >> bit & 1))
        if self.choices and self._description:
            known = list(self._description.choices)
            self.choices.setCurrentIndex(known.index(value) if value in known else -1)

    def _on_tick(self) -> None:
        """Bits that have no name stay as they are."""
        mask = int(self._value) if self._value is not None and float(self._value).is_integer() else 0
        for bit, tick in self.ticks.items():
            mask = mask | 1 << bit if tick.isChecked() else mask & ~(1 << bit)
        sign = 2**self._mask_bits // 2  # the top bit of a signed type is its sign
        self._fill_in((mask + sign) % (2 * sign) - sign if sign else mask)

    def _fill_in(self, value: Value) -> None:
        self.box.setText(value_text(value))
        self.box.setModified(True)

    def _write(self) -> None:
        if self._description is None or not self.write.isEnabled():
            return
        name = self._description.name
        try:
            self._on_write(name, parse_value(self.box.text(), name), self.reason.text())
        except InputError as error:
            self._complain(str(error))
            return
        self._complain("")
        self.box.setModified(False)
        self._value = None
        self.reason.clear()

    def _complain(self, text: str) -> None:
        self.problem.display(text, Tone.DANGER)
        self.problem.setVisible(bool(text))

"""The settings as fields. The model in settings.py judges what is typed."""

from typing import Any

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from gcs.formats.yaml_model import validated
from gcs.ui.widgets.buttons import Choice
from gcs.ui.widgets.card import Card
from gcs.ui.widgets.layout import column, fill, row

from .settings import OutputSettings, RoomSettings, Settings, SourceSettings

_Key = tuple[str, str]

_CHOICES: dict[_Key, dict[str, str]] = {
    ("source", "kind"): {"natnet_unicast": "NatNet, unicast", "natnet_multicast": "NatNet, multicast", "udp": "UDP"},
    ("room", "up"): {"y": "y, as in Motive", "z": "z", "-z": "−z"},
    ("output", "kind"): {"gps_input": "GPS_INPUT", "odometry": "ODOMETRY", "ubx": "UBX, to a GPS port"},
}  # fmt: skip
_LABELS = {
    "source": {
        "kind": "Protocol", "body": "Rigid body's id", "server": "Motive's address", "listen": "Listen on",
        "port": "Data port", "group": "Multicast group",
    },
    "room": {
        "lat": "Latitude, °", "lon": "Longitude, °", "alt_m": "Above sea level, m", "up": "Axis that points up",
        "x_bearing_deg": "Bearing of x, °", "nose_deg": "Nose from body's x, °",
    },
    "output": {"kind": "Send as", "link": "Link", "vehicle": "System id", "rate_hz": "Rate, Hz"},
}  # fmt: skip
_HINTS = {
    ("room", "lat"): "Of the room's origin",
    ("output", "link"): "Empty: the station's. Or /dev/ttyUSB0,230400",
    ("output", "rate_hz"): "Empty: the usual",
}
_UNUSED_BY = {"server": {"udp"}, "listen": {"natnet_unicast"}, "port": {"natnet_unicast"}}
_UNUSED_BY |= {"group": {"natnet_unicast", "udp"}}


class SettingsForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[_Key, Any] = {}
        self._forms = {section: QFormLayout() for section in _LABELS}
        self._base: dict[str, Any] = {
            "version": 1,
            "source": SourceSettings().model_dump(mode="json"),
            "room": RoomSettings.model_construct().model_dump(mode="json"),
            "output": OutputSettings().model_dump(mode="json"),
        }
        cameras, room, output = (self._section(section) for section in _LABELS)
        top = row((Card("Cameras", cameras, padding=10), 1), (Card("Room", room, padding=10), 1))
        fill(self, column(top, Card("To the vehicle", output, padding=10)))
        self.fields["source", "kind"].currentIndexChanged.connect(self._hide_unused)
        self._fill_in()

    def display(self, settings: Settings) -> None:
        """What has no field is kept as it is."""
        self._base = settings.model_dump(mode="json")
        self._fill_in()

    def read(self) -> Settings:
        content = {name: dict(part) if isinstance(part, dict) else part for name, part in self._base.items()}
        for (section, name), field in self.fields.items():
            content[section].pop(name, None)
            if (section, name) in _CHOICES:
                content[section][name] = list(_CHOICES[section, name])[field.currentIndex()]
            elif text := field.text().strip():
                content[section][name] = text if name == "link" else text.replace(",", ".").replace("−", "-")
        return validated(Settings, content, "settings")

    def _section(self, section: str) -> QWidget:
        holder, form = QWidget(), self._forms[section]
        holder.setLayout(form)
        form.setContentsMargins(0, 0, 0, 0)
        for name, label in _LABELS[section].items():
            if choices := _CHOICES.get((section, name)):
                field = Choice(label)
                field.offer(list(choices.values()))
            else:
                field = QLineEdit(placeholderText=_HINTS.get((section, name), ""))
                field.setAccessibleName(label)
            form.addRow(label, field)
            self.fields[section, name] = field
        return holder

    def _fill_in(self) -> None:
        for (section, name), field in self.fields.items():
            value = self._base[section].get(name)
            if (section, name) in _CHOICES:
                field.setCurrentIndex(list(_CHOICES[section, name]).index(value))
            else:
                field.setText("" if value is None else str(value))
        self._hide_unused()

    def _hide_unused(self) -> None:
        kind = list(_CHOICES["source", "kind"])[self.fields["source", "kind"].currentIndex()]
        for name, kinds in _UNUSED_BY.items():
            self._forms["source"].setRowVisible(self.fields["source", name], kind not in kinds)

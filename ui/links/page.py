"""Opens and closes links, and shows how each is doing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from PySide6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QLineEdit, QScrollArea, QVBoxLayout, QWidget

from gcs.clock import Interval
from gcs.mavlink.transports.serial_port import SerialPort, discover_ports
from gcs.station.connection import Connection
from gcs.station.forwarding import Forward
from gcs.station.routes import LOST_AFTER

from ..desk import Desk
from ..widgets.buttons import Button
from ..widgets.card import Card
from ..widgets.file_picker import pick_file
from ..widgets.labels import ElidedLabel, Label, Tone, sentence
from .deploy import DeployDialog
from .forwarding import ForwardCard, ForwardForm
from .quality import describe
from .signing import SigningPanel

T = TypeVar("T")
_Card = TypeVar("_Card", "LinkCard", ForwardCard)

_SCAN_PERIOD = 2.0  # s
_USUAL_LINKS = (
    ("udpin:127.0.0.1:14550", "A simulator on this computer"),
    ("udpin:0.0.0.0:14550", "A vehicle on the network, such as over Wi-Fi"),
    ("tcp:127.0.0.1:5760", "ArduPilot's simulator"),
)


def _column(*widgets: QWidget, stretch: bool = False) -> tuple[QWidget, QVBoxLayout]:
    holder = QWidget()
    holder.setObjectName("Sheet")
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    for widget in widgets:
        layout.addWidget(widget)
    if stretch:
        layout.addStretch()
    return holder, layout


def _row(wide: QWidget, button: QWidget) -> QWidget:
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(wide, 1)
    layout.addWidget(button)
    return holder


def _scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setWidget(content)
    return area


class LinkCard(QFrame):
    def __init__(self, desk: Desk, connection: Connection) -> None:
        super().__init__()
        self.setObjectName("Card")
        self._desk, self._connection = desk, connection
        self.title, self.status = ElidedLabel("value"), Label(wrap=True)
        self.traffic, self.log = Label(role="muted"), ElidedLabel("muted")
        self.title.display(connection.name)
        self.close_link = Button("Close", lambda: desk.close_link(connection))
        grid = QGridLayout(self)
        grid.setContentsMargins(12, 10, 12, 10)
        grid.setColumnStretch(0, 1)
        grid.addWidget(self.close_link, 0, 1, 2, 1)
        for row, label in enumerate((self.title, self.status, self.traffic, self.log)):
            grid.addWidget(label, row, 0)

    def refresh(self) -> None:
        link, recorder = self._connection.link, self._connection.recorder
        self.status.display(*self._status())
        refused = f" · {link.frames_refused:,} unsigned, forged or old" * bool(link.frames_refused)
        self.traffic.display(f"{link.frames_received:,} messages · {link.noise_bytes:,} bytes of noise{refused}")
        if recorder and recorder.problem:
            self.log.display(sentence(recorder.problem), Tone.DANGER)
        elif recorder:
            self.log.display(f"Recording to {recorder.path}" if recorder.path else "Recording starts with the traffic")
        else:
            self.log.display("A replay; its controls are in the bar below")

    def _status(self) -> tuple[str, Tone]:
        link = self._connection.link
        if link.problem:
            return f"{sentence(link.problem)}. Trying again…", Tone.DANGER
        lines, tones = [], set()
        for vehicle in self._desk.station.vehicles:
            for route in (route for route in vehicle.routes.all if route.connection is self._connection):
                silence = self._desk.now - route.heard_at
                text, tone = describe(route) if silence < LOST_AFTER else (f"silent for {silence:.0f} s", Tone.DANGER)
                standby = "" if route is vehicle.routes.active else " · standing by"
                lines.append(f"{vehicle.name} · MAVLink {route.version} · {text}{standby}")
                tones.add(tone)
        worst = next((tone for tone in (Tone.DANGER, Tone.WARNING, Tone.GOOD) if tone in tones), Tone.PLAIN)
        return "\n".join(lines) or ("Open; no vehicle heard yet" if link.is_open else "Opening…"), worst


class LinksPage(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.cards: dict[Connection, LinkCard] = {}
        self.forward_cards: dict[Forward, ForwardCard] = {}
        self.forward = ForwardForm(desk)
        self.address = QLineEdit(placeholderText="udpin:HOST:PORT, udpout:…, tcp:…, tcpin:…, /dev/ttyUSB0,57600, COM3")
        self.address.setAccessibleName("Link address")
        self.address.returnPressed.connect(self._open_typed)
        self.connect_button = Button("Connect", self._open_typed, kind="primary")
        self._scan, self._scanning = Interval(_SCAN_PERIOD), False
        self._ports: Sequence[SerialPort] | None = None
        self._port_list = _scrolling(_column(Label("Looking…", "muted"), stretch=True)[0])
        replay = Button("Open a log…", lambda: pick_file(self, "Replay a log", "Telemetry logs (*.tlog)", self.open))
        network, _ = _column(_row(self.address, self.connect_button), *(self._offer(*link) for link in _USUAL_LINKS))
        left, left_layout = _column(
            Card("New link", network, padding=10),
            Card("Forward to another ground station", self.forward, padding=10),
            Card("Replay", _row(Label("Play a recorded flight on the Fly page", "muted"), replay), padding=10),
        )
        left_layout.insertWidget(1, Card("Serial ports", self._port_list, padding=10), 1)
        left.setFixedWidth(560)
        self._empty = Label("No link is open. Choose one on the left, or type its address.", "muted")
        open_links, self._open_links = _column(self._empty, stretch=True)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.setSpacing(6)
        layout.addWidget(left)
        self.signing, self.dialog = SigningPanel(desk), DeployDialog(desk, self)
        deploy = _row(Label("Put the agent on a vehicle's computer", "muted"), Button("Deploy…", self.dialog.show))
        right, right_layout = _column(Card("Signing", self.signing, padding=10), Card("Agent", deploy, padding=10))
        right_layout.insertWidget(0, Card("Open links", _scrolling(open_links), padding=10), 1)
        layout.addWidget(right, 1)

    def open(self, address: str) -> None:
        desk = self._desk
        desk.in_background("Connect", partial(desk.station.connect, address), lambda c: desk.tell(f"Added {c.name}"))

    def animate(self) -> None:
        """Nothing here moves."""

    def refresh(self) -> None:
        self.signing.refresh()
        station = self._desk.station
        self._show_cards(self.cards, station.connections, LinkCard)
        self._show_cards(self.forward_cards, station.forwards, ForwardCard)
        self._empty.setVisible(not station.connections)
        if not self._scanning and self._scan.due(self._desk.now):
            self._scanning = True
            self._desk.in_background("Looking for serial ports", discover_ports, self._show_ports)

    def _show_cards(self, cards: dict[T, _Card], subjects: Sequence[T], make: Callable[[Desk, T], _Card]) -> None:
        for gone in set(cards) - set(subjects):
            cards.pop(gone).deleteLater()
        for subject in subjects:
            if subject not in cards:
                cards[subject] = make(self._desk, subject)
                self._open_links.insertWidget(self._open_links.count() - 1, cards[subject])
            cards[subject].refresh()

    def _open_typed(self) -> None:
        if address := self.address.text().strip():
            self.open(address)
        else:
            self.address.setFocus()

    def _offer(self, address: str, description: str) -> QWidget:
        title, note = ElidedLabel(), ElidedLabel("muted")
        title.display(address)
        note.display(description)
        text, layout = _column(title, note)
        layout.setSpacing(0)
        return _row(text, Button("Connect", partial(self.open, address)))

    def _show_ports(self, ports: Sequence[SerialPort]) -> None:
        self._scanning = False
        if ports != self._ports:
            self._ports = ports
            rows = [self._offer(port.address, port.description or "Serial port") for port in ports]
            advice = Label("None found. Plug in an autopilot or a radio, and it appears here.", "muted")
            self._port_list.setWidget(_column(*(rows or [advice]), stretch=True)[0])

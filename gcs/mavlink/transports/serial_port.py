"""Serial ports, and finding them."""

import os
from dataclasses import dataclass

import serial
from serial.tools import list_ports

from gcs.mavlink.transports.base import Chunk, Outbox

RADIO_BAUD = 57_600
USB_BAUD = 115_200

_AUTOPILOT_WORDS = ("ardupilot", "px4", "pixhawk", "fmu", "cube", "holybro")
_RADIO_VENDORS = {0x0403, 0x10C4, 0x1A86}  # FTDI, Silicon Labs and WCH bridges, as in SiK radios


@dataclass(frozen=True)
class SerialPort:
    device: str
    description: str
    baud: int
    likely: bool
    """It looks like an autopilot or a telemetry radio."""

    @property
    def address(self) -> str:
        return f"{self.device},{self.baud}"


def discover_ports() -> list[SerialPort]:
    """The likeliest first. No port is opened."""
    ports = []
    for found in list_ports.comports():
        label = f"{found.manufacturer} {found.description}".lower()
        autopilot = any(word in label for word in _AUTOPILOT_WORDS)
        description = "" if found.description == "n/a" else found.description
        likely = autopilot or found.vid in _RADIO_VENDORS
        ports.append(SerialPort(found.device, description, USB_BAUD if autopilot else RADIO_BAUD, likely))
    return sorted(ports, key=lambda port: (not port.likely, port.device))


class SerialOpener:
    """Follows a USB device that comes back under another name, as one often does after a reboot."""

    def __init__(self, device: str, baud: int) -> None:
        self._device, self._baud = device, baud
        self._identity: str | None = None

    def __call__(self) -> "SerialTransport":
        # The hardware id holds the serial number and the USB socket, so twins are not confused.
        usb = {port.hwid: port.device for port in list_ports.comports() if port.vid is not None}
        device = usb.get(self._identity or "", self._device)
        transport = SerialTransport(device, self._baud)
        self._identity = next((identity for identity, name in usb.items() if name == device), None)
        return transport


class SerialTransport:
    def __init__(self, device: str, baud: int) -> None:
        try:
            self._port = serial.Serial(device, baud, timeout=0, write_timeout=0, exclusive=True)
        except serial.SerialException as error:
            if error.errno is None:
                raise
            busy = "in use by another program" if "lock" in str(error) else None
            raise OSError(error.errno, busy or os.strerror(error.errno)) from None
        except ValueError as error:  # pyserial's word for a baud rate that the driver refuses
            raise OSError(str(error)) from None
        self._outbox = Outbox(self._write_some)

    def read(self) -> list[Chunk]:
        self._outbox.flush()
        data = self._port.read(65536)
        return [Chunk(None, data)] if data else []

    def write(self, frame: bytes) -> None:
        self._outbox.put(frame)

    def close(self) -> None:
        self._port.close()

    def _write_some(self, data: bytes) -> int:
        if os.name != "posix":
            return self._port.write(data) or 0
        try:
            return os.write(self._port.fileno(), data)  # pyserial spins here while the port is full
        except BlockingIOError:
            return 0

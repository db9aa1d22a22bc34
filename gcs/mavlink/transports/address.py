"""Link addresses, as pymavlink and MAVSDK spell them."""

import re
from collections.abc import Callable
from functools import partial

from gcs.errors import InputError
from gcs.mavlink.transports.base import Endpoint, Transport
from gcs.mavlink.transports.serial_port import RADIO_BAUD, SerialOpener
from gcs.mavlink.transports.tcp import TcpServer, TcpStream
from gcs.mavlink.transports.udp import UdpTransport
from gcs.text import printable

_TCP_SILENCE = 10.0  # s
_NETWORK = re.compile(r"(?P<scheme>(?:udp|tcp)\w*):(?://)?(?:(?P<host>.*):)?(?P<port>[^:]*)", re.IGNORECASE)
_SERIAL = re.compile(r"(?:serial:(?://)?)?(?P<device>/[^,\0]+?|COM\d+)(?:(?:,|:(?=\d+$))(?P<baud>.*))?", re.IGNORECASE)
_OPENERS: dict[str, Callable[[str, int], Transport]] = {
    "udp": partial(UdpTransport, listen=True),
    "udpin": partial(UdpTransport, listen=True),
    "udpout": partial(UdpTransport, listen=False),
    "tcp": TcpStream.connect,
    "tcpout": TcpStream.connect,
    "tcpin": TcpServer,
}


def parse_address(address: str) -> Endpoint:
    """A missing host means this machine alone."""
    address = printable(address)
    if len(address) > 500:
        raise InputError(f"link {address[:40]}...: longer than 500 characters")
    if (found := _NETWORK.fullmatch(address)) and (scheme := found["scheme"].lower()) in _OPENERS:
        host = (found["host"] or "127.0.0.1").strip("[]")
        if not _is_host(host):
            raise InputError(f"link {address}: {host!r} is not a host name or address")
        port = _whole_number(address, "port", found["port"], 1, 65535)
        redial = _TCP_SILENCE if scheme in ("tcp", "tcpout") else None
        return Endpoint(address, partial(_OPENERS[scheme], host, port), True, redial)
    if found := _SERIAL.fullmatch(address):
        baud = _whole_number(address, "baud rate", found["baud"] or str(RADIO_BAUD), 300, 12_000_000)
        return Endpoint(address, SerialOpener(found["device"], baud), opens_slowly=True, bytes_per_second=baud / 10)
    raise InputError(
        f"link {address}: not a link; write udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT,"
        " /dev/ttyUSB0,57600 or COM3"
    )


def _is_host(host: str) -> bool:
    if ":" in host:
        return re.fullmatch(r"[0-9a-fA-F:.]+(%\w+)?", host) is not None
    return all(re.fullmatch(r"[\w-]{1,63}", label, re.ASCII) for label in host.removesuffix(".").split("."))


def _whole_number(address: str, what: str, text: str, low: int, high: int) -> int:
    text = text.strip()
    if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
        raise InputError(f"link {address}: the {what} must be a number from {low} to {high}, not {text!r}")
    return int(text)

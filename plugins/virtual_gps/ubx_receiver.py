"""Plays a u-blox M8 to an autopilot: keeps the configuration that it sets, and answers its polls. No I/O."""

import math
import struct

from . import ubx_navigation
from .fix import Fix, GpsTime
from .ubx import Id, Packet

_CONFIGURATION = 0x06  # the class whose messages are acknowledged
_UART, _PORTS = 1, 6
_M8 = 4
_LINE_SHARE = 0.9
_FASTEST, _SLOWEST = 0.05, 1.0  # s between epochs
_VERSION = struct.pack("30s10s30s", b"Perch virtual GPS", b"00080000", b"PROTVER=18.00")
# These mean nothing without satellites, but an autopilot will not arm until it reads back what it has set.
_INERT: dict[int, bytes] = {
    Id.CFG_NAV5: struct.pack("<HBB8xb23x", 0xFFFF, 0, 3, 5),  # portable, 2D or 3D, above 5 degrees
    Id.CFG_SBAS: bytes(8),
    Id.CFG_GNSS: struct.pack("<4B3BxI", 0, 32, 32, 1, 0, 8, 16, 0x01_0001),  # GPS alone
    Id.CFG_TP5: bytes(32),
}


class Receiver:
    def __init__(self, period: float, bytes_per_second: float = math.inf) -> None:
        # Epochs that the line cannot carry would queue up, and arrive old.
        self._fastest = max(_FASTEST, ubx_navigation.EPOCH_BYTES / (_LINE_SHARE * bytes_per_second))
        self.period = max(period, self._fastest)
        self._baud = round(10 * bytes_per_second) if math.isfinite(bytes_per_second) else 230_400
        self._inert = dict(_INERT)
        self._rates: dict[int, int] = {}  # epochs from one sending to the next; 0 is off
        self._time_reference = 1
        self._epochs = 0
        self._pulse: GpsTime | None = None

    def epoch(self, time: GpsTime, fix: Fix | None) -> list[Packet]:
        payloads = ubx_navigation.epoch(time, fix)
        due = [number for number in payloads if self._is_due(number, time)]
        self._epochs, self._pulse = self._epochs + 1, time.next_second
        return [Packet(number, payloads[number]) for number in due]

    def answer(self, asked: Packet, time: GpsTime, fix: Fix | None) -> list[Packet]:
        if asked.id >> 8 != _CONFIGURATION:
            known = ubx_navigation.epoch(time, fix)
            known[Id.MON_VER] = _VERSION
            known[Id.NAV_SVINFO] = struct.pack("<IxB2x", time.milliseconds, _M8)
            return [Packet(asked.id, known[asked.id])] if asked.id in known and not asked.payload else []
        if asked.id == Id.CFG_RST:  # the one that is never acknowledged
            return []
        named = asked.id.to_bytes(2, "big")
        if (reply := self._poll(asked)) is not None:
            return [Packet(asked.id, reply), Packet(Id.ACK_ACK, named)]
        # Refusing CFG-VALSET is how PX4 learns that this is an M8.
        return [Packet(Id.ACK_ACK if self._set(asked) else Id.ACK_NAK, named)]

    def _is_due(self, number: int, time: GpsTime) -> bool:
        rate = self._rates.get(number, 1)
        if number == Id.TIM_TP:  # it announces the next second's pulse
            return rate > 0 and time.next_second != self._pulse
        return rate > 0 and self._epochs % rate == 0

    def _poll(self, asked: Packet) -> bytes | None:
        match asked.id, len(asked.payload):
            case Id.CFG_MSG, 2:
                rate = self._rates.get(int.from_bytes(asked.payload, "big"), 1)
                return asked.payload + bytes(rate * (port == _UART) for port in range(_PORTS))
            case Id.CFG_PRT, 0 | 1:
                return struct.pack("<B3xIIHH4x", _UART, 0x08C0, self._baud, 1, 1)  # 8N1, UBX in and out
            case Id.CFG_RATE, 0:
                return struct.pack("<3H", round(self.period * 1000), 1, self._time_reference)
            case _, 0 | 1:
                return self._inert.get(asked.id)
        return None

    def _set(self, asked: Packet) -> bool:
        payload = asked.payload
        match asked.id, len(payload):
            case Id.CFG_MSG, 3 | 8:
                self._rates[int.from_bytes(payload[:2], "big")] = payload[2 if len(payload) == 3 else 2 + _UART]
                return True
            case Id.CFG_RATE, 6:
                milliseconds, cycles, reference = struct.unpack("<3H", payload)
                if possible := cycles == 1 and self._fastest <= milliseconds / 1000 <= _SLOWEST:
                    self.period, self._time_reference = milliseconds / 1000, reference
                return bool(possible)
            case (Id.CFG_PRT, 20 | 40) | (Id.CFG_CFG, 12 | 13):  # the baud rate stays the link's
                return True
            case Id.CFG_GNSS, length:
                fits = length >= 4 and length == 4 + 8 * payload[3]
            case _, length:
                fits = asked.id in self._inert and length == len(self._inert[asked.id])
        if fits:
            self._inert[asked.id] = payload
        return fits

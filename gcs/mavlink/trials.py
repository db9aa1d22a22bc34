"""A trial: a bounded signal that the agent adds to one reference, and the record of what followed.

It is ordered with MAV_CMD_USER_1, and fetched over MAVLink FTP, so the record has the loop's own rate and no gaps.
"""

import json
import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from gcs.errors import InputError
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.text import printable

COMMAND = mav.MAV_CMD_USER_1
MAX_NUMBER = 2**24  # exact in a command's float

_LEAD = 0.3  # of the hold time, recorded before the signal starts
_CHIRP_CYCLES = (0.4, 4.0)  # in one hold time, at the start and at the end


class Axis(IntEnum):
    ROLL_RATE = 1
    PITCH_RATE = 2
    YAW_RATE = 3
    ROLL = 4
    PITCH = 5
    YAW = 6
    NORTH = 7
    EAST = 8
    HEIGHT = 9

    @property
    def words(self) -> str:
        return self.name.replace("_", " ").lower()


class Shape(IntEnum):
    STEP = 1
    DOUBLET = 2
    CHIRP = 3


@dataclass(frozen=True, slots=True)
class Bounds:
    unit: str
    usual: float
    most: float
    hold_time: float
    """Seconds for which a step lasts."""
    reach: float
    """Metres that the vehicle may stray, for each unit of amplitude."""


_TILT_RATE, _TILT = Bounds("rad/s", 0.5, 0.8, 0.5, 2.5), Bounds("rad", 0.1, 0.15, 1.0, 15.0)
_ACROSS = Bounds("m", 0.3, 0.6, 4.0, 1.5)
BOUNDS = {
    Axis.ROLL_RATE: _TILT_RATE,
    Axis.PITCH_RATE: _TILT_RATE,
    Axis.YAW_RATE: Bounds("rad/s", 0.4, 1.0, 1.0, 0.0),
    Axis.ROLL: _TILT,
    Axis.PITCH: _TILT,
    Axis.YAW: Bounds("rad", 0.2, 0.8, 2.5, 0.0),
    Axis.NORTH: _ACROSS,
    Axis.EAST: _ACROSS,
    Axis.HEIGHT: Bounds("m", 0.2, 0.5, 2.5, 0.0),
}
_HOLD_TIMES = {Shape.STEP: 1, Shape.DOUBLET: 2, Shape.CHIRP: 6}


@dataclass(frozen=True, slots=True)
class Signal:
    axis: Axis
    shape: Shape
    amplitude: float

    def __post_init__(self) -> None:
        most, unit = BOUNDS[self.axis].most, BOUNDS[self.axis].unit
        if not most / 100 <= self.amplitude <= most * (1 + 1e-6):
            limits = f"{most / 100:g} to {most:g} {unit}"
            raise InputError(f"an amplitude of {self.amplitude:.3g} in {self.axis.words} is outside {limits}")

    @classmethod
    def from_command(cls, command: VehicleCommand) -> "Signal":
        if command.p1 not in set(Axis) or command.p2 not in set(Shape):
            raise InputError("there is no such axis or shape")
        return cls(Axis(int(command.p1)), Shape(int(command.p2)), command.p3)

    def to_command(self, number: int) -> VehicleCommand:
        """`number` names the trial, so that a resend does not start another."""
        return VehicleCommand(COMMAND, self.axis, self.shape, self.amplitude, number)

    @property
    def start(self) -> float:
        return _LEAD * BOUNDS[self.axis].hold_time

    @property
    def end(self) -> float:
        return self.start + _HOLD_TIMES[self.shape] * BOUNDS[self.axis].hold_time

    def value(self, time: float) -> float:
        if not self.start <= time < self.end:
            return 0.0
        elapsed, length = (time - self.start) / BOUNDS[self.axis].hold_time, _HOLD_TIMES[self.shape]
        if self.shape is not Shape.CHIRP:
            return self.amplitude if elapsed < 1 else -self.amplitude
        first, last = _CHIRP_CYCLES
        growth = math.log(last / first) / length
        # It fades as it quickens, or its accelerations would grow beyond the rotors.
        fade = min((length - elapsed) * 4, 1.0) * min(1.5 * math.exp(-growth * elapsed), 1.0)
        return self.amplitude * fade * math.sin(math.tau * first * math.expm1(growth * elapsed) / growth)


@dataclass(frozen=True, eq=False)
class Recording:
    signal: Signal
    period: float
    reference: NDArray[np.float64]
    response: NDArray[np.float64]
    stopped: str = ""
    """Why it was broken off, if it was."""

    @property
    def times(self) -> NDArray[np.float64]:
        """From the start of the signal."""
        return np.arange(len(self.reference)) * self.period - self.signal.start

    def to_bytes(self) -> bytes:
        signal = self.signal
        head = json.dumps([1, signal.axis, signal.shape, signal.amplitude, self.period, self.stopped])
        return head.encode() + b"\n" + np.column_stack((self.reference, self.response)).astype("<f4").tobytes()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Recording":
        head, _, body = content.partition(b"\n")
        try:
            version, axis, shape, amplitude, period, stopped = json.loads(head[:1000])
            rows = np.frombuffer(body, "<f4").reshape(-1, 2)
            if version != 1 or not (0 < period < 1 and np.isfinite(rows).all()):
                raise ValueError
            reference, response = rows.astype(float).T
            return cls(
                Signal(Axis(axis), Shape(shape), amplitude), period, reference, response, printable(str(stopped))
            )
        except (ValueError, TypeError, RecursionError):
            raise InputError("the record of the trial is damaged, or from a newer agent") from None


def file_name(number: int) -> str:
    return f"trial-{number}.bin"

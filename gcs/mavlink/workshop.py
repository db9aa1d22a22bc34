"""How a station handles Perch's simulated vehicle, as a technician would a real one. The agent has no part in it.

An order is MAV_CMD_USER_2, with an Action in parameter 1. The simulator reports in a DEBUG_FLOAT_ARRAY, on request.
"""

from dataclasses import dataclass
from enum import IntEnum

from gcs.mavlink.dialect import Message, mav

COMMAND = mav.MAV_CMD_USER_2
REPORT_ID = mav.MAVLINK_MSG_ID_DEBUG_FLOAT_ARRAY

_NAME = "WORKSHOP"
_VALUES = 58


class Action(IntEnum):
    PUT_DOWN = 0
    HOLD = 1
    """At the roll, pitch and yaw of parameters 2 to 4."""
    TUMBLE = 2
    BATTERY = 3
    """Parameter 2 is 1 to connect it."""
    SHOW_BOARD = 4
    """A chessboard of 9 by 6 corners, in a new place for each number in parameter 2; 0 takes it away."""
    NEW_SENSORS = 5
    """Parameter 2 is their batch, which decides their hidden errors; batch 0 comes calibrated."""
    FAULT = 6
    """Parameter 2 is a Fault, and 3 its seconds; 0 ends it. Unlike the others, it is taken in flight."""


class Fault(IntEnum):
    GPS_LOSS = 1
    GPS_JUMP = 2
    GYRO_STUCK = 3
    GYRO_NAN = 4
    ACCELEROMETER_STUCK = 5
    ACCELEROMETER_NAN = 6
    BAROMETER_STUCK = 7
    BAROMETER_NAN = 8
    COMPASS_STUCK = 9
    COMPASS_NAN = 10
    COMPASS_DISTURBED = 11
    MOTOR_DEAD = 12
    BATTERY_WEAK = 13
    PUSH = 14
    LINK_LOSS = 15
    LATE_TICKS = 16
    DISK_FULL = 17
    SONAR_LOSS = 18
    LASER_LOSS = 19
    CAMERA_LOSS = 20
    DEPTH_LOSS = 21
    TELEPORT = 22

    @property
    def spelling(self) -> str:
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True, slots=True)
class Report:
    in_hand: bool
    battery_connected: bool
    batch: int
    spins: tuple[float, ...]
    """Each rotor's speed in rad/s, positive clockwise from above."""

    def to_message(self, time: float) -> Message:
        values = [self.in_hand, self.battery_connected, self.batch, len(self.spins), *self.spins]
        return mav.MAVLink_debug_float_array_message(
            round(time * 1e6), _NAME.encode(), 0, values + [0] * (_VALUES - len(values))
        )

    @classmethod
    def from_message(cls, message: Message) -> "Report | None":
        if not isinstance(message, mav.MAVLink_debug_float_array_message) or message.name != _NAME:
            return None
        in_hand, connected, batch, count, *spins = (value if abs(value) < 2**24 else 0.0 for value in message.data)
        return cls(bool(in_hand), bool(connected), int(batch), tuple(spins[: max(int(count), 0)]))

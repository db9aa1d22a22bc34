"""Turns motors on the ground, unarmed, for only as long as a station keeps asking."""

import math

from gcs.clock import Clock
from gcs.errors import Refused
from gcs.kernels import Array
from gcs.mavlink.text import Severity
from gcs.onboard.battery import Battery
from gcs.onboard.commander import Commander
from gcs.onboard.hardware import Samples

ALL_MOTORS = 0

_LONGEST = 3.0  # s
_MOST_THROTTLE = 0.6
_MOST_RATE, _PLUGGING_RATE = 1.0, 3.0  # rad/s; connecting a battery jolts it
_UNPOWERED = 2.5  # V
_RANGING_CURRENT = 2.0  # A; ESCs that are learning their range do not turn
_LOCKOUT = 5.0  # s after a cut-off, so that requests still on their way restart nothing


class MotorTest:
    """Full throttle teaches ESCs their range. It is given only to ESCs that have no power yet."""

    def __init__(self, commander: Commander, battery: Battery, motors: int, wall_clock: Clock) -> None:
        self.running = False
        self.motors = motors
        self._commander, self._battery, self._wall_clock = commander, battery, wall_clock
        self._motor, self._throttle, self._now = ALL_MOTORS, 0.0, 0.0
        self._until = self._locked_until = -math.inf
        commander.safety.objectors.append(lambda: "a motor test is running" if self.running else None)

    def start(self, motor: int, throttle: float, seconds: float) -> None:
        """`motor` counts from 1. Asking again prolongs or changes the test."""
        if self._commander.armed:
            raise Refused("disarm before testing the motors")
        if throttle == 0 or seconds == 0:
            self.running = False
            return
        if not (0 <= motor <= self.motors and 0 < throttle <= 1 and seconds > 0):
            raise Refused(f"a test takes motor 1 to {self.motors}, a throttle of 0 to 100 % and a time")
        if self._wall_clock() < self._locked_until:
            raise Refused("the motor test has just been cut off")
        powered = self._battery.is_reporting(self._now) and self._battery.volts > _UNPOWERED
        if throttle > _MOST_THROTTLE and powered and not (self._is_ranging and motor == self._motor):
            raise Refused(f"disconnect the battery before a throttle above {_MOST_THROTTLE:.0%}")
        self.running, self._motor, self._throttle = True, motor, throttle
        self._until = self._wall_clock() + min(seconds, _LONGEST)

    def drive(self, samples: Samples, throttles: Array) -> None:
        """Call on every tick while disarmed, with the throttles at zero."""
        self._now = samples.time
        if not self.running:
            return
        if self._wall_clock() >= self._until:
            self.running = False
        elif self._is_ranging and self._battery.amps > _RANGING_CURRENT and self._battery.is_reporting(self._now):
            self._cut_off("the motors turn, so these ESCs do not learn a range")
        elif math.hypot(*samples.imu.gyro.tolist()) > (_PLUGGING_RATE if self._is_ranging else _MOST_RATE):
            self._cut_off("the vehicle moved")
        else:
            throttles[self._motor - 1 if self._motor else slice(None)] = self._throttle

    @property
    def _is_ranging(self) -> bool:
        return self.running and self._throttle > _MOST_THROTTLE

    def _cut_off(self, reason: str) -> None:
        self.running, self._locked_until = False, self._wall_clock() + _LOCKOUT
        self._commander.say(Severity.WARNING, f"Motor test stopped: {reason}")

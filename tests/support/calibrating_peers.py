"""Stand-ins that conduct ArduCopter's and PX4's calibration dialogues, as their sources and the recordings do."""

from typing import ClassVar

import numpy as np

from gcs.calibration.poses import Pose
from gcs.clock import Interval
from gcs.geometry.earth import GRAVITY
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_values import Encoding
from tests.support.peers import FakeCopter

BIAS = np.array((0.3, -0.2, 0.4))
IRON = (50.0, 130.0, -180.0)


def per_axis(pattern, values):
    return {pattern.format(axis): float(value) for axis, value in zip("XYZ", values, strict=True)}


class _Posed(FakeCopter):
    def __init__(self, radio, clock):
        super().__init__(radio, clock)
        self.pose, self.commands = Pose.LEVEL, []
        self._random, self._seconds = np.random.default_rng(0), Interval(1.0)

    def poll(self):
        super().poll()
        self.send_imu(round(self.clock() * 1e6), self.pose.up * GRAVITY + BIAS + self._random.normal(0, 0.02, 3))
        if self._seconds.due(self.clock()):
            self.every_second()

    def on_command_long(self, message):
        self.commands.append(message)
        self.send(mav.MAVLink_command_ack_message(message.command, self.obey(message) or mav.MAV_RESULT_ACCEPTED))

    def say(self, text, severity=mav.MAV_SEVERITY_INFO):
        self.send(mav.MAVLink_statustext_message(severity, text.encode()))

    def store(self, values):
        self.parameters |= values
        for name in values:
            self.send_parameter(name)


class CalibratingCopter(_Posed):
    """Three compasses are fitted. Only its own dialogues, or a forced save, make it count itself calibrated."""

    def __init__(self, radio, clock):
        super().__init__(radio, clock)
        self.parameters = {"AHRS_ORIENTATION": 0, "COMPASS_LEARN": 0} | per_axis("INS_ACCOFFS_{}", (0, 0, 0))
        self.parameters |= per_axis("INS_ACCSCAL_{}", (1, 1, 1)) | per_axis("COMPASS_OFS_{}", (0, 0, 0))
        self.asking, self.poses = None, []
        self.usable, self.percent, self.status, self.reports_lost = 0b111, None, None, False
        self.uncalibrated = {"Accels", "Compass"}

    def send_imu(self, time, force):
        self.send(mav.MAVLink_raw_imu_message(time, *np.rint(force / GRAVITY * 1000).astype(int), 0, 0, 0, 200, 0, 400))

    def every_second(self):
        if self.asking:
            self.send(mav.MAVLink_command_long_message(0, 0, 42429, 0, self.asking, 0, 0, 0, 0, 0, 0))
        if self.percent == 99:
            self.percent, self.status = None, mav.MAG_CAL_SUCCESS
        elif self.percent is not None:
            self.percent += 11
        for compass in (index for index in range(3) if self.usable >> index & 1):
            if self.percent is not None:
                self.send(
                    mav.MAVLink_mag_cal_progress_message(compass, self.usable, 2, 1, self.percent, [0] * 10, 0, 0, 0)
                )
            elif self.status and not self.reports_lost:
                terms = (*IRON, 1, 1, 1, 0, 0, 0)
                self.send(mav.MAVLink_mag_cal_report_message(compass, self.usable, self.status, 0, 4.0, *terms))

    def obey(self, m):
        if m.command == mav.MAV_CMD_PREFLIGHT_CALIBRATION and m.param5 == 76:
            self.uncalibrated.discard("Accels")
        elif m.command == mav.MAV_CMD_PREFLIGHT_CALIBRATION and not 0 < (self.asking or 0) <= 6:
            self.asking, self.poses = 1, []
        elif m.command == mav.MAV_CMD_ACCELCAL_VEHICLE_POS and m.param1 == self.asking:
            self._take_pose()
        elif m.command == mav.MAV_CMD_RUN_PREARM_CHECKS:
            for sensor in self.uncalibrated:
                self.say(f"PreArm: {sensor} not calibrated", mav.MAV_SEVERITY_CRITICAL)
        return self._obey_for_compass(m)

    def _take_pose(self):
        self.asking = mav.ACCELCAL_VEHICLE_POS_FAILED if self.pose in self.poses else self.asking + 1
        self.poses.append(self.pose)
        if self.asking == 7:
            self.asking = mav.ACCELCAL_VEHICLE_POS_SUCCESS
            self.store(per_axis("INS_ACCOFFS_{}", BIAS))

    def _obey_for_compass(self, m):
        if m.command == mav.MAV_CMD_DO_CANCEL_MAG_CAL:
            idle, self.percent = self.percent is None, None
            return mav.MAV_RESULT_FAILED * idle
        if m.command == mav.MAV_CMD_DO_START_MAG_CAL:
            if int(m.param1) & ~self.usable:
                return mav.MAV_RESULT_FAILED
            self.every_second()  # the last run's report is still on its way
            self.percent, self.status = 0, None
        elif m.command == mav.MAV_CMD_DO_ACCEPT_MAG_CAL and self.status == mav.MAG_CAL_SUCCESS:
            self.store(per_axis("COMPASS_OFS_{}", IRON))
            self.uncalibrated.discard("Compass")
        return None


class CalibratingPx4(_Posed):
    autopilot, encoding = mav.MAV_AUTOPILOT_PX4, Encoding.BYTEWISE
    SIDES: ClassVar = dict(zip(Pose, ("down", "left", "right", "front", "back", "up"), strict=True))

    def __init__(self, radio, clock):
        super().__init__(radio, clock)
        self.parameters = per_axis("CAL_ACC0_{}OFF", (0, 0, 0)) | per_axis("CAL_ACC0_{}SCALE", (1, 1, 1))
        self.pending, self._held_for = [], 0

    def send_imu(self, time, force):
        self.send(mav.MAVLink_highres_imu_message(time, *force, 0, 0, 0, 0.2, 0, 0.4, 950, 0, 0, 20, 0))

    def every_second(self):
        self._held_for = self._held_for + 1 if self.pose in self.pending else 0
        if self._held_for == 2:
            self.say(f"[cal] {self.SIDES[self.pose]} orientation detected")
        elif self._held_for == 5:
            self.pending.remove(self.pose)
            self._held_for = 0
            self.say(f"[cal] progress <{100 - 17 * len(self.pending)}>")
            self.say(f"[cal] {self.SIDES[self.pose]} side done, rotate to a different side")
            if self.pending:
                self.say(f"[cal] pending: {' '.join(map(self.SIDES.get, self.pending))}")
            else:
                self.store(per_axis("CAL_ACC0_{}OFF", BIAS))
                self.say("[cal] calibration done: accel")

    def obey(self, m):
        if m.command != mav.MAV_CMD_PREFLIGHT_CALIBRATION:
            return None
        if m.param5 and self.pending:
            return mav.MAV_RESULT_TEMPORARILY_REJECTED
        self.pending = list(Pose) if m.param5 else []
        self.say("[cal] calibration started: 2 accel" if m.param5 else "[cal] calibration cancelled")
        return None

"""Where MAVLink telemetry keeps the standard signals."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gcs.analysis.flight.signals import ANGLES, DEGREE, FIX_3D, NED, XYZ, Signal, Signals
from gcs.logs.tlog_tables import Tlog
from gcs.mavlink.dialect import mav

_UNKNOWN_16, _UNKNOWN_8 = 0xFFFF, 0xFF
_MILLI_G = 9.80665e-3
_REORDERING = 64  # a frame at most this far behind is late or repeated, not a wrap-around
_OUTPUTS = range(1, 17)


class TlogSignals(Signals):
    _log: Tlog

    @cached_property
    def velocity(self) -> Signal | None:
        local = self._triple("LOCAL_POSITION_NED", NED, "vx vy vz")
        return local or self._triple("GLOBAL_POSITION_INT", NED, "vx vy vz", 0.01)

    @cached_property
    def attitude(self) -> Signal | None:
        return self._triple("ATTITUDE", ANGLES, "roll pitch yaw")

    @cached_property
    def reference(self) -> Signal | None:
        """ArduPilot reports where it is bound for, which is not where it should be now."""
        found = self._take("POSITION_TARGET_LOCAL_NED", north="x", east="y", down="z", ignored="type_mask")
        if not found or self._is_ardupilot or not self._local():
            return None
        for bit, name in enumerate(NED):
            found.blank(name, found["ignored"].astype(int) >> bit & 1 == 1)
        return found.only(*NED).known()

    @cached_property
    def attitude_reference(self) -> Signal | None:
        if (target := self._angles("ATTITUDE_TARGET", "q")) or not self._is_ardupilot:
            return target
        return self._take("NAV_CONTROLLER_OUTPUT", 2, roll=("nav_roll", DEGREE), pitch=("nav_pitch", DEGREE), yaw="")

    @cached_property
    def acceleration(self) -> Signal | None:
        fields = "xacc yacc zacc"
        raw = self._triple("RAW_IMU", XYZ, fields, _MILLI_G) if self._is_ardupilot else None
        return self._triple("HIGHRES_IMU", XYZ, fields) or self._triple("SCALED_IMU", XYZ, fields, _MILLI_G) or raw

    @cached_property
    def gps(self) -> Signal | None:
        found = self._take(
            "GPS_RAW_INT", fix="fix_type", satellites="satellites_visible", hdop=("eph", 0.01), accuracy=("h_acc", 1e-3)
        )
        if found:
            found.blank("satellites", found["satellites"] == _UNKNOWN_8)
            found.blank("hdop", found["hdop"] >= (_UNKNOWN_16 - 1) * 0.01)
            found.blank("accuracy", found["accuracy"] == 0)
        return found

    @cached_property
    def link(self) -> Signal | None:
        if not self._log.vehicle:
            return None
        time, numbers = self._log.sequences(self._log.vehicle)
        if len(time) < 2:
            return None
        # The log may outlast the vehicle's last frame. A repeat of that at the end makes the silence show.
        time, numbers = np.append(time, self._log.duration), np.append(numbers, numbers[-1])
        # A late frame first counts as lost and then steps back, so that the two cancel.
        ahead = (np.diff(numbers.astype(int)) + _REORDERING) % 256 - _REORDERING
        starts = np.flatnonzero(np.diff(time[1:].astype(int), prepend=-1))
        sent, received = np.add.reduceat(ahead, starts), np.add.reduceat(ahead != 0, starts, dtype=int)
        sent = np.maximum(sent, received)
        loss = (sent - received) / sent.clip(min=1)
        values = np.column_stack((loss, np.maximum.reduceat(np.diff(time), starts), sent))
        return Signal(time[1:][starts], values, ("loss", "silence", "frames"), "the frames' sequence numbers")

    @cached_property
    def radio(self) -> Signal | None:
        """The radio speaks under a name of its own."""
        tables = (table for name in ("RADIO_STATUS", "RADIO") for table in self._log.tables if table.name == name)
        if not (table := next(tables, None)):
            return None
        values = table.numbers("rssi", "remrssi", "noise", "remnoise")
        values[values == _UNKNOWN_8] = np.nan
        return Signal(table.time, values, ("rssi", "remote_rssi", "noise", "remote_noise"), table.key).known()

    @cached_property
    def estimator(self) -> Signal | None:
        variances = "velocity_variance pos_horiz_variance pos_vert_variance compass_variance"
        ratios = "vel_ratio pos_horiz_ratio pos_vert_ratio mag_ratio"
        found = self._estimator_status("EKF_STATUS_REPORT", variances, "flags")
        return found or self._estimator_status("ESTIMATOR_STATUS", ratios, "flags")

    @cached_property
    def _is_ardupilot(self) -> bool:
        beats = self._log.first("HEARTBEAT")
        return bool(beats and beats["autopilot"][-1] == mav.MAV_AUTOPILOT_ARDUPILOTMEGA)

    def _positions(self) -> Sequence[Signal | None]:
        place = {"lat": ("lat", 1e-7), "lon": ("lon", 1e-7), "altitude": ("alt", 1e-3)}
        estimate = self._take("GLOBAL_POSITION_INT", **place, height=("relative_alt", 1e-3))
        fixes = self._take("GPS_RAW_INT", **place, fix="fix_type")
        return estimate, fixes and fixes.where(fixes["fix"] >= FIX_3D)

    def _local(self) -> Signal | None:
        return self._triple("LOCAL_POSITION_NED", NED, "x y z")

    def _batteries(self) -> Sequence[Signal | None]:
        rest = {"current": ("current_battery", 0.01), "remaining": ("battery_remaining", 0.01)}
        status = self._take("SYS_STATUS", voltage=("voltage_battery", 1e-3), **rest)
        pack = self._take("BATTERY_STATUS", voltage="voltages[0]", **rest)
        if pack and (table := self._log.first("BATTERY_STATUS")):
            cells = table.columns["voltages"]
            pack["voltage"][:] = np.where(cells == _UNKNOWN_16, 0, cells).sum(axis=1) / 1e3
        return status and status.where(status["voltage"] < (_UNKNOWN_16 - 1) / 1e3), pack

    def _logged_vibration(self) -> Signal | None:
        """PX4 puts other measures into this message."""
        found = self._take("VIBRATION", x="vibration_x", y="vibration_y", z="vibration_z", clipping="clipping_0")
        return found if self._is_ardupilot else None

    def _outputs(self) -> Signal | None:
        return self._take("SERVO_OUTPUT_RAW", **{str(n): f"servo{n}_raw" for n in _OUTPUTS})

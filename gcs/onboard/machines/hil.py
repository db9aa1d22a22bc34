"""Hardware in the loop: an outside simulator sends HIL_SENSOR and HIL_GPS, and gets HIL_ACTUATOR_CONTROLS for each."""

import math
import time

from gcs.clock import Clock, Interval
from gcs.geometry.geodesy import GeoPoint
from gcs.geometry.vector import Vec3
from gcs.kernels import Array
from gcs.mavlink.dialect import Message, Node, mav
from gcs.mavlink.link import Link
from gcs.mavlink.transports.base import Endpoint
from gcs.onboard.hardware import BatteryReading, GpsFix, MagneticField, Pressure, Samples
from gcs.onboard.link.outside import measurement_in
from gcs.onboard.machines.machine import Machine, Resampler

_INERTIAL, _MAGNETIC, _PRESSURE = 0b111111, 0b111 << 6, 1 << 9  # of `fields_updated`
_LOCKSTEP = 1
_OUTPUTS = 16
_SILENCE = 2.0  # s
_UNKNOWN = 65535


class HardwareInTheLoop(Machine):
    def __init__(self, endpoint: Endpoint, system_id: int, volts: float | None, clock: Clock = time.monotonic) -> None:
        super().__init__()
        self._link, self._clock, self._volts = Link(endpoint, Node(system_id, 1), clock), clock, volts
        self._imu, self._beats, self._metering = Resampler(), Interval(1.0), Interval(0.1)
        self._controls, self._unanswered, self._heard_at = [0.0] * _OUTPUTS, list[int](), -math.inf

    def trouble(self) -> str | None:
        return "the simulator is silent" if self._clock() - self._heard_at > _SILENCE else None

    def wait(self) -> bool:
        if self._imu.ticks:
            return True
        self._answer()
        if self._beats.due(self._clock()):
            self._link.send(
                mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GENERIC, 0, mav.MAV_MODE_FLAG_HIL_ENABLED, 0, 3, 3)
            )
        frames = self._link.poll()
        for frame in frames:
            if frame.message:
                self._receive(frame.message)
        if not frames:
            time.sleep(0.01 if self.trouble() else 0.0002)
        return bool(self._imu.ticks)

    def read(self) -> Samples:
        self._samples.imu.gyro[:], self._samples.imu.accel[:] = self._imu.ticks.popleft()
        if self._volts and self._metering.due(self._samples.time):
            self._arrivals.append(BatteryReading(self._volts, 0.0))
        return self._tick()

    def write(self, throttles: Array) -> None:
        self._controls = throttles.tolist() + [0.0] * (_OUTPUTS - len(throttles))
        if not self._imu.ticks:
            self._answer()

    def close(self) -> None:
        self._controls, self._unanswered = [0.0] * _OUTPUTS, [0]
        self._answer()
        self._link.close()

    def _answer(self) -> None:
        mode = mav.MAV_MODE_FLAG_HIL_ENABLED | mav.MAV_MODE_FLAG_SAFETY_ARMED * any(self._controls)
        for stamp in self._unanswered:
            self._link.send(mav.MAVLink_hil_actuator_controls_message(stamp, self._controls, mode, _LOCKSTEP))
        self._unanswered = []

    def _receive(self, m: Message) -> None:
        if isinstance(m, mav.MAVLink_hil_sensor_message) and m.id == 0:
            self._heard_at = self._clock()
            self._unanswered.append(m.time_usec)
            if m.fields_updated & _INERTIAL:
                self._imu.add(m.time_usec / 1e6, Vec3(m.xgyro, m.ygyro, m.zgyro), Vec3(m.xacc, m.yacc, m.zacc))
            if m.fields_updated & _MAGNETIC:
                self._arrivals.append(MagneticField((m.xmag * 1e-4, m.ymag * 1e-4, m.zmag * 1e-4)))
            if m.fields_updated & _PRESSURE:
                self._arrivals.append(Pressure(m.abs_pressure * 100))
        elif isinstance(m, mav.MAVLink_hil_gps_message):
            satellites, velocity = m.satellites_visible * (m.fix_type >= 3), (m.vn / 100, m.ve / 100, m.vd / 100)
            accuracy = 1.0 if m.eph == _UNKNOWN else m.eph / 100
            date = m.time_usec / 1e6 if m.time_usec > 1e15 else time.time()  # most count from their start
            self._arrivals.append(GpsFix(GeoPoint.from_wire(m.lat, m.lon, m.alt), velocity, satellites, accuracy, date))
        elif isinstance(m, mav.MAVLink_battery_status_message):
            volts = sum(cell for cell in m.voltages if cell != _UNKNOWN) / 1e3
            self._arrivals.append(BatteryReading(volts, max(m.current_battery, 0) / 100))
        elif measurement := measurement_in(m):
            self._arrivals.append(measurement)

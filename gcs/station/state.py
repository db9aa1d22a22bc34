"""What is known of a vehicle. Each part is replaced whole, so any thread may read it without a lock."""

import math
from dataclasses import dataclass
from typing import Any, TypeVar

from gcs.geometry.angles import euler_angles
from gcs.geometry.geodesy import GeoPoint, Triple
from gcs.mavlink.dialect import Message, mav
from gcs.mission.model import Frame, plain_frame
from gcs.station.firmware import Firmware

STALE_AFTER = 3.0  # s

_UNKNOWN = 65535
_STORM = 200.0  # m/s
_POSITION_IGNORED = 0b111


@dataclass(frozen=True, slots=True)
class Reading:
    time: float
    """When it arrived, on the station's clock."""

    def is_stale(self, now: float) -> bool:
        return now - self.time > STALE_AFTER


_Reading = TypeVar("_Reading", bound=Reading)


def fresh(reading: _Reading | None, now: float) -> _Reading | None:
    return reading if reading and not reading.is_stale(now) else None


@dataclass(frozen=True, slots=True)
class Status(Reading):
    armed: bool
    mode: str
    system_state: int
    """A MAV_STATE."""
    airframe: int
    """A MAV_TYPE."""

    @property
    def in_failsafe(self) -> bool:
        return self.system_state in (mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY)


@dataclass(frozen=True, slots=True)
class Attitude(Reading):
    roll: float
    pitch: float
    yaw: float


@dataclass(frozen=True, slots=True)
class Position(Reading):
    point: GeoPoint
    height: float
    """Above home."""
    velocity: Triple

    @property
    def ground_speed(self) -> float:
        return math.hypot(self.velocity[0], self.velocity[1])


@dataclass(frozen=True, slots=True)
class Battery(Reading):
    volts: float | None
    amps: float | None
    remaining: float | None
    """From 0 to 1."""


@dataclass(frozen=True, slots=True)
class Gps(Reading):
    fix: int
    """A GPS_FIX_TYPE."""
    satellites: int | None


@dataclass(frozen=True, slots=True)
class Wind(Reading):
    """The air's velocity, as the vehicle estimates it."""

    north: float
    east: float

    @property
    def speed(self) -> float:
        return math.hypot(self.north, self.east)

    @property
    def source(self) -> float:
        """The bearing that it comes from."""
        return math.atan2(-self.east, -self.north) % math.tau


class VehicleState:
    """A part is None until the vehicle has reported it."""

    def __init__(self, firmware: Firmware, heartbeat: mav.MAVLink_heartbeat_message, now: float) -> None:
        self._firmware = firmware
        self.status = self._status_from(heartbeat, now)
        self.attitude: Attitude | None = None
        self.position: Position | None = None
        self.battery: Battery | None = None
        self.gps: Gps | None = None
        self.wind: Wind | None = None
        self.home: GeoPoint | None = None
        self.origin: GeoPoint | None = None
        """Of the vehicle's local frame; indoors, the room's."""
        self.reference: Position | None = None
        """Where the controller wants the vehicle to be."""
        self.true_position: Position | None = None
        self.true_attitude: Attitude | None = None
        """The truth comes only from simulators."""
        self.ready: bool | None = None
        """Whether the pre-arm checks pass, where the firmware says."""
        self.calibrating = False
        self.operator_acted_at = -math.inf
        """When a flight order was last given at this station, other than by a remote command."""
        self.capabilities = 0
        self.serial_number = ""
        self.failsafe_at = -math.inf
        """When the vehicle last went into a failsafe."""
        self._landed_state = mav.MAV_LANDED_STATE_UNDEFINED
        self._true_ground: float | None = None

    @property
    def airborne(self) -> bool:
        if not self.status.armed:
            return False
        if self._landed_state == mav.MAV_LANDED_STATE_UNDEFINED:  # older firmware
            return self.status.system_state != mav.MAV_STATE_STANDBY
        return self._landed_state != mav.MAV_LANDED_STATE_ON_GROUND

    def update(self, message: Message, now: float) -> None:
        handler: Any = getattr(self, f"_on_{message.msgname.lower()}", None)
        if handler:
            handler(message, now)

    def _status_from(self, m: mav.MAVLink_heartbeat_message, now: float) -> Status:
        armed = bool(m.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        return Status(now, armed, self._firmware.mode_name(m.custom_mode), m.system_status, m.type)

    def _on_heartbeat(self, m: mav.MAVLink_heartbeat_message, now: float) -> None:
        was_in_failsafe, self.status = self.status.in_failsafe, self._status_from(m, now)
        if self.status.in_failsafe and not was_in_failsafe:
            self.failsafe_at = now

    def _on_extended_sys_state(self, m: mav.MAVLink_extended_sys_state_message, now: float) -> None:
        self._landed_state = m.landed_state

    def _on_autopilot_version(self, m: mav.MAVLink_autopilot_version_message, now: float) -> None:
        self.serial_number = bytes(m.uid2).strip(b"\0").hex() or (f"{m.uid:x}" if m.uid else "")
        self.capabilities = m.capabilities

    def _on_attitude(self, m: mav.MAVLink_attitude_message, now: float) -> None:
        if math.isfinite(m.roll + m.pitch + m.yaw):
            self.attitude = Attitude(now, m.roll, m.pitch, m.yaw)

    def _on_global_position_int(self, m: mav.MAVLink_global_position_int_message, now: float) -> None:
        if point := _point(m.lat, m.lon, m.alt / 1e3):
            self.position = Position(now, point, m.relative_alt / 1e3, (m.vx / 100, m.vy / 100, m.vz / 100))

    def _on_home_position(self, m: mav.MAVLink_home_position_message, now: float) -> None:
        self.home = _point(m.latitude, m.longitude, m.altitude / 1e3) or self.home

    def _on_gps_global_origin(self, m: mav.MAVLink_gps_global_origin_message, now: float) -> None:
        self.origin = _point(m.latitude, m.longitude, m.altitude / 1e3) or self.origin

    def _on_gps_raw_int(self, m: mav.MAVLink_gps_raw_int_message, now: float) -> None:
        self.gps = Gps(now, m.fix_type, None if m.satellites_visible == 255 else m.satellites_visible)

    def _on_wind_cov(self, m: mav.MAVLink_wind_cov_message, now: float) -> None:
        if math.hypot(m.wind_x, m.wind_y) < _STORM:
            self.wind = Wind(now, m.wind_x, m.wind_y)

    def _on_wind(self, m: mav.MAVLink_wind_message, now: float) -> None:
        if abs(m.speed) < _STORM and math.isfinite(source := math.radians(m.direction)):
            self.wind = Wind(now, -m.speed * math.cos(source), -m.speed * math.sin(source))

    def _on_sys_status(self, m: mav.MAVLink_sys_status_message, now: float) -> None:
        measured = m.voltage_battery not in (0, _UNKNOWN)
        self.battery = Battery(
            now,
            m.voltage_battery / 1e3 if measured else None,
            m.current_battery / 100 if measured and m.current_battery != -1 else None,
            m.battery_remaining / 100 if measured and 0 <= m.battery_remaining <= 100 else None,
        )
        check = mav.MAV_SYS_STATUS_PREARM_CHECK
        passes = bool(m.onboard_control_sensors_health & check)
        self.ready = passes if passes or m.onboard_control_sensors_enabled & check else None

    def _on_position_target_global_int(self, m: mav.MAVLink_position_target_global_int_message, now: float) -> None:
        point = _point(m.lat_int, m.lon_int, m.alt)
        if point and self.home and not m.type_mask & _POSITION_IGNORED:
            height = m.alt - self.home.alt if plain_frame(m.coordinate_frame) == Frame.SEA_LEVEL else m.alt
            self.reference = Position(now, point, height, (m.vx, m.vy, m.vz))

    def _on_sim_state(self, m: mav.MAVLink_sim_state_message, now: float) -> None:
        self._take_truth(_point(m.lat_int, m.lon_int, m.alt), (m.vn, m.ve, m.vd), (m.roll, m.pitch, m.yaw), now)

    def _on_hil_state_quaternion(self, m: mav.MAVLink_hil_state_quaternion_message, now: float) -> None:
        velocity = (m.vx / 100, m.vy / 100, m.vz / 100)
        self._take_truth(_point(m.lat, m.lon, m.alt / 1e3), velocity, euler_angles(*m.attitude_quaternion), now)

    def _take_truth(self, point: GeoPoint | None, velocity: Triple, angles: Triple, now: float) -> None:
        if point is None or not math.isfinite(sum(angles)):
            return
        # Home's altitude carries the GPS's error, so the true ground is taken while standing on it.
        if not self.status.armed:
            self._true_ground = point.alt
        elif self._true_ground is None:
            self._true_ground = self.home.alt if self.home else None
        if self._true_ground is not None:
            self.true_position = Position(now, point, point.alt - self._true_ground, velocity)
            self.true_attitude = Attitude(now, *angles)


def _point(lat_e7: int, lon_e7: int, alt: float) -> GeoPoint | None:
    """Firmware sends 0, 0 until it has a position."""
    point = GeoPoint(lat_e7 / 1e7, lon_e7 / 1e7, alt)
    return point if point.valid and (lat_e7 or lon_e7) else None

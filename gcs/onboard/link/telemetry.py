"""The agent's state, as standard MAVLink messages."""

import math
from typing import TypeVar, cast

from gcs import __version__
from gcs.geometry.angles import wrap
from gcs.geometry.earth import GRAVITY
from gcs.geometry.geodesy import GeoPoint
from gcs.geometry.rotation import euler
from gcs.geometry.rotors import Layout
from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.perch import Mode
from gcs.onboard.agent import Agent
from gcs.onboard.guidance.shutter import Photo
from gcs.onboard.guidance.sticks import MODES as STICK_MODES
from gcs.onboard.hardware import GpsFix, MagneticField, Pose, Pressure, Range
from gcs.onboard.link.streams import Streams

_UNKNOWN = 65535
_SENSOR_SILENCE = 1.5  # s
_CAPABILITIES = (
    mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2
    | mav.MAV_PROTOCOL_CAPABILITY_MISSION_INT
    | mav.MAV_PROTOCOL_CAPABILITY_MISSION_FLOAT
    | mav.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE
    | mav.MAV_PROTOCOL_CAPABILITY_MISSION_RALLY
    | mav.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
    | mav.MAV_PROTOCOL_CAPABILITY_FTP
    | mav.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_BYTEWISE
)

# The autopilot's telemetry shares the link.
_COMPANIONS_SHARE = {
    mav.MAVLINK_MSG_ID_HEARTBEAT: 1, mav.MAVLINK_MSG_ID_SYS_STATUS: 0.5, mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 0.5,
    mav.MAVLINK_MSG_ID_ATTITUDE: 0.25, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 0.5, mav.MAVLINK_MSG_ID_HOME_POSITION: 1,
    mav.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT: 0.4, mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: 1,
    mav.MAVLINK_MSG_ID_MISSION_CURRENT: 0.5,
}  # fmt: skip

_Sample = TypeVar("_Sample", GpsFix, MagneticField, Pose, Pressure, Range)


def _int16(value: float) -> int:
    return round(min(max(value, -32767), 32767))


class Telemetry:
    def __init__(self, agent: Agent, streams: Streams, is_companion: bool = False) -> None:
        self._is_companion = is_companion
        self._agent, self._state, self._commander = agent, agent.state, agent.commander
        # Together about 3.3 kB/s, which a 57,600 baud radio can carry.
        for message_id, produce, rate in (
            (mav.MAVLINK_MSG_ID_HEARTBEAT, self._heartbeat, 1),
            (mav.MAVLINK_MSG_ID_SYS_STATUS, self._system_status, 2),
            (mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, self._landed_state, 2),
            (mav.MAVLINK_MSG_ID_ATTITUDE, self._attitude, 20),
            (mav.MAVLINK_MSG_ID_ATTITUDE_QUATERNION, self._attitude_quaternion, 2),
            (mav.MAVLINK_MSG_ID_ATTITUDE_TARGET, self._attitude_target, 5),
            (mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, self._global_position, 10),
            (mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED, self._local_position, 5),
            (mav.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT, self._global_target, 5),
            (mav.MAVLINK_MSG_ID_POSITION_TARGET_LOCAL_NED, self._local_target, 5),
            (mav.MAVLINK_MSG_ID_VFR_HUD, self._head_up_display, 2),
            (mav.MAVLINK_MSG_ID_GPS_RAW_INT, self._gps, 2),
            (mav.MAVLINK_MSG_ID_HIGHRES_IMU, self._imu, 5),
            (mav.MAVLINK_MSG_ID_RAW_IMU, self._raw_imu, 0),
            (mav.MAVLINK_MSG_ID_DISTANCE_SENSOR, self._range, 5),
            (mav.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW, self._outputs, 5),
            (mav.MAVLINK_MSG_ID_BATTERY_STATUS, self._battery, 1),
            (mav.MAVLINK_MSG_ID_HOME_POSITION, self._home, 1),
            (mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN, self._origin, 0.5),
            (mav.MAVLINK_MSG_ID_MISSION_CURRENT, self._mission_progress, 2),
            (mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION, self._version, 0),
        ):
            streams.add(message_id, produce, rate * (_COMPANIONS_SHARE.get(message_id, 0) if is_companion else 1))

    def photo_reports(self, photo: Photo) -> list[Message]:
        reports: list[Message] = [mav.MAVLink_camera_trigger_message(round(photo.time * 1e6), photo.number)]
        if site := self._commander.site:
            place, height = site.frame.to_geo(*photo.position), round((site.home.z - photo.position[2]) * 1e3)
            reports.append(
                mav.MAVLink_camera_image_captured_message(
                    self._boot_ms, 0, 0, *place.to_wire(), height, photo.attitude, photo.number, 1, b""
                )
            )
        return reports

    @property
    def _boot_ms(self) -> int:
        return round(self._agent.samples.time * 1e3) % 2**32

    @property
    def _boot_us(self) -> int:
        return round(self._agent.samples.time * 1e6)

    def _latest(self, kind: type[_Sample]) -> _Sample | None:
        time, sample = self._agent.latest.get(kind, (-math.inf, None))
        return cast(_Sample, sample) if self._agent.samples.time - time < _SENSOR_SILENCE else None

    def _heartbeat(self) -> Message:
        commander = self._commander
        flags = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mav.MAV_MODE_FLAG_STABILIZE_ENABLED
        by_hand = commander.mode in STICK_MODES
        flags |= mav.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED if by_hand else mav.MAV_MODE_FLAG_GUIDED_ENABLED
        flags |= mav.MAV_MODE_FLAG_AUTO_ENABLED if commander.mode is Mode.MISSION else 0
        flags |= mav.MAV_MODE_FLAG_SAFETY_ARMED if commander.armed else 0
        if commander.safety.hazards:
            status = mav.MAV_STATE_CRITICAL
        elif commander.armed:
            status = mav.MAV_STATE_ACTIVE
        else:
            status = mav.MAV_STATE_STANDBY if self._state.attitude_valid else mav.MAV_STATE_CALIBRATING
        if self._is_companion:
            role = (mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID)
            return mav.MAVLink_heartbeat_message(*role, flags, commander.mode, status, 3)
        kind = mav.MAV_TYPE_HEXAROTOR if self._agent.model.layout_number == Layout.HEXA else mav.MAV_TYPE_QUADROTOR
        return mav.MAVLink_heartbeat_message(kind, mav.MAV_AUTOPILOT_GENERIC, flags, commander.mode, status, 3)

    def _system_status(self) -> Message:
        agent, state, battery = self._agent, self._state, self._agent.battery
        health = {
            mav.MAV_SYS_STATUS_SENSOR_3D_GYRO | mav.MAV_SYS_STATUS_SENSOR_3D_ACCEL: state.attitude_valid,
            mav.MAV_SYS_STATUS_SENSOR_XY_POSITION_CONTROL: state.position_valid,
            mav.MAV_SYS_STATUS_SENSOR_BATTERY: battery.is_reporting(agent.samples.time),
            mav.MAV_SYS_STATUS_PREARM_CHECK: agent.commander.armed or not agent.commander.safety.arming_objections(),
        }
        for kind, bit, working in (
            (MagneticField, mav.MAV_SYS_STATUS_SENSOR_3D_MAG, self._latest(MagneticField)),
            (Pressure, mav.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE, self._latest(Pressure)),
            (GpsFix, mav.MAV_SYS_STATUS_SENSOR_GPS, self._latest(GpsFix) and state.position_valid),
            (Pose, mav.MAV_SYS_STATUS_SENSOR_EXTERNAL_GROUND_TRUTH, self._latest(Pose)),
        ):
            if kind in agent.latest:
                health[bit] = bool(working)
        present, healthy = sum(health), sum(bit for bit, good in health.items() if good)
        power = (_UNKNOWN, -1, -1)
        if battery.is_reporting(agent.samples.time):
            power = (
                min(round(battery.volts * 1e3), 65534),
                _int16(battery.amps * 100),
                round(battery.remaining * 100),
            )
        return mav.MAVLink_sys_status_message(present, present, healthy, 0, *power, 0, 0, 0, 0, 0, 0)

    def _battery(self) -> Message | None:
        battery = self._agent.battery
        if not battery.is_reporting(self._agent.samples.time):
            return None
        volts = [min(round(battery.volts * 1e3), 65534)] + [_UNKNOWN] * 9
        return mav.MAVLink_battery_status_message(
            0, mav.MAV_BATTERY_FUNCTION_ALL, mav.MAV_BATTERY_TYPE_LIPO, 32767, volts,
            _int16(battery.amps * 100), -1, -1, round(battery.remaining * 100),
        )  # fmt: skip

    def _landed_state(self) -> Message:
        commander = self._commander
        if not commander.flying:
            landed = mav.MAV_LANDED_STATE_ON_GROUND
        elif commander.pilot.descending_to_land:
            landed = mav.MAV_LANDED_STATE_LANDING
        elif commander.mode is Mode.TAKEOFF or not commander.pilot.airborne:
            landed = mav.MAV_LANDED_STATE_TAKEOFF
        else:
            landed = mav.MAV_LANDED_STATE_IN_AIR
        return mav.MAVLink_extended_sys_state_message(mav.MAV_VTOL_STATE_UNDEFINED, landed)

    def _attitude(self) -> Message | None:
        if not self._state.attitude_valid:
            return None
        return mav.MAVLink_attitude_message(self._boot_ms, *euler(self._state.attitude), *self._state.rate.tolist())

    def _attitude_quaternion(self) -> Message | None:
        if not self._state.attitude_valid:
            return None
        return mav.MAVLink_attitude_quaternion_message(
            self._boot_ms, *self._state.attitude.tolist(), *self._state.rate.tolist()
        )

    def _attitude_target(self) -> Message:
        wrench, throttle = self._agent.wrench, float(self._agent.allocator.throttles.mean())
        roll, pitch, yaw = wrench.rate.tolist()
        return mav.MAVLink_attitude_target_message(
            self._boot_ms, 0, wrench.attitude.tolist(), roll, pitch, yaw, throttle
        )

    def _place(self) -> tuple[GeoPoint, float] | None:
        """With the height above home."""
        site = self._commander.site
        if site is None or not self._state.position_valid:
            return None
        north, east, down = self._state.position.tolist()
        return site.frame.to_geo(north, east, down), site.home.z - down

    def _heading_degrees(self) -> float:
        return math.degrees(euler(self._state.attitude)[2])

    def _global_position(self) -> Message | None:
        if (found := self._place()) is None:
            return None
        place, height = found
        vn, ve, vd = (_int16(speed * 100) for speed in self._state.velocity.tolist())
        heading = round(self._heading_degrees() * 100) % 36000
        return mav.MAVLink_global_position_int_message(
            self._boot_ms, *place.to_wire(), round(height * 1e3), vn, ve, vd, heading
        )

    def _local_position(self) -> Message | None:
        if not self._state.position_valid:
            return None
        return mav.MAVLink_local_position_ned_message(
            self._boot_ms, *self._state.position.tolist(), *self._state.velocity.tolist()
        )

    def _reference_motion(self) -> list[float]:
        reference = self._agent.reference
        return [
            *reference.velocity.tolist(),
            *reference.acceleration.tolist(),
            wrap(reference.yaw),
            reference.yaw_rate,
        ]

    def _global_target(self) -> Message | None:
        site = self._commander.site
        if site is None or not self._commander.flying:
            return None
        place = site.frame.to_geo(*self._agent.reference.position.tolist())
        lat, lon, _ = place.to_wire()
        return mav.MAVLink_position_target_global_int_message(
            self._boot_ms, mav.MAV_FRAME_GLOBAL_INT, 0, lat, lon, place.alt, *self._reference_motion()
        )

    def _local_target(self) -> Message | None:
        if not self._commander.flying:
            return None
        values = self._agent.reference.position.tolist() + self._reference_motion()
        return mav.MAVLink_position_target_local_ned_message(self._boot_ms, mav.MAV_FRAME_LOCAL_NED, 0, *values)

    def _head_up_display(self) -> Message | None:
        if (found := self._place()) is None:
            return None
        vn, ve, vd = self._state.velocity.tolist()
        heading, throttle = (
            round(self._heading_degrees()) % 360,
            round(self._agent.allocator.throttles.mean() * 100),
        )
        return mav.MAVLink_vfr_hud_message(math.nan, math.hypot(vn, ve), heading, throttle, found[0].alt, -vd)

    def _gps(self) -> Message:
        fix = self._latest(GpsFix)
        if fix is None or not fix.satellites or not (fix.position.valid and math.isfinite(sum(fix.velocity[:2]))):
            kind = mav.GPS_FIX_TYPE_NO_FIX if GpsFix in self._agent.latest else mav.GPS_FIX_TYPE_NO_GPS
            return mav.MAVLink_gps_raw_int_message(self._boot_us, kind, 0, 0, 0, *(_UNKNOWN,) * 4, 0)
        vn, ve, _ = fix.velocity
        course = round(math.degrees(math.atan2(ve, vn)) * 100) % 36000
        return mav.MAVLink_gps_raw_int_message(
            self._boot_us, mav.GPS_FIX_TYPE_3D_FIX, *fix.position.to_wire(), _UNKNOWN, _UNKNOWN,
            _int16(math.hypot(vn, ve) * 100), course, fix.satellites, h_acc=round(min(1e6, fix.accuracy) * 1e3),
        )  # fmt: skip

    def _imu(self) -> Message:
        imu, field, pressure = self._agent.samples.imu, self._latest(MagneticField), self._latest(Pressure)
        gauss = [tesla * 1e4 for tesla in field.tesla] if field else [math.nan] * 3
        hectopascals = pressure.pascals / 100 if pressure else math.nan
        values = imu.accel.tolist() + imu.gyro.tolist() + gauss + [hectopascals, math.nan, math.nan, math.nan]
        fields = sum(1 << index for index, value in enumerate(values) if not math.isnan(value))
        return mav.MAVLink_highres_imu_message(self._boot_us, *values, fields)  # type: ignore[call-arg]

    def _raw_imu(self) -> Message:
        """Uncalibrated, in ArduPilot's units: thousandths of gravity, of a radian a second, and of a gauss."""
        calibration = self._agent.calibration
        imu, field = calibration.raw.imu, calibration.raw_field if self._latest(MagneticField) else None
        gauss = [tesla * 1e4 for tesla in field.tesla] if field else [0.0] * 3
        values = (imu.accel / GRAVITY).tolist() + imu.gyro.tolist() + gauss
        return mav.MAVLink_raw_imu_message(self._boot_us, *(_int16(1e3 * v) if math.isfinite(v) else 0 for v in values))

    def _range(self) -> Message | None:
        if (reading := self._latest(Range)) is None:
            return None
        limits = (self._agent.parameters.get("SONAR_MIN", 0), self._agent.parameters.get("SONAR_MAX", 600))
        least, most, now = (round(100 * min(limits[1], max(0.0, each))) for each in (*limits, reading.metres))
        kind, down = mav.MAV_DISTANCE_SENSOR_ULTRASOUND, mav.MAV_SENSOR_ROTATION_PITCH_270
        return mav.MAVLink_distance_sensor_message(self._boot_ms, least, most, now, kind, 0, down, 255)

    def _outputs(self) -> Message:
        pulses = [round(1000 + 1000 * throttle) for throttle in self._agent.allocator.throttles.tolist()]
        return mav.MAVLink_servo_output_raw_message(self._boot_us % 2**32, 0, *pulses, *[0] * (8 - len(pulses)))

    def _home(self) -> Message | None:
        if (site := self._commander.site) is None:
            return None
        return mav.MAVLink_home_position_message(
            *site.home_point.to_wire(), *site.home, [math.nan] * 4, 0, 0, 0, self._boot_us
        )

    def _origin(self) -> Message | None:
        frame = self._agent.estimator.frame
        return mav.MAVLink_gps_global_origin_message(*frame.origin.to_wire(), self._boot_us) if frame else None

    def _mission_progress(self) -> Message:
        mission, flying_it = self._commander.mission, self._commander.mode is Mode.MISSION
        if not mission.items:
            state = mav.MISSION_STATE_NO_MISSION
        elif mission.complete:
            state = mav.MISSION_STATE_COMPLETE
        elif flying_it:
            state = mav.MISSION_STATE_ACTIVE
        else:
            state = mav.MISSION_STATE_PAUSED if mission.started else mav.MISSION_STATE_NOT_STARTED
        return mav.MAVLink_mission_current_message(
            mission.index, len(mission.items) or _UNKNOWN, state, 1 if flying_it else 2
        )

    def _version(self) -> Message:
        major, minor, patch = (int(part) for part in __version__.split(".")[:3])
        version, blank = major << 24 | minor << 16 | patch << 8, [0] * 8
        return mav.MAVLink_autopilot_version_message(
            _CAPABILITIES, version, 0, 0, 0, list(b"perch\0\0\0"), blank, blank, 0, 0, self._agent.serial_number
        )

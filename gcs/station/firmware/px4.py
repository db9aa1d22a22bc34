"""PX4."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_values import Encoding
from gcs.mavlink.perch import packed_mode
from gcs.mission.abilities import Abilities
from gcs.mission.fence import Fence
from gcs.mission.model import Command, Frame, MissionItem
from gcs.station.firmware.base import CHANGE_MODE, NAN, Firmware, StickMode
from gcs.station.tuning import loops
from gcs.station.tuning.loops import Loop

_PLACED = {Command.WAYPOINT, Command.LOITER_UNLIMITED, Command.LOITER_TIME, Command.LAND, Command.TAKEOFF}

# What version 1.14 accepts in a mission.
_COMMANDS = {
    16, 17, 19, 20, 21, 22, 31, 80, 84, 85, 93, 112, 114, 177, 178, 187, 189, 195, 196, 197, 200, 201, 203, 204,
    205, 206, 211, 214, 260, 530, 1000, 1001, 2000, 2001, 2003, 2500, 2501, 3000, 4501, 42600,
}  # fmt: skip
_HOLD_AT_FENCE = 2

_IMU = mav.MAVLINK_MSG_ID_HIGHRES_IMU
_PRESSURE = mav.MAVLINK_MSG_ID_SCALED_PRESSURE  # in HIGHRES_IMU, version 1.14 sends pascals for hectopascals
_LOOPS = (
    Loop("Rate", [f"MC_{turn}RATE_{term}" for turn in ("ROLL", "PITCH", "YAW") for term in "KPID"], loops.RATES),
    Loop("Attitude", ("MC_ROLL_P", "MC_PITCH_P", "MC_YAW_P", "MC_YAW_WEIGHT"), loops.ANGLES),
    Loop("Horizontal position", ("MPC_XY_P", *(f"MPC_XY_VEL_{term}_ACC" for term in "PID")), loops.ACROSS),
    Loop("Vertical position", ("MPC_Z_P", *(f"MPC_Z_VEL_{term}_ACC" for term in "PID")), loops.UPRIGHT),
    *loops.filters(
        _IMU,
        1.0,
        loops.source(_PRESSURE, "press_abs", 100),
        gyro="IMU_GYRO_CUTOFF IMU_DGYRO_CUTOFF",
        attitude="EKF2_GYR_NOISE EKF2_ACC_NOISE EKF2_GYR_B_NOISE EKF2_MAG_NOISE",
        position="EKF2_GPS_P_NOISE EKF2_GPS_V_NOISE",
        height="EKF2_BARO_NOISE EKF2_ACC_B_NOISE",
    ),
)


class Px4(Firmware):
    name = "PX4"
    can_be_flown = True
    encoding = Encoding.BYTEWISE
    modes: ClassVar[Mapping[str, int]] = {
        "Manual": packed_mode(1),
        "Altitude": packed_mode(2),
        "Position": packed_mode(3),
        "Orbit": packed_mode(3, 1),
        "Ready": packed_mode(4, 1),
        "Take-off": packed_mode(4, 2),
        "Hold": packed_mode(4, 3),
        "Mission": packed_mode(4, 4),
        "Return": packed_mode(4, 5),
        "Land": packed_mode(4, 6),
        "Follow": packed_mode(4, 8),
        "Precision land": packed_mode(4, 9),
        "Acro": packed_mode(5),
        "Offboard": packed_mode(6),
        "Stabilized": packed_mode(7),
    }
    offered_modes = ("Hold", "Mission", "Return", "Land")
    stick_modes: ClassVar[Mapping[StickMode, str]] = {**Firmware.stick_modes, StickMode.ATTITUDE: "Stabilized"}
    direct_throttle_modes = ("Manual", "Stabilized", "Acro")
    # Armed in Mission or Take-off, PX4 would leave the ground at once.
    arming_mode = "Hold"
    streams: ClassVar[Mapping[int, float]] = {
        mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
        mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: 0.5,
        mav.MAVLINK_MSG_ID_HIL_STATE_QUATERNION: 8,
    }
    abilities = Abilities(name, _COMMANDS, {Frame.SEA_LEVEL, Frame.ABOVE_HOME})
    volatile_parameters = ("LND_FLIGHT_T_", "COM_FLIGHT_UUID", "EKF2_MAG_DECL")
    loops = _LOOPS
    calibration_module, imu_message, pressure_message = "px4", _IMU, _PRESSURE
    ceiling_parameter = "GF_MAX_VER_DIST"
    fence_parameters = (ceiling_parameter, "GF_ACTION")
    prearm_prefix = "Preflight Fail: "
    refusal_prefixes = ("Arming denied: ",)

    def take_off(self, height: float, home: GeoPoint) -> VehicleCommand:
        return VehicleCommand(mav.MAV_CMD_NAV_TAKEOFF, p4=NAN, p5=NAN, p6=NAN, p7=home.alt + height)

    def go_to(self, lat: float, lon: float, height: float, home: GeoPoint) -> VehicleCommand:
        place = GeoPoint(lat, lon, home.alt + height)  # read as above sea level, whatever the frame says
        return VehicleCommand.to_place(mav.MAV_CMD_DO_REPOSITION, place, Frame.SEA_LEVEL, -1, CHANGE_MODE, 0, NAN)

    def fence_settings(self, fence: Fence, present: Mapping[str, float]) -> dict[str, float]:
        toothless = fence and not self.enforces_zones(present)
        return super().fence_settings(fence, present) | ({"GF_ACTION": _HOLD_AT_FENCE} if toothless else {})

    def enforces_zones(self, present: Mapping[str, float]) -> bool:
        return present["GF_ACTION"] >= _HOLD_AT_FENCE  # below that it does nothing, or only warns

    def needs_home_for(self, items: Sequence[MissionItem]) -> bool:
        first = next((item for item in items if item.command in _PLACED), None)
        return first is not None and first.place is None

    def to_wire(self, items: Sequence[MissionItem], home: GeoPoint | None) -> list[MissionItem]:
        """PX4 takes 0, 0 and a height of 0 literally, and wants no frame on an item that has no place."""
        wire, last = [], MissionItem(Command.WAYPOINT, lat=home.lat, lon=home.lon) if home else None
        for item in super().to_wire(items, home):
            if item.command in _PLACED:
                item = last = _filled_in(item, last)
            elif item.command == mav.MAV_CMD_DO_LAND_START:  # a bare marker, to PX4
                item = replace(item, frame=Frame.NONE, lat=0.0, lon=0.0, alt=0.0)
            elif not item.is_geographic:
                item = replace(item, frame=Frame.NONE)
            wire.append(item)
        return wire


def _filled_in(item: MissionItem, last: MissionItem | None) -> MissionItem:
    if last is None or not item.is_geographic:
        return item
    if item.place is None:
        item = replace(item, lat=last.lat, lon=last.lon)
    return replace(item, frame=last.frame, alt=last.alt) if item.keeps_height and item.command != Command.LAND else item

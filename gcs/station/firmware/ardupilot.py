"""ArduCopter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.sticks import Deflection
from gcs.mission.abilities import Abilities
from gcs.mission.fence import Fence
from gcs.mission.model import GLOBAL_FRAMES, Command, Frame, MissionItem
from gcs.station.firmware import rc_override
from gcs.station.firmware.base import Firmware, StickMode
from gcs.station.tuning import loops
from gcs.station.tuning.loops import Channel, Loop, Source

# What version 4.6 both stores and runs.
_COMMANDS = {
    16, 17, 18, 19, 20, 21, 22, 31, 82, 84, 85, 92, 93, 94, 112, 114, 115, 177, 178, 179, 181, 182, 183, 184, 188, 189,
    195, 197, 201, 202, 203, 205, 206, 207, 208, 211, 215, 216, 217, 218, 222, 531, 532, 534, 600, 601, 1000, 2000,
    2001, 2500, 2501, 42600, 42702, 42703,
}  # fmt: skip
_CEILING_BIT, _ZONES_BIT = 1, 4  # of FENCE_TYPE


def _pid(axis: int, name: str) -> Source:
    """Its ATTITUDE_TARGET has only the feed-forward part of the rates."""
    return Source(mav.MAVLINK_MSG_ID_PID_TUNING, lambda m, _: float(getattr(m, name)) if m.axis == axis else math.nan)


_TURNS = {"Roll": "RLL", "Pitch": "PIT", "Yaw": "YAW"}
_HEIGHT_WANTED = Source(mav.MAVLINK_MSG_ID_NAV_CONTROLLER_OUTPUT, lambda m, around: around.height + float(m.alt_error))
_LOOPS = (
    Loop(
        "Rate",
        [f"ATC_RAT_{turn}_{term}" for turn in _TURNS.values() for term in "PID"],
        [
            Channel(title, "rad/s", _pid(axis, "desired"), _pid(axis, "achieved"))
            for axis, title in enumerate(_TURNS, 1)
        ],
        needs={"GCS_PID_MASK": 0b111},
    ),
    Loop("Attitude", (*(f"ATC_ANG_{turn}_P" for turn in _TURNS.values()), "ATC_INPUT_TC"), loops.ANGLES),
    Loop(
        "Horizontal position",
        ("PSC_POSXY_P", *(f"PSC_VELXY_{term}" for term in "PID")),
        loops.against_estimate(mav.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT, "lat_int", "lon_int"),
        note="ArduCopter reports its destination, and not the moving target on the way there.",
    ),
    Loop(
        "Vertical position",
        ("PSC_POSZ_P", "PSC_VELZ_P", "PSC_ACCZ_P", "PSC_ACCZ_I"),
        [Channel("Height", "m", _HEIGHT_WANTED, loops.HEIGHT)],
    ),
    *loops.filters(
        mav.MAVLINK_MSG_ID_RAW_IMU,
        1e-3,
        loops.source(mav.MAVLINK_MSG_ID_SCALED_PRESSURE, "press_abs", 100),
        gyro="INS_GYRO_FILTER ATC_RAT_RLL_FLTD ATC_RAT_PIT_FLTD",
        attitude="EK3_GYRO_P_NSE EK3_ACC_P_NSE EK3_GBIAS_P_NSE EK3_MAG_M_NSE",
        position="EK3_POSNE_M_NSE EK3_VELNE_M_NSE",
        height="EK3_ALT_M_NSE EK3_VELD_M_NSE",
    ),
)


class ArduCopter(Firmware):
    name = "ArduCopter"
    can_be_flown = True
    modes: ClassVar[Mapping[str, int]] = {
        "Stabilize": 0, "Acro": 1, "AltHold": 2, "Auto": 3, "Guided": 4, "Loiter": 5, "RTL": 6, "Circle": 7,
        "Land": 9, "Drift": 11, "Sport": 13, "Flip": 14, "AutoTune": 15, "PosHold": 16, "Brake": 17, "Throw": 18,
        "Avoid ADSB": 19, "Guided NoGPS": 20, "Smart RTL": 21, "FlowHold": 22, "Follow": 23, "ZigZag": 24,
        "SystemID": 25, "Autorotate": 26, "Auto RTL": 27, "Turtle": 28,
    }  # fmt: skip
    # Loiter and its kin take their climb rate from the throttle stick, and sink while that is down.
    offered_modes = ("Brake", "Guided", "Auto", "RTL", "Smart RTL", "Land")
    hold_mode = "Brake"
    mission_mode = "Auto"
    return_mode = "RTL"
    arming_mode = "Guided"
    stick_modes: ClassVar[Mapping[StickMode, str]] = dict(
        zip(StickMode, ("Loiter", "AltHold", "Stabilize"), strict=True)
    )
    direct_throttle_modes = ("Stabilize", "Acro", "Drift", "SystemID", "Turtle")
    radio_parameters, arms_at_idle = rc_override.ROLES, True
    streams: ClassVar[Mapping[int, float]] = {
        mav.MAVLINK_MSG_ID_ATTITUDE: 15,
        mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 8,
        mav.MAVLINK_MSG_ID_SYS_STATUS: 2,
        mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
        mav.MAVLINK_MSG_ID_GPS_RAW_INT: 2,
        mav.MAVLINK_MSG_ID_MISSION_CURRENT: 2,
        mav.MAVLINK_MSG_ID_HOME_POSITION: 1,
        mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: 0.5,
        mav.MAVLINK_MSG_ID_VFR_HUD: 2,
        mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 4,
        mav.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT: 2,
        mav.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: 2,
        mav.MAVLINK_MSG_ID_SIM_STATE: 8,
        # For the report on the telemetry log.
        mav.MAVLINK_MSG_ID_NAV_CONTROLLER_OUTPUT: 2,
        mav.MAVLINK_MSG_ID_VIBRATION: 1,
        mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 1,
    }
    abilities = Abilities(name, _COMMANDS, GLOBAL_FRAMES)
    describes_parameters, packs_parameters = False, True
    volatile_parameters = (
        "STAT_", "MIS_TOTAL", "FENCE_TOTAL", "RALLY_TOTAL", "COMPASS_DEC", "MOT_THST_HOVER", "BARO1_GND_", "BARO2_GND_",
        "BARO3_GND_", "INS_GYROFFS_", "INS_GYR2OFFS_", "INS_GYR3OFFS_", "INS_GYR1_CALT", "INS_GYR2_CALT",
        "INS_GYR3_CALT",
    )  # fmt: skip
    loops = _LOOPS
    calibration_module, pressure_message = "ardupilot", mav.MAVLINK_MSG_ID_SCALED_PRESSURE
    ceiling_parameter = "FENCE_ALT_MAX"
    fence_parameters = (ceiling_parameter, "FENCE_TYPE", "FENCE_ENABLE")
    plus_frame_parameter = "FRAME_TYPE"
    refusal_prefixes = ("Arm: ",)
    first_index = 1

    def set_mode(self, name: str) -> VehicleCommand:
        return VehicleCommand(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, self.modes[name])

    def facing(self, go_to: VehicleCommand, heading: float) -> Sequence[VehicleCommand]:
        return [go_to, VehicleCommand(mav.MAV_CMD_CONDITION_YAW, math.degrees(heading) % 360)]  # a go-to has none

    def channel_parameters(self, radio: Mapping[str, float]) -> list[str]:
        return rc_override.parameters(radio)

    def stick_message(
        self, deflection: Deflection | None, system: int, radio: Mapping[str, float], override: bool
    ) -> Message | None:
        if deflection is None or override or rc_override.is_needed(radio):
            return rc_override.message(deflection, system, radio)
        return deflection.to_message(system)

    def start_mission(self) -> Sequence[VehicleCommand]:
        # MISSION_START alone would resume wherever the last mission stopped.
        return [
            VehicleCommand(mav.MAV_CMD_DO_SET_MISSION_CURRENT, self.first_index),
            *super().start_mission(),
        ]

    def fence_settings(self, fence: Fence, present: Mapping[str, float]) -> dict[str, float]:
        if not (fence or present["FENCE_ENABLE"]):
            return {}
        # FENCE_TYPE's default holds a circle about home, which enabling the fence would bring in unseen.
        others = self._kinds_in_force(present) & ~(_CEILING_BIT | _ZONES_BIT)
        kinds = others | _CEILING_BIT * bool(fence.ceiling) | _ZONES_BIT * bool(fence.zones)
        ceiling = {self.ceiling_parameter: fence.ceiling} if fence.ceiling else {}
        return ceiling | ({"FENCE_TYPE": kinds, "FENCE_ENABLE": 1} if kinds else {"FENCE_ENABLE": 0})

    def ceiling_from(self, present: Mapping[str, float]) -> float | None:
        return super().ceiling_from(present) if self._kinds_in_force(present) & _CEILING_BIT else None

    def enforces_zones(self, present: Mapping[str, float]) -> bool:
        return bool(self._kinds_in_force(present) & _ZONES_BIT)

    def _kinds_in_force(self, present: Mapping[str, float]) -> int:
        return int(present["FENCE_TYPE"]) if present["FENCE_ENABLE"] else 0

    def to_wire(self, items: Sequence[MissionItem], home: GeoPoint | None) -> list[MissionItem]:
        home = home or GeoPoint(0, 0)  # a placeholder: the vehicle puts its own home there
        first = MissionItem(Command.WAYPOINT, Frame.SEA_LEVEL, lat=home.lat, lon=home.lon, alt=home.alt)
        return [first, *map(_without_nan, super().to_wire(items, home))]


def _without_nan(item: MissionItem) -> MissionItem:
    """ArduPilot refuses most NaNs, and reads 0 as "not given"."""
    values = (*item.params, item.lat, item.lon, item.alt)
    p1, p2, p3, p4, lat, lon, alt = (0.0 if math.isnan(value) else value for value in values)
    return replace(item, params=(p1, p2, p3, p4), lat=lat, lon=lon, alt=alt)

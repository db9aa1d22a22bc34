"""Our own agent."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from gcs.mavlink import perch
from gcs.mavlink.dialect import mav
from gcs.mavlink.indoor import BY_THE_FLOOR, Source
from gcs.mavlink.parameter_values import Encoding
from gcs.mission import agent_limits
from gcs.station.firmware.base import Firmware
from gcs.station.tuning import loops
from gcs.station.tuning.loops import Channel, Loop

_IMU = mav.MAVLINK_MSG_ID_HIGHRES_IMU
_FLOW_GAINS = ("FLOW_*NOISE", "FLOW_*_WALK", "FLOW_GATE", "FLOW_MATCH_MIN")
_SONAR = mav.MAVLINK_MSG_ID_DISTANCE_SENSOR


def _if(name: str, values: Container[int], *chosen: Loop, shadow: bool = False) -> list[Loop]:
    def runs(held: Mapping[str, float]) -> bool:
        return held.get(name, 0) in values or (shadow and held.get("EST_SHADOW") in values)

    return [replace(loop, runs=runs) for loop in chosen]


_GYRO, _TILT, _POSITION, _HEIGHT = loops.filters(
    _IMU,
    1.0,
    loops.source(_IMU, "abs_pressure", 100),
    gyro="EST_RATE_CUTOFF",
    attitude="EST_TILT_P EST_YAW_P EST_GYRO_I EST_AID_TIME ROB_*",
    position="EST_GPS_* GPS_DELAY EST_MOCAP_TIME MOCAP_DELAY",
    height="EST_BARO_TIME",
)
_BY_SONAR = Channel("Sonar", "m", loops.source(_SONAR, "current_distance", 0.01), loops.HEIGHT, has_offset=True)
_RICCATI = 2  # as CTL_POSITION; it has an attitude loop of its own


def _if_attitude(value: int, *chosen: Loop) -> list[Loop]:
    def runs(held: Mapping[str, float]) -> bool:
        return held.get("CTL_ATTITUDE", 0) == value and held.get("CTL_POSITION") != _RICCATI

    return [replace(loop, runs=runs) for loop in chosen]


_INNER_LOOPS = (
    *_if_attitude(
        0,
        Loop("Rate", ("ATT_TILT_D", "ATT_YAW_D"), loops.RATES),
        Loop("Attitude", ("ATT_TILT_P", "ATT_TILT_D", "ATT_YAW_P", "ATT_YAW_D", "ATT_*"), loops.ANGLES),
    ),
    *_if_attitude(
        1,
        Loop("Rate", ("CAS_RATE_P", "CAS_RATE_D", "CAS_YAW_RATE_P", "CAS_D_TIME"), loops.RATES),
        Loop("Attitude", ("CAS_TILT_P", "CAS_RATE_P", "CAS_YAW_P", "CAS_*"), loops.ANGLES),
    ),
    *_if(
        "CTL_POSITION",
        (_RICCATI,),
        Loop("Riccati: rate", ("SDRE_TILT_RATE", "SDRE_YAW_RATE", "SDRE_TORQUE"), loops.RATES),
        Loop("Riccati: attitude", ("SDRE_TILT", "SDRE_TILT_RATE", "SDRE_YAW*", "SDRE_TORQUE"), loops.ANGLES),
    ),
)
_PID_SHARED = ("PID_D_TIME", "PID_TRACK_TIME", "PID_VEL_MAX")
_OUTER_LOOPS = (
    *_if(
        "CTL_POSITION",
        (0,),
        Loop("Horizontal position", ("POS_XY_P", "POS_XY_I", "POS_XY_*", "POS_I_*", "POS_TILT_MAX"), loops.ACROSS),
        Loop("Vertical position", ("POS_Z_P", "POS_Z_I", "POS_Z_*", "POS_I_*"), loops.UPRIGHT),
    ),
    *_if(
        "CTL_POSITION",
        (1,),
        Loop("Horizontal position", ("PID_XY_P*", "PID_XY_I", "PID_XY_D", *_PID_SHARED, "PID_TILT_MAX"), loops.ACROSS),
        Loop("Vertical position", ("PID_Z_P*", "PID_Z_I", "PID_Z_D", *_PID_SHARED, "PID_HOVER_TIME"), loops.UPRIGHT),
    ),
    *_if(
        "CTL_POSITION",
        (_RICCATI,),
        Loop("Riccati: horizontal", ("SDRE_XY_VEL", "SDRE_XY_*", "SDRE_VEL_MAX", "SDRE_TILT_MAX"), loops.ACROSS),
        Loop("Riccati: vertical", ("SDRE_Z_VEL", "SDRE_Z_*", "SDRE_VEL_MAX"), loops.UPRIGHT),
    ),
    _GYRO,
    *_if("EST_SOURCE", range(Source.LASER), _TILT, _POSITION, _HEIGHT, shadow=True),
    *_if(
        "EST_SOURCE",
        (Source.LASER, Source.UKF, Source.EKF, Source.LANDMARKS),
        Loop("Indoor attitude filter", ("IND_*",), _TILT.channels, is_filter=True),
        Loop("Sonar height filter", ("SONAR_NOISE", "SONAR_GATE", "ALT_*"), [_BY_SONAR, *_HEIGHT.channels], True),
        shadow=True,
    ),
    *_if("EST_SOURCE", (Source.LASER,), Loop("Laser filter", ("LASER_*",), loops.ACROSS, True), shadow=True),
    *_if(
        "EST_SOURCE",
        BY_THE_FLOOR,
        Loop("Camera filter", _FLOW_GAINS, loops.ACROSS, True),
        shadow=True,
    ),
    *_if("EST_SOURCE", (Source.LANDMARKS,), Loop("Landmark filter", ("LMK_*",), loops.ACROSS, True), shadow=True),
    *_if(
        "EST_SOURCE",
        (Source.MONOCULAR, Source.MODEL),
        Loop("Model filter", ("MDL_*",), [*_HEIGHT.channels, *_TILT.channels], is_filter=True),
        shadow=True,
    ),
)


class PerchAgent(Firmware):
    name = "Perch agent"
    can_be_flown = True
    encoding = Encoding.BYTEWISE
    modes: ClassVar[Mapping[str, int]] = {
        "Hold": perch.Mode.HOLD,
        "Take-off": perch.Mode.TAKEOFF,
        "Guided": perch.Mode.GUIDED,
        "Mission": perch.Mode.MISSION,
        "Return": perch.Mode.RETURN,
        "Land": perch.Mode.LAND,
        "Position": perch.Mode.POSITION,
        "Altitude": perch.Mode.ALTITUDE,
        "Attitude": perch.Mode.ATTITUDE,
        "SLAM start": perch.Mode.SLAM_START,
        "Contest": perch.Mode.CONTEST,
        "Surface landing": perch.Mode.SURFACE_LANDING,
    }
    offered_modes: ClassVar[Sequence[str]] = ("Hold", "Guided", "Mission", "Return", "Land", "Surface landing")
    streams: ClassVar[Mapping[int, float]] = {mav.MAVLINK_MSG_ID_SIM_STATE: 10}
    abilities = agent_limits.abilities(name)
    loops = (*_INNER_LOOPS, *_OUTER_LOOPS)
    takes_trials = takes_batches = checks_ranges = True
    sends_pictures = can_be_handled = keeps_walls = True
    calibration_module = "agent"
    ceiling_parameter = "FENCE_CEILING"
    fence_parameters = (ceiling_parameter,)
    plus_frame_parameter = "FRAME_LAYOUT"
    refusal_prefixes = (perch.ARMING_REFUSAL, perch.REFUSAL)


class PerchCompanion(PerchAgent):
    name = "Perch companion"
    is_companion, can_be_handled = True, False
    offered_modes = ("Hold", "Guided", "Mission", "Return")
    streams: ClassVar[Mapping[int, float]] = {}
    loops = _OUTER_LOOPS

"""Our own agent."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from gcs.mavlink import perch
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_values import Encoding
from gcs.mission import agent_limits
from gcs.station.firmware.base import Firmware
from gcs.station.tuning import loops
from gcs.station.tuning.loops import Loop

_IMU = mav.MAVLINK_MSG_ID_HIGHRES_IMU
_LOOPS = (
    Loop("Rate", ("ATT_TILT_D", "ATT_YAW_D"), loops.RATES),
    Loop("Attitude", ("ATT_TILT_P", "ATT_TILT_D", "ATT_YAW_P", "ATT_YAW_D", "ATT_*"), loops.ANGLES),
    Loop("Horizontal position", ("POS_XY_P", "POS_XY_I", "POS_XY_*", "POS_I_*", "POS_TILT_MAX"), loops.ACROSS),
    Loop("Vertical position", ("POS_Z_P", "POS_Z_I", "POS_Z_*", "POS_I_*"), loops.UPRIGHT),
    *loops.filters(
        _IMU,
        1.0,
        loops.source(_IMU, "abs_pressure", 100),
        gyro="EST_RATE_CUTOFF",
        attitude="EST_TILT_P EST_YAW_P EST_GYRO_I EST_AID_TIME ROB_*",
        position="EST_GPS_* GPS_DELAY EST_MOCAP_TIME MOCAP_DELAY",
        height="EST_BARO_TIME",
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
    }
    offered_modes: ClassVar[Sequence[str]] = ("Hold", "Guided", "Mission", "Return", "Land")
    streams: ClassVar[Mapping[int, float]] = {mav.MAVLINK_MSG_ID_SIM_STATE: 10}
    abilities = agent_limits.abilities(name)
    loops = _LOOPS
    takes_trials = takes_batches = checks_ranges = True
    sends_pictures = can_be_handled = True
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
    loops = _LOOPS[2:]

"""Our own agent."""

from collections.abc import Mapping
from typing import ClassVar

from gcs.mavlink import perch
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_values import Encoding
from gcs.station.firmware.base import Firmware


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
    }
    offered_modes = ("Hold", "Guided", "Mission", "Return", "Land")
    streams: ClassVar[Mapping[int, float]] = {mav.MAVLINK_MSG_ID_SIM_STATE: 10}
    plus_frame_parameter = "FRAME_LAYOUT"
    refusal_prefixes = (perch.ARMING_REFUSAL, perch.REFUSAL)

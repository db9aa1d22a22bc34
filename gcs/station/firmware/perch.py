"""Our own agent."""

from collections.abc import Mapping
from typing import ClassVar

from gcs.mavlink import perch
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_values import Encoding
from gcs.mission.abilities import Abilities
from gcs.mission.model import Frame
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
    abilities = Abilities(
        name,
        {16, 17, 18, 19, 20, 21, 22, 82, 115, 177, 178, 203, 206, 530, 2000, 2001},
        {Frame.SEA_LEVEL, Frame.ABOVE_HOME},
    )
    ceiling_parameter = "FENCE_CEILING"
    fence_parameters = (ceiling_parameter,)
    plus_frame_parameter = "FRAME_LAYOUT"
    refusal_prefixes = (perch.ARMING_REFUSAL, perch.REFUSAL)

"""Our own agent."""

from collections.abc import Mapping
from typing import ClassVar

from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink import perch
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.mavlink.parameter_values import Encoding
from gcs.mission.model import Frame
from gcs.station.firmware.base import NAN, Firmware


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

    def take_off(self, height: float, home: GeoPoint) -> VehicleCommand:
        return VehicleCommand(mav.MAV_CMD_NAV_TAKEOFF, p4=NAN, p5=NAN, p6=NAN, p7=height, frame=Frame.ABOVE_HOME)

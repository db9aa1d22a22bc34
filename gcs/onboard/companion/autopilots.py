"""How the two autopilots differ, as seen from beside them."""

from collections.abc import Mapping
from typing import ClassVar

from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.mavlink.perch import mode_parts, packed_mode

_THRUST_AS_THRUST = 8  # of GUID_OPTIONS


class Dialect:
    """As PX4 has it."""

    name, imu, odometry_frame = "PX4", mav.MAVLINK_MSG_ID_HIGHRES_IMU, mav.MAV_FRAME_LOCAL_NED
    steered, holding, landing = packed_mode(6), packed_mode(4, 3), packed_mode(4, 6)
    hovering: ClassVar[set[int]] = {packed_mode(3), packed_mode(4, 2), holding, steered}
    """The modes from which control may be taken."""
    parameters: ClassVar[tuple[str, ...]] = ()
    floor_sensors: ClassVar[dict[int, float]] = {
        mav.MAVLINK_MSG_ID_DISTANCE_SENSOR: 10,
        mav.MAVLINK_MSG_ID_OPTICAL_FLOW_RAD: 20,
    }

    def enter(self, mode: int) -> VehicleCommand:
        return VehicleCommand(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *mode_parts(mode))

    def objection(self, parameters: Mapping[str, float]) -> str | None:
        return None

    def thrust_field(self, throttle: float, climb: float, parameters: Mapping[str, float]) -> float:
        return throttle


class ArduCopter(Dialect):
    name, imu, odometry_frame = "ArduCopter", mav.MAVLINK_MSG_ID_RAW_IMU, mav.MAV_FRAME_LOCAL_FRD
    steered, holding, landing = 4, 17, 9  # Guided, Brake, Land
    hovering: ClassVar[set[int]] = {steered, holding, 5, 16}  # and Loiter, PosHold
    parameters = ("FS_GCS_ENABLE", "GUID_OPTIONS", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN")
    floor_sensors: ClassVar[dict[int, float]] = {mav.MAVLINK_MSG_ID_DISTANCE_SENSOR: 10}

    def enter(self, mode: int) -> VehicleCommand:
        return VehicleCommand(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode)

    def objection(self, parameters: Mapping[str, float]) -> str | None:
        """Without setpoints it only levels off, and would drift until the battery is empty."""
        return None if parameters["FS_GCS_ENABLE"] else "set FS_GCS_ENABLE, so that ArduCopter acts if the agent dies"

    def thrust_field(self, throttle: float, climb: float, parameters: Mapping[str, float]) -> float:
        if int(parameters["GUID_OPTIONS"]) & _THRUST_AS_THRUST:
            return throttle
        fastest = max(abs(parameters["WPNAV_SPEED_UP" if climb > 0 else "WPNAV_SPEED_DN"]) / 100, 0.1)
        return 0.5 + 0.5 * min(max(climb / fastest, -1.0), 1.0)


BY_NUMBER: dict[int, Dialect] = {mav.MAV_AUTOPILOT_PX4: Dialect(), mav.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduCopter()}

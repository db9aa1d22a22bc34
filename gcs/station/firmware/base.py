"""MAVLink as the standard has it. Each firmware overrides where it departs from that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum
from typing import ClassVar

from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.parameter_values import Encoding
from gcs.mavlink.perch import mode_parts
from gcs.mavlink.sticks import Deflection
from gcs.mission.abilities import Abilities
from gcs.mission.fence import Fence
from gcs.mission.model import Command, Frame, MissionItem, plain_frame
from gcs.station.tuning.loops import Loop

NAN = math.nan
CHANGE_MODE = mav.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE


class StickMode(Enum):
    POSITION = "Position"
    ALTITUDE = "Altitude"
    ATTITUDE = "Attitude"


class Firmware:
    """Used as it is for a firmware that we do not know."""

    name: ClassVar[str] = "Unknown firmware"
    can_be_flown: ClassVar[bool] = False
    is_companion: ClassVar[bool] = False
    """It steers an autopilot, and being armed means having control."""
    encoding: ClassVar[Encoding] = Encoding.CAST
    """Unless the vehicle's capability flags say otherwise."""

    describes_parameters: ClassVar[bool] = True
    """By the standard's component metadata."""
    checks_ranges: ClassVar[bool] = False
    """It refuses a value out of range itself, so there is no point in an override."""
    takes_batches: ClassVar[bool] = False
    """Several parameters in one frame, all or none."""
    packs_parameters: ClassVar[bool] = False
    volatile_parameters: ClassVar[tuple[str, ...]] = ()
    """Starts of the names that it changes by itself, which would flood the history."""
    loops: ClassVar[Sequence[Loop]] = ()
    takes_trials: ClassVar[bool] = False

    calibration_module: ClassVar[str] = ""
    """The module of `gcs.station.calibration` that speaks its dialogues."""
    imu_message: ClassVar[int] = mav.MAVLINK_MSG_ID_RAW_IMU
    pressure_message: ClassVar[int] = mav.MAVLINK_MSG_ID_HIGHRES_IMU
    sends_pictures: ClassVar[bool] = False
    keeps_walls: ClassVar[bool] = False
    can_be_handled: ClassVar[bool] = False
    """If it is simulated, then by Perch."""

    modes: ClassVar[Mapping[str, int]] = {}
    """Name to HEARTBEAT.custom_mode."""
    offered_modes: ClassVar[Sequence[str]] = ()
    """Those that are safe to pick with no sticks in hand."""
    hold_mode: ClassVar[str] = "Hold"
    mission_mode: ClassVar[str] = "Mission"
    return_mode: ClassVar[str] = "Return"
    land_mode: ClassVar[str] = "Land"
    arming_mode: ClassVar[str | None] = None
    """Entered before arming and before a take-off."""

    stick_modes: ClassVar[Mapping[StickMode, str]] = {mode: mode.value for mode in StickMode}
    direct_throttle_modes: ClassVar[Sequence[str]] = ("Attitude",)
    """Those in which a centred stick is half throttle, on the ground too."""
    arms_at_idle: ClassVar[bool] = False
    """Only with the throttle down. PX4 would take its later rise for the pilot's hand."""
    radio_parameters: ClassVar[tuple[str, ...]] = ()
    """What `channel_parameters` and `stick_message` need."""

    abilities: ClassVar[Abilities | None] = None
    ceiling_parameter: ClassVar[str] = ""
    fence_parameters: ClassVar[Sequence[str]] = ()
    """Those that `fence_settings` and `ceiling_from` need, the ceiling's included."""

    streams: ClassVar[Mapping[int, float]] = {}
    """Message ids that must be asked for, with their rates in Hz."""
    plus_frame_parameter: ClassVar[str | None] = None
    """Is 0 when a quadrotor flies with one arm forward."""
    prearm_prefix: ClassVar[str] = "PreArm: "
    """Starts the status texts that the pre-arm checks send unasked."""
    refusal_prefixes: ClassVar[tuple[str, ...]] = ()
    """Cut from the status texts that explain a refusal."""
    first_index: ClassVar[int] = 0
    """The sequence number of item 1 on the wire."""

    def mode_name(self, custom_mode: int) -> str:
        return next((name for name, number in self.modes.items() if number == custom_mode), f"Mode {custom_mode}")

    def set_mode(self, name: str) -> VehicleCommand:
        main, sub = mode_parts(self.modes[name])
        return VehicleCommand(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, main, sub)

    def take_off(self, height: float, home: GeoPoint) -> VehicleCommand:
        return VehicleCommand(mav.MAV_CMD_NAV_TAKEOFF, p7=height)

    def go_to(self, lat: float, lon: float, height: float, home: GeoPoint) -> VehicleCommand:
        place = GeoPoint(lat, lon, height)
        return VehicleCommand.to_place(mav.MAV_CMD_DO_REPOSITION, place, Frame.ABOVE_HOME, -1, CHANGE_MODE, 0, NAN)

    def facing(self, go_to: VehicleCommand, heading: float) -> Sequence[VehicleCommand]:
        return [replace(go_to, p4=heading)]

    def channel_parameters(self, radio: Mapping[str, float]) -> list[str]:
        """What `stick_message` needs besides."""
        return []

    def stick_message(
        self, deflection: Deflection | None, system: int, radio: Mapping[str, float], override: bool
    ) -> Message | None:
        """Without a deflection, it lets go; most firmwares need only silence for that."""
        return deflection.to_message(system) if deflection else None

    def start_mission(self) -> Sequence[VehicleCommand]:
        """From the first item."""
        return [VehicleCommand(mav.MAV_CMD_MISSION_START)]

    def fence_settings(self, fence: Fence, present: Mapping[str, float]) -> dict[str, float]:
        """The parameters that put a fence in force, in the order in which to write them."""
        return {self.ceiling_parameter: fence.ceiling or 0.0}

    def ceiling_from(self, present: Mapping[str, float]) -> float | None:
        return present[self.ceiling_parameter] or None

    def enforces_zones(self, present: Mapping[str, float]) -> bool:
        return True

    def needs_home_for(self, items: Sequence[MissionItem]) -> bool:
        """Whether `to_wire` needs the vehicle's home."""
        return False

    def to_wire(self, items: Sequence[MissionItem], home: GeoPoint | None) -> list[MissionItem]:
        return [_shift_jump(item, self.first_index - 1) for item in items]

    def from_wire(self, items: Sequence[MissionItem]) -> tuple[MissionItem, ...]:
        return tuple(
            replace(_shift_jump(item, 1 - self.first_index), frame=plain_frame(item.frame))
            for item in items[self.first_index :]
        )

    def item_number(self, index: int) -> int:
        return index + 1 - self.first_index

    def bare_reason(self, text: str) -> str:
        for prefix in (self.prearm_prefix, *self.refusal_prefixes):
            text = text.removeprefix(prefix)
        return text


def _shift_jump(item: MissionItem, by: int) -> MissionItem:
    if item.command != Command.JUMP:
        return item
    return replace(item, params=(item.params[0] + by, *item.params[1:]))

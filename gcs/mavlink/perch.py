"""The part of the agent's vocabulary that MAVLink leaves to each firmware."""

from enum import IntEnum


def packed_mode(main: int, sub: int = 0) -> int:
    """PX4's layout of HEARTBEAT.custom_mode."""
    return main << 16 | sub << 24


def mode_parts(custom_mode: int) -> tuple[int, int]:
    """Main and sub mode, as DO_SET_MODE carries them."""
    return custom_mode >> 16 & 0xFF, custom_mode >> 24


_SIGNATURE = 0x5065  # "Pe", in bytes that PX4 leaves free: it tells the agent from other generic autopilots


class Mode(IntEnum):
    """HEARTBEAT.custom_mode. Numbered as PX4's, which is what MAVSDK sends to a firmware it does not know."""

    ALTITUDE = _SIGNATURE | packed_mode(2)
    POSITION = _SIGNATURE | packed_mode(3)
    ATTITUDE = _SIGNATURE | packed_mode(7)
    TAKEOFF = _SIGNATURE | packed_mode(4, 2)
    HOLD = _SIGNATURE | packed_mode(4, 3)
    MISSION = _SIGNATURE | packed_mode(4, 4)
    RETURN = _SIGNATURE | packed_mode(4, 5)
    LAND = _SIGNATURE | packed_mode(4, 6)
    GUIDED = _SIGNATURE | packed_mode(4, 128)
    SLAM_START = _SIGNATURE | packed_mode(4, 129)
    CONTEST = _SIGNATURE | packed_mode(4, 130)
    SURFACE_LANDING = _SIGNATURE | packed_mode(4, 131)


LANDINGS = (Mode.LAND, Mode.SURFACE_LANDING)
COMPANION = 191
"""The component that the agent is beside an autopilot."""
ARMING_REFUSAL = "Arm: "
"""Starts each status text that explains a refused arm."""
REFUSAL = "Refused: "
"""Starts the status text that explains any other refusal."""
GUARD = "Guard: "
"""Starts the status text that says which gains the agent has taken back."""

"""The part of the agent's vocabulary that MAVLink leaves to each firmware."""

from enum import IntEnum


class Mode(IntEnum):
    """HEARTBEAT.custom_mode. The high byte, "P", tells the agent from other generic autopilots."""

    HOLD = 0x5001
    TAKEOFF = 0x5002
    GUIDED = 0x5003
    MISSION = 0x5004
    RETURN = 0x5005
    LAND = 0x5006


ARMING_REFUSAL = "Arm: "
"""Starts each status text that explains a refused arm."""
REFUSAL = "Refused: "
"""Starts the status text that explains any other refusal."""

"""MANUAL_CONTROL, as ArduCopter, PX4 and the agent all read it: the throttle runs from 0 to 1000."""

from typing import NamedTuple

from gcs.mavlink.dialect import Message, mav


class Deflection(NamedTuple):
    """Each from −1 to 1."""

    forward: float = 0.0
    right: float = 0.0
    up: float = 0.0
    turn: float = 0.0
    """To the right."""

    def to_message(self, system: int) -> Message:
        axes = (1000 * self.forward, 1000 * self.right, 500 + 500 * self.up, 1000 * self.turn)
        forward, right, up, turn = map(round, axes)
        return mav.MAVLink_manual_control_message(system, forward, right, up, turn, 0)

    @classmethod
    def from_message(cls, m: mav.MAVLink_manual_control_message) -> "Deflection | None":
        """None if an axis is unused or out of range."""
        values = (m.x / 1000, m.y / 1000, m.z / 500 - 1, m.r / 1000)
        return cls(*values) if max(map(abs, values)) <= 1 else None


CENTRED = Deflection()

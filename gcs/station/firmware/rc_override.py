"""Sticks as the pulses of a transmitter (Hayajneh 5.2.1).

ArduCopter turns MANUAL_CONTROL into pulses without regard to a channel's trim or reversal. With an off-centre trim it
would drift, and with a reversed channel fly the wrong way.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.sticks import Deflection

ROLES = ("RCMAP_PITCH", "RCMAP_ROLL", "RCMAP_THROTTLE", "RCMAP_YAW")
"""In the order of a Deflection."""

_TERMS = ("MIN", "TRIM", "MAX", "REVERSED")
_OFF_CENTRE = 10  # µs; half of the usual dead zone
_UNTOUCHED = 65535
_RELEASE_LOW, _RELEASE_HIGH = 0, 65534  # for channels 1 to 8, and the rest


class _Channel(NamedTuple):
    number: int
    low: float
    centre: float
    high: float
    sense: int


def parameters(radio: Mapping[str, float]) -> list[str]:
    return [f"RC{int(radio[role])}_{term}" for role in ROLES for term in _TERMS]


def is_needed(radio: Mapping[str, float]) -> bool:
    return any(c.sense < 0 or abs(c.centre - (c.low + c.high) / 2) > _OFF_CENTRE for c in _channels(radio))


def message(deflection: Deflection | None, system: int, radio: Mapping[str, float]) -> Message:
    """Without a deflection, it gives the four channels back to the transmitter."""
    pulses = [_UNTOUCHED] * 18
    forward, *others = deflection or Deflection()
    for channel, share in zip(_channels(radio), (-forward, *others), strict=True):
        share *= channel.sense
        pulse = channel.centre + share * (channel.high - channel.centre if share > 0 else channel.centre - channel.low)
        release = _RELEASE_LOW if channel.number <= 8 else _RELEASE_HIGH
        pulses[channel.number - 1] = round(pulse) if deflection else release
    return mav.MAVLink_rc_channels_override_message(system, mav.MAV_COMP_ID_AUTOPILOT1, *pulses)


def _channels(radio: Mapping[str, float]) -> Iterator[_Channel]:
    for role in ROLES:
        low, trim, high, is_reversed = (radio[f"RC{int(radio[role])}_{term}"] for term in _TERMS)
        centre = (low + high) / 2 if role == "RCMAP_THROTTLE" else trim
        yield _Channel(int(radio[role]), low, centre, high, -1 if is_reversed else 1)

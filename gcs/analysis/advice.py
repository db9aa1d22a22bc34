"""What speaks against sending new parameter values. The window and the command line both ask."""

import math
from collections.abc import Mapping

from gcs.analysis import loop_model
from gcs.parameters.description import Description
from gcs.parameters.values import Value, value_text
from gcs.station import Vehicle

_LEAP_IN_FLIGHT, _LEAP_WITHOUT_RANGE = 3, 20  # factors


def objection(
    vehicle: Vehicle, component: int | None, values: Mapping[str, Value], familiar: bool = False
) -> str | None:
    """Raises OutOfRange first. `familiar` values are ones that the vehicle has had, so a leap to them is no slip."""
    table = vehicle.parameters.table(component)
    for name, value in values.items():
        table.description(name).check(value)
    coming = table.values() | {name: pending.value for name, pending in table.pending.items()}
    if loop_model.concerns(values) and not (table.complete or loop_model.can_model(coming)):
        return "not all gains have been read, so their stability cannot be checked"
    if unstable := loop_model.instability(coming, values):
        return unstable
    gains = {name for loop in vehicle.firmware.loops for name in loop.gains_among(values.keys() & coming.keys())}
    leaps = (_leap(table.description(n), coming[n], values[n], vehicle.state.status.armed) for n in sorted(gains))
    return None if familiar else next(filter(None, leaps), None)


def _leap(gain: Description, old: Value, new: Value, armed: bool) -> str | None:
    """A slipped decimal point or sign is within many a range, and ArduPilot gives no ranges at all."""
    has_range = math.isfinite(gain.low) and math.isfinite(gain.high)
    if gain.is_integer or new == old or (has_range and not armed):
        return None
    change = f"{gain.name} would go from {value_text(old)} to {value_text(new)}"
    circumstance, most = ("in flight", _LEAP_IN_FLIGHT) if armed else ("with no range known", _LEAP_WITHOUT_RANGE)
    if new < 0 <= old or (armed and new == 0):
        return f"{change} {circumstance}"
    if old and new and not 1 / most <= new / old <= most:
        return f"{change}, more than {most} times up or down, {circumstance}"
    return None

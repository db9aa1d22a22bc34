"""Judges the magnetometer: how late it is, and how far each reading can be trusted.

The Earth's field is steady in a level frame that the gyro holds, and keeps its strength and dip. A reading loses
weight as it departs from either. Nothing here depends on the field's unit.
"""

import math

from gcs.geometry.vector import ZERO, Vec3, clamp, cross, dot, put, vec
from gcs.kernels import Array3, Record, kernel
from gcs.onboard.parameters import tunable

CLEAN_NOISE = 0.06  # rad √s: the error of an undisturbed heading, most of which lasts for seconds
_RECENT = 2.0  # s over which steadiness is judged
_UNSTEADY_NOISE = 0.2  # rad² s for each unit of `flutter`
_STEADY = 0.04**2  # the flutter at which a reading counts half
_TOLERANCE = 0.065  # share of the known field by which a reading may differ before it is distrusted
_LIKENESS = 0.025  # share within which a reading refines the known field
_FIELD_MEMORY = 200.0  # s
_ACQUAINTANCE = 2.0  # s of evidence before the known field is held against a reading
_YOUTH = 0.6  # s in which the tilt and the flutter are still too poor to judge by
_MAX_LAG = 0.05  # s
_LAG_PRIOR = 0.03  # rad²/s: how much turning it takes to believe in a lag


class Compass(Record):
    field_time: float = tunable("ROB_FIELD_TIME", 60.0, "s", (5, 300), "How long a changed, steady field is refused")
    age: float
    recent: Array3
    recent_sweep: Array3
    flutter: float  # the mean square of the field's recent changes, as a share of it
    lag_product: float
    lag_excitation: float
    level: float  # the known field's horizontal part,
    down: float  # and its vertical part
    evidence: float  # s of steady readings behind the known field
    dissent: float  # s of steady readings against it


@kernel
def start_compass(compass: Compass) -> None:
    compass.age = compass.flutter = compass.lag_product = compass.lag_excitation = 0.0
    compass.level = compass.down = compass.evidence = compass.dissent = 0.0
    put(compass.recent, ZERO)
    put(compass.recent_sweep, ZERO)


@kernel
def without_lag(compass: Compass, field: Vec3, rate: Vec3, interval: float) -> Vec3:
    """A late magnetometer's field swings along with each turn. The lag is the slope of that line."""
    compass.age += interval
    weight, square = interval / min(compass.age, _RECENT + interval), dot(field, field)
    sweep = cross(rate, field)
    put(compass.recent, vec(compass.recent) + (field - vec(compass.recent)) * weight)
    put(compass.recent_sweep, vec(compass.recent_sweep) + (sweep - vec(compass.recent_sweep)) * weight)
    change, sweep_change = field - vec(compass.recent), sweep - vec(compass.recent_sweep)
    square = max(square, dot(vec(compass.recent), vec(compass.recent)))
    compass.lag_product += dot(sweep_change, change) / square * interval
    compass.lag_excitation += dot(sweep_change, sweep_change) / square * interval
    lag = clamp(compass.lag_product / (compass.lag_excitation + _LAG_PRIOR), -_MAX_LAG, _MAX_LAG)
    unexplained = change - sweep_change * lag
    compass.flutter += (dot(unexplained, unexplained) / square - compass.flutter) * weight
    return field - sweep * lag


@kernel
def weigh(compass: Compass, field: Vec3, surprise: float, interval: float) -> tuple[float, bool]:
    """The variance of this reading's heading, and whether its field has just replaced the known one.

    `surprise` is the heading's squared error, where 1 is as much as can be tolerated.
    """
    level, down = math.hypot(field.x, field.y), field.z
    if compass.evidence == 0.0:
        compass.level, compass.down = level, down
    distance = ((level - compass.level) ** 2 + (down - compass.down) ** 2) / (compass.level**2 + compass.down**2)
    interval /= 1.0 + (_YOUTH / compass.age) ** 2
    steady_time = interval / (1.0 + compass.flutter / _STEADY)
    support = steady_time / (1.0 + distance / _LIKENESS**2)
    compass.evidence = compass.evidence / (1.0 + interval / _FIELD_MEMORY) + support
    compass.level += (level - compass.level) * support / compass.evidence
    compass.down += (down - compass.down) * support / compass.evidence

    misfit = (distance / _TOLERANCE**2 + surprise) * compass.evidence / (compass.evidence + _ACQUAINTANCE)
    compass.dissent = compass.dissent + steady_time if misfit > 1.0 else max(compass.dissent - interval, 0.0)
    # A field that has lasted longer than the known one has the better claim to be the Earth's.
    replaced = compass.dissent > min(compass.evidence + _ACQUAINTANCE, compass.field_time)
    if replaced:
        compass.evidence = compass.dissent = 0.0
    return (CLEAN_NOISE**2 + _UNSTEADY_NOISE * compass.flutter) * (1.0 + misfit) ** 2 / interval, replaced

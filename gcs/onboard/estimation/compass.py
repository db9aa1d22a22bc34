"""Judges how far each magnetic reading can be trusted.

The Earth's field is steady in a level frame that the gyro holds, and keeps its strength and dip. A reading loses
weight as it departs from either. Sizes are shares of the field's strength, so that its unit does not matter.
"""

import math

from gcs.geometry.vector import ZERO, Vec3, dot, put, vec
from gcs.kernels import Array3, Record, kernel
from gcs.onboard.parameters import tunable

CLEAN_NOISE = 0.06  # rad √s: the error of an undisturbed heading, most of which lasts for seconds
_RECENT = 0.4  # s over which steadiness is judged
_UNSTEADY_NOISE = 1.5  # rad² s for each unit of `flutter`
_STEADY = 0.011**2  # the flutter at which a second counts as half a second of evidence
_TOLERANCE = 0.04  # by which a reading may differ from the known field before it is distrusted
_LIKENESS = 0.14  # within which a reading refines the known field
_FIELD_MEMORY = 200.0  # s
_RECALIBRATION = 0.05  # a change of the sensor's offset that makes most evidence void
_ACQUAINTANCE = 0.8  # s of evidence before the known field is held against a reading
_LEAD = 2.0  # s
_YOUTH = 7.0  # s in which readings count less: the tilt is poor yet, and one place may not be typical


class Compass(Record):
    field_time: float = tunable("ROB_FIELD_TIME", 60.0, "s", (5, 300), "How long a changed, steady field is refused")
    age: float
    recent: Array3
    flutter: float  # the mean square of the field's recent changes
    level: float  # the known field's horizontal part,
    down: float  # and its vertical part
    evidence: float  # s of steady readings behind the known field
    dissent: float  # s of steady readings against it


@kernel
def start_compass(compass: Compass) -> None:
    compass.age = compass.flutter = compass.level = compass.down = compass.evidence = compass.dissent = 0.0
    put(compass.recent, ZERO)


@kernel
def weigh(compass: Compass, field: Vec3, offset_change: float, surprise: float, interval: float) -> tuple[float, bool]:
    """The variance of this reading's heading, and whether its field has just replaced the known one.

    `surprise` is the heading's squared error, where 1 is as much as can be tolerated.
    """
    _track_flutter(compass, field, interval)
    interval /= 1.0 + (_YOUTH / compass.age) ** 2
    steady_time = interval / (1.0 + compass.flutter / _STEADY)
    compass.evidence /= 1.0 + interval / _FIELD_MEMORY + offset_change / _RECALIBRATION
    distance = _learn_field(compass, field, steady_time)

    misfit = (distance / _TOLERANCE**2 + surprise) * compass.evidence / (compass.evidence + _ACQUAINTANCE)
    compass.dissent = max(compass.dissent + (steady_time if misfit > 1.0 else -steady_time), 0.0)
    # A field that has lasted twice as long as the known one has the better claim to be the Earth's.
    replaced = compass.dissent > min(2.0 * compass.evidence + _LEAD, compass.field_time)
    if replaced:
        compass.evidence = compass.dissent = 0.0
    return (CLEAN_NOISE**2 + _UNSTEADY_NOISE * compass.flutter) * (1.0 + misfit) ** 2 / interval, replaced


@kernel
def _track_flutter(compass: Compass, field: Vec3, interval: float) -> None:
    compass.age += interval
    weight = interval / min(compass.age, _RECENT + interval)
    recent = vec(compass.recent) + (field - vec(compass.recent)) * weight
    change = dot(field - recent, field - recent) / max(dot(field, field), dot(recent, recent))
    compass.flutter += (change - compass.flutter) * weight
    put(compass.recent, recent)


@kernel
def _learn_field(compass: Compass, field: Vec3, steady_time: float) -> float:
    """Returns the squared distance from the known field, leaving the heading aside."""
    level, down = math.sqrt(field.x**2 + field.y**2), field.z
    if compass.evidence == 0.0:
        compass.level, compass.down = level, down
    distance = ((level - compass.level) ** 2 + (down - compass.down) ** 2) / (compass.level**2 + compass.down**2)
    distance = min(distance, 1e6)
    support = steady_time / (1.0 + distance / _LIKENESS**2) ** 2
    compass.evidence += support
    compass.level += (level - compass.level) * support / compass.evidence
    compass.down += (down - compass.down) * support / compass.evidence
    return distance

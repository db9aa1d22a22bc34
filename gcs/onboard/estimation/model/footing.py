"""Tells when the ground bears on the vehicle, which its model knows nothing of, and when it stands quite still."""

import math

from gcs.geometry.earth import GRAVITY
from gcs.geometry.vector import norm, vec
from gcs.kernels import Array, Record, kernel
from gcs.onboard.estimation.model import layout as at
from gcs.onboard.estimation.model.forces import rotor_lift
from gcs.onboard.estimation.model.tuning import ModelTuning

_CARRIED = 0.75  # the rotors' share of the lift, below which something else gives the rest
_STILL_SHAKE, _STILL_RATE, _STILL_JOLT = 0.25**2, 0.02, 0.12  # (m/s²)², rad/s, m/s²
_STILL_SPEED, _LONG_SETTLING = 0.3, 2.0  # m/s, s; an estimate above the first takes the second to overrule
_BUMP, _BUMP_MEMORY = 0.5**2, 5.0  # (m/s²)² of shake, s
_SAME_LEVEL = 0.15  # m
_SETTLING, _LEAVING = 0.5, 1.5  # s; the second is from the last sign of the ground until the feet have surely left it


class Footing(Record):
    rested_at: float
    touched_at: float
    bumped_at: float = -math.inf
    calm_for: float = _SETTLING
    level: float  # where it last rested


@kernel
def judge(footing: Footing, tuning: ModelTuning, mean: Array, inputs: Array, shake: float, now: float) -> None:
    """Completes a step's inputs. Without rotor speeds, only the IMU tells the ground.

    An airframe on soft mounts may hover as calmly as it stands. So it takes a bump to come to rest on a new level.
    """
    force = vec(inputs[at.ACCEL :]) - vec(mean[at.ACCEL_BIAS :])
    lift = rotor_lift(tuning, inputs[at.ROTORS], footing.level - mean[at.PLACE + 2]) * mean[at.THRUST]
    carried = lift < _CARRIED * min(norm(force), GRAVITY)
    if shake > _BUMP:
        footing.bumped_at = now
    may_stand = now - footing.bumped_at < _BUMP_MEMORY or abs(mean[at.PLACE + 2] - footing.level) < _SAME_LEVEL
    calm = (
        (carried or (math.isnan(lift) and may_stand))
        and shake < _STILL_SHAKE
        and norm(vec(inputs[at.TURN :]) / at.STEP - vec(mean[at.GYRO_BIAS :])) < _STILL_RATE
        and abs(norm(force) - GRAVITY) < _STILL_JOLT
        and norm(force - vec(mean[at.FORCE :])) < _STILL_JOLT
    )
    footing.calm_for = footing.calm_for + at.STEP if calm else 0.0
    rests = footing.calm_for >= (_SETTLING if norm(vec(mean[at.SPEED :])) < _STILL_SPEED else _LONG_SETTLING)
    if rests:
        footing.rested_at, footing.level = now, mean[at.PLACE + 2]
    if rests or carried:
        footing.touched_at = now
    inputs[at.RESTS], inputs[at.TOUCHES] = rests, now - footing.touched_at < _LEAVING
    inputs[at.GROUND] = footing.level

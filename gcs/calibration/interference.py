"""The field that the motors' current adds at the compass."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gcs.calibration.quality import Finding, Limits, Unfit
from gcs.calibration.samples import Array, biweight, lengths, rms, usable, vectors

_LEAST_SAMPLES = 30
_LEAST_RANGE = 0.5  # A
_NARROWNESS = Limits(1 / 5, 1 / 2)  # one over the range of the current, in amperes
_WANDER = Limits(0.02, 0.05)  # of the field, which is also radians of turn
_SHARE = Limits(0.3, 0.6)
_STRETCHES = 20


@dataclass(frozen=True, eq=False)
class InterferenceFit:
    per_amp: Array
    """corrected = field − per_amp · amps"""
    before: float
    """The RMS departure from the field at no current, over that field."""
    after: float
    share: float
    """The interference at `highest_current`, over the field."""
    highest_current: float
    findings: tuple[Finding, ...]


def fit_interference(field: ArrayLike, amps: ArrayLike) -> InterferenceFit:
    """The vehicle is held still while the motors run up and down again. The samples are in order of time."""
    fields, currents = vectors(field), np.asarray(amps, float).ravel()
    if len(fields) != len(currents):
        raise Unfit("the field and the current differ in number")
    rows = usable(np.column_stack((fields, currents)), _LEAST_SAMPLES)
    fields, currents = rows[:, :3], rows[:, 3]
    low, high = map(float, np.quantile(currents, (0.02, 0.98)))
    if high - low < _LEAST_RANGE:
        raise Unfit(f"the current is nearly constant, at {high:.1f} A: the motors did not run, or it is not measured")
    if not np.ptp(fields, axis=0).any():
        raise Unfit("the field is constant: the compass is stuck or switched off")

    design = np.column_stack((np.ones(len(rows)), currents))
    errors = fields - np.median(fields, axis=0)
    for _ in range(8):
        # Wide enough for the top of a short run-up, yet it shuts out spikes.
        weights = biweight(lengths(errors), 5 * float(np.quantile(lengths(errors), 0.9)) + np.finfo(float).tiny)
        line = np.linalg.lstsq(design * weights[:, None], fields * weights[:, None], rcond=None)[0]
        errors = fields - design @ line
    earth, per_amp, tame = line[0], line[1], weights > 0
    if not (strength := float(lengths(earth))):
        raise Unfit("the compass reads no field")

    wander = max(float(lengths(part.mean(axis=0))) for part in np.array_split(errors[tame], _STRETCHES)) / strength
    share = float(lengths(per_amp)) * high / strength
    findings = (
        _NARROWNESS.judge(
            1 / (high - low), f"The current ranged over {high - low:.1f} A.", "Run the motors up further."
        ),
        _WANDER.judge(
            wander,
            f"Apart from the current's effect, the field wandered by {wander:.1%}.",
            "The vehicle moved, or something near it did. Tie it down and measure again.",
        ),
        _SHARE.judge(
            share,
            f"At {high:.1f} A the motors add {share:.0%} of the Earth's field.",
            "Move the compass away from the power wires, for example onto a mast, and twist the wires together.",
        ),
    )
    before, after = (rms(lengths(rest[tame])) / strength for rest in (fields - earth, errors))
    return InterferenceFit(per_amp, before, after, share, high, findings)

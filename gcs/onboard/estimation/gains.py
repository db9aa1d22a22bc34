"""Observer gains from one time constant: every pole of the error lies at exp(−interval / time_constant).

They stay stable for any interval between measurements, where fixed continuous gains would not.
"""

import math

from gcs.kernels import kernel


@kernel
def first_order(interval: float, time_constant: float) -> float:
    return 1.0 - math.exp(-interval / time_constant)


@kernel
def second_order(interval: float, time_constant: float) -> tuple[float, float]:
    """For a measured value and its rate."""
    pole = math.exp(-interval / time_constant)
    return 1.0 - pole**2, (1.0 - pole) ** 2 / interval


@kernel
def third_order(interval: float, time_constant: float) -> tuple[float, float, float]:
    """For a measured value, its rate and its acceleration."""
    pole = math.exp(-interval / time_constant)
    return 1.0 - pole**3, 1.5 * (1.0 - pole**2) * (1.0 - pole) / interval, (1.0 - pole) ** 3 / interval**2

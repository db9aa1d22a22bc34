"""The Kalman update for one scalar measurement."""

from gcs.kernels import Array, kernel


@kernel
def observe(
    state: Array, covariance: Array, scratch: Array, weights: tuple[float, ...], measured: float, variance: float
) -> None:
    """`measured` should be `weights` · `state`. `scratch` is as long as the state, so that nothing is allocated."""
    size, error, total = len(weights), measured, variance
    for row in range(size):
        scratch[row] = 0.0
        for column in range(size):
            scratch[row] += covariance[row, column] * weights[column]
        error -= weights[row] * state[row]
        total += weights[row] * scratch[row]
    per_total = 1.0 / total
    for row in range(size):
        state[row] += scratch[row] * error * per_total
        for column in range(size):
            covariance[row, column] -= scratch[row] * scratch[column] * per_total

"""Solves AᵀP + PA − PBR⁻¹BᵀP + Q = 0 from the gain that solved it a moment ago, in place.

Each step of Newton's method (Kleinman) is a Lyapunov equation for the cost P of the present gain K:

    FᵀP + PF + Q + KᵀRK = 0        F = A − BK        K ← R⁻¹BᵀP

Q and R are diagonal. From any stabilising gain every later one stabilises too.
The Lyapunov equation is summed by doubling (Smith) after a Cayley transform. That sum converges only if F is stable,
so the proof of stability comes with it.
"""

from typing import Annotated

from gcs.kernels import Array, Record, kernel

STATES, INPUTS = 15, 4
CONVERGED, UNFINISHED, UNSTABLE = range(3)

_MOST_STEPS = 6  # bounds the time that one tick can take
_SETTLED = 0.01  # a step's change of each input's gains, as a share; the error left is about its square
_SHIFT = 6.0  # 1/s; the sum is shortest for poles near this
_MOST_DOUBLINGS = 16
_VANISHED = 1e-7

Square = Annotated[Array, STATES, STATES]
Gain = Annotated[Array, INPUTS, STATES]


class Riccati(Record):
    dynamics: Square  # A
    inputs: Gain  # Bᵀ
    weights: Annotated[Array, STATES]  # Q's diagonal
    efforts: Annotated[Array, INPUTS]  # R's
    gain: Gain  # K
    cost: Square  # P
    transition: Square
    transposed: Square
    product: Square


@kernel
def solve(problem: Riccati) -> int:
    """Improves `gain`. After UNFINISHED it may go on from there; after UNSTABLE it needs a stabilising start."""
    gain = problem.gain
    for _ in range(_MOST_STEPS):
        if not _find_cost(problem):
            return UNSTABLE
        settled = True
        for row in range(INPUTS):
            change, size = 0.0, 0.0
            for column in range(STATES):
                better = 0.0
                for k in range(STATES):
                    better += problem.inputs[row, k] * problem.cost[k, column] / problem.efforts[row]
                change, size = change + (better - gain[row, column]) ** 2, size + better**2
                gain[row, column] = better
            settled = settled and change < _SETTLED**2 * size
        if settled:
            return CONVERGED
    return UNFINISHED


@kernel
def _find_cost(problem: Riccati) -> bool:
    """With N = (s − F)⁻¹ and T = 2 s N − I, the cost is the sum of (Tᵀ)ᵏ 2 s Nᵀ (Q + KᵀRK) N Tᵏ."""
    cost, transition, gain = problem.cost, problem.transition, problem.gain
    for i in range(STATES):
        for j in range(STATES):
            closed, running = problem.dynamics[i, j], problem.weights[i] * (i == j)
            for k in range(INPUTS):
                closed -= problem.inputs[k, i] * gain[k, j]
                running += gain[k, i] * problem.efforts[k] * gain[k, j]
            transition[i, j], cost[i, j] = _SHIFT * (i == j) - closed, 2.0 * _SHIFT * running
    invert(transition[:STATES, :STATES])
    _carry_cost(problem, 0.0)
    for i in range(STATES):
        for j in range(STATES):
            transition[i, j] = 2.0 * _SHIFT * transition[i, j] - (i == j)
    for _ in range(_MOST_DOUBLINGS):
        _carry_cost(problem, 1.0)
        _multiply(transition, transition, problem.product, 0.0)
        left = 0.0
        for i in range(STATES):
            for j in range(STATES):
                transition[i, j] = problem.product[i, j]
                left += transition[i, j] ** 2
        if left < _VANISHED:
            return True
    return False


@kernel
def _carry_cost(problem: Riccati, kept: float) -> None:
    """P ← kept P + Tᵀ P T."""
    for i in range(STATES):
        for j in range(STATES):
            problem.transposed[i, j] = problem.transition[j, i]
    _multiply(problem.cost, problem.transition, problem.product, 0.0)
    _multiply(problem.transposed, problem.product, problem.cost, kept)


@kernel
def _multiply(left: Square, right: Square, out: Square, kept: float) -> None:
    for i in range(STATES):
        for j in range(STATES):
            total = kept * out[i, j] if kept else 0.0
            for k in range(STATES):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def invert(matrix: Array) -> None:
    """In place, by Gauss-Jordan steps. A singular one gives inf or NaN, never an exception.

    It does not pivot: no leading minor of the matrices met here comes near zero.
    """
    size = len(matrix)
    for pivot in range(size):
        scale, matrix[pivot, pivot] = 1.0 / matrix[pivot, pivot], 1.0
        for column in range(size):
            matrix[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]

"""Linear systems with one input and one output, and their stability margins."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

Array = NDArray[np.float64]

_FREQUENCIES = np.geomspace(1e-3, 1e4, 2801)  # rad/s


@dataclass(frozen=True)
class System:
    """A transfer function. Nothing is cancelled, so a mode that a zero hides still counts against stability."""

    numerator: Polynomial
    denominator: Polynomial

    @classmethod
    def of(cls, numerator: list[float], denominator: list[float]) -> "System":
        """Coefficients of 1, s, s² and so on."""
        return cls(Polynomial(numerator), Polynomial(denominator))

    @classmethod
    def lag(cls, seconds: float) -> "System":
        return cls.of([1], [1, seconds])

    @classmethod
    def delay(cls, seconds: float) -> "System":
        """Padé's second-order approximation."""
        return cls.of([1, -seconds / 2, seconds**2 / 12], [1, seconds / 2, seconds**2 / 12])

    def __mul__(self, other: "System | float") -> "System":
        if isinstance(other, System):
            return System(self.numerator * other.numerator, self.denominator * other.denominator)
        return System(self.numerator * other, self.denominator)

    def closed(self, sensor: "System | None" = None) -> "System":
        """With its output fed back, through `sensor`."""
        back = sensor or System.of([1], [1])
        forward = self.numerator * back.denominator
        return System(forward, self.denominator * back.denominator + self.numerator * back.numerator)

    @property
    def is_stable(self) -> bool:
        return bool((self.denominator.trim().roots().real < -1e-9).all())

    def bode(self, frequencies: Array) -> tuple[Array, Array]:
        """Gain in decibels and unwrapped phase in degrees, at frequencies in rad/s."""
        values = self.numerator(1j * frequencies) / self.denominator(1j * frequencies)
        phase = np.degrees(np.unwrap(np.angle(values)))
        return 20 * np.log10(np.abs(values)), phase - 360 * (phase[0] > 45)


INTEGRATOR = System.of([1], [0, 1])


@lru_cache(maxsize=64)
def chain_gains(weights: tuple[float, ...], effort: float, lag: float = 0.0) -> tuple[float, ...]:
    """The optimal feedback on a chain of integrators, outermost first, and on the output of a `lag` before them.

    Each weight multiplies its state, and `effort` the input, before they are squared. The closed loop's poles are the
    stable roots of effort² a(s) a(−s) + Σ weightₖ² (−s²)ᵏ, where a(s) is the chain's own polynomial.
    """
    order = len(weights)
    in_squares = Polynomial([*np.square(weights), effort**2, (effort * lag) ** 2]).trim()  # of −s²
    poles = -np.sqrt(-in_squares.roots().astype(complex))
    gains = Polynomial.fromroots(poles).coef.real[:-1] * (lag or 1.0)
    gains[order:] -= 1
    return tuple(gains.tolist())


@dataclass(frozen=True, slots=True)
class Margins:
    stable: bool
    gain: float
    """Decibels by which the gain may change before the loop oscillates; negative if it is a fall. May be infinite."""
    phase: float
    """Degrees."""
    crossover: float
    """rad/s at which the open loop's gain is 1; NaN if it never is."""


def margins(open_loop: System) -> Margins:
    """Where there are several crossings, the nearest to instability counts."""
    gain, phase = open_loop.bode(_FREQUENCIES)
    turns = np.arange(math.floor(phase.min() / 360), math.ceil(phase.max() / 360) + 1)
    gain_margins = np.concatenate([-_where_zero(phase - 360 * turn + 180, gain) for turn in turns])
    phase_margins = (_where_zero(gain, phase) % 360 - 180).tolist()
    crossovers = np.exp(_where_zero(gain, np.log(_FREQUENCIES))).tolist()
    crossings = zip(phase_margins, crossovers, strict=True)
    phase_margin, crossover = min(crossings, key=lambda each: abs(each[0]), default=(math.inf, math.nan))
    gain_margin = min(gain_margins.tolist(), key=abs, default=math.inf)
    return Margins(open_loop.closed().is_stable, gain_margin, phase_margin, crossover)


def _where_zero(values: Array, other: Array) -> Array:
    """`other`, at each place where `values` changes sign."""
    at = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))
    share = values[at] / (values[at] - values[at + 1])
    return np.asarray(other[at] + share * (other[at + 1] - other[at]))

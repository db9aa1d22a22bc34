"""What the loop asks of a controller."""

from collections.abc import Sequence
from typing import Protocol

from gcs.kernels import Record
from gcs.onboard.signals import Reference, State, Wrench


class Controller(Protocol):
    """Does no I/O and reads no clock. While `reference.spool` is below 1 it must not wind up.

    It obeys the reference's flags and `excitation`, and a change of gains keeps what its integrators have learnt.
    """

    @property
    def tunables(self) -> Sequence[Record]: ...

    def update(self, state: State, reference: Reference, wrench: Wrench, dt: float) -> None:
        """Fills `wrench`."""

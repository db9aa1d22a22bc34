"""What the loop asks of an estimator."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from gcs.geometry.geodesy import LocalFrame
from gcs.kernels import Record
from gcs.onboard.hardware import Samples
from gcs.onboard.signals import State


class Estimator(Protocol):
    """Does no I/O and reads no clock: the same samples always give the same state."""

    @property
    def tunables(self) -> Sequence[Record]: ...

    @property
    def state(self) -> State: ...

    @property
    def frame(self) -> LocalFrame | None:
        """Where on Earth the state's origin lies, once that is known."""

    def update(self, samples: Samples, dt: float) -> None: ...

    def restart(self) -> None:
        """On the ground, after the sensors have been calibrated: aligns again, and forgets their biases."""


@runtime_checkable
class Resumable(Protocol):
    """An estimator that has these too is replayed exactly, however long it had run before its log began."""

    def snapshot(self) -> bytes:
        """All that it remembers, tunables included. Called on the control thread, once a second."""

    def restore(self, snapshot: bytes) -> bool:
        """False, with nothing changed, if the snapshot does not fit."""

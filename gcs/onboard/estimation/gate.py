"""Admits a measurement by its innovation, and keeps the count for the operator."""

import math

from gcs.kernels import Record


class Gate(Record):
    accepted: int
    rejected: int
    refusals: int  # in a row
    accepted_at: float = -math.inf
    innovation: float
    sigmas: float  # the innovation's length, in its standard deviations

    def admits(self, innovation: float, sigmas: float, limit: float, now: float) -> bool:
        """A NaN is refused."""
        if math.isfinite(innovation + sigmas):
            self.innovation, self.sigmas = innovation, sigmas
        if sigmas <= limit:
            self.accepted, self.refusals, self.accepted_at = self.accepted + 1, 0, now
            return True
        self.refuse()
        return False

    def refuse(self) -> None:
        self.rejected, self.refusals = self.rejected + 1, self.refusals + 1

"""Detects a touchdown on a surface of unknown height by a cumulative sum (Olofsson 5.1.4).

The thesis watches the estimated vertical wind. This watches what that stands for: the upward force that the
accelerometer feels and the rotors do not explain. A gust gives a little of it, and a surface soon gives most of the
weight, because the controller takes the thrust away as the reference sinks on.

    g ← max(0, g + (support − allowance) dt)        a touchdown once g passes the threshold
"""

from gcs.kernels import Record
from gcs.onboard.parameters import tunable


class TouchdownSettings(Record):
    always: int = tunable(
        "LAND_CUSUM", 0, "", (0, 1), "Which landings end by the cumulative sum", choices=("On a surface", "All")
    )
    allowance: float = tunable("LAND_CUSUM_FORCE", 3.0, "m/s²", (2, 6), "Upward push that the air may account for")
    threshold: float = tunable("LAND_CUSUM_SUM", 0.8, "m/s", (0.4, 5), "Sum of the excess that counts as a touchdown")


class Touchdown:
    def __init__(self, settings: TouchdownSettings) -> None:
        self.settings = settings
        self.reset()

    def reset(self) -> None:
        """At the start of a descent."""
        self.evidence = 0.0
        self.detected_at: float | None = None
        """When the last descent met the ground, on the pilot's clock."""

    def weigh(self, support: float, dt: float) -> bool:
        """`support` is in m/s². Tells whether the evidence is enough."""
        self.evidence = max(0.0, self.evidence + (support - float(self.settings.allowance)) * dt)
        return bool(self.evidence > self.settings.threshold)

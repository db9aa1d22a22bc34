"""How good a calibration is, in words for a technician."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from gcs.errors import InputError


class Unfit(InputError):
    """The samples cannot give a calibration. The text says why."""


class Grade(IntEnum):
    GOOD = 0
    FAIR = 1
    POOR = 2
    """Not to be flown on."""


@dataclass(frozen=True)
class Finding:
    grade: Grade
    text: str
    advice: str = ""
    """What to do about it; empty if all is well."""


@dataclass(frozen=True)
class Limits:
    """The values of an error beyond which a result is only fair, and poor."""

    fair: float
    poor: float

    def judge(self, error: float, text: str, advice: str) -> Finding:
        if error <= self.fair:
            return Finding(Grade.GOOD, text)
        return Finding(Grade.FAIR if error <= self.poor else Grade.POOR, text, advice)  # NaN is poor


def worst(findings: Iterable[Finding]) -> Grade:
    return max((finding.grade for finding in findings), default=Grade.GOOD)

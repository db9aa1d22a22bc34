"""Success rates and distributions, overall and along each axis."""

import math
import shlex
from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from gcs.analysis.campaign.flight import MEASURES, Flight, Outcome
from gcs.analysis.campaign.grid import Campaign
from gcs.analysis.campaign.verdict import Failure, judge

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Result:
    flight: Flight
    outcome: Outcome
    failures: list[Failure]
    command: str
    """That repeats this flight."""

    @classmethod
    def of(cls, campaign: Campaign, flight: Flight, outcome: Outcome) -> "Result":
        spec = shlex.quote(f"./{campaign.path}" if str(campaign.path).startswith("-") else str(campaign.path))
        return cls(flight, outcome, judge(outcome, campaign.success), f"gcs campaign {spec} --flight {flight.name}")

    @property
    def reason(self) -> str:
        return "; ".join(f"{failure.kind}: {failure.detail}" for failure in self.failures)

    @property
    def values(self) -> dict[str, float]:
        return self.outcome.measures | self.outcome.figures

    def setting(self, axes: Container[str]) -> str:
        """Its seed, and its values on these axes."""
        return labels_text(
            {axis: label for axis, label in self.flight.labels.items() if axis in axes or axis == "seed"}
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "flight": self.flight.name,
            "labels": self.flight.labels,
            "success": not self.failures,
            "reason": self.reason,
            "command": self.command,
        }


class Distribution(NamedTuple):
    flights: int
    mean: float
    min: float
    p25: float
    median: float
    p75: float
    p95: float
    max: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Distribution":
        return cls(len(values), float(np.mean(values)), *np.percentile(values, (0, 25, 50, 75, 95, 100)).tolist())


class Group:
    def __init__(self, results: Sequence[Result]) -> None:
        self.results, self.flights = results, len(results)
        self.successes = sum(not result.failures for result in results)
        self.rate, self.interval = self.successes / self.flights, wilson_interval(self.successes, self.flights)
        self.failures = dict(Counter(result.failures[0].kind for result in results if result.failures).most_common())
        """Each flight counts once, under its gravest."""
        self.samples: dict[str, list[float]] = {name: [] for name in MEASURES}
        """Of every flight that has the value, failed or not."""
        for result in results:
            for name, value in result.values.items():
                self.samples.setdefault(name, []).append(value)
        self.distributions = {name: Distribution.of(values) for name, values in self.samples.items() if values}

    def __str__(self) -> str:
        return "{}, {} ({})".format(*self.in_words())

    def in_words(self) -> tuple[str, str, str]:
        """The count, the rate and its interval."""
        return f"{self.successes} of {self.flights}", percent(self.rate), " to ".join(map(percent, self.interval))

    def as_json(self) -> dict[str, Any]:
        return {
            "flights": self.flights,
            "successes": self.successes,
            "success_rate": self.rate,
            "confidence_interval": self.interval,
            "failure_kinds": self.failures,
            "distributions": {name: each._asdict() for name, each in self.distributions.items()},
        }


def along_axes(results: Sequence[Result]) -> dict[str, dict[str, Group]]:
    """For each axis that varies, a group for each value. Two or more gains also make one axis of their grid."""
    axes: defaultdict[str, defaultdict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        for axis, label in result.flight.labels.items():
            axes[axis][label].append(result)
    varying = {axis: members for axis, members in axes.items() if len(members) > 1}
    if len(gains := [axis for axis in varying if axis in results[0].flight.setup.parameters]) > 1:
        varying["gains"] = defaultdict(list)
        for result in results:
            varying["gains"][labels_text({name: result.flight.labels[name] for name in gains})].append(result)
    return {
        axis: {label: Group(members) for label, members in varying[axis].items()}
        for axis in sorted(varying, key=lambda axis: axis == "seed")
    }


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Unlike the normal approximation, it keeps a width when every flight succeeds."""
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    middle = (successes + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    return middle - half if successes else 0.0, middle + half if successes < trials else 1.0


def percent(share: float) -> str:
    """Only all is 100 %, and only none is 0."""
    text = f"{share:.0%}"
    return f"{share:.3%}" if text in ("0%", "100%") and 0 < share < 1 else text


def labels_text(labels: Mapping[str, str]) -> str:
    return ", ".join(f"{axis} {label}" for axis, label in labels.items())

"""One flight of a campaign, and what came of it. Both are plain values, which can go to another machine."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from pydantic import Field

import gcs
from gcs.formats.yaml_model import Section
from gcs.mission.plan import Plan
from gcs.sim.config import Airframe, World
from gcs.sim.scenarios import Injection

ERRORS = {
    "max_horizontal_error_m": "Largest horizontal error",
    "rms_horizontal_error_m": "RMS horizontal error",
    "max_vertical_error_m": "Largest vertical error",
    "rms_vertical_error_m": "RMS vertical error",
    "max_estimate_error_m": "Largest error of the estimate",
    "rms_estimate_error_m": "RMS error of the estimate",
}
MEASURES = (*ERRORS, "contact_speed_ms", "duration_s", "battery_left")
"""What every flight is measured by."""

_FLIGHT_CODE = (
    "kernels.py",
    "analysis/rehearsal.py",
    "analysis/campaign/flying.py",
    *(f"{package}/**/*.py" for package in ("geometry", "mission", "onboard", "sim")),
)


@dataclass(frozen=True, eq=False)
class Setup:
    """All of a flight but its seed."""

    task: str | Plan
    """A scenario's name, or a mission."""
    airframe: Airframe
    world: World
    """With the wind and the parameters of this flight."""
    faults: tuple[Injection, ...]
    parameters: Mapping[str, float]
    """Those of the world's that the spec chose."""
    labels: Mapping[str, str]
    """Its value on each axis."""
    digest: str
    """Equal only for setups that fly alike, whatever their files and labels are called."""


@dataclass(frozen=True, eq=False)
class Flight:
    setup: Setup
    seed: int

    @cached_property
    def name(self) -> str:
        """It starts with a letter, or a spreadsheet would take some names for numbers."""
        return f"f{digest_of(self.setup.digest, self.seed)}"

    @property
    def labels(self) -> dict[str, str]:
        return {**self.setup.labels, "seed": str(self.seed)}


class Outcome(Section):
    """Facts without a verdict, so that new limits need no new flights."""

    crash: str = ""
    error: str = ""
    """Of the program."""
    unfinished: str = ""
    """Why the task was not flown to its end, other than for a failsafe."""
    not_as_asked: str = ""
    failsafe: bool = False
    """Whether one took the flight over."""
    measures: dict[str, float] = Field(default_factory=dict)
    figures: dict[str, float] = Field(default_factory=dict)
    """The task's own."""
    events: tuple[str, ...] = ()
    lasting: bool = Field(default=True, exclude=True)
    """False if the computer failed and not the flight. That is not stored, so the next run tries again."""


def digest_of(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


@cache
def build() -> str:
    """The version, and a digest of the code that flies: an edited controller keeps its version."""
    root = Path(gcs.__file__).parent
    sources = (path.read_text("utf-8") for pattern in _FLIGHT_CODE for path in sorted(root.glob(pattern)))
    return f"{gcs.__version__}+{digest_of(*sources)[:10]}"

"""A campaign's YAML file, as it is written."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, AliasChoices, BeforeValidator, Field, model_validator

from gcs.analysis.campaign.flight import MEASURES
from gcs.analysis.rehearsal import MAX_WIND
from gcs.formats.yaml_model import Section
from gcs.text import printable, quoted

MAX_FLIGHTS = 100_000


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _in_capitals(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    names = [printable(str(name)).upper() for name in value]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{twice[0]} is given twice")
    return dict(zip(names, value.values(), strict=True))


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


_Value = TypeVar("_Value")
Axis = Annotated[list[_Value], Field(min_length=1), BeforeValidator(_listed)]
"""A list, or one value without the brackets."""
Number = Annotated[float, BeforeValidator(_no_boolean)]
Seed = Annotated[int, Field(ge=0, lt=2**63, strict=True)]


class Seeds(Section):
    first: Seed = 0
    count: Annotated[int, Field(ge=1, le=MAX_FLIGHTS, strict=True)] = 1
    listed: Annotated[list[Seed], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_count_or_a_list(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"listed" if isinstance(value, list) else "count": value}

    @property
    def values(self) -> Sequence[int]:
        return self.listed or range(self.first, self.first + self.count)


class WindChoice(Section):
    speed: Annotated[Number, Field(ge=0, le=MAX_WIND)]
    from_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    gusts: Annotated[Number, Field(ge=0, le=20)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_speed(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"speed": value}


class Limit(Section):
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_maximum(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"max": value}

    @model_validator(mode="after")
    def _can_be_met_and_missed(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give a number, or min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self


def _of_measures(limits: dict[str, Limit]) -> dict[str, Limit]:
    for name, limit in limits.items():
        if name not in MEASURES:
            raise ValueError(f"{quoted(name)} is none of {', '.join(MEASURES)}; a task's own belong under figures")
        if limit.max is not None and limit.max < 0:
            raise ValueError(f"{name} is never negative")
    return limits


class Success(Section):
    allow_failsafe: bool = False
    hard_contact: Annotated[Number, Field(gt=0)] = 2.0  # m/s
    limits: Annotated[dict[str, Limit], AfterValidator(_of_measures)] = Field(default_factory=dict)
    figures: dict[str, Limit] = Field(default_factory=dict)


class Spec(Section):
    version: Literal[1] = 1
    scenario: str | None = None
    mission: str | None = None
    seeds: Seeds = Seeds.model_validate(1)
    airframes: Axis[str] = Field(["quad"], validation_alias=AliasChoices("airframes", "airframe"))
    worlds: Axis[str] | None = Field(None, validation_alias=AliasChoices("worlds", "world"))
    winds: Axis[WindChoice] | None = Field(None, validation_alias=AliasChoices("winds", "wind"))
    faults: Axis[Annotated[list[str | None], BeforeValidator(_listed)]] = Field([[]])
    parameters: Annotated[dict[str, Number], BeforeValidator(_in_capitals)] = Field(default_factory=dict)
    gains: Annotated[dict[str, Axis[Number]], BeforeValidator(_in_capitals)] = Field(default_factory=dict)
    success: Success = Success()

    @model_validator(mode="after")
    def _has_one_task(self) -> Self:
        if (self.scenario is None) == (self.mission is None):
            raise ValueError("give either scenario: NAME or mission: FILE")
        return self

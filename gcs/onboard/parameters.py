"""Tunables are declared as fields of a record, beside the code that reads them.

The store writes straight into those records, so a change acts from the very next tick. In flight, a controller's
gains glide to their new values, since a jump in a gain would be a jump in the motors.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gcs.errors import InputError, Refused
from gcs.kernels import Record

GLIDE_TIME = 0.5  # s


@dataclass(frozen=True)
class Tunable:
    name: str
    default: float | int
    """An int makes the parameter an integer."""
    unit: str
    low: float
    high: float
    description: str
    disarmed_only: bool = False
    choices: tuple[str, ...] = ()
    """The name of each value of an enumeration, from `low` up."""

    @property
    def is_integer(self) -> bool:
        return isinstance(self.default, int)

    def checked(self, value: float) -> float | int:
        if not (math.isfinite(value) and self.low <= value <= self.high):
            raise InputError(f"{self.name}: {value:g} is outside {self.low:g} to {self.high:g}")
        if self.is_integer and value != int(value):
            raise InputError(f"{self.name}: {value:g} is not a whole number")
        return int(value) if self.is_integer else float(value)


def tunable(
    name: str,
    default: float,
    unit: str,
    limits: tuple[float, float],
    text: str,
    *,
    disarmed_only: bool = False,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declares a record's field as a parameter."""
    if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,15}", name):
        raise ValueError(f"{name!r} is not a MAVLink parameter name")
    declaration = Tunable(name, default, unit, *limits, text, disarmed_only, choices)
    declaration.checked(default)
    return declaration


@dataclass
class _Glide:
    start: float
    target: float
    share: float = 0.0

    @property
    def value(self) -> float:
        if self.share >= 1:
            return self.target
        eased = self.share**2 * (3 - 2 * self.share)
        if self.start > 0 and self.target > 0:  # by equal factors, as gains act
            return float(self.start * (self.target / self.start) ** eased)
        return self.start + (self.target - self.start) * eased


class ParameterStore(Mapping[str, float | int]):
    """Every tunable of the given records, by name, in alphabetical order."""

    def __init__(
        self,
        settings: Iterable[Record],
        is_armed: Callable[[], bool],
        estimator: Sequence[Record] = (),
        controller: Sequence[Record] = (),
    ) -> None:
        self._is_armed = is_armed
        self._slots: dict[str, tuple[Record, str]] = {}
        self.listeners: list[Callable[[str], None]] = []
        self.vetoes: list[Callable[[str, float], str | None]] = []
        """Each may give a reason to refuse a value."""
        found: dict[str, Tunable] = {}
        for record, field, declaration in _declarations((*settings, *estimator, *controller)):
            if declaration.name in found:
                raise ValueError(f"{declaration.name} is declared twice")
            found[declaration.name] = declaration
            self._slots[declaration.name] = (record, field)
        self.declarations: Mapping[str, Tunable] = dict(sorted(found.items()))
        self.gains = sorted(
            each.name for *_, each in _declarations((*estimator, *controller)) if not each.disarmed_only
        )
        """Those that shape a loop or a filter, and may change in flight."""
        self._gliding = {each.name for *_, each in _declarations(controller) if not each.is_integer}
        self._glides: dict[str, _Glide] = {}

    def __getitem__(self, name: str) -> float | int:
        record, field = self._slots[name]
        value: float | int = self._glides[name].target if name in self._glides else record[field].item()
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self.declarations)

    def __len__(self) -> int:
        return len(self.declarations)

    def set(self, name: str, value: float) -> None:
        self.set_all({name: value})

    def set_all(self, values: Mapping[str, float], at_once: bool = False) -> None:
        """All or none: half of one set of gains with half of another may be unstable."""
        checked = {name: self._checked(name, value) for name, value in values.items()}
        changes = {name: value for name, value in checked.items() if value != self[name]}
        for name, value in changes.items():
            record, field = self._slots[name]
            if name in self._gliding and self._is_armed() and not at_once:
                self._glides[name] = _Glide(record[field].item(), value)
            else:
                self._glides.pop(name, None)
                record[field] = value
        for name in changes:
            for listener in self.listeners:
                listener(name)

    def glide(self, dt: float) -> None:
        """Call on every tick."""
        for name, glide in list(self._glides.items()) if self._glides else ():
            record, field = self._slots[name]
            glide.share += dt / GLIDE_TIME
            record[field] = glide.value
            if glide.share >= 1:
                del self._glides[name]

    def _checked(self, name: str, value: float) -> float | int:
        declaration = self.declarations.get(name)
        if declaration is None:
            raise InputError(f"{name}: no such parameter")
        value = declaration.checked(value)
        if value == self[name]:
            return value
        if declaration.disarmed_only and self._is_armed():
            raise Refused(f"{name}: disarm before changing it")
        if reason := next(filter(None, (veto(name, value) for veto in self.vetoes)), None):
            raise Refused(f"{name}: {reason}")
        return value


def _declarations(records: Iterable[Record]) -> Iterator[tuple[Record, str, Tunable]]:
    for record in records:
        for field, declared in record.declared.items():
            if isinstance(declared, Tunable):
                yield record, field, declared
            elif isinstance(declared, Record):
                yield from _declarations([record[field]])

"""What a firmware says about one of its parameters."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gcs.errors import InputError
from gcs.parameters.values import Value, same_value, value_text

GAIN = "Gain"
"""The category of the agent's parameters that shape a loop or a filter."""


class OutOfRange(InputError):
    """The value would fit on the wire, but its description speaks against it."""


@dataclass(frozen=True, slots=True)
class Description:
    name: str
    summary: str = ""
    text: str = ""
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    default: Value | None = None
    choices: Mapping[float, str] = field(default_factory=dict)
    bits: Mapping[int, str] = field(default_factory=dict)
    group: str = ""
    category: str = ""
    is_integer: bool = False
    needs_restart: bool = False
    read_only: bool = False
    volatile: bool = False
    """The vehicle changes it by itself."""

    @property
    def range_text(self) -> str:
        low, high = (value_text(float(f"{limit:.10g}")) for limit in (self.low, self.high))
        if math.isinf(self.low):
            return "" if math.isinf(self.high) else f"at most {high}"
        return f"at least {low}" if math.isinf(self.high) else f"{low} to {high}"

    def check(self, value: Value) -> None:
        """A named choice and the default are always allowed: ArduPilot often has 0 for "off" outside the range."""
        if self.read_only:
            raise OutOfRange(f"{self.name} is read-only")
        special = (self.low, self.high, self.default, *self.choices)
        if not self.low <= value <= self.high and not any(x is not None and same_value(x, value) for x in special):
            raise OutOfRange(f"{self.name}: {value_text(value)} is outside its range, {self.range_text}")

    def words(self, value: Value) -> str:
        """What an enumerated value or a mask means, or nothing."""
        if self.bits and float(value).is_integer():
            return ", ".join(text for bit, text in self.bits.items() if int(value) >> bit & 1) or "None"
        return self.choices.get(value, "")


def describe(name: str, known: Mapping[str, Description]) -> Description:
    """A bare description, grouped by its prefix, for a name that is not known."""
    found, number = known.get(name), re.search(r"\d+", name)
    # The standard's FOO{n}_BAR stands for a family.
    if found is None and number and (family := known.get(name.replace(number[0], "{n}", 1))):
        summary, text = (each.replace("{n}", number[0]) for each in (family.summary, family.text))
        found = replace(family, name=name, summary=summary, text=text)
    found = found or Description(name)
    return found if found.group else replace(found, group=name.partition("_")[0].rstrip("0123456789") or name)

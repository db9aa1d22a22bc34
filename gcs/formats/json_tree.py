"""JSON values that know their own place, for error messages."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gcs.errors import InputError
from gcs.text import quoted

MAX_NESTING = 64
MAX_LIST = 200_000

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_LARGEST_EXACT = 2**53


@dataclass(frozen=True, slots=True)
class Node:
    value: Any
    path: str = ""

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path or 'top level'}: {cause}")

    def members(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self.fault(f"expected an object, found {quoted(self.value)}")
        return self.value

    def others(self, *known: str) -> dict[str, Any]:
        return {key: value for key, value in self.members().items() if key not in known}

    def get(self, key: str) -> "Node | None":
        found = self.members().get(key)
        return None if found is None else Node(found, f"{self.path}.{key}" if self.path else key)

    def __getitem__(self, key: str) -> "Node":
        if (child := self.get(key)) is None:
            raise self.fault(f"'{key}' is missing")
        return child

    def elements(self) -> list["Node"]:
        return [Node(element, f"{self.path}[{index}]") for index, element in enumerate(self._list())]

    def each(self, key: str) -> list["Node"]:
        child = self.get(key)
        return child.elements() if child else []

    def number(self) -> float:
        """null is NaN."""
        if self.value is None:
            return math.nan
        if type(self.value) is not float and not (type(self.value) is int and abs(self.value) < _LARGEST_EXACT):
            raise self.fault(f"{quoted(self.value)} is not a number")
        return float(self.value)

    def whole(self) -> int:
        if not self.number().is_integer():
            raise self.fault(f"{quoted(self.value)} is not a whole number")
        return int(self.value)

    def numbers(self, *counts: int) -> list[float]:
        values = self._list()
        if len(values) not in counts:
            raise self.fault(f"{len(values)} numbers where {' or '.join(map(str, counts))} are expected")
        return [v if type(v) is float else Node(v, f"{self.path}[{i}]").number() for i, v in enumerate(values)]

    def flag(self, key: str, default: bool = True) -> bool:
        child = self.get(key)
        if child and child.value not in (True, False):
            raise child.fault(f"{quoted(child.value)} is not true or false")
        return bool(child.value) if child else default

    def _list(self) -> list[Any]:
        if not isinstance(self.value, list):
            raise self.fault(f"expected a list, found {quoted(self.value)}")
        if len(self.value) > MAX_LIST:
            raise self.fault(f"more than {MAX_LIST:,} items")
        return self.value


def load_json(text: str, path: str = "") -> Node:
    brackets = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), np.uint8) | 0x20  # folds [] onto {}
    steps = np.where(brackets[(brackets == ord("{")) | (brackets == ord("}"))] == ord("{"), 1, -1)
    if np.cumsum(steps).max(initial=0) > MAX_NESTING:
        raise InputError(f"the JSON is nested more than {MAX_NESTING} deep")
    try:
        return Node(json.loads(text), path)
    except json.JSONDecodeError as error:
        place = path or f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not JSON: {error.msg}") from None
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def dump_json(value: Any, indent: int | None = None) -> str:
    return json.dumps(strict(value), indent=indent, allow_nan=False)


def strict(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: strict(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [strict(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

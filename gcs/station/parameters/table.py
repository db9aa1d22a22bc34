"""What the station knows of one component's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from time import time as unix_time

from gcs.mavlink.parameter_values import Parameter
from gcs.parameters.description import Description, describe
from gcs.parameters.values import Value

MAX_PARAMETERS = 65_535


@dataclass(frozen=True, slots=True)
class Pending:
    old: Value
    value: Value
    reason: str
    batch: str
    undoes: str
    time: float = field(default_factory=unix_time)


class Table:
    """Only the station's thread changes it. Others read single entries, or take copies."""

    def __init__(self) -> None:
        self.parameters: dict[str, Parameter] = {}
        self.complete = False
        """All have been downloaded, and nothing since gives cause for doubt."""
        self.count = 0
        self.descriptions: Mapping[str, Description] | None = None
        """None until the component has been asked."""
        self.undescribed = ""
        """Why there are no descriptions."""
        self.defaults: Mapping[str, Value] = {}
        """Those that came with the values, as ArduPilot's do."""
        self.pending: dict[str, Pending] = {}
        self.unconfirmed: dict[str, tuple[Pending, ...]] = {}
        """Every value sent since the last write of that name was seen through. Its echo may yet come."""
        self.refusals: dict[str, str] = {}
        """Why the last write of each failed."""
        self.revision = 0

    def values(self) -> dict[str, Value]:
        return {name: parameter.value for name, parameter in self.parameters.copy().items()}

    def value(self, name: str) -> Value | None:
        parameter = self.parameters.get(name)
        return parameter.value if parameter else None

    def wanted(self, name: str) -> Value | None:
        """The value on its way, or else the one held."""
        pending = self.pending.get(name)
        return pending.value if pending else self.value(name)

    def all_defaults(self) -> dict[str, Value]:
        """Of those that a user may set."""
        described = map(self.description, self.parameters.copy())
        return {d.name: d.default for d in described if d.default is not None and not (d.read_only or d.volatile)}

    def description(self, name: str) -> Description:
        found = describe(name, self.descriptions or {})
        is_integer = isinstance(self.value(name), int) if name in self.parameters else found.is_integer
        return replace(found, default=self.defaults.get(name, found.default), is_integer=is_integer)

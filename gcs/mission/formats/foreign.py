"""Other programs' fields across formats: a `.plan` carries them, and the rest name what they lose."""

from collections.abc import Iterator, Mapping
from typing import Any

from gcs.formats.json_tree import Node
from gcs.mission.model import Foreign
from gcs.mission.plan import Plan
from gcs.text import printable

QGC, FEATURES, WPL = "qgc", "features", "wpl"
"""The families of formats."""

CARRIED = "perchForeign"
TRANSECTS = "TransectStyleComplexItem"
QGC_DEFAULTS = {"firmwareType": 0, "vehicleType": 2, "cruiseSpeed": 15, "hoverSpeed": 5}

# These only describe the file, or repeat what the plan holds.
_QGC_BOOKKEEPING = {"fileType", "version", "groundStation", "type", "doJumpId", "id", "Altitude", "AltitudeMode"}
_MOST_NAMED = 6


def kept(foreign: Foreign | None, family: str) -> Mapping[str, Any]:
    return foreign.get(family, {}) if foreign else {}


def carried(foreign: Foreign | None) -> dict[str, Any]:
    """The member that holds other families' fields in a `.plan`, if there are any."""
    others = {
        family: dict(fields)
        for family, fields in (foreign or {}).items()
        if family != QGC and any(map(_says_something, fields.values()))
    }
    return {CARRIED: others} if others else {}


def with_carried(node: Node, own: Mapping[str, Any]) -> Foreign:
    """The reverse of `carried`. `own` are the `.plan`'s own foreign fields."""
    holder = node.get(CARRIED)
    if holder is None:
        return {QGC: own}
    return {family: holder[family].members() for family in holder.members()} | {QGC: own}


def lost_fields(plan: Plan, family: str, keeps_zones: bool = False) -> list[str]:
    """What a format of `family` leaves out, as a writer reports it."""
    sections = kept(plan.foreign, QGC).values()
    holders = [*({QGC: section} for section in sections), {WPL: kept(plan.foreign, WPL)}]
    for span in plan.spans:
        source = kept(span.foreign, QGC)
        holders += [{QGC: source.get(TRANSECTS, {})}, {QGC: {k: v for k, v in source.items() if k != TRANSECTS}}]
    names = [name for holder in holders for name in _names(holder, family)]
    names += (name for item in (*plan.items, *plan.rally) for name in _names(item.foreign, family))
    names += (name for zone in plan.fence.zones for name in _names(zone.foreign, family if keeps_zones else None))
    distinct = [printable(name)[:40] for name in dict.fromkeys(names)]
    more = f" and {len(distinct) - _MOST_NAMED} more" if distinct[_MOST_NAMED:] else ""
    return [f"fields from other programs: {', '.join(distinct[:_MOST_NAMED])}{more}"] * bool(distinct)


def _names(foreign: Foreign | None, held: str | None) -> Iterator[str]:
    for family, fields in (foreign or {}).items():
        for name, value in fields.items() if family != held else ():
            routine = family == QGC and (name in _QGC_BOOKKEEPING or QGC_DEFAULTS.get(name) == value)
            if _says_something(value) and not routine:
                yield name


def _says_something(value: Any) -> bool:
    return value is not None and value != ""

"""The named fields of whatever is selected, each with the edit that sets it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission import Circle, Command, Frame, MissionItem, Plan, editing
from gcs.mission.fence import zone_title
from gcs.mission.fields import definitions, fields_of
from gcs.mission.model import command_title, plain_frame, takes_location
from gcs.mission.patterns import Corridor, Pattern, Survey
from gcs.mission.validation import check_item

from .. import units
from .actions import with_zone
from .document import Document, Kind

FRAMES: Mapping[int, str] = {
    Frame.ABOVE_HOME: "Above home",
    Frame.SEA_LEVEL: "Above sea level",
    Frame.ABOVE_TERRAIN: "Above terrain",
}

_YES_NO = {True: "Yes", False: "No"}
_NOT_FOR_MISSIONS = range(Command.FENCE_RETURN_POINT, Command.RALLY_POINT + 1)
_STARTING_PARAMS: dict[int, tuple[float, float, float, float]] = {
    Command.CHANGE_SPEED: (1, 5, -1, 0),
    Command.JUMP: (1, 1, 0, 0),
    Command.LOITER_TURNS: (1, 0, 10, 0),
    Command.LOITER_TIME: (5, 0, 0, 0),
    Command.START_PHOTOS: (0, 0, 1, 0),
    Command.PHOTOS_BY_DISTANCE: (10, 0, 1, 0),
    **dict.fromkeys((Command.WAYPOINT, Command.TAKEOFF, Command.LAND, Command.LOITER_UNLIMITED), (0, 0, 0, math.nan)),
}


@dataclass(frozen=True)
class Property:
    label: str
    value: Any
    """A number, which is NaN when empty; a text; or a key of `choices`. None where a selection differs."""
    put: Callable[[Plan, Any], Plan]
    unit: str = ""
    help: str = ""
    choices: Mapping[Any, str] | None = None
    slow: bool = False


@cache
def command_choices() -> dict[int, str]:
    """The usual ones first."""
    usual = [int(command) for command in Command if command not in _NOT_FOR_MISSIONS]
    rest = sorted(set(definitions()) - {*usual, *_NOT_FOR_MISSIONS}, key=command_title)
    return {command: command_title(command) for command in (*usual, *rest)}


def with_command(item: MissionItem, command: int) -> MissionItem:
    """The place stays if the new command has one; the parameters meant something else, and start afresh."""
    if command == item.command:
        return item
    p1, p2, p3, p4 = map(float, _STARTING_PARAMS.get(command, (0, 0, 0, 0)))
    fresh = MissionItem(
        command, Frame.ABOVE_HOME if takes_location(command) else Frame.NONE, (p1, p2, p3, p4), note=item.note
    )
    if fresh.is_geographic and item.is_geographic:
        return replace(fresh, frame=item.frame, lat=item.lat, lon=item.lon, alt=item.alt)
    return replace(fresh, lat=1.0) if command == Command.CAMERA_CONTROL else fresh  # parameter 5 says "shoot"


def describe(document: Document, blocks: Sequence[int] | None = None) -> tuple[str, list[Property]]:
    """A title and the fields, of the selection or of some blocks, in the units that are shown."""
    title, fields = _described(document, blocks)
    return title, list(map(_converted, fields))


def _converted(field: Property) -> Property:
    unit, factor = units.shown(field.unit)
    if unit == field.unit or field.choices:
        return field
    value = None if field.value is None else float(f"{field.value * factor:.7g}")
    return replace(field, value=value, unit=unit, put=lambda plan, typed: field.put(plan, typed / factor))


def _described(document: Document, blocks: Sequence[int] | None) -> tuple[str, list[Property]]:
    plan, chosen = document.plan, document.chosen(Kind.BLOCK) if blocks is None else blocks
    if len(chosen) > 1:
        return f"{len(chosen)} selected", list(_heights(document, chosen))
    if chosen:
        block = document.version.blocks[chosen[0]]
        if block.span is None:
            return f"Item {(block.start or 0) + 1}", list(_item(document, chosen[0]))
        return block.pattern.title if block.pattern else "Pattern", list(_pattern(block.pattern, chosen[0]))
    if zones := document.chosen(Kind.ZONE):
        return zone_title(plan.fence.zones[zones[0]]), list(_zone(plan, zones[0]))
    if rally := document.chosen(Kind.RALLY):
        return f"Rally point {rally[0] + 1}", list(_rally_point(plan, rally[0]))
    return "Plan", list(_whole_plan(plan))


def pattern_note(pattern: Pattern) -> str:
    if not isinstance(pattern, Survey | Corridor):
        return ""
    try:
        photos = f", photos {units.text(pattern.trigger_distance, style='.3g')}" if pattern.trigger_distance else ""
        return f"lanes {units.text(pattern.lane_spacing, style='.3g')}{photos}"
    except InputError:
        return ""


def _given(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("that field needs a number")
    return value


def _with_number(item: MissionItem, index: int, value: float) -> MissionItem:
    numbers = list(item.numbers())
    numbers[index] = value
    p1, p2, p3, p4, lat, lon, alt = numbers
    return replace(item, params=(p1, p2, p3, p4), lat=lat, lon=lon, alt=alt)


def _place(plan: Plan, point: GeoPoint | None, put: Callable[[Plan, GeoPoint], Plan]) -> Iterator[Property]:
    """Degrees outdoors, and metres indoors. An item with no place of its own starts from home."""
    start = point or plan.home or GeoPoint(0, 0)
    frame = LocalFrame(plan.home) if plan.indoor and plan.home else None
    values = tuple(round(metres, 4) + 0 for metres in frame.to_local(start)[:2]) if frame else (start.lat, start.lon)

    def setter(axis: int) -> Callable[[Plan, float], Plan]:
        def change(plan: Plan, value: float) -> Plan:
            first, second = (_given(value), values[1]) if axis == 0 else (values[0], _given(value))
            if frame and abs(value) > 10_000:
                raise InputError("indoors, a place is at most 10 km from the origin")
            moved = frame.to_geo(first, second) if frame else GeoPoint(first, second)
            if not moved.valid:
                raise InputError(f"{first:g}, {second:g} is not a place on Earth")
            return put(plan, moved)

        return change

    for axis, label in enumerate(("North", "East") if frame else ("Latitude", "Longitude")):
        shown = round(values[axis], 7) if point else math.nan
        yield Property(
            label, shown, setter(axis), "m" if frame else "°", "" if point else "Empty: where the vehicle is"
        )


def _heights(document: Document, chosen: Sequence[int]) -> Iterator[Property]:
    blocks = document.version.blocks
    parts: dict[int, Any] = {index: blocks[index].pattern or blocks[index].items[0] for index in chosen}
    parts = {i: p for i, p in parts.items() if isinstance(p, Pattern) or (blocks[i].span is None and p.is_geographic)}

    def common(values: set[Any]) -> Any:
        return values.pop() if len(values) == 1 else None

    def changed(part: Any, name: str, value: float) -> Any:
        if isinstance(part, Pattern):
            return replace(part, **{"height" if name == "alt" else name: value})  # type: ignore[arg-type]
        item = replace(part, **{name: value})
        check_item(item, "the item")
        return item

    def setter(name: str) -> Callable[[Plan, float], Plan]:
        return lambda plan, value: editing.change(plan, {i: changed(p, name, _given(value)) for i, p in parts.items()})

    if parts:
        slow = any(isinstance(part, Pattern) for part in parts.values())
        heights = {part.height if isinstance(part, Pattern) else part.alt for part in parts.values()}
        yield Property(
            "Height", common(heights), setter("alt"), "m", "0 keeps the height of the item before", slow=slow
        )
        if not document.plan.indoor:
            frame = common({plain_frame(part.frame) for part in parts.values()})
            yield Property(
                "Measured", frame, setter("frame"), "", "The number stays; its meaning changes", FRAMES, slow
            )


def _item(document: Document, index: int) -> Iterator[Property]:
    item = document.version.blocks[index].items[0]

    def put(plan: Plan, changed: MissionItem) -> Plan:
        check_item(changed, "the item")
        return editing.change(plan, {index: changed})

    def number_setter(at: int) -> Callable[[Plan, float], Plan]:
        return lambda plan, value: put(plan, _with_number(item, at, value))

    choices = command_choices() | {item.command: command_title(item.command)}
    yield Property(
        "Command", item.command, lambda plan, command: put(plan, with_command(item, command)), choices=choices
    )
    yield from _heights(document, [index])
    for field in fields_of(item):
        yield Property(field.label, item.numbers()[field.index], number_setter(field.index), field.unit, field.help)
    if item.is_geographic and item.command != Command.TAKEOFF:
        yield from _place(document.plan, item.place, lambda plan, to: put(plan, replace(item, lat=to.lat, lon=to.lon)))
    yield Property("Note", item.note, lambda plan, text: put(plan, replace(item, note=text)))
    if not item.autocontinue:
        yield Property(
            "Autocontinue", False, lambda plan, on: put(plan, replace(item, autocontinue=on)), choices=_YES_NO
        )


def _pattern(pattern: Pattern | None, index: int) -> Iterator[Property]:
    def setter(name: str) -> Callable[[Plan, Any], Plan]:
        def change(plan: Plan, value: Any) -> Plan:
            assert pattern is not None
            if type(getattr(type(pattern), name)) is int and _given(value) % 1:
                raise InputError("that field needs a whole number")
            typed: Any = int(value) if type(getattr(type(pattern), name)) is int else value
            return editing.change(plan, {index: replace(pattern, **{name: typed})})

        return change

    for name, declared in pattern.settings_in_use().items() if pattern else ():
        value = getattr(pattern, name)
        choices, limits = _YES_NO if isinstance(value, bool) else None, f"{declared.low:g} to {declared.high:g}"
        yield Property(
            declared.label, value, setter(name), declared.unit, "" if choices else limits, choices, slow=True
        )
    if pattern:
        yield Property("Measured", pattern.frame, setter("frame"), choices=FRAMES, slow=True)
    keep = {True: "As a pattern", False: "As plain waypoints"}
    yield Property("Edit", True, lambda plan, whole: plan if whole else editing.dissolve(plan, index), choices=keep)


def _zone(plan: Plan, index: int) -> Iterator[Property]:
    zone = plan.fence.zones[index]
    sides = {True: "Inside", False: "Outside"}
    yield Property(
        "Keep the vehicle", zone.keep_in, lambda p, v: with_zone(p, index, replace(zone, keep_in=v)), choices=sides
    )
    if isinstance(circle := zone, Circle):
        yield Property("Radius", circle.radius, lambda p, v: with_zone(p, index, replace(circle, radius=v)), "m")
        yield from _place(
            plan, circle.centre, lambda p, to: with_zone(p, index, replace(circle, centre=GeoPoint(to.lat, to.lon)))
        )


def _rally_point(plan: Plan, index: int) -> Iterator[Property]:
    point = plan.rally[index]

    def put(plan: Plan, changed: MissionItem) -> Plan:
        check_item(changed, "the rally point")
        return replace(plan, rally=(*plan.rally[:index], changed, *plan.rally[index + 1 :]))

    height_help = "Of the way there; 0 uses the vehicle's return height"
    yield Property("Height", point.alt, lambda p, value: put(p, replace(point, alt=_given(value))), "m", height_help)
    yield from _place(plan, point.place, lambda p, to: put(p, replace(point, lat=to.lat, lon=to.lon)))


def _whole_plan(plan: Plan) -> Iterator[Property]:
    def put_ceiling(plan: Plan, metres: float) -> Plan:
        if metres < 0 or metres > 10_000:
            raise InputError("the ceiling must be from 0 to 10,000 m")
        return replace(plan, fence=replace(plan.fence, ceiling=metres if metres > 0 else None))

    home = plan.home
    yield Property("Ceiling", plan.fence.ceiling or math.nan, put_ceiling, "m", "Above home; empty for none")
    if plan.indoor:
        return
    for each in _place(plan, home, lambda p, to: replace(p, home=replace(to, alt=home.alt if home else 0.0))):
        yield replace(each, label=f"Home {each.label.lower()}", help="")
    if home:
        yield Property(
            "Home altitude",
            home.alt,
            lambda p, v: replace(p, home=replace(home, alt=_given(v))),
            "m",
            "Above sea level",
        )

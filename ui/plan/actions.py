"""What the operator can do to a plan, whether from the map, the table or the keyboard."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission import Circle, Command, Fence, Frame, MissionItem, Plan, Polygon, editing, indoor
from gcs.mission.airspace import Airspace
from gcs.mission.fence import Zone, checked
from gcs.mission.model import plain_frame
from gcs.mission.patterns import Pattern, Survey

from .document import HOME, Document, Edit, Kind, Ref

Ring = tuple[GeoPoint, ...]

_NO_HEADING = (0.0, 0.0, 0.0, math.nan)


def new_plan(home: GeoPoint, is_indoor: bool) -> Plan:
    """With its take-off and its ending in place, so that the first click gives a plan that flies."""
    start = [MissionItem(Command.TAKEOFF, params=_NO_HEADING, alt=1.0 if is_indoor else 20.0)]
    if is_indoor:
        start.append(MissionItem(Command.CHANGE_SPEED, Frame.NONE, (1.0, 0.5, -1.0, 0.0)))
        return Plan((*start, MissionItem(Command.LAND, params=_NO_HEADING)), indoor.NOWHERE, indoor=True)
    return Plan((*start, MissionItem(Command.RETURN, Frame.NONE)), home)


def with_zones(plan: Plan, zones: Sequence[Zone]) -> Plan:
    checked_zones = tuple(checked(zone, "the fence zone") for zone in zones)
    return replace(plan, fence=replace(plan.fence, zones=checked_zones))


def with_zone(plan: Plan, index: int, zone: Zone) -> Plan:
    return with_zones(plan, [zone if at == index else old for at, old in enumerate(plan.fence.zones)])


class Actions:
    def __init__(self, document: Document) -> None:
        self._document = document

    def rings_of(self, ref: Ref) -> list[Ring]:
        """The points that shape a pattern or a zone: its outline, line or centre, then any holes."""
        version = self._document.version
        if ref.kind is Kind.ZONE:
            return [version.plan.fence.zones[ref.at].points]
        pattern = version.blocks[ref.at].pattern if ref.kind is Kind.BLOCK else None
        return [pattern.points, *pattern.holes] if pattern else []

    def add_waypoint(self, place: GeoPoint, at: int | None = None) -> None:
        at = self._insertion_point() if at is None else at
        frame, height = self._height_before(at)
        item = MissionItem(Command.WAYPOINT, frame, _NO_HEADING, place.lat, place.lon, height)
        self._document.edit(lambda plan: editing.insert(plan, at, item), [Ref(Kind.BLOCK, at)])

    def add_command(self) -> None:
        """One with no place; the inspector turns it into any other."""
        at, item = self._insertion_point(), MissionItem(Command.CHANGE_SPEED, Frame.NONE, (1.0, 5.0, -1.0, 0.0))
        self._document.edit(lambda plan: editing.insert(plan, at, item), [Ref(Kind.BLOCK, at)])

    def add_pattern(self, pattern: Pattern) -> None:
        at = self._insertion_point()
        frame, height = self._height_before(at)
        placed = replace(pattern, frame=frame, height=height)
        self._document.edit(lambda plan: editing.insert(plan, at, placed), [Ref(Kind.BLOCK, at)], slow=True)

    def add_hole(self, hole: Ring) -> None:
        for index, block in enumerate(self._document.version.blocks):
            if isinstance(block.pattern, Survey) and _encloses(Polygon(True, block.pattern.points), hole):
                self.reshape(Ref(Kind.BLOCK, index), [block.pattern.points, *block.pattern.holes, hole])
                return
        self._document.edit(_refuse("a hole must be drawn on a survey's area"))

    def add_zone(self, zone: Zone) -> None:
        """It keeps the vehicle in if it lies round home, and otherwise out."""
        plan = self._document.plan
        zone = replace(zone, keep_in=plan.home is None or _encloses(zone, (plan.home,)))
        self._document.edit(lambda p: with_zones(p, (*p.fence.zones, zone)), [Ref(Kind.ZONE, len(plan.fence.zones))])

    def add_rally_point(self, place: GeoPoint) -> None:
        frame, height = self._height_before(self._insertion_point())
        point = MissionItem(Command.RALLY_POINT, lat=place.lat, lon=place.lon, alt=height if frame else 0.0)
        index = len(self._document.plan.rally)
        self._document.edit(lambda plan: replace(plan, rally=(*plan.rally, point)), [Ref(Kind.RALLY, index)])

    def reshape(self, ref: Ref, rings: Sequence[Ring]) -> None:
        document = self._document
        if ref.kind is Kind.ZONE:
            zone = document.plan.fence.zones[ref.at]
            shaped = replace(zone, centre=rings[0][0]) if isinstance(zone, Circle) else replace(zone, points=rings[0])
            document.edit(lambda plan: with_zone(plan, ref.at, shaped), [ref])
        elif pattern := document.version.blocks[ref.at].pattern:
            changed = replace(pattern, points=rings[0], holes=tuple(hole for hole in rings[1:] if len(hole) >= 3))
            document.edit(lambda plan: editing.change(plan, {ref.at: changed}), [ref], slow=True)

    def resize_circle(self, index: int, radius: float) -> None:
        zone = self._document.plan.fence.zones[index]
        if isinstance(zone, Circle):
            self._document.edit(lambda plan: with_zone(plan, index, replace(zone, radius=radius)))

    def move_selection(self, start: GeoPoint, end: GeoPoint) -> None:
        """Everything selected goes as far north and east as `end` is from `start`."""
        document, old, new = self._document, LocalFrame(start), LocalFrame(end)
        blocks, selection = document.version.blocks, document.selection

        def move(point: GeoPoint) -> GeoPoint:
            moved = new.to_geo(*old.to_local(point)[:2])
            return GeoPoint(round(moved.lat, 10), round(moved.lon, 10), point.alt)

        parts: dict[int, editing.Part] = {}
        for index in document.chosen(Kind.BLOCK):
            if pattern := blocks[index].pattern:
                parts[index] = pattern.moved(move)
            elif blocks[index].span is None:
                parts[index] = indoor.moved_item(blocks[index].items[0], move)

        def change(plan: Plan) -> Plan:
            zones = [
                indoor.moved_zone(z, move) if Ref(Kind.ZONE, i) in selection else z
                for i, z in enumerate(plan.fence.zones)
            ]
            rally = [
                indoor.moved_item(p, move) if Ref(Kind.RALLY, i) in selection else p for i, p in enumerate(plan.rally)
            ]
            home = move(plan.home) if plan.home and HOME in selection and not plan.indoor else plan.home
            return replace(with_zones(editing.change(plan, parts), zones), rally=tuple(rally), home=home)

        document.edit(change, slow=any(isinstance(part, Pattern) for part in parts.values()))

    def delete_selection(self) -> None:
        selection, doomed = self._document.selection, set(self._document.chosen(Kind.BLOCK))

        def change(plan: Plan) -> Plan:
            zones = [zone for i, zone in enumerate(plan.fence.zones) if Ref(Kind.ZONE, i) not in selection]
            rally = tuple(point for i, point in enumerate(plan.rally) if Ref(Kind.RALLY, i) not in selection)
            return replace(with_zones(editing.delete(plan, doomed), zones), rally=rally)

        if selection - {HOME}:
            self._document.edit(change, ())

    def reorder_selection(self, before: int) -> None:
        document = self._document
        if chosen := document.chosen(Kind.BLOCK):
            plan, moved = editing.reorder(document.plan, set(chosen), min(max(before, 0), len(document.version.blocks)))
            if list(moved) != chosen:
                document.edit(lambda _: plan, [Ref(Kind.BLOCK, index) for index in moved])

    def shift_selection(self, later: bool) -> None:
        if chosen := self._document.chosen(Kind.BLOCK):
            self.reorder_selection(chosen[-1] + 2 if later else chosen[0] - 1)

    def _insertion_point(self) -> int:
        """After the selection, but never after the ending."""
        chosen, last = self._document.chosen(Kind.BLOCK), editing.before_ending(self._document.plan)
        return min(chosen[-1] + 1, last) if chosen else last

    def _height_before(self, at: int) -> tuple[int, float]:
        earlier = (item for block in reversed(self._document.version.blocks[:at]) for item in reversed(block.items))
        found = next((item for item in earlier if item.is_geographic and not item.keeps_height), None)
        fallback = (Frame.ABOVE_HOME, 1.0 if self._document.plan.indoor else 20.0)
        return (plain_frame(found.frame), found.alt) if found else fallback


def _encloses(zone: Zone, points: Ring) -> bool:
    """Any of them."""
    frame = LocalFrame(zone.points[0])
    inside = Airspace(Fence((replace(zone, keep_in=True),)), frame)
    return any(inside.contains(*frame.to_local(point)[:2]) for point in points)


def _refuse(reason: str) -> Edit:
    def refuse(_: Plan) -> Plan:
        raise InputError(reason)

    return refuse

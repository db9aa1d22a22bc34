"""The agent's mission, fence, rally points and maps, as the mission protocol sees them."""

from collections.abc import Sequence

from gcs.errors import InputError
from gcs.mavlink import indoor, landmarks
from gcs.mavlink.dialect import mav
from gcs.mavlink.mission_server import MissionHolder, Objection
from gcs.mavlink.perch import REFUSAL
from gcs.mavlink.text import Severity
from gcs.mission.fence import FENCE_COMMANDS
from gcs.mission.model import Command, MissionItem
from gcs.mission.walls import MAX_WALLS
from gcs.onboard.commander import Commander
from gcs.onboard.estimation.navigator import Navigator
from gcs.onboard.guidance import geofence, mission_rules
from gcs.onboard.perception.wall_map import WallMap


def holders(commander: Commander, navigator: Navigator) -> dict[int, MissionHolder]:
    return {
        mav.MAV_MISSION_TYPE_MISSION: _Mission(commander),
        mav.MAV_MISSION_TYPE_FENCE: _Markers(commander, is_fence=True),
        mav.MAV_MISSION_TYPE_RALLY: _Markers(commander, is_fence=False),
        indoor.WALLS: _Walls(commander, navigator.walls),
        landmarks.GIVEN: _GivenLandmarks(commander, navigator),
        landmarks.MAPPED: _MappedLandmarks(navigator),
    }


def _explained(commander: Commander, objection: Objection | None) -> Objection | None:
    if objection:
        commander.say(Severity.WARNING, REFUSAL + objection.reason)
    return objection


class _Mission:
    capacity = mission_rules.MAX_ITEMS

    def __init__(self, commander: Commander) -> None:
        self._commander = commander

    @property
    def items(self) -> Sequence[MissionItem]:
        return self._commander.mission.items

    @property
    def index(self) -> int:
        return self._commander.mission.index

    def vet(self, item: MissionItem, count: int) -> Objection | None:
        return _explained(self._commander, mission_rules.objection_to(item, count))

    def replace(self, items: Sequence[MissionItem]) -> Objection | None:
        self._commander.mission.replace(items)
        return None


class _Markers:
    index = -1

    def __init__(self, commander: Commander, is_fence: bool) -> None:
        self.capacity = geofence.MAX_FENCE_POINTS if is_fence else geofence.MAX_RALLY_POINTS
        self._commander, self._geofence, self._is_fence = commander, commander.pilot.geofence, is_fence

    @property
    def items(self) -> Sequence[MissionItem]:
        return self._geofence.fence if self._is_fence else self._geofence.rally

    def vet(self, item: MissionItem, count: int) -> Objection | None:
        commands = FENCE_COMMANDS if self._is_fence else [Command.RALLY_POINT]
        return _explained(self._commander, mission_rules.objection_to_marker(item, commands))

    def replace(self, items: Sequence[MissionItem]) -> Objection | None:
        held = self._geofence
        if self._is_fence and self._commander.armed and (items or held.fence):
            return _explained(self._commander, Objection(mav.MAV_MISSION_DENIED, "disarm before changing the fence"))
        try:
            held.replace(*((items, held.rally) if self._is_fence else (held.fence, items)))
        except InputError as error:
            return _explained(self._commander, Objection(mav.MAV_MISSION_INVALID, str(error)))
        return None


class _Walls:
    capacity, index = MAX_WALLS, -1

    def __init__(self, commander: Commander, walls: WallMap) -> None:
        self._commander, self._walls = commander, walls
        self._items: list[MissionItem] | None = None
        walls.listeners.append(lambda: setattr(self, "_items", None))

    @property
    def items(self) -> Sequence[MissionItem]:
        self._items = self._items or list(map(indoor.wall_item, self._walls.walls))
        return self._items

    def vet(self, item: MissionItem, count: int) -> Objection | None:
        flaw = wall.flaw if (wall := indoor.wall_in(item)) else "that is not a wall"
        return _explained(self._commander, Objection(mav.MAV_MISSION_INVALID, flaw) if flaw else None)

    def replace(self, items: Sequence[MissionItem]) -> Objection | None:
        if self._commander.armed:
            return _explained(self._commander, Objection(mav.MAV_MISSION_DENIED, "disarm before changing the walls"))
        self._walls.replace(list(filter(None, map(indoor.wall_in, items))))
        return None


class _GivenLandmarks:
    capacity, index = landmarks.CAPACITY * landmarks.ITEMS_EACH, -1

    def __init__(self, commander: Commander, navigator: Navigator) -> None:
        self._commander, self._store = commander, navigator.landmarks

    @property
    def items(self) -> Sequence[MissionItem]:
        return landmarks.items_of(self._store.given)

    def vet(self, item: MissionItem, count: int) -> Objection | None:
        return None

    def replace(self, items: Sequence[MissionItem]) -> Objection | None:
        if self._commander.armed:
            return _explained(self._commander, Objection(mav.MAV_MISSION_DENIED, "disarm before changing landmarks"))
        try:
            self._store.replace(landmarks.landmarks_in(items))
        except InputError as error:
            return _explained(self._commander, Objection(mav.MAV_MISSION_INVALID, str(error)))
        return None


class _MappedLandmarks:
    """It is only read."""

    capacity, index = 0, -1

    def __init__(self, navigator: Navigator) -> None:
        self._navigator = navigator

    @property
    def items(self) -> Sequence[MissionItem]:
        return landmarks.items_of(self._navigator.mapped)

    def vet(self, item: MissionItem, count: int) -> Objection | None:
        return None

    def replace(self, items: Sequence[MissionItem]) -> Objection | None:
        return None

"""What the station knows of the mission on a vehicle, and of the progress through it."""

from collections.abc import Sequence
from enum import Enum, auto

from gcs.clock import Persistence
from gcs.geometry.geodesy import LocalFrame
from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.mission_items import ItemMessage, item_from
from gcs.mission.fence import Fence
from gcs.mission.model import MissionItem
from gcs.mission.sequence import waypoints_visited
from gcs.station.firmware import Firmware
from gcs.station.state import VehicleState

_COUNT_MISMATCH_TIME = 3.0  # s
_NEAR = 5.0  # m
_REPORT_DELAY = 3.0  # s


class Knowledge(Enum):
    NOT_READ = auto()
    TRANSFERRING = auto()
    KNOWN = auto()
    """`items` is what the vehicle sent."""
    UNKNOWN = auto()
    """An upload failed, so the vehicle may hold parts of two missions. Only a deliberate transfer ends this."""


class MissionState:
    def __init__(self, firmware: Firmware) -> None:
        self.knowledge = Knowledge.NOT_READ
        self.items: tuple[MissionItem, ...] = ()
        self.revision = 0
        """Rises whenever `items` becomes another mission."""
        self.sent: tuple[MissionItem, ...] | None = None
        """What we uploaded to get `items`, from which they may differ in what the firmware does not store."""
        self.fence: Fence | None = None
        self.fence_enforced = True
        self.rally: tuple[MissionItem, ...] | None = None
        """Like `fence`, None until it has been read."""
        self.waypoints: frozenset[int] = frozenset()
        """The numbers of the items that are flown to."""
        self.current: int | None = None
        """The number of the item being flown, from 1."""
        self.reached: frozenset[int] = frozenset()
        self.started = False
        self.complete = False
        self._firmware = firmware
        self._miscounted = Persistence()
        self._overheard: dict[int, MissionItem] = {}
        self._overheard_count = 0

    def learn(self, items: Sequence[MissionItem]) -> None:
        if repr(tuple(items)) != repr(self.items):  # NaN is not equal to itself
            self.sent, self.revision = None, self.revision + 1
        self.waypoints = waypoints_visited(items)
        self.items, self.knowledge = tuple(items), Knowledge.KNOWN

    def mark_unknown(self) -> None:
        self.knowledge, self.items, self.waypoints = Knowledge.UNKNOWN, (), frozenset()
        self.sent, self.revision = None, self.revision + 1

    def doubt(self) -> None:
        """After a reboot or a time out of reach, the mission must be read again."""
        if self.knowledge is Knowledge.KNOWN:
            self.knowledge, self.fence, self.rally = Knowledge.NOT_READ, None, None

    def reset_progress(self) -> None:
        self.reached, self.current, self.started, self.complete = frozenset(), None, False, False

    def update(self, message: Message, state: VehicleState, now: float) -> None:
        flying_it = state.status.armed and state.status.mode == self._firmware.mission_mode
        self.started &= state.status.armed
        if isinstance(message, mav.MAVLink_mission_item_reached_message) and (flying_it or self.started):
            self.reached |= {self._firmware.item_number(message.seq)}
        elif isinstance(message, mav.MAVLink_mission_current_message):
            self._on_current(message, state, flying_it)
            miscounted = message.total not in (0, 65535, len(self.items)) and self.knowledge is Knowledge.KNOWN
            if self._miscounted.held(miscounted, now, _COUNT_MISMATCH_TIME):  # another station changed it
                self.doubt()

    def overhear(self, message: Message) -> None:
        """Pieces the mission together from a download that somebody else made, as in a replay."""
        if getattr(message, "mission_type", None) != mav.MAV_MISSION_TYPE_MISSION:
            return
        if isinstance(message, mav.MAVLink_mission_count_message):
            self._overheard, self._overheard_count = {}, message.count
        elif isinstance(message, ItemMessage) and message.seq < self._overheard_count:
            self._overheard[message.seq] = item_from(message)
            if len(self._overheard) == self._overheard_count:
                self.learn(self._firmware.from_wire([item for _, item in sorted(self._overheard.items())]))

    def _on_current(self, message: mav.MAVLink_mission_current_message, state: VehicleState, flying_it: bool) -> None:
        number, before, position = self._firmware.item_number(message.seq), self.current, state.position
        if flying_it and self.started and before and number > before and position:
            # The report of an arrival may be lost. Moving on from where the waypoint is shows as much.
            here, reach = LocalFrame(position.point), _NEAR + _REPORT_DELAY * position.ground_speed
            passed = enumerate(self.items[before - 1 : number - 1], before)
            self.reached |= {n for n, item in passed if item.place is None or here.range_to(item.place) < reach}
        finished = message.mission_state == mav.MISSION_STATE_COMPLETE
        paused = state.status.armed and message.mission_state == mav.MISSION_STATE_PAUSED
        self.complete = finished and (self.started or self.complete or bool(self.reached))
        self.started |= (flying_it and not finished) or paused
        self.current = number if number >= 1 else None

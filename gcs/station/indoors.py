"""The agent's wall map, and what its indoor estimators report."""

import math
from typing import Any

from gcs.errors import InputError, PerchError, Refused
from gcs.mavlink import indoor
from gcs.mavlink.dialect import Message
from gcs.mavlink.ftp_client import FileDownload
from gcs.mavlink.indoor import SENSORS, Health, Source, Sweep
from gcs.mavlink.mission_client import MissionDownload, MissionUpload
from gcs.mission.walls import MAX_WALLS, Wall, Walls
from gcs.station.context import Context
from gcs.station.history import Ring
from gcs.station.jobs import Job, Runner
from gcs.station.state import STALE_AFTER

_GROUP = "walls"
_ROWS = 600
_RETRY_TIME = 30.0  # s
_SAME = 2e-4  # m


class Indoors:
    """Any thread may read it."""

    def __init__(self, context: Context, runner: Runner) -> None:
        self.walls: Walls | None = None
        """None while what the vehicle holds is not known."""
        self.history = Ring(_ROWS, 7 + len(SENSORS))
        """Time; the position that flies, and the shadow's; each sensor's innovation in standard deviations."""
        self._context, self._runner = context, runner
        self._health: tuple[float, Health | None] = (-math.inf, None)
        self._sweep: tuple[float, Sweep | None] = (-math.inf, None)
        self._asked_at, self._transfer = -math.inf, Job[Any]("")
        self._transfer.set_result(None)

    @property
    def health(self) -> Health | None:
        time, health = self._health
        return health if self._context.clock() - time < STALE_AFTER else None

    @property
    def sweep(self) -> Sweep | None:
        time, sweep = self._sweep
        return sweep if self._context.clock() - time < STALE_AFTER / 2 else None

    @property
    def obstacle(self) -> str | None:
        """Why a map cannot be sent now."""
        context = self._context
        if not context.firmware.keeps_walls or context.is_replay:
            return "only a live vehicle with the Perch agent keeps maps"
        if not context.connected:
            return "the vehicle is not heard"
        return "disarm the vehicle first" if context.state.status.armed else None

    def upload_walls(self, walls: Walls) -> Job[None]:
        """Sends, reads back and compares."""
        self._transfer = job = self._runner.submit("Send the walls", lambda _: self._upload(walls), _GROUP)
        return job

    def download_walls(self) -> Job[Walls]:
        self._transfer = job = self._runner.submit("Read the walls", lambda _: self._download(), _GROUP)
        return job

    def picture(self, name: str) -> Job[bytes]:
        """A JPEG of what one of the agent's cameras sees, with what it found there."""

        async def fetch(_: Job[bytes]) -> bytes:
            return await FileDownload(self._context.autopilot, name, patience=3.0)

        return self._runner.submit("Camera picture", fetch)

    def doubt(self) -> None:
        self.walls, self._asked_at = None, -math.inf

    def receive(self, message: Message, now: float) -> None:
        if not self._context.firmware.keeps_walls:
            return
        if sweep := Sweep.from_message(message):
            self._sweep = (now, sweep)
        elif health := Health.from_message(message):
            self._health = (now, health)
            self.history.append((now, *health.position, *health.shadow_position, *(c.sigmas for c in health.counts)))
            wanted = Source.LASER in (health.source, health.shadow) and not self._context.is_replay
            if wanted and self.walls is None and self._transfer.done() and now - self._asked_at > _RETRY_TIME:
                self._asked_at = now
                self.download_walls()

    async def _upload(self, walls: Walls) -> None:
        if obstacle := self.obstacle:
            raise Refused(obstacle)
        if len(walls) > MAX_WALLS:
            raise InputError(f"{len(walls):,} walls are more than the limit of {MAX_WALLS:,}")
        for number, wall in enumerate(walls, 1):
            if wall.flaw:
                raise InputError(f"wall {number}: {wall.flaw}")
        self.walls = None
        await MissionUpload(self._context.autopilot, list(map(indoor.wall_item, walls)), indoor.WALLS)
        if not same_walls(await self._download(), walls):
            raise PerchError("the vehicle holds other walls than were sent")

    async def _download(self) -> Walls:
        if not self._context.firmware.keeps_walls:
            raise Refused(f"{self._context.firmware.name} keeps no walls")
        items = await MissionDownload(self._context.autopilot, indoor.WALLS)
        self.walls = tuple(wall for wall in map(indoor.wall_in, items) if wall and not wall.flaw)
        return self.walls


def same_walls(these: tuple[Wall, ...], those: tuple[Wall, ...]) -> bool:
    return len(these) == len(those) and all(math.dist(a, b) < _SAME for a, b in zip(these, those, strict=True))

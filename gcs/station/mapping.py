"""The agent's landmark map, and what else it has mapped."""

import math
from typing import Any

from gcs.errors import InputError, PerchError, Refused
from gcs.geometry.geodesy import Triple
from gcs.mavlink import landmarks as wire
from gcs.mavlink import scenery
from gcs.mavlink.ftp_client import FileDownload
from gcs.mavlink.mission_client import MissionDownload, MissionUpload
from gcs.mavlink.scenery import Scenery
from gcs.mission.landmarks import Kind, Landmark, LandmarkMap
from gcs.station.context import Context
from gcs.station.indoors import Indoors
from gcs.station.jobs import Job, Runner, Until
from gcs.station.state import fresh

_GROUP = "landmarks"
_PERIOD, _PERIOD_BY_RADIO, _RETRY_TIME = 1.0, 15.0, 5.0  # s
_PATIENCE = 5.0  # s
_SAME = 2e-4  # m and rad


class Mapping:
    """Any thread may use it."""

    def __init__(self, context: Context, runner: Runner, indoors: Indoors) -> None:
        self.scenery: Scenery | None = None
        """As last fetched; see `watch`."""
        self._context, self._runner, self._indoors = context, runner, indoors
        self._fetch: Job[Any] | None = None
        self._due = -math.inf

    def upload(self, landmarks: LandmarkMap) -> Job[None]:
        """Replaces all that the agent has mapped. Sends, reads back and compares."""
        landmarks = tuple(landmarks)
        return self._runner.submit("Send the landmarks", lambda _: self._upload(landmarks), _GROUP)

    def download(self) -> Job[LandmarkMap]:
        """What it was given and what it has mapped since."""
        return self._runner.submit("Read the landmarks", lambda _: self._download(wire.MAPPED))

    def marker(self, number: int) -> Job[Landmark]:
        async def find(_: Job[Landmark]) -> Landmark:
            for each in await self._download(wire.MAPPED):
                if (each.kind, each.number) == (Kind.MARKER, number):
                    return each
            raise Refused(f"marker {number} is not on the vehicle's map")

        return self._runner.submit(f"Find marker {number}", find)

    def pose(self) -> Job[tuple[Triple, Triple]]:
        """The vehicle's north, east and down in the map's frame, and its roll, pitch and yaw."""

        async def find(_: Job[Any]) -> tuple[Triple, Triple]:
            await Until(self._pose, _PATIENCE)
            if pose := self._pose():
                return pose
            raise Refused("the vehicle reports no pose in a room")

        return self._runner.submit("Find the vehicle", find)

    def watch(self) -> None:
        """Call it often, for as long as `scenery` should be kept fresh."""
        context = self._context
        is_due = context.clock() >= self._due and (self._fetch is None or self._fetch.done())
        if is_due and self._indoors.health and not context.is_replay:
            self._fetch = self._runner.submit("Read the scenery", lambda _: self._fetch_scenery())

    def forget(self) -> None:
        self.scenery = None

    def _pose(self) -> tuple[Triple, Triple] | None:
        health, attitude = self._indoors.health, fresh(self._context.state.attitude, self._context.clock())
        known = health and attitude and math.isfinite(sum(health.position))
        return (
            (health.position, (attitude.roll, attitude.pitch, attitude.yaw)) if health and attitude and known else None
        )

    async def _fetch_scenery(self) -> None:
        context, period = self._context, _RETRY_TIME
        try:
            self.scenery = Scenery.from_bytes(await FileDownload(context.autopilot, scenery.FILE, patience=_PATIENCE))
            period = _PERIOD
        finally:
            self._due = context.clock() + (_PERIOD_BY_RADIO if context.autopilot.routes.active.is_slow else period)

    async def _upload(self, landmarks: LandmarkMap) -> None:
        if obstacle := self._indoors.obstacle:
            raise Refused(obstacle)
        if flaw := wire.flaw_of(landmarks):
            raise InputError(flaw)
        await MissionUpload(self._context.autopilot, wire.items_of(landmarks), wire.GIVEN)
        if not _same(await self._download(wire.GIVEN), landmarks):
            raise PerchError("the vehicle holds other landmarks than were sent")

    async def _download(self, kind: int) -> LandmarkMap:
        if not self._context.firmware.keeps_walls:
            raise Refused(f"{self._context.firmware.name} keeps no landmarks")
        return wire.landmarks_in(await MissionDownload(self._context.autopilot, kind))


def _same(these: LandmarkMap, those: LandmarkMap) -> bool:
    return len(these) == len(those) and all(
        (a.kind, a.number, a.known) == (b.kind, b.number, b.known)
        and math.dist((*a.position, *a.attitude, *a.error), (*b.position, *b.attitude, *b.error)) < _SAME
        for a, b in zip(these, those, strict=True)
    )

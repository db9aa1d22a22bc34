"""A whole flight: from a plan on the ground to the vehicle back on the ground."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gcs.errors import InputError, NoAnswer, PerchError, Refused
from gcs.mavlink.dialect import mav
from gcs.mavlink.text import Severity
from gcs.mission.model import command_title
from gcs.mission.plan import Plan
from gcs.station import orders
from gcs.station.context import Context
from gcs.station.jobs import Job, Until, pause
from gcs.station.rules import Order, mission_obstacle, require
from gcs.station.state import fresh

CONTEST = "Contest"

_BOOT_TIME = 30.0  # s
_READY_TIME = 120.0  # s; ArduPilot takes about 45 to trust its position
_ARMING_RETRY = 3.0  # s
_OUT_OF_REACH_TIME = 120.0  # s
_UPRIGHT = math.radians(45)


@dataclass(frozen=True)
class FlightReport:
    waypoints: int
    reached: int
    """How many of the waypoints were reached at least once."""
    landed: bool
    log: Path | None

    @property
    def succeeded(self) -> bool:
        return self.landed and self.reached == self.waypoints


async def prepare(context: Context, job: Job[Any], plan: Plan) -> Plan:
    """Checks that a flight can begin, and returns the plan to upload."""
    if not plan.items:
        raise InputError("the plan has no mission items")
    require(context, Order.ARM)
    job.stage = "waiting for the vehicle to boot"
    starting = (mav.MAV_STATE_BOOT, mav.MAV_STATE_CALIBRATING)
    await Until(lambda: context.state.status.system_state not in starting, _BOOT_TIME)
    if (whole := plan.with_ending()) is not plan:
        context.note(
            Severity.WARNING, f"The plan ends in the air, so a {'landing' if plan.indoor else 'return'} is added"
        )
    return whole


async def launch(context: Context, job: Job[Any], patience: float = _READY_TIME) -> None:
    """Arms, and starts the mission that the vehicle holds."""
    revision = context.mission.revision

    async def start() -> None:
        job.stage = "starting the mission"
        if context.mission.revision != revision:
            raise Refused("the mission was replaced meanwhile")
        await orders.start_mission(context)

    await _arm_and(start, context, job, partial(mission_obstacle, context), patience)


async def launch_contest(context: Context, job: Job[Any]) -> None:
    if CONTEST not in context.firmware.modes:
        raise Refused(f"{context.firmware.name} does not fly the contest")
    require(context, Order.ARM)
    await _arm_and(partial(orders.set_mode, context, CONTEST), context, job, lambda: None, _READY_TIME)


async def _arm_and(
    start: Callable[[], Awaitable[None]],
    context: Context,
    job: Job[Any],
    obstacle: Callable[[], str | None],
    patience: float,
) -> None:
    """It waits for the pre-arm checks first."""
    state, deadline = context.state, context.clock() + patience
    job.stage = "waiting for a position"
    serial = context.journal.serial
    if not await Until(lambda: state.home and fresh(state.position, context.clock()), patience):
        reasons = "; ".join(context.complaints_since(serial)[-3:])
        raise Refused(f"the vehicle found no position in {patience:g} s. {reasons}".strip())
    job.stage = "waiting for the pre-arm checks"
    while not state.status.armed:
        await Until(lambda: state.ready is not False, _ARMING_RETRY)
        await Until(lambda: not obstacle(), _ARMING_RETRY)
        if reason := obstacle():
            raise Refused(reason)
        try:
            await orders.arm(context)
        except Refused as refusal:
            if context.clock() > deadline:
                raise Refused(f"the vehicle would not arm: {refusal}") from None
            await pause(_ARMING_RETRY)
    try:
        await start()
    except Refused:
        if not state.airborne:  # do not leave the propellers turning
            await orders.disarm(context)
        raise


async def watch(context: Context, job: Job[Any]) -> FlightReport:
    state, mission = context.state, context.mission
    job.only_watching = True
    waypoints, revision, reached = mission.waypoints, mission.revision, mission.reached
    while state.status.armed:
        if context.silence > _OUT_OF_REACH_TIME:
            raise NoAnswer(f"no word from the vehicle for {_OUT_OF_REACH_TIME:g} s; it may still be flying")
        job.stage = _doing(context)
        await Until(lambda: not state.status.armed, 0.1)
        if mission.revision == revision:  # another mission's waypoints do not count
            reached |= mission.reached
    log = context.autopilot.routes.active.connection.log
    return FlightReport(len(waypoints), len(waypoints & reached), await lies_as_landed(context), log)


async def watch_contest(context: Context, job: Job[Any], markers: int) -> FlightReport:
    """The markers are its waypoints. Of the landings from which it takes off again, the first is at home."""
    state, take_offs, job.only_watching = context.state, 0, True
    while state.status.armed:
        if context.silence > _OUT_OF_REACH_TIME:
            raise NoAnswer(f"no word from the vehicle for {_OUT_OF_REACH_TIME:g} s; it may still be flying")
        job.stage = "exploring" if take_offs < 2 else f"{take_offs - 2} of {markers} markers visited"
        was_airborne = state.airborne and take_offs > 0
        await Until(partial(lambda was: state.airborne != was, was_airborne), 0.1)
        take_offs += state.airborne and not was_airborne and state.status.mode == CONTEST
    log = context.autopilot.routes.active.connection.log
    return FlightReport(markers, max(take_offs - 2, 0), await lies_as_landed(context), log)


async def lies_as_landed(context: Context) -> bool:
    """Motors also stop after a crash or a kill."""
    await pause(1.0)
    attitude, position = context.state.attitude, context.state.position
    upright = attitude is not None and max(abs(attitude.roll), abs(attitude.pitch)) < _UPRIGHT
    return upright and position is not None and abs(position.velocity[2]) < 1.0


class _Following(Until):
    """Waits for a job, and shows its stage and progress as another's."""

    def __init__(self, outer: Job[Any], inner: Job[Any]) -> None:
        super().__init__(inner.done, math.inf)
        self._outer, self._inner = outer, inner

    def tick(self, now: float) -> None:
        self._outer.stage, self.progress = self._inner.stage, self._inner.progress
        super().tick(now)


async def follow(job: Job[Any], begin: Callable[[], Job[Any]]) -> None:
    """Runs another job as a stage of this one."""
    inner = begin()
    try:
        await _Following(job, inner)
    finally:
        inner.cancel()
    if inner.cancelled():
        raise PerchError("another order took over")
    inner.result()


def _doing(context: Context) -> str:
    mission = context.mission
    if context.flying_mission and mission.current and mission.current <= len(mission.items):
        title = command_title(mission.items[mission.current - 1].command)
        return f"item {mission.current} of {len(mission.items)}: {title.lower()}"
    return f"in mode {context.state.status.mode}"

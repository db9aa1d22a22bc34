"""Carries a movement out, as one job that any flight order of the operator's cancels."""

import math
from collections.abc import Callable, Container
from typing import Any

from gcs.clock import Persistence
from gcs.errors import NoAnswer, PerchError, Refused
from gcs.mission.model import Command as Item
from gcs.station import flight, orders
from gcs.station.context import Context
from gcs.station.jobs import Job, Until, pause
from gcs.station.remote.language import Command, Keyword
from gcs.station.remote.planning import Proposal
from gcs.station.vehicle import Vehicle

_READY_TIME = 20.0  # s; a later take-off would surprise whoever has gone to look
_MODE_TIME = 2.0  # s for which a mode may differ while telemetry catches up
_CATCHING_UP_TIME = 6.0  # s within which a cause and its change of mode are both known
_OUT_OF_REACH_TIME = 120.0  # s
_PERIOD = 0.1  # s


class TakenOver(PerchError):
    """A pilot, another station or a failsafe has changed the mode."""

    def __init__(self, context: Context, since: float = math.inf, unseen: bool = False) -> None:
        """A failsafe that began after `since` counts, though it has passed."""
        status = context.state.status
        self.by_failsafe = status.in_failsafe or context.state.failsafe_at > since
        cause = "it changed course while the link was lost" if unseen else "the operator took over"
        super().__init__(f"{'a failsafe took over' if self.by_failsafe else cause}, in mode {status.mode}")


def begin(vehicle: Vehicle, command: Command, proposal: Proposal, decided_at: float, interrupts: bool) -> Job[str]:
    """The job gives the outcome in words. It never starts if the operator has acted since `decided_at`.

    If it `interrupts` another, that one's orders may still be on their way.
    """

    async def run(context: Context, job: Job[str]) -> str:
        if context.state.operator_acted_at > decided_at:
            raise TakenOver(context)
        if proposal.items:
            return await _fly(vehicle, context, job, proposal)
        if target := proposal.target:
            await orders.go_to(context, target.lat, target.lon, target.alt, command.heading)
            return "on its way to the setpoint"
        if await _stays_down(context, interrupts):
            return "it is on the ground, with the motors stopped"
        if command.keyword is Keyword.HOLD:
            await orders.hold(context)
            return "holding"
        return await _come_down(context, at_home=command.keyword is Keyword.RETURN)

    return vehicle.run_errand(f"Remote {command.keyword.value}", run)


async def _stays_down(context: Context, interrupts: bool) -> bool:
    state = context.state
    if not state.airborne and (state.status.armed or interrupts):
        try:
            await orders.disarm(context)
        except Refused:  # it may have lifted off just now
            if not await Until(lambda: state.airborne, _MODE_TIME):
                raise
    return not state.airborne


async def _come_down(context: Context, at_home: bool) -> str:
    firmware = context.firmware
    await (orders.return_home if at_home else orders.land)(context)
    await _watch(context, lambda: (firmware.land_mode, firmware.return_mode if at_home else firmware.land_mode))
    return await _landing(context)


async def _fly(vehicle: Vehicle, context: Context, job: Job[Any], proposal: Proposal) -> str:
    state, firmware, mission, airborne = context.state, context.firmware, context.mission, context.state.airborne
    if airborne:
        await orders.hold(context)
    mode, began = state.status.mode, context.clock()
    await flight.follow(job, lambda: vehicle.upload_mission(proposal.items))
    if state.airborne != airborne or (airborne and state.status.mode != mode) or state.failsafe_at > began:
        raise TakenOver(context, began)
    await (orders.start_afresh(context) if airborne else flight.launch(context, job, _READY_TIME))
    lands, numbered = proposal.lands, list(enumerate(proposal.items, 1))
    ending = next((number for number, item in numbered if item.command in (Item.LAND, Item.RETURN)), 0)
    before = {number for number, item in numbered if number < ending and item.is_waypoint}

    def modes() -> tuple[str, ...]:
        """PX4 changes mode for a mission's ending. Any sooner, that is a pilot's doing or a failsafe's."""
        due = lands and ((mission.current or 0) >= ending or not before or max(before) in mission.reached)
        return (firmware.mission_mode, *((firmware.return_mode, firmware.land_mode) if due else ()))

    job.stage = "flying"
    await _watch(context, modes, None if lands else len(proposal.items))
    if state.status.armed:
        return "arrived, and hovering"
    landing, missed = await _landing(context), len(mission.waypoints - mission.reached)
    if missed or not lands:
        raise Refused(f"it came down early, with {missed} of {len(mission.waypoints)} points to go")
    return f"flown, {landing}"


async def _watch(context: Context, modes: Callable[[], Container[str]], last_item: int | None = None) -> None:
    """Until the motors stop, or `last_item` is reached."""
    state, mission, strayed = context.state, context.mission, Persistence()
    began, silent_at = context.clock(), -math.inf
    while state.status.armed and not (last_item and (mission.complete or last_item in mission.reached)):
        if context.silence > _OUT_OF_REACH_TIME:
            raise NoAnswer(f"no word from the vehicle for {_OUT_OF_REACH_TIME:g} s; it may still be flying")
        now = context.clock()
        silent_at = silent_at if context.connected else now
        if strayed.held(state.airborne and state.status.mode not in modes(), now, _MODE_TIME):
            recently = now - _CATCHING_UP_TIME
            raise TakenOver(context, max(began, recently), unseen=silent_at > recently)
        await pause(_PERIOD)


async def _landing(context: Context) -> str:
    if not await flight.lies_as_landed(context):
        tilt = context.state.attitude
        lying = f", tilted by {math.degrees(max(abs(tilt.roll), abs(tilt.pitch))):.0f}°" if tilt else ""
        raise Refused(f"the motors have stopped, but it does not lie as after a landing{lying}")
    return "landed, with the motors stopped"

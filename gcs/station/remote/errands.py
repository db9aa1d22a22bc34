"""Carries a movement out, as one job that any flight order of the operator's cancels."""

import math
from typing import Any

from gcs.clock import Persistence
from gcs.errors import NoAnswer, PerchError, Refused
from gcs.mission.model import Command as Item
from gcs.station import flight, orders
from gcs.station.context import Context
from gcs.station.jobs import Job, pause
from gcs.station.remote.language import Command, Keyword
from gcs.station.remote.planning import Proposal
from gcs.station.vehicle import Vehicle

_READY_TIME = 20.0  # s; a later take-off would surprise whoever has gone to look
_MODE_TIME = 2.0  # s for which a mode may differ while telemetry catches up
_OUT_OF_REACH_TIME = 120.0  # s
_PERIOD = 0.1  # s


class TakenOver(PerchError):
    """A pilot, another station or a failsafe has changed the mode."""

    def __init__(self, context: Context) -> None:
        status = context.state.status
        super().__init__(f"{'a failsafe' if status.in_failsafe else 'the operator'} took over, in mode {status.mode}")


def begin(vehicle: Vehicle, command: Command, proposal: Proposal, decided_at: float) -> Job[str]:
    """The job gives the outcome in words. It never starts if the operator has acted since `decided_at`."""

    async def run(context: Context, job: Job[str]) -> str:
        if context.state.operator_acted_at > decided_at:
            raise TakenOver(context)
        if proposal.items:
            return await _fly(vehicle, context, job, proposal)
        if target := proposal.target:
            await orders.go_to(context, target.lat, target.lon, target.alt, command.heading)
            return "on its way to the setpoint"
        if command.keyword is Keyword.HOLD:
            await orders.hold(context)
            return "holding"
        return await _come_down(context, at_home=command.keyword is Keyword.RETURN)

    return vehicle.run_errand(f"Remote {command.keyword.value}", run)


async def _come_down(context: Context, at_home: bool) -> str:
    firmware = context.firmware
    if not context.state.airborne:
        if context.state.status.armed:
            await orders.disarm(context)
        return "it is on the ground, with the motors stopped"
    await (orders.return_home if at_home else orders.land)(context)
    await _watch(context, {firmware.land_mode, firmware.return_mode if at_home else firmware.land_mode})
    return await _landing(context)


async def _fly(vehicle: Vehicle, context: Context, job: Job[Any], proposal: Proposal) -> str:
    state, firmware, mission, airborne = context.state, context.firmware, context.mission, context.state.airborne
    if airborne:
        await orders.hold(context)
    mode, began = state.status.mode, context.clock()
    await flight.follow(job, lambda: vehicle.upload_mission(proposal.items))
    if state.airborne != airborne or (airborne and state.status.mode != mode) or state.failsafe_at > began:
        raise TakenOver(context)
    await (orders.start_afresh(context) if airborne else flight.launch(context, job, _READY_TIME))
    lands = proposal.items[-1].command in (Item.LAND, Item.RETURN)
    modes = {firmware.mission_mode, *((firmware.return_mode, firmware.land_mode) if lands else ())}
    job.stage = "flying"
    await _watch(context, modes, None if lands else len(proposal.items))
    if state.status.armed:
        return "arrived, and hovering"
    landing, missed = await _landing(context), len(mission.waypoints - mission.reached)
    if missed or not lands:
        raise Refused(f"it came down early, with {missed} of {len(mission.waypoints)} points to go")
    return f"flown, {landing}"


async def _watch(context: Context, modes: set[str], last_item: int | None = None) -> None:
    """Until the motors stop, or `last_item` is reached."""
    state, mission, strayed = context.state, context.mission, Persistence()
    while state.status.armed and not (last_item and (mission.complete or last_item in mission.reached)):
        if context.silence > _OUT_OF_REACH_TIME:
            raise NoAnswer(f"no word from the vehicle for {_OUT_OF_REACH_TIME:g} s; it may still be flying")
        if strayed.held(state.airborne and state.status.mode not in modes, context.clock(), _MODE_TIME):
            raise TakenOver(context)
        await pause(_PERIOD)


async def _landing(context: Context) -> str:
    if not await flight.lies_as_landed(context):
        tilt = context.state.attitude
        lying = f", tilted by {math.degrees(max(abs(tilt.roll), abs(tilt.pitch))):.0f}°" if tilt else ""
        raise Refused(f"the motors have stopped, but it does not lie as after a landing{lying}")
    return "landed, with the motors stopped"

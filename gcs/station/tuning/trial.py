"""Orders a trial from the agent, and fetches its record."""

import random
from dataclasses import dataclass
from typing import Any

from gcs.errors import NoAnswer, Refused
from gcs.mavlink import trials
from gcs.mavlink.commands import CommandRefused, CommandRequest, VehicleCommand
from gcs.mavlink.dialect import mav
from gcs.mavlink.ftp_client import FileDownload
from gcs.parameters.values import Value
from gcs.station.context import Context
from gcs.station.jobs import Job, pause
from gcs.station.parameters import Parameters
from gcs.station.rules import Order, require

_POLL_PERIOD = 0.5  # s
_STEADYING_TIME = 10.0  # s
_GRACE = 20.0  # s
_GLIDE = 0.6  # s that the agent takes over a change of gains


@dataclass(frozen=True)
class Trial:
    recording: trials.Recording
    parameters: dict[str, Value]
    """As they stood when it began."""


async def run_trial(context: Context, parameters: Parameters, job: Job[Any], signal: trials.Signal) -> Trial:
    require(context, Order.TRIAL)
    peer, number = context.autopilot, random.randrange(trials.MAX_NUMBER)
    while parameters.is_writing or context.clock() < parameters.changed_at + _GLIDE:
        job.stage = "waiting for the new gains"
        await pause(0.1)
    try:
        await _start(context, job, signal.to_command(number))
        gains, deadline = parameters.known(), context.clock() + signal.end + _GRACE
        job.stage = f"flying the {signal.shape.name.lower()}"
        while context.clock() < deadline:
            await pause(_POLL_PERIOD)
            try:
                return Trial(trials.Recording.from_bytes(await FileDownload(peer, trials.file_name(number))), gains)
            except Refused:  # the file appears when the trial ends
                continue
    except GeneratorExit:
        peer.send(VehicleCommand(trials.COMMAND).to_message(peer.node, 0))
        raise
    raise NoAnswer("the trial's record never came")


async def _start(context: Context, job: Job[Any], order: VehicleCommand) -> None:
    deadline = context.clock() + _STEADYING_TIME
    while context.clock() < deadline:
        serial = context.journal.serial
        try:
            return await CommandRequest(context.autopilot, order)
        except CommandRefused as refusal:
            await pause(_POLL_PERIOD)  # also for the reason, which follows as text
            if refusal.result != mav.MAV_RESULT_TEMPORARILY_REJECTED:
                raise Refused("; ".join(context.complaints_since(serial)) or str(refusal)) from None
        job.stage = "waiting for a steady hover"
        require(context, Order.TRIAL)
    raise Refused("the vehicle does not hover steadily enough")

"""Uploads with read-back, and downloads."""

from collections.abc import Sequence
from typing import Any

from gcs.errors import InputError, NoAnswer, PerchError, Refused
from gcs.mavlink.mission_client import MissionDownload, MissionUpload, UploadRefused
from gcs.mavlink.text import Severity
from gcs.mission.model import MAX_ITEMS, Command, MissionItem
from gcs.mission.validation import check_item, depth_below_home
from gcs.station.context import Context
from gcs.station.jobs import Job, Until, pause
from gcs.station.mission_state import Knowledge
from gcs.station.readback import compare
from gcs.station.rules import Order, require

_ATTEMPTS = 3
_HOME_TIME = 30.0  # s
_EXPLANATION_TIME = 0.5  # s
_MOST_DIFFERENCES_SHOWN = 10


async def upload(context: Context, job: Job[Any], items: Sequence[MissionItem]) -> list[str]:
    """Returns what reads back differently without changing the route."""
    check_items(items)
    require(context, Order.UPLOAD)
    job.stage = "waiting for the vehicle's home"
    # Even when it need not wait, this lets a transfer that we replace end before we touch the state.
    await pause(0)
    if context.firmware.needs_home_for(items) and not await Until(lambda: context.state.home, _HOME_TIME):
        raise Refused("the plan starts from wherever the vehicle is, and the vehicle has no position")
    mission = context.mission
    mission.knowledge = Knowledge.TRANSFERRING
    try:
        held, differences = await _send_and_verify(context, job, items)
    except BaseException:  # a cancelled upload is as unfinished as a failed one
        mission.mark_unknown()
        raise
    mission.reset_progress()
    mission.learn(held)
    mission.sent = tuple(items)
    depths = [depth_below_home(item, context.state.home) for item in items]
    if (deepest := max(depths, default=0)) > 0:
        number = depths.index(deepest) + 1
        differences.insert(0, f"{items[number - 1].label(number)} is {deepest:.4g} m below home")
    for difference in differences[:_MOST_DIFFERENCES_SHOWN]:
        context.note(Severity.WARNING, difference[0].upper() + difference[1:])
    if len(differences) > _MOST_DIFFERENCES_SHOWN:
        context.note(Severity.WARNING, f"{len(differences) - _MOST_DIFFERENCES_SHOWN} more values read back changed")
    context.note(Severity.INFO, f"Mission of {len(held)} items uploaded and read back")
    return differences


async def download(context: Context) -> tuple[MissionItem, ...]:
    require(context, Order.DOWNLOAD)
    context.mission.learn(context.firmware.from_wire(await MissionDownload(context.autopilot)))
    return context.mission.items


async def _send_and_verify(
    context: Context, job: Job[Any], items: Sequence[MissionItem]
) -> tuple[tuple[MissionItem, ...], list[str]]:
    firmware = context.firmware
    wire = firmware.to_wire(items, context.state.home)
    for _ in range(_ATTEMPTS):
        job.stage = "sending the mission"
        confirmed = await _send(context, wire, items)
        job.stage = "reading the mission back"
        held = firmware.from_wire(await MissionDownload(context.autopilot))
        differences = compare(firmware.from_wire(wire), held)
        # With the verdict lost, even a small difference may mean that the old mission is still there.
        if confirmed or not differences:
            if fault := next((difference for difference in differences if difference.changes_route), None):
                raise PerchError(fault.text)
            return held, [difference.text for difference in differences]
    raise NoAnswer("the vehicle never confirmed the upload, and its mission reads back differently")


async def _send(context: Context, wire: Sequence[MissionItem], items: Sequence[MissionItem]) -> bool:
    serial = context.journal.serial
    try:
        return await MissionUpload(context.autopilot, wire)
    except UploadRefused as refusal:
        number = 0 if refusal.index is None else context.firmware.item_number(refusal.index)
        what = items[number - 1].label(number) if number >= 1 else "the mission"
        await pause(_EXPLANATION_TIME)
        reasons = "; ".join([str(refusal), *context.complaints_since(serial, about_arming=False)])
        raise Refused(f"{context.firmware.name} refused {what}: {reasons}") from None


def check_items(items: Sequence[MissionItem]) -> None:
    if len(items) > MAX_ITEMS:
        raise InputError(f"the mission has {len(items)} items; MAVLink carries at most {MAX_ITEMS}")
    for number, item in enumerate(items, 1):
        check_item(item, item.label(number))
        if item.command == Command.JUMP and not (1 <= item.params[0] <= len(items) and item.params[0] % 1 == 0):
            raise InputError(f"{item.label(number)}: there is no item {item.params[0]:g} to jump to")

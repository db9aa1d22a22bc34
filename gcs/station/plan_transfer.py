"""A whole plan to and from a vehicle: fence, rally points and mission."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gcs.errors import InputError, PerchError, Refused
from gcs.mavlink.dialect import mav
from gcs.mavlink.mission_client import MissionDownload, MissionUpload, UploadRefused
from gcs.mavlink.text import Severity
from gcs.mission import indoor
from gcs.mission.fence import Fence, checked
from gcs.mission.model import MissionItem, plain_frame
from gcs.mission.plan import Plan
from gcs.mission.validation import check_item
from gcs.station import mission_transfer
from gcs.station.context import Context
from gcs.station.jobs import Job, Until, pause
from gcs.station.mission_state import Knowledge
from gcs.station.parameters import Parameters
from gcs.station.readback import compare
from gcs.station.rules import Order, require

_FENCE, _RALLY = mav.MAV_MISSION_TYPE_FENCE, mav.MAV_MISSION_TYPE_RALLY
_CAPABILITIES = mav.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE | mav.MAV_PROTOCOL_CAPABILITY_MISSION_RALLY
_INTRODUCTION_TIME = 15.0  # s for a new vehicle to say what it can do
_ORIGIN_TIME = 60.0  # s
_MOST_WARNINGS = 10
_SAME_PLACE = 1.5e-7  # degrees


class PlanTransfer:
    def __init__(self, context: Context, parameters: Parameters) -> None:
        self._context, self._parameters, self._held = context, parameters, context.mission

    @property
    def keeps_fences(self) -> bool:
        speaks_mavlink_2 = self._context.autopilot.routes.active.version == 2
        return speaks_mavlink_2 and self._context.state.capabilities & _CAPABILITIES == _CAPABILITIES

    async def upload(self, job: Job[Any], plan: Plan, clear: bool) -> list[str]:
        context = self._context
        _check(plan, clear)
        require(context, Order.UPLOAD)
        await pause(0)  # lets a transfer that we replace end first
        plan = await self._anchored(job, plan)
        warnings = [f"Plan: {warning}" for warning in plan.warnings[:_MOST_WARNINGS]]
        for warning in warnings:
            context.note(Severity.WARNING, warning)
        if plan.fence or plan.rally or clear:
            await Until(lambda: context.state.capabilities, _INTRODUCTION_TIME)
            if self.keeps_fences:
                await self._upload_fence_and_rally(job, plan, clear)
            elif plan.fence or plan.rally:
                raise Refused("this vehicle, or its MAVLink 1 link, takes no fence and no rally points")
        if plan.items or clear:
            warnings += await mission_transfer.upload(context, job, plan.items)
        return warnings

    async def download(self, job: Job[Any]) -> Plan:
        context = self._context
        require(context, Order.DOWNLOAD)
        job.stage = "reading the fence and rally points"
        await Until(lambda: context.state.capabilities, _INTRODUCTION_TIME)
        if self.keeps_fences:
            await self.read_fence_and_rally()
        job.stage = "reading the mission"
        items = await mission_transfer.download(context)
        fence = self._held.fence or Fence()
        warnings = ("the vehicle holds a fence but does not enforce it",) * (not self._held.fence_enforced)
        return Plan(items, context.state.home, fence, self._held.rally or (), warnings=warnings)

    async def read_fence_and_rally(self) -> None:
        await self._read_fence()
        self._held.rally = await self._read(_RALLY)

    def differences_from(self, plan: Plan) -> list[str] | None:
        held, firmware, state = self._held, self._context.firmware, self._context.state
        fence, rally = (held.fence, held.rally) if self.keeps_fences else (Fence(), ())
        if held.knowledge is not Knowledge.KNOWN or fence is None or rally is None:
            return None
        if plan.indoor and state.origin:
            plan = indoor.anchored(plan, state.origin)
        as_sent = held.sent is not None and not compare(plan.items, held.sent)
        same_mission = as_sent or not compare(firmware.from_wire(firmware.to_wire(plan.items, state.home)), held.items)
        same = {
            "mission": same_mission,
            "fence": _same_fence(plan.fence, fence) and held.fence_enforced,
            "rally points": _same_rally(plan.rally, rally),
        }
        return [part for part, agrees in same.items() if not agrees]

    async def _anchored(self, job: Job[Any], plan: Plan) -> Plan:
        if not plan.indoor:
            return plan
        state = self._context.state
        job.stage = "waiting for the vehicle's origin"
        await Until(lambda: state.origin, _ORIGIN_TIME)
        if state.origin is None:
            raise Refused("an indoor plan is measured from the vehicle's origin, and it has none; 0, 0 does not count")
        return indoor.anchored(plan, state.origin)

    async def _upload_fence_and_rally(self, job: Job[Any], plan: Plan, clear: bool) -> None:
        held = self._held
        job.stage = "reading the fence and rally points"
        await self.read_fence_and_rally()
        knowledge, held.knowledge = held.knowledge, Knowledge.TRANSFERRING
        try:
            if (plan.fence or clear) and not (_same_fence(plan.fence, held.fence) and held.fence_enforced):
                job.stage = "sending the fence"
                await self._upload_fence(plan.fence)
            if (plan.rally or clear) and not _same_rally(plan.rally, held.rally):
                job.stage, held.rally = "sending the rally points", None
                await self._send(_RALLY, "the rally points", plan.rally)
                held.rally = await self._read(_RALLY)
                if not _same_rally(plan.rally, held.rally):
                    raise PerchError("the rally points read back differently")
        except BaseException:  # no mission may start under half a fence
            held.mark_unknown()
            raise
        held.knowledge = knowledge

    async def _upload_fence(self, fence: Fence) -> None:
        context, held = self._context, self._held
        had, held.fence = held.fence, None
        if had is None or not _same_points(fence.to_items(), had.to_items()):
            await self._send(_FENCE, "the fence", fence.to_items())
        present = await self._fence_parameters()
        for name, value in context.firmware.fence_settings(fence, present).items():
            if value != present[name]:
                await self._parameters.writing(name, value, "Fence upload")
                context.note(Severity.NOTICE, f"{name} set to {value:g}, from {present[name]:g}")
        await self._read_fence()
        if not _same_fence(fence, held.fence):
            raise PerchError("the fence reads back differently")
        context.note(Severity.INFO if fence else Severity.WARNING, "Fence uploaded" if fence else "Fence removed")

    async def _send(self, kind: int, what: str, items: Sequence[MissionItem]) -> None:
        context, serial = self._context, self._context.journal.serial
        try:
            await MissionUpload(context.autopilot, items, kind)
        except UploadRefused as refusal:
            reasons = "; ".join([str(refusal), *context.complaints_since(serial, about_arming=False)])
            raise Refused(f"{context.firmware.name} refused {what}: {reasons}") from None

    async def _read(self, kind: int) -> tuple[MissionItem, ...]:
        items = await MissionDownload(self._context.autopilot, kind)
        return tuple(replace(item, frame=plain_frame(item.frame), autocontinue=True) for item in items)

    async def _read_fence(self) -> None:
        firmware, items, present = self._context.firmware, await self._read(_FENCE), await self._fence_parameters()
        try:
            fence = Fence.from_items(items, firmware.ceiling_from(present))
        except InputError as error:
            self._context.note(Severity.WARNING, f"The vehicle's fence makes no sense: {error}")
            fence, present = Fence(), {}
        self._held.fence_enforced = bool(present) and (not fence.zones or firmware.enforces_zones(present))
        self._held.fence = fence

    async def _fence_parameters(self) -> dict[str, float]:
        return {name: await self._parameters.reading(name) for name in self._context.firmware.fence_parameters}


def _check(plan: Plan, clear: bool) -> None:
    """Everything, before anything is sent."""
    if not (plan.items or plan.fence or plan.rally or clear):
        raise InputError("the plan is empty")
    mission_transfer.check_items(plan.items)
    for number, zone in enumerate(plan.fence.zones, 1):
        checked(zone, f"fence zone {number}")
    for number, point in enumerate(plan.rally, 1):
        check_item(point, f"rally point {number}")


def _same_points(ours: Sequence[MissionItem], theirs: Sequence[MissionItem]) -> bool:
    return len(ours) == len(theirs) and all(
        a.command == b.command
        and max(abs(a.lat - b.lat), abs(a.lon - b.lon)) < _SAME_PLACE
        and (a.command == mav.MAV_CMD_NAV_RALLY_POINT or math.isclose(a.params[0], b.params[0], rel_tol=1e-6))
        for a, b in zip(ours, theirs, strict=True)
    )


def _same_fence(ours: Fence, theirs: Fence | None) -> bool:
    if theirs is None or not math.isclose(ours.ceiling or 0, theirs.ceiling or 0, rel_tol=1e-6):
        return False
    return _same_points(ours.to_items(), theirs.to_items())


def _same_rally(ours: Sequence[MissionItem], theirs: Sequence[MissionItem] | None) -> bool:
    """ArduPilot stores their heights in whole metres."""
    if theirs is None or not _same_points(ours, theirs):
        return False
    return not any(abs(a.alt - b.alt) >= 1 for a, b in zip(ours, theirs, strict=True))

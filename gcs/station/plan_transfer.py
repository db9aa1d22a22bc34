"""A whole plan to and from a vehicle: fence, rally points and mission."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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


@dataclass(frozen=True)
class _Before:
    """The fence and the rally points that an upload found on the vehicle."""

    points: tuple[MissionItem, ...]
    settings: dict[str, float]
    rally: tuple[MissionItem, ...]
    touched: list[str] = field(default_factory=list)
    """The parts that it has begun to replace."""

    @property
    def parts(self) -> str:
        return " and ".join(self.touched)

    @property
    def left_changed(self) -> str:
        return f"The vehicle may hold the new {self.parts} with its old mission"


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
        abilities = context.firmware.abilities
        if abilities and (refusal := next(iter(abilities.refusals(plan)), None)):
            raise Refused(f"{abilities.name} would refuse {refusal.what}: {refusal.reason}. Nothing was sent")
        warnings = [f"Plan: {warning}" for warning in plan.warnings[:_MOST_WARNINGS]]
        for warning in warnings:
            context.note(Severity.WARNING, warning)
        before = await self._about_to_replace(job, plan, clear)
        try:
            if before:
                await self._upload_fence_and_rally(job, plan, clear, before)
            if plan.items or clear:
                warnings += await mission_transfer.upload(context, job, plan.items)
        except PerchError as failure:
            if before and before.touched:
                raise type(failure)(f"{failure}. {await self._put_back(job, before, failure)}") from None
            raise
        except GeneratorExit:  # cancelled, so nothing more can be sent
            if before and before.touched:
                context.note(Severity.WARNING, f"Upload cancelled. {before.left_changed}")
            raise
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

    async def _about_to_replace(self, job: Job[Any], plan: Plan, clear: bool) -> _Before | None:
        """None if the upload leaves the fence and the rally points alone."""
        if not (plan.fence or plan.rally or clear):
            return None
        await Until(lambda: self._context.state.capabilities, _INTRODUCTION_TIME)
        if not self.keeps_fences:
            if plan.fence or plan.rally:
                raise Refused("this vehicle, or its MAVLink 1 link, takes no fence and no rally points")
            return None
        job.stage = "reading the fence and rally points"
        points, settings = await self._read_fence()
        self._held.rally = await self._read(_RALLY)
        return _Before(points, settings, self._held.rally)

    async def _put_back(self, job: Job[Any], before: _Before, failure: PerchError) -> str:
        """Says how that went. After any failure but a refusal the new mission may be in, and would need its fence."""
        if not isinstance(failure, Refused):
            return before.left_changed
        self._held.mark_unknown()  # no mission may start meanwhile
        job.stage = f"putting the old {before.parts} back"
        try:
            if "fence" in before.touched:
                await self._restore_fence(before)
            if "rally points" in before.touched and not _same_rally(before.rally, await self._read(_RALLY)):
                await self._upload_rally(before.rally)
            self._held.rally = await self._read(_RALLY)
        except PerchError as error:
            return f"The old {before.parts} could not be put back: {error}"
        return f"The vehicle has its old {before.parts}"

    async def _restore_fence(self, before: _Before) -> None:
        """By its points and parameters, as the old fence may have been held without being enforced."""
        self._held.fence = None
        if not _same_points(before.points, await self._read(_FENCE)):
            await self._send(_FENCE, "the fence", before.points)
        await self._write_settings(before.settings, await self._fence_parameters())
        points, settings = await self._read_fence()
        if not _same_points(before.points, points) or settings != before.settings:
            raise PerchError("the fence reads back differently")

    async def _upload_fence_and_rally(self, job: Job[Any], plan: Plan, clear: bool, before: _Before) -> None:
        held = self._held
        knowledge, held.knowledge = held.knowledge, Knowledge.TRANSFERRING
        try:
            if (plan.fence or clear) and not (_same_fence(plan.fence, held.fence) and held.fence_enforced):
                job.stage = "sending the fence"
                before.touched.append("fence")
                await self._upload_fence(plan.fence)
            if (plan.rally or clear) and not _same_rally(plan.rally, held.rally):
                job.stage = "sending the rally points"
                before.touched.append("rally points")
                await self._upload_rally(plan.rally)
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
        await self._write_settings(context.firmware.fence_settings(fence, present), present)
        await self._read_fence()
        if not _same_fence(fence, held.fence):
            raise PerchError("the fence reads back differently")
        context.note(Severity.INFO if fence else Severity.WARNING, "Fence uploaded" if fence else "Fence removed")

    async def _write_settings(self, wanted: Mapping[str, float], present: Mapping[str, float]) -> None:
        for name, value in wanted.items():
            if value != present[name]:
                await self._parameters.writing(name, value, "Fence upload")
                self._context.note(Severity.NOTICE, f"{name} set to {value:g}, from {present[name]:g}")

    async def _upload_rally(self, points: Sequence[MissionItem]) -> None:
        self._held.rally = None
        await self._send(_RALLY, "the rally points", points)
        self._held.rally = await self._read(_RALLY)
        if not _same_rally(points, self._held.rally):
            raise PerchError("the rally points read back differently")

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

    async def _read_fence(self) -> tuple[tuple[MissionItem, ...], dict[str, float]]:
        """Also gives the points and the parameters as they came."""
        firmware, items, present = self._context.firmware, await self._read(_FENCE), await self._fence_parameters()
        try:
            fence = Fence.from_items(items, firmware.ceiling_from(present))
        except InputError as error:
            self._context.note(Severity.WARNING, f"The vehicle's fence makes no sense: {error}")
            fence, enforced = Fence(), False
        else:
            enforced = bool(present) and (not fence.zones or firmware.enforces_zones(present))
        self._held.fence, self._held.fence_enforced = fence, enforced
        return items, present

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

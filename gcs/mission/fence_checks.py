"""Checks a fence, and the routes that must stay inside it."""

from collections.abc import Iterator, Sequence

import numpy as np

from gcs.geometry.geodesy import LocalFrame, middle, rows_of
from gcs.mission.airspace import Airspace, outline
from gcs.mission.fence import zone_title
from gcs.mission.findings import Finding, error, leg_name, warning
from gcs.mission.plan import Plan
from gcs.mission.route import Route

_MARGIN = 2.0  # m; GPS and gusts move a vehicle about this far
_MARGIN_INDOORS = 0.3  # m
_ROUNDING = 0.005  # m; a plan drawn at exactly the margin is in order


def check_fence(plan: Plan, paths: Sequence[Route]) -> Iterator[Finding]:
    fence, margin = plan.fence, (_MARGIN_INDOORS if plan.indoor else _MARGIN) - _ROUNDING
    for path in paths if fence.ceiling else ():
        yield from _check_ceiling(path, fence.ceiling or 0.0, margin)
    if not fence.zones:
        return
    frame = LocalFrame(middle(rows_of(point for zone in fence.zones for point in zone.points)))
    for index, zone in enumerate(fence.zones, 1):
        if not outline(zone, frame).is_valid:
            yield error("bad-fence", None, f"fence zone {index} ({zone_title(zone).lower()}) crosses itself or is flat")
    airspace = Airspace(fence, frame)
    if airspace.is_empty:  # then every leg is beyond it, which would only bury the cause
        yield error("no-airspace", None, "no place is inside every keep-in zone and outside every keep-out zone")
        return
    yield from _check_havens(plan, airspace, frame, margin)
    for path in paths:
        yield from _check_legs(plan, path, airspace, frame, margin)
        yield from _check_returns(path, airspace, frame)


def _check_ceiling(path: Route, ceiling: float, margin: float) -> Iterator[Finding]:
    close = (path.heights > ceiling - margin) & (path.numbers > 0) & ~path.returning & ~path.grounded
    highest: dict[int, float] = {}
    for number, height in zip(path.numbers[close].tolist(), path.heights[close].tolist(), strict=True):
        highest[number] = max(height, highest.get(number, height))
    for number, height in highest.items():
        if height >= ceiling:
            yield error("ceiling", number, f"it reaches the ceiling of {ceiling:g} m")
        else:
            yield warning("ceiling-margin", number, f"it is only {ceiling - height:.2g} m under the ceiling")


def _check_havens(plan: Plan, airspace: Airspace, frame: LocalFrame, margin: float) -> Iterator[Finding]:
    havens = [("home", plan.home), *((f"rally point {n}", point.place) for n, point in enumerate(plan.rally, 1))]
    for name, place in havens:
        room = airspace.margins(frame.to_plane(rows_of([place])))[0] if place else margin
        if room < 0:
            yield error("outside-fence", None, f"{name} is beyond the fence")
        elif room < margin:
            yield warning("fence-margin", None, f"{name} is only {room:.1f} m from the fence")


def _check_legs(plan: Plan, path: Route, airspace: Airspace, frame: LocalFrame, margin: float) -> Iterator[Finding]:
    corners = frame.to_plane(path.lat_lon)
    ends = np.flatnonzero((path.numbers > 0) & ~path.returning)
    if not len(ends):
        return
    starts, owners = np.maximum(ends - 1, 0), path.numbers[ends]  # with no home, the first corner is its own leg
    crossing = set(owners[~airspace.legs_inside(corners[starts], corners[ends])].tolist())
    least = np.full(len(plan.items) + 1, margin)
    np.minimum.at(least, owners, airspace.room_beside(corners[starts], corners[ends], margin))
    for number in sorted(crossing.union(np.flatnonzero(least < margin).tolist())):
        leg = leg_name(plan, path, number)
        if number in crossing:
            yield error("fence", number, f"{leg} crosses the fence")
        else:
            yield warning("fence-margin", number, f"{leg} passes only {least[number]:.1f} m from the fence")


def _check_returns(path: Route, airspace: Airspace, frame: LocalFrame) -> Iterator[Finding]:
    """The agent goes round the fence, but other firmwares go straight."""
    for number, haven in path.returns.items():
        own = np.flatnonzero(path.numbers == number)
        if haven is None:
            yield warning("fence", number, "the fence bars the way back, so the agent would land where it is")
        elif not airspace.allows(frame.to_plane(path.lat_lon[[own[0] - 1, own[-1]]])):
            where = haven if haven == "home" else f"to {haven}"
            yield warning("fence", number, f"the straight way {where} crosses the fence")

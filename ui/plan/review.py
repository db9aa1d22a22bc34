"""Works out, beside the window, everything about a plan that takes time."""

from dataclasses import dataclass
from functools import partial

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint
from gcs.mission import Plan
from gcs.mission.abilities import Abilities
from gcs.mission.checks import check_plan, flown_from
from gcs.mission.findings import Finding, Level
from gcs.mission.profile import Profile, profile
from gcs.mission.route import Route, plan_route
from gcs.mission.terrain import Terrain
from gcs.station import Vehicle


@dataclass(frozen=True, eq=False)
class Review:
    plan: Plan
    findings: list[Finding]
    route: Route
    ground: Profile | None
    vehicle: Vehicle | None
    home: GeoPoint | None
    """The vehicle's, from which the plan was checked."""
    differences: list[str] | None

    @property
    def errors(self) -> int:
        return sum(finding.level is Level.ERROR for finding in self.findings)


def review(
    plan: Plan, abilities: Abilities | None, terrain: Terrain | None, vehicle: Vehicle | None, home: GeoPoint | None
) -> Review:
    """`home` is the vehicle's."""
    terrain, differences = None if plan.indoor else terrain, vehicle.differences_from(plan) if vehicle else None
    flown, check = flown_from(plan, home), partial(check_plan, plan, abilities, vehicle_home=home)
    try:
        path = plan_route(flown, terrain)
        ground = profile(path, flown.home, terrain) if terrain else None
        return Review(plan, check(terrain), path, ground, vehicle, home, differences)
    except InputError as error:  # a broken tile must not silence the other checks
        findings = [Finding(Level.WARNING, "no-terrain", None, str(error)), *check()]
        return Review(plan, findings, plan_route(flown), None, vehicle, home, differences)

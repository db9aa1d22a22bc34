"""Works out, beside the window, everything about a plan that takes time."""

from dataclasses import dataclass

from gcs.errors import InputError
from gcs.mission import Plan
from gcs.mission.abilities import Abilities
from gcs.mission.checks import check_plan
from gcs.mission.findings import Finding, Level
from gcs.mission.profile import Profile, profile
from gcs.mission.route import Route, route
from gcs.mission.terrain import Terrain
from gcs.station import Vehicle


@dataclass(frozen=True, eq=False)
class Review:
    plan: Plan
    findings: list[Finding]
    route: Route
    ground: Profile | None
    vehicle: Vehicle | None
    differences: list[str] | None

    @property
    def errors(self) -> int:
        return sum(finding.level is Level.ERROR for finding in self.findings)


def review(plan: Plan, abilities: Abilities | None, terrain: Terrain | None, vehicle: Vehicle | None) -> Review:
    terrain, differences = None if plan.indoor else terrain, vehicle.differences_from(plan) if vehicle else None
    try:
        path = route(plan.items, plan.home, terrain)
        ground = profile(path, plan.home, terrain) if terrain else None
        return Review(plan, check_plan(plan, abilities, terrain), path, ground, vehicle, differences)
    except InputError as error:  # a broken tile must not silence the other checks
        findings = [Finding(Level.WARNING, "no-terrain", None, str(error)), *check_plan(plan, abilities)]
        return Review(plan, findings, route(plan.items, plan.home), None, vehicle, differences)

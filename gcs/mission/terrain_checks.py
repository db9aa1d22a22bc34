"""Checks a route against the ground under it."""

import math
from collections.abc import Iterator

import numpy as np

from gcs.mission.findings import Finding, error, leg_name, warning
from gcs.mission.plan import Plan
from gcs.mission.profile import profile
from gcs.mission.route import Route
from gcs.mission.terrain import Terrain


def check_terrain(plan: Plan, path: Route, terrain: Terrain, wanted: float) -> Iterator[Finding]:
    heights = profile(path, plan.home, terrain)
    if heights is None:
        return
    unknown = np.isnan(heights.ground)
    if unknown.any():
        where = "here" if not unknown.all() else "at home, or along the route"
        yield warning("no-terrain", int(heights.numbers[unknown.argmax()]), f"there is no terrain data {where}")
    clearance = np.where(heights.airborne & ~unknown, heights.flight - heights.ground, math.inf)
    least = np.full(len(plan.items) + 1, math.inf)
    # Flying low over flat ground is a choice. It is the ground's rising that surprises.
    np.minimum.at(
        least, heights.numbers, np.where((clearance < heights.flight - 1) | (clearance < 0), clearance, math.inf)
    )
    for number in np.flatnonzero(least < wanted).tolist():
        leg = leg_name(plan, path, number)
        if least[number] < 0:
            yield error("terrain", number, f"{leg} runs {-least[number]:.0f} m into the terrain")
        else:
            yield warning("clearance", number, f"{leg} clears the terrain by only {least[number]:.0f} m")

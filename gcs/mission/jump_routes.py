"""The legs that a mission flies only because of its jumps."""

from dataclasses import replace

import numpy as np

from gcs.mission.model import ENDINGS, Command
from gcs.mission.plan import Plan
from gcs.mission.route import Progress, Route, Tracer
from gcs.mission.sequence import jump_target
from gcs.mission.terrain import Terrain

_MOST_STEPS = 100_000


def jump_routes(plan: Plan, terrain: Terrain | None = None) -> list[Route]:
    """Each runs from a jump until it rejoins the written route, in both place and height.

    Its legs bear the jump's number, except those of a Return.
    """
    items = plan.items
    targets = {
        index: target - 1
        for index, item in enumerate(items)
        if item.command == Command.JUMP and item.params[1] != 0 and (target := jump_target(items, item))
    }
    if not targets:
        return []
    tracer, routes = Tracer(plan, terrain), []
    seen: set[tuple[int, Progress]] = set()
    taken: list[tuple[int, Progress]] = []

    def arrives_anew(index: int) -> bool:
        progress = tracer.progress
        if progress is None or (index, progress) in seen:
            return False
        seen.add((index, progress))
        taken.extend([(index, progress)] * (index in targets))
        return True

    for index in range(len(items)):
        arrives_anew(index)
        tracer.trace(index)
    while taken and len(seen) < len(items) + _MOST_STEPS:
        jump, progress = taken.pop()
        tracer.restart(progress)
        for index in range(targets[jump], len(items)):
            if not arrives_anew(index):
                break
            tracer.trace(index)
            if items[index].command in ENDINGS:
                break
        if len(tracer.rows) > 1:
            path = tracer.route()
            routes.append(replace(path, numbers=np.where(path.returning | (path.numbers == 0), path.numbers, jump + 1)))
    return routes

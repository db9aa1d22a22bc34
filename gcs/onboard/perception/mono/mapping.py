"""The mapper's work on each new keyframe: a function from one map to the next."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.onboard.perception.mono.adjustment import Bundle, Sightings, adjust, covariance_of, inliers_of
from gcs.onboard.perception.mono.features import describe
from gcs.onboard.perception.mono.frame import Frame
from gcs.onboard.perception.mono.map import Map, rows

_STEPS = 6
_FRESH = 0.1  # of what a window says of the lens counts, since its fixed keyframes echo the old lens
_PROBATION = 2  # sightings that a point must have had when it leaves the view
_BARREN = 10  # points; a keyframe that hosts fewer adds little


class Limits(NamedTuple):
    """Copied from the tuning, which may change while the mapper works."""

    window: int
    keyframes: int
    points: int


def refine(world: Map, frame: Frame, limits: Limits) -> Map:
    """`frame` is the newest keyframe's."""
    newest = world.keyframes[-1]._replace(features=describe(frame))
    world = _adjust_newest(replace(world, keyframes=(*world.keyframes[:-1], newest)), limits.window)
    world = _without_points(world, _failures(world))
    while len(world.keyframes) > 2 and (len(world.poses) > limits.keyframes or len(world.points.hosts) > limits.points):
        world = _without_keyframes(world, np.arange(len(world.poses)) == _least_useful(world, limits.window))
    return world


def since(world: Map, keyframe: int) -> Map:
    """Without the keyframes before that number, and their points."""
    return _without_keyframes(world, np.array([each.number < keyframe for each in world.keyframes]))


def _adjust_newest(world: Map, window: int) -> Map:
    """Moves the newest keyframes and all that they see. Older ones that see the same points hold the map still."""
    points, sightings, first = world.points, world.sightings, max(len(world.poses) - window, 1)
    is_local = np.zeros(len(points.hosts), bool)
    is_local[sightings.points[sightings.cameras >= first]] = True
    local, used = np.flatnonzero(is_local), np.flatnonzero(is_local[sightings.points])
    seen, hosts = rows(sightings, used), points.hosts[local]
    cameras = np.flatnonzero(np.bincount(np.concatenate((seen.cameras, hosts))))
    if len(cameras) < 2:
        return world
    free = cameras[1:][cameras[1:] >= first]
    seen = seen._replace(points=(np.cumsum(is_local) - 1)[seen.points])
    were_sure, before = points.are_sure[local], points.nearness[local]
    prior = np.where(were_sure, before, points.prior[local])  # so that a first guess does not tug at the scale for ever
    bundle = Bundle(
        world.lens, free, hosts, points.corners[local], prior, points.prior_weight[local], seen, world.lens_information
    )
    solution = adjust(bundle, world.poses, before, _STEPS)

    if len(known := world.lens_information):
        gained = np.linalg.inv(covariance_of(solution)[-3:, -3:]) - known
        world = replace(world, lens=solution.lens, lens_information=known + gained * _FRESH / window)

    poses, stretch = solution.poses.copy(), 1.0
    if len(cameras) - len(free) == 1 and were_sure.any():  # one fixed camera does not fix the scale
        stretch, centre = float(np.median(solution.nearness[were_sure] / before[were_sure])), poses[cameras[0], :3, 3]
        poses[free, :3, 3] = centre + (poses[free, :3, 3] - centre) * stretch
    nearness, weight = points.nearness.copy(), points.weight.copy()
    nearness[local], weight[local] = solution.nearness / stretch, solution.weight * stretch**2
    is_kept = np.ones(len(sightings.points), bool)
    is_kept[used] = inliers_of(solution.misfits)
    points = points._replace(nearness=nearness, weight=weight)
    return replace(world, poses=poses, points=points, sightings=rows(sightings, is_kept))


def _failures(world: Map) -> NDArray[np.bool_]:
    """The points that were lost soon after they were first seen."""
    sightings, newest = world.sightings, len(world.poses) - 1
    is_rare = np.bincount(sightings.points, minlength=len(world.points.hosts)) < _PROBATION
    is_rare[sightings.points[sightings.cameras == newest]] = False
    return np.asarray(is_rare & (world.points.hosts != newest))


def _least_useful(world: Map, window: int) -> int:
    """An older keyframe that hosts next to nothing; or else the one whose points have gone unseen the longest."""
    count, hosts = len(world.poses), world.points.hosts
    older = max(count - window, count // 2)
    hosted = np.bincount(hosts, minlength=count)[:older]
    if hosted.min() < _BARREN:
        return int(hosted.argmin())
    last_use = np.arange(count)
    np.maximum.at(last_use, hosts[world.sightings.points], world.sightings.cameras)
    return int(last_use[:older].argmin())


def _without_points(world: Map, are_gone: NDArray[np.bool_]) -> Map:
    sightings = rows(world.sightings, ~are_gone[world.sightings.points])
    sightings = sightings._replace(points=(np.cumsum(~are_gone) - 1)[sightings.points])
    return replace(world, points=rows(world.points, ~are_gone), sightings=sightings)


def _without_keyframes(world: Map, are_gone: NDArray[np.bool_]) -> Map:
    world, new_index = _without_points(world, are_gone[world.points.hosts]), np.cumsum(~are_gone) - 1
    cameras, points, readings = rows(world.sightings, ~are_gone[world.sightings.cameras])
    return replace(
        world,
        keyframes=tuple(itertools.compress(world.keyframes, ~are_gone)),
        poses=world.poses[~are_gone],
        points=world.points._replace(hosts=new_index[world.points.hosts]),
        sightings=Sightings(new_index[cameras], points, readings),
    )

"""Places a frame in the map: follows the last frame's points, then looks for others that should be in view."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array
from gcs.onboard.perception.mono.adjustment import Bundle, Indices, Sightings, adjust, covariance_of, inliers_of
from gcs.onboard.perception.mono.features import leap
from gcs.onboard.perception.mono.frame import Frame, flow
from gcs.onboard.perception.mono.map import Map, Points, joined, rows
from gcs.onboard.perception.mono.patches import MARGIN, Matches, find_patches
from gcs.onboard.perception.mono.tuning import MonoTuning

_REACH, _WIDE_REACH = 4, 10  # pixels
_LARGEST_ZOOM, _LARGEST_SQUEEZE = 2.0, 2.0  # of a patch
_FLATTENING = 0.05  # the share by which a warp returns to the map's prediction in each frame
_MOST_SOUGHT = 120  # in each frame, of the points that were not in the last
_GOOD_SHARE = 0.5  # of the last frame's points; with fewer, the motion was probably guessed wrong
_AGREEING = 0.5  # the share of the matches that must fit one pose


class Tracks(NamedTuple):
    """The points that were found in a frame."""

    numbers: Indices
    readings: Array
    warps: Array
    nearness: Array
    """With this frame's evidence, which the map lacks."""

    @classmethod
    def of_new(cls, points: Points, corners: Array) -> "Tracks":
        readings = np.column_stack((corners, np.zeros((len(corners), 3))))
        return cls(points.numbers, readings, np.tile(np.eye(2), (len(corners), 1, 1)), points.nearness)

    @property
    def pixels(self) -> Array:
        return self.readings[:, :2]


class Placement(NamedTuple):
    frame: Frame
    pose: Array
    covariance: Array
    tracks: Tracks
    nearness: float
    """Of the nearer part of the scene."""


def indices_of(world: Map, tracks: Tracks) -> Indices:
    return np.searchsorted(world.points.numbers, tracks.numbers)


def follow(tuning: MonoTuning, world: Map, last: Placement, frame: Frame, pose: Array) -> Placement | None:
    """`pose` is the prediction."""
    tracks, chosen = last.tracks, indices_of(world, last.tracks)
    if len(chosen) < tuning.least_inliers:
        return None
    before, after = (world.project(each, chosen, tracks.nearness) for each in (last.pose, pose))
    warps = after.warps @ np.linalg.solve(before.warps + 1e-9 * np.eye(2), tracks.warps)
    warps += _FLATTENING * (after.warps - warps)

    def attempt(guesses: Array, warps: Array, start: Array) -> Placement | None:
        moved = flow(last.frame, frame, tracks.pixels, guesses)
        found = match(tuning, frame, world.points.patches[chosen], tracks._replace(warps=warps), moved, guesses)
        return _place(tuning, world, frame, found, start)

    best = attempt(tracks.pixels + after.pixels - before.pixels, warps, pose)
    if _count(best) < _GOOD_SHARE * len(chosen) and (guesses := leap(last.frame, frame, tracks.pixels)) is not None:
        best = max(best, attempt(guesses, tracks.warps, last.pose), key=_count)
    return best and _widen(tuning, world, best, _MOST_SOUGHT)


def seek(tuning: MonoTuning, world: Map, frame: Frame, pose: Array) -> Placement | None:
    """From a rough pose alone. It asks more than `follow` does, since a false fix is worse than none."""
    sought = _expected(tuning, world, frame, pose, None, tuning.features)
    rough = _place(tuning, world, frame, _look_for(tuning, world, frame, sought, _WIDE_REACH), pose)
    found = rough and _widen(tuning, world, rough, tuning.features)
    return found if _count(found) >= max(1.5 * tuning.least_inliers, 0.2 * len(sought.numbers)) else None


def match(
    tuning: MonoTuning, frame: Frame, patches: NDArray[np.uint8], tracks: Tracks, first: Array, second: Array
) -> Tracks:
    """Fits each patch at the first guess, and if that fails searches round the second."""
    found = find_patches(frame.pixels, patches, first, tracks.warps, 0)
    missed = found.scores < tuning.least_score
    retried = find_patches(frame.pixels, patches[missed], second[missed], tracks.warps[missed], _REACH)
    for column, better in zip(found, retried, strict=True):
        column[missed] = better
    return _accepted(tuning, tracks, found)


def _count(placement: Placement | None) -> int:
    return len(placement.tracks.numbers) if placement else 0


def _accepted(tuning: MonoTuning, tracks: Tracks, found: Matches) -> Tracks:
    is_good = (found.scores >= tuning.least_score) & _are_mild(found.warps)
    return rows(tracks._replace(readings=found.readings, warps=found.warps), is_good)


def _are_mild(warps: Array, margin: float = 1.0) -> NDArray[np.bool_]:
    (a, b), (c, d) = warps.transpose(1, 2, 0)
    area, zoom, squeeze = a * d - b * c, _LARGEST_ZOOM / margin, _LARGEST_SQUEEZE / margin
    is_round = a * a + b * b + c * c + d * d < area * (squeeze + 1 / squeeze)
    return np.asarray((area > zoom**-2) & (area < zoom**2) & is_round)


def _place(tuning: MonoTuning, world: Map, frame: Frame, tracks: Tracks, pose: Array) -> Placement | None:
    """The pose that most of the tracks agree on, and those tracks."""
    if (count := len(tracks.numbers)) < tuning.least_inliers:
        return None
    chosen, points, camera = indices_of(world, tracks), world.points, len(world.poses)
    sightings = Sightings(np.full(count, camera), np.arange(count), tracks.readings)
    hosts, corners = points.hosts[chosen], points.corners[chosen]
    nearness, weight = points.nearness[chosen], points.weight[chosen]
    bundle = Bundle(world.lens, np.array([camera]), hosts, corners, nearness, weight, sightings)
    rough = adjust(bundle, np.concatenate((world.poses, pose[None])), tracks.nearness, 6, tolerance=15.0)
    solution = adjust(bundle, rough.poses, rough.nearness, 6)
    is_inlier = inliers_of(np.hypot(solution.misfits, (solution.nearness - nearness) * np.sqrt(weight)))
    if is_inlier.sum() < max(tuning.least_inliers, _AGREEING * count):
        return None
    pose, tracks = solution.poses[-1], rows(tracks._replace(nearness=solution.nearness), is_inlier)
    scene = float(np.quantile(world.project(pose, chosen[is_inlier], tracks.nearness).nearness, 0.75))
    scatter = max(float(np.mean(solution.misfits[is_inlier] ** 2)) / 2, 1.0)
    return Placement(frame, pose, covariance_of(solution) * scatter, tracks, scene)


def _widen(tuning: MonoTuning, world: Map, placed: Placement, most: int) -> Placement:
    sought = _expected(tuning, world, placed.frame, placed.pose, placed.tracks, most)
    found = _look_for(tuning, world, placed.frame, sought, _REACH)
    if not len(found.numbers):
        return placed
    return _place(tuning, world, placed.frame, joined(placed.tracks, found), placed.pose) or placed


def _look_for(tuning: MonoTuning, world: Map, frame: Frame, sought: Tracks, reach: int) -> Tracks:
    patches = world.points.patches[indices_of(world, sought)]
    return _accepted(tuning, sought, find_patches(frame.pixels, patches, sought.pixels, sought.warps, reach))


def _expected(tuning: MonoTuning, world: Map, frame: Frame, pose: Array, taken: Tracks | None, most: int) -> Tracks:
    """Points that should be visible, one to each cell of the picture that has no track yet."""
    points = world.points
    is_wanted = _are_inside(frame, world.pixels(pose))
    if taken:
        is_wanted[indices_of(world, taken)] = False
    chosen = np.flatnonzero(is_wanted)
    view = world.project(pose, chosen)
    is_usable = _are_mild(view.warps, 1.15) & (view.leverage**2 < _REACH**2 * points.weight[chosen])
    cells = _cells(tuning, frame, view.pixels)
    if taken:
        is_usable &= ~np.isin(cells, _cells(tuning, frame, taken.pixels))
    # The order changes with the pose, so that a hidden point does not keep its cell's others from being tried.
    order = np.flatnonzero(is_usable)
    order = order[np.argsort(view.pixels[order, 0] * 1000 % 1)]
    order = order[np.sort(np.unique(cells[order], return_index=True)[1])[:most]]
    return Tracks(points.numbers[chosen[order]], view.pixels[order], view.warps[order], points.nearness[chosen[order]])


def _are_inside(frame: Frame, pixels: Array) -> NDArray[np.bool_]:
    (x, y), (width, height) = pixels.T, frame.size
    return np.asarray((x > MARGIN) & (x < width - MARGIN) & (y > MARGIN) & (y < height - MARGIN))


def _cells(tuning: MonoTuning, frame: Frame, pixels: Array) -> Indices:
    columns, lines = (pixels / (1.3 * frame.spacing(tuning.features))).astype(np.int64).T
    return np.asarray(lines * 1024 + columns)

"""Relocalisation: finds a keyframe that shows the same place, and a pose from it."""

import numpy as np

from gcs.kernels import Array
from gcs.onboard.perception.mono.features import Features, describe, nearest, pair_up
from gcs.onboard.perception.mono.frame import Frame, rays_of
from gcs.onboard.perception.mono.map import Map, pose_of
from gcs.onboard.perception.mono.tracking import Placement, seek
from gcs.onboard.perception.mono.tuning import MonoTuning

_LIKELIEST, _IN_TURN = 2, 3  # keyframes tried for each frame
_FEWEST_PAIRS = 10
_SAME_DEPTH, _ROUGH = 0.05, 0.01  # of the picture's longer side


def relocalise(tuning: MonoTuning, world: Map, frame: Frame, near: int, attempt: int) -> Placement | None:
    """Tries the keyframe `near`, those that look most alike, and with each attempt a few more in turn."""
    features = describe(frame)
    known = {index: each.features for index, each in enumerate(world.keyframes) if each.features}
    if len(features.pixels) < _FEWEST_PAIRS or not known:
        return None
    ranked = sorted(known, key=lambda index: -float(known[index].thumbnail @ features.thumbnail))
    stride = -(-len(known) // _IN_TURN)
    tried = {near, *ranked[:_LIKELIEST], *list(known)[attempt % stride :: stride]} & known.keys()
    guesses = [_guess(world, frame, features, index, known[index]) for index in sorted(tried)]
    for _, pose in sorted(filter(None, guesses), key=lambda guess: -guess[0])[:2]:
        if placed := seek(tuning, world, frame, pose):
            return placed
    return None


def _guess(world: Map, frame: Frame, features: Features, index: int, stored: Features) -> tuple[int, Array] | None:
    """A pose, after the count of features that support it. Each borrows the depth of the map point next to it."""
    import cv2

    there, here = pair_up(stored, features)
    seen = world.sightings.points[world.sightings.cameras == index]
    seen = np.concatenate((seen, np.flatnonzero(world.points.hosts == index)))
    if min(len(there), len(seen)) < _FEWEST_PAIRS:
        return None
    view, side = world.project(world.poses[index], seen), frame.size.max()
    distances, neighbours = (each.ravel() for each in nearest(there, view.pixels, 1))
    is_close = distances < _SAME_DEPTH * side
    if is_close.sum() < _FEWEST_PAIRS:
        return None
    places = (rays_of(world.lens, there) / view.nearness[neighbours, None])[is_close]
    here, matrix = here[is_close], world.lens.matrix
    is_found, turn, shift, agree = cv2.solvePnPRansac(
        places, here, matrix, None, iterationsCount=200, reprojectionError=_ROUGH * side, flags=cv2.SOLVEPNP_AP3P
    )
    if not is_found or len(agree) < _FEWEST_PAIRS or not np.isfinite((turn, shift)).all():
        return None
    turn, shift = cv2.solvePnPRefineLM(places[agree.ravel()], here[agree.ravel()], matrix, None, turn, shift)
    return len(agree), world.poses[index] @ pose_of(cv2.Rodrigues(turn)[0], shift)

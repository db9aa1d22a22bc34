"""The path of a recorded camera, with the hindsight that a flight lacks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gcs.geometry.lens import Lens
from gcs.kernels import Array
from gcs.onboard.hardware import View
from gcs.onboard.perception.mono.explorer import Explorer
from gcs.onboard.perception.mono.frame import Image, prepare
from gcs.onboard.perception.mono.slam import MonoSlam
from gcs.onboard.perception.mono.tuning import MonoTuning

Trajectory = dict[int, Array]
"""Camera-to-map poses, by frame."""

_MOST_MISSED = 5  # frames in a row, on the way back


class _Tie(NamedTuple):
    keyframe: int
    offset: Array


class _Trace:
    """Holds each frame relative to a keyframe, so that it shares in that keyframe's later adjustment."""

    def __init__(self) -> None:
        self.ties: dict[int, _Tie] = {}
        self._keyframes: dict[int, Array] = {}

    def note(self, index: int, explorer: Explorer) -> None:
        world, nearest = explorer.world, explorer.nearest_keyframe
        self._keyframes |= {each.number: pose.copy() for each, pose in zip(world.keyframes, world.poses, strict=True)}
        self.ties[index] = _Tie(
            world.keyframes[nearest].number, np.linalg.inv(world.poses[nearest]) @ explorer.last.pose
        )

    def poses(self) -> Trajectory:
        return {index: self._keyframes[tie.keyframe] @ tie.offset for index, tie in sorted(self.ties.items())}


def trace_recording(image: Callable[[int], Image], count: int, lens: Lens, tuning: MonoTuning) -> list[Trajectory]:
    """One trajectory for each map, the longest first. Each begins at the origin, and has a scale of its own."""
    slam = MonoSlam(tuning)
    traces: dict[Explorer, _Trace] = {}
    placed = -1
    for index in range(count):
        if slam.track(View(image(index), lens, 0.0)) and slam.explorer:
            trace = traces.setdefault(slam.explorer, _Trace())
            trace.note(index, slam.explorer)
            if placed < index - 1:
                scout = Explorer(tuning, None, slam.explorer.world, slam.explorer.last)
                _fill_in(trace, scout, range(index, placed, -1), image, lens)
            placed = index
    return sorted((_from_origin(trace.poses()) for trace in traces.values()), key=len, reverse=True)


def _fill_in(trace: _Trace, scout: Explorer, frames: range, image: Callable[[int], Image], lens: Lens) -> None:
    """Tracks backward from a placed frame through those before it that were not, on a branch of the map."""
    branch = _Trace()
    branch.note(frames[0], scout)
    for index in frames[1:]:
        if scout.track(prepare(image(index), lens, None)):
            branch.note(index, scout)
        elif scout.missed > _MOST_MISSED:
            break
    poses, (keyframe, offset) = branch.poses(), trace.ties[frames[0]]
    to_keyframe = offset @ np.linalg.inv(poses[frames[0]])
    trace.ties |= {index: _Tie(keyframe, to_keyframe @ pose) for index, pose in poses.items()}


def _from_origin(poses: Trajectory) -> Trajectory:
    to_first = np.linalg.inv(poses[min(poses)])
    return {index: to_first @ pose for index, pose in poses.items()}

"""Watches whether the map's scale still holds.

Scale passes from old points to new ones only while the camera moves. After a turn on the spot to a new view, the
depths that come next rest on a guess.
"""

import numpy as np

from gcs.kernels import Array
from gcs.onboard.perception.mono.adjustment import Indices
from gcs.onboard.perception.mono.map import Map
from gcs.onboard.perception.mono.tracking import Placement, indices_of

_FIRM = 0.05  # the error of a nearness, as a share of it
_FEWEST = 10  # firm points in view that hold the scale
_SETTLED = 0.4  # the share of the tracks that are firm once the camera has moved on
_GUESSED = 0.3  # the error of a guessed scale, as a share


class ScaleWatch:
    def __init__(self) -> None:
        self.doubt = 0.0
        """What a guessed scale adds to the error of the position."""
        self._slip: tuple[Array, Indices, int] | None = None
        """The place, the firm points and the newest keyframe, when the last of those points left the view."""

    def broken_at(self, world: Map, placed: Placement) -> int | None:
        """Once the map has settled on a scale that owes nothing to the old one: the number of its first keyframe."""
        numbers, is_firm = world.points.numbers, world.points.known_within(_FIRM)
        in_view = placed.tracks.numbers[is_firm[indices_of(world, placed.tracks)]]
        if self._slip is None:
            if len(in_view) < _FEWEST:
                self._slip = (placed.pose[:3, 3], numbers[is_firm], world.keyframes[-1].number)
            return None
        place, old, keyframe = self._slip
        is_regained = np.isin(in_view, old).sum() >= 2 * _FEWEST
        if is_regained or len(in_view) > _SETTLED * len(placed.tracks.numbers):
            self._slip, self.doubt = None, 0.0
            if is_regained or len(old) < 2 * _FEWEST:
                return None
            hosts = world.points.hosts[np.searchsorted(numbers, in_view)]
            return min(keyframe, world.keyframes[int(np.quantile(hosts, 0.2))].number)
        self.doubt = _GUESSED * float(np.linalg.norm(placed.pose[:3, 3] - place))
        return None

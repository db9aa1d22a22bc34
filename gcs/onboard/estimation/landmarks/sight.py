"""One sighting as a function of the state."""

import math

import numpy as np

from gcs.geometry.angles import rotation_matrix
from gcs.kernels import Array
from gcs.mission.landmarks import FARTHEST, MAX_NUMBER
from gcs.onboard.estimation.landmarks.belief import Belief, Entry, Linearised
from gcs.onboard.estimation.landmarks.kinds import MODELS, Relative
from gcs.onboard.estimation.landmarks.steps import POSE, YAW
from gcs.onboard.hardware import Sighting

_LEAST_ERROR = 1e-5  # an exact sighting would make the covariance singular


class Sight:
    """Of a sighting whose kind is in `MODELS`."""

    def __init__(self, sighting: Sighting, roll: float, pitch: float, tilt_error: float) -> None:
        self.model = MODELS[sighting.kind]
        self.kind, self.number = sighting.kind, sighting.number
        self._roll, self._pitch, self._tilt_error = roll, pitch, tilt_error
        values, errors = sighting.values[: self.model.size], sighting.errors[: self.model.size]  # a log pads them
        self.seen = [index for index, error in enumerate(errors) if error != math.inf]
        self.is_whole = len(self.seen) == self.model.size
        self.is_sound = (
            len(values) == len(errors) == self.model.size
            and bool(self.seen)
            and 0 <= self.number <= MAX_NUMBER
            and math.isfinite(roll + pitch)
            and all(abs(values[index]) <= FARTHEST and 0 <= errors[index] <= FARTHEST for index in self.seen)
        )
        if self.is_sound:
            self._values = values if self.is_whole else [v if abs(v) <= FARTHEST else 0.0 for v in values]
            self._noise = np.diag([max(errors[index], _LEAST_ERROR) ** 2 for index in self.seen])

    def place(self, belief: Belief) -> tuple[Array, Array]:
        """The position and attitude in the world that a whole sighting implies."""
        to_world = rotation_matrix(self._roll, self._pitch, belief.state[YAW])
        offset, turn = self.model.locate(self._values)
        return belief.state[:3] + to_world @ offset, to_world @ turn

    def linearise(self, belief: Belief, entry: Entry) -> Linearised:
        to_body = rotation_matrix(self._roll, self._pitch, belief.state[YAW]).T
        away = belief.position(entry) - belief.state[:3]
        expected = Relative(to_body @ away, to_body @ belief.attitude(entry))
        residual, by_relative = self.model.compare(self._values, expected)
        if not self.is_whole:
            residual, by_relative = residual[self.seen], by_relative[self.seen]

        by_landmark = (by_relative.reshape(-1, 3) @ to_body).reshape(-1, 6)
        x, y, z = away.tolist()
        by_turn = by_landmark @ np.array(  # of the vehicle, about the world's axes
            ((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0), (-1.0, 0.0, 0.0), (0.0, -1.0, 0.0), (0.0, 0.0, -1.0))
        )
        at, size = entry.at, entry.size
        slope = np.concatenate((-by_landmark[:, :3], by_turn[:, 2:], by_landmark[:, :size]), axis=1)
        by_tilt = by_turn[:, :2] * self._tilt_error
        columns = np.array((*range(POSE), *range(at, at + size)))
        return Linearised(columns, slope, residual, self._noise + by_tilt @ by_tilt.T)

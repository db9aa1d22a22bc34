"""The model filter on one camera's poses and the barometer, in the room's frame."""

import math
from collections.abc import Sequence

import numpy as np

from gcs.kernels import Array, Array3, Record
from gcs.onboard.estimation.model import layout as at
from gcs.onboard.estimation.model import similarity
from gcs.onboard.estimation.model.estimator import SILENCE, ModelEstimator
from gcs.onboard.estimation.model.similarity import Guess, Seen, Similarity
from gcs.onboard.estimation.model.tuning import ModelTuning
from gcs.onboard.estimation.strapdown import StrapdownTuning
from gcs.onboard.hardware import CameraPose, Measurement

_BASELINE, _BASELINE_TIME = 0.2, 4.0  # m to be flown for the first guess at a scale, and s in which
_SAME_WAY = 0.8  # the least cosine between the way flown and the way seen
_GUESSED_SCALE, _TELEPORTED_SCALE = 0.3, 0.3  # their errors, as shares
_PATIENCE = 0.2  # s of refused poses before their cause is judged
_TURN_JUMP, _FALSE_TURN = 0.05, 0.03  # rad against the gyro: for a teleport, and for a new map to be false
_TREND_WEIGHT, _TREND = 0.25, 1.0  # of each pose; standard deviations of a mean error that no noise explains
_SCALE_JUMP, _SURE_SCALE = 0.1, 0.03  # shares
_FARTHEST = 1e9  # map units


class _Memory(Record):
    guess: Guess
    map_number: int = -1
    refuted_map: int = -1
    is_scaled: bool
    teleports: int
    seen_at: float = -math.inf
    anchored_at: float
    anchored_place: Array3
    refused_at: float  # the first of the present run of refusals,
    refused_error: Array3  # and how far off it was
    trend: Array3  # the recent mean of the admitted poses' errors, in standard deviations
    doubted_stretch: float  # what it was before a knock, until it is known again; otherwise 0


class MonocularEstimator(ModelEstimator):
    def __init__(self, tuning: ModelTuning, shared: StrapdownTuning) -> None:
        super().__init__(tuning, shared, at.CAMERA_STATES)
        self._own = _Memory.new()
        self._seen, self._values, self._errors = Seen.new(), np.zeros(at.FIX), np.zeros(at.FIX)
        # The first pose comes in the air, where nothing may be compiled.
        similarity.anchor(guess := Guess.new(), self._seen, self._inertial, self._line.mean)
        similarity.refined(guess, np.ones(at.CAMERA_STATES), self._line.spread, 0)
        self._compare(0)

    @property
    def memory(self) -> Sequence[Record | Array]:
        return (*super().memory, self._own)

    @property
    def similarity(self) -> Similarity | None:
        """Of the camera's present map, once that has a scale."""
        own, line = self._own, self._line
        is_known = own.is_scaled and self.state.attitude_valid
        return similarity.refined(own.guess, line.mean, line.spread, int(own.map_number)) if is_known else None

    @property
    def is_mapped(self) -> bool:
        """Whether the camera holds the position now."""
        return bool(self._own.is_scaled and self._memory.now - self.fixes.accepted_at < SILENCE)

    @property
    def refuted_map(self) -> int:
        """The last new map that turned when the gyro did not, as one does that was started from the wrong motion."""
        return int(self._own.refuted_map)

    @property
    def teleports(self) -> int:
        return int(self._own.teleports)

    def _start(self, mean: Array, roll: float, pitch: float) -> None:
        shared, self._own.map_number, self._own.is_scaled = self._shared, -1, False
        mean[:2], mean[at.MAP_STRETCH] = (shared.start_north, shared.start_east), 1.0
        self._begin(mean, (roll, pitch, float(shared.start_yaw)), {at.ATTITUDE + 2: 0.001})

    def _judge(self, now: float, has_barometer: bool) -> None:
        state, tuning, unfixed = self.state, self._tuning, now - self.fixes.accepted_at
        state.position_valid = unfixed < tuning.coast_time or now - self._memory.footing.rested_at < tuning.start_time
        state.heading_valid, state.height_valid = True, has_barometer or unfixed < SILENCE

    def _receive(self, measurement: Measurement, now: float) -> None:
        if not isinstance(measurement, CameraPose):
            return
        pose, own, seen = measurement, self._own, self._seen
        found, taken_at = self._step_of(pose.age), now - pose.age
        if found is None or not _is_sound(pose) or taken_at <= own.seen_at:
            self.fixes.rejected += 1
            return
        index, seen.lag = found
        seen.place[:], seen.attitude[:], seen.age, own.seen_at = pose.position, pose.attitude, pose.age, taken_at
        if pose.map_number != own.map_number:
            own.map_number, own.is_scaled, own.anchored_at = pose.map_number, False, -math.inf
        if not own.is_scaled:
            self._guess_scale(pose, index)
        elif self.fixes.admits(*self._innovation(pose, index), self._tuning.gate, now):
            self._admit(pose, index)
        elif self.fixes.refusals == 1:
            own.refused_at, own.refused_error[:] = taken_at, self._errors[:3]
        elif taken_at - own.refused_at >= _PATIENCE:
            self._recover(pose, index)

    def _guess_scale(self, pose: CameraPose, index: int) -> None:
        """From the way flown since the anchor, over the way seen."""
        own, mean = self._own, self._line.means[index]
        travel = mean[at.SPEED : at.SPEED + 3] * self._seen.lag
        if own.seen_at - own.anchored_at < _BASELINE_TIME:
            own.guess.scale = 1.0
            self._compare(index)
            flown, way = mean[:3] - travel - own.anchored_place, self._values[:3] - travel * mean[at.MAP_STRETCH]
            turn = self._errors[3:] + mean[at.MAP_TURN : at.MAP_STRETCH]  # which belongs to the map before
            if math.hypot(*turn) > _FALSE_TURN:
                own.refuted_map = pose.map_number
            elif math.hypot(*flown) < _BASELINE:
                return
            elif flown @ way > _SAME_WAY * math.hypot(*flown) * math.hypot(*way):
                self._tie(pose, index, math.hypot(*flown) / math.hypot(*way), _GUESSED_SCALE)
                return
        own.anchored_at, own.anchored_place[:] = own.seen_at, mean[:3] - travel
        similarity.anchor(own.guess, self._seen, self._inertial, mean)

    def _admit(self, pose: CameraPose, index: int) -> None:
        """A slight knock, or a jump of the scale alone, passes the gate pose by pose. Their trend gives it away."""
        own, line, error = self._own, self._line, self._errors[:3]
        variance = line.spreads[index, at.MAP_PLACE, at.MAP_PLACE] + self._variances(pose, index)[0]
        own.trend += (error / math.sqrt(variance) - own.trend) * _TREND_WEIGHT
        if math.hypot(*own.trend) > _TREND:
            self._allow_for_knock(pose, index)
            return
        self._fuse(pose, index)
        stretch = line.mean[at.MAP_STRETCH]
        if own.doubted_stretch and line.spread[at.MAP_STRETCH, at.MAP_STRETCH] < (_SURE_SCALE * stretch) ** 2:
            own.teleports += abs(stretch / own.doubted_stretch - 1) > _SCALE_JUMP
            own.doubted_stretch = 0.0

    def _recover(self, pose: CameraPose, index: int) -> None:
        """Camera and filter have disagreed for a while. Either the vehicle was knocked, or the map has moved.

        After a knock the gap grows from nothing. After a teleport it is there at once, since no vehicle jumps.
        """
        own, stretch = self._own, self._line.means[index, at.MAP_STRETCH]
        growth = math.dist(self._errors[:3], own.refused_error) / (own.seen_at - own.refused_at)
        unseen = own.refused_at - (self.fixes.accepted_at - pose.age)
        has_jumped = math.hypot(*own.refused_error) > self._tuning.jump * stretch + growth * min(unseen, SILENCE)
        if has_jumped or math.hypot(*self._errors[3:]) > _TURN_JUMP:
            own.teleports += 1
            self._tie(pose, index, own.guess.scale / stretch, _TELEPORTED_SCALE)
        else:
            self._allow_for_knock(pose, index)

    def _allow_for_knock(self, pose: CameraPose, index: int) -> None:
        """Only the next changes of speed will tell whether it was the speed that jumped, or the scale."""
        own, line, stretch = self._own, self._line, self._line.means[index, at.MAP_STRETCH]
        own.doubted_stretch, own.trend[:], self.fixes.refusals = own.doubted_stretch or stretch, 0.0, 0
        line.inputs[index, at.PLACE_DOUBT] = self._errors[:3] @ self._errors[:3] / stretch**2
        line.doubt(index, at.SPEED_DOUBT)
        self._compare(index)
        self._fuse(pose, index)

    def _tie(self, pose: CameraPose, index: int, scale: float, scale_error: float) -> None:
        """Lays the map so that this pose falls where the vehicle is thought to be, which therefore does not move."""
        own, line = self._own, self._line
        own.guess.scale, own.is_scaled, self.fixes.refusals = scale, True, 0
        own.trend[:] = own.doubted_stretch = 0.0
        line.inputs[index, at.NEW_MAP], line.readings[index] = scale_error, math.nan
        line.rerun_from(index)
        similarity.anchor(own.guess, self._seen, self._inertial, line.means[index])
        self._compare(index)
        self._fuse(pose, index)

    def _compare(self, index: int) -> None:
        mean = self._line.means[index]
        similarity.compare(self._own.guess, self._seen, self._inertial, mean, self._values, self._errors)

    def _variances(self, pose: CameraPose, index: int) -> tuple[float, float]:
        least = self._tuning.place_noise * self._line.means[index, at.MAP_STRETCH]
        return (
            max(pose.position_error * self._own.guess.scale, least) ** 2,
            max(pose.attitude_error, self._tuning.turn_noise) ** 2,
        )

    def _innovation(self, pose: CameraPose, index: int) -> tuple[float, float]:
        """The place's, in metres; and the larger of the place's and the attitude's, in standard deviations."""
        self._compare(index)
        spread, errors = self._line.spreads[index], self._errors.reshape(2, 3)
        place, body, turn = (slice(first, first + 3) for first in (at.MAP_PLACE, at.ATTITUDE, at.MAP_TURN))
        of_turn = spread[body, body] + spread[body, turn] + spread[turn, body] + spread[turn, turn]
        expected = np.array((spread[place, place], of_turn)) + np.multiply.outer(
            self._variances(pose, index), np.eye(3)
        )
        squares = (errors * np.linalg.solve(expected, errors[..., None])[..., 0]).sum(axis=1)
        return math.hypot(*errors[0]) / self._line.means[index, at.MAP_STRETCH], math.sqrt(squares.max())

    def _fuse(self, pose: CameraPose, index: int) -> None:
        readings = self._line.readings[index]
        readings[: at.FIX] = self._values
        readings[at.FIX : at.FIX + 3], readings[at.FIX + 3 :] = self._variances(pose, index)
        self._line.rerun_from(index)


def _is_sound(pose: CameraPose) -> bool:
    is_turn = abs(math.hypot(*pose.attitude) - 1) < 0.1
    return is_turn and math.hypot(*pose.position, pose.position_error, pose.attitude_error) < _FARTHEST

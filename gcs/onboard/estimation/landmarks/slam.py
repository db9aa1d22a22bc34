"""EKF-SLAM over north, east, down, yaw and the landmarks, driven by body velocity and yaw rate."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from gcs.errors import InputError
from gcs.geometry.angles import angles_of, rotation_matrix, wrap
from gcs.kernels import Array
from gcs.mission.landmarks import Kind, Landmark, LandmarkMap
from gcs.onboard.estimation.gate import Gate
from gcs.onboard.estimation.landmarks import recovery, steps
from gcs.onboard.estimation.landmarks.belief import Belief, Entry, Linearised
from gcs.onboard.estimation.landmarks.kinds import MODELS
from gcs.onboard.estimation.landmarks.sight import Sight
from gcs.onboard.estimation.landmarks.steps import DOWN, POSE, VEHICLE
from gcs.onboard.estimation.landmarks.tuning import LandmarkTuning
from gcs.onboard.hardware import Sighting

_LOADED_ATTITUDE_ERROR = 0.2  # rad; a map states none


class LandmarkSlam:
    """Holds `capacity` landmarks of any kind, surveyed or on trial. For points alone, `numbers_each` may be 3.

    Every kernel is compiled when it is made.
    """

    def __init__(self, tuning: LandmarkTuning, capacity: int, numbers_each: int = 6) -> None:
        self.tuning, self.capacity = tuning, capacity
        self._belief = Belief(capacity, numbers_each)
        self.counts = self._belief.counts
        self.gates = {Kind(kind): Gate.new() for kind in MODELS}
        self.down_gate = Gate.new()
        self.memory = (*self._belief.memory, *self.gates.values(), self.down_gate)
        """All of its state, for `Snapshots`."""
        self.predict(0.0, 0.0, 0.0, 0.0, 1.0)
        self._belief.whiten(rehearsal := _height(0.0, 1.0))
        self._belief.correct(rehearsal)
        self.start((0.0,) * POSE, (0.0,) * POSE)

    def start(self, pose: Sequence[float], sds: Sequence[float]) -> None:
        """North, east, down and yaw. The map stays, but is no longer tied to the vehicle."""
        state, covariance = self._belief.state, self._belief.covariance
        state[:POSE], state[POSE:VEHICLE] = pose, 0.0
        covariance[:VEHICLE] = covariance[:, :VEHICLE] = 0.0
        covariance[:VEHICLE, :VEHICLE] = np.diag((*sds, *steps.odometry_errors(self.tuning))) ** 2

    @property
    def pose(self) -> tuple[float, float, float, float]:
        north, east, down, yaw = self._belief.state[:POSE].tolist()
        return north, east, down, wrap(yaw)

    @property
    def pose_covariance(self) -> Array:
        return self._belief.covariance[:POSE, :POSE].copy()

    @property
    def odometry_corrections(self) -> Array:
        """What is added to the scales of speed and yaw rate, then to the forward and right speeds and the yaw rate."""
        return self._belief.state[POSE:VEHICLE].copy()

    def predict(self, forward: float, right: float, down: float, yaw_rate: float, dt: float) -> None:
        """In the levelled body frame. A step that is not finite is passed over."""
        if dt > 0 and math.isfinite(forward + right + down + yaw_rate + dt):
            belief, odometry = self._belief, (float(forward), float(right), float(down), float(yaw_rate))
            steps.move(belief.state, belief.covariance, self.counts.size, self.tuning, odometry, float(dt))

    def doubt(self, distance: float, angle: float) -> None:
        """Adds these standard deviations to the pose, for motion that the odometry missed."""
        self._belief.covariance[:POSE, :POSE] += np.diag((distance, distance, distance, angle)) ** 2

    def observe(
        self, sighting: Sighting, roll: float = 0.0, pitch: float = 0.0, now: float = 0.0, most_jump: float = math.inf
    ) -> bool:
        """Whether it was used. It is taken to be from the present pose: its age is the caller's to allow for.

        A vehicle that seems lost is moved by no more than `most_jump` metres.
        """
        if sighting.kind not in MODELS:
            return False
        belief, gate = self._belief, self.gates[Kind(sighting.kind)]
        sight = Sight(sighting, roll, pitch, self.tuning.tilt_error)
        self.counts.sightings += 1
        entry = belief.find(sight.kind, sight.number) if sight.is_sound else None
        if entry is None:
            if not (entered := sight.is_sound and self._enter(sight, now)):
                gate.refuse()
            return entered
        belief.settle(entry)
        limit = chi_limit(sight.model.gate(self.tuning), len(sight.seen))
        measurement = sight.linearise(belief, entry)
        innovation = math.hypot(*measurement.residual.tolist())
        if not gate.admits(innovation, belief.whiten(measurement), limit, now):
            self._dispute(entry, sight, limit, now, most_jump)
            return False
        belief.correct(measurement)
        entry.hits, entry.disputes, entry.seen_at = entry.hits + 1, 0, now
        entry.accepted, entry.pinned = self.counts.sightings, len(sight.seen)
        return True

    def observe_down(self, down: float, sd: float, now: float = 0.0) -> bool:
        belief, gate = self._belief, self.down_gate
        innovation = down - float(belief.state[DOWN])
        if not math.isfinite(innovation * innovation + sd):
            gate.refuse()
            return False
        if gate.refusals >= self.tuning.down_patience:
            belief.covariance[DOWN, DOWN] += innovation**2
        measurement = _height(innovation, sd)
        if admitted := gate.admits(innovation, belief.whiten(measurement), self.tuning.down_gate, now):
            belief.correct(measurement)
        return admitted

    def load(self, landmarks: LandmarkMap) -> None:
        """Replaces the map, or changes nothing."""
        belief = self._belief
        sizes = [0 if each.known else MODELS[each.kind].size for each in landmarks]
        if len(landmarks) > self.capacity or VEHICLE + sum(sizes) > len(belief.state):
            raise InputError(f"the map has {len(landmarks)} landmarks, and there is room for {self.capacity}")
        belief.clear()
        for each, size in zip(landmarks, sizes, strict=True):
            entry = belief.add(each.kind, each.number, size, np.array(each.position), rotation_matrix(*each.attitude))
            entry.hits = np.iinfo(np.int32).max  # confirmed, whatever the tuning
            errors = [error or self.tuning.map_error for error in each.error] + [_LOADED_ATTITUDE_ERROR] * 3
            own = slice(entry.at, entry.at + size)
            belief.covariance[own, own] = np.diag(errors[:size]) ** 2

    def forget(self, kind: int, number: int) -> None:
        if (entry := self._belief.find(kind, number)) is not None:
            self._belief.remove(entry)

    def frozen(self) -> "LandmarkSlam":
        """A copy whose map another thread may read. Describing a full map takes longer than a tick."""
        other = copy.copy(self)
        other._belief = self._belief.copy()
        return other

    def landmarks(self) -> LandmarkMap:
        """Without those that are still on trial."""
        return tuple(self._described(entry) for entry in self._belief.roster if not self._is_on_trial(entry))

    def landmark(self, kind: int, number: int) -> Landmark | None:
        entry = self._belief.find(kind, number)
        return None if entry is None or self._is_on_trial(entry) else self._described(entry)

    def covariance_of(self, kind: int, number: int) -> Array | None:
        """Of its position, 3 by 3, and zero if it is surveyed. None if it is not in the filter."""
        entry = self._belief.find(kind, number)
        return None if entry is None else self._covariance(entry)

    def _covariance(self, entry: Entry) -> Array:
        own = slice(entry.at, entry.at + 3)
        return self._belief.covariance[own, own].copy() if entry.size else np.zeros((3, 3))

    def _described(self, entry: Entry) -> Landmark:
        position = tuple(self._belief.position(entry).tolist())
        error = tuple(np.sqrt(np.abs(self._covariance(entry).diagonal())).tolist())
        attitude = angles_of(self._belief.attitude(entry)) if MODELS[entry.kind].size == 6 else (0.0, 0.0, 0.0)
        return Landmark(Kind(entry.kind), int(entry.number), position, attitude, error, not entry.size)

    def _is_on_trial(self, entry: Entry) -> bool:
        return bool(entry.hits < self.tuning.confirmations)

    def _enter(self, sight: Sight, now: float) -> bool:
        belief, size = self._belief, sight.model.size
        if not (sight.model.is_mapped and sight.is_whole):
            return False
        while len(trials := (belief.roster["hits"] < self.tuning.confirmations).nonzero()[0]):
            stalest = belief.roster[trials[belief.roster["accepted"][trials].argmin()]]
            if belief.has_room(size) and now - stalest.seen_at <= self.tuning.trial_time:
                break
            belief.remove(stalest)
        if not belief.has_room(size):
            return False
        entry = belief.add(sight.kind, sight.number, size, *sight.place(belief))
        entry.seen_at = now
        belief.tie(entry, sight.linearise(belief, entry))
        return True

    def _dispute(self, entry: Entry, sight: Sight, limit: float, now: float, most_jump: float) -> None:
        belief, patience = self._belief, self.tuning.patience
        recovery.note_refusal(belief, entry, sight)
        is_on_trial = self._is_on_trial(entry)
        if entry.disputes < (entry.hits if is_on_trial else patience):
            return
        is_lost = not is_on_trial and recovery.is_vehicle_lost(belief, entry, patience)
        if is_lost and recovery.relocate(belief, entry, sight, limit, most_jump):
            return
        entry.disputes = 0
        if entry.size and sight.is_whole and sight.model.is_mapped:
            self.counts.replacements += not is_on_trial
            belief.remove(entry)
            self._enter(sight, now)


def chi_limit(sigmas: float, freedoms: int) -> float:
    """The length that a whitened residual exceeds as rarely as a normal value exceeds `sigmas` (Wilson–Hilferty)."""
    spread = 2 / (9 * freedoms)
    return math.sqrt(freedoms * (1 - spread + sigmas * math.sqrt(spread)) ** 3)


def _height(innovation: float, sd: float) -> Linearised:
    return Linearised(np.array([DOWN]), np.ones((1, 1)), np.array([innovation]), np.array([[sd * sd]], float))

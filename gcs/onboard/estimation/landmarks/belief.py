"""The Gaussian over the vehicle and the landmarks, and the roster that says which numbers are whose."""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array, Array3, Array3x3, Record
from gcs.onboard.estimation.landmarks import steps
from gcs.onboard.estimation.landmarks.kinds import turn_matrix
from gcs.onboard.estimation.landmarks.steps import POSE, VEHICLE, Indices


class Entry(Record):
    """One landmark. Its `entered`, `accepted` and `disputed` count all sightings, as a clock may stand still."""

    kind: int
    number: int
    at: int  # where it begins in the state
    size: int  # 0 for a surveyed one, which is not in the state
    position: Array3  # of a surveyed one
    attitude: Array3x3  # before the small turn in the state
    hits: int
    seen_at: float
    entered: int
    accepted: int
    pinned: int  # how many values its last accepted sighting had
    disputed: int  # when the present run of refusals began
    disputes: int  # refusals in a row that agree with each other
    rival: Array3  # how far from the map's place those put it


class Counts(Record):
    entries: int
    size: int = VEHICLE
    sightings: int
    relocations: int  # of the vehicle, when it was lost
    replacements: int  # of a confirmed landmark


class Linearised(NamedTuple):
    """A measurement, as a function of the state's `columns`: the pose, and then any of one landmark."""

    columns: Indices
    slope: Array
    residual: Array
    noise: Array


class Belief:
    def __init__(self, capacity: int, numbers_each: int) -> None:
        room = VEHICLE + capacity * numbers_each
        self.state, self.covariance = np.zeros(room), np.zeros((room, room))
        self.counts = Counts.new()
        self._roster: NDArray[Any] = np.zeros(capacity, Entry.layout)
        self._norths = np.zeros(capacity + 1, np.int64)  # the vehicle's, then one for each landmark in the state
        self.memory: tuple[Record | NDArray[Any], ...] = (
            self.state,
            self.covariance,
            self.counts,
            self._roster,
            self._norths,
        )

    def copy(self) -> "Belief":
        other = Belief(len(self._roster), (len(self.state) - VEHICLE) // len(self._roster))
        other.state[:], other.covariance[:], other._roster[:] = self.state, self.covariance, self._roster
        other.counts.entries, other.counts.size = self.counts.entries, self.counts.size
        other._index()
        return other

    @property
    def roster(self) -> NDArray[Any]:
        """Of `Entry`. Removing one moves those behind it."""
        return self._roster[: self.counts.entries]

    def find(self, kind: int, number: int) -> Entry | None:
        roster = self.roster
        for index in (roster["number"] == number).nonzero()[0].tolist():
            if roster[index].kind == kind:
                return cast(Entry, roster[index])
        return None

    def position(self, entry: Entry) -> Array:
        return self.state[entry.at : entry.at + 3] if entry.size else entry.position

    def attitude(self, entry: Entry) -> Array:
        if entry.size < 6:
            return entry.attitude
        return turn_matrix(*self.state[entry.at + 3 : entry.at + 6].tolist()) @ entry.attitude

    def settle(self, entry: Entry) -> None:
        """Takes a marker's turn out of the state, so that it stays small."""
        if entry.size == 6:
            entry.attitude = self.attitude(entry)
            self.state[entry.at + 3 : entry.at + 6] = 0.0

    def has_room(self, size: int) -> bool:
        return self.counts.entries < len(self._roster) and self.counts.size + size <= len(self.state)

    def add(self, kind: int, number: int, size: int, position: Array, attitude: Array) -> Entry:
        """With no variance yet."""
        counts = self.counts
        at, now = counts.size, counts.sightings
        values = {"kind": kind, "number": number, "at": at, "size": size, "position": position, "attitude": attitude}
        self._roster[counts.entries] = Entry.new(**values, hits=1, entered=now, accepted=now)
        counts.entries, counts.size = counts.entries + 1, at + size
        self.state[at : at + size] = (*position, 0.0, 0.0, 0.0)[:size]
        self.covariance[at : at + size, : at + size] = self.covariance[: at + size, at : at + size] = 0.0
        self._index()
        return cast(Entry, self.roster[-1])

    def tie(self, entry: Entry, sighting: Linearised) -> None:
        """Gives the last entry the covariance of the whole sighting that placed it."""
        at, own = entry.at, slice(entry.at, entry.at + entry.size)
        by_sighting = np.linalg.inv(sighting.slope[:, POSE:])
        by_pose = -by_sighting @ sighting.slope[:, :POSE]
        shared = by_pose @ self.covariance[:POSE, :at]
        block = shared[:, :POSE] @ by_pose.T + by_sighting @ sighting.noise @ by_sighting.T
        self.covariance[own, :at], self.covariance[:at, own] = shared, shared.T
        self.covariance[own, own] = (block + block.T) / 2

    def remove(self, entry: Entry) -> None:
        roster, counts = self.roster, self.counts
        index = int(((roster["number"] == entry.number) & (roster["kind"] == entry.kind)).argmax())
        at, gap, end = entry.at, entry.size, counts.size
        self.state[at : end - gap] = self.state[at + gap : end]
        self.covariance[at : end - gap, :end] = self.covariance[at + gap : end, :end]
        self.covariance[:end, at : end - gap] = self.covariance[:end, at + gap : end]
        roster[index:-1] = roster[index + 1 :]
        roster["at"][index:] -= gap
        counts.entries, counts.size = counts.entries - 1, end - gap
        self._index()

    def clear(self) -> None:
        self.counts.entries, self.counts.size = 0, VEHICLE
        self._index()

    def whiten(self, measurement: Linearised) -> float:
        """In place. Gives the innovation's length in standard deviations."""
        return steps.whiten(self.covariance, *measurement)

    def correct(self, whitened: Linearised) -> None:
        norths = self._norths[: np.count_nonzero(self._norths) + 1]
        steps.correct(self.state, self.covariance, self.counts.size, norths, *whitened[:3])

    def _index(self) -> None:
        starts = self.roster["at"][self.roster["size"] > 0]
        self._norths[:] = 0
        self._norths[1 : len(starts) + 1] = starts

"""The built-in estimators behind one door. `EST_SOURCE` picks the one that flies, and `EST_SHADOW` a second."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.geodesy import LocalFrame
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, Record, kernel
from gcs.mavlink.indoor import SOURCE_NAMES, Source
from gcs.mission.landmarks import LandmarkMap
from gcs.onboard.estimation.camera_aided import CameraEstimator
from gcs.onboard.estimation.cascade import CascadeTuning, LaserEstimator
from gcs.onboard.estimation.drag_model import DragTuning
from gcs.onboard.estimation.indoor import IndoorEstimator, IndoorTuning
from gcs.onboard.estimation.landmarks.estimator import LandmarkEstimator, MappingTuning
from gcs.onboard.estimation.landmarks.store import LandmarkStore
from gcs.onboard.estimation.model.estimator import ModelEstimator
from gcs.onboard.estimation.model.monocular import MonocularEstimator
from gcs.onboard.estimation.model.outdoor import OutdoorModelEstimator
from gcs.onboard.estimation.model.tuning import ModelTuning
from gcs.onboard.estimation.navigation import NavigationEstimator
from gcs.onboard.estimation.snapshot import Snapshots
from gcs.onboard.hardware import Samples
from gcs.onboard.parameters import tunable
from gcs.onboard.perception.floor_tracker import TrackerTuning, Viewpoint
from gcs.onboard.perception.wall_map import WallMap
from gcs.onboard.signals import State

_Other = IndoorEstimator | LandmarkEstimator | ModelEstimator
Member = NavigationEstimator | _Other
T = TypeVar("T")

_LAST = len(SOURCE_NAMES) - 1


class _Choice(Record):
    source: int = tunable(
        "EST_SOURCE", 0, "", (0, _LAST), "Where the position comes from", choices=SOURCE_NAMES, disarmed_only=True
    )
    shadow: int = tunable(
        "EST_SHADOW", -1, "", (-1, _LAST), "A second estimator, which only watches", choices=("None", *SOURCE_NAMES),
        disarmed_only=True,
    )  # fmt: skip

    @property
    def pair(self) -> tuple[int, int]:
        source, shadow = self._numbers.tolist()
        return source, shadow

    @cached_property
    def _numbers(self) -> NDArray[np.int64]:
        """Its own memory, which is quicker to read than its fields."""
        return np.frombuffer(cast(Any, self), np.int64)


class _Tuning(Record):
    indoor: IndoorTuning
    cascade: CascadeTuning
    drag: DragTuning
    tracker: TrackerTuning
    model: ModelTuning
    mapping: MappingTuning


class Navigator:
    """GPS and motion capture are one estimator, so neither can shadow the other."""

    def __init__(self) -> None:
        self.state, self.walls, self.outdoor = State.new(), WallMap(), NavigationEstimator()
        self._choice, self._tuning = _Choice.new(), _Tuning.new()
        self.tunables = (self._choice, self._tuning, *self.outdoor.gains)
        self.tracker_tuning = self._tuning.tracker
        self.flying: Member = self.outdoor
        self.shadow: Member | None = None
        self.chosen = (int(Source.GPS), -1)
        self.landmarks = LandmarkStore()
        self.landmarks.listeners.append(self._load_landmarks)
        self._others: list[_Other] = []
        """Those that run, but for `outdoor`, which is always kept."""

    @property
    def frame(self) -> LocalFrame | None:
        return self.frame_of(self.flying)

    def frame_of(self, member: Member) -> LocalFrame | None:
        return member.frame if isinstance(member, NavigationEstimator | OutdoorModelEstimator) else self.outdoor.room

    @property
    def wind(self) -> Array | None:
        """The air's velocity, north, east and down. None unless the model filter runs on GPS and has found it."""
        return outdoor.wind if (outdoor := self._running(OutdoorModelEstimator)) else None

    @property
    def monocular(self) -> MonocularEstimator | None:
        return self._running(MonocularEstimator)

    @property
    def mapper(self) -> LandmarkEstimator | None:
        return self._running(LandmarkEstimator)

    @property
    def mapped(self) -> LandmarkMap:
        return mapper.slam.landmarks() if (mapper := self.mapper) else self.landmarks.given

    @property
    def height_at_rest(self) -> float:
        return float(self._tuning.indoor.altitude.at_rest)

    @property
    def gyro_bias(self) -> Array:
        return self.flying.gyro_bias

    def update(self, samples: Samples, dt: float) -> None:
        if self._choice.pair != self.chosen:
            self._choose()
        for each in self._others:
            each.rate_cutoff = self.outdoor.rate_cutoff
        self.flying.update(samples, dt)
        _copy(self.flying.state, self.state)
        if self.shadow:
            self.shadow.update(samples, dt)

    def restart(self) -> None:
        self.outdoor.restart()
        for each in self._others:
            each.restart()
        _copy(self.flying.state, self.state)

    def start_in_motion(self, accel: Vec3) -> None:
        self.outdoor.start_in_motion(accel)

    def viewpoint(self, age: float) -> Viewpoint | None:
        camera = self._running(CameraEstimator) or (self.mapper.odometer if self.mapper else None)
        return camera.viewpoint(age) if camera else None

    def snapshot(self) -> bytes:
        """It begins with the estimators that run, since they decide the layout of the rest."""
        return bytes((self.chosen[0], self.chosen[1] + 1)) + Snapshots(self._memory).take()

    def restore(self, snapshot: bytes) -> bool:
        if len(snapshot) < 2 or snapshot[0] > _LAST or snapshot[1] > _LAST + 1:
            return False
        before = (self._choice.pair, self.chosen, self.flying, self.shadow, self._others)
        self._choice.source, self._choice.shadow = snapshot[0], snapshot[1] - 1
        self._choose()
        if fits := Snapshots(self._memory).restore(snapshot[2:]):
            self.outdoor.resume()
        else:
            (self._choice.source, self._choice.shadow), self.chosen, self.flying, self.shadow, self._others = before
        return fits

    @property
    def _memory(self) -> Sequence[Record | Array]:
        others = (part for each in self._others for part in each.memory)
        maps = (*self.walls.memory, *self.landmarks.memory)
        return (self.state, self._choice, self._tuning, *self.outdoor.memory, *others, *maps)

    def _running(self, kind: type[T]) -> T | None:
        """Whether it flies or watches."""
        return next((each for each in self._others if isinstance(each, kind)), None)

    def _load_landmarks(self) -> None:
        if mapper := self.mapper:
            mapper.load(self.landmarks.given)

    def _choose(self) -> None:
        """An estimator that ran already goes on, so that a shadow can take over where it is."""
        running = {self.chosen[1]: self.shadow, self.chosen[0]: self.flying}
        source, shadow = self.chosen = self._choice.pair
        wanted = [source] if shadow in (-1, source) or max(source, shadow) < Source.LASER else [source, shadow]
        members = [running.get(each) or self._make(each) for each in wanted]
        self.flying, self.shadow = members[0], members[1] if members[1:] else None
        self._others = [each for each in members if not isinstance(each, NavigationEstimator)]
        self.outdoor.choice.source = min(*wanted, Source.MOTION_CAPTURE)
        if self.outdoor in members and self.outdoor not in running.values():
            self.outdoor.restart()

    def _make(self, source: int) -> Member:
        tuning = self._tuning
        if source == Source.LANDMARKS:
            odometer = CameraEstimator(tuning.indoor, tuning.drag, False)
            return LandmarkEstimator(odometer, tuning.mapping, self.landmarks.given)
        if source == Source.MODEL:
            return OutdoorModelEstimator(tuning.model, tuning.indoor.strapdown, lambda: self.outdoor.gains[0].gps_delay)
        if source == Source.MONOCULAR:
            return MonocularEstimator(tuning.model, tuning.indoor.strapdown)
        if source == Source.LASER:
            return LaserEstimator(tuning.indoor, tuning.cascade, self.walls)
        return (
            self.outdoor if source < Source.LASER else CameraEstimator(tuning.indoor, tuning.drag, source == Source.UKF)
        )


@kernel
def _copy(source: State, target: State) -> None:
    for axis in range(3):
        target.position[axis], target.velocity[axis] = source.position[axis], source.velocity[axis]
        target.rate[axis], target.specific_force[axis] = source.rate[axis], source.specific_force[axis]
    for part in range(4):
        target.attitude[part] = source.attitude[part]
    target.attitude_valid, target.heading_valid = source.attitude_valid, source.heading_valid
    target.height_valid, target.position_valid = source.height_valid, source.position_valid

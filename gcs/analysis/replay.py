"""Runs a log's sensors through the code that flies."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gcs.errors import InputError
from gcs.geometry.vector import Vec3
from gcs.kernels import Array, kernel
from gcs.logs.sensor_log import Mask, SensorLog
from gcs.mavlink.indoor import Source
from gcs.onboard.agent import ESTIMATORS
from gcs.onboard.estimation import batch, robust
from gcs.onboard.estimation.interface import Estimator, Resumable
from gcs.onboard.estimation.navigator import Navigator
from gcs.onboard.estimation.selection import AttitudeFilters, Filter
from gcs.onboard.hardware import (
    PERIOD,
    Imu,
    Samples,
)
from gcs.onboard.logged import arrivals_in
from gcs.onboard.parameters import ParameterStore
from gcs.onboard.signals import State
from gcs.text import quoted

_ATTITUDE_COLUMNS = ("qw", "qx", "qy", "qz", "bias_gx", "bias_gy", "bias_gz")
_MOTION_COLUMNS = ("n", "e", "d", "vn", "ve", "vd")
_FILTERS = {choice.name.lower(): choice for choice in Filter}
_SOURCES = {source.name.lower(): source for source in Source if source >= Source.LASER}
_LONGEST_STEP = 0.2  # s; the rest of a gap is left out, rather than guessed from one sample


@dataclass(frozen=True)
class Estimate:
    table: Array
    """A row for each IMU sample, laid out as `columns`. What is not known is NaN; the attitude is then level."""
    known: Mask
    """The rows that have an attitude."""
    warnings: Sequence[str] = ()

    @property
    def columns(self) -> Sequence[str]:
        return (*_ATTITUDE_COLUMNS, *_MOTION_COLUMNS)[: self.table.shape[1]]

    @property
    def attitude(self) -> Array:
        return self.table[:, :4]

    @property
    def motion(self) -> Array:
        """Position and velocity; no columns if the log has nothing to find them from."""
        return self.table[:, len(_ATTITUDE_COLUMNS) :]


class Replay:
    """One log and one filter, to be run with any gains. It is never shown the log's tracks."""

    def __init__(self, log: SensorLog, name: str | None = None) -> None:
        """Without a `name` it takes the filter that flew, or else the robust one."""
        self._logged = {**log.parameters, **{parameter: value for _, parameter, value in log.changes}}
        flew = next((name for name, source in _SOURCES.items() if source == self._logged.get("EST_SOURCE")), None)
        outdoors = "complementary" if self._logged.get("EST_FILTER") == Filter.COMPLEMENTARY else "robust"
        self.name = name or flew or outdoors
        if self.name not in (names := sorted({*_FILTERS, *_SOURCES, *ESTIMATORS})):
            raise InputError(f"{quoted(self.name)}: no such filter; choose from {', '.join(names)}")
        self._log, self._choice = log, _FILTERS.get(self.name)
        self._make: Callable[[], Estimator] = ESTIMATORS.get(self.name, Navigator)
        self._source = _SOURCES.get(self.name)
        if self._source and not _feeds(log, self._source):
            raise InputError(f"{self.name}: the log holds nothing that this estimator finds a position from")
        if flew and self._choice is not None:
            self._source = Source.MOTION_CAPTURE if log.poses else Source.GPS
        self.navigates = self._choice is None or log.has_position or log.period is not None
        """Whether the whole estimator runs, rather than its attitude filter alone."""
        if self.navigates:
            self._arrivals = arrivals_in(log)
        else:
            self._field = np.full_like(log.gyro, math.nan)
            self._field[log.compass.rows] = log.compass.values.reshape(-1, 3)

    def parameters(self, settings: Mapping[str, float]) -> ParameterStore:
        """The estimator's parameters as the log left them, then changed by `settings`."""
        store = _store(self._make())
        _set_logged(store, self._logged)
        for name, value in self._overrides(settings).items():
            store.set(name, value)
        return store

    def run(self, settings: Mapping[str, float], rows: int | None = None) -> Estimate:
        """`settings` hold throughout, whatever the log says. `rows` ends the run early."""
        self.parameters(settings)  # refuses bad ones
        rows = len(self._log.time) if rows is None else rows
        return self._navigate(self._overrides(settings), rows) if self.navigates else self._orient(settings, rows)

    def _overrides(self, settings: Mapping[str, float]) -> dict[str, float]:
        if self._source is not None:
            settings = {"EST_SOURCE": self._source.value, **settings}
        if self._choice is None:
            return dict(settings)
        if settings.get("EST_FILTER", self._choice) != self._choice:
            raise InputError(f"EST_FILTER: contradicts the filter {self.name}; choose with --filter")
        if self._logged.get("EST_FILTER") == self._choice:  # it may have taken over from the other before arming
            return dict(settings)
        return {**settings, "EST_FILTER": self._choice.value}

    def _orient(self, settings: Mapping[str, float], rows: int) -> Estimate:
        filters, log = AttitudeFilters.new(), self._log
        _set_logged(ParameterStore([filters], lambda: False), settings)
        table = np.empty((rows, batch.COLUMNS))
        inputs = [np.ascontiguousarray(array[:rows]) for array in (log.time, log.gyro, log.accel, self._field)]
        time, gyro, accel, field = inputs
        if self._choice is Filter.ROBUST:
            batch.run_robust(filters.robust, time, gyro, accel, field, table)
        else:
            batch.run_complementary(filters.complementary, time, gyro, accel, field, table)
        return Estimate(table, np.logical_or.accumulate(_usable(log)[:rows]))

    def _navigate(self, overrides: Mapping[str, float], rows: int) -> Estimate:
        log, estimator, warnings = self._log, self._make(), set[str]()
        store, state, samples = _store(estimator), estimator.state, Samples(0.0, Imu.new(), ())
        _set_logged(store, {**log.parameters, **overrides})
        changes: defaultdict[int, dict[str, float]] = defaultdict(dict, {row: {} for row in log.snapshots})
        for row, name, value in log.changes:
            changes[row][name] = value
        steps = np.minimum(np.diff(log.time, prepend=log.time[0] - PERIOD), _LONGEST_STEP)
        steps = np.full_like(steps, log.period) if log.period else steps
        usable, imu = _usable(log), np.hstack((log.gyro, log.accel))
        imu[~usable] = math.nan
        # Our own logs begin at rest or with a snapshot. Others may begin in the air.
        first = int(usable.argmax()) if usable.any() and not log.period else None
        no_bias = np.full(3, math.nan)
        table, known = np.empty((rows, len(_ATTITUDE_COLUMNS) + len(_MOTION_COLUMNS))), np.empty(rows, bool)
        for row, (now, dt) in enumerate(zip(log.time[:rows].tolist(), steps[:rows].tolist(), strict=True)):
            if row in changes:
                snapshot = log.snapshots.get(row)
                if snapshot and not (isinstance(estimator, Resumable) and estimator.restore(snapshot)):
                    warnings.add("the logged state of the estimator does not fit this one, which starts afresh")
                _set_logged(store, {**changes[row], **overrides})
            if row == first and isinstance(estimator, Navigator):
                estimator.start_in_motion(Vec3(*log.accel[row].tolist()))
            samples.time, samples.arrivals = now, self._arrivals.get(row, ())
            _load(samples.imu, imu, row)
            estimator.update(samples, dt)
            known[row] = _save(table, row, state, getattr(estimator, "gyro_bias", no_bias))
        if not known.any():
            warnings.add("the estimator never found an attitude; it may need a second of rest")
        return Estimate(table if log.has_position else table[:, : len(_ATTITUDE_COLUMNS)], known, sorted(warnings))


def _feeds(log: SensorLog, source: Source) -> bool:
    needs = {
        Source.LASER: log.scans,
        Source.LANDMARKS: log.sightings and (log.floor_fixes or log.flows),
        Source.MONOCULAR: log.camera_poses,
        Source.MODEL: log.rotor_speeds and log.gps,
    }
    return bool(needs.get(source, log.floor_fixes or log.flows))


def _store(estimator: Estimator) -> ParameterStore:
    return ParameterStore(estimator.tunables, lambda: False)


def _set_logged(store: ParameterStore, values: Mapping[str, float]) -> None:
    """A log also holds the parameters of other parts, and perhaps of other releases."""
    for name, value in values.items():
        with suppress(InputError):
            store.set(name, value)


def _usable(log: SensorLog) -> Mask:
    with np.errstate(all="ignore"):
        rate, force = np.linalg.norm(log.gyro, axis=1), np.linalg.norm(log.accel, axis=1)
    return np.asarray((rate < batch.MAX_RATE) & (force < robust.MAX_ACCEL))


@kernel
def _load(imu: Imu, table: Array, row: int) -> None:
    for axis in range(3):
        imu.gyro[axis], imu.accel[axis] = table[row, axis], table[row, 3 + axis]


@kernel
def _save(table: Array, row: int, state: State, bias: Array) -> bool:
    for part in range(4):
        table[row, part] = state.attitude[part]
    for axis in range(3):
        valid = state.height_valid if axis == 2 else state.position_valid
        table[row, 4 + axis] = bias[axis]
        table[row, 7 + axis] = state.position[axis] if valid else math.nan
        table[row, 10 + axis] = state.velocity[axis] if valid else math.nan
    return state.attitude_valid

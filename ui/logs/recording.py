"""A log made ready for the window, on a worker, so that following the cursor is only looking up."""

import math
from pathlib import Path

import numpy as np

from gcs.analysis.flight.events import Event, Kind
from gcs.analysis.flight.signals import NED, Signal
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mavlink.text import Severity
from gcs.station.state import STALE_AFTER, Attitude
from gcs.text import printable

from ..fly.horizon import Motion
from ..plots.panes import Marks, Sign
from ..widgets.painting import Array
from .chores import Progress
from .quantities import standard_quantities

_TRACK_POINTS, _RECENT_POINTS = 3000, 150
_RECENT = 15.0  # s
_FARTHEST = 1e6  # m; more is damage


def sign_of(event: Event) -> Sign:
    if event.kind is Kind.PARAMETER:
        return Sign.CHANGE
    if event.severity <= Severity.ERROR:
        return Sign.DANGER
    is_warning = event.severity == Severity.WARNING or event.kind in (Kind.RESTART, Kind.DAMAGE)
    return Sign.WARNING if is_warning else Sign.NOTE


class Track:
    """The path flown. `points` are north, east and down from the frame's origin, thinned for drawing."""

    def __init__(self, places: Signal, frame: LocalFrame, indoor: bool) -> None:
        self.places, self.frame, self.indoor = places, frame, indoor
        rows = np.unique(np.linspace(0, len(places) - 1, _TRACK_POINTS).astype(int))
        self.time, self.points = places.time[rows], places.values[rows]
        self.lat_lon = frame.from_plane(self.points[:, :2])

    def at(self, time: float) -> Array:
        return _row_at(self.places, time)

    def knows(self, time: float) -> bool:
        return abs(time - _heard_at(self.places, time)) <= STALE_AFTER

    def just_flown(self, time: float) -> Array:
        """The last stretch, up to where it is."""
        first, last = np.searchsorted(self.places.time, (time - _RECENT, time))
        step = (last - first) // _RECENT_POINTS + 1
        return np.vstack((self.places.values[first:last:step], self.at(time)))


class Recording:
    def __init__(self, path: Path, progress: Progress) -> None:
        from gcs.analysis.flight.log import open_log  # it brings the compiler along

        self.log = log = open_log(path, lambda share: progress(0.8 * share))
        self.path, self.name = path, printable(path.name)
        self.quantities = standard_quantities(log)
        progress(0.9)
        events = [(event.time, sign_of(event), event.text) for event in log.events if event.kind is not Kind.MODE]
        self.marks = Marks(log.modes, log.armed or (), events)
        self.track = _track(log.signals.position, log.signals.local)
        self._attitude = _whole(log.signals.attitude)
        self._velocity = _whole(log.signals.velocity)
        local = log.signals.local
        self._down = self.track.places.only("down") if self.track else _whole(local and local.only("down"))

    @property
    def armed_at(self) -> float | None:
        return self.log.armed[0][0] if self.log.armed else None

    def attitude_at(self, time: float) -> Attitude | None:
        if not self._attitude or time < self._attitude.time[0] - STALE_AFTER:
            return None
        return Attitude(_heard_at(self._attitude, time), *_row_at(self._attitude, time).tolist())

    def motion_at(self, time: float) -> Motion:
        down, velocity = _fresh_row(self._down, time), _fresh_row(self._velocity, time)
        height = -down[0] if down else None
        if not velocity:
            return Motion(height=height)
        return Motion(math.hypot(*velocity[:2]), height, -velocity[2])


def _track(position: Signal | None, local: Signal | None) -> Track | None:
    if position:
        frame = LocalFrame(GeoPoint(*position.values[0, :2].tolist()))
        points = np.column_stack((frame.to_plane(position.values[:, :2]), -np.nan_to_num(position["height"])))
        places = _whole(Signal(position.time, points, NED, position.source))
    else:
        frame, places = LocalFrame(GeoPoint(0, 0)), _whole(local)
    return Track(places, frame, indoor=not position) if places else None


def _whole(signal: Signal | None) -> Signal | None:
    """The rows in which every value is believable."""
    return signal and signal.where((abs(signal.values) < _FARTHEST).all(axis=1))


def _heard_at(signal: Signal, time: float) -> float:
    return float(signal.time[max(int(np.searchsorted(signal.time, time, "right")) - 1, 0)])


def _fresh_row(signal: Signal | None, time: float) -> list[float]:
    """Empty if the log has nothing near that time."""
    return list(_row_at(signal, time).tolist()) if signal and abs(time - _heard_at(signal, time)) <= STALE_AFTER else []


def _row_at(signal: Signal, time: float) -> Array:
    row: Array = signal.at(np.array([time]))[0]
    return row if np.isfinite(row).all() else np.array(list(signal.latest(time).values()))

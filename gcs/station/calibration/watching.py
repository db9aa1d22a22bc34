"""Follows what the technician does with the vehicle, from its sensors. Every firmware's wizard shows the same."""

import contextlib
import math
import time

import numpy as np

from gcs.calibration import coverage
from gcs.calibration.magnetometer import MagnetometerFit, fit_magnetometer
from gcs.calibration.poses import Pose, RestCollector
from gcs.calibration.quality import Finding, Grade, Unfit
from gcs.calibration.samples import Array
from gcs.geometry.earth import magnetic_field
from gcs.station.calibration.feed import AMPS, FIELD, FORCE, RATE, TIME
from gcs.station.calibration.model import Deed, Sphere, View
from gcs.station.state import VehicleState

MOST_SAMPLES = 15_000

_TURNING = 0.15  # rad/s; a vehicle at rest adds nothing
_MOST_SHOWN = 1200
_LEAST_TO_FIT = 150
_LEAST_CELLS = 24  # before a fit is worth showing
_ENOUGH_CELLS = 46  # the last two can take as long as all the others
_REFIT_PERIOD = 0.5  # s for each 2,500 samples
_ALIGNED = math.radians(0.2)  # the mounting's uncertainty; the heading's error is two or three times that
_NO_POSITION = Finding(
    Grade.FAIR,
    "The field's strength could not be checked, as the vehicle has no position.",
    "Calibrate outdoors, with a GPS fix.",
)


def pose_view(rests: RestCollector, wanted: list[Pose], can_go_back: bool = False) -> View:
    """`wanted` are the poses that would count now."""
    holding = rests.pose in wanted
    pose = rests.pose if rests.pose and holding else next(iter(wanted), Pose.LEVEL)
    other = ", or in any other pose that is still open" * (len(wanted) > 1)
    return View(
        f"Keep it still, {pose.words}." if holding else f"Put the vehicle {pose.words}{other}.",
        "The vehicle moved. Rest it on something firm." if rests.moved else "",
        Deed.POSE,
        (len(rests.rests) + holding * rests.progress * (rests.pose not in rests.rests)) / len(Pose),
        pose,
        pose_steps(set(rests.rests)),
        can_go_back=can_go_back,
    )


def pose_steps(done: set[Pose]) -> tuple[tuple[str, bool], ...]:
    return tuple((pose.words.capitalize(), pose in done) for pose in Pose)


class Tumble:
    """The compass's samples so far, and the fit to them."""

    def __init__(self, state: VehicleState) -> None:
        self.rows = np.empty((0, AMPS + 1))
        self.fit: MagnetometerFit | None = None
        self._state, self._latest, self._fitted_at = state, np.zeros(3), -math.inf
        self._expected: Array | None = None

    @property
    def expected(self) -> Array | None:
        """The World Magnetic Model's field, in tesla."""
        place = self._state.position.point if self._state.position else self._state.home
        if self._expected is None and place:
            self._expected = np.array(magnetic_field(place, time.time()))
        return self._expected

    @property
    def is_enough(self) -> bool:
        fit = self.fit
        aligned = fit and fit.mounting and fit.mounting.conclusive and fit.mounting.uncertainty < _ALIGNED
        return bool(fit and aligned and fit.covered.sum() >= _ENOUGH_CELLS) or len(self.rows) >= MOST_SAMPLES

    def add(self, rows: Array, now: float) -> None:
        rows = rows[np.isfinite(rows[:, :AMPS]).all(axis=1) & rows[:, FIELD].any(axis=1)]
        if len(rows):
            self._latest = rows[-1, FIELD]
        self.rows = np.vstack((self.rows, rows[np.linalg.norm(rows[:, RATE], axis=1) > _TURNING]))[-MOST_SAMPLES:]
        if len(self.rows) >= _LEAST_TO_FIT and now - self._fitted_at > _REFIT_PERIOD * max(len(self.rows) / 2500, 1):
            self._fitted_at = now
            with contextlib.suppress(Unfit):  # it has only been turned one way so far
                self.fit = self.fit_all()

    def fit_all(self) -> MagnetometerFit:
        rows = self.rows
        motion = {"rates": rows[:, RATE], "times": rows[:, TIME], "forces": rows[:, FORCE]}
        return fit_magnetometer(rows[:, FIELD], expected_field=self.expected, **motion)

    def findings(self, fit: MagnetometerFit) -> tuple[Finding, ...]:
        return fit.findings + (_NO_POSITION,) * (self.expected is None)

    def view(self, progress: float | None = None) -> View:
        sphere = self._sphere()
        fit = self.fit if sphere.covered.sum() >= _LEAST_CELLS else None
        turn = f"{sphere.turn.words}." if sphere.turn and self.fit else "Keep turning the vehicle, every way."
        if progress is None:
            certainty = _ALIGNED / max(fit.mounting.uncertainty, _ALIGNED) if fit and fit.mounting else 0.0
            progress = 0.8 * float(sphere.covered.mean()) + 0.2 * certainty**2
        instruction = turn if len(self.rows) else "Pick the vehicle up, and turn it slowly every way."
        findings = self.findings(fit) if fit else ()
        return View(instruction, deed=Deed.TUMBLE, progress=progress, sphere=sphere, findings=findings)

    def _sphere(self) -> Sphere:
        fields = np.vstack((self.rows[:: len(self.rows) // _MOST_SHOWN + 1, FIELD], self._latest))
        if self.fit is None:
            arms = fields - (fields.max(axis=0) + fields.min(axis=0)) / 2
            points = arms / max(float(np.linalg.norm(arms, axis=1).max()), 25e-6)
            return Sphere(points[:-1], np.zeros(coverage.CELLS, bool), points[-1], None)
        corrected = self.fit.correction.apply(fields)
        points = corrected / np.median(np.linalg.norm(corrected, axis=1))
        return Sphere(points[:-1], self.fit.covered, points[-1], coverage.turn_hint(self.fit.covered, points[-1]))

"""A map of points from recorded odometry and sightings, whose errors are not known beforehand.

The onboard filter finds the track, with a wide allowance for every error. A smoother refines it and measures the
errors. Then both run again with those, and without what proved false or moving.
"""

import math
from dataclasses import dataclass

import numpy as np

from gcs.analysis.landmark_smoothing import Sensors, Smoother
from gcs.analysis.landmark_survey import Flags, Indices, Survey, dead_reckoned, survey_of
from gcs.errors import InputError
from gcs.kernels import Array
from gcs.mission.landmarks import FARTHEST, MAX_LANDMARKS, Kind, Landmark, LandmarkMap
from gcs.onboard.estimation.landmarks.slam import LandmarkSlam
from gcs.onboard.estimation.landmarks.tuning import LandmarkTuning
from gcs.onboard.hardware import Sighting

_FIRST_SIGHTING_ERRORS = (0.15, 0.04, 0.04)  # m, rad, rad
_FIRST_WALKS = (0.05, 0.05, 0.05, 0.05)  # m/√s and rad/√s
_CAUTION = 2.0  # the filter is told of errors this much larger, since real ones are not white
_FILTER_CAPACITY = 100  # the landmarks seen last; the smoother closes longer loops
_STALE = 10  # poses since a landmark was seen, before another may take its place
_FILTER_SIGHTINGS = 8000
_CANDIDATES = 50
_FIT = 4.0  # σ
_CLOSE = 0.05  # of the range; a sighting this close fits, however precise the others are


@dataclass(frozen=True)
class Mapping:
    landmarks: LandmarkMap
    moving: tuple[int, ...]
    """Ids that were left out because they did not stay in one place."""
    unconfirmed: tuple[int, ...]
    """Ids that were left out because too few of their sightings agree."""
    agreement: float
    """The share of the mapped landmarks' sightings that fit the map."""
    sensors: Sensors


def map_points(odometry: Array, sightings: Array, rng: np.random.Generator) -> Mapping:
    """From the rows of `landmark_tables`. The origin is the sensor's pose at the first row of odometry."""
    whole = survey_of(odometry, sightings)
    needed = _confirmations(whole)
    survey = whole.only(np.bincount(whole.landmark)[whole.landmark] >= needed)
    if len(survey.numbers) > MAX_LANDMARKS:
        raise InputError(f"more than the limit of {MAX_LANDMARKS:,} landmarks")
    sensors = Sensors(np.maximum(_FIRST_SIGHTING_ERRORS, _scatter(survey)), np.array(_FIRST_WALKS))
    fit = _fitted(survey, sensors, 1.0, rng)
    is_moving, support = _verdicts(fit)
    if (is_sound := ~is_moving & (support >= needed)).any():
        second = _fitted(survey.only(is_sound[survey.landmark]), sensors, _CAUTION, rng)
        points = _centres(survey, second.poses, sensors)  # the others are judged again, from the better track
        points[is_sound] = second.points
        fit = Smoother(survey, second.poses, points, sensors)
        is_moving, support = _verdicts(fit)
    is_sound = ~is_moving & (support >= needed) & (np.abs(fit.points) <= FARTHEST).all(axis=1)
    if not is_sound.any():
        raise InputError("the sightings agree on no landmark; check the signs and units of both tables")
    found = zip(survey.numbers[is_sound].tolist(), fit.points[is_sound].tolist(), strict=True)
    return Mapping(
        tuple(Landmark(Kind.POINT, number, tuple(position)) for number, position in found),
        tuple(survey.numbers[is_moving].tolist()),
        tuple(np.setdiff1d(whole.numbers, survey.numbers[is_sound | is_moving]).tolist()),
        float(support[is_sound].sum() / is_sound[survey.landmark].sum()),
        sensors,
    )


def _confirmations(survey: Survey) -> int:
    """Fewer where few sightings of a landmark are the rule."""
    usual = np.median(np.bincount(survey.landmark)[survey.landmark])
    return 1 if usual < 4 else 2 if usual < 30 else 3


def _scatter(survey: Survey) -> Array:
    """A sighting's errors at most, from how far it is from where odometry carries the one before."""
    earlier, later = survey.successive()
    if not len(later):
        return np.zeros(3)
    places = survey.places(dead_reckoned(survey.steps))
    distance, shift = survey.values[later, 0], places[later] - places[earlier]
    level, height = np.median(np.hypot(shift[:, 0], shift[:, 1])), np.median(np.abs(shift[:, 2]) / distance)
    return np.array((level, min(level / np.median(distance), 0.15), height))


def _fitted(survey: Survey, sensors: Sensors, caution: float, rng: np.random.Generator) -> Smoother:
    poses = _filtered(sensors.corrected(survey), sensors, caution)
    smoother = Smoother(survey, poses, _centres(survey, poses, sensors), sensors)
    smoother.run(rng, _are_seconded(smoother))
    return smoother


def _filtered(survey: Survey, sensors: Sensors, caution: float) -> Array:
    """The track, with a yaw that does not wrap."""
    noises = dict.fromkeys(("speed_noise", "travel_noise", "climb_noise", "yaw_noise", "turn_noise", "tilt_error"), 0.0)
    tuning = LandmarkTuning.new(**noises, scale_error=0.2, turn_scale_error=0.2, yaw_bias_error=0.01, drift_time=1e4)
    tuning.trial_time = math.inf
    slam, recent = LandmarkSlam(tuning, _FILTER_CAPACITY, numbers_each=3), dict[int, int]()
    moves, doubts = sensors.moves(survey), caution * sensors.errors_of_moves(survey)
    errors, poses = caution * sensors.errors_of_sightings(survey), np.zeros((len(moves) + 1, 4))
    chosen = _some_sightings(survey).nonzero()[0]
    for index, rows in enumerate(np.split(chosen, np.searchsorted(survey.pose[chosen], range(1, len(poses))))):
        if index:
            duration = survey.steps[index - 1, 4]
            forward, right, down, yaw_rate = moves[index - 1] / duration
            slam.predict(forward, right, down, yaw_rate, duration)
            slam.doubt(doubts[index - 1, :3].max(), doubts[index - 1, 3])
        for row in rows:
            number = int(survey.landmark[row])
            if recent.pop(number, None) is None and len(recent) == _FILTER_CAPACITY:
                if index - recent[stalest := next(iter(recent))] < _STALE:
                    continue
                del recent[stalest]
                slam.forget(Kind.POINT, stalest)
            recent[number] = index
            slam.observe(Sighting(Kind.POINT, number, tuple(survey.values[row].tolist()), tuple(errors[row]), 0.0))
        poses[index] = slam.pose
    turned = np.r_[0.0, np.cumsum(moves[:, 3])]
    poses[:, 3] = turned + np.unwrap(poses[:, 3] - turned)
    return poses


def _some_sightings(survey: Survey) -> Flags:
    chosen, stride = np.zeros(len(survey.pose), bool), math.ceil(len(survey.pose) / _FILTER_SIGHTINGS)
    for rows in survey.groups():
        chosen[rows[:: max(min(stride, len(rows) // 4), 1)]] = True
    return chosen


def _reaches(survey: Survey, sensors: Sensors) -> Array:
    """How far from its landmark each sighting may fall, in metres."""
    along, *across = sensors.sighting_errors
    distance = survey.values[:, 0]
    return np.asarray(np.maximum(_FIT * np.hypot(along, max(across) * distance), _CLOSE * distance))


def _centres(survey: Survey, poses: Array, sensors: Sensors) -> Array:
    """For each landmark, the middle of the densest cluster of its sightings."""
    places, reaches, centres = sensors.corrected(survey).places(poses), _reaches(survey, sensors), []
    for rows in survey.groups():
        candidates = places[rows[:: math.ceil(len(rows) / _CANDIDATES)]]
        is_near = np.linalg.norm(candidates[:, None] - places[rows], axis=2) <= reaches[rows]
        centres.append(np.median(places[rows[is_near[is_near.sum(axis=1).argmax()]]], axis=0))
    return np.array(centres)


def _followers(fit: Smoother) -> tuple[Indices, Indices]:
    """Successive sightings that put their landmark in one place."""
    places, reaches = fit.sensors.corrected(fit.survey).places(fit.poses), _reaches(fit.survey, fit.sensors)
    earlier, later = fit.survey.successive()
    follows = np.linalg.norm(places[later] - places[earlier], axis=1) <= reaches[later]
    return earlier[follows], later[follows]


def _are_seconded(fit: Smoother) -> Flags:
    return np.isin(np.arange(len(fit.survey.pose)), _followers(fit))


def _verdicts(fit: Smoother) -> tuple[Flags, Indices]:
    """Whether each landmark moves, and how many sightings fit it.

    False sightings scatter. Those of a moving thing miss its place too, but each lies beside the one before.
    """
    survey, count = fit.survey, len(fit.points)
    places, reaches = fit.sensors.corrected(survey).places(fit.poses), _reaches(survey, fit.sensors)
    fits = np.linalg.norm(places - fit.points[survey.landmark], axis=1) <= reaches
    earlier, later = _followers(fit)
    elsewhere = np.bincount(survey.landmark[later], ~fits[later] & ~fits[earlier], count)
    support = np.bincount(survey.landmark[fits], minlength=count)
    return elsewhere > np.maximum(support, 3), support

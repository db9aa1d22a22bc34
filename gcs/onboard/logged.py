"""Measurements as a log holds them, and back."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcs.geometry.geodesy import GeoPoint
from gcs.logs import agent_topics
from gcs.logs.sensor_log import SensorLog, Series
from gcs.logs.ulog_encoding import Topic
from gcs.onboard import hardware
from gcs.onboard.hardware import Measurement

_GAUSS = 1e-4  # T
_VAST = 1e6  # stands for infinity, so that an infinity is always damage
_VALUES = 6  # of a sighting


def as_topic(measurement: Measurement) -> tuple[Topic, Sequence[float]]:
    if found := _sensed_everywhere(measurement) or _sensed_indoors(measurement) or _perceived(measurement):
        return found
    raise TypeError("images end at the agent's eye, and are not logged")


def _sensed_everywhere(measurement: Measurement) -> tuple[Topic, Sequence[float]] | None:
    match measurement:
        case hardware.MagneticField(tesla):
            return agent_topics.COMPASS, [axis / _GAUSS for axis in tesla]
        case hardware.Pressure(pascals):
            return agent_topics.BAROMETER, (pascals,)
        case hardware.GpsFix(place, velocity, satellites, accuracy, unix_time):
            date = round(unix_time * 1e6) if 0 < unix_time < 1e12 else 0
            quality = (3 if satellites > 0 else 0, min(max(satellites, 0), 255), accuracy)
            return agent_topics.GPS, (place.lat, place.lon, place.alt, *velocity, *quality, date)
        case hardware.BatteryReading(volts, amps):
            return agent_topics.BATTERY, (volts, amps)
        case hardware.RotorSpeeds(speeds):
            return agent_topics.ROTORS, _counted(speeds, agent_topics.MAX_MOTORS)
    return None


def _sensed_indoors(measurement: Measurement) -> tuple[Topic, Sequence[float]] | None:
    match measurement:
        case hardware.Pose(position, yaw):
            return agent_topics.POSE, (*position, yaw)
        case hardware.Range(metres, age):
            return agent_topics.RANGE, (metres, age)
        case hardware.Scan(first_angle, step, millimetres, age):
            return agent_topics.SCAN, (first_angle, step, age, *_counted(millimetres.tolist(), agent_topics.MAX_RAYS))
        case hardware.Flow(forward, right, age):
            return agent_topics.FLOW, (forward, right, age)
    return None


def _perceived(measurement: Measurement) -> tuple[Topic, Sequence[float]] | None:
    match measurement:
        case hardware.FloorFix(north, east, variance, drift, age):
            return agent_topics.FLOOR_FIX, (north, east, variance, drift, age)
        case hardware.Sighting(kind, number, values, errors, age):
            values, errors = (*values, *[0.0] * _VALUES)[:_VALUES], (*errors, *[math.inf] * _VALUES)[:_VALUES]
            return agent_topics.SIGHTING, (kind, number, *values, *(min(each, _VAST) for each in errors), age)
        case hardware.Surface(height, error):
            return agent_topics.SURFACE, (height, error)
        case hardware.CameraPose(position, attitude, number, position_error, attitude_error, age):
            return agent_topics.CAMERA_POSE, (*position, *attitude, number, position_error, attitude_error, age)
    return None


def _counted(values: Sequence[float], room: int) -> list[float]:
    return [min(len(values), room), *values[:room], *[0] * (room - len(values))]


def arrivals_in(log: SensorLog) -> dict[int, list[Measurement]]:
    """By the row of the IMU sample that they came with, in the order that they came."""
    makers: tuple[tuple[Series, Callable[[list[float]], Measurement]], ...] = (
        (log.compass, lambda v: hardware.MagneticField((v[0], v[1], v[2]))),
        (log.barometer, lambda v: hardware.Pressure(v[0])),
        (log.gps, lambda v: hardware.GpsFix(GeoPoint(*v[:3]), (v[3], v[4], v[5]), int(v[6]), v[7], v[8])),
        (log.poses, lambda v: hardware.Pose((v[0], v[1], v[2]), v[3])),
        (replace(log.ranges, values=log.ranges.values.clip(max=_VAST)), lambda v: hardware.Range(*v)),
        (log.scans, scan_from),
        (log.floor_fixes, lambda v: hardware.FloorFix(*v)),
        (log.flows, lambda v: hardware.Flow(*v)),
        (log.rotor_speeds, lambda v: hardware.RotorSpeeds(tuple(v[1 : 1 + int(v[0])]))),
        (log.sightings, _sighting_from),
        (log.surfaces, lambda v: hardware.Surface(*v)),
        (
            log.camera_poses,
            _camera_pose_from,
        ),
    )
    found = [entry for series, make in makers for entry in _measurements(series, make)]
    by_row = defaultdict(list)
    for row, _, measurement in sorted(found, key=lambda entry: entry[:2]):
        by_row[row].append(measurement)
    return by_row


def scan_from(row: list[float]) -> hardware.Scan:
    first_angle, step, age, rays, *millimetres = row
    return hardware.Scan(first_angle, step, np.array(millimetres[: int(rays)]).astype(np.uint16), age)


def _sighting_from(row: list[float]) -> hardware.Sighting:
    kind, number, *numbers, age = row
    errors = tuple(math.inf if each == _VAST else each for each in numbers[_VALUES:])
    return hardware.Sighting(int(kind), int(number), tuple(numbers[:_VALUES]), errors, age)


def _camera_pose_from(row: list[float]) -> hardware.CameraPose:
    x, y, z, qw, qx, qy, qz, number, *rest = row
    return hardware.CameraPose((x, y, z), (qw, qx, qy, qz), int(number), *rest)


def _measurements(
    series: Series, make: Callable[[list[float]], Measurement]
) -> Iterator[tuple[int, float, Measurement]]:
    series = series.where((np.abs(series.values) < 1e12).all(axis=1))
    order = np.zeros(len(series)) if series.order is None else series.order
    return zip(series.rows.tolist(), order.tolist(), map(make, series.values.tolist()), strict=True)

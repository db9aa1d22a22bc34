"""A vehicle that circles among landmarks, with the odometry and the sightings that it would have."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from gcs.geometry.angles import rotation_matrix
from gcs.mission.landmarks import Kind, Landmark
from gcs.onboard.hardware import Sighting

POINT_ERRORS = (0.05, 0.01, 0.01)
MARKER_ERRORS = (0.03, 0.01, 0.01, 0.05, 0.05, 0.02)


def ring(kind, count, rng, radius=4.0, known=False):
    """Markers lie under the path of a vehicle that starts at the origin; the others stand beside it."""
    landmarks = []
    for number, angle in enumerate(np.linspace(0, math.tau, count, endpoint=False)):
        out = radius + (0.0 if kind == Kind.MARKER else rng.choice((-1.5, 1.5)))
        position = out * math.sin(angle), radius - out * math.cos(angle), rng.uniform(1.0, 2.0)
        attitude = (*rng.normal(0, 0.1, 2), rng.uniform(-3, 3)) if kind == Kind.MARKER else (0.0, 0.0, 0.0)
        landmarks.append(Landmark(kind, number, position, attitude, known=known))
    return tuple(landmarks)


def sighting_of(landmark, pose, rng=None, roll=0.0, pitch=0.0):
    """Exact, without a generator."""
    errors = MARKER_ERRORS if landmark.kind == Kind.MARKER else POINT_ERRORS
    noise = rng.normal(0, errors) if rng else np.zeros(len(errors))
    to_body = rotation_matrix(roll, pitch, pose[3]).T
    x, y, z = offset = to_body @ np.subtract(landmark.position, pose[:3])
    if landmark.kind == Kind.MARKER:
        axes = np.linalg.svd(offset[None])[2]  # the line of sight, and two axes across it
        turn = Rotation.from_matrix(to_body @ rotation_matrix(*landmark.attitude)) * Rotation.from_rotvec(noise[3:])
        values = np.r_[offset + noise[:3] @ axes, turn.as_rotvec()]
    else:
        values = noise + np.array((math.hypot(x, y, z), math.atan2(y, x), math.atan2(-z, math.hypot(x, y))))
    return Sighting(landmark.kind, landmark.number, tuple(values.tolist()), errors, 0.0)


def false_sighting(kind, number, pose, rng):
    place = tuple(pose[:3] + rng.uniform((-3, -3, 0.5), (3, 3, 2.5)))
    return sighting_of(Landmark(kind, number, place, (0.0, 0.0, rng.uniform(-3, 3))), pose, rng)


def circle(slam, landmarks, rng, seconds, false_share=0.0, pose=None, reach=3.0, dt=0.2):
    """Drives the filter at 1 m/s with the errors that its tuning describes, and yields the true pose at each step."""
    tuning, rate = slam.tuning, 0.25
    pose = np.zeros(4) if pose is None else pose
    sizes = np.array([tuning.scale_error, tuning.turn_scale_error, *[tuning.bias_error] * 2, tuning.yaw_bias_error])
    flaws = rng.normal(0, sizes)
    level = math.hypot(tuning.speed_noise, tuning.travel_noise)
    walks = np.array((level, level, tuning.climb_noise, math.hypot(tuning.yaw_noise, tuning.turn_noise * rate**0.5)))
    for step in range(round(seconds / dt)):
        heading = pose[3] + rate * dt / 2
        pose += dt * np.array((math.cos(heading), math.sin(heading), 0.0, rate))
        flaws += rng.normal(0, sizes * math.sqrt(dt / tuning.drift_time))
        odometry = (1 - flaws[2]) / (1 + flaws[0]), -flaws[3] / (1 + flaws[0]), 0.0, (rate - flaws[4]) / (1 + flaws[1])
        slam.predict(*(odometry + rng.normal(0, walks / math.sqrt(dt))), dt)
        for landmark in landmarks:
            if math.dist(landmark.position[:2], pose[:2]) < reach:
                tilt = rng.normal(0, 0.1, 2)
                sighting = sighting_of(landmark, pose, rng, *tilt)
                if rng.random() < false_share:  # half of them under an id that no landmark has
                    number = rng.integers(len(landmarks)) if rng.random() < 0.5 else rng.integers(100, 130)
                    sighting = false_sighting(landmark.kind, int(number), pose, rng)
                slam.observe(sighting, *(tilt + rng.normal(0, tuning.tilt_error, 2)), step * dt)
        yield pose

"""Sensors with known errors."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from gcs.calibration.chessboard import Board, Intrinsics
from gcs.calibration.poses import Pose, Rest
from gcs.calibration.samples import unit
from gcs.geometry.earth import GRAVITY

STRENGTH = 48.0
EARTH = STRENGTH * np.array([np.cos(np.radians(60)), 0, np.sin(np.radians(60))])
HARD_IRON = np.array([-55.0, -48.0, -440.0])
SOFT_IRON = np.array([[0.90, 0.03, -0.02], [0.03, 0.85, 0.04], [-0.02, 0.04, 0.84]])

# Of a least-squares ellipsoid through all rows, as published with the test data.
REFERENCE_RESIDUALS = {
    "mag_nexus5_day2.txt": 0.0144,
    "mag_bazhin.txt": 0.0206,
    "mag_suarez_noisy.csv": 0.0619,
    "mag_wrona.txt": 0.0217,
}

BOARD, SIZE = Board(9, 6, 0.025), (480, 360)
LENS, DISTORTION = Intrinsics(400.0, 403.0, 244.0, 176.0), (-0.2, 0.06, 0.001, -0.001, 0.0)


class Tumble(NamedTuple):
    times: np.ndarray
    raw: np.ndarray
    rates: np.ndarray
    forces: np.ndarray


def tumble(rng, seconds=60, mounting=None, delay=0.0, noise=0.005):
    """At 50 Hz, with a biased gyro. `mounting` turns the compass's frame into the body's."""
    times, speeds, phases = np.arange(0, seconds, 0.02), rng.uniform(0.8, 1.2, 3), rng.uniform(0, 6, 3)

    def attitude(t):
        t = t[:, None] * speeds
        return Rotation.from_euler("ZYX", t * (0.9, 0.23, 0.57) + 0.6 * np.sin(t + phases))

    rates = (attitude(times - 1e-4).inv() * attitude(times + 1e-4)).as_rotvec() / 2e-4
    rates = rates * rng.normal(1, 0.01, 3) + rng.normal(0, 0.02, 3) + rng.normal(0, 0.005, rates.shape)
    field = attitude(times - delay).inv().apply(EARTH) @ (np.eye(3) if mounting is None else mounting)
    raw = field @ SOFT_IRON + HARD_IRON + rng.normal(0, noise * STRENGTH, field.shape)
    forces = attitude(times).inv().apply([0, 0, -GRAVITY]) + rng.normal(0, 1, field.shape)
    return Tumble(times, raw, rates, forces)


def heading_error(correction, mounting):
    """The worst, over all headings and tilts of up to 30°."""
    angles = [(yaw, pitch, roll) for yaw in range(0, 360, 15) for pitch in (-30, 0, 30) for roll in (-30, 0, 30)]
    attitudes = Rotation.from_euler("ZYX", angles, degrees=True)
    raw = attitudes.inv().apply(EARTH) @ mounting @ SOFT_IRON + HARD_IRON
    north, east, _ = attitudes.apply(correction.apply(raw)).T
    return np.abs(np.arctan2(east, north)).max()


def cloud(rng, count=1000, noise=0.005, directions=None):
    directions = unit(rng.normal(size=(count, 3)) if directions is None else directions)
    return STRENGTH * (directions @ SOFT_IRON + rng.normal(0, noise, directions.shape)) + HARD_IRON


WILD = {
    "box": lambda rng, n: rng.uniform(-1.5, 1.5, (n, 3)),
    "wide box": lambda rng, n: rng.uniform(-5, 5, (n, 3)),
    "spikes": lambda rng, n: rng.normal(0, 1e6, (n, 3)),
    "stuck": lambda rng, n: np.tile(rng.uniform(-1.2, 1.2, 3), (n, 1)),
    "cluster": lambda rng, n: unit(rng.normal(size=3)) * rng.uniform(0.7, 1.5) + rng.normal(0, 0.02, (n, 3)),
    "zeros": None,
}


def with_wild_points(rng, raw, centre, radius, kind):
    count = len(raw) // 20
    wild = centre + radius * WILD[kind](rng, count) if WILD[kind] else np.zeros((count, 3))
    return np.insert(raw, rng.integers(len(raw), size=count), wild, axis=0)


def rests(rng, matrix, offset, crooked_degrees, ups=None):
    ups = np.array([pose.up for pose in Pose]) if ups is None else unit(np.array(ups, float))
    forces = GRAVITY * Rotation.from_rotvec(rng.normal(0, np.radians(crooked_degrees), ups.shape)).apply(ups)
    return [Rest.of(matrix @ force + offset + rng.normal(0, 0.05, (200, 3))) for force in forces]


def board_poses(rng, tilt=0.45):
    """Twelve, over the whole picture."""
    places = [(x, y) for x in (-0.115, -0.04, 0.04, 0.115) for y in (-0.085, 0, 0.085)]
    turns = Rotation.from_rotvec(rng.uniform(-1, 1, (12, 3)) * (tilt, tilt, 0.15)).as_matrix()
    return [(turn, (x, y, 0.45)) for turn, (x, y) in zip(turns, places, strict=True)]

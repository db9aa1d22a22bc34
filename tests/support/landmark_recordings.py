"""Recordings for `gcs slam landmarks`: rows of odometry, rows of sightings, and each landmark's true place."""

import numpy as np
from scipy.spatial.transform import Rotation


def woods(data):
    """The public sets turn left; ours turn right. The laser's offset is left in."""
    file = np.load(data / "landmarks/lost_in_the_woods.npz")
    time, zero = file["t"].ravel(), np.zeros(file["t"].size)
    step, number = file["r"].nonzero()
    odometry = np.c_[time, file["v"].ravel(), zero, zero, -file["om"].ravel()]
    sightings = np.c_[time[step], number, file["r"][step, number], -file["b"][step, number], number * np.nan]
    return odometry, sightings, {number: (x, -y, 0.0) for number, (x, y) in enumerate(file["l"])}


def mrclam(data):
    """The other robots, 1 to 5, are left in."""
    folder = data / "landmarks/mrclam9_robot1"
    subjects = {code: subject for subject, code in np.loadtxt(folder / "Barcodes.dat")}
    time, speed, turn = np.loadtxt(folder / "Robot1_Odometry.dat").T
    odometry = np.c_[time, speed, 0 * time, 0 * time, -turn][np.argsort(time)]
    time, code, distance, bearing = np.loadtxt(folder / "Robot1_Measurement.dat").T
    sightings = np.c_[time, [subjects.get(each, 1000 + each) for each in code], distance, -bearing, time * np.nan]
    truth = {int(number): (x, -y, 0.0) for number, x, y, *_ in np.loadtxt(folder / "Landmark_Groundtruth.dat")}
    return odometry, sightings[np.argsort(time, kind="stable")], truth


def flight(rng, count=20, seconds=80, radius=5.0, reach=5.0, noise=1.0, laps=2):
    """Rising and falling round a ring of points, on odometry with wrong scales and a bias."""
    time, dt = np.arange(0, seconds, 0.2), 0.2
    rate = laps * 2 * np.pi / seconds
    rates = np.c_[rate * radius + 0 * time, 0.2 * np.sin(time / 2), 0.2 * np.cos(time / 3), rate + 0.2 * np.cos(time)]
    yaw = np.cumsum(rates[:, 3] * dt) - rates[:, 3] * dt
    level = (rates[:, 0] + 1j * rates[:, 1]) * np.exp(1j * (yaw + rates[:, 3] * dt / 2))
    moves = np.c_[level.real, level.imag, rates[:, 2]] * dt
    track = np.cumsum(moves, axis=0) - moves
    points = track[rng.integers(len(time), size=count)] + rng.uniform(-0.5, 0.5, (count, 3)) * reach
    step, number = (np.linalg.norm(points - track[:, None], axis=2) < reach).nonzero()
    x, y, z = (points[number] - track[step]).T
    values = np.c_[np.sqrt(x * x + y * y + z * z), np.arctan2(y, x) - yaw[step], np.arctan2(-z, np.hypot(x, y))]
    values += noise * rng.normal(0, (0.05, 0.01, 0.01), values.shape)
    values[:, 1] = (values[:, 1] + np.pi) % (2 * np.pi) - np.pi
    measured = rates * rng.normal(1, 0.05, 4) + noise * rng.normal(
        (0, 0, 0, 0.003), (0.05, 0.05, 0.05, 0.02), rates.shape
    )
    sightings = np.c_[time[step], number, values][values[:, 0] > 0]
    return np.c_[time, measured], sightings, dict(enumerate(points))


def with_false_sightings(sightings, share, rng):
    """Half of them have ids that no landmark has."""
    sightings, rows = sightings.copy(), (rng.random(len(sightings)) < share).nonzero()[0]
    low, high = sightings[:, 2:].min(axis=0), sightings[:, 2:].max(axis=0)
    sightings[rows, 2:] = low + (high - low) * rng.random((len(rows), 3))
    real, invented = rng.choice(sightings[:, 1], len(rows)), rng.integers(10_000, 10_100, len(rows))
    sightings[rows, 1] = np.where(rng.random(len(rows)) < 0.5, real, invented)
    return sightings


def aligned_error(found, truth):
    """RMS over the landmarks in both, after a rigid alignment."""
    ours, true = (np.array([places[number] for number in truth if number in found]) for places in (found, truth))
    return Rotation.align_vectors(true - true.mean(axis=0), ours - ours.mean(axis=0))[1] / np.sqrt(len(ours))

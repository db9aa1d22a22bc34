"""The landmark filter beside filterpy's, and the maps of `gcs slam landmarks`: python -m benchmarks.landmarks

The maps need GCS_TEST_DATA. `--only speed` or `--only maps` runs one part; `--seed N` spoils the recordings otherwise.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from gcs.analysis.landmark_mapping import map_points
from gcs.mission.landmarks import Kind
from gcs.onboard.estimation.landmarks.slam import LandmarkSlam
from gcs.onboard.estimation.landmarks.tuning import LandmarkTuning
from tests.support import landmark_recordings as recordings
from tests.support.landmark_world import ring, sighting_of

COUNTS = (100, 200, 400, 800)


def seconds(call: Callable[[], object]) -> float:
    """CPU time: the best of three batches of at least 50 ms."""
    batches = []
    for _ in range(3):
        start, calls = time.process_time(), 0
        while (spent := time.process_time() - start) < 0.05:
            call()
            calls += 1
        batches.append(spent / calls)
    return min(batches)


def ours(kind: Kind, count: int) -> tuple[float, float]:
    """An update, and a prediction."""
    slam = LandmarkSlam(LandmarkTuning.new(), count, 6 if kind == Kind.MARKER else 3)
    slam.doubt(0.1, 0.1)
    for landmark in ring(kind, count, np.random.default_rng(0)):
        slam.observe(sighting := sighting_of(landmark, np.zeros(4)))
    update = seconds(partial(slam.observe, sighting))
    assert not slam.gates[kind].rejected
    return update, seconds(partial(slam.predict, 1.0, 0.0, 0.0, 0.1, 0.004))


def dense(count: int) -> float:
    size = 9 + 3 * count
    peer, slope = ExtendedKalmanFilter(size, 3), np.zeros((3, size))
    slope[:, :3], slope[:, -3:] = -np.eye(3), np.eye(3)
    return seconds(partial(peer.update, np.zeros((3, 1)), lambda _: slope, lambda state: slope @ state))


def speed() -> None:
    table = np.array([(*ours(Kind.POINT, count), dense(count)) for count in COUNTS])
    print(f"{'points':>8}{'update, ms':>12}{'predict':>12}{'filterpy':>12}{'ratio':>8}")
    for count, row in zip(COUNTS, table, strict=True):
        print(f"{count:8}" + "".join(f"{1e3 * each:12.3f}" for each in row) + f"{row[2] / row[0]:8.1f}")
    print("exponent" + "".join(f"{each:12.2f}" for each in np.polyfit(np.log(COUNTS), np.log(table), 1)[0]))
    for count in (15, 40):
        update, predict = ours(Kind.MARKER, count)
        print(f"{count} markers: update {1e6 * update:.0f} µs, predict {1e6 * predict:.0f} µs")


def spoiled(
    odometry: np.ndarray, sightings: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    yield "whole", odometry, sightings
    middle = odometry[len(odometry) // 2, 0]
    odometry, sightings = odometry[odometry[:, 0] >= middle], sightings[sightings[:, 0] >= middle]
    yield "second half", odometry, sightings
    yield "  a tenth of the sightings", odometry, sightings[rng.random(len(sightings)) < 0.1]
    yield "  20 % false", odometry, recordings.with_false_sightings(sightings, 0.2, rng)
    swapped = sightings.copy()
    swapped[::10, 1] = rng.permutation(swapped[::10, 1])
    yield "  10 % with swapped ids", odometry, swapped
    yield "  no odometry 10 s a minute", odometry[(odometry[:, 0] + rng.uniform(0, 60)) % 60 > 10], sightings
    yield "  odometry 25 % off, 0.3 s late", odometry * (1, 1.25, 1, 1, 0.75) + (0.3, 0, 0, 0, 0.02), sightings
    yield "  noise of 0.2 m and 0.05 rad", odometry, sightings + rng.normal(0, (0, 0, 0.2, 0.05, 0), sightings.shape)


def maps(data: Path, rng: np.random.Generator) -> None:
    print(f"\n{'':42}{'RMS, m':>8}{'missing':>8}{'others':>8}{'CPU s':>8}")
    for recording in (recordings.woods, recordings.mrclam):
        *tables, truth = recording(data)
        for name, odometry, sightings in spoiled(*tables, rng):
            start = time.process_time()
            mapping = map_points(odometry, sightings[sightings[:, 2] > 0], rng)
            found, spent = {each.number: each.position for each in mapping.landmarks}, time.process_time() - start
            counts = f"{len(truth.keys() - found):8}{len(found.keys() - truth):8}"
            print(f"{recording.__name__:8}{name:34}{recordings.aligned_error(found, truth):8.3f}{counts}{spent:8.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("speed", "maps"))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.only != "maps":
        speed()
    if arguments.only != "speed":
        maps(Path(os.environ["GCS_TEST_DATA"]), np.random.default_rng(arguments.seed))

"""Monocular SLAM: speed, real recordings and rendered flights: python -m benchmarks.mono [SEEDS [FIRST]]"""

import os
import sys
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import cv2
import numpy as np

from gcs.onboard.hardware import View
from gcs.onboard.perception.mono import MonoSlam, MonoTuning, warm_up
from gcs.onboard.perception.mono.frame import rays_of
from gcs.onboard.perception.mono.recording import trace_recording
from tests.support.mono import LENSES, TOUR, VARIANTS, Recording, Similarity, flight, path_length, rms_error


class TimedMapper(Executor):
    spent = 0.0

    def submit(self, work, *arguments):
        future, start = Future(), time.process_time()
        future.set_result(work(*arguments))
        self.spent += time.process_time() - start
        return future


class OrbOdometry:
    """The peer: detects, matches against the last frame and solves PnP, with all depths taken as 1 and no map."""

    def __init__(self) -> None:
        self.orb, self.matcher, self.last = cv2.ORB.create(1000), cv2.BFMatcher(cv2.NORM_HAMMING, True), None

    def track(self, view: View) -> None:
        corners, descriptors = self.orb.detectAndCompute(view.pixels, None)
        pixels = np.array(cv2.KeyPoint.convert(corners), float)
        if self.last and corners and len(matches := self.matcher.match(self.last[1], descriptors)) > 10:
            before, after = np.array([(each.queryIdx, each.trainIdx) for each in matches]).T
            cv2.solvePnPRansac(rays_of(view.lens, self.last[0][before]), pixels[after], view.lens.matrix, None)
        self.last = (pixels, descriptors) if corners else None


def speed(name: str, views: list[View]) -> None:
    mapper = TimedMapper()
    trackers, spent = (MonoSlam(MonoTuning.new(), mapper), OrbOdometry()), np.zeros(2)
    for view in views:
        for index, tracker in enumerate(trackers):
            start = time.process_time()
            tracker.track(view)
            spent[index] += time.process_time() - start
    alone, both, peer = len(views) / np.array((spent[0] - mapper.spent, *spent))
    print(
        f"{name}, frames a CPU second: tracking {alone:.0f} (the target is 30), with mapping {both:.0f},"
        f" ORB + matching + PnP {peer:.0f}. Ratios {alone / peer:.2f} and {both / peer:.2f}"
    )


def recordings(data: Path) -> None:
    for name in LENSES:
        recording = Recording.load(data, name)
        for change, changed in VARIANTS.items():
            images, true, lens = changed(recording)
            poses = next(iter(trace_recording(images.__getitem__, len(images), lens, MonoTuning.new())), {})
            error = rms_error([each[:3, 3] for each in poses.values()], true[list(poses)]) if poses else np.nan
            print(
                f"{name}, {change}: {len(poses)} of {len(images)} frames, {error / path_length(true):.2%} of the path"
            )


def tour(seed: int, **camera) -> None:
    slam = MonoSlam(MonoTuning.new())
    pairs = [(pose, moment.position) for moment in flight(TOUR, seed, **camera) if (pose := slam.track(moment.view))]
    found, true = np.array([pose.position for pose, _ in pairs]), np.array([position for _, position in pairs])
    scales = [
        Similarity.fit(*part).scale for part in zip(np.array_split(found, 3), np.array_split(true, 3), strict=True)
    ]
    print(
        f"A minute in mono-room, seed {seed} {camera or ''}: {len(pairs)} poses in {slam.map_number} map,"
        f" {rms_error(found, true):.3f} m RMS; the scales of its thirds differ by {max(scales) / min(scales) - 1:.1%}"
    )


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(8, 100)[len(sys.argv) - 1 :]]
    cv2.setNumThreads(1)
    warm_up()
    rendered = [moment.view for moment in flight(TOUR[4:8], first, size=(640, 480), rate=20)]
    speed("mono-room at 640 × 480", rendered)
    if folder := os.environ.get("GCS_TEST_DATA"):
        images, _, lens = Recording.load(Path(folder), "new_tsukuba")
        speed("New Tsukuba at 640 × 480", [View(image, lens, 0.0) for image in images])
        recordings(Path(folder))
    for seed in range(first, first + count):
        tour(seed)
    if count:
        tour(first, size=(640, 480))

"""Indoor flight: speed, real scans, errors and consistency: python -m benchmarks.indoor [SEEDS [FIRST]]"""

import os
import statistics
import sys
import time
from pathlib import Path

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

from gcs.onboard.estimation import drag_model as model
from gcs.onboard.hardware import Scan
from gcs.onboard.perception.lines import LineTuning, find_lines, level_points
from gcs.onboard.perception.wall_match import MatchTuning, match_walls
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from tests.support.indoors import drag_case, filterpy_step, fly, intel_errors

CASES = (
    ("sonar-altitude", {}),
    ("laser-corner", {}),
    ("flow-square", {}),
    ("flow-square", {"EST_SOURCE": 4}),
)


def scenarios(seeds: range) -> None:
    for name, settings in CASES:
        flights = [fly(name, seed, settings) for seed in seeds]
        figures = {key: max(getattr(each, key) for each in flights) for key in flights[0].FIGURES}
        print(f"{name} {settings or ''}, worst of {len(seeds)} seeds:", *(f"{k} {v:.3f}" for k, v in figures.items()))
        nees = {key: np.mean([each.nees(axes) for each in flights]) for key, axes in flights[0].PARTS.items()}
        print("  NEES for each degree of freedom:", *(f"{key} {value:.2f}" for key, value in nees.items()))


def timed(work, repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def speed() -> None:
    tuning, mean, root, inputs, readings = drag_case(0)
    peer = UnscentedKalmanFilter(model.STATES, 6, 0.02, None, None, MerweScaledSigmaPoints(model.STATES, 1.0, 2.0, 0.0))
    ours, extended = (
        lambda: model.step_unscented(tuning, mean.copy(), root.copy(), inputs, readings),
        lambda: model.step_extended(tuning, mean.copy(), root @ root.T, inputs, readings),
    )
    theirs = filterpy_step(peer, tuning, mean, root, inputs, readings)
    for each in (ours, extended, theirs):
        each()
    rounds = [(timed(ours, 3000), timed(theirs, 100), timed(extended, 3000)) for _ in range(7)]
    ukf, filterpy, ekf = (statistics.median(each) * 1e6 for each in zip(*rounds, strict=True))
    ratio = statistics.median(b / a for a, b, _ in rounds)
    print(
        f"A step: UKF {ukf:.1f} µs, filterpy {filterpy:.0f} µs, EKF {ekf:.1f} µs. Ratio {ratio:.1f}; the target is 10"
    )

    simulation = Simulation(load_airframe("quad"), load_world("laser-room"), 0)
    simulation.run_until_ready()
    scan, attitude = simulation.agent.latest[Scan][1], simulation.agent.state.attitude
    walls, lines, matching = simulation.agent.walls.table, LineTuning.new(), MatchTuning.new()

    def localise() -> None:
        points = level_points(scan.first_angle, scan.step, scan.millimetres, attitude, 1.0)
        match_walls(matching, find_lines(lines, points), walls, np.zeros(3), np.eye(3) * 1e-3)

    laser = simulation.agent.estimator.flying
    fused = timed(lambda: laser._on_fix(scan), 300)
    print(f"A scan: {timed(localise, 300) * 1e3:.2f} ms; with its late fusion {fused * 1e3:.2f} ms; the target is 10")


def real_scans() -> None:
    if not (folder := os.environ.get("GCS_TEST_DATA")):
        return
    data = np.load(Path(folder, "laser", "intel.npz"))
    count = len(data["ranges"])
    every, half = np.arange(count), count // 2
    for name, mapped, followed in (
        ("even scans map, odd ones follow", every[::2], every[1::2]),
        ("odd scans map, even ones follow", every[1::2], every[::2]),
        ("the first half maps, the second follows", every[:half], every[half:]),
        ("the second half maps, the first follows", every[half:], every[:half]),
    ):
        walls, errors, seconds = intel_errors(data, mapped, followed)
        print(
            f"Intel lab, {name}: {walls} walls; median {np.median(errors):.3f} m,"
            f" 95 % {np.percentile(errors, 95):.3f} m, worst {errors.max():.2f} m; {seconds * 1e3:.2f} ms a scan"
        )


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(50, 0)[len(sys.argv) - 1 :]]
    speed()
    real_scans()
    if count:
        scenarios(range(first, first + count))

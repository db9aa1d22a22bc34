"""The attitude filters beside vqf, and beside ArduPilot's own estimate: python benchmarks/filters.py [FOLDER...]

Each FOLDER holds .npz recordings with a reference; the default is imu/ under GCS_TEST_DATA. `--seeds N` also flies
the scenarios on the robust filter.
"""

import argparse
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation
from vqf import VQF

from gcs.analysis.accuracy import differences
from gcs.analysis.replay import Estimate, Replay
from gcs.logs.sensor_files import read_sensor_log
from gcs.logs.sensor_log import SensorLog
from gcs.onboard.recorder import Recorder
from gcs.sim import scenarios
from gcs.sim.config import load_airframe, load_world
from gcs.sim.scripts.steps import Script
from gcs.sim.simulation import Simulation

ROUNDS = 7
FILTERS = ("robust", "complementary")
ENU_TO_NED = Rotation.from_quat([np.sqrt(0.5), np.sqrt(0.5), 0, 0])
LIMITS = {"gps-hover": {"ned": 1.5}, "mocap-square": {"ne": 0.10, "d": 0.05}}
HOVER = 300.0  # s
IMPACT = 25.0  # m/s²


def vqf_run(log: SensorLog) -> Callable[[], np.ndarray]:
    """Its online filter with default parameters."""
    field, period = np.zeros_like(log.gyro), float(np.mean(np.diff(log.time)))
    field[log.compass.rows] = log.compass.values
    return lambda: VQF(period).updateBatch(log.gyro, log.accel, field)["quat9D"]


def errors(log: SensorLog, estimate: Estimate) -> list[float]:
    return [error.value for error in differences(log, estimate, log.tracks[0]).errors()]


def accuracy(folder: Path) -> None:
    print(f"\n{folder.name}: RMS error in degrees, total / heading / tilt")
    print(f"{'':56}" + "".join(f"{name:>24}" for name in ("vqf", *FILTERS)))
    table = []
    for path in sorted(folder.glob("*.npz")):
        log = read_sensor_log(path)
        theirs = (ENU_TO_NED * Rotation.from_quat(np.roll(vqf_run(log)(), -1, axis=1))).as_quat()
        estimates = [Estimate(np.roll(theirs, 1, axis=1), np.ones(len(theirs), bool))]
        estimates += [Replay(log, name).run({}) for name in FILTERS]
        table.append([errors(log, estimate) for estimate in estimates])
        print(row(path.stem, table[-1]))
    print(row("mean", np.mean(table, axis=0)))
    peer, ours = np.array(table)[:, :2, 0].T
    print(
        f"robust / vqf: {ours.mean() / peer.mean():.3f} of the mean, median ratio {np.median(ours / peer):.3f};"
        f" better on {np.sum(ours < peer)} of {len(ours)}"
    )


def row(title: str, triples: list[list[float]]) -> str:
    return f"{title:56}" + "".join(f"{' / '.join(f'{value:.2f}' for value in each):>24}" for each in triples)


def speed(folder: Path) -> None:
    """Whole calls from arrays to arrays. Medians of alternating rounds."""
    logs = [read_sensor_log(path) for path in sorted(folder.glob("*.npz"))]
    replays = [Replay(log, "robust") for log in logs]
    runs = {"vqf": [vqf_run(log) for log in logs], "robust": [lambda each=each: each.run({}) for each in replays]}
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(ROUNDS):
        for name, calls in runs.items():
            start = time.process_time()
            for call in calls:
                call()
            times[name].append((time.process_time() - start) / sum(len(log.time) for log in logs) * 1e9)
    peer, ours = map(statistics.median, times.values())
    print(f"\nCPU time for a sample: vqf {peer:.0f} ns, robust {ours:.0f} ns; ratio {ours / peer:.2f}")


def ardupilot(folder: Path) -> None:
    for path in sorted(folder.glob("ardupilot*.bin")):
        log = read_sensor_log(path)
        impact = int(np.argmax(np.append(np.linalg.norm(log.accel, axis=1) > IMPACT, True)))
        print(f"\n{path.name}: RMS difference from {log.tracks[0].name}")
        for part, rows in (("whole", len(log.time)), ("before impact", impact)):
            for name in FILTERS:
                found = differences(log, Replay(log, name).run({}, rows), log.tracks[0]).errors()
                span = f"{part}, {log.time[rows - 1] - log.time[0]:.0f} s"
                print(f"  {span:22}{name:15}" + ", ".join(f"{e.name} {e.value:.2f} {e.unit}" for e in found))


def recording() -> None:
    """The recorder's share of the control thread's time, in a hover that runs as fast as it can."""
    simulation, spent = Simulation(load_airframe("quad"), load_world("windy"), seed=0), []
    agent = simulation.agent
    with tempfile.TemporaryDirectory() as folder:
        recorder = Recorder(agent, Path(folder))
        (observer,) = agent.observers
        agent.observers[:] = [lambda: spent.append(-time.perf_counter()), observer]
        agent.observers.append(lambda: spent.append(spent.pop() + time.perf_counter()))
        simulation.run_until_ready()
        agent.commander.arm()
        agent.commander.take_off(5)
        start = time.perf_counter()
        simulation.run(HOVER)
        pace = HOVER / (time.perf_counter() - start)
        recorder.close()
        (path,) = Path(folder).iterdir()
        size, losses = path.stat().st_size, read_sensor_log(path).warnings
    median, high = np.percentile(spent, (50, 99)) * 1e6
    print(
        f"\nRecorder: {median:.1f} µs a tick (99th percentile {high:.1f}) at {pace:.0f} times real time;"
        f" {size / simulation.aircraft.time / 1e3:.0f} kB/s; {'; '.join(losses) or 'nothing dropped'}"
    )


def flights(seeds: int) -> None:
    for name, limits in LIMITS.items():
        scenario = scenarios.SCENARIOS[name]

        def on_robust(simulation: Simulation, scenario: scenarios.Scenario = scenario) -> Script:
            simulation.agent.parameters.set("EST_FILTER", 1)
            return scenario.script(simulation)

        scenarios.SCENARIOS[f"{name} on robust"] = replace(scenario, script=on_robust)
        for flown in (name, f"{name} on robust"):
            runs = (scenarios.run_scenario(flown, seed) for seed in range(seeds))
            worst = np.array([[run.worst_error(axes) for axes in limits] for run in runs])
            for (axes, limit), found in zip(limits.items(), worst.T, strict=True):
                print(
                    f"{flown}, axes {axes}: median {np.median(found):.3f} m, largest {found.max():.3f} m;"
                    f" {(found > limit).sum()} of {seeds} seeds beyond {limit} m"
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int, default=0)
    arguments, data = parser.parse_args(), os.environ.get("GCS_TEST_DATA")
    if not (arguments.folders or data):
        parser.error("name a folder of recordings, or set GCS_TEST_DATA")
    folders = arguments.folders or [Path(data, "imu")]
    for each_folder in folders:
        accuracy(each_folder)
    speed(folders[0])
    if data:
        ardupilot(Path(data, "logs"))
    recording()
    if arguments.seeds:
        flights(arguments.seeds)

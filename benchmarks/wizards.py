"""How well the wizards recover the simulator's hidden errors: python -m benchmarks.wizards [FIRST_SEED] [COUNT]"""

import os
import sys
import tempfile

import numpy as np

from gcs.geometry.earth import GRAVITY
from gcs.mavlink import sensor_names
from gcs.station.calibration.model import Kind, Stage
from tests.support.bench import Bench
from tests.support.headings import heading_errors

FIRST_SEED, COUNT = (int(sys.argv[index]) if len(sys.argv) > index else usual for index, usual in ((1, 1), (2, 20)))
FIELD = 48e-6  # T, where the simulator flies
KINDS = (Kind.ACCELEROMETER, Kind.GYRO, Kind.LEVEL, Kind.COMPASS)
FIGURES = (
    "error of the accelerometer's offset, % of gravity",
    "error of the compass's offset, % of the field",
    "compass's heading error, worst of 8 headings, °",
    "estimate's heading error, RMS, °",
    "estimate's heading error, worst of 8 headings, °",
    "time of tumbling, s",
)


def calibrated(seed: int) -> tuple[float, ...]:
    """Gives the FIGURES."""
    bench = Bench()
    simulation = bench.add_agent(bench.radio(), seed=seed)
    aircraft, agent = simulation.aircraft, simulation.agent
    aircraft.fit_sensors(seed)
    vehicle = bench.vehicle()
    vehicle.practice.watching = vehicle.practice.automatic = True
    bench.until(lambda: vehicle.practice.report and not vehicle.calibrations.obstacle(KINDS[0]))
    for kind in KINDS:
        job, wizard, began = vehicle.calibrations.start(kind), vehicle.calibrations.wizard, bench.clock.now
        bench.until(lambda wizard=wizard: wizard.stage is not Stage.MEASURING, 600)
        seconds = bench.clock.now - began
        wizard.accept()
        bench.finish(job)
    vehicle.practice.automatic = False
    bench.run(10)
    force, field = aircraft.true_offsets()
    found = [
        [agent.parameters[name] for name in each.offset] for each in (sensor_names.ACCELEROMETER, sensor_names.COMPASS)
    ]
    compass, estimate = heading_errors(simulation, 8)
    bench.station.close()
    offsets = np.abs(found[0] - force).max() / GRAVITY, np.abs(np.multiply(found[1], 1e-6) - field).max() / FIELD
    return *np.multiply(offsets, 100), compass.max(), np.sqrt(np.mean(estimate**2)), estimate.max(), seconds


with tempfile.TemporaryDirectory() as os.environ["GCS_HOME"]:
    results = np.array([calibrated(seed) for seed in range(FIRST_SEED, FIRST_SEED + COUNT)])
for name, column in zip(FIGURES, results.T, strict=True):
    print(f"{name}: median {np.median(column):.2f}, worst {column.max():.2f}; {(column >= 1).sum()} at 1 or more")

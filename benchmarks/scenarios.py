"""The scenarios' errors over many seeds: python benchmarks/scenarios.py [SEEDS]"""

import sys

import numpy as np

from gcs.sim.scenarios import run_scenario

LIMITS = {"gps-hover": {"ned": 1.5}, "mocap-square": {"ne": 0.10, "d": 0.05}}

seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
for name, limits in LIMITS.items():
    runs = (run_scenario(name, seed) for seed in seeds)
    worst = np.array([[run.worst_error(axes) for axes in limits] for run in runs])
    for (axes, limit), errors in zip(limits.items(), worst.T, strict=True):
        print(
            f"{name}, axes {axes}: median {np.median(errors):.3f} m, largest {errors.max():.3f} m"
            f" (seed {errors.argmax()}); {(errors > limit).sum()} of {len(errors)} seeds beyond {limit} m"
        )

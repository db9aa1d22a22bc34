"""The mapping scenarios' figures over many seeds: python benchmarks/mapping.py [SEEDS [FIRST [SCENARIO ...]]]"""

import sys
from collections import defaultdict

import numpy as np

from gcs.errors import PerchError
from gcs.sim.scenarios import Run, run_scenario

AIRFRAMES = ("quad", "quad-x", "hexa")


def rms(run: Run, these: str, those: str, axes: tuple[str, ...]) -> float:
    errors = [run.column(f"{these}_{axis}") - run.column(f"{those}_{axis}") for axis in axes]
    return float(np.sqrt(np.mean(np.sum(np.square(errors), axis=0))))


def main(count: str = "10", first: str = "0", *names: str) -> None:
    for name in names or ("marker-arena", "mono-room", "sdre-wind"):
        figures, failures = defaultdict(list), 0
        for seed in range(int(first), int(first) + int(count)):
            try:
                run = run_scenario(name, seed, AIRFRAMES[seed % len(AIRFRAMES)])
            except PerchError as error:
                failures += 1
                print(f"{name}, seed {seed}: {error}", flush=True)
                continue
            own = {"estimate_rms_m": rms(run, "est", "true", ("n", "e", "d"))}
            own["velocity_rms_m_s"] = rms(run, "ref", "true", ("vn", "ve", "vd"))
            for figure, value in (own | dict(run.figures)).items():
                figures[figure].append(value)
        print(f"{name}: {failures} of {count} failed")
        for figure, values in figures.items():
            print(f"  {figure}: least {min(values):.3f}, median {np.median(values):.3f}, most {max(values):.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Compiles the kernels for the test workers, which would otherwise each compile the same ones.

It prints a line once those of an outdoor flight are ready, and goes on with the rest while the tests begin.
"""

from gcs.sim.scenarios import run_scenario, warm_up

run_scenario("upside-down", 0)
print(flush=True)
warm_up(with_slam=True)

"""The Riccati update beside scipy's, `sdre-wind`, and touchdowns in bad conditions.

python benchmarks/riccati.py [FLIGHTS [FIRST_SEED]]
"""

import sys
import time

import numpy as np
from scipy.linalg import solve_continuous_are

from gcs.mavlink.workshop import Fault
from gcs.onboard.control.sdre_gain import Schedule, reschedule
from gcs.onboard.signals import State
from gcs.sim.config import Sensors, Wind, load_airframe, load_world
from gcs.sim.scenarios import run_scenario
from gcs.sim.scripts import wind
from gcs.sim.scripts.steps import ROW_PERIOD
from gcs.sim.simulation import Simulation

FLIGHTS = int(sys.argv[1]) if len(sys.argv) > 1 else 51
FIRST_SEED = int(sys.argv[2]) if len(sys.argv) > 2 else 2000
SEEDS = range(FIRST_SEED, FIRST_SEED + FLIGHTS)
AIRFRAMES = ("quad", "quad-x", "hexa")


def updates() -> None:
    """Both solve every problem of one flight, in turn. Only our time includes building the matrices."""
    simulation = Simulation(load_airframe("quad"), load_world("platform"), FIRST_SEED)
    agent, moments = simulation.agent, []
    for _ in wind.fly(simulation):
        simulation.run(ROW_PERIOD)
        moments.append(
            (State.new(attitude=agent.state.attitude, rate=agent.state.rate), agent.controller.sdre.rotors[2])
        )
    schedule, rows = Schedule.new(), []
    problem = schedule.problem
    reschedule(schedule, agent.model, *moments[0])
    for state, thrust in moments:
        start = time.process_time()
        reschedule(schedule, agent.model, state, thrust)
        ours = time.process_time() - start
        a, b, q, r = problem.dynamics, problem.inputs.T, np.diag(problem.weights), np.diag(problem.efforts)
        start = time.process_time()
        cost = solve_continuous_are(a, b, q, r)
        theirs = time.process_time() - start
        gain = np.linalg.solve(r, b.T @ cost)
        rows.append((ours, theirs, (np.linalg.norm(schedule.gain - gain, axis=1) / np.linalg.norm(gain, axis=1)).max()))
    ours, theirs, apart = np.transpose(rows)
    print(
        f"{len(rows)} updates: mean {ours.mean() * 1e6:.0f} µs, 99.9 % within {np.quantile(ours, 0.999) * 1e6:.0f} µs;"
        f" scipy {theirs.mean() * 1e6:.0f} µs, {theirs.mean() / ours.mean():.1f} times as long."
        f" {schedule.failures} failed, and the gains differ by at most {apart.max():.1e} of their size"
    )


def flights() -> None:
    rows = []
    for seed in SEEDS:
        run = run_scenario("sdre-wind", seed, AIRFRAMES[seed % 3])
        error = np.linalg.norm([run.column(f"true_v{axis}") - run.column(f"ref_v{axis}") for axis in "ned"], axis=0)
        rows.append((np.sqrt(np.mean(error**2)), run.figures["wind_error_ms"], run.figures["touchdown_delay_s"]))
    titles = ("RMS velocity error, m/s", "RMS wind error, m/s", "touchdown delay, s")
    for title, values in zip(titles, np.transpose(rows), strict=True):
        print(f"sdre-wind, {len(values)} seeds, {title}: median {np.median(values):.3f}, largest {values.max():.3f}")


def rough_landing(seed: int) -> tuple[float, float]:
    """Gives the most evidence in the air as a share of the threshold, and the time from contact to detection."""
    random, sensors = np.random.default_rng(seed), Sensors()
    speed, shaken = random.uniform(0, 9), {"vibration": random.uniform(0.7, 3)}
    changes = {
        "wind": Wind(speed=speed, gusts=0.3 * speed),
        "model_error": random.uniform(0, 0.25),
        "sensors": Sensors(accelerometer=sensors.accelerometer.model_copy(update=shaken)),
    }
    simulation = Simulation(load_airframe(AIRFRAMES[seed % 3]), load_world("field").model_copy(update=changes), seed)
    agent, aircraft = simulation.agent, simulation.aircraft
    commander, touchdown = agent.commander, agent.commander.pilot.touchdown
    agent.parameters.set_all({"CTL_POSITION": seed // 3 % 3, "LAND_CUSUM": 1, "NAV_CLIMB": 4, "NAV_DESCENT": 4})
    agent.parameters.set("LAND_SPEED", random.choice((0.35, 0.5, 1.5)))
    simulation.run_until_ready()
    commander.arm()
    commander.take_off(height := random.uniform(1, 20))
    simulation.run(5 + height / 4)  # in the worst of these winds it cannot hold its place, and would never arrive
    if random.random() < 0.3:
        aircraft.faults.inject(Fault.BATTERY_WEAK)
    commander.land()
    evidence = 0.0
    while commander.armed and not aircraft.truth.touching:
        evidence = max(evidence, touchdown.evidence)
        if random.random() < 0.002:  # a sudden draught, up or down, every two seconds
            aircraft._plant.air.gust[2] = random.uniform(-5, 5)
        agent.step()
    contact = aircraft.time if commander.armed else np.inf
    simulation.run_until(lambda: not commander.armed, 30, "the landing")
    return evidence / touchdown.settings.threshold, touchdown.detected_at - contact


def landings() -> None:
    evidence, delays = np.transpose([rough_landing(seed) for seed in range(FIRST_SEED, FIRST_SEED + 3 * FLIGHTS)])
    print(
        f"{len(delays)} rough landings: {(delays < 0).sum()} detected in the air, where the sum reached at most"
        f" {evidence.max():.0%} of its threshold; delay median {np.median(delays):.2f} s, largest {delays.max():.2f} s,"
        f" {(delays > 1).sum()} beyond 1 s"
    )


if __name__ == "__main__":
    updates()
    flights()
    landings()

"""The guard against gains at the ends of their ranges, and its false alarms: python benchmarks/guard.py [SEED]"""

import sys
from collections import Counter

import numpy as np

from gcs.geometry.rotation import tilt
from gcs.mission import read_plan
from gcs.sim.config import Wind, load_airframe, load_world
from gcs.sim.simulation import Simulation
from gcs.storage import resource

FLIGHTS, MISSIONS = 300, 20
FIRST_SEED = int(sys.argv[1]) if len(sys.argv) > 1 else 0


def armed(seed: int, world: str, **changes: object) -> Simulation:
    airframe = load_airframe(("quad", "hexa")[seed % 2])
    simulation = Simulation(airframe, load_world(world).model_copy(update=changes), seed)
    simulation.run_until_ready()
    simulation.agent.commander.arm()
    return simulation


def detuned(seed: int) -> tuple[str, float, float]:
    """Hovers at 3 m for 40 s. Gives the outcome, the seconds until the guard acted, and the largest tilt."""
    simulation, random = armed(seed, ("field", "windy", "mocap")[seed % 3]), np.random.default_rng(seed)
    agent, truth, store = simulation.agent, simulation.aircraft.truth, simulation.agent.parameters
    agent.commander.take_off(3)
    simulation.run(8)
    names = [name for name in store.gains if name.startswith(("ATT_", "POS_", "EST_", "GPS_", "MOCAP_"))]
    for name in random.choice(names, random.integers(1, 9), replace=False).tolist():
        store.set(name, float(random.choice((store.declarations[name].low, store.declarations[name].high))))
    acted, most_tilt = 0.0, 0.0
    for tick in range(1, 1001):
        simulation.run(0.04)
        acted, most_tilt = acted or tick * 0.04 * bool(agent.guard.verdict), max(most_tilt, tilt(truth.attitude))
        if truth.touching or not agent.commander.armed:
            return "came down", acted, most_tilt
    return "restored" if acted else "left alone", acted, most_tilt


def false_alarm(seed: int, speed: float) -> bool:
    """Flies the example mission, with a gain always changed by a hair."""
    simulation = armed(seed, "field", wind=Wind(speed=speed, gusts=0.3 * speed))
    agent = simulation.agent
    agent.commander.mission.replace(read_plan(resource("missions", "example.plan")).items)
    agent.commander.fly_mission()
    while agent.commander.armed and not agent.guard.verdict and simulation.aircraft.time < 180:
        agent.parameters.set("ATT_TILT_P", agent.parameters["ATT_TILT_P"] + 0.01)
        simulation.run(5)
    return bool(agent.guard.verdict)


outcomes, delays, tilts = zip(*map(detuned, range(FIRST_SEED, FIRST_SEED + FLIGHTS)), strict=True)
print(f"{FLIGHTS} hovers with 1 to 8 gains at an end of their range: {dict(Counter(outcomes))}")
delay = np.median([each for each in delays if each])
print(f"The guard acted after a median {delay:.1f} s; the largest tilt was {np.degrees(max(tilts)):.0f}°")
for wind in (2, 5, 9):
    alarms = sum(false_alarm(seed, wind) for seed in range(FIRST_SEED, FIRST_SEED + MISSIONS))
    print(f"False alarms in {wind} m/s of wind: {alarms} of {MISSIONS} missions")

"""The agent's step against its period, and the closed loop beside RotorPy's. Prints medians of alternating rounds."""

import socket
import statistics
import time
from collections.abc import Callable

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.trajectories.circular_traj import ThreeDCircularTraj
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor

from gcs.mavlink.transports.address import parse_address
from gcs.mission import Command, MissionItem, read_plan
from gcs.onboard.hardware import PERIOD, RATE
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from gcs.sim.vehicle import SimulatedVehicle
from gcs.storage import resource

ROUNDS = 7
OUR_STEPS, PEER_STEPS = 60 * RATE, 3 * RATE


def flying() -> Simulation:
    """In gusts, with every sensor on, going round the example mission for ever."""
    simulation = Simulation(load_airframe("quad"), load_world("windy"), seed=0)
    simulation.run_until_ready()
    items = read_plan(resource("missions", "example.plan")).items[:-1]
    commander = simulation.agent.commander
    commander.mission.replace([*items, MissionItem(Command.JUMP, params=(2, -1, 0, 0))])
    commander.arm()
    commander.fly_mission()
    simulation.run(5)
    return simulation


def our_loop() -> float:
    simulation = flying()
    start = time.perf_counter()
    simulation.run(OUR_STEPS * PERIOD)
    elapsed = time.perf_counter() - start
    assert simulation.agent.commander.pilot.airborne
    return elapsed / OUR_STEPS


def rotorpy_loop() -> float:
    """Dynamics and controller only: it has no sensors, estimator or modes to run."""
    vehicle, controller, path = Multirotor(quad_params), SE3Control(quad_params), ThreeDCircularTraj()
    state = {**vehicle.initial_state, "x": path.update(0)["x"], "rotor_speeds": np.full(4, 470.0)}
    start = time.perf_counter()
    for step in range(PEER_STEPS):
        state = vehicle.step(state, controller.update(step * PERIOD, state, path.update(step * PERIOD)), PERIOD)
    return (time.perf_counter() - start) / PEER_STEPS


def agent_steps(with_link: bool) -> np.ndarray:
    """Seconds for each step, less the time spent inside the simulator."""
    simulation, in_simulator = flying(), [0.0]
    aircraft, agent = simulation.aircraft, simulation.agent
    read = aircraft.read

    def timed_read():
        start = time.perf_counter()
        samples = read()
        in_simulator[0] = time.perf_counter() - start
        return samples

    aircraft.read = timed_read
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        endpoint = parse_address(f"udpout:127.0.0.1:{sink.getsockname()[1]}")
        service = SimulatedVehicle(simulation, [endpoint], lambda: aircraft.time).service
        while not service.links[0].is_open:
            service.poll()
        poll: Callable[[], None] = service.poll if with_link else lambda: None
        times = np.empty(OUR_STEPS)
        for step in range(OUR_STEPS):
            start = time.perf_counter()
            agent.step()
            poll()
            times[step] = time.perf_counter() - start - in_simulator[0]
        service.close()
    return times


def main() -> None:
    rounds = [(our_loop(), rotorpy_loop()) for _ in range(ROUNDS)]
    for name, seconds in zip(("Perch", "RotorPy"), map(statistics.median, zip(*rounds, strict=True)), strict=True):
        print(f"{name} closed loop: {seconds * 1e6:.1f} µs a step, {PERIOD / seconds:.1f} times real time")
    ratios = sorted(peer / ours for ours, peer in rounds)
    print(f"Ratio: {statistics.median(ratios):.1f} (from {ratios[0]:.1f} to {ratios[-1]:.1f}); the target is 50")
    for name, with_link in (("alone", False), ("with telemetry over UDP", True)):
        times = agent_steps(with_link)
        shares = (f"{value * 1e6:.0f} µs ({value / PERIOD:.1%})" for value in (times.mean(), np.percentile(times, 99)))
        print("Agent step {}: mean {}, 99th percentile {}; the target is 5 %".format(name, *shares))


if __name__ == "__main__":
    main()

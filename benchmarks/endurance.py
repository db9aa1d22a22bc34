"""The agent's runtime at 250 Hz, with telemetry and logging, beside a loop that only sleeps: endurance.py [SECONDS]

The aircraft is simulated in the same process, and its share of the processor is shown apart.
"""

import socket
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from gcs.kernels import Array
from gcs.mission import Command, MissionItem, read_plan
from gcs.onboard.hardware import PERIOD, RATE, Samples
from gcs.onboard.machines.config import Config, Hil
from gcs.onboard.machines.machine import Machine, Pacer
from gcs.onboard.machines.runtime import Runtime
from gcs.sim.config import load_airframe, load_world
from gcs.sim.scenarios import warm_up
from gcs.sim.simulation import Simulation
from gcs.storage import resource


class PacedAircraft(Machine):
    def __init__(self, simulation: Simulation) -> None:
        super().__init__()
        self.aircraft, self.pacer, self.simulating = simulation.aircraft, Pacer(), 0.0

    def wait(self) -> bool:
        self.late, self.woke_at = self.pacer.wait(), time.perf_counter()
        return True

    def read(self) -> Samples:
        start, self.aircraft.truth.charge = time.perf_counter(), 1.0
        samples = self.aircraft.read()
        self.simulating += time.perf_counter() - start
        samples.late = self.late
        return samples

    def write(self, throttles: Array) -> None:
        self.aircraft.write(throttles)

    def close(self) -> None:
        pass


def describe(name: str, wakes: np.ndarray, cpu: float) -> None:
    jitter = np.abs(np.diff(wakes) - PERIOD) * 1e6
    print(
        f"{name}: jitter median {np.median(jitter):.0f} µs, 99 % {np.percentile(jitter, 99):.0f} µs, worst"
        f" {jitter.max():.0f} µs; {(jitter > PERIOD * 1e6).sum()} of {len(wakes)} ticks over a period late;"
        f" {cpu / (len(wakes) * PERIOD):.1%} of a core"
    )


def fly(ticks: int, folder: Path, port: int) -> None:
    simulation = Simulation(load_airframe("quad"), load_world("windy"), 0)
    store, machine = simulation.agent.parameters, PacedAircraft(simulation)
    values = {name: store[name] for name in store.declarations} | {"BAT_CAPACITY": 100}
    config = Config(version=1, links=(f"udpout:127.0.0.1:{port}",), parameters=values, hil=Hil(simulator="tcpin::1"))
    with Runtime(config, folder, machine) as runtime:
        commander, wakes, memory = runtime.agent.commander, np.ones(ticks), []
        runtime.run(lambda: bool(commander.safety.arming_objections()))
        items = read_plan(resource("missions", "example.plan")).items[:-1]
        commander.mission.replace([*items, MissionItem(Command.JUMP, params=(2, -1, 0, 0))])
        commander.arm()
        commander.fly_mission()
        cpu, machine.simulating = time.process_time(), 0.0
        for tick in range(ticks):
            runtime.turn()
            wakes[tick] = machine.woke_at
            if (tick + 1) % (ticks // 10) == 0:
                memory.append(psutil.Process().memory_info().rss / 1e6)
        describe("Agent and simulator", wakes, time.process_time() - cpu)
        assert commander.pilot.airborne
    print(f"Of that, the simulator: {machine.simulating / (ticks * PERIOD):.1%}. The target is 15 % for the agent")
    print("Resident MB, at each tenth:", *(f"{each:.1f}" for each in memory))
    print(f"Log: {sum(path.stat().st_size for path in folder.glob('logs/*.ulg')) / 1e6:.0f} MB")


def main() -> None:
    ticks = RATE * (int(sys.argv[1]) if sys.argv[1:] else 600)
    warm_up()
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        fly(ticks, Path(folder), sink.getsockname()[1])
    pacer, wakes, cpu = Pacer(), np.ones(ticks // 10), time.process_time()
    for tick in range(len(wakes)):
        pacer.wait()
        wakes[tick] = time.perf_counter()
    describe("Only sleeping", wakes, time.process_time() - cpu)


if __name__ == "__main__":
    main()

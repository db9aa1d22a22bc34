"""`gcs sim`."""

import contextlib
import math
import os
import sys
import threading
import time
from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.output import say
from gcs.cli.parts import ControllerOption, EstimatorOption
from gcs.errors import InputError, PerchError

_LOG_BYTES = 300_000_000  # about an hour of flight


def sim(
    link: Annotated[list[str], typer.Option(metavar="URL", help="Such as udpout:127.0.0.1:14550. May be repeated.")],
    speed: Annotated[float, typer.Option(help="A multiple of real time; 0 is as fast as it runs.")] = 1.0,
    world: Annotated[
        str, typer.Option(help="field, windy, mocap, lab, arena, mono-room, and so on, or a YAML file.")
    ] = "field",
    airframe: Annotated[str, typer.Option(help="quad, quad-x, hexa, or a YAML file.")] = "quad",
    seed: Annotated[int, typer.Option(min=0, help="Picks the sensor errors, noise and gusts.")] = 0,
    system_id: Annotated[int, typer.Option(min=1, max=254, help="Each vehicle needs its own.")] = 1,
    estimator: EstimatorOption = "complementary",
    controller: ControllerOption = "nested",
    for_demo: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run a simulated vehicle, flown by the agent, for any ground station."""
    from gcs.mavlink.transports.address import parse_address

    if not 0 <= speed <= math.inf:
        raise InputError(f"--speed {speed:g}: must be 0 or more")
    endpoints = [parse_address(address) for address in link]

    from gcs.mavlink.signing import Signing
    from gcs.onboard.memory import Memory
    from gcs.onboard.recorder import Recorder
    from gcs.sim.config import load_airframe, load_world
    from gcs.sim.simulation import Simulation
    from gcs.sim.vehicle import SimulatedVehicle
    from gcs.sim.workshop import Workshop
    from gcs.storage import data_folder

    frame, place = load_airframe(airframe), load_world(world)
    stop = _when_input_closes() if for_demo else threading.Event()
    say("Starting the simulator. The first start compiles the flight code, which takes a minute or two.")
    simulation = Simulation(frame, place, seed, time.monotonic, estimator=estimator, controller=controller)
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        # A room has walls and parameters of its own, which must not follow the vehicle into another world.
        name = f"{Path(airframe).stem}-{system_id}" + f"-{Path(world).stem}" * bool(place.room)
        folder = data_folder() / "sim" / ("demo" if for_demo else name)
        workshop = Workshop(simulation, None if for_demo else folder)
        recorder = Recorder(simulation.agent, folder / "logs", simulation.aircraft.truth, _LOG_BYTES)
        for writer in (recorder,) if for_demo else (recorder, Memory(folder, simulation.agent)):  # a demo keeps nothing
            writer.before_write = simulation.aircraft.faults.check_disk
            stack.callback(writer.close)
        signing = Signing(None if for_demo else folder / "signing.json", keeps_key=True)
        with contextlib.suppress(PerchError):  # a station will hear why it cannot arm
            simulation.run_until_ready()
        vehicle = SimulatedVehicle(simulation, endpoints, time.monotonic, system_id, folder / "logs", workshop, signing)
        stack.callback(vehicle.service.close)
        problems: dict[str, str | None] = {}

        def keep_going() -> bool:
            for each in vehicle.service.links:
                if problems.get(each.name) != each.problem:
                    problems[each.name] = each.problem
                    say(f"{each.name}: {each.problem}; trying again" if each.problem else f"{each.name}: open")
            return not stop.is_set()

        say(f"Vehicle {system_id} is on {', '.join(link)}. Ctrl+C stops it.")
        vehicle.run(speed or math.inf, keep_going)


def _when_input_closes() -> threading.Event:
    """The demo holds our standard input, so this fires however the demo ends."""
    closed = threading.Event()

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        closed.set()

    threading.Thread(target=wait, daemon=True).start()
    return closed

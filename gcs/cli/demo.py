"""`gcs demo`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.cli.fly import finish, fly_aloud
from gcs.cli.output import JsonFlag, check_writable, say, write_file
from gcs.cli.window import has_display, require_qt
from gcs.errors import InputError, PerchError

if TYPE_CHECKING:
    from gcs.mission import Plan

_HEADLESS_SPEED = 15.0
_SCREENSHOT_SPEED = 3.0


def demo(
    headless: Annotated[bool, typer.Option("--headless", help="Open no window, and fly faster than life.")] = False,
    screenshot: Annotated[
        Path | None,
        typer.Option(metavar="PNG", help="Save the window in mid-flight, and exit after the landing."),
    ] = None,
    speed: Annotated[float | None, typer.Option(help="A multiple of real time, up to 50.")] = None,
    world: Annotated[str, typer.Option(help="As for gcs sim. Each has a flight to suit it.")] = "field",
    as_json: JsonFlag = False,
) -> None:
    """Fly the example mission on a simulated quadrotor."""
    if speed is not None and not 0 < speed <= 50:
        raise InputError(f"--speed {speed:g}: must be above 0 and at most 50")
    if not headless and not has_display():
        say("There is no display, so the demo flies headless.")
        headless = True
    if screenshot:
        check_writable(screenshot)
        if headless:
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
            os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")  # it warns that it has no screen
    windowed = bool(screenshot) or not headless
    if windowed:
        require_qt()

    from gcs.station import Station
    from gcs.station.simulator_process import SimulatorProcess

    plan = _plan_for(world)
    speed = speed or (_SCREENSHOT_SPEED if screenshot else _HEADLESS_SPEED if headless else 1.0)
    with Station() as station, SimulatorProcess(station, speed, world) as simulator:
        if not windowed:
            say("Starting the simulator. The first start compiles the flight code, which takes a minute or two.")
            finish(fly_aloud(simulator.wait_for_vehicle(), plan), as_json)
            return
        from gcs.ui.application import run_demo

        report, picture = run_demo(station, plan, simulator.check, take_picture=bool(screenshot))
    if screenshot and picture:
        write_file(screenshot, picture)
    if report:
        finish(report, as_json)
    elif screenshot or as_json:
        raise PerchError("the window was closed before the flight ended")


def _plan_for(name: str) -> "Plan | None":
    """None for a world that is set up for the contest."""
    from gcs.mission import read_plan
    from gcs.sim.config import load_world
    from gcs.storage import resource

    if "ARENA_NORTH" in (world := load_world(name)).parameters:
        return None
    return read_plan(resource("missions", "example.plan" if world.sensors.gps else "indoor.plan"))

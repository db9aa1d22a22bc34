"""`gcs fly`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.cli.output import JsonFlag, print_result, say
from gcs.errors import InputError, PerchError

if TYPE_CHECKING:
    from gcs.mission import Plan
    from gcs.station import FlightReport, Vehicle


def fly(
    plan: Annotated[Path, typer.Argument(help="A QGroundControl .plan or a QGC WPL file.")],
    link: Annotated[str, typer.Option(metavar="URL", help="Where the vehicle is, such as udpin:127.0.0.1:14550.")],
    as_json: JsonFlag = False,
) -> None:
    """Upload a plan, read it back, arm, fly it, and wait for the landing."""
    from gcs.mission import read_plan
    from gcs.station import Station

    mission = read_plan(plan)
    if not mission.items:
        raise InputError(f"{plan}: it has no mission items")
    with Station() as station:
        if station.connect(link).replay:
            raise InputError(f"{link}: a replay cannot be flown")
        say(f"Waiting for a vehicle on {link}")
        vehicle = station.wait_for_vehicle()
        time.sleep(1.5)  # every vehicle on the link has sent a heartbeat by now
        if len(station.vehicles) > 1:
            names = ", ".join(other.name for other in station.vehicles)
            raise PerchError(f"{link} carries several vehicles ({names}); give a link with one")
        report = fly_aloud(vehicle, mission)
    finish(report, as_json)


def fly_aloud(vehicle: "Vehicle", plan: "Plan") -> "FlightReport":
    """Flies, and tells what happens on standard error."""
    say(f"Connected to {vehicle.name}")
    job, stage, serial = vehicle.fly(plan), "", 0
    try:
        while True:
            finished = job.done()
            for line in vehicle.journal.since(serial):
                serial = line.serial
                if line.repeats == 1:
                    say(f"  {line.text}")
            if finished:
                return job.result()
            if job.stage != stage and (stage := job.stage):
                say(stage[0].upper() + stage[1:])
            time.sleep(0.05)
    except KeyboardInterrupt:
        job.cancel()
        if vehicle.state.airborne:
            say("Interrupted: ordering the vehicle home")
            vehicle.return_home().result()
        elif vehicle.state.status.armed:
            vehicle.disarm().result()
        raise


def finish(report: "FlightReport", as_json: bool) -> None:
    log = str(report.log) if report.log else None
    result = {"waypoints": report.waypoints, "reached": report.reached, "landed": report.landed, "log": log}
    ending = "landed" if report.landed else "did not land properly"
    print_result(result, f"Reached {report.reached} of {report.waypoints} waypoints and {ending}. Log: {log}", as_json)
    if not report.succeeded:
        raise typer.Exit(1)

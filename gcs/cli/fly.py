"""`gcs fly`."""

from typing import TYPE_CHECKING

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.mission.options import PlanArgument
from gcs.cli.output import JsonFlag, print_result, say
from gcs.errors import InputError

if TYPE_CHECKING:
    from gcs.mission import Plan
    from gcs.station import FlightReport, Vehicle


def fly(plan: PlanArgument, link: LinkOption, as_json: JsonFlag = False) -> None:
    """Upload a plan, read it back, arm, fly it, and wait for the landing."""
    from gcs.mission import read_plan

    mission = read_plan(plan)
    if not mission.items:
        raise InputError(f"{plan}: it has no mission items")
    with vehicle_on(link) as vehicle:
        report = fly_aloud(vehicle, mission)
    finish(report, as_json)


def fly_aloud(vehicle: "Vehicle", plan: "Plan | None") -> "FlightReport":
    """Without a plan it flies the contest."""
    try:
        return narrate(vehicle, vehicle.fly(plan) if plan else vehicle.fly_contest())
    except KeyboardInterrupt:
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

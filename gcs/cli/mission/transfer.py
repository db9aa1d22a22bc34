"""`gcs mission push` and `pull`."""

from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.mission.files import save, summary
from gcs.cli.mission.options import OUTPUT_HELP, PlanArgument
from gcs.cli.output import JsonFlag, print_result
from gcs.errors import InputError


def push(
    file: PlanArgument,
    link: LinkOption,
    clear: Annotated[bool, typer.Option("--clear", help="Also remove the parts that the file lacks.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Upload a plan's mission, fence and rally points, and read them back."""
    from gcs.mission import read_plan

    plan = read_plan(file)
    with vehicle_on(link) as vehicle:
        warnings = narrate(vehicle, vehicle.upload_plan(plan, clear=clear))
    result = {"items": len(plan.items), "fence": len(plan.fence.zones), "rally": len(plan.rally), "warnings": warnings}
    print_result(result, f"Uploaded and read back: {summary(plan)}", as_json)


def pull(
    link: LinkOption,
    file: Annotated[Path | None, typer.Argument(help=OUTPUT_HELP)] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same as FILE.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Download a vehicle's mission, fence and rally points to a file."""
    from gcs.mission.files import writer_for

    target = file or output
    if target is None or (file and output):
        raise InputError("name one file to write: gcs mission pull OUT.plan --link URL")
    writer_for(target)
    with vehicle_on(link) as vehicle:
        plan = narrate(vehicle, vehicle.download_plan())
    save(plan, target, as_json)

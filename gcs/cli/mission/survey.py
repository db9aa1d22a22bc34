"""`gcs mission survey`."""

from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.mission.files import save
from gcs.cli.mission.options import OUTPUT_HELP
from gcs.cli.output import JsonFlag
from gcs.errors import InputError


def survey(
    area: Annotated[Path, typer.Argument(help="KML or GeoJSON with one polygon, which may have holes.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.plan", help=OUTPUT_HELP)],
    spacing: Annotated[float, typer.Option(metavar="M", help="Between lanes.")],
    angle: Annotated[float, typer.Option(metavar="DEG", help="The lanes' heading, clockwise from north.")] = 0.0,
    alt: Annotated[float, typer.Option(metavar="M", help="Height above home.")] = 30.0,
    photo_distance: Annotated[float, typer.Option(metavar="M", help="Between photos; 0 takes none.")] = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Make a plan that takes off, sweeps an area, and returns. Home is set at the first waypoint."""
    from gcs.mission import Command, Frame, MissionItem, Plan, editing
    from gcs.mission.areas import read_area
    from gcs.mission.files import writer_for
    from gcs.mission.patterns import Survey

    if not alt > 0:
        raise InputError(f"--alt {alt:g}: must be above 0")
    writer_for(output)
    outline, holes = read_area(area)
    pattern = Survey(outline, holes, height=alt, spacing=spacing, angle=angle % 360, photo_distance=photo_distance)
    try:
        plan = editing.insert(Plan((MissionItem(Command.RETURN, Frame.NONE),)), 0, pattern)
    except InputError as error:
        raise InputError(f"{area}: {error}") from None
    first = plan.items[0]
    plan = editing.insert(
        plan, 0, MissionItem(Command.TAKEOFF, params=first.params, lat=first.lat, lon=first.lon, alt=alt)
    )
    save(Plan(plan.items, first.place, spans=plan.spans), output, as_json)

"""`gcs walls`."""

from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.output import JsonFlag, check_writable, print_result, write_file
from gcs.errors import InputError

app = typer.Typer(help="Wall maps, for flying by laser.", rich_markup_mode=None)

_Output = Annotated[Path, typer.Option("--output", "-o", metavar="MAP.yaml")]


@app.command()
def push(
    file: Annotated[Path, typer.Argument(metavar="MAP.yaml")], link: LinkOption, as_json: JsonFlag = False
) -> None:
    """Send a map to the agent, and read it back."""
    from gcs.mission.walls import read_walls

    walls = read_walls(file)
    with vehicle_on(link) as vehicle:
        narrate(vehicle, (vehicle.companion or vehicle).indoors.upload_walls(walls))
    print_result({"walls": walls}, f"The vehicle holds {len(walls)} walls.", as_json)


@app.command()
def pull(link: LinkOption, output: _Output, as_json: JsonFlag = False) -> None:
    """Save the agent's map."""
    from gcs.mission.walls import dump_walls

    check_writable(output)
    with vehicle_on(link) as vehicle:
        walls = narrate(vehicle, (vehicle.companion or vehicle).indoors.download_walls())
    write_file(output, dump_walls(walls))
    print_result({"walls": walls}, f"Wrote {len(walls)} walls to {output}", as_json)


@app.command()
def build(log: Annotated[Path, typer.Argument(metavar="LOG.ulg")], output: _Output, as_json: JsonFlag = False) -> None:
    """Make a map from the scans of a flight whose position was known, such as by camera or motion capture."""
    from gcs.analysis.wall_mapping import map_of_flight
    from gcs.cli.estimate import check_output
    from gcs.logs.sensor_files import read_sensor_log
    from gcs.mission.walls import dump_walls

    check_output(output, log)
    if not (walls := map_of_flight(read_sensor_log(log))):
        raise InputError(f"{log}: it holds no scans of walls from a known position")
    write_file(output, dump_walls(walls))
    print_result({"walls": walls}, f"Wrote {len(walls)} walls to {output}", as_json)

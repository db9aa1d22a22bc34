"""`gcs slam landmarks`."""

from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.output import JsonFlag, check_writable, print_result, say, write_file
from gcs.errors import InputError

_IDS_NAMED = 10
_POOR_AGREEMENT = 0.7


def landmarks(
    odometry: Annotated[Path, typer.Argument(metavar="ODOMETRY.csv", help="t,vx,vy,vz,yaw_rate")],
    sightings: Annotated[Path, typer.Argument(metavar="SIGHTINGS.csv", help="t,id,range,azimuth[,elevation]")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="MAP.yaml")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Map point landmarks from odometry and sightings.

    Units are seconds, metres and radians. Axes are forward, right and down, so yaw and azimuth turn right. Elevation
    is up.
    """
    import numpy as np

    from gcs.analysis.landmark_mapping import map_points
    from gcs.analysis.landmark_tables import read_odometry, read_sightings
    from gcs.mission.landmarks import dump_landmarks

    if output:
        check_writable(output)
        if output.exists() and any(each.exists() and output.samefile(each) for each in (odometry, sightings)):
            raise InputError(f"{output}: is one of the tables")
    warnings: list[str] = []
    tables = read_odometry(odometry, warnings), read_sightings(sightings, warnings)
    try:
        found = map_points(*tables, np.random.default_rng(0))
    except InputError as error:
        raise InputError(f"{sightings}: {error}") from None

    for numbers, cause in ((found.moving, "they move"), (found.unconfirmed, "too few sightings agree")):
        if numbers:
            more = f" and {len(numbers) - _IDS_NAMED} more" if len(numbers) > _IDS_NAMED else ""
            warnings.append(f"left out because {cause}: {', '.join(map(str, numbers[:_IDS_NAMED]))}{more}")
    if found.agreement < _POOR_AGREEMENT:
        warnings.append(f"only {found.agreement:.0%} of the sightings fit the map; check signs, units and times")
    for warning in warnings:
        say(f"warning: {warning}")

    content = dump_landmarks(found.landmarks)
    if output:
        write_file(output, content)
    listed = [{"id": each.number, **dict(zip("xyz", each.position, strict=True))} for each in found.landmarks]
    distance, azimuth, _ = found.sensors.sighting_errors
    summary = f"Wrote {len(listed)} landmarks to {output}. Sightings scatter by {distance:.3f} m and {azimuth:.3f} rad."
    print_result({"landmarks": listed}, summary if output else content.decode().rstrip(), as_json)

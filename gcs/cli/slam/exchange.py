"""`gcs slam push`, `pull` and `where`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.output import JsonFlag, check_writable, print_result, write_file
from gcs.errors import InputError


def push(
    file: Annotated[Path, typer.Argument(metavar="MAP.yaml")], link: LinkOption, as_json: JsonFlag = False
) -> None:
    """Send a landmark map to the agent, and read it back."""
    from gcs.mavlink.landmarks import flaw_of
    from gcs.mission.landmarks import read_landmarks

    if flaw := flaw_of(landmarks := read_landmarks(file)):
        raise InputError(f"{file}: {flaw}")
    with vehicle_on(link) as vehicle:
        narrate(vehicle, (vehicle.companion or vehicle).mapping.upload(landmarks))
    print_result({"count": len(landmarks)}, f"The vehicle holds {len(landmarks)} landmarks.", as_json)


def pull(
    link: LinkOption,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MAP.yaml")],
    as_json: JsonFlag = False,
) -> None:
    """Save the landmarks that the agent was given and has mapped."""
    from gcs.mission.landmarks import dump_landmarks

    check_writable(output)
    with vehicle_on(link) as vehicle:
        landmarks = narrate(vehicle, (vehicle.companion or vehicle).mapping.download())
    write_file(output, dump_landmarks(landmarks))
    print_result({"count": len(landmarks)}, f"Wrote {len(landmarks)} landmarks to {output}", as_json)


def where(
    link: LinkOption,
    marker: Annotated[int | None, typer.Argument(min=0, help="A marker's number; without one, the vehicle.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the pose of the vehicle or of a marker, in the map's frame."""
    with vehicle_on(link) as vehicle:
        mapping = (vehicle.companion or vehicle).mapping
        if marker is None:
            position, attitude = narrate(vehicle, mapping.pose())
        else:
            found = narrate(vehicle, mapping.marker(marker))
            position, attitude = found.position, found.attitude
    degrees = [math.degrees(angle) for angle in attitude]
    text = "{:z.3f} m north, {:z.3f} m east, {:z.3f} m down; roll {:z.1f}°, pitch {:z.1f}°, yaw {:z.1f}°"
    result = dict(zip(("x", "y", "z", "roll_deg", "pitch_deg", "yaw_deg"), (*position, *degrees), strict=True))
    print_result(result, text.format(*position, *degrees), as_json)

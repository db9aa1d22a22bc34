"""`gcs log`."""

import time
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.output import JsonFlag, check_writable, print_result, write_file
from gcs.errors import InputError, PerchError

app = typer.Typer(help="Work with flight logs.", rich_markup_mode=None)


@app.command("list")
def list_logs(link: LinkOption, as_json: JsonFlag = False) -> None:
    """List the logs on a vehicle, oldest first."""
    with vehicle_on(link) as vehicle:
        entries = narrate(vehicle, vehicle.logs.list())
    dates = (time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.time)) if entry.time else "" for entry in entries)
    lines = [
        f"{entry.number:5}  {entry.size / 1e6:8.2f} MB  {date}" for entry, date in zip(entries, dates, strict=True)
    ]
    print_result({"logs": list(map(asdict, entries))}, "\n".join(lines) or "The vehicle has no logs.", as_json)


@app.command()
def pull(
    link: LinkOption,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE")],
    number: Annotated[int | None, typer.Argument(help="From `gcs log list`; the newest unless given.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Download a log from a vehicle."""
    check_writable(output)
    with vehicle_on(link) as vehicle:
        entries = {entry.number: entry for entry in narrate(vehicle, vehicle.logs.list())}
        if not entries:
            raise PerchError("the vehicle has no logs")
        if (entry := entries.get(max(entries) if number is None else number)) is None:
            raise InputError(f"log {number}: the vehicle has {min(entries)} to {max(entries)}")
        content = narrate(vehicle, vehicle.logs.download(entry))
    write_file(output, content)
    print_result({"number": entry.number, "size": len(content), "output": str(output)}, f"Wrote {output}", as_json)

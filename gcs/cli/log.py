"""`gcs log`."""

import math
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.output import JsonFlag, check_writable, print_result, say, write_file
from gcs.errors import InputError, PerchError
from gcs.text import printable

if TYPE_CHECKING:
    from gcs.analysis.flight.log import FlightLog

app = typer.Typer(help="Work with flight logs.", rich_markup_mode=None)

LogArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A tlog, an ArduPilot DataFlash log or a ULog.")]


@app.command()
def info(
    file: LogArgument,
    fields: Annotated[bool, typer.Option("--fields", help="List every field, with its unit.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Say what a log holds, and what of it cannot be read."""
    log = _open(file)
    result: dict[str, object] = {
        "format": log.format,
        "firmware": log.firmware,
        "start_unix_s": log.start,
        "duration_s": log.duration,
        "messages": log.counts,
        "parameters": len(log.parameters),
        "skipped_bytes": log.damage.size,
        "skipped": [stretch._asdict() for stretch in log.damage.stretches],
        "warnings": log.warnings,
    }
    about = (log.format, log.firmware, f"{log.duration:.1f} s", f"{sum(log.counts.values()):,} messages")
    lines = [", ".join(filter(None, about))]
    if fields:
        units = {f"{table.key}.{name}": table.unit(name) for table in log.tables for name in table.fields}
        result["fields"] = units
        lines += [printable(f"{name}  {unit}") for name, unit in units.items()]
    else:
        lines += [f"{count:10,}  {printable(name)}" for name, count in log.counts.items()]
    print_result(result, "\n".join(lines), as_json)


@app.command()
def export(
    file: LogArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="Ends in .csv, .kml or .gpx.")],
    field: Annotated[
        list[str] | None,
        typer.Option("--field", "-f", metavar="WHAT", help="A message, a field or an expression; may be repeated."),
    ] = None,
    start: Annotated[float, typer.Option("--from", metavar="SECONDS", show_default=False)] = 0.0,
    end: Annotated[float, typer.Option("--to", metavar="SECONDS", show_default=False)] = math.inf,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Even rows, each with the latest values.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the path as KML or GPX, or a table as CSV: by default position, attitude, battery and mode."""
    from gcs.analysis.flight import export as writers

    if output.suffix.lower() not in writers.SUFFIXES:
        raise InputError(f"{output}: the name must end in {', '.join(writers.SUFFIXES)}")
    _check_output(file, output)
    log = _open(file)
    try:
        content = writers.export(log, output.suffix, field or (), start, end, rate)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    write_file(output, content)
    print_result({"output": str(output), "warnings": log.warnings}, f"Wrote {output}", as_json)


@app.command()
def report(
    file: LogArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.html", help="By default the log's name, here.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a page that judges the path, tracking, vibration, battery, GPS, link and estimator."""
    from gcs.analysis.flight.findings import findings
    from gcs.analysis.flight.report import report as page
    from gcs.analysis.flight.report import summary

    output = output or Path(f"{file.stem}.html")
    _check_output(file, output)
    log = _open(file)
    found = findings(log)
    write_file(output, page(log, found).encode())
    verdicts = {finding.topic: str(finding.verdict) for finding in found}
    lines = [f"{finding.topic:18}{finding.verdict!s:12}{summary(finding)}" for finding in found]
    result = {"output": str(output), "verdicts": verdicts, "warnings": log.warnings}
    print_result(result, "\n".join([*lines, f"Wrote {output}"]), as_json)


def _open(file: Path) -> "FlightLog":
    from gcs.analysis.flight.log import open_log

    log = open_log(file)
    for warning in log.warnings:
        say(f"{file}: {warning}")
    return log


def _check_output(file: Path, output: Path) -> None:
    check_writable(output)
    if output.exists() and file.exists() and output.samefile(file):
        raise InputError(f"{output}: that is the log itself")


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

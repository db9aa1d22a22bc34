"""`gcs estimate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.cli.output import JsonFlag, check_writable, print_result, say, write_file
from gcs.errors import InputError
from gcs.text import parse_number, printable, quoted

if TYPE_CHECKING:
    from gcs.analysis.replay import Estimate
    from gcs.logs.sensor_log import Array

_ROWS_AT_ONCE = 10_000

LogArgument = Annotated[Path, typer.Argument(metavar="LOG", help="ULog, DataFlash, CSV or .npz.")]
FilterOption = Annotated[
    str | None,
    typer.Option(
        "--filter",
        metavar="NAME",
        help="complementary, robust, laser, ukf, ekf, landmarks, monocular or model. Default: the one that flew.",
    ),
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter. Repeatable.")
]


def estimate(
    log_file: LogArgument,
    filter_name: FilterOption = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="OUT.csv", help="Save the estimate.")] = None,
    assignments: SetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Replay a log's sensors through an estimator, and report its errors if the log has a reference."""
    settings = parse_settings(assignments)
    check_output(output, log_file)
    from gcs.logs.sensor_files import read_sensor_log

    log = read_sensor_log(log_file)
    from gcs.analysis.accuracy import differences
    from gcs.analysis.replay import Replay

    replay = Replay(log, filter_name)
    found = replay.run(settings)
    if output:
        write_file(output, _as_csv(log.time, found))
    warnings = [*log.warnings, *found.warnings]
    for warning in warnings:
        say(f"{log_file}: {warning}")

    duration = float(log.time.max() - log.time.min())
    lines = [f"{log.format}: {len(log.time)} samples over {duration:.1f} s, through the {replay.name} filter."]
    comparisons: list[dict[str, object]] = []
    for track in log.tracks:
        errors = differences(log, found, track).errors()
        comparisons.append({"reference": track.name, "errors": [vars(error) for error in errors]})
        if errors:
            lines += [f"RMS difference from {track.name}:", *(f"  {e.name:20}{e.value:8.3f} {e.unit}" for e in errors)]
    result = {
        "filter": replay.name,
        "format": log.format,
        "rows": len(log.time),
        "duration_s": duration,
        "columns": ["t", *found.columns],
        **(comparisons[0] if comparisons else {"reference": None, "errors": []}),
        "other_references": comparisons[1:],
        "warnings": warnings,
    }
    print_result(result, "\n".join(lines), as_json)


def parse_settings(assignments: Sequence[str] | None) -> dict[str, float]:
    settings = {}
    for assignment in assignments or ():
        name, _, text = assignment.partition("=")
        if (value := parse_number(text)) is None:
            raise InputError(f"--set {quoted(assignment)}: expected NAME=VALUE, such as ROB_TILT_TIME=3")
        settings[printable(name).upper()] = value
    return settings


def check_output(output: Path | None, log_file: Path) -> None:
    if output:
        check_writable(output)
        if output.exists() and log_file.exists() and output.samefile(log_file):
            raise InputError(f"{output}: is the log itself")


def _as_csv(time: "Array", found: "Estimate") -> bytes:
    line = "%r" + ",%.9f" * len(found.columns) + "\n"
    parts = [",".join(("t", *found.columns)).encode() + b"\n"]
    for start in range(0, len(time), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        pairs = zip(time[rows].tolist(), found.table[rows].tolist(), strict=True)
        parts.append("".join(line % (now, *values) for now, values in pairs).encode())
    return b"".join(parts)

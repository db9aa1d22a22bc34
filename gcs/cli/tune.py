"""`gcs tune`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.cli.estimate import FilterOption, LogArgument, SetOption, check_output, parse_settings
from gcs.cli.output import JsonFlag, print_result, say, write_file
from gcs.errors import InputError
from gcs.text import printable

if TYPE_CHECKING:
    from gcs.analysis.filter_fit import Fit


def tune(
    log_file: LogArgument,
    filter_name: FilterOption = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="OUT.param", help="Save the gains.")] = None,
    assignments: SetOption = None,
    progress: Annotated[bool, typer.Option("--progress", help="Print percentages on standard error.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a filter's gains to a log's reference, and check them on a part of the log kept out of the fit."""
    settings = parse_settings(assignments)
    check_output(output, log_file)
    from gcs.logs.sensor_files import read_sensor_log

    log = read_sensor_log(log_file)
    from gcs.analysis.filter_fit import fit_gains
    from gcs.analysis.replay import Replay

    replay = Replay(log, filter_name)
    replay.parameters(settings)  # a bad setting is no fault of the log
    try:
        fit = fit_gains(log, replay, settings, _percentages() if progress else lambda _: None)
    except InputError as error:
        raise InputError(f"{log_file}: {error}") from None
    report = _report(fit, replay.name, log_file)
    remarks = [*report, *(f"Warning: {warning}" for warning in fit.warnings)]
    remarks += [f"Fitted with {name} = {value:g}" for name, value in settings.items() if name not in fit.fitted]
    gains = "\n".join([*(f"# {printable(line)}" for line in remarks), *(f"{n},{v!r}" for n, v in fit.fitted.items())])
    if output:
        write_file(output, f"{gains}\n".encode())
    for warning in fit.warnings:
        say(f"{log_file}: {warning}")
    result = {
        "filter": replay.name,
        "params": fit.fitted,
        "start": fit.start,
        "errors": [
            {"name": before.name, "unit": before.unit, "before": before.value, "after": after.value}
            for before, after in zip(fit.before, fit.after, strict=False)
        ],
        "improved": fit.improved,
        "reference": fit.reference,
        "held_out_s": fit.held_out,
        "warnings": fit.warnings,
    }
    print_result(result, "\n".join(report) if output else gains, as_json)


def _report(fit: "Fit", name: str, log_file: Path) -> list[str]:
    errors = zip(fit.before, fit.after, strict=False)
    return [
        f"Gains of the {name} filter, fitted to {fit.reference} in {printable(log_file.name)}",
        *(f"{gain}: {fit.start[gain]:g} -> {value:g}" for gain, value in fit.fitted.items()),
        "RMS errors from {:.1f} s to {:.1f} s, which were kept out of the fit".format(*fit.held_out),
        *(f"{before.name}: {before.value:.3f} -> {after.value:.3f} {before.unit}" for before, after in errors),
    ]


def _percentages() -> Callable[[float], None]:
    shown = -1

    def show(share: float) -> None:
        nonlocal shown
        if (percent := int(share * 100)) > shown:
            shown = percent
            say(f"{percent}%")

    return show

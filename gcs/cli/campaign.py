"""`gcs campaign`."""

import sys
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.cli.output import JsonFlag, print_result, say, write_file
from gcs.clock import Interval
from gcs.errors import InputError

if TYPE_CHECKING:
    from gcs.analysis.campaign.grid import Campaign
    from gcs.analysis.campaign.progress import Progress
    from gcs.analysis.campaign.running import Fleet
    from gcs.analysis.campaign.store import Store
    from gcs.analysis.campaign.summary import Result

_TABLE, _REPORT = "flights.csv", "report.html"
_PROGRESS_PERIOD = 5.0  # s, away from a terminal
_FAILURES_SHOWN, _VALUES_SHOWN = 5, 12


def campaign(
    spec: Annotated[Path, typer.Argument(metavar="SPEC.yaml", help="What to fly, over what, and what is a success.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FOLDER", help="Default: SPEC-results, here.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, metavar="N", help="Flights at once. Default: one to a core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Fly on this dask cluster.")] = None,
    flight: Annotated[str | None, typer.Option(metavar="NAME", help="Repeat one flight, and save its track.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fly a mission or a scenario over seeds, winds, faults and gains. Run it again to resume."""
    if sum(option is not None for option in (jobs, scheduler, flight)) > 1:
        raise InputError("give only one of --jobs, --scheduler and --flight")
    from gcs.analysis.campaign.grid import read_campaign

    asked, folder = read_campaign(spec), output or Path(f"{spec.stem}-results")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    if flight is None:
        _run(asked, folder, _fleet(jobs, scheduler), as_json)
    else:
        _repeat(asked, flight, folder, as_json)


def _fleet(jobs: int | None, scheduler: str | None) -> "Fleet":
    from gcs.analysis.campaign import cluster, local

    if scheduler is None:
        return partial(local.fly_locally, jobs=jobs or local.usable_cores())
    return partial(cluster.fly_on_cluster, address=cluster.usable_address(scheduler), say=say)


def _run(asked: "Campaign", folder: Path, fleet: "Fleet", as_json: bool) -> None:
    from gcs.analysis.campaign.report import as_html
    from gcs.analysis.campaign.running import run_campaign, unflown
    from gcs.analysis.campaign.store import FILE_NAME, Store
    from gcs.analysis.campaign.table import as_csv

    for path in (folder / _TABLE, folder / _REPORT):
        if path.exists() and not (folder / FILE_NAME).exists():
            raise InputError(f"{path}: would be replaced, and no campaign's {FILE_NAME} is beside it")
    with Store(folder) as store:
        reused = len(asked.flights) - len(unflown(asked, store))
        _say_what_is_kept(asked, store, reused)
        try:
            results = run_campaign(asked, store, fleet, time.monotonic, _ProgressLine().show)
        except KeyboardInterrupt:
            say(f"Stopped with {len(unflown(asked, store))} flights to go. The same command resumes.")
            raise
        write_file(folder / _TABLE, as_csv(results))
        write_file(folder / _REPORT, as_html(asked, results).encode())
    _print_summary(asked, results, reused, folder, as_json)


def _say_what_is_kept(asked: "Campaign", store: "Store", reused: int) -> None:
    if reused:
        say(f"Flown before: {reused}")
    if stale := {flight.name for flight in asked.flights} & store.of_other_builds - store.outcomes.keys():
        say(f"To be flown again, as Perch's flight code has changed: {len(stale)}")
    if store.damaged_lines:
        say(f"Damaged lines passed over in the stored results: {store.damaged_lines}")


class _ProgressLine:
    def __init__(self) -> None:
        self._interval = Interval(_PROGRESS_PERIOD)

    def show(self, progress: "Progress") -> None:
        is_last = progress.done == progress.total
        if sys.stderr.isatty():
            print(f"{progress!s:72}", end="\n" if is_last else "\r", file=sys.stderr, flush=True)
        elif self._interval.due(time.monotonic()) or is_last:
            say(str(progress))


def _print_summary(asked: "Campaign", results: "list[Result]", reused: int, folder: Path, as_json: bool) -> None:
    from gcs.analysis.campaign.flight import ERRORS
    from gcs.analysis.campaign.summary import CONFIDENCE, Group, along_axes
    from gcs.analysis.campaign.verdict import meaning

    whole, axes, failed = Group(results), along_axes(results), [result for result in results if result.failures]
    summary = {
        "task": asked.title,
        **whole.as_json(),
        "confidence": CONFIDENCE,
        "success_means": meaning(asked.success),
        "reused": reused,
        "axes": {axis: {label: each.as_json() for label, each in groups.items()} for axis, groups in axes.items()},
        "failures": [result.as_json() for result in failed],
        "csv": str(folder / _TABLE),
        "report": str(folder / _REPORT),
    }
    lines = [meaning(asked.success), f"Successes in {asked.title}, with the {CONFIDENCE:.0%} interval: {whole}"]
    for axis, groups in axes.items():
        if axis != "seed" and len(groups) <= _VALUES_SHOWN:
            lines += (f"  {axis} {label}: {group}" for label, group in groups.items())
    for name, title in ERRORS.items():
        if name.startswith("max") and (errors := whole.distributions.get(name)):
            lines.append(f"{title}: median {errors.median:.3g} m, worst {errors.max:.3g} m")
    for result in failed[:_FAILURES_SHOWN]:
        lines += (f"Failed with {result.setting(axes)}: {result.reason}", f"  {result.command}")
    lines += [f"and {len(failed) - _FAILURES_SHOWN} more"] * (len(failed) > _FAILURES_SHOWN)
    print_result(summary, "\n".join([*lines, f"See {folder / _REPORT} and {folder / _TABLE}"]), as_json)


def _repeat(asked: "Campaign", name: str, folder: Path, as_json: bool) -> None:
    from gcs.analysis.campaign.flying import fly_and_record
    from gcs.analysis.campaign.summary import Result, labels_text

    flight = asked.find(name)
    outcome, run = fly_and_record(flight)
    result, track = Result.of(asked, flight, outcome), folder / f"{flight.name}.csv"
    write_file(track, run.as_csv())
    lines = [
        f"{asked.title}: {labels_text(flight.labels)}",
        f"FAILED: {result.reason}" if result.failures else "Succeeded",
        *(f"{measure}: {value:.4g}" for measure, value in result.values.items()),
        *outcome.events,
        f"The track is in {track}",
    ]
    details = result.as_json() | result.values | {"events": outcome.events, "track": str(track)}
    print_result(details, "\n".join(lines), as_json)
    if result.failures:
        raise typer.Exit(1)

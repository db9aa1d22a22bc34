"""`gcs params diff`."""

from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.connect import narrate, vehicle_on
from gcs.cli.output import JsonFlag, print_result
from gcs.cli.params.common import Component, MaybeLink, load
from gcs.errors import InputError, PerchError


def diff(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Two; or with --link, one, or none for the defaults.")
    ] = None,
    link: MaybeLink = None,
    component: Component = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare two files, or a vehicle with a file or with its defaults."""
    from gcs.parameters.values import differences, value_text

    sides = [load(file).values(component) for file in files or ()]
    if len(sides) not in ((0, 1) if link else (2,)):
        raise InputError("give two files, or --link with at most one")
    if link:
        sides = [*_from_vehicle(link, component, with_defaults=not sides), *sides]
    first, second = sides
    changed = differences(first, second)
    only_first, only_second = ([name for name in one if name not in other] for one, other in (sides, sides[::-1]))
    lines = [f"{name:<16} {value_text(first[name]):>14} -> {value_text(second[name])}" for name in changed]
    lines += [f"{name:<16} {'absent':>14} -> {value_text(second[name])}" for name in only_second]
    lines += [f"{name:<16} {value_text(first[name]):>14} -> absent" for name in only_first if not link]
    result = {
        "params": {name: second[name] for name in (*changed, *only_second)},
        "changed": {name: [first[name], second[name]] for name in changed},
        "only_first": only_first,
        "only_second": only_second,
    }
    print_result(result, "\n".join(lines) or "No differences.", as_json)


def _from_vehicle(link: str, component: int | None, with_defaults: bool) -> list[dict[str, float | int]]:
    with vehicle_on(link) as vehicle:
        held = narrate(vehicle, vehicle.parameters.download(component))
        if not with_defaults:
            return [held]
        narrate(vehicle, vehicle.parameters.describe(component))
        if defaults := vehicle.parameters.table(component).all_defaults():
            return [held, defaults]
    raise PerchError("the vehicle does not say what its defaults are")

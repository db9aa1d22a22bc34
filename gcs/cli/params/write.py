"""`gcs params set` and `push`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.output import JsonFlag, say
from gcs.cli.params.common import (
    Component,
    Definitions,
    FileArgument,
    Force,
    MaybeFile,
    MaybeLink,
    Reason,
    assignments,
    load,
    print_values,
    require_one,
    take_advice,
)
from gcs.errors import InputError

if TYPE_CHECKING:
    from gcs.station import Vehicle

Values = dict[str, float | int]

_MOST_ROUNDS = 4


def set_values(
    words: Annotated[list[str], typer.Argument(metavar="NAME VALUE...", help="Or NAME=VALUE.")],
    link: MaybeLink = None,
    file: MaybeFile = None,
    component: Component = None,
    reason: Reason = "",
    pdef: Definitions = None,
    force: Force = False,
    as_json: JsonFlag = False,
) -> None:
    """Change parameters on a vehicle, or in a file."""
    values = assignments(words)
    require_one(link, file)
    if file:
        _edit(file, values, component)
    else:
        with vehicle_on(link or "") as vehicle:
            _use_definitions(vehicle, pdef, component)
            values = _write(vehicle, values, component, reason, force)
    print_values(values, as_json)


def push(
    file: FileArgument,
    link: LinkOption,
    component: Component = None,
    reason: Reason = "",
    pdef: Definitions = None,
    force: Force = False,
    as_json: JsonFlag = False,
) -> None:
    """Write those of a file's parameters that differ on the vehicle. Exits 1 if the vehicle lacks some."""
    from gcs.parameters.files import AUTOPILOT
    from gcs.parameters.values import differences

    content, written = load(file), Values()
    wanted = content.values(component or AUTOPILOT)
    if others := [str(each) for each in content.components if each != (component or AUTOPILOT)]:
        say(f"Warning: the file's components {', '.join(others)} are left out; choose one with --component")
    with vehicle_on(link) as vehicle:
        _use_definitions(vehicle, pdef, component)
        # On ArduPilot, switching a feature on brings its parameters into being.
        for _ in range(_MOST_ROUNDS):
            held, table = narrate(vehicle, vehicle.parameters.download(component)), vehicle.parameters.table(component)
            narrate(vehicle, vehicle.parameters.describe(component))
            differing = [name for name in differences(held, wanted) if name not in written]
            own = [
                n for n in differing if table.description(n).read_only or vehicle.parameters.is_volatile(n, component)
            ]
            changes = {name: wanted[name] for name in differing if name not in own}
            written |= _write(vehicle, changes, component, reason or file.name, force)
            if not (missing := [name for name in wanted if name not in held]) or not changes:
                break
    for names, cause in ((own, "the vehicle keeps these itself"), (missing, "the vehicle lacks these")):
        if names:
            say(f"Warning: {cause}, so they were not sent: {', '.join(names)}")
    print_values(written, as_json, "Nothing to change.", skipped=own, missing=missing)
    if missing:
        raise typer.Exit(1)


def _use_definitions(vehicle: "Vehicle", path: Path | None, component: int | None) -> None:
    from gcs.parameters.definitions import read_definitions

    if path:
        vehicle.parameters.use_definitions(read_definitions(path), component)


def _write(vehicle: "Vehicle", values: Values, component: int | None, reason: str, force: bool) -> Values:
    parameters = vehicle.parameters
    if not force:
        take_advice(vehicle, component, values)
    return narrate(vehicle, parameters.write_all(values, component, reason=reason, force=force)) if values else {}


def _edit(path: Path, values: Mapping[str, float | int], component: int | None) -> None:
    from gcs.parameters.files import write_file

    content = load(path)
    try:
        for name, value in values.items():
            content = content.with_value(name, value, component)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    write_file(content, path, content.ending)

"""`gcs params show`, `convert`, `get` and `pull`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.output import JsonFlag, print_result, say
from gcs.cli.params.common import (
    OUTPUT_HELP,
    Component,
    FileArgument,
    MaybeFile,
    MaybeLink,
    load,
    print_values,
    require_one,
)
from gcs.errors import InputError


def show(file: FileArgument, component: Component = None, as_json: JsonFlag = False) -> None:
    """Show what a parameter file holds."""
    content = load(file)
    print_values(content.values(component), as_json, warnings=content.warnings)


def convert(
    source: FileArgument, output: Annotated[Path, typer.Argument(help=OUTPUT_HELP)], as_json: JsonFlag = False
) -> None:
    """Write a parameter file in another format, with its comments and digits."""
    from gcs.parameters.files import write_file

    content = load(source)
    write_file(content, output)
    print_result({"params": content.values(), "output": str(output)}, f"Wrote {output}", as_json)


def get(
    names: Annotated[list[str], typer.Argument(help="Names, or patterns such as 'POS_*'.")],
    link: MaybeLink = None,
    file: MaybeFile = None,
    component: Component = None,
    as_json: JsonFlag = False,
) -> None:
    """Show some parameters of a vehicle or a file."""
    from fnmatch import filter as matching

    require_one(link, file)
    names = [name.upper() for name in names]
    if file:
        held = load(file).values(component)
    else:
        with vehicle_on(link or "") as vehicle:
            if any(set(name) & set("*?[") for name in names):
                held = narrate(vehicle, vehicle.parameters.download(component))
            else:
                held = {name: narrate(vehicle, vehicle.parameters.read(name, component)) for name in names}
    if unmatched := next((name for name in names if not matching(held, name)), None):
        raise InputError(f"{file or link}: no parameter matches {unmatched}")
    print_values({found: held[found] for name in names for found in matching(held, name)}, as_json)


def pull(
    link: LinkOption,
    file: Annotated[Path | None, typer.Argument(help=OUTPUT_HELP)] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same as FILE.")] = None,
    component: Component = None,
    as_json: JsonFlag = False,
) -> None:
    """Download all of a vehicle's parameters, to a file or the screen."""
    from gcs.parameters.files import check_destination, write_file

    if file and output:
        raise InputError("name one file to write")
    if target := file or output:
        check_destination(target)
    with vehicle_on(link) as vehicle:
        values = narrate(vehicle, vehicle.parameters.download(component))
        content = vehicle.parameters.as_file(component)
    if target is None:
        print_values(values, as_json)
        return
    for name in (name for name, value in values.items() if not math.isfinite(value)):
        say(f"Warning: {name} is {values[name]} on the vehicle, and is left out")
    write_file(content, target)
    print_result(
        {"params": values, "output": str(target)}, f"Wrote {len(content.entries)} parameters to {target}", as_json
    )

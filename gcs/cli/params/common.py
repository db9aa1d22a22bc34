"""What the parameter commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.cli.connect import narrate
from gcs.cli.output import print_result, say
from gcs.errors import InputError, Refused

if TYPE_CHECKING:
    from gcs.parameters.files import ParameterFile
    from gcs.station import Vehicle

FileArgument = Annotated[Path, typer.Argument(help="A Mission Planner, MAVProxy or QGroundControl parameter file.")]
MaybeLink = Annotated[str | None, typer.Option(metavar="URL", help="Where the vehicle is.")]
MaybeFile = Annotated[Path | None, typer.Option("--file", help="Work on this file, in place of a vehicle.")]
Component = Annotated[int | None, typer.Option(min=1, max=255, help="On a vehicle, the autopilot unless given.")]
Definitions = Annotated[
    Path | None, typer.Option("--pdef", metavar="FILE", help="ArduPilot's apm.pdef.xml, for ranges.")
]
Reason = Annotated[str, typer.Option(help="Kept in the vehicle's history.")]
Force = Annotated[bool, typer.Option("--force", help="Send values that are out of range, a great leap, or unstable.")]

OUTPUT_HELP = "Its ending picks the format: .param (Mission Planner), .parm (MAVProxy) or .params (QGroundControl)."


def load(path: Path) -> "ParameterFile":
    from gcs.parameters.files import read_file

    file = read_file(path)
    for warning in file.warnings:
        say(f"Warning: {path}: {warning}")
    return file


def require_one(link: str | None, file: Path | None) -> None:
    if (link is None) == (file is None):
        raise InputError("give either --link URL or --file FILE")


def assignments(words: list[str]) -> dict[str, float | int]:
    """From NAME VALUE or NAME=VALUE, any number of times."""
    from gcs.mavlink.parameter_values import name_bytes
    from gcs.parameters.values import parse_value

    parts = [part for word in words for part in word.split("=", 1)]
    if option := next((part for part in parts if part.startswith("--")), None):
        raise InputError(f"{option}: no such option")
    if len(parts) % 2:
        raise InputError(f"{parts[-1]}: give each parameter as NAME VALUE or NAME=VALUE")
    names = [name_bytes(name.upper()).decode() for name in parts[::2]]
    return {name: parse_value(text, name) for name, text in zip(names, parts[1::2], strict=True)}


def take_advice(vehicle: "Vehicle", component: int | None, values: Mapping[str, float], familiar: bool = False) -> None:
    from gcs.analysis import advice, loop_model

    parameters = vehicle.parameters
    if loop_model.concerns(values) and not parameters.table(component).complete:
        narrate(vehicle, parameters.download(component))
    for name in values.keys() - parameters.known(component).keys():
        narrate(vehicle, parameters.read(name, component))
    narrate(vehicle, parameters.describe(component))
    changes = {name: value for name, value in values.items() if parameters.value(name, component) != value}
    if objection := advice.objection(vehicle, component, changes, familiar):
        raise Refused(f"{objection}; --force overrules that")


def print_values(values: Mapping[str, float | int], as_json: bool, otherwise: str = "", **more: Any) -> None:
    from gcs.parameters.values import value_text

    lines = "\n".join(f"{name:<16} {value_text(value)}" for name, value in values.items())
    print_result({"params": values, **more}, lines or otherwise, as_json)

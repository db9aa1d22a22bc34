"""`gcs plugins`."""

import typer

from gcs.cli.output import JsonFlag, print_result
from gcs.errors import PerchError


def plugins(as_json: JsonFlag = False) -> None:
    """List what installed packages add, and say which of them cannot be loaded."""
    from gcs.extensions import Door

    found = []
    for door in Door:
        for name in door.names():
            try:
                door.load(name)
                problem = None
            except PerchError as error:
                problem = str(error)
            found.append({"group": door.value, "name": name, "problem": problem})
    lines = (f"{each['group']:<16} {each['name']:<16} {each['problem'] or 'loads'}" for each in found)
    print_result({"plugins": found}, "\n".join(lines), as_json)
    if any(each["problem"] for each in found):
        raise typer.Exit(1)

"""`gcs desktop`."""

from typing import Annotated

import typer

from gcs.cli.output import JsonFlag, print_result


def desktop(
    remove: Annotated[bool, typer.Option("--remove", help="Take it out again.")] = False, as_json: JsonFlag = False
) -> None:
    """Put Perch in the desktop's menu of applications."""
    from gcs.desktop import add_entry, remove_entry

    entry = remove_entry() if remove else add_entry()
    print_result({"entry": str(entry)}, f"{'Removed' if remove else 'Wrote'} {entry}", as_json)

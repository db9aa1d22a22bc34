"""Results go to standard output; all else goes to standard error."""

import json
import math
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from gcs.errors import InputError, os_reason
from gcs.storage import write_atomically
from gcs.text import printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def progress_printer(wanted: bool) -> Callable[[float], None]:
    """Lines such as "42%", which the window reads."""
    return lambda share: say(f"{share:.0%}") if wanted else None


def print_result(result: Mapping[str, Any], text: str, as_json: bool) -> None:
    print(json.dumps(_strict(result), allow_nan=False) if as_json else text, flush=True)


def check_writable(path: Path) -> None:
    """So that a mistyped path is found before the work, not after it."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")


def write_file(path: Path, content: bytes) -> None:
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
            path.write_bytes(content)
        else:
            write_atomically(path.resolve(), content)
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None


def _strict(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, Mapping):
        return {key: _strict(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

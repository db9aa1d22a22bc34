"""Sends a bundle through the system's ssh, with the user's keys and known hosts, and runs it."""

import json
import re
import shlex
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from typing import Any

from gcs.errors import InputError, PerchError
from gcs.text import printable, quoted

_TARGET = re.compile(r"(\w[\w.-]*@)?[\w:][\w.:%-]*", re.ASCII)
_RECEIVER = (
    "import shutil, subprocess, sys, tempfile; file = tempfile.NamedTemporaryFile(suffix='.pyz');"
    " shutil.copyfileobj(sys.stdin.buffer, file); file.flush();"
    " sys.exit(subprocess.call([sys.executable, file.name, *sys.argv[1:]]))"
)


def check_target(target: str) -> None:
    if not _TARGET.fullmatch(target):
        raise InputError(f"{quoted(target)}: write USER@HOST")


def install(
    target: str,
    bundle: bytes,
    python: str,
    arguments: Sequence[str],
    options: Sequence[str],
    tell: Callable[[str], None],
) -> dict[str, Any]:
    check_target(target)
    settings = [part for option in (*options, "ConnectTimeout=15", "ServerAliveInterval=15") for part in ("-o", option)]
    command, last = ["ssh", *settings, "--", target, shlex.join([python, "-c", _RECEIVER, *arguments])], ""
    with tempfile.TemporaryFile() as sent, tempfile.TemporaryFile() as answer:
        sent.write(bundle)
        sent.seek(0)
        try:
            process = subprocess.Popen(
                command, stdin=sent, stdout=answer, stderr=subprocess.PIPE, text=True, errors="replace"
            )
        except OSError:
            raise PerchError("there is no ssh on this computer; use --bundle, and copy the file by hand") from None
        with process:
            for last in filter(None, map(printable, process.stderr or ())):
                tell(last)
        answer.seek(0)
        result = answer.read().strip().rpartition(b"\n")[2]  # a login script may have printed too
    if process.returncode or not result.startswith(b"{"):
        raise PerchError(f"{target}: {last or 'the installer gave no answer'}")
    return dict(json.loads(result))

"""The words of a reply."""

import re

from gcs.station.remote.request import Request
from gcs.text import printable


def text_for(request: Request, detail: str) -> str:
    command = request.command
    subject = f"{command.sequence} {command.keyword.value}" if command else "Not understood"
    fate = f", {request.fate.value}" if command else ""
    return f"{subject}{fate}{': ' if detail else ''}{detail.rstrip('.')}."


def defused(text: str) -> str:
    """Words of a post or of a vehicle must not mention anybody, start a command, or become a link that X bills."""
    return re.sub(r"(?<=\w)\.(?=[^\W\d])|(?<=:)//", " ", re.sub("[@#＠＃$]", "", printable(text)))  # noqa: RUF001

"""`gcs remote`."""

import contextlib
import os
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.cli.connect import LinkOption
from gcs.cli.output import JsonFlag, print_result, say
from gcs.errors import InputError

if TYPE_CHECKING:
    from gcs.station.remote.service import Remote

app = typer.Typer(help="Take commands by post.", rich_markup_mode=None)

ConfigOption = Annotated[
    Path | None, typer.Option(metavar="YAML", help="Settings, in place of those of the Remote page.")
]


@app.command(context_settings={"ignore_unknown_options": True})
def parse(text: Annotated[list[str], typer.Argument(help="A post, in quotes.")], as_json: JsonFlag = False) -> None:
    """Show how a post is read."""
    from gcs.station.remote import language

    try:
        command = language.parse(" ".join(text))
    except InputError as error:
        raise InputError(f"the post cannot be read: {error}") from None
    place = command.place
    parts: dict[str, Any] = {"speed": command.speed, "points": command.points or None, "name": command.name or None}
    parts |= {"lat": place.lat, "lon": place.lon, "alt": place.alt} if place else {}
    parts |= {"hover": command.hover, "radius": command.radius}
    result = {"sequence": command.sequence, "keyword": command.keyword.value}
    result |= {name: value for name, value in parts.items() if value is not None}
    print_result(result, "\n".join(f"{name}: {value!r}".replace("'", "") for name, value in result.items()), as_json)


@app.command("test")
def try_channel(
    channel: str,
    names: Annotated[list[str] | None, typer.Argument(help="Accounts whose ids to look up.")] = None,
    config: ConfigOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Sign in to a channel, and look up the ids of senders."""
    from functools import partial

    from gcs.station.remote import settings
    from gcs.station.remote.courier import Line

    line = Line(channel, settings.load(config).channels.get(channel, settings.ChannelSettings()))
    ids = {name: line.call(partial(line.channel.look_up, name)) for name in names or ()}
    text = "\n".join([f"Signed in as {line.account}", *(f"{name}: {each}" for name, each in ids.items())])
    print_result({"account": line.account, "ids": ids}, text, as_json)


@app.command()
def serve(link: LinkOption, config: ConfigOption = None) -> None:
    """Answer posts without a window. Standard input is the console; `approve N` and `reject N` decide."""
    from gcs.extensions import Door
    from gcs.station import Station
    from gcs.station.remote import settings
    from gcs.station.remote.service import Remote

    chosen = settings.load(config)
    if unknown := chosen.channels.keys() - set(Door.CHANNELS.names()):
        raise InputError(f"{config or settings.default_path()}: channels: no plugin gives {min(unknown)!r}")
    with Station() as station, contextlib.suppress(KeyboardInterrupt):
        if station.connect(link).replay:
            raise InputError(f"{link}: a replay takes no orders")
        with Remote(station) as remote:
            remote.configure(chosen)
            say("Movements run UNATTENDED." if chosen.unattended else "Each movement waits for: approve N")
            threading.Thread(target=_read_console, args=(remote,), daemon=True).start()
            told, line = dict[object, str](), None
            while True:
                _narrate(remote, [vehicle.name for vehicle in station.vehicles if vehicle.connected], told)
                line = _print_console(remote, line)
                time.sleep(0.1)


def _read_console(remote: "Remote") -> None:
    with contextlib.suppress(OSError), os.fdopen(os.dup(0), errors="replace") as lines:
        for line in lines:
            word, _, number = line.strip().partition(" ")
            named = [each for each in remote.requests if str(each.number) == number.strip()]
            if named and word in ("approve", "reject"):
                (remote.approve if word == "approve" else remote.reject)(named[0])
            elif word:
                remote.say(line.strip())


def _narrate(remote: "Remote", vehicles: list[str], told: dict[object, str]) -> None:
    from gcs.station.remote.request import CONSOLE, Fate

    news: dict[object, str] = {"vehicles": f"Connected: {', '.join(vehicles) or 'no vehicle'}", "log": remote.problem}
    for name, courier in remote.couriers.items():
        state = courier.problem.partition(". Next try")[0] or (courier.line and f"listening as {courier.line.account}")
        news[name] = f"{name}: {state}" if state else ""
    for each in remote.requests:
        if each.channel != CONSOLE and each.fate is not Fate.NEW:
            ask = f". Type: approve {each.number}" * (each.fate is Fate.WAITING)
            said = f"{each.number}. {each.post.sender_name}: {each.post.text[:200]}"
            news[each] = f"{said} → {each.fate.value}: {each.detail}{ask}"
    for key, text in news.items():
        if text and text != told.get(key):
            say(text)
    told.clear()
    told |= news


def _print_console(remote: "Remote", last: object) -> object:
    lines = remote.transcript
    start = next((index + 1 for index, line in enumerate(lines) if line is last), 0)
    for typed, reply in lines[start:]:
        if not typed:
            say(reply.text)
    return lines[-1] if lines else None

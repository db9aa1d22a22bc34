"""The `gcs` command. Exit 0 is success, 1 a failed job, 2 bad input."""

import logging
import signal
import sys
from typing import Annotated

import typer

from gcs import __version__
from gcs.cli import (
    agent,
    calibrate,
    campaign,
    demo,
    deploy,
    desktop,
    estimate,
    fly,
    gains,
    log,
    mission,
    mocap,
    params,
    plugins,
    remote,
    scenario,
    signing,
    sim,
    slam,
    tune,
    walls,
    window,
)
from gcs.cli.output import say
from gcs.errors import InputError, PerchError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(demo.demo)
app.command()(sim.sim)
app.command()(agent.agent)
app.command()(deploy.deploy)
app.command()(fly.fly)
app.command()(scenario.scenario)
app.command()(campaign.campaign)
app.command()(estimate.estimate)
app.command()(tune.tune)
app.add_typer(mission.app, name="mission")
app.add_typer(params.app, name="params")
app.add_typer(gains.app, name="gains")
app.add_typer(calibrate.app, name="calibrate")
app.add_typer(signing.app, name="signing")
app.add_typer(log.app, name="log")
app.add_typer(remote.app, name="remote")
app.add_typer(walls.app, name="walls")
app.add_typer(slam.app, name="slam")
app.command()(mocap.mocap)
app.command()(plugins.plugins)
app.command()(desktop.desktop)


@app.callback(invoke_without_command=True)
def open_window(
    context: typer.Context,
    link: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="udpin:HOST:PORT, udpout:, tcp:, tcpin:, /dev/ttyUSB0,57600 or a .tlog."),
    ] = None,
    forward: Annotated[
        list[str] | None, typer.Option(metavar="URL", help="Pass what the vehicles send on to another station.")
    ] = None,
    forward_commands: Annotated[
        bool, typer.Option("--forward-commands", help="Let that station command the vehicles.")
    ] = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """Perch, a ground control station for multirotors. With no command, it opens the window."""
    if version:
        print(f"Perch {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        window.show(link or [], forward or [], forward_commands)
    elif link:
        raise InputError(f"--link belongs after the command: gcs {context.invoked_subcommand} --link ...")
    elif forward or forward_commands:
        raise InputError("--forward is for the window, and goes with no command")


def _interrupt(*_: object) -> None:
    """As Ctrl+C would, also in a shell's background job, where SIGINT itself is ignored."""
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, None)


def main() -> None:
    logging.basicConfig(format="gcs: %(message)s")
    # Unwind as for Ctrl+C, so that files are closed and the demo's simulator is stopped.
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        status = app(prog_name="gcs", standalone_mode=False)
    except PerchError as error:
        say(f"gcs: {error}")
        status = 2 if isinstance(error, InputError) else 1
    except typer.Abort:
        status = 130
    except Exception as error:
        if not hasattr(error, "format_message"):  # typer does not export its usage errors
            raise
        say(f"gcs: {error.format_message()} See gcs --help.")
        status = 2
    sys.exit(status or 0)

"""`gcs slam`."""

import typer

from gcs.cli.slam import exchange, landmarks, mono

app = typer.Typer(help="Make maps from recordings, and exchange them with the agent.", rich_markup_mode=None)
for command in (landmarks.landmarks, mono.mono, exchange.push, exchange.pull, exchange.where):
    app.command()(command)

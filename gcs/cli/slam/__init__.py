"""`gcs slam`."""

import typer

from gcs.cli.slam import exchange, landmarks

app = typer.Typer(help="Make maps from recordings, and exchange them with the agent.", rich_markup_mode=None)
for command in (landmarks.landmarks, exchange.push, exchange.pull, exchange.where):
    app.command()(command)

"""`gcs mission`."""

import typer

from gcs.cli.mission import check, files, rehearse, survey, transfer

app = typer.Typer(help="Work with missions, fences and rally points.", rich_markup_mode=None)
for command in (files.info, files.convert, check.check, rehearse.rehearse, survey.survey, transfer.push, transfer.pull):
    app.command()(command)

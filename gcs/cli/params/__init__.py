"""`gcs params`."""

import typer

from gcs.cli.params import compare, history, read, write

app = typer.Typer(help="Read, compare and change parameters, in files and on vehicles.", rich_markup_mode=None)
for command in (read.show, read.convert, read.get, read.pull, compare.diff, write.push, history.history, history.undo):
    app.command()(command)
app.command("set", context_settings={"ignore_unknown_options": True})(write.set_values)  # so that -5 is a value

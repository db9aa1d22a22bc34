"""The options that pick the agent's parts."""

from typing import Annotated

import typer

EstimatorOption = Annotated[str, typer.Option(help="See gcs plugins.")]
ControllerOption = Annotated[str, typer.Option(help="See gcs plugins.")]

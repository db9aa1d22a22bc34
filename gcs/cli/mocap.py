"""`gcs mocap`."""

import contextlib
import time
from pathlib import Path
from typing import Annotated

import typer

from gcs.cli.output import say
from gcs.errors import InputError


def mocap(
    config: Annotated[Path, typer.Argument(metavar="CONFIG.yaml", help="As the Mocap page stores it.")],
    link: Annotated[str | None, typer.Option(metavar="URL", help="Stands in for output.link.")] = None,
) -> None:
    """Feed motion capture to an autopilot as UBX, GPS_INPUT or ODOMETRY, until interrupted."""
    from gcs.formats.yaml_model import read_model
    from gcs.mavlink.transports.address import parse_address
    from gcs.plugins.virtual_gps.service import Service
    from gcs.plugins.virtual_gps.settings import Settings

    settings = read_model(Settings, config)
    if link:
        output = settings.output.model_copy(update={"link": parse_address(link).name})
        settings = settings.model_copy(update={"output": output})
    if not settings.output.link:
        raise InputError(f"{config}: output.link: name the autopilot's link there, or with --link")
    with contextlib.closing(Service()) as service, contextlib.suppress(KeyboardInterrupt):
        service.start(settings)
        told: list[str | None] = []
        while True:
            news = [service.problem]
            if status := service.status:
                state = f"{'Fix' if status.pose else 'No fix'}: {status.tracking.value}"
                news += [state, status.source_problem, status.output_problem]
            for text in news:
                if text and text not in told:
                    say(text)
            told = news
            time.sleep(0.1)

"""Finds the one vehicle on a link, and follows a job on it."""

import contextlib
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from gcs.cli.output import say
from gcs.errors import InputError, PerchError

if TYPE_CHECKING:
    from gcs.station import Job, Vehicle

T = TypeVar("T")

LinkOption = Annotated[str, typer.Option(metavar="URL", help="Where the vehicle is, such as udpin:127.0.0.1:14550.")]


@contextlib.contextmanager
def vehicle_on(link: str) -> Iterator["Vehicle"]:
    from gcs.station import Station

    with Station() as station:
        if station.connect(link).replay:
            raise InputError(f"{link}: a replay takes no orders")
        say(f"Waiting for a vehicle on {link}")
        vehicle = station.wait_for_vehicle()
        time.sleep(1.5)  # every vehicle on the link has sent a heartbeat by now
        if len(station.vehicles) > 1:
            names = ", ".join(other.name for other in station.vehicles)
            raise PerchError(f"{link} carries several vehicles ({names}); give a link with one")
        say(f"Connected to {vehicle.name}")
        yield vehicle


def narrate(vehicle: "Vehicle", job: "Job[T]") -> T:
    """Waits for the job, and tells what happens on standard error."""
    stage, serial = "", 0
    try:
        while True:
            finished = job.done()
            for line in vehicle.journal.since(serial):
                serial = line.serial
                if line.repeats == 1:
                    say(f"  {line.text}")
            if finished:
                return job.result()
            if job.stage != stage and (stage := job.stage):
                say(stage[0].upper() + stage[1:])
            time.sleep(0.05)
    finally:
        job.cancel()

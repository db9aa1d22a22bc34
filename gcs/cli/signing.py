"""`gcs signing`."""

from typing import Annotated

import typer

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.output import JsonFlag, print_result

app = typer.Typer(help="Sign the links, so that only you can command a vehicle.", rich_markup_mode=None)


@app.command()
def key() -> None:
    """Ask for a passphrase, and keep its key in the system keyring."""
    from gcs.station import keys

    keys.keep(typer.prompt("Passphrase", hide_input=True, confirmation_prompt=True, err=True))


@app.command()
def on(
    link: LinkOption,
    trusted: Annotated[bool, typer.Option("--trusted", help="Nobody can listen to this link.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Give the key to a vehicle, which from then on obeys only signed frames."""
    with vehicle_on(link) as vehicle:
        narrate(vehicle, vehicle.set_signing(True, trusted))
    print_result({"signed": True}, f"{vehicle.name} signs.", as_json)


@app.command()
def off(link: LinkOption, as_json: JsonFlag = False) -> None:
    """Have a vehicle forget the key."""
    with vehicle_on(link) as vehicle:
        narrate(vehicle, vehicle.set_signing(False))
    print_result({"signed": False}, f"{vehicle.name} no longer signs.", as_json)

"""`gcs params history` and `undo`."""

import time
from dataclasses import asdict

from gcs.cli.connect import LinkOption, narrate, vehicle_on
from gcs.cli.output import JsonFlag, print_result
from gcs.cli.params.common import Force, print_values, take_advice


def history(link: LinkOption, as_json: JsonFlag = False) -> None:
    """List the changes that this computer has seen on a vehicle, oldest first."""
    from gcs.parameters.values import value_text

    with vehicle_on(link) as vehicle:
        changes = narrate(vehicle, vehicle.parameters.history())
    lines = [
        f"{time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(each.time))}  {each.name:<16}"
        f" {value_text(each.old)} -> {value_text(each.new)}  {each.cause}".rstrip()
        for each in changes
    ]
    print_result({"changes": list(map(asdict, changes))}, "\n".join(lines) or "No changes yet.", as_json)


def undo(link: LinkOption, force: Force = False, as_json: JsonFlag = False) -> None:
    """Take back the last change made from this computer; again, the one before."""
    with vehicle_on(link) as vehicle:
        narrate(vehicle, vehicle.parameters.history())
        if not force and (chosen := vehicle.parameters.undoable()):
            take_advice(vehicle, chosen.component, chosen.values, familiar=True)
        print_values(narrate(vehicle, vehicle.parameters.undo()), as_json)

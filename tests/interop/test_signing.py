import contextlib
import time

import pytest

from gcs.errors import NoAnswer
from gcs.geometry.geodesy import GeoPoint
from gcs.mavlink.commands import CommandRequest
from gcs.station import Station
from tests.support.processes import eventually

HOME = GeoPoint(47.397742, 8.545594, 488)


@contextlib.contextmanager
def vehicle_on(address):
    with Station() as station:
        station.connect(address)
        yield station.wait_for_vehicle()


def test_arducopter_takes_our_key_and_then_obeys_only_it(arducopter, monkeypatch):
    """On its second port: it trusts the first, which is USB."""
    address = arducopter(HOME, speed=3, port_number=1)
    monkeypatch.setattr(CommandRequest, "patience", 2.0)
    monkeypatch.setenv("GCS_SIGNING_KEY", "correct horse battery")
    with vehicle_on(address) as vehicle:
        eventually(lambda: vehicle.state.gps and vehicle.state.gps.fix >= 3, 60)
        vehicle.set_signing(True).result()
        vehicle.set_mode("Guided").result()
    monkeypatch.delenv("GCS_SIGNING_KEY")
    with vehicle_on(address) as vehicle, pytest.raises(NoAnswer):
        vehicle.set_mode("AltHold").result()
    monkeypatch.setenv("GCS_SIGNING_KEY", "correct horse battery")
    with vehicle_on(address) as vehicle:
        time.sleep(1)
        assert vehicle.state.status.mode == "Guided"
        vehicle.set_signing(False).result()
        vehicle.set_mode("AltHold").result()

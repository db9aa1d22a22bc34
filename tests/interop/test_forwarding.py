"""MAVSDK as a second ground station, which reaches the autopilot only through Perch."""

import contextlib

import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.param import Param, ParamError
from mavsdk.plugins.telemetry import Telemetry

from gcs.station import Station
from tests.interop.test_autopilots import HOME
from tests.interop.test_tuning import GAINS
from tests.support.processes import eventually, free_port


@contextlib.contextmanager
def forwarded(address, commands):
    """Gives the vehicle as Perch has it, and as MAVSDK has it."""
    port = free_port()
    with Station() as station, Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as sdk:
        station.connect(address)
        vehicle = station.wait_for_vehicle()
        eventually(lambda: vehicle.state.home and vehicle.state.position, 90)
        sdk.add_any_connection(f"udpin://127.0.0.1:{port}")
        station.forward(f"udpout:127.0.0.1:{port}", commands=commands)
        system = sdk.first_autopilot(30)
        assert system is not None
        yield vehicle, system


def test_mavsdk_sees_the_vehicle_but_gets_no_answer(autopilot):
    with forwarded(autopilot(HOME, speed=4), commands=False) as (vehicle, system):
        telemetry = Telemetry(system)
        eventually(lambda: abs(telemetry.position().latitude_deg - HOME.lat) < 5e-5)
        assert not telemetry.armed()
        eventually(lambda: vehicle.arm().exception() is None, 60)
        eventually(telemetry.armed)
        with pytest.raises(ParamError, match="TIMEOUT"):
            Param(system).get_param_float(GAINS[vehicle.firmware.name])


def test_mavsdk_sets_a_gain_where_commands_are_allowed(autopilot):
    with forwarded(autopilot(HOME, speed=4), commands=True) as (vehicle, system):
        name = GAINS[vehicle.firmware.name]
        Param(system).set_param_float(name, 0.125)
        assert vehicle.parameters.read(name).result() == 0.125

"""Remote commands and sticks on ArduCopter and PX4."""

import threading
import time

import pytest

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mavlink.sticks import CENTRED, Deflection
from gcs.station import Station
from gcs.station.firmware.base import StickMode
from gcs.station.remote.request import Fate
from gcs.station.remote.service import Remote
from gcs.station.remote.settings import Settings
from tests.support.autopilots import COPTER_DEFAULTS
from tests.support.processes import eventually

HOME = GeoPoint(47.397742, 8.545594, 488)


@pytest.fixture
def station():
    with Station() as made:
        yield made


def ready(station, address):
    station.connect(address)
    vehicle = station.wait_for_vehicle()
    eventually(lambda: vehicle.state.home and vehicle.state.ready and vehicle.fence is not None, 90)
    return vehicle


def place_of(vehicle):
    return (*LocalFrame(HOME).to_local(vehicle.state.position.point)[:2], vehicle.state.position.height)


def test_every_movement_by_console(autopilot, station):
    vehicle = ready(station, autopilot(HOME, speed=5))
    with Remote(station) as remote:
        remote.configure(Settings(version=1, unattended=True))

        def run(*lines):
            count = len(remote.requests)
            for line in lines:
                remote.say(line)
            eventually(lambda: len(remote.requests) > count and not remote.requests[-1].fate.is_open, 90)
            assert remote.requests[-1].fate is Fate.DONE, remote.requests[-1].detail
            return remote.requests[-1].detail

        assert "flown, landed" in run("#quad_com 1 waypoint 2 2 100 100 100 000 000 000")
        run("waypoint 2 5 1500 0 600 1500 1500 800 hover 2")
        assert place_of(vehicle) == pytest.approx((15, 15, 8), abs=1.5)
        run("setpoint 16 15 -8.5 90", "confirm")
        eventually(lambda: abs(vehicle.state.attitude.yaw - 1.57) < 0.1 and abs(place_of(vehicle)[2] - 8.5) < 0.3)
        target = LocalFrame(HOME).to_geo(-10, 0)
        run(f"goto {target.lat:.7f} {target.lon:.7f} 5 radius 6")
        assert place_of(vehicle) == pytest.approx((-10, 0, 5), abs=8.5)
        run("hold")
        assert "landed" in run("return")
        assert place_of(vehicle) == pytest.approx((0, 0, 0), abs=2)


class Thumbs(threading.Thread):
    def __init__(self, vehicle):
        super().__init__(daemon=True)
        self.vehicle, self.deflection = vehicle, CENTRED

    def run(self):
        while deflection := self.deflection:
            self.vehicle.sticks.feed(deflection)
            time.sleep(0.02)


def fly_by_sticks(vehicle):
    state, thumbs = vehicle.state, Thumbs(vehicle)
    thumbs.start()
    try:
        eventually(lambda: vehicle.arm().exception() is None, 60)
        vehicle.take_off(8).result()
        eventually(lambda: state.position.height > 7, 30)
        vehicle.fly_by_sticks(StickMode.POSITION).result()
        thumbs.deflection = Deflection(forward=0.8, right=0.8)
        eventually(lambda: min(state.position.velocity[:2]) > 1.5, 10)
        vehicle.fly_by_sticks(StickMode.ATTITUDE).result()
        thumbs.deflection = Deflection(forward=-0.5, right=-0.5, up=0.2)
        eventually(lambda: state.attitude.pitch > 0.1 and state.attitude.roll < -0.1, 5)
        vehicle.fly_by_sticks(StickMode.ALTITUDE).result()
        thumbs.deflection = Deflection(up=1)
        eventually(lambda: state.position.velocity[2] < -1.5, 10)
    finally:
        thumbs.deflection = None
    eventually(lambda: state.status.mode == vehicle.firmware.hold_mode, 2)
    vehicle.kill().result()


def test_the_three_stick_modes_the_loss_of_the_sticks_and_the_kill(autopilot, station):
    fly_by_sticks(ready(station, autopilot(HOME, speed=2)))


def test_arducopter_with_a_reversed_channel_flies_the_right_way(arducopter, station):
    fly_by_sticks(ready(station, arducopter(HOME, speed=3, parameters=COPTER_DEFAULTS | {"RC2_REVERSED": 1})))

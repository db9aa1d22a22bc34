"""One test for each row of the table in docs/safety.md."""

import json
import math
import re

import numpy as np
import pytest

from gcs.geometry.angles import wrap
from gcs.geometry.rotation import euler, tilt
from gcs.mavlink.perch import Mode
from gcs.mavlink.workshop import Fault
from gcs.onboard.memory import Memory
from tests.conftest import ROOT
from tests.support.effort import seeds
from tests.support.processes import gcs

SEEDS = pytest.mark.parametrize("seed", seeds(3))


def broken(flight, fault, seconds=math.inf, **options):
    flown = flight(**options).hovering(10)
    flown.run(3)
    flown.start = flown.truth.position.copy()
    flown.aircraft.faults.inject(fault, seconds)
    return flown


def worst(flown, seconds):
    """Distance from where the fault began, and tilt, over that time or until it is down."""
    end = flown.aircraft.time + seconds
    samples = flown.track(
        lambda: (math.dist(flown.truth.position[:2], flown.start[:2]), tilt(flown.truth.attitude)),
        lambda: flown.aircraft.time > end or flown.truth.touching,
    )
    return np.max(samples, axis=0)


def said(flown, words):
    return any(words.lower() in text.lower() for text in flown.said)


def test_the_table_names_every_fault():
    named = re.findall(r"`([a-z-]+)`", (ROOT / "docs" / "safety.md").read_text())
    assert {fault.spelling for fault in Fault} <= set(named)


@SEEDS
@pytest.mark.parametrize("fault", [Fault.GPS_LOSS, Fault.BAROMETER_STUCK, Fault.BAROMETER_NAN])
def test_without_position_or_height_it_lands(flight, fault, seed):
    flown = broken(flight, fault, seed=seed)
    flown.until(lambda: flown.commander.mode is Mode.LAND, 4)
    assert flown.landed() < 2
    assert said(flown, "position lost")


@SEEDS
def test_a_passing_gps_jump_does_not_move_it(flight, seed):
    flown = broken(flight, Fault.GPS_JUMP, 10, seed=seed)
    assert worst(flown, 20)[0] < 2
    assert (flown.commander.mode, said(flown, "GPS has jumped")) == (Mode.HOLD, True)


@SEEDS
def test_a_lasting_gps_jump_lands_it_and_is_never_chased(flight, seed):
    flown = broken(flight, Fault.GPS_JUMP, seed=seed)
    assert worst(flown, 19)[0] < 2
    assert worst(flown, 60)[0] < 10
    assert (flown.commander.mode, flown.truth.touching) == (Mode.LAND, True)


@SEEDS
@pytest.mark.parametrize("fault", [Fault.GYRO_STUCK, Fault.GYRO_NAN])
def test_a_short_gyro_fault_is_ridden_out_and_a_long_one_stops_the_motors(flight, fault, seed):
    flown = broken(flight, fault, 0.15, seed=seed)
    assert (worst(flown, 8) < (2, 0.5)).all()
    assert flown.commander.armed
    flown.aircraft.faults.inject(fault)
    flown.run(0.45)
    assert (flown.commander.armed, flown.agent.allocator.throttles.any(), said(flown, "gyro failed")) == (0, 0, 1)


@SEEDS
@pytest.mark.parametrize("fault", [Fault.ACCELEROMETER_STUCK, Fault.ACCELEROMETER_NAN])
def test_without_an_accelerometer_it_lands_and_stops(flight, fault, seed):
    flown = broken(flight, fault, seed=seed)
    speeds = flown.track(lambda: flown.truth.velocity[2], lambda: flown.truth.touching)
    flown.until(lambda: not flown.commander.armed, 15)
    assert (max(speeds[-3:]) < 2, flown.truth.touching, said(flown, "accelerometer failed")) == (True, True, True)


@SEEDS
@pytest.mark.parametrize("fault", [Fault.COMPASS_STUCK, Fault.COMPASS_NAN, Fault.COMPASS_DISTURBED])
def test_without_a_compass_it_holds_its_heading_and_then_returns(flight, fault, seed):
    flown = broken(flight, fault, seed=seed)
    heading = euler(flown.truth.attitude)[2]
    assert worst(flown, 15)[0] < 2
    assert abs(wrap(euler(flown.truth.attitude)[2] - heading)) < 0.2
    assert flown.commander.mode is Mode.HOLD
    assert flown.landed() < 1
    assert (said(flown, "no compass"), math.hypot(*flown.truth.position[:2]) < 2) == (True, True)


@SEEDS
def test_a_hexacopter_lands_on_five_motors(flight, seed):
    flown = broken(flight, Fault.MOTOR_DEAD, airframe="hexa", seed=seed)
    assert worst(flown, 5)[1] < 0.7
    assert (flown.commander.mode, said(flown, "Motor 2 gives no thrust")) == (Mode.LAND, True)
    assert flown.landed() < 1.5


@SEEDS
def test_a_weak_battery_lands_it(flight, seed):
    flown = broken(flight, Fault.BATTERY_WEAK, seed=seed)
    flown.until(lambda: flown.commander.mode is Mode.LAND, 20)
    assert (flown.landed() < 1.5, said(flown, "battery critical")) == (True, True)


def test_the_motors_stop_after_a_fall_with_a_pack_that_cannot_lift_it(flight):
    flown = flight().hovering(10)
    flown.aircraft._plant.body.resistance, flown.truth.charge = 0.35, 0.35
    flown.until(lambda: flown.truth.touching, 10)
    flown.until(lambda: not flown.commander.armed, 6)


@SEEDS
def test_it_comes_back_after_a_push(flight, seed):
    flown = broken(flight, Fault.PUSH, seed=seed)
    assert 0.5 < worst(flown, 15)[0] < 6
    assert (math.dist(flown.truth.position, flown.start) < 1.5, flown.commander.mode) == (True, Mode.HOLD)


@SEEDS
def test_late_ticks_land_it(flight, seed):
    flown = broken(flight, Fault.LATE_TICKS, seed=seed)
    assert worst(flown, 5)[1] < 0.5
    assert (flown.landed() < 1, said(flown, "the loop is late")) == (True, True)


def test_link_loss_brings_it_home(bench):
    simulation = bench.add_agent(bench.radio())
    bench.airborne(vehicle := bench.vehicle())
    vehicle.practice.break_down(Fault.LINK_LOSS, 12)
    bench.until(lambda: not vehicle.connected, 6)
    bench.until(lambda: vehicle.connected, 15)
    assert simulation.agent.commander.mode is Mode.RETURN


def test_a_full_disk_does_not_touch_the_flight_and_the_save_is_made_up_for(flight, tmp_path):
    flown = broken(flight, Fault.DISK_FULL, 4)
    memory = Memory(tmp_path, flown.agent)
    memory.before_write = flown.aircraft.faults.check_disk
    flown.agent.parameters.set("NAV_SPEED", 2.5)
    flown.run(0.1)
    memory._writer.submit(int).result()
    assert (said(flown, "Could not save parameters.json"), (tmp_path / "parameters.json").exists()) == (True, False)
    flown.run(10)
    memory._writer.submit(int).result()
    assert json.loads((tmp_path / "parameters.json").read_text())["parameters"] == {"NAV_SPEED": 2.5}
    assert flown.commander.mode is Mode.HOLD
    memory.close()


@pytest.mark.parametrize(("airframe", "world"), [("hexa", "windy"), ("quad", "windy"), ("hexa", "mocap")])
def test_a_healthy_flight_raises_no_alarm(flight, airframe, world):
    flown = flight(world, airframe, seed=5).hovering(2)
    start = flown.commander.pilot.target
    for north in (15, -15, 0):
        flown.commander.go_to(start._replace(x=start.x + north), yaw=north / 5)
        flown.until(lambda: not flown.commander.busy)
    assert (flown.commander.failsafe_at, said(flown, "compass"), said(flown, "jumped")) == (-math.inf, False, False)


def test_a_scenario_takes_faults():
    result = json.loads(gcs("scenario", "gps-hover", "--fault", "gps-loss@20", "--json").stdout)
    assert any("position lost" in event for event in result["events"])
    refused = gcs("scenario", "gps-hover", "--fault", "gremlins@3")
    assert (refused.returncode, "motor-dead" in refused.stderr) == (2, True)

"""Closed loop in a room. benchmarks/indoor.py flies the same scenarios over many seeds."""

import math

import numpy as np
import pytest

from gcs.errors import Refused
from gcs.geometry.angles import wrap
from gcs.geometry.rotation import euler, from_euler
from gcs.geometry.vector import Vec3
from gcs.mavlink.dialect import mav
from gcs.mavlink.perch import Mode
from gcs.mavlink.workshop import Fault
from gcs.onboard.hardware import Range
from gcs.onboard.health.standing import Standing
from gcs.onboard.link.outside import measurement_in
from tests.support.bench import received
from tests.support.effort import seeds, thorough, variant
from tests.support.indoors import fly

SEEDS = pytest.mark.parametrize("seed", seeds(3))
UKF, EKF = {"EST_SOURCE": 3}, {"EST_SOURCE": 4}


def hovering(flight, world, settings=None, height=1.0, **options):
    flown = flight(world, **options)
    flown.agent.parameters.set_all({"NAV_CLIMB": 0.5} | (settings or {}))
    flown.hovering(height).run(3)
    flown.start = flown.truth.position.copy()
    return flown


def offsets(flown, seconds):
    end = flown.aircraft.time + seconds
    return np.abs(flown.track(lambda: flown.truth.position - flown.start, lambda: flown.aircraft.time > end))


def consistent(flights, part):
    return 1 / 3 < np.mean([each.nees(each.PARTS[part]) for each in flights]) < 1.2


def test_sonar_altitude():
    flights = [fly("sonar-altitude", seed) for seed in seeds(4)]
    assert max(each.height_sd for each in flights) <= 0.012
    assert max(each.height_worst for each in flights) <= 0.03
    assert consistent(flights, "height")


def test_laser_corner():
    flights = [fly("laser-corner", seed) for seed in seeds(4)]
    assert max(each.across_sd for each in flights) <= 0.02
    assert max(each.across_worst for each in flights) <= 0.05
    assert max(math.hypot(each.true_across, each.true_height) for each in flights) <= 0.15
    assert consistent(flights, "across")


@pytest.mark.parametrize("settings", [UKF, variant(EKF)])
def test_flow_square(settings):
    flights = [fly("flow-square", seed, settings) for seed in seeds(4)]
    assert max(each.true_across for each in flights) <= 0.15
    assert max(each.true_height for each in flights) <= 0.05
    assert consistent(flights, "all")


@pytest.mark.parametrize("name", ["laser-corner", "flow-square"])
@thorough
def test_esteves_hexacopter_flies_with_both_cascades(name):
    assert fly(name, 0, {"CTL_POSITION": 1, "CTL_ATTITUDE": 1}, "hexa").true_across <= 0.15


@SEEDS
@pytest.mark.parametrize("settings", [{}, UKF])
def test_crossing_a_table_does_not_move_it(flight, seed, settings):
    flown = hovering(flight, "lab", settings, 1.4, seed=seed)
    clearances = []
    flown.agent.observers.append(lambda: clearances.append(flown.agent.navigator.flying.altitude.view(0.0)[1]))
    for east in (1.8, 2.6, 0.0):
        flown.commander.go_to(Vec3(0.0, east, flown.commander.pilot.target.z), yaw=0.0, speed=0.5)
        assert (offsets(flown, 8)[:, [0, 2]].max(axis=0) < (0.15, 0.08)).all()
    assert np.ptp(clearances) == pytest.approx(0.65, abs=0.1)


@pytest.mark.parametrize("sink", [-1.2, -0.2, 0.3, *map(variant, (-0.4, 0.2, 0.7))])
@pytest.mark.parametrize("world", ["laser-room", "flow-room"])
def test_a_climb_that_the_accelerometer_missed_is_not_taken_for_stairs(flight, world, sink):
    flown = hovering(flight, world, height=1.5)
    flown.truth.velocity[2] += sink
    moved = offsets(flown, 5)[:, 2]
    assert (moved.max() < 0.8, moved[-1] < 0.05) == (True, True)


@SEEDS
@pytest.mark.parametrize("world", ["laser-room", "flow-room"])
def test_four_seconds_without_the_sonar_cost_little(flight, seed, world):
    flown = hovering(flight, world, seed=seed)
    altitude = flown.agent.navigator.flying.altitude
    flown.aircraft.faults.inject(Fault.SONAR_LOSS, 4)
    flown.run(0.36)
    assert altitude.leans_on_barometer(flown.agent.samples.time)
    assert offsets(flown, 6)[:, 2].max() <= 0.2
    assert offsets(flown, 2)[-1, 2] < 0.05
    assert flown.commander.mode is Mode.HOLD


def test_without_an_accelerometer_the_sonar_ends_the_landing_before_it_can_bounce(flight):
    flown = hovering(flight, "flow-room")
    flown.aircraft.faults.inject(Fault.ACCELEROMETER_NAN)
    heights = np.array(flown.track(lambda: -flown.truth.position[2], lambda: not flown.commander.armed))
    assert heights[-1] < 0.1
    assert (heights - np.minimum.accumulate(heights)).max() < 0.1


def test_a_range_sensor_that_fails_low_is_no_touchdown():
    for readings, stands in (([2.0] * 5 + [0.2] * 30, False), ([0.5, 0.4, 0.3] + [0.2] * 5, True)):
        standing = Standing()
        for count, metres in enumerate(readings):
            standing.add(Range(metres, 0.0), count / 10)
        assert standing.is_seen(count / 10) is stands


@SEEDS
@pytest.mark.parametrize("world", ["laser-corner", "flow-room"])
def test_it_returns_after_a_push(flight, seed, world):
    flown = hovering(flight, world, seed=seed)
    flown.aircraft.faults.inject(Fault.PUSH)
    moved = np.hypot(*offsets(flown, 8)[:, :2].T)
    assert (moved.max() > 0.2, moved[-1] < 0.1, flown.commander.mode) == (True, True, Mode.HOLD)


@SEEDS
@pytest.mark.parametrize(("world", "fault"), [("laser-room", Fault.LASER_LOSS), ("flow-room", Fault.CAMERA_LOSS)])
def test_a_second_without_fixes_lands_it(flight, seed, world, fault):
    flown = hovering(flight, world, seed=seed)
    flown.aircraft.faults.inject(fault, 0.5)
    assert offsets(flown, 3).max() < 0.1
    assert flown.commander.mode is Mode.HOLD
    flown.aircraft.faults.inject(fault)
    flown.until(lambda: flown.commander.mode is Mode.LAND, 1.1)
    assert flown.landed() < 1
    assert math.dist(flown.truth.position[:2], flown.start[:2]) < 1


def test_the_laser_finds_it_when_it_was_put_down_crooked(flight):
    flown = flight("laser-room")
    flown.truth.position[:2], flown.truth.attitude[:] = (0.3, -0.35), from_euler(0.0, 0.0, 0.25)
    flown.hovering(1.0)
    state = flown.agent.state
    assert math.dist(state.position, flown.truth.position) < 0.05
    assert abs(wrap(euler(state.attitude)[2] - euler(flown.truth.attitude)[2])) < 0.02


def test_yaw_comes_from_the_laser_while_the_compass_is_wrong(flight):
    flown = hovering(flight, "laser-room")
    flown.aircraft.faults.inject(Fault.COMPASS_DISTURBED)
    flown.run(10)
    assert abs(wrap(euler(flown.agent.state.attitude)[2] - euler(flown.truth.attitude)[2])) < 0.02


def test_a_shadow_changes_nothing_and_ends_up_beside_the_one_that_flies(flight):
    alone, watched = (hovering(flight, "lab", {"EST_SHADOW": shadow}) for shadow in (-1, 3))
    assert np.array_equal(alone.truth.position, watched.truth.position)
    assert 0 < math.dist(watched.agent.navigator.shadow.state.position, watched.agent.state.position) < 0.1


def test_it_does_not_arm_without_its_map_or_its_pictures(flight):
    for world, source, reason in (("flow-room", 2, "no wall map"), ("laser-room", 3, "no pictures of the floor")):
        flown = flight(world)
        flown.agent.parameters.set("EST_SOURCE", source)
        flown.run(8)
        with pytest.raises(Refused, match=reason):
            flown.commander.arm()


def test_it_flies_on_mavlinks_range_and_flow(flight):
    """The signs are MAVLink's: flow and gyro both turn right-handed about the sensor's axes."""
    flown, random = flight("flow-room"), np.random.default_rng(0)
    truth = flown.truth
    for name in ("sonar", "floor_camera"):
        flown.aircraft.sensors[name].working = False

    def send():
        if round(flown.aircraft.time / 0.004) % 25:
            return
        yaw, height = euler(truth.attitude)[2], 0.1 - truth.position[2]
        speed = complex(*truth.velocity[:2]) * np.exp(-1j * yaw) / max(height, 0.3) + complex(
            *random.normal(0, 0.02, 2)
        )
        gyro = truth.rate * 0.02
        flow = (gyro[0] - speed.imag * 0.02, gyro[1] + speed.real * 0.02)
        for message in (
            mav.MAVLink_distance_sensor_message(0, 20, 765, round(100 * height + random.normal()), 1, 0, 25, 0),
            mav.MAVLink_optical_flow_rad_message(0, 0, 20_000, *flow, *gyro, 0, 200, 0, -1),
        ):
            flown.agent.from_links.append(measurement_in(received(message)))

    flown.agent.observers.append(send)
    flown.agent.parameters.set("NAV_CLIMB", 0.5)
    flown.hovering(1.0).commander.go_to(Vec3(1.0, -2.0, -1.0), yaw=1.0, speed=0.5)
    flown.run(10)
    assert math.dist(truth.position, (1, -2, -1)) < 0.25


@pytest.mark.parametrize("climb", [variant(2.0), 6.0])
@thorough
def test_a_brisk_take_off_does_not_outrun_the_first_late_pictures(flight, climb):
    for seed in range(10):
        flown = flight("flow-room", seed=seed)
        flown.agent.parameters.set("NAV_CLIMB", climb)
        flown.hovering(2.0)
        assert flown.commander.armed
        assert not [text for text in flown.said if text.startswith("Failsafe")]

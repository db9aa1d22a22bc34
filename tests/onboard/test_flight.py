import math
from dataclasses import replace

import numpy as np
import pytest

from gcs.errors import Refused
from gcs.geometry.rotation import euler, from_euler, tilt
from gcs.geometry.vector import Vec3
from gcs.mavlink.perch import Mode
from gcs.mission import Command, Frame, MissionItem
from gcs.onboard.guidance.mission_rules import objection_to
from gcs.sim.config import Wind
from tests.support.bench import NAN, waypoint
from tests.support.effort import seeds

LAND = MissionItem(Command.LAND, params=(0, 0, 0, NAN))


def start(run, *items):
    run.commander.mission.replace(items)
    run.commander.fly_mission()
    return run


def heading(run):
    return math.degrees(euler(run.truth.attitude)[2])


@pytest.mark.parametrize("airframe", ["quad", "quad-x", "hexa"])
@pytest.mark.parametrize("world", ["windy", "mocap"])
def test_take_off_and_a_soft_landing(flight, airframe, world):
    run = flight(world, airframe).hovering(6)
    assert -run.truth.position[2] == pytest.approx(6, abs=0.5)
    run.commander.land()
    assert run.landed() < 0.8
    run.run(1)
    assert tilt(run.truth.attitude) < 0.05
    assert not run.agent.allocator.throttles.any()


def test_touchdown_is_found_where_the_ground_is_not_at_homes_height(flight):
    for height_of_home in (-4, 4):
        run = flight().hovering(10)
        run.commander.pilot.home = Vec3(0.0, 0.0, -float(height_of_home))
        run.commander.land()
        assert run.landed() < 1.8


def test_hold_time_speed_and_heading(flight):
    speed = MissionItem(Command.CHANGE_SPEED, params=(1, 2, -1, 0))
    run = start(flight().hovering(5), speed, waypoint(30, 0, hold=6, yaw=90), waypoint(30, -10))
    speeds = run.track(lambda: run.truth.velocity[0], lambda: run.truth.position[0] > 28.5)
    assert np.median(speeds) == pytest.approx(2, abs=0.1)
    assert heading(run) == pytest.approx(90, abs=8)
    arrived = run.aircraft.time
    run.until(lambda: run.commander.mission.index == 2)
    assert 6 < run.aircraft.time - arrived < 9
    run.until(lambda: run.commander.mission.complete)
    assert heading(run) == pytest.approx(-90, abs=8)
    assert (run.commander.mode, run.commander.armed) == (Mode.HOLD, True)


@pytest.mark.parametrize(("params", "turned"), [((400, 50, 1, 1), 400), ((90, 0, -1, 0), -270), ((270, 0, 0, 0), -90)])
def test_turns(flight, params, turned):
    run = start(flight("mocap").hovering(2), MissionItem(Command.YAW, params=params))
    end = run.aircraft.time + 12
    headings = np.unwrap(run.track(lambda: heading(run), lambda: run.aircraft.time > end), period=360)
    assert run.commander.mission.complete
    assert headings[-1] - headings[0] == pytest.approx(turned, abs=4)


def test_a_jump_repeats_as_often_as_it_says(flight):
    jump = MissionItem(Command.JUMP, params=(0, 2, 0, 0))
    run = start(flight().armed(), waypoint(5, 0), waypoint(0, 5), jump, MissionItem(Command.RETURN))
    run.until(lambda: not run.commander.armed)
    assert list(run.commander.mission.reached) == [0, 1, 2] * 3 + [3]
    assert np.linalg.norm(run.truth.position) < 1.5


def test_an_endless_loop_of_jumps_does_not_hang_the_loop(flight):
    run = start(flight().hovering(5), MissionItem(Command.JUMP, params=(0, -1, 0, 0)))
    run.run(3)
    assert (run.commander.mode, round(-run.truth.position[2])) == (Mode.MISSION, 5)


def test_heights_above_sea_level_and_left_out(flight):
    run = flight().hovering(5)
    sea_level = replace(waypoint(5, 0), frame=Frame.SEA_LEVEL, alt=run.commander.site.home_point.alt + 12)
    start(run, sea_level, waypoint(15, 0, height=0)).until(lambda: run.commander.mission.complete)
    assert -run.truth.position[2] == pytest.approx(12, abs=0.6)


def test_a_landing_item_flies_there_first(flight):
    run = start(flight().hovering(8), waypoint(25, 0, 0, command=Command.LAND))
    run.until(lambda: run.truth.position[0] > 22)
    assert -run.truth.position[2] > 7
    run.landed()
    assert run.truth.position[0] == pytest.approx(25, abs=1.2)


def test_a_mission_replaced_in_flight_is_not_flown_unasked(flight):
    run = start(flight().hovering(), waypoint(100, 0))
    run.run(5)
    run.commander.mission.replace([waypoint(0, 100)])
    run.run(10)
    assert (run.commander.mode, abs(run.truth.position[1]) < 1.5) == (Mode.HOLD, True)


def test_return_climbs_before_it_travels(flight):
    run = flight().hovering(3)
    run.commander.go_to(Vec3(60.0, 0.0, -3.0))
    run.until(lambda: not run.commander.busy)
    run.commander.return_home()
    run.until(lambda: run.truth.position[0] < 55)
    assert -run.truth.position[2] == pytest.approx(15, abs=0.7)


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        (MissionItem(113), "command 113 is not supported"),
        (replace(waypoint(1, 1), frame=1), "frame 1"),
        (waypoint(1, 1, hold=-1), "parameter 1"),
        (waypoint(1, 1, height=math.inf), "altitude"),
        (replace(waypoint(1, 1), lat=91), "latitude"),
        (replace(waypoint(1, 1), autocontinue=False), "autocontinue"),
        (MissionItem(Command.JUMP, params=(3, 1, 0, 0)), "jumps to no item"),
        (MissionItem(Command.JUMP, params=(NAN, 1, 0, 0)), "parameter 1"),
        (MissionItem(Command.CHANGE_SPEED, params=(1, 0, 0, 0)), "parameter 2"),
        (MissionItem(Command.YAW, params=(NAN, 0, 0, 0)), "parameter 1"),
    ],
)
def test_what_cannot_be_flown_is_refused(item, reason):
    assert reason in objection_to(item, 3).reason


def test_orders_out_of_turn_are_refused(flight):
    run = flight()
    with pytest.raises(Refused, match="gyros settle"):
        run.commander.arm(force=True)
    with pytest.raises(Refused, match="arm first"):
        run.commander.take_off()
    run.armed()
    for order, reason in (
        (run.commander.fly_mission, "no mission"),
        (lambda: run.commander.go_to(None), "take off first"),
        (lambda: run.commander.take_off(495), "495"),
    ):
        with pytest.raises(Refused, match=reason):
            order()
    with pytest.raises(Refused, match="flying"):
        run.hovering().commander.disarm()


@pytest.mark.parametrize(
    ("sensor", "reason"),
    [("gps", "no position"), ("compass", "no heading"), ("barometer", "no height"), ("power", "no battery reading")],
)
def test_a_silent_sensor_prevents_arming(flight, sensor, reason):
    run = flight()
    run.simulation.run_until_ready()
    run.aircraft.sensors[sensor].working = False
    run.run(3)
    with pytest.raises(Refused, match=reason):
        run.commander.arm()


def test_a_slope_or_too_much_weight_prevents_arming(flight):
    run = flight()
    run.aircraft.hold((0, 0, -1), from_euler(0.5, 0.0, 0.0))
    run.agent.parameters.set("FRAME_MASS", 3)
    run.run(8)
    with pytest.raises(Refused, match="not level; MOT_THRUST is too low"):
        run.commander.arm()


def test_an_idle_vehicle_stays_put_and_disarms(flight):
    run = flight("windy").armed()
    run.run(29)
    assert run.commander.armed
    run.run(2)
    assert not run.commander.armed
    assert np.linalg.norm(run.truth.position) < 0.01


@pytest.mark.parametrize(("action", "mode"), [(0, Mode.MISSION), (1, Mode.HOLD), (2, Mode.RETURN), (3, Mode.LAND)])
def test_link_loss(flight, action, mode):
    run = start(flight().hovering(), waypoint(200, 0))
    run.agent.parameters.set("FS_LINK_ACTION", action)
    run.commander.safety.heard_station()
    run.run(7.9)
    assert run.commander.mode is Mode.MISSION
    run.run(0.2)
    assert run.commander.mode is mode
    assert run.said[-1].startswith("Failsafe: link lost")


def test_link_loss_does_not_interrupt_a_landing(flight):
    run = start(flight().hovering(30), LAND)
    run.commander.safety.heard_station()
    run.run(10)
    assert run.said[-1] == "Failsafe: link lost, carrying on"
    assert run.landed() < 0.8


def test_a_low_battery_brings_it_home(flight):
    run = flight()
    run.truth.charge = 0.33
    start(run.hovering(), waypoint(40, 0), waypoint(40, 40), MissionItem(Command.JUMP, params=(0, -1, 0, 0)))
    run.until(lambda: run.commander.mode is Mode.RETURN, 200)
    assert run.truth.charge == pytest.approx(0.25, abs=0.05)
    run.landed()
    assert np.linalg.norm(run.truth.position) < 1.5


def test_an_operator_may_overrule_the_return_and_a_critical_battery_then_lands(flight):
    run = flight()
    run.truth.charge = 0.3
    run.hovering().until(lambda: run.commander.mode is Mode.RETURN)
    run.commander.hold()
    run.run(20)
    assert run.commander.mode is Mode.HOLD
    run.until(lambda: run.commander.mode is Mode.LAND, 200)
    assert run.landed() < 0.8


def test_a_collapsing_voltage_lands_whatever_the_count_says(flight):
    run = flight().hovering()
    run.truth.charge = 0.01
    run.run(6)
    assert "Failsafe: battery critical, landing" in run.said


@pytest.mark.parametrize(("world", "sensor"), [("field", "gps"), ("mocap", "motion_capture")])
def test_lost_position_lands_level(flight, world, sensor):
    run = flight(world).hovering(5)
    run.commander.go_to(Vec3(40.0, 0.0, -5.0), speed=3.0)
    run.run(4)
    run.aircraft.sensors[sensor].working = False
    run.run(2)
    assert run.said[-1] == "Failsafe: position lost, landing"
    with pytest.raises(Refused, match="no position"):
        run.commander.return_home()
    assert run.landed() < 1.0
    run.run(1)
    assert tilt(run.truth.attitude) < 0.05


def test_position_found_again_does_not_cause_a_dash(flight):
    run = flight("windy").hovering(30)
    run.aircraft.sensors["gps"].working = False
    run.run(8)
    run.aircraft.sensors["gps"].working = True
    run.run(6)
    here = run.truth.position.copy()
    run.run(3)
    assert np.linalg.norm((run.truth.position - here)[:2]) < 1


def test_lost_position_on_the_ground_stops_the_motors(flight):
    run = flight().armed()
    run.aircraft.sensors["gps"].working = False
    run.run(2)
    assert not run.commander.armed


def test_lasting_tilt_stops_the_motors(flight):
    run = flight().hovering(2)
    run.aircraft._plant.body.thrust_constants[0] = 0  # a propeller comes off
    run.until(lambda: not run.commander.armed, 8)
    assert "Failsafe: excess tilt, stopping the motors" in run.said
    assert not run.agent.allocator.throttles.any()


def test_a_gale_does_not_prevent_a_landing(flight):
    run = flight().hovering(15)
    run.aircraft._plant.air.steady[0] = 22
    run.commander.land()
    run.until(lambda: not run.commander.armed, 40)
    assert run.truth.position[2] > -0.5


@pytest.mark.parametrize("seed", seeds(3))
def test_gusts_never_look_like_a_touchdown(flight, seed):
    run = flight(seed=seed, wind=Wind(speed=4, gusts=3)).hovering(40)
    run.commander.land()
    run.until(lambda: not run.commander.armed)
    assert run.truth.position[2] > -0.3


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize(("name", "value"), [("FRAME_MASS", 2.3), ("MOT_THRUST", 5.0), ("MOT_VOLTS", 17.0)])
def test_a_wrong_model_never_makes_a_hover_look_like_a_touchdown(flight, name, value, seed):
    run = flight(seed=seed)
    run.agent.parameters.set(name, value)
    run.agent.parameters.set("NAV_DESCENT", 0.35)
    run.hovering(12).commander.land()
    assert run.landed() < 1


@pytest.mark.parametrize("delay", [0.0, 0.15, 0.3, 0.45])
@pytest.mark.parametrize("order", ["hold", "return_home"])
def test_an_order_at_touchdown_goes_around(flight, order, delay):
    run = flight("windy").hovering(3)
    run.commander.land()
    run.until(lambda: run.truth.touching)
    run.run(delay)
    getattr(run.commander, order)()
    end = run.aircraft.time + 12
    assert max(run.track(lambda: tilt(run.truth.attitude), lambda: run.aircraft.time > end)) < 0.6
    assert run.commander.armed == (order == "hold") == (not run.truth.touching)


def test_hold_at_lift_off_climbs_clear(flight):
    run = flight("windy").armed()
    run.commander.take_off(10)
    run.until(lambda: run.commander.pilot.airborne)
    run.commander.hold()
    run.run(5)
    assert 0.2 < -run.truth.position[2] < 1


def test_a_second_take_off_changes_the_height(flight):
    run = flight().armed()
    for height in (100, 3):
        run.commander.take_off(height)
        run.run(1.2)
    run.until(lambda: not run.commander.busy)
    assert -run.truth.position[2] == pytest.approx(3, abs=0.5)


def test_a_waypoint_below_home_is_not_set_out_for(flight):
    with pytest.raises(Refused, match=r"item 1 is 45\d\.\d m below home"):
        start(flight().armed(), replace(waypoint(10, 0), frame=Frame.SEA_LEVEL, alt=30))


def test_flying_into_the_ground_ends_in_a_landing(flight):
    run = flight().hovering(3)
    run.commander.go_to(Vec3(0.0, 0.0, 5.0))
    run.until(lambda: not run.commander.armed, 15)
    assert "Failsafe: on the ground unexpectedly, landing" in run.said
    assert tilt(run.truth.attitude) < 0.1


def test_an_overruled_critical_battery_still_lands_when_the_link_goes(flight):
    run = flight().hovering(40)
    run.agent.battery.remaining = 0.05
    run.run(1)
    run.commander.hold()
    run.commander.safety.heard_station()
    run.run(9)
    assert run.said[-1] == "Failsafe: link lost, landing"


def test_a_silent_battery_sensor_brings_it_home_and_the_count_goes_on(flight):
    run = flight().hovering()
    run.aircraft.sensors["power"].working = False
    run.run(2.5)
    assert run.said[-1] == "Failsafe: no battery reading, returning"
    run.commander.hold()
    run.run(120)
    assert run.agent.battery.remaining == pytest.approx(run.truth.charge, abs=0.04)


def test_link_loss_does_not_stop_a_missions_return(flight):
    run = start(flight().hovering(), waypoint(100, 0), MissionItem(Command.RETURN))
    run.agent.parameters.set("FS_LINK_ACTION", 1)
    run.until(lambda: run.commander.mission.index == 1)
    run.commander.safety.heard_station()
    assert run.landed() < 0.8


@pytest.mark.parametrize("seed", seeds(8))
def test_with_no_position_and_no_height_it_still_comes_down(flight, seed):
    run = flight(seed=seed).hovering(30)
    run.aircraft.sensors["gps"].working = run.aircraft.sensors["barometer"].working = False
    assert max(run.track(lambda: -run.truth.position[2], lambda: run.truth.touching)) < 32
    run.until(lambda: not run.commander.armed, 20)


def test_a_fast_descent_brakes_in_time(flight):
    run = flight().hovering(30)
    run.agent.parameters.set("NAV_DESCENT", 4)
    run.agent.parameters.set("NAV_ACCEL", 0.5)
    run.commander.land()
    assert run.landed() < 0.8

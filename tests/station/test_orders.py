import asyncio
import concurrent.futures

import numpy as np
import pytest

from gcs.errors import InputError, NoAnswer, PerchError, Refused
from gcs.mavlink.dialect import mav
from gcs.mission import Command, MissionItem, Plan, read_plan
from gcs.storage import resource
from tests.support.bench import FIELD, carries, waypoint, zigzag
from tests.support.effort import seeds
from tests.support.peers import FakeCopter
from tests.support.radio import BAD

EXAMPLE = read_plan(resource("missions", "example.plan"))


@pytest.mark.parametrize("seed", seeds(4))
def test_a_plan_flies_over_a_bad_radio(bench, seed):
    truth = bench.add_agent(bench.radio(seed, **BAD), seed=seed).aircraft.truth
    vehicle = bench.vehicle()
    job, closest = vehicle.fly(EXAMPLE), {}
    targets = [np.array((*FIELD.to_local(item.place)[:2], -item.alt)) for item in EXAMPLE.items if item.is_waypoint]
    while not job.done():
        bench.run(0.1)
        for index, target in enumerate(targets):
            closest[index] = min(closest.get(index, np.inf), np.linalg.norm(truth.position - target))
    report = job.result()
    assert (report.waypoints, report.reached, report.landed) == (5, 5, True)
    assert max(closest.values()) < 1.5
    assert truth.touching
    assert report.log.stat().st_size > 100_000


def test_a_plan_with_no_ending_comes_home(bench):
    bench.add_agent(bench.radio())
    assert bench.finish(bench.vehicle().fly(Plan(tuple(zigzag(3))))).succeeded


def test_a_flight_cut_short_is_reported_as_such(bench):
    bench.add_agent(bench.radio())
    vehicle = bench.vehicle()
    job = vehicle.fly(EXAMPLE)
    bench.until(lambda: vehicle.mission.current == 4)
    bench.finish(vehicle.kill())
    report = bench.finish(job)
    assert (report.reached, report.landed, report.succeeded) == (1, False, False)


def test_a_plan_for_another_site_is_not_armed_for(bench):
    agent = bench.add_agent(bench.radio()).agent
    with pytest.raises(Refused, match=r"first waypoint is 8\.0 km from the vehicle"):
        bench.finish(bench.vehicle().fly(Plan((waypoint(8000, 0), MissionItem(Command.LAND)))))
    assert not agent.commander.armed


def test_a_refused_start_does_not_leave_the_motors_running(bench):
    agent = bench.add_agent(bench.radio()).agent
    with pytest.raises(Refused, match=r"item 2 is 9\.0 km from home"):
        bench.finish(bench.vehicle().fly(Plan((waypoint(5, 0), waypoint(9000, 0)))))
    assert not agent.commander.armed


def test_any_order_aborts_a_launch(bench):
    agent = bench.add_agent(bench.radio(round_trip=0.4)).agent
    vehicle = bench.vehicle()
    job = vehicle.fly(EXAMPLE)
    bench.until(lambda: job.progress)
    vehicle.hold()
    with pytest.raises(PerchError, match="another order took over"):
        bench.finish(job)
    bench.run(20)
    assert not agent.commander.armed


def test_a_refused_arm_gives_every_reason(bench):
    simulation = bench.add_agent(bench.radio())
    simulation.aircraft.sensors["gps"].working = False
    simulation.aircraft.truth.charge = 0.1
    vehicle = bench.vehicle()
    bench.run(10)
    with pytest.raises(Refused, match="no position from GPS, motion capture, laser or camera; the battery is low"):
        bench.finish(vehicle.arm())


def test_go_there_pause_and_resume(bench):
    truth = bench.add_agent(bench.radio()).aircraft.truth
    vehicle = bench.vehicle()
    bench.finish(vehicle.upload_mission([waypoint(20, 0), waypoint(20, 40), MissionItem(Command.LAND)]))
    bench.airborne(vehicle)
    bench.finish(vehicle.start_mission())
    bench.until(lambda: truth.position[1] > 10)
    with pytest.raises(Refused, match="pause the mission"):
        bench.finish(vehicle.upload_mission(zigzag(1)))
    aside = FIELD.to_geo(30, 20)
    bench.finish(vehicle.go_to(aside.lat, aside.lon, 8))
    bench.run(15)
    assert truth.position == pytest.approx((30, 20, -8), abs=1.2)
    assert (vehicle.state.status.mode, vehicle.mission_is_paused) == ("Guided", True)
    bench.finish(vehicle.start_mission())
    bench.until(lambda: truth.position[1] < 15 or not vehicle.state.status.armed)
    assert truth.position == pytest.approx((20, 40, 0), abs=1.2)


def test_a_mission_can_be_flown_again(bench):
    bench.add_agent(bench.radio())
    vehicle = bench.vehicle()
    assert bench.finish(vehicle.fly(Plan(tuple(zigzag(3))))).succeeded
    bench.finish(vehicle.arm())
    bench.finish(vehicle.start_mission())
    assert not vehicle.mission.reached
    bench.until(lambda: not vehicle.state.status.armed)
    assert vehicle.mission.waypoints <= vehicle.mission.reached


def test_a_newer_order_stops_the_older_being_resent(bench):
    radio = bench.radio()
    bench.add_agent(radio)
    vehicle = bench.vehicle()
    bench.airborne(vehicle, 20)
    radio.up.drop = carries("COMMAND_INT")
    going = vehicle.go_to(FIELD.origin.lat + 1e-3, FIELD.origin.lon)
    bench.run(1)
    bench.finish(vehicle.land())
    radio.up.drop = lambda frame: False
    bench.run(3)
    assert (going.cancelled(), vehicle.state.status.mode) == (True, "Land")


def test_an_order_refused_at_the_door_leaves_a_pending_land_alone(bench):
    radio = bench.radio()
    bench.add_agent(radio)
    vehicle = bench.vehicle()
    bench.airborne(vehicle)
    radio.up.loss = 1.0
    landing = vehicle.land()
    with pytest.raises(Refused, match="flying"):
        bench.finish(vehicle.take_off(5))
    radio.mend()
    bench.finish(landing)
    assert vehicle.state.status.mode == "Land"


def test_an_acknowledgement_without_effect_is_not_success(bench):
    peer = bench.add_peer(FakeCopter(bench.radio(), bench.clock))
    with pytest.raises(NoAnswer, match="nothing came of it"):
        bench.finish(bench.vehicle().arm())
    peer.command_result = mav.MAV_RESULT_FAILED
    with pytest.raises(Refused, match="failed"):
        bench.finish(bench.vehicle().arm())


@pytest.mark.parametrize(
    "order", [lambda v: v.take_off(float("nan")), lambda v: v.go_to(95, 0), lambda v: v.set_mode("Warp")]
)
def test_nonsense_is_an_input_error(bench, order):
    bench.add_agent(bench.radio())
    with pytest.raises(InputError):
        bench.finish(order(bench.vehicle()))


def test_a_job_can_be_awaited(bench):
    bench.add_agent(bench.radio())
    job = bench.vehicle().parameters.read("BAT_CELLS")

    async def script():
        asyncio.get_running_loop().call_soon(bench.run, 1)
        return await job

    assert asyncio.run(script()) == 3


@pytest.mark.parametrize("order", [lambda v: v.hold(), lambda v: v.go_to(FIELD.origin.lat + 1e-4, FIELD.origin.lon)])
def test_resends_do_not_overrule_a_failsafe_but_a_new_order_does(bench, order):
    radio = bench.radio()
    agent = bench.add_agent(radio).agent
    vehicle = bench.vehicle()
    bench.airborne(vehicle, 40)
    radio.down.loss = 1.0
    job = order(vehicle)
    bench.run(2)
    agent.battery.remaining = 0.05
    bench.until(job.done)
    assert agent.commander.mode.name == "LAND"
    radio.mend()
    bench.finish(vehicle.hold())
    assert agent.commander.mode.name == "HOLD"


@pytest.mark.parametrize("seed", seeds(12))
def test_the_answer_to_a_replaced_order_is_not_taken_for_the_new_ones(bench, seed):
    commander = bench.add_agent(bench.radio(seed, **BAD)).agent.commander
    vehicle = bench.vehicle()
    vehicle.arm()
    bench.run(0.3)
    bench.finish(vehicle.kill())
    bench.run(2)
    assert not commander.armed
    bench.airborne(vehicle)
    for north in (40, -40):
        place = FIELD.to_geo(north, 0)
        job = vehicle.go_to(place.lat, place.lon)
        bench.run(0.3)
    bench.finish(job)
    bench.run(2)
    assert commander.pilot.target.x == pytest.approx(-40, abs=2)


def test_waypoints_that_were_skipped_or_cleared_are_not_reported_reached(bench):
    commander = bench.add_agent(bench.radio()).agent.commander
    vehicle = bench.vehicle()
    plan = Plan((waypoint(100, 0), waypoint(100, 100), MissionItem(Command.RETURN)))
    for interfere in (lambda: commander.skip_to(2), lambda: (commander.mission.replace(()), commander.land())):
        job = vehicle.fly(plan)
        bench.until(lambda: vehicle.state.position.ground_speed > 3)
        interfere()
        report = bench.finish(job)
        assert (report.waypoints, report.reached, report.succeeded) == (2, 0, False)


def test_an_item_that_a_jump_always_skips_is_not_missed(bench):
    bench.add_agent(bench.radio())
    items = (waypoint(9, 0), MissionItem(Command.JUMP, params=(4, 1, 0, 0)), waypoint(50, 0), waypoint(0, 9))
    report = bench.finish(bench.vehicle().fly(Plan(items)))
    assert (report.waypoints, report.succeeded) == (2, True)


def test_wait_sees_a_cancelled_job(bench):
    bench.add_agent(bench.radio())
    job = bench.vehicle().parameters.read("NOTHING")
    bench.step()
    job.cancel()
    bench.step()
    assert concurrent.futures.wait([job], 0).done == {job}

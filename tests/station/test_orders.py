import asyncio

import numpy as np
import pytest

from gcs.errors import InputError, NoAnswer, PerchError, Refused
from gcs.mavlink.dialect import mav
from gcs.mission import Command, MissionItem, Plan, read_plan
from gcs.storage import resource
from tests.support.bench import FIELD, carries, waypoint, zigzag
from tests.support.peers import FakeCopter
from tests.support.radio import BAD

EXAMPLE = read_plan(resource("missions", "example.plan"))


@pytest.mark.parametrize("seed", range(4))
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
    with pytest.raises(Refused, match="no position from GPS or motion capture; the battery is low"):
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

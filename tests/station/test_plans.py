import sqlite3
from dataclasses import replace

import pytest

from gcs.errors import InputError, NoAnswer, Refused
from gcs.mavlink.dialect import mav
from gcs.mission import Command, Fence, MissionItem, Plan, editing
from gcs.mission.files import parse_plan
from gcs.station.firmware import BY_NAME
from gcs.station.mission_state import Knowledge
from gcs.station.tiles import Tile, open_source
from tests.support.bench import carries
from tests.support.plans import RETURN, at, box, rally, takeoff, whole_plan
from tests.support.radio import BAD
from tests.support.tile_server import tile_server


@pytest.mark.parametrize("faults", [{}, BAD], ids=["clean", "bad radio"])
def test_a_whole_plan_goes_up_and_comes_down(bench, faults):
    agent = bench.add_agent(bench.radio(**faults)).agent
    vehicle, plan = bench.vehicle(), whole_plan()
    assert bench.until(lambda: vehicle.differences_from(plan)) == ["mission", "fence", "rally points"]
    assert bench.finish(vehicle.upload_plan(plan), 400) == []
    held = agent.commander.pilot.geofence
    assert (len(held.fence), len(held.rally), agent.parameters["FENCE_CEILING"]) == (5, 1, 40)
    downloaded = bench.finish(vehicle.download_plan(), 400)
    assert (vehicle.differences_from(plan), vehicle.differences_from(downloaded)) == ([], [])
    assert vehicle.differences_from(editing.change(plan, {1: at(20, 0.05)})) == ["mission"]
    assert vehicle.differences_from(replace(plan, fence=replace(plan.fence, ceiling=41))) == ["fence"]


def test_a_plan_without_a_fence_leaves_the_vehicles_alone_unless_told(bench):
    held = bench.add_agent(bench.radio()).agent.commander.pilot.geofence
    vehicle, bare = bench.vehicle(), Plan((takeoff(), RETURN))
    bench.finish(vehicle.upload_plan(whole_plan()))
    bench.finish(vehicle.upload_plan(bare))
    assert (len(held.fence), held.settings.ceiling) == (5, 40)
    bench.finish(vehicle.upload_plan(bare, clear=True))
    assert (held.fence, held.rally, held.settings.ceiling) == ((), (), 0)


def test_no_mission_starts_after_a_fence_failed_to_go_up(bench):
    radio = bench.radio()
    bench.add_agent(radio)
    vehicle = bench.vehicle()
    radio.up.drop = carries("MISSION_ITEM_INT", seq=2, mission_type=mav.MAV_MISSION_TYPE_FENCE)
    with pytest.raises(NoAnswer):
        bench.finish(vehicle.upload_plan(whole_plan()))
    assert vehicle.mission.knowledge is Knowledge.UNKNOWN


def another_plan():
    return Plan((takeoff(), *[at(9, 9)] * 30, RETURN), fence=Fence((box(-900, -900, 900, 900),)), rally=(rally(5, 5),))


def markers(agent):
    held = agent.commander.pilot.geofence
    return held.fence, [point.place for point in held.rally], held.settings.ceiling


def test_a_plan_that_the_agent_would_refuse_changes_nothing(bench):
    agent = bench.add_agent(bench.radio()).agent
    vehicle, too_fast = bench.vehicle(), MissionItem(Command.CHANGE_SPEED, params=(1, 25, -1, 0))
    bench.finish(vehicle.upload_plan(whole_plan()))
    before = markers(agent)
    with pytest.raises(Refused, match=r"would refuse item 2 .*cannot be 25\. Nothing was sent"):
        bench.finish(vehicle.upload_plan(editing.insert(another_plan(), 1, too_fast)))
    assert (markers(agent), vehicle.differences_from(whole_plan())) == (before, [])


@pytest.fixture
def small_agent(bench, monkeypatch):
    """One that holds `whole_plan`, and has no room for `another_plan`'s mission."""
    monkeypatch.setattr("gcs.onboard.link.holders._Mission.capacity", 30)
    radio = bench.radio()
    agent = bench.add_agent(radio).agent
    bench.finish(bench.vehicle().upload_plan(whole_plan()))
    return radio, agent


def test_a_refused_mission_brings_the_old_fence_and_rally_points_back(bench, small_agent):
    (_, agent), vehicle = small_agent, bench.vehicle()
    before = markers(agent)
    with pytest.raises(Refused, match=r"refused the mission.*has its old fence and rally points"):
        bench.finish(vehicle.upload_plan(another_plan()))
    assert markers(agent) == before
    bench.finish(vehicle.download_mission())
    assert vehicle.differences_from(whole_plan()) == []


def test_an_old_fence_that_cannot_be_put_back_is_said(bench, small_agent):
    radio, _ = small_agent
    job = bench.vehicle().upload_plan(another_plan())
    bench.until(lambda: job.stage.startswith("putting"))
    radio.cut()
    with pytest.raises(Refused, match="old fence and rally points could not be put back"):
        bench.finish(job)


def test_a_mission_lost_on_the_way_says_that_the_fence_has_changed(bench):
    radio = bench.radio()
    bench.add_agent(radio)
    radio.up.drop = carries("MISSION_ITEM_INT", seq=20)
    with pytest.raises(NoAnswer, match="may hold the new fence and rally points with its old mission"):
        bench.finish(bench.vehicle().upload_plan(another_plan()))


def test_in_flight_the_mission_may_change_under_the_same_fence_but_not_the_fence(bench):
    bench.add_agent(bench.radio())
    vehicle, plan = bench.vehicle(), whole_plan()
    bench.finish(vehicle.upload_plan(plan))
    bench.airborne(vehicle)
    bench.finish(vehicle.upload_plan(editing.delete(plan, {4}), clear=True))
    with pytest.raises(Refused, match="disarm before changing the fence"):
        bench.finish(vehicle.upload_plan(replace(plan, fence=Fence((box(-9, -9, 9, 9),)))))


def test_an_indoor_plan_is_flown_from_the_rooms_origin(bench):
    truth = bench.add_agent(bench.radio(), world="mocap").aircraft.truth
    plan = parse_plan("command,north,east,up\ntakeoff,,,1\nwaypoint,1.5,-2,1\nland,1.5,-2,0\n")
    vehicle = bench.vehicle()
    assert bench.finish(vehicle.fly(plan)).succeeded
    assert truth.position == pytest.approx((1.5, -2, 0), abs=0.06)
    assert bench.until(lambda: vehicle.differences_from(plan) == [])


def test_photos_are_reported(bench):
    bench.add_agent(bench.radio())
    vehicle = bench.vehicle()
    bench.finish(vehicle.fly(Plan((takeoff(4), MissionItem(Command.START_PHOTOS, params=(0, 0, 1, 0)), RETURN))))
    assert vehicle.series.fields["CAMERA_IMAGE_CAPTURED.relative_alt"].samples()[1] == pytest.approx([4000], abs=200)


@pytest.mark.parametrize(
    ("fence", "enabled", "settings"),
    [
        (Fence((box(0, 0, 9, 9),)), 0, {"FENCE_TYPE": 4, "FENCE_ENABLE": 1}),
        (Fence(ceiling=30), 1, {"FENCE_ALT_MAX": 30, "FENCE_TYPE": 3, "FENCE_ENABLE": 1}),
        (Fence(), 1, {"FENCE_TYPE": 2, "FENCE_ENABLE": 1}),
        (Fence(), 0, {}),
    ],
)
def test_ardupilots_circle_is_kept_only_if_it_was_in_force(fence, enabled, settings):
    present = {"FENCE_TYPE": 7, "FENCE_ENABLE": enabled, "FENCE_ALT_MAX": 100}
    assert BY_NAME["ardupilot"]().fence_settings(fence, present) == settings


def mbtiles(path, image):
    with sqlite3.connect(path) as database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO metadata VALUES ('attribution', '<a href=\"x\">&copy; Lab</a>')")
        database.execute("INSERT INTO tiles VALUES (3, 4, 2, ?)", (image,))
    database.close()
    return str(path)


def test_mbtiles_count_rows_from_the_south(tmp_path):
    source = open_source(mbtiles(tmp_path / "a ?#.mbtiles", b"\x89PNG"))
    assert (source.load(Tile(3, 4, 5)), source.load(Tile(3, 4, 2)), source.attribution) == (b"\x89PNG", None, "© Lab")


def test_a_custom_address():
    with tile_server(b"\x89PNG") as server:
        source = open_source(server.url.replace("{y}", "{-y}"), "© Lab")
        source.load(Tile(3, 4, 5))
    assert (server.requests[0][0], source.attribution) == ("/3/4/2.png", "© Lab")


def test_bad_sources_are_explained(tmp_path):
    (tmp_path / "text").write_text("not a database" * 20)
    for source, cause in (
        (mbtiles(tmp_path / "vector.mbtiles", b"\x1f\x8b\x08"), "vector tiles cannot be drawn"),
        (str(tmp_path / "text"), "not an MBTiles file"),
        (str(tmp_path / "none"), "no such file"),
        ("http://127.0.0.1/{z}/{x}.png", "holds {z}, {x} and {y}"),
        ("file:///{z}/{x}/{y}", "starts with http"),
    ):
        with pytest.raises(InputError) as error:
            open_source(source)
        assert cause in str(error.value)

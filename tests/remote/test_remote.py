"""From a post on a loopback server to a simulated vehicle, and back."""

import json
import math
import subprocess
from itertools import pairwise

import cv2
import numpy as np
import pytest
import yaml

from gcs.geometry.angles import euler_angles
from gcs.mission import Fence, Plan, write_plan
from gcs.station.remote.request import Fate
from tests.remote.conftest import Outpost, settings_for
from tests.support.bench import FIELD, waypoint
from tests.support.plans import box
from tests.support.processes import GCS, eventually, free_port, gcs, running

HOVER = "waypoint 1 3 500 0 400"


def picture_of(reply):
    (content,) = reply["pictures"]
    return cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_COLOR)


def goto(north, east, height):
    place = FIELD.to_geo(north, east)
    return f"goto {place.lat:.7f} {place.lon:.7f} {height}"


def fence(post, *zones, ceiling=None):
    post.bench.finish(post.vehicle.upload_plan(Plan(fence=Fence(zones, ceiling))))


def test_the_four_examples_of_the_thesis(bench, server):
    post, path = Outpost(bench, server, "mocap"), []
    bench.steppers.append(lambda: path.append(post.truth.position * (1, 1, -1)))
    report = post.reply_to(post.post("1 report"))
    assert all(word in report["text"] for word in ("roll 0°", "0 m north, 0 m east of home", "Battery: 100%"))
    assert picture_of(report).shape == (540, 960, 3)
    assert post.end(camera := post.post("2 camera")) is Fate.DONE
    assert picture_of(post.reply_to(camera)).std() > 10
    assert post.end(flight := post.post("3 waypoint 2 2 100 100 100 000 000 000")) is Fate.DONE
    assert np.linalg.norm(np.array(path) - path[0] - (1, 1, 1), axis=1).min() < 0.1
    assert (np.linalg.norm(path[-1] - path[0]) < 0.15, "landed" in post.reply_to(flight)["text"]) == (True, True)
    assert post.end(post.post("4 waypoint 1 2 100 100 100")) is Fate.DONE
    land = post.post("5 land")
    bench.until(lambda: any("landed" in each["text"] and each["to"] == land.post.id for each in server.replies))
    assert (post.simulation.agent.commander.armed, path[-1][2] - path[0][2] < 0.02) == (False, True)
    assert picture_of(post.reply_to(land)).any()
    assert len(server.replies) == (5 if server.name == "x" else 8)


def test_a_stranger_and_an_observer_move_nothing(outpost):
    post = outpost()
    assert (post.post(f"1 {HOVER}", sender="stranger").fate, post.server.replies) == (Fate.IGNORED, [])
    assert "not move the vehicle" in post.reply_to(post.post(f"1 {HOVER}", sender="watcher"))["text"]
    assert (post.post("2 report", sender="watcher").fate, post.stays_put()) == (Fate.DONE, True)


def test_a_replay_moves_nothing_in_any_of_its_forms(bench, server):
    post = Outpost(bench, server)
    post.post("5 report")
    assert "go on from 6" in post.reply_to(post.post(f"5 {HOVER}"))["text"]
    assert [post.post(f"9 {HOVER}", kind=kind).fate for kind in ("repost", "quote", "edit")] == [Fate.REFUSED] * 3
    post.restart()
    bench.run(5)
    assert post.remote.requests == ()
    assert (post.post(f"4 {HOVER}").fate, post.stays_put()) == (Fate.REFUSED, True)


def test_a_post_that_is_served_again_is_not_run_again(outpost):
    post = outpost()
    post.post("1 report")
    post.remote.couriers["x"]._cursor = None
    post.bench.run(5)
    assert ([each.fate for each in post.remote.requests], len(post.server.replies)) == ([Fate.DONE, Fate.IGNORED], 1)


def test_a_stale_post_and_a_backlog_move_nothing(outpost):
    post = outpost()
    assert "before the station was listening" in post.post(f"1 {HOVER}", age=60).detail
    post.bench.run(30)
    assert "commands last 180 s" in post.reply_to(post.post(f"2 {HOVER}", age=181))["text"]
    assert "clock is wrong" in post.post(f"3 {HOVER}", age=-100).detail
    post.server.post(f"#quad_com 4 {HOVER}")
    post.post("5 land")
    assert ([each.fate for each in post.remote.requests[-2:]], post.stays_put()) == ([Fate.REPLACED, Fate.DONE], True)


def test_the_fence_and_the_limits_hold(outpost):
    post = outpost(limits={"range_m": 100, "height_m": 30, "speed_m_s": 4})
    fence(post, box(-20, -20, 200, 20), box(40, -5, 50, 5, keep_in=False), ceiling=25)
    refusals = {
        goto(0, 30, 5): "point 1: the leg to it crosses the fence",
        goto(60, 0, 5): "crosses the fence",
        goto(0, 15, 5) + " radius 8": "crosses the fence",
        goto(10, 0, 26): "ceiling",
        goto(150, 15, 5): "limit of 100 m from home",
        "goto -47.4 -171.5 5": "limit of 100 m",
        goto(10, 0, 31): "limit is 30 m",
        goto(10, 0, -3): "lower than",
        "waypoint 1 5 100 0 100": "limit is 4 m/s",
        "waypoint 2 2 0 0 0 100 0 100": "only a last waypoint",
        "waypoint 1 2 99999999999 0 100": "beyond the limit",
        "mission ../remote/ledger": "no mission of that name",
        "hold": "on the ground",
    }
    for number, (text, reason) in enumerate(refusals.items(), 1):
        assert reason in post.reply_to(post.post(f"{number} {text}"))["text"]
    assert post.stays_put()


def test_in_the_air_the_way_is_checked_from_where_the_vehicle_is(outpost):
    post = outpost()
    fence(post, box(8, 8, 14, 14, keep_in=False))
    assert post.end(post.post("1 waypoint 2 5 2200 0 400 2200 2200 400")) is Fate.DONE
    assert "crosses the fence" in post.post(f"2 {goto(0, 2, 4)}").detail
    assert post.end(post.post(f"3 {goto(18, 22, 6)} radius 3")) is Fate.DONE
    assert math.dist(post.truth.position[:2], (18, 22)) == pytest.approx(3, abs=1.2)
    assert post.end(post.post("4 return")) is Fate.DONE
    assert np.linalg.norm(post.truth.position) < 2


def test_by_default_a_movement_waits_for_the_operator(outpost):
    post = outpost(unattended=False, expiry_s=30)
    first, second = post.post(f"1 {HOVER}"), post.post(f"2 {HOVER}")
    post.remote.approve(first)
    post.remote.say("confirm")
    assert (post.stays_put(), first.fate, post.end(second)) == (True, Fate.REPLACED, Fate.EXPIRED)
    post.remote.reject(third := post.post(f"3 {HOVER}"))
    fourth = post.post(f"4 {HOVER}")
    fence(post, box(2, -3, 8, 3, keep_in=False))
    post.remote.approve(fourth)
    assert (post.stays_put(), third.fate, fourth.fate) == (True, Fate.REJECTED, Fate.REFUSED)
    post.remote.approve(fifth := post.post("5 waypoint 1 3 -500 0 400 hover 5"))
    assert (post.end(fifth), post.truth.position[0]) == (Fate.DONE, pytest.approx(-5, abs=1.5))


@pytest.mark.parametrize("after", [0.0, 0.3, 6.0])
def test_the_operator_overrides_at_any_moment_and_keeps_the_vehicle(outpost, after):
    post = outpost()
    post.end(post.post(f"1 {HOVER}"))
    post.server.post(f"#quad_com 2 {goto(100, 0, 4)}")
    post.bench.until(lambda: len(post.remote.requests) == 2)
    post.bench.run(after)
    post.bench.finish(post.vehicle.hold())
    post.bench.run(10)
    assert (post.remote.requests[-1].fate, post.vehicle.state.status.mode) == (Fate.OVERRIDDEN, "Hold")
    assert post.post(f"3 {goto(100, 0, 4)}").fate is Fate.WAITING


def test_a_failsafe_is_reported_and_only_land_overrules_it(outpost):
    post = outpost()
    request = post.post(f"1 {goto(300, 0, 10)}")
    post.bench.run(25)
    post.simulation.aircraft.sensors["power"].working = False
    assert (post.end(request), "a failsafe took over" in post.reply_to(request)["text"]) == (Fate.OVERRIDDEN, True)
    assert "in a failsafe" in post.post("2 hold").detail
    assert post.post("3 land").fate is Fate.RUNNING


def test_a_named_mission_is_flown_and_a_bad_file_is_not_named_in_public(outpost, home):
    post = outpost()
    (home / "missions").mkdir()
    (home / "missions" / "bad.plan").write_text("{")
    write_plan(Plan((waypoint(0, 0, 4, command=22), waypoint(12, 0, 4))), home / "missions" / "North Field.plan")
    bad = post.post("1 mission bad")
    assert ("bad.plan" in bad.detail, "bad" in post.reply_to(bad)["text"]) == (True, False)
    assert post.end(post.post("2 mission north FIELD")) is Fate.DONE
    assert (post.vehicle.mission.waypoints, post.vehicle.state.status.armed) == ({3}, False)


def test_exact_coordinates_are_for_private_replies_unless_allowed(bench, server):
    post = Outpost(bench, server)
    assert "47.39" not in post.reply_to(post.post("1 report"))["text"]
    if server.name == "mastodon":
        reply = post.reply_to(post.post("2 report", visibility="direct"))
        assert ("47.39" in reply["text"], reply["visibility"]) == (True, "direct")
    post.remote.configure(post.settings.model_copy(update={"exact_coordinates": True}))
    assert "47.39" in post.reply_to(post.post("3 report"))["text"]


def test_the_audit_log_only_grows_and_nothing_moves_without_it_or_the_ledger(outpost, home):
    post = outpost()
    post.post("1 help")
    with (path := post.remote.audit.path).open("a") as file:
        file.write('{"cut off')
    before = path.read_text()
    post.post('2 "lnad"\n{"event": "forged"}')
    events = [json.loads(line)["event"] for line in path.read_text().removeprefix(before).split("\n")[1:-1]]
    assert events == ["received", "refused"]
    assert not any(b"s3cret" in each.read_bytes() for each in home.rglob("*") if each.is_file())
    path.unlink()
    path.mkdir()
    assert "without the audit log" in post.post(f"3 {HOVER}").detail
    path.rmdir()
    (home / "remote" / "ledger.sqlite").write_text("damaged" * 100)
    assert (post.post(f"4 {HOVER}").fate, post.stays_put()) == (Fate.FAILED, True)


def test_a_flood_is_cut_off(outpost):
    post = outpost()
    for number in range(1, 30):
        post.server.post(f"#quad_com {number} help")
    post.post("30 help")
    post.bench.run(2)
    assert len(post.server.replies) == 20


def test_setpoints_step_under_one_and_a_half_metres_and_are_confirmed(outpost):
    post = outpost(world="mocap")

    def type_in(*lines):
        for line in lines:
            post.remote.say(line)
        post.bench.run(8)
        return post.remote.transcript[-1][1].text

    assert "hovering" in type_in("waypoint 1 1 0 0 100")
    assert "the step east is 1.6" in type_in("setpoint 0 1.62 -1")
    assert "waiting" in type_in("setpoint 1 −0,5 -1.5")
    assert abs(post.truth.position[0]) < 0.1
    type_in("confirm")
    assert post.truth.position[:2] == pytest.approx((1, -0.5), abs=0.1)
    type_in(
        'setvar "setpointx" 2000', 'setvar "setpointyaw" 1571', 'setvar "sendsetpoint" 1', 'setvar "offboardcommand" 1'
    )
    assert (*post.truth.position[:2], euler_angles(*post.truth.attitude)[2]) == pytest.approx((2, -0.5, 1.57), abs=0.1)
    assert type_in("where").startswith("North 2.0") or type_in("where").startswith("North 1.9")
    type_in("setpoint 2 -0.5 -0.25", "confirm")
    assert "landed" in type_in("setpoint 2 -0.5 0.5", "confirm")


def test_serve_runs_without_a_window_and_takes_approvals_on_its_input(x, tmp_path):
    port, config = free_port(), tmp_path / "remote.yaml"
    config.write_text(yaml.safe_dump(settings_for(x)))
    assert json.loads(gcs("remote", "test", "x", "rescuer", "--config", config, "--json").stdout)["ids"] == {
        "rescuer": "11"
    }
    serve = [*GCS, "remote", "serve", "--link", f"udpin:127.0.0.1:{port}", "--config", config]
    with (
        running([*GCS, "sim", "--link", f"udpout:127.0.0.1:{port}", "--speed", 8]),
        running(serve, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process,
    ):
        next(line for line in process.stderr if "Connected: Perch agent" in line)
        x.post("#quad_com 1 report")
        eventually(lambda: x.replies)
        x.post("#quad_com 2 waypoint 2 2 100 100 100 000 000 000")
        question = next(line for line in process.stderr if "2 waypoint" in line)
        print(question.rpartition("Type: ")[2], file=process.stdin, flush=True)
        eventually(lambda: len(x.replies) == 2, 60)
    assert ("flown, landed" in x.replies[1]["text"], len(x.replies[1]["pictures"])) == (True, 1)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("version: 1\nlimits: {range_m: -1}", "limits.range_m"),
        ("version: 1\nchannels: {x: {access_token: abc}}", "channels.x.access_token"),
        ("version: 1\nchannels: {pigeon: {}}", "no plugin gives 'pigeon'"),
        ("a: &a [1]\n" + "".join(f"{n}: &{n} [{f'*{p},' * 10}]\n" for p, n in pairwise("abcdefg")), "more than"),
    ],
)  # fmt: skip
def test_bad_settings_are_named(tmp_path, text, complaint):
    (tmp_path / "remote.yaml").write_text(text)
    done = gcs("remote", "serve", "--link", "udpin:127.0.0.1:1", "--config", tmp_path / "remote.yaml")
    assert (done.returncode, complaint in done.stderr, done.stderr.count("\n")) == (2, True, 1)

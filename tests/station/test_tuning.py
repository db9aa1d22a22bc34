import math

import numpy as np
import pytest

from gcs.analysis.step_response import step_of_trial
from gcs.errors import InputError, NoAnswer, Refused
from gcs.mavlink import packed_parameters
from gcs.mavlink.dialect import ComponentMetadata, mav
from gcs.mavlink.ftp import checksum
from gcs.mavlink.trials import Axis, Shape, Signal
from gcs.parameters.component_metadata import dump_general
from gcs.station.firmware.px4 import Px4
from gcs.station.parameters.logbook import Change, Logbook
from tests.support.bench import Bench, carries
from tests.support.effort import seeds
from tests.support.peers import FakeCopter, pack_parameters
from tests.support.radio import BAD


@pytest.fixture
def rig(bench):
    radio = bench.radio()
    simulation = bench.add_agent(radio)
    vehicle = bench.vehicle()
    bench.finish(vehicle.parameters.download())
    return radio, simulation.agent, vehicle.parameters


def story(parameters):
    return [(each.name, each.old, each.new, each.cause) for each in parameters.logbook.changes]


def test_the_agent_describes_its_parameters_over_a_bad_link_and_only_once(bench):
    radio = bench.radio(**BAD)
    agent, parameters = bench.add_agent(radio).agent, bench.vehicle().parameters
    bench.finish(parameters.describe())
    table = parameters.table()
    assert table.descriptions.keys() == agent.parameters.keys()
    gain = table.description("ATT_TILT_P")
    assert (gain.unit, gain.range_text, gain.default, gain.group) == ("1/s²", "20 to 500", 130, "Attitude control")
    assert table.description("FS_FENCE_ACTION").choices == {1: "Hold", 2: "Return", 3: "Land"}
    radio.down.drop = carries("FILE_TRANSFER_PROTOCOL")
    parameters.forget()
    bench.finish(parameters.describe())
    assert table.descriptions.keys() == agent.parameters.keys()


def test_a_plugins_gain_appears_by_itself(bench, plugin_gain):
    bench.add_agent(bench.radio())
    parameters = bench.vehicle().parameters
    assert bench.finish(parameters.write("NEW_GAIN", 3)) == 3
    assert parameters.table().description("NEW_GAIN").summary == "A plugin's gain"


def test_descriptions_on_the_web_are_not_fetched(bench):
    peer = FakeCopter(bench.radio(), bench.clock)
    peer.autopilot, peer.parameters = mav.MAV_AUTOPILOT_PX4, {"A": 1.0}
    peer.files["g"] = general = dump_general("https://example.invalid/p.json", 1)
    peer.on_command_long = lambda _: peer.send(ComponentMetadata(0, checksum(general), b"mftp://g"))
    bench.add_peer(peer)
    vehicle = bench.vehicle()
    assert bench.finish(vehicle.parameters.write("A", 2)) == 2
    assert isinstance(vehicle.firmware, Px4)
    assert vehicle.parameters.table().undescribed.endswith("points to https://example.invalid/p.json")


@pytest.mark.parametrize("damaged", [False, True])
def test_ardupilots_packed_table_is_used_where_it_is_whole(bench, damaged):
    peer = bench.add_peer(FakeCopter(bench.radio(loss=0.2), bench.clock))
    peer.parameters = {f"P{index}": index / 4 for index in range(300)} | {"SERIAL": 16777217}
    peer.files[packed_parameters.PATH] = pack_parameters(peer.parameters)[: -3 if damaged else None]
    parameters = bench.vehicle().parameters
    assert bench.finish(parameters.download()) == peer.parameters | ({"SERIAL": 16777216} if damaged else {})
    assert any(frame.message.msgname == "PARAM_REQUEST_LIST" for frame in peer.heard) == damaged
    bench.finish(parameters.read("SERIAL"))
    assert (parameters.value("SERIAL") == 16777217, parameters.logbook.changes) == (not damaged, ())


def test_a_value_is_pending_until_its_echo_and_refused_without_one(bench, rig):
    radio, agent, parameters = rig
    table = parameters.table()
    bench.finish(parameters.describe())
    radio.up.drop = carries("PARAM_SET")
    job = parameters.write("NAV_SPEED", 3)
    bench.run(2)
    assert (table.value("NAV_SPEED"), table.wanted("NAV_SPEED")) == (5, 3)
    with pytest.raises(NoAnswer):
        bench.finish(job)
    assert (table.pending, table.refusals) == (
        {},
        {"NAV_SPEED": "NAV_SPEED: the vehicle did not confirm the new value"},
    )
    radio.up.drop = lambda _: False
    bench.finish(parameters.write("NAV_SPEED", 3))
    assert (table.refusals, agent.parameters["NAV_SPEED"]) == ({}, 3)


def test_one_bad_value_stops_all_and_the_agent_refuses_too(bench, rig):
    radio, agent, parameters = rig
    for bad in (math.nan, math.inf, 501):
        with pytest.raises(InputError, match="ATT_TILT_P"):
            bench.finish(parameters.write_all({"NAV_SPEED": 3, "ATT_TILT_P": bad}))
        radio.connection.link.send(mav.MAVLink_param_set_message(1, 1, b"ATT_TILT_P", bad, 9))
        bench.run(0.2)
    assert (agent.parameters["NAV_SPEED"], agent.parameters["ATT_TILT_P"]) == (5, 130)


@pytest.mark.parametrize("seed", seeds(8))
def test_the_last_of_quick_writes_stands_over_a_bad_link(bench, seed):
    agent, parameters = bench.add_agent(bench.radio(seed, **BAD)).agent, bench.vehicle().parameters
    jobs = [parameters.write_all({"ATT_TILT_P": 140, "NAV_SPEED": 3})]
    for value in (150, 160, 145):
        bench.run(0.04 * seed)
        jobs.append(parameters.write("ATT_TILT_P", value))
    assert bench.finish(jobs[-1]) == 145
    bench.run(3)
    assert (agent.parameters["ATT_TILT_P"], parameters.value("ATT_TILT_P")) == (145, 145)
    assert (agent.parameters["NAV_SPEED"], jobs[0].cancelled()) == (3, True)


def test_a_correction_does_not_wait_for_the_echo_of_what_it_corrects(bench, rig):
    radio, agent, parameters = rig
    bench.finish(parameters.describe())
    radio.down.loss = 1
    parameters.write("POS_XY_D", 1)
    bench.run(1)
    parameters.write("POS_XY_D", 3)
    bench.run(0.1)
    assert agent.parameters["POS_XY_D"] == 3


def test_the_agent_never_holds_half_of_a_set(bench):
    agent, parameters = bench.add_agent(bench.radio(**BAD)).agent, bench.vehicle().parameters
    names, held = ("ATT_TILT_P", "ATT_TILT_D", "POS_XY_P", "POS_XY_D"), set()
    bench.finish(parameters.write_all(dict(zip(names, (50, 10, 1, 2), strict=True))))
    bench.steppers.append(lambda: held.add(tuple(agent.parameters[name] for name in names)))
    for values in [(300, 32, 2, 5), (50, 10, 1, 2)] * 3:
        bench.finish(parameters.write_all(dict(zip(names, values, strict=True))))
    assert held == {(300, 32, 2, 5), (50, 10, 1, 2)}


def test_one_refusal_stops_a_whole_table_before_its_gains(bench, rig):
    _, agent, parameters = rig
    bench.airborne(bench.vehicle())
    before = dict(agent.parameters)
    with pytest.raises(Refused, match="MOT_LAG: disarm before changing it"):
        bench.finish(parameters.write_all(before | {"MOT_LAG": 0.01, "ATT_TILT_P": 500}))
    assert dict(agent.parameters) == before
    assert parameters.table().refusals["ATT_TILT_P"].startswith("ATT_TILT_P: together with MOT_LAG")


def test_the_history_lasts_and_undo_walks_back_through_it(bench, rig):
    _, agent, parameters = rig
    bench.finish(parameters.write("NAV_SPEED", 3, reason="slower\nplease"))
    bench.finish(parameters.write_all({"NAV_SPEED": 4, "NAV_CLIMB": 1}))
    agent.parameters.set("NAV_RADIUS", 2)
    bench.run(0.2)
    assert story(parameters) == [
        ("NAV_SPEED", 5, 3, "slower please"),
        ("NAV_SPEED", 3, 4, ""),
        ("NAV_CLIMB", 2, 1, ""),
        ("NAV_RADIUS", 1, 2, "Changed elsewhere"),
    ]
    assert bench.finish(parameters.undo()) == {"NAV_SPEED": 3, "NAV_CLIMB": 2}

    later = Bench()
    radio = later.radio()
    later.add_agent(radio).agent.parameters.set("NAV_SPEED", 3)
    later.add_agent(later.radio(), system_id=2)
    same, other = sorted((later.vehicle(index) for index in (0, 1)), key=lambda vehicle: vehicle.system_id)
    assert (len(later.finish(same.parameters.history())), later.finish(other.parameters.history())) == (6, ())
    assert later.finish(same.parameters.undo()) == {"NAV_SPEED": 5}
    with pytest.raises(Refused, match="nothing to undo"):
        later.finish(same.parameters.undo())
    later.station.close()


def test_undo_stops_at_an_order_that_the_guard_has_taken_back(bench, rig):
    _, agent, parameters = rig
    bench.finish(parameters.write("FENCE_CEILING", 30))
    bench.airborne(bench.vehicle())
    bench.finish(parameters.write("ATT_TILT_P", 500))
    bench.until(lambda: parameters.value("ATT_TILT_P") == 130)
    assert story(parameters)[-1] == ("ATT_TILT_P", 500, 130, "Restored by the guard")
    with pytest.raises(Refused, match="ATT_TILT_P had been changed since"):
        bench.finish(parameters.undo())
    assert agent.parameters["FENCE_CEILING"] == 30
    assert bench.finish(parameters.undo()) == {"FENCE_CEILING": 0}


@pytest.mark.parametrize("direction", ["up", "down"])
def test_undo_takes_back_a_write_that_has_no_echo_yet(bench, rig, direction):
    radio, agent, parameters = rig
    bench.finish(parameters.write("FENCE_CEILING", 30))
    getattr(radio, direction).loss = 1
    parameters.write("ATT_TILT_P", 200)
    bench.run(1)
    undo = parameters.undo()
    bench.run(0.1)
    assert agent.parameters["ATT_TILT_P"] == 130
    radio.mend()
    assert (bench.finish(undo), agent.parameters["FENCE_CEILING"]) == ({"ATT_TILT_P": 130}, 30)
    assert parameters.undoable().values == {"FENCE_CEILING": 0}


def test_a_change_heard_by_two_programs_is_listed_once(tmp_path):
    window, command, later = Logbook(), Logbook(), Logbook()
    for book, change in ((window, Change(5.0, 1, "A", 1, 2)), (command, Change(5.1, 1, "A", 1, 2, "why", "b"))):
        book.open(tmp_path)
        book.add(change)
    later.open(tmp_path)
    assert [change.cause for change in later.changes] == ["why"]


def test_a_change_whose_announcement_was_lost_still_shows(bench, rig):
    radio, agent, parameters = rig
    radio.down.drop = carries("PARAM_VALUE")
    agent.parameters.set("ATT_TILT_P", 140)
    bench.run(0.2)
    radio.down.drop, parameters.watched = lambda _: False, (None, ["ATT_TILT_D", "ATT_TILT_P"])
    bench.run(1.5)
    assert story(parameters) == [("ATT_TILT_P", 130, 140, "Changed elsewhere")]


def test_a_logbook_survives_damage_and_never_overwrites_what_it_cannot_read(tmp_path):
    good = '{"version": 1, "time": 5, "component": 1, "name": "A", "old": 1, "new": 2.5, '
    good += '"reason": "r", "batch": "b", "undoes": ""}'
    (tmp_path / "history.jsonl").write_text(f"{good}\n[1]\n{good.replace('2.5', 'null')}\n{good[:40]}")
    (tmp_path / "gain-sets.json").write_text('{"version": 1, "sets": {"Soft": {"A": 0.5}}}')
    book, again = Logbook(), Logbook()
    book.open(tmp_path)
    book.add(book.changes[0])
    book.keep_set("Stiff", {"A": 16777217})
    again.open(tmp_path)
    assert [(each.name, each.new) for each in again.changes] == [("A", 2.5)] * 2
    assert again.sets == {"Soft": {"A": 0.5}, "Stiff": {"A": 16777217}}
    (tmp_path / "gain-sets.json").write_text("{")
    with pytest.raises(InputError, match="Mend the file"):
        book.keep_set("New", {"A": 1})
    assert (tmp_path / "gain-sets.json").read_text() == "{"


def test_the_guard_acts_with_the_link_down_and_says_so_afterwards(bench, rig):
    radio, agent, parameters = rig
    vehicle = bench.vehicle()
    agent.parameters.set("FS_LINK_ACTION", 0)
    bench.airborne(vehicle)
    bench.finish(parameters.write("ATT_TILT_P", 500))
    radio.cut()
    bench.run(20)
    assert (agent.parameters["ATT_TILT_P"], agent.commander.pilot.airborne) == (130, True)
    radio.mend()
    bench.until(lambda: any(line.text.startswith("Guard: oscillation") for line in vehicle.journal.since()), 3)
    assert not parameters.table().complete
    bench.finish(parameters.download())
    assert story(parameters)[-1] == ("ATT_TILT_P", 500, 130, "Restored by the guard")


def test_trials_over_a_bad_link_are_measured_at_the_loops_own_rate(bench):
    agent, vehicle = bench.add_agent(bench.radio(**BAD)).agent, bench.vehicle()
    step = Signal(Axis.ROLL, Shape.STEP, 0.1)
    with pytest.raises(Refused, match="take off first"):
        bench.finish(vehicle.run_trial(step))
    bench.airborne(vehicle)
    overshoots = []
    for stiffness in (130, 200):
        vehicle.parameters.write("ATT_TILT_P", stiffness, force=True)
        trial = bench.finish(vehicle.run_trial(step))
        assert (trial.parameters["ATT_TILT_P"], trial.recording.period) == (stiffness, 0.004)
        overshoots.append(step_of_trial(trial.recording).metrics.overshoot)
    assert overshoots[1] > overshoots[0] + 0.08
    assert not agent.trials.running


def test_a_trial_is_refused_with_the_agents_reason_and_can_be_cancelled(bench, rig):
    _, agent, _ = rig
    vehicle = bench.vehicle()
    bench.airborne(vehicle, 1.0)
    with pytest.raises(Refused, match=r"climb to 1\.3 m first"):
        bench.finish(vehicle.run_trial(Signal(Axis.HEIGHT, Shape.STEP, 0.5)))
    job = vehicle.run_trial(Signal(Axis.YAW, Shape.CHIRP, 0.5))
    bench.until(lambda: agent.trials.running)
    job.cancel()
    bench.until(lambda: not agent.trials.running, 0.2)


def test_each_loop_has_gains_and_signals_at_the_rate_asked_for(bench, rig):
    _, agent, parameters = rig
    vehicle = bench.vehicle()
    scope, claimed = vehicle.scope, set()
    bench.airborne(vehicle)
    for loop in vehicle.firmware.loops:
        claimed |= set(loop.gains_among(parameters.known()))
        scope.watch(loop, 25)
        bench.run(2)
        for channel in loop.channels if loop.runs(agent.parameters) else ():
            reference, response = scope.traces(channel)
            assert 40 <= (response.times > scope.time - 2).sum() <= 52
            assert np.abs(np.interp(reference.times, *response) - reference.values).mean() < 0.4, channel
    assert claimed == set(agent.parameters.gains)
    bench.finish(parameters.write("EST_BARO_TIME", 3))
    assert scope.marks[-1][0] == pytest.approx(agent.samples.time, abs=0.1)
    scope.watch(None)
    bench.run(1)
    field, start = vehicle.series.fields["HIGHRES_IMU.xacc"], bench.clock.now
    bench.run(2)
    assert (field.samples()[0] > start).sum() == pytest.approx(10, abs=1)

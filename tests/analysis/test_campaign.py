import csv
import io
import json
import os
import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from gcs.analysis.campaign import flying, store
from gcs.analysis.campaign.flight import MEASURES, Outcome
from gcs.analysis.campaign.grid import read_campaign
from gcs.analysis.campaign.local import fly_locally
from gcs.analysis.campaign.progress import Progress
from gcs.analysis.campaign.report import as_html
from gcs.analysis.campaign.running import run_campaign
from gcs.analysis.campaign.spec import Spec, Success
from gcs.analysis.campaign.store import Store
from gcs.analysis.campaign.summary import Group, Result, along_axes, percent, wilson_interval
from gcs.analysis.campaign.table import as_csv
from gcs.analysis.campaign.verdict import judge
from gcs.errors import InputError, PerchError
from gcs.formats.yaml_model import validated
from gcs.mission import Command, Fence, Plan, write_plan
from gcs.sim.scenarios import SCENARIOS, Scenario, run_scenario
from gcs.sim.scripts.steps import lasting, take_off
from gcs.storage import resource
from tests.support.effort import variant
from tests.support.plans import FIELD, at, takeoff

HOP = Plan((takeoff(2.0), at(0, 0, 0, Command.LAND)), FIELD.origin)


@pytest.fixture
def read(tmp_path):
    write_plan(HOP, tmp_path / "hop.plan")

    def read(text):
        (tmp_path / "spec.yaml").write_text(text)
        return read_campaign(tmp_path / "spec.yaml")

    return read


@pytest.fixture
def climb(monkeypatch):
    def script(simulation):
        simulation.agent.parameters.set("NAV_CLIMB", 1.5)
        take_off(simulation, 3.0)
        yield from lasting(simulation, 3.0)
        return {"height_m": -simulation.aircraft.truth.position[2]}

    monkeypatch.setitem(SCENARIOS, "climb", Scenario("field", script))


def verdicts(campaign):
    return [Result.of(campaign, flight, flying.fly(flight)) for flight in campaign.flights]


def kinds(result):
    return [failure.kind for failure in result.failures]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("seeds: 3", "give either scenario"),
        ("scenario: gps-hovr", "scenario: gps-hovr: no such scenario"),
        ("mission: lost.plan", "mission: .*lost.plan"),
        ("{mission: hop.plan, seed: 3}", "seed: Extra"),
        ("{mission: hop.plan, seeds: 0}", "seeds.count: "),
        ("{mission: hop.plan, seeds: [1, 2, 1]}", "seeds: 1 is given twice"),
        ("{mission: hop.plan, winds: [3, 31]}", "winds.1.speed: .* 30"),
        ("{mission: hop.plan, winds: [3, {speed: 3, from_deg: 250}]}", "winds: 3 m/s from 250° is also 3 m/s"),
        ("{mission: hop.plan, winds: []}", "winds: "),
        ("{mission: hop.plan, faults: [none, gps-lost@3]}", "faults: 'gps-lost@3': write NAME@START"),
        ("{mission: hop.plan, airframes: [quad, octo]}", "airframes: octo: no such airframe"),
        ("{mission: hop.plan, parameters: {PID_XY_PP: 1}}", "parameters: PID_XY_PP: no such parameter; is it PID_XY_P"),
        ("{mission: hop.plan, gains: {pid_xy_p: [4, 400]}}", "gains: PID_XY_P: 400 is outside"),
        ("{mission: hop.plan, gains: {PID_XY_P: [4, yes]}}", "gains.PID_XY_P.1: it should be a number"),
        ("{mission: hop.plan, gains: {PID_XY_P: [4]}, parameters: {PID_XY_P: 3}}", "PID_XY_P is also fixed"),
        ("{mission: hop.plan, seeds: 50000, winds: [1, 2, 3]}", "50000 × 3 flights, and the limit is 100,000"),
        ("{mission: hop.plan, success: {limits: {error: 1}}}", "success.limits: 'error' is none of"),
        ("{mission: hop.plan, success: {figures: {photo: 1}}}", "success.figures: a mission has no 'photo'"),
        ("{mission: hop.plan, success: {limits: {duration_s: {min: 2, max: 1}}}}", "duration_s: min is above max"),
    ],
)
def test_a_mistake_is_refused_with_its_place(read, text, complaint):
    with pytest.raises(InputError, match=f"spec.yaml: .*{complaint}"):
        read(text)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["speed", "count", "limits", "max", "duration_s", 1]), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.sampled_from(sorted(Spec.model_fields)), ANYTHING)
def test_any_value_is_taken_or_refused_in_one_line(key, value):
    try:
        answer = repr(validated(Spec, {"scenario": "gps-hover", key: value}, "spec"))
    except InputError as error:
        answer = str(error)
    assert answer.isprintable()


def test_the_example_makes_every_combination_once():
    flights = read_campaign(resource("campaigns", "example.yaml")).flights
    assert len(flights) == len({flight.name for flight in flights}) == 72
    last = flights[-1].setup
    assert (last.world.wind.speed, last.world.wind.from_deg, last.faults[0].start) == (9, 90, 20)
    assert last.world.parameters == {"LAND_SPEED": 0.6, "EST_GPS_POS_TIME": 10, "EST_GPS_VEL_TIME": 1.2}


def test_a_flight_is_named_by_what_is_flown_and_not_by_how_it_is_written(read, tmp_path):
    def name(text):
        return read(f"{{mission: hop.plan, {text}}}").flights[0].name

    airframe = shutil.copy(resource("airframes", "quad.yaml"), tmp_path / "mine.yaml")
    usual = name("parameters: {LAND_SPEED: 1}")
    assert usual == name("gains: {land_speed: [1.0, 0.5]}, seeds: 2, airframe: mine.yaml, success: {hard_contact: 1}")
    changes = ("seeds: [1]", "wind: 2.5", "faults: push@1", "world: windy", "airframe: hexa")
    names = [usual, *(name(f"parameters: {{LAND_SPEED: 1}}, {change}") for change in changes), name("")]
    airframe.write_text(airframe.read_text().replace("mass: ", "mass: 1.23 #", 1))
    names.append(name("parameters: {LAND_SPEED: 1}, airframe: mine.yaml"))
    write_plan(replace(HOP, fence=Fence(ceiling=9.0)), tmp_path / "hop.plan")
    names.append(name("parameters: {LAND_SPEED: 1}"))
    assert len(set(names)) == len(names)


def test_a_mission_is_judged_by_the_truth(read):
    campaign = read("{mission: hop.plan, faults: [none, motor-dead@2, battery-weak@1, push@500]}")
    sound, crashed, rescued, untried = verdicts(campaign)
    assert (sound.failures, tuple(sound.outcome.measures)) == ([], MEASURES)
    assert 0.3 < sound.values["contact_speed_ms"] < 1
    assert kinds(crashed)[:2] == ["crash", "hard contact"]
    assert (kinds(rescued), "battery" in rescued.reason) == (["failsafe"], True)
    assert untried.reason.endswith("before push was due")
    lenient = Success(allow_failsafe=True)
    assert (judge(rescued.outcome, lenient), judge(crashed.outcome, lenient)[0].kind) == ([], "crash")


def test_a_scenario_flies_as_it_does_alone_and_feels_the_wind(read, climb):
    usual, windy = verdicts(read("{scenario: climb, seeds: [3], winds: [2, 12]}"))
    alone = run_scenario("climb", 3)
    assert usual.values["max_horizontal_error_m"] == alone.worst_error("ne") < windy.values["max_horizontal_error_m"]
    assert usual.outcome.figures == alone.figures


def test_a_parameter_that_the_scenario_overrides_proves_nothing(read, climb):
    (result,) = verdicts(read("{scenario: climb, parameters: {NAV_CLIMB: 1}}"))
    assert result.reason == "not as asked: the scenario or the agent changed NAV_CLIMB to 1.5"


def test_a_wall_counts_although_the_physics_has_none(read, climb, tmp_path):
    room = "room: {walls: [[0.2, -3, 0.2, 3]]}"
    (tmp_path / "tight.yaml").write_text(resource("worlds", "mocap.yaml").read_text() + room)
    (result,) = verdicts(read("{scenario: climb, world: tight.yaml}"))
    assert result.reason.startswith("crash: it struck a wall")


def test_a_flight_that_raises_is_a_result(read, monkeypatch):
    monkeypatch.setitem(SCENARIOS, "broken", Scenario("field", lambda simulation: 1 / 0))
    campaign = read("scenario: broken")
    results = verdicts(campaign)
    assert results[0].reason == "error: raised ZeroDivisionError: division by zero"
    assert "0 of 1 flights succeeded" in as_html(campaign, results)


def die_on_seed_0(flight):
    return Outcome() if flight.seed else os._exit(7)


@pytest.mark.parametrize("jobs", [variant(1), variant(2)])
def test_a_flight_that_kills_its_process_is_a_result_too(read, jobs):
    ended = {f.seed: o for f, o in fly_locally(read("{mission: hop.plan, seeds: 3}").flights, jobs, die_on_seed_0)}
    assert ended == {0: Outcome(error="its process died, with status 7", lasting=False), 1: Outcome(), 2: Outcome()}


@pytest.mark.parametrize(
    ("success", "reason"),
    [
        ({"limits": {"duration_s": 10}, "figures": {"gap_m": {"min": 0.5}}}, None),
        ({"limits": {"duration_s": 9}}, "duration_s is 10, and should be at most 9"),
        ({"figures": {"gap_m": {"min": 0.6, "max": 2}}}, "gap_m is 0.5, and should be at least 0.6 and at most 2"),
        ({"figures": {"gap": 1}}, "it has no gap; it has gap_m"),
        ({"hard_contact": 0.9}, "it hit the ground at 1.0 m/s"),
    ],
)
def test_limits(success, reason):
    outcome = Outcome(measures={"duration_s": 10, "contact_speed_ms": 1}, figures={"gap_m": 0.5})
    assert [each.detail for each in judge(outcome, Success.model_validate(success))] == [reason] * bool(reason)


@pytest.mark.parametrize(("successes", "trials"), [(0, 1), (1, 1), (7, 10), (20, 20), (999, 1000)])
def test_the_interval_is_wilsons(successes, trials):
    assert wilson_interval(successes, trials) == pytest.approx(
        binomtest(successes, trials).proportion_ci(0.95, "wilson")
    )


def test_a_rare_failure_is_not_rounded_away():
    assert [percent(share) for share in (0, 0.5, 0.999, 1)] == ["0%", "50%", "99.900%", "100%"]


def made_up(flight):
    """The error is the gain, and the higher wind crashes."""
    error = flight.setup.parameters.get("PID_XY_P", 1.0)
    return Outcome(crash="=1+1 <b>" * (flight.setup.world.wind.speed > 5), measures={"max_horizontal_error_m": error})


def run(campaign, folder, pilot=made_up):
    """Returns the results, and how many were flown."""
    flown = []

    def fleet(flights):
        for flight in reversed(flights):
            flown.append(flight)
            yield flight, pilot(flight)

    with Store(folder) as opened:
        return run_campaign(campaign, opened, fleet, lambda: 0.0, lambda progress: None), len(flown)


def test_each_axis_has_its_rates_and_distributions(read, tmp_path):
    campaign = read("{mission: hop.plan, seeds: 2, winds: [0, 9], gains: {PID_XY_P: [1, 2, 6], PID_XY_I: [1, 2]}}")
    results, _ = run(campaign, tmp_path)
    axes, errors = along_axes(results), Group(results).distributions["max_horizontal_error_m"]
    assert list(axes) == ["wind", "PID_XY_P", "PID_XY_I", "gains", "seed"]
    assert {label: group.rate for label, group in axes["wind"].items()} == {"0 m/s": 1, "9 m/s": 0}
    assert (errors.flights, errors.min, errors.median, errors.mean, errors.max) == (24, 1, 2, 3, 6)
    corner = axes["gains"]["PID_XY_P 6, PID_XY_I 1"]
    assert (corner.flights, corner.failures, corner.samples["max_horizontal_error_m"]) == (4, {"crash": 2}, [6] * 4)
    page = as_html(campaign, results)
    assert ("12 of 24 flights succeeded" in page, page.count("<svg"), page.count("--flight")) == (True, 12, 12)


def test_text_stays_text(read, tmp_path):
    shutil.copy(resource("airframes", "quad.yaml"), tmp_path / "=A1<i>.yaml")
    campaign = read("{mission: hop.plan, airframes: ['=A1<i>.yaml', hexa], wind: 9}")
    results, _ = run(campaign, tmp_path)
    row = next(csv.DictReader(io.StringIO(as_csv(results).decode("utf-8-sig"))))
    assert (row["airframe"], row["reason"], row["success"]) == ("'=A1<i>.yaml", "crash: =1+1 <b>", "0")
    page = as_html(campaign, results)
    assert ("<i>" in page, "<b>" in page, "=A1&lt;i&gt;" in page) == (False, False, True)


def test_a_changed_spec_flies_only_what_is_new_and_keeps_the_rest(read, tmp_path, monkeypatch):
    first, second = read("{mission: hop.plan, winds: [0, 9]}"), read("{mission: hop.plan, winds: [9, 3, 4]}")
    assert [run(each, tmp_path)[1] for each in (first, second, first)] == [2, 2, 0]
    with monkeypatch.context() as patch:
        patch.setattr(store, "build", lambda: "other code")
        assert run(first, tmp_path)[1] == 2
    assert run(second, tmp_path)[1] == 0


def test_a_file_cut_at_any_byte_loses_only_the_torn_flight(read, tmp_path):
    campaign, path = read("{mission: hop.plan, winds: [0, 9]}"), tmp_path / store.FILE_NAME
    expected, whole = run(campaign, tmp_path)[0], path.read_bytes()
    end_of_first = whole.index(b"\n")
    for length in (1, end_of_first - 1, end_of_first, end_of_first + 1, len(whole) - 2):
        path.write_bytes(whole[:length])
        assert run(campaign, tmp_path) == (expected, 2 if length < end_of_first else 1)
        assert (run(campaign, tmp_path)[1], path.read_bytes()[:length]) == (0, whole[:length])


def test_foreign_lines_are_passed_over_and_a_newer_format_is_refused(tmp_path):
    (tmp_path / store.FILE_NAME).write_bytes(b'\0\0\xff\n[]\n{"format": 1}\n{"format": "1"}\n\n')
    with Store(tmp_path) as opened:
        assert (opened.damaged_lines, opened.outcomes) == (4, {})
    (tmp_path / store.FILE_NAME).write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="line 1: written by a newer Perch"), Store(tmp_path):
        pass


def test_a_failure_of_the_computer_is_tried_again(read, tmp_path):
    campaign = read("mission: hop.plan")
    (result,), _ = run(campaign, tmp_path, lambda flight: Outcome(error="its process died", lasting=False))
    assert (kinds(result), run(campaign, tmp_path)[1]) == (["error"], 1)


def test_one_run_at_a_time(tmp_path):
    with Store(tmp_path), pytest.raises(PerchError, match="another campaign is running"), Store(tmp_path):
        pass


def test_time_left_goes_by_this_run_alone():
    times = iter((0.0, 60.0))
    progress = Progress(100, 50, 3, lambda: next(times))
    progress.count(succeeded=False)
    assert str(progress) == "51 of 100 flights (51%), 4 failed, about 49 min left"

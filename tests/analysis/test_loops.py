import math

import control
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from gcs.analysis import loop_model, preview
from gcs.analysis.linear import System, margins
from gcs.analysis.step_response import estimate_step, measure, step_of_trial
from gcs.errors import PerchError
from gcs.mavlink.trials import Axis, Recording, Shape, Signal
from gcs.sim.config import Wind, load_airframe, load_world
from gcs.sim.simulation import Simulation

S = control.tf("s")
KNOWN = [
    25 / (S**2 + 2 * S + 25),
    100 / (S**2 + 14 * S + 100),
    1 / (0.2 * S + 1),
    0.8 * (0.3 * S + 1) * 36 / (S**2 + 6 * S + 36),
    1 / ((0.1 * S + 1) ** 3),
]


@pytest.fixture(scope="module")
def defaults():
    return dict(preview.default_parameters())


def theirs(system):
    return control.tf(system.numerator.coef[::-1], system.denominator.coef[::-1])


def assert_agrees(metrics, system, times, tolerance, band=0.05):
    info = control.step_info(system, T=times, SettlingTimeThreshold=band)
    expected = (info["RiseTime"], info["Overshoot"] / 100, info["SettlingTime"])
    assert metrics == pytest.approx(expected, rel=tolerance, abs=tolerance / 5)


@pytest.mark.parametrize("system", KNOWN)
@pytest.mark.parametrize("band", [0.02, 0.05])
def test_step_metrics_agree_with_python_control(system, band):
    times = np.linspace(0, 8, 8001)
    response = control.step_response(system, times).outputs
    assert_agrees(measure(times, response, system.dcgain(), band), system, times, 0.01, band)


@pytest.mark.parametrize("system", KNOWN[1:4])
@pytest.mark.parametrize("shape", Shape)
def test_a_trial_on_a_known_system(system, shape):
    signal = Signal(Axis.HEIGHT, shape, 0.3)
    times = np.arange(0, signal.end, 0.004)
    reference = np.array([signal.value(time) for time in times])
    response = control.forced_response(system, times, reference).outputs
    metrics = step_of_trial(Recording(signal, 0.004, reference + 5, response + 5)).metrics
    assert_agrees((metrics.rise_time, metrics.overshoot, metrics.settling_time), system, times, 0.06)
    flown = slice(0 if shape is Shape.CHIRP else round(signal.start / 0.004), None)
    assert metrics.rms_error == pytest.approx(np.sqrt(np.mean((reference - response)[flown] ** 2)), rel=0.01)


@pytest.mark.parametrize("system", KNOWN)
def test_a_step_is_estimated_from_noisy_and_lossy_flying(system):
    random, times = np.random.default_rng(0), np.arange(0, 30, 0.01)
    sticks = control.forced_response(1 / (0.1 * S + 1), times, np.repeat(random.normal(size=60), 50)).outputs
    flown = control.forced_response(system, times, sticks).outputs + 0.02 * random.normal(size=len(times)) + 3
    heard = [(times > 1) & (np.arange(len(times)) % 2 == i) & (random.random(len(times)) > 0.2) for i in (0, 1)]
    step = estimate_step((times[heard[0]], sticks[heard[0]]), (times[heard[1]], flown[heard[1]]))
    assert step.fit > 0.9
    assert np.abs(step.response - control.step_response(system, step.times).outputs).max() < 0.06


def test_no_step_is_made_up_from_a_hover_or_a_moment():
    times, random = np.arange(0, 20, 0.02), np.random.default_rng(0)
    noise, other = random.normal(size=(2, len(times)))
    for reference, cause in (
        ((times, 0 * times), "hardly moved"),
        ((times, other), "disturbances"),
        ((times[:20], other[:20]), "at least 2 s"),
    ):
        with pytest.raises(PerchError, match=cause):
            estimate_step(reference, (times, noise))


TIMES = st.floats(0.01, 3).map(lambda value: float(f"{value:.2g}"))


@given(st.floats(0.2, 200), st.lists(TIMES, min_size=1, max_size=3), st.lists(TIMES, max_size=1), st.integers(0, 2))
def test_margins_agree_with_python_control(gain, lags, leads, integrators):
    system = System.of([gain], [0] * integrators + [1]) * System.delay(0.02)
    for factor in (*map(System.lag, lags), *(System.of([1, lead], [1]) for lead in leads)):
        system *= factor
    gain_margin, phase_margin, _, _, crossover, _ = control.stability_margins(theirs(system))
    assume(not crossover > 3000 and abs(phase_margin) > 0.1 and abs(gain - 1) > 0.05 and 1e-4 < gain_margin < 1e5)
    found = margins(system)
    assert (found.gain, found.phase) == pytest.approx((20 * math.log10(gain_margin), phase_margin), abs=0.1)
    assert found.stable == (control.feedback(theirs(system)).poles().real < 0).all()


@pytest.mark.parametrize("axis", loop_model.TITLES)
def test_the_agents_margins_agree_with_python_control(defaults, axis):
    system = loop_model.open_loop(axis, defaults, load_airframe("quad"))
    gain_margin, phase_margin, _, _, crossover, _ = control.stability_margins(theirs(system))
    found = margins(system)
    assert found.stable
    assert (found.gain, found.phase, found.crossover) == pytest.approx(
        (20 * math.log10(gain_margin), phase_margin, crossover), rel=1e-3
    )


@pytest.mark.parametrize(
    ("axis", "names"), [(Axis.ROLL, ["ATT_TILT_P"]), (Axis.NORTH, ["POS_XY_D"]), (Axis.YAW_RATE, ["ATT_YAW_D"])]
)
def test_the_gain_margin_tells_where_the_simulator_begins_to_oscillate(defaults, axis, names):
    airframe = load_airframe("quad")
    limit = 10 ** (margins(loop_model.open_loop(axis, defaults, airframe)).gain / 20)

    def shaking(factor):
        simulation = Simulation(airframe, load_world("mocap").model_copy(update={"wind": Wind(), "model_error": 0}), 0)
        agent, rates = simulation.agent, []
        simulation.run_until_ready()
        agent.commander.arm()
        agent.commander.take_off(30)
        simulation.run(20)
        for name in names:
            record, field = agent.parameters._slots[name]
            record[field] *= factor  # beyond its range, and unseen by the guard
        agent.guard.trust()
        simulation.run(10)
        agent.observers.append(lambda: rates.append(agent.allocator.throttles.copy()))
        simulation.run(2)
        return np.std(rates, axis=0).mean() if agent.commander.armed else np.inf  # it shook itself over

    assert shaking(1.2 * limit) > 2.5 * shaking(0.6 * limit)


def test_the_airframe_follows_the_parameters():
    hexa = load_airframe("hexa")
    believed = dict(Simulation(hexa, load_world("field").model_copy(update={"model_error": 0}), 0).agent.parameters)
    rebuilt = loop_model.airframe_of(believed)
    assert (rebuilt.layout, rebuilt.mass, rebuilt.inertia) == (hexa.layout, hexa.mass, hexa.inertia)
    assert rebuilt.rotors.model_dump() == pytest.approx(hexa.rotors.model_dump())


def test_instability_is_named_for_any_loop_and_slow_motors(defaults):
    assert loop_model.instability(defaults, {"ATT_TILT_P": 150, "POS_XY_I": 0}) is None
    assert loop_model.instability({"MC_ROLL_P": 1}, {"ATT_TILT_P": 500}) is None
    for changes, title in (
        ({"ATT_TILT_P": 400}, "roll and pitch"),
        ({"ATT_TILT_P": 25}, "horizontal"),
        ({"MOT_LAG": 0.3}, "roll"),
    ):
        assert f"make the {title}" in loop_model.instability(defaults, changes)


def test_a_preview_flies_what_the_linear_model_predicts(defaults):
    airframe, gains = load_airframe("quad"), defaults | {"ATT_TILT_P": 190}
    step = preview.preview(Axis.PITCH, gains, airframe).step
    linear = control.step_response(
        control.feedback(theirs(loop_model.open_loop(Axis.PITCH, gains, airframe))), step.times - step.times[0]
    )
    assert np.abs(step.response - linear.outputs).max() < 0.15
    unstable = preview.preview(Axis.PITCH, defaults | {"ATT_TILT_P": 480}, airframe)
    assert (unstable.margins.stable, unstable.step is None or math.isnan(unstable.step.metrics.settling_time)) == (
        False,
        True,
    )


def test_a_suggestion_mends_a_poor_loop_and_keeps_its_margins(defaults):
    airframe, poor, shares = load_airframe("hexa"), defaults | {"ATT_TILT_P": 60, "ATT_TILT_D": 30}, []
    better = poor | preview.suggest(Axis.ROLL, poor, airframe, 55, 8, shares.append)
    before, after = (preview.preview(Axis.ROLL, gains, airframe, seed=7) for gains in (poor, better))
    assert (after.margins.phase >= 55, after.margins.gain >= 8, after.instability) == (True, True, None)
    assert after.step.metrics.rms_error < 0.8 * before.step.metrics.rms_error
    assert shares == sorted(shares)
    with pytest.raises(PerchError, match="no POS_XY_P and POS_XY_D keep 89°"):
        preview.suggest(Axis.NORTH, defaults, airframe, 89, 40)

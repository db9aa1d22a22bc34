"""State-dependent Riccati control."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_are
from scipy.spatial.transform import Rotation

from gcs.analysis import loop_model, preview
from gcs.analysis.linear import chain_gains, margins
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import from_euler, tilt
from gcs.mavlink.perch import Mode
from gcs.mavlink.sticks import Deflection
from gcs.mavlink.trials import Axis
from gcs.onboard.control.sdre import SdreLoop, sdre_force, sdre_wrench
from gcs.onboard.control.sdre_gain import Schedule, reschedule
from gcs.onboard.control.sdre_model import ANGLE, INTEGRAL, PITCH, RATE, ROLL, ROTORS, THRUST, VELOCITY, YAW
from gcs.onboard.model import VehicleModel
from gcs.onboard.signals import Reference, State, Wrench
from gcs.sim.config import load_airframe
from gcs.sim.scenarios import run_scenario
from gcs.station.firmware.perch import PerchAgent
from tests.support.effort import variant

DT = 0.004
RICCATI = {"CTL_POSITION": 2}
MODEL = VehicleModel.new(pitch_inertia=0.02)
large = st.tuples(*[st.floats(-1e4, 1e4)] * 3)


@pytest.fixture(scope="module")
def gains():
    return dict(preview.default_parameters()) | RICCATI


@pytest.fixture
def riccati(flight):
    def make(*arguments, **changes):
        flown = flight(*arguments, **changes)
        flown.agent.parameters.set_all(RICCATI)
        return flown

    return make


def scheduled(state, thrust=GRAVITY, model=MODEL):
    schedule = Schedule.new()
    for _ in range(3):
        reschedule(schedule, model, state, thrust)
    return schedule


def scipys_gain(problem):
    cost = solve_continuous_are(problem.dynamics, problem.inputs.T, np.diag(problem.weights), np.diag(problem.efforts))
    return problem.inputs @ cost / problem.efforts[:, None]


def test_the_model_is_the_derivative_of_a_rigid_body():
    lean, rate, thrust = Rotation.from_rotvec((0.3, -0.4, 0)), np.array((0.7, -1.1, 0.9)), 11.0
    attitude, inertia = Rotation.from_rotvec((0, 0, 2)) * lean, np.array((0.017, 0.02, 0.032))
    turning = np.array((0, 0, attitude.apply(rate)[2]))

    def slope(x, step=1e-4):
        integral, velocity, angle, spin, rotors = x.reshape(5, 3)
        off, spin = Rotation.from_rotvec(angle), rate + spin
        later = Rotation.from_rotvec(-rate * step) * off * Rotation.from_rotvec(spin * step)
        return np.concatenate(
            (
                velocity - np.cross(turning, integral),
                (lean * off).apply((0, 0, -thrust - rotors[2])) - np.cross(turning, velocity),
                (later.as_rotvec() - angle) / step,
                (*rotors[:2], 0) - np.cross(spin, inertia * spin) / inertia,
                -rotors / MODEL.lag,
            )
        )

    numerical = np.transpose([(slope(x) - slope(-x)) / 2e-4 for x in np.eye(15) * 1e-4])
    found = scheduled(State.new(attitude=attitude.as_quat(scalar_first=True), rate=rate), thrust).problem.dynamics
    assert found == pytest.approx(numerical, abs=1e-3)


def test_the_gain_is_scipys_all_along_a_tumble(riccati):
    flown, errors = riccati("windy"), []
    schedule = flown.agent.controller.sdre.schedule
    flown.aircraft.hold((0, 0, -15), from_euler(math.pi, 0.3, 2.0))
    flown.run(6)
    flown.commander.arm(force=True)
    flown.aircraft.release()
    for _ in range(40):
        flown.run(0.1)
        theirs = scipys_gain(schedule.problem)
        errors.append(np.linalg.norm(schedule.gain - theirs, axis=1) / np.linalg.norm(theirs, axis=1))
    assert np.max(errors) < 2e-3
    assert (flown.truth.position[2] < -10, tilt(flown.truth.attitude) < 0.5) == (True, True)


@pytest.mark.parametrize("lag", [0.005, 0.04, 0.5])
def test_the_first_gain_is_stable_even_if_no_solve_has_worked(lag):
    model = VehicleModel.new(lag=lag)
    first, hover = scheduled(State.new(rate=math.nan), model=model), scheduled(State.new(), model=model).problem
    assert first.failures == first.solves == 3
    assert np.linalg.eigvals(hover.dynamics - hover.inputs.T @ first.gain).real.max() < -3


@pytest.mark.parametrize("trouble", ["NaN", "unstable start", "unfinished"])
def test_a_failed_solve_keeps_the_last_gain_is_counted_and_passes(trouble):
    schedule, leaning = scheduled(State.new()), State.new(attitude=from_euler(0.4, 0.0, 0.0))
    before, failures = [each.copy() for each in (schedule.gain, schedule.force, schedule.steering)], schedule.failures
    schedule.problem.gain *= {"unstable start": -1, "unfinished": 50}.get(trouble, 1)
    reschedule(schedule, MODEL, State.new(attitude=math.nan) if trouble == "NaN" else leaning, GRAVITY)
    assert schedule.failures == failures + 1
    assert all(map(np.array_equal, before, (schedule.gain, schedule.force, schedule.steering)))
    for _ in range(3):
        reschedule(schedule, MODEL, leaning, GRAVITY)
    assert schedule.gain == pytest.approx(scipys_gain(schedule.problem), abs=0.05)


def test_within_its_limits_the_cascade_is_the_riccati_law():
    planned = np.array((3.0, -2.0, 0.0))
    down = (np.array((0, 0, GRAVITY)) - planned) / (thrust := math.hypot(*planned, GRAVITY))
    heading = Rotation.from_rotvec((0, 0, 1))
    trim = Rotation.align_vectors(down, (0, 0, 1))[0] * heading
    errors = np.r_[np.zeros(3), np.random.default_rng(0).normal(0, 1e-4, 12)]
    _, velocity, angle, rate, rotors = errors.reshape(5, 3)
    attitude = (trim * Rotation.from_rotvec(angle)).as_quat(scalar_first=True)
    state = State.new(attitude=attitude, velocity=heading.apply(velocity), rate=rate, position_valid=True)
    loop = SdreLoop.new(schedule=scheduled(state, thrust), rotors=np.add(rotors, (0, 0, thrust)))
    reference, wrench = Reference.new(spool=1, acceleration=planned, yaw=1), Wrench.new()
    asked = sdre_wrench(loop, MODEL, state, reference, sdre_force(loop, MODEL, state, reference, DT), wrench, DT)
    inputs = np.append(wrench.torque / (0.017, 0.02, 0.032), asked - thrust)
    assert inputs == pytest.approx(-loop.schedule.gain @ errors, rel=1e-3, abs=3e-5)


@given(large, large, st.floats(-3, 3))
def test_tilt_is_bounded_and_thrust_points_up_for_any_error(position, velocity, roll):
    state = State.new(position=position, velocity=velocity, attitude=from_euler(roll, 0.2, 1.0), position_valid=True)
    force = sdre_force(loop := SdreLoop.new(), MODEL, state, Reference.new(spool=1), DT)
    assert math.atan2(math.hypot(force.x, force.y), -force.z) <= loop.max_tilt + 1e-9


@pytest.mark.parametrize(
    ("position", "flags"),
    [
        ((50, 0, 50), {}),
        ((0.1, 0, 0.1), {"spool": 0.9}),
        ((0.1, 0, 0), {"level": True}),
        ((0.1, 0, 0.1), {"free_lean": True, "free_height": True}),
    ],
)
def test_it_does_not_wind_up(position, flags):
    loop, state = SdreLoop.new(max_tilt=0.3), State.new(position=position, position_valid=True)
    reference = Reference.new(**{"spool": 1} | flags)
    for _ in range(500):
        sdre_force(loop, MODEL, state, reference, DT)
    assert np.abs(loop.learnt).max() < 0.02


def test_a_change_of_weights_gives_no_jump_and_keeps_what_was_learnt(riccati):
    flown, throttles = riccati("mocap", model_error=0.25).hovering(2), []
    loop, store = flown.agent.controller.sdre, flown.agent.parameters
    flown.run(4)
    flown.agent.observers.append(lambda: throttles.append(flown.agent.allocator.throttles.mean()))
    flown.run(1)
    learnt, stiffness, failures = loop.learnt[2], loop.schedule.force[2, 2], loop.schedule.failures
    store.set_all({"SDRE_Z_INT": 3 * store["SDRE_Z_INT"], "SDRE_TILT": 2 * store["SDRE_TILT"]})
    flown.run(1)
    assert abs(learnt) > 1.5
    assert loop.learnt[2] == pytest.approx(learnt, rel=0.1)
    assert (loop.schedule.force[2, 2] / stiffness > 2.5, loop.schedule.failures) == (True, failures)
    assert np.abs(np.diff(throttles[250:])).max() < 2 * np.abs(np.diff(throttles[:250])).max()


def test_the_guard_takes_back_weights_that_oscillate(riccati):
    flown = riccati().hovering(5)
    flown.run(4)
    flown.agent.parameters.set_all({"SDRE_XY_POS_P": 6, "SDRE_TORQUE": 0.5})
    flown.until(lambda: flown.agent.guard.verdict, 20)
    flown.run(5)
    assert flown.agent.parameters["SDRE_TORQUE"] == 0.07
    assert (np.linalg.norm(flown.truth.velocity) < 0.4, flown.truth.touching) == (True, False)


@pytest.mark.parametrize("mode", [Mode.POSITION, Mode.ALTITUDE, Mode.ATTITUDE])
def test_the_sticks_fly_it(riccati, mode):
    flown = riccati("mocap").hovering(3)
    flown.run(2)
    flown.agent.observers.append(lambda: flown.commander.sticks.hear(Deflection(0.5, 0.0, 0.0, 0.0)))
    flown.run(0.1)
    flown.commander.fly_by_sticks(mode)
    flown.run(2.5)
    if mode is Mode.POSITION:
        assert flown.truth.velocity[0] == pytest.approx(2, abs=0.1)
    else:
        assert tilt(flown.truth.attitude) == pytest.approx(math.atan(0.5 * math.tan(0.44)), abs=0.04)
    assert flown.truth.position[2] == pytest.approx(-3, abs=1.5 if mode is Mode.ATTITUDE else 0.1)


def test_the_previews_gains_are_those_that_fly_in_a_hover():
    schedule = scheduled(State.new())
    gain, w = schedule.gain, schedule.weights
    lean = chain_gains((w.xy_integral * GRAVITY, w.xy_velocity * GRAVITY, w.tilt, w.tilt_rate), w.torque, MODEL.lag)
    rolling = gain[ROLL, [INTEGRAL + 1, VELOCITY + 1, ANGLE, RATE, ROTORS]] * (GRAVITY, GRAVITY, 1, 1, 1)
    assert lean == pytest.approx(rolling)
    assert gain[PITCH, ANGLE + 1] == pytest.approx(gain[ROLL, ANGLE])
    assert chain_gains((w.yaw, w.yaw_rate), w.torque) == pytest.approx(gain[YAW, [ANGLE + 2, RATE + 2]])
    climbing = gain[THRUST, [INTEGRAL + 2, VELOCITY + 2, ROTORS + 2]] * (-1, -1, 1)
    assert chain_gains((w.z_integral, w.z_velocity), 1.0, MODEL.lag) == pytest.approx(climbing)


@pytest.mark.parametrize("axis", loop_model.TITLES)
def test_the_default_weights_have_margins(gains, axis):
    found = margins(loop_model.open_loop(axis, gains, load_airframe("quad")))
    assert (found.stable, abs(found.gain) > 6, found.phase > 35) == (True, True, True)


def test_only_weights_that_fly_can_be_called_unstable(gains):
    changes = {"SDRE_XY_POS_P": 6, "SDRE_TORQUE": 0.5}
    assert "horizontal position loop unstable" in loop_model.instability(gains, changes)
    assert loop_model.instability(gains | {"CTL_POSITION": 0}, changes) is None


@pytest.mark.parametrize("axis", [Axis.ROLL, *map(variant, (Axis.PITCH_RATE, Axis.YAW, Axis.NORTH, Axis.HEIGHT))])
def test_a_try_flies_what_the_linear_model_predicts(gains, axis):
    from scipy.signal import step

    airframe = load_airframe("quad")
    flown = preview.preview(axis, gains | {"EST_SOURCE": 1}, airframe).step
    closed = loop_model.open_loop(axis, gains, airframe).closed()
    if axis >= Axis.NORTH:  # a step of the position alone does not pass through the velocity's zero
        outer = gains["SDRE_Z_POS_P" if axis is Axis.HEIGHT else "SDRE_XY_POS_P"]
        closed *= closed.lag(1 / outer)
    _, linear = step((closed.numerator.coef[::-1], closed.denominator.coef[::-1]), T=flown.times - flown.times[0])
    assert np.abs(flown.response - linear).max() < 0.2


def test_the_tune_page_offers_every_weight_and_no_idle_loop(gains):
    offered = {name for loop in PerchAgent.loops if loop.runs(gains) for name in loop.gains_among(gains)}
    of_controllers = {name for name in offered if name.startswith(("SDRE_", "ATT_", "CAS_", "POS_", "PID_"))}
    assert of_controllers == {name for name in gains if name.startswith("SDRE_")}


@pytest.mark.parametrize(("seed", "airframe"), [(0, "quad"), variant(1, "quad-x"), variant(2, "hexa")])
def test_sdre_wind(seed, airframe):
    run = run_scenario("sdre-wind", seed, airframe)
    errors = [run.column(f"true_v{axis}") - run.column(f"ref_v{axis}") for axis in "ned"]
    waving = (run.column("t") > 10) & (run.column("t") < 40)
    assert [np.ptp(run.column(f"ref_v{axis}")[waving]) for axis in "ned"] == pytest.approx((2, 2, 0.8), abs=0.15)
    assert np.ptp(np.unwrap(run.column("true_yaw"))[waving]) > 3
    assert math.sqrt(np.square(errors).sum(axis=0).mean()) < 0.2
    assert run.figures["wind_error_ms"] < 1
    assert 0 < run.figures["touchdown_delay_s"] < 1
    assert run.column("true_d")[-1] == pytest.approx(-run.figures["platform_height_m"], abs=0.02)

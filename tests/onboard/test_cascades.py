"""Fogelberg's PID and Esteves's attitude cascade."""

import math

import numpy as np
import pytest

from gcs.analysis import loop_model, preview
from gcs.analysis.linear import margins
from gcs.geometry.rotation import from_euler
from gcs.geometry.vector import Vec3
from gcs.onboard.control.pid import PidLoop, boosted_thrust, pid_force
from gcs.onboard.signals import Reference, State
from gcs.sim.config import load_airframe
from gcs.sim.scenarios import run_scenario
from tests.support.effort import thorough

BOTH = {"CTL_POSITION": 1, "CTL_ATTITUDE": 1}


def flying():
    return PidLoop.new(), State.new(attitude=(1, 0, 0, 0), position_valid=True), Reference.new(spool=1.0)


def test_the_integral_does_not_wind_up_against_the_tilt_limit():
    loop, state, reference = flying()
    reference.position[0] = 50
    forces = [pid_force(loop, state, reference, 0.004) for _ in range(5000)]
    assert math.atan2(forces[-1].x, -forces[-1].z) == pytest.approx(loop.max_tilt)
    assert abs(loop.integral[0]) < 0.1


def test_the_derivative_is_filtered_and_gives_no_kick_on_a_new_target():
    def first_push(derivative, velocity=0.0, target=0.0):
        loop, state, reference = flying()
        loop.xy_derivative_gain, state.velocity[0], reference.position[0] = derivative, velocity, target
        return pid_force(loop, state, reference, 0.004).x

    assert first_push(1.0, target=0.1) == first_push(0.0, target=0.1)
    assert first_push(1.0, velocity=0.01) - first_push(0.0, velocity=0.01) == pytest.approx(-0.01 / 0.054)


@pytest.mark.parametrize(("degrees", "thrust"), [(0, 10), (45, 14.142), (60, 20), (90, 0), (150, 0)])
def test_the_angle_boost_keeps_the_lift_and_is_gone_on_its_side(degrees, thrust):
    loop, state, _ = flying()
    state.attitude[:] = from_euler(math.radians(degrees), 0.0, 1.0)
    assert boosted_thrust(loop, state, Vec3(0.0, 0.0, -10.0)) == pytest.approx(thrust, abs=1e-3)


def test_the_hover_thrust_is_learnt_and_serves_the_next_take_off(flight):
    flown, sags = flight("mocap", model_error=0.25), []
    flown.agent.parameters.set_all(BOTH)
    for _ in range(2):
        flown.armed().commander.take_off(2.0)
        lags = flown.track(
            lambda: flown.truth.position[2] - flown.agent.reference.position[2], lambda: not flown.commander.busy
        )
        sags.append(np.abs(lags).max())
        flown.run(12)
        flown.commander.land()
        flown.landed()
    pid = flown.agent.controller.tunables[0].pid
    assert pid.hover * flown.agent.model.mass == pytest.approx(load_airframe("quad").mass, rel=0.06)
    assert sags[1] < sags[0]


@pytest.mark.parametrize("settings", [{"CTL_POSITION": 1}, {"CTL_ATTITUDE": 1}, BOTH])
@thorough
def test_they_also_hold_in_wind_and_right_themselves(settings):
    assert run_scenario("gps-hover", 0, settings=settings).worst_error("ne") < 1.5
    assert run_scenario("upside-down", 0, settings=settings).column("true_d").max() < -5


@pytest.mark.parametrize("axis", loop_model.TITLES)
def test_their_default_gains_have_margins(axis):
    found = margins(loop_model.open_loop(axis, dict(preview.default_parameters()) | BOTH, load_airframe("quad")))
    assert (found.stable, abs(found.gain) > 8, found.phase > 30) == (True, True, True)


def test_only_the_gains_that_fly_can_be_called_unstable():
    defaults = dict(preview.default_parameters())
    assert loop_model.instability(defaults, {"CAS_TILT_P": 20, "CAS_RATE_P": 6}) is None
    assert "make the" in loop_model.instability(defaults | BOTH, {"CAS_TILT_P": 20, "CAS_RATE_P": 6})

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import from_euler, tilt, to_world
from gcs.geometry.rotors import Layout
from gcs.geometry.vector import DOWN, Vec3
from gcs.onboard.control.allocation import Allocator, effectiveness
from gcs.onboard.control.attitude import AttitudeLoop, attitude_for, demand_torque
from gcs.onboard.control.position import PositionLoop, demand_force
from gcs.onboard.guidance import trajectory
from gcs.onboard.model import VehicleModel
from gcs.onboard.signals import Reference, State, Wrench

DT = 0.004
UP = DOWN * -GRAVITY
UNIT_INERTIA = Vec3(1.0, 1.0, 1.0)
large = st.tuples(*[st.floats(-1e4, 1e4)] * 3)


def allocate(layout, thrust, torque):
    """What the rotors then give."""
    model = VehicleModel.new(layout_number=layout)
    allocator = Allocator(model)
    allocator.allocate(Wrench.new(thrust=thrust, torque=torque), model.rated_volts)
    assert (allocator.throttles >= model.idle - 1e-9).all()
    assert (allocator.throttles <= 1).all()
    return effectiveness(model) @ (model.max_thrust * allocator.throttles**2)


@pytest.mark.parametrize("layout", Layout)
def test_allocation_is_exact_when_there_is_room(layout):
    assert allocate(layout, 12, (0.3, -0.2, 0.04)) == pytest.approx((12, 0.3, -0.2, 0.04))


@pytest.mark.parametrize("layout", Layout)
def test_yaw_is_given_up_first(layout):
    thrust, roll, pitch, yaw = allocate(layout, 12, (0.6, -0.4, 5))
    assert (thrust, roll, pitch) == pytest.approx((12, 0.6, -0.4))
    assert 0 < yaw < 0.3


@pytest.mark.parametrize("layout", Layout)
@pytest.mark.parametrize("thrust", [0, 100])
def test_thrust_is_given_up_before_roll_and_pitch(layout, thrust):
    assert allocate(layout, thrust, (1.0, 0.5, 0))[1:3] == pytest.approx((1.0, 0.5))


@given(st.sampled_from(Layout), st.floats(0, 100), large)
def test_an_impossible_torque_keeps_its_direction(layout, thrust, torque):
    _, roll, pitch, _ = allocate(layout, thrust, torque)
    assert roll * torque[1] - pitch * torque[0] == pytest.approx(0, abs=1e-6)
    assert roll * torque[0] + pitch * torque[1] >= -1e-9


def test_a_sagging_battery_is_made_up_for():
    allocator, wrench = Allocator(VehicleModel.new()), Wrench.new(thrust=11)
    speeds = [allocator.allocate(wrench, volts) or allocator.throttles[0] * volts for volts in (12.6, 10.0)]
    assert speeds[0] == pytest.approx(speeds[1])


def test_nan_never_reaches_the_motors():
    assert np.isfinite(allocate(Layout.HEXA, math.nan, (math.nan, 0, 0))).all()


@given(large, large)
def test_tilt_is_bounded_and_thrust_points_up_for_any_error(position, velocity):
    loop, state = PositionLoop.new(), State.new(position=position, velocity=velocity, position_valid=True)
    force = demand_force(loop, state, Reference.new(spool=1), DT)
    assert force.z < 0
    assert math.atan2(math.hypot(force.x, force.y), -force.z) <= loop.max_tilt + 1e-9


def point_mass(push, seconds, held_for=0.0):
    loop, state, reference = PositionLoop.new(), State.new(position_valid=True), Reference.new(spool=1)
    state.position[0] = 50.0 if held_for else 0.0
    path = []
    for tick in range(round((held_for + seconds) / DT)):
        force = demand_force(loop, state, reference, DT)
        if tick * DT >= held_for:
            state.velocity[:] += np.array(force - UP + push) * DT
            state.position[:] += state.velocity * DT
            path.append(state.position.copy())
    return np.array(path)


def test_the_integrator_cancels_a_steady_push():
    assert point_mass(Vec3(2.0, -1.0, 1.0), 20)[-1] == pytest.approx(0, abs=1e-3)


def test_a_long_tether_does_not_wind_it_up():
    path = point_mass(Vec3(0.0, 0.0, 0.0), 40, held_for=60)
    assert path[:, 0].min() > -1.5
    assert abs(path[-1, 0]) < 0.01


@given(st.floats(-8, 8), st.floats(-8, 8), st.floats(-3, 3))
def test_the_commanded_attitude_points_the_thrust(north, east, yaw):
    force = np.array((north, east, -GRAVITY))
    assert to_world(attitude_for(Vec3(*force), yaw), DOWN) == pytest.approx(-force / np.linalg.norm(force))


def torque_of(loop, state, **reference):
    wrench = Wrench.new()
    demand_torque(loop, UNIT_INERTIA, state, Reference.new(spool=1.0, **reference), UP, wrench)
    return Vec3(*wrench.torque)


def test_noise_does_not_change_the_way_round():
    loop = AttitudeLoop.new()

    def roll_torque(roll):
        return torque_of(loop, State.new(attitude=from_euler(roll, 0.0, 0.0))).x

    assert all(roll_torque(math.pi + wobble) < 0 for wobble in (-0.1, 0.1, -0.1, 0.15))
    assert roll_torque(math.pi + 0.3) > 0


def test_either_sign_of_a_quaternion_gives_the_same_torque():
    attitude = np.array(from_euler(0.3, -0.2, 1.0))
    first, second = (torque_of(AttitudeLoop.new(), State.new(attitude=sign * attitude)) for sign in (1, -1))
    assert first == pytest.approx(second)


def test_feed_forward_matches_the_turn_that_the_reference_implies():
    jerk, yaw_rate = Vec3(3.0, -2.0, 0.0), 0.5
    before, after = (
        Rotation.from_quat(attitude_for(UP + jerk * t, yaw_rate * t), scalar_first=True) for t in (0.0, 1e-6)
    )
    state = State.new(rate=(before.inv() * after).as_rotvec() / 1e-6, position_valid=True)
    torque = torque_of(AttitudeLoop.new(), state, jerk=jerk, yaw_rate=yaw_rate)
    assert torque == pytest.approx((0, 0, 0), abs=1e-4)


def follow(path, seconds, stuck=False):
    state, reference, rows = State.new(position_valid=True), Reference.new(), []
    state.position[:] = path.stages[4]
    for _ in range(round(seconds / DT)):
        trajectory.advance(path, state, reference, DT)
        if not stuck:
            state.position[:] = reference.position
        rows.append(np.array((reference.position, reference.velocity, reference.acceleration)))
    return np.transpose(rows, (1, 0, 2))


def test_a_leg_is_a_straight_trapezoid():
    path = trajectory.Trajectory.new(target=(30, 40, 0), speed=5, vertical_speed=2)
    position, velocity, acceleration = follow(path, 15)
    speed = np.linalg.norm(velocity, axis=1)
    assert position[:, 0] * 4 == pytest.approx(position[:, 1] * 3, abs=1e-9)
    assert (position[:, 0].max(), speed.max()) == pytest.approx((30, 5), abs=1e-3)
    assert np.linalg.norm(acceleration, axis=1).max() == pytest.approx(2, abs=0.01)
    assert (speed > 0.1).sum() * DT == pytest.approx(50 / 5 + 5 / 2, abs=0.4)
    assert np.diff(position, axis=0) / DT == pytest.approx(velocity[:-1], abs=1e-6)


def test_a_steep_leg_keeps_the_climb_limit():
    _, velocity, _ = follow(trajectory.Trajectory.new(target=(10, 0, -30), speed=5, vertical_speed=2), 10)
    assert -velocity[:, 2].min() == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("target", [(0, 0, 0), (16, 3, -2), (14.0, 0.01, 0), (100, -60, 5)])
def test_a_new_target_in_mid_leg_is_reached_within_the_limits(target):
    path = trajectory.Trajectory.new(target=(100, 0, 0), speed=5, vertical_speed=2)
    follow(path, 4)
    path.target[:] = target
    position, _, acceleration = follow(path, 40)
    assert position[-1] == pytest.approx(target, abs=1e-6)
    assert np.linalg.norm(acceleration, axis=1).max() < 2.01


def test_the_reference_waits_for_a_vehicle_that_is_held_back():
    position, *_ = follow(trajectory.Trajectory.new(target=(100, 0, 0), speed=5, vertical_speed=2), 20, stuck=True)
    assert position[-1, 0] < 9


@pytest.mark.parametrize("airframe", ["quad", "quad-x", "hexa"])
@pytest.mark.parametrize("start", [(math.pi, 0, 0), (math.pi, 0.3, 2), (2.2, -1.2, -1), (0, 1.57, 0)])
def test_recovery_from_any_attitude(flight, airframe, start):
    run = flight(airframe=airframe)
    run.aircraft.hold((0, 0, -15), from_euler(*map(float, start)))
    run.run(6)
    run.commander.arm(force=True)
    run.aircraft.release()
    heights = run.track(lambda: -run.truth.position[2], lambda: run.aircraft.time > 16)
    assert min(heights) > 10
    assert tilt(run.truth.attitude) < 0.25
    assert np.linalg.norm(run.truth.velocity) < 0.6

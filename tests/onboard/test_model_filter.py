"""Blade flapping, and the model filter on GPS."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import LEVEL, turned
from gcs.geometry.vector import Vec3
from gcs.mavlink.indoor import Source
from gcs.mavlink.workshop import Fault
from gcs.onboard.estimation.model import ekf
from gcs.onboard.estimation.model import layout as at
from gcs.onboard.estimation.model.algebra import attitude_of
from gcs.onboard.estimation.model.tuning import ModelTuning
from gcs.onboard.hardware import RotorSpeeds
from gcs.onboard.recorder import Recorder
from gcs.sim.aircraft import SimulatedAircraft
from gcs.sim.config import Errors, Room, Sensors, Wind, load_airframe, load_world
from tests.onboard.conftest import Flight
from tests.onboard.test_recorder import assert_replays_what_flew, only_log
from tests.support.effort import seeds, variant

WITH_ROTORS = Sensors(rotor_speeds=Errors(rate=50, delay=0.008, noise=3, scale=0.003))


def blown_on(airframe, speed):
    """One tick after it was let go at hover thrust, in a wind from ahead."""
    world = load_world("field").model_copy(update={"wind": Wind(speed=speed)})
    aircraft = SimulatedAircraft(airframe, world, np.random.default_rng(0))
    aircraft.hold((0, 0, -100), LEVEL)
    aircraft.write(np.full(6, 0.55))
    for _ in range(150):
        aircraft.read()
    aircraft.release()
    aircraft.read()
    return aircraft.truth


def test_the_discs_tip_back_from_the_wind_and_raise_the_nose():
    quad = load_airframe("quad")
    rotors = quad.rotors.model_copy(update={"mismatch": 0, "drag": 0, "flapping": 0.02})
    truth = blown_on(quad.model_copy(update={"rotors": rotors, "drag_area": 0}), 10)
    thrust, angle = rotors.thrust_constant * (truth.rotor_speeds**2).sum(), math.atan(0.02 * 10)
    assert truth.specific_force * quad.mass == pytest.approx(
        (-thrust * math.sin(angle), 0, -thrust * math.cos(angle)), rel=0.005, abs=1e-3
    )
    moment = thrust * math.sin(angle) * rotors.height
    assert truth.rate[1] == pytest.approx(moment / quad.inertia[1] * 0.004, rel=0.01)


def test_the_covariance_follows_the_models_own_derivatives():
    random, tuning, size = np.random.default_rng(0), ModelTuning.new(force_noise=0.0), at.CAMERA_STATES
    mean, inputs = random.normal(0, 1, size), np.zeros(at.INPUTS)
    mean[at.GYRO_BIAS : at.GYRO_BIAS + 3], mean[at.MAP_TURN : at.MAP_STRETCH] = 0.01, 0.005
    mean[[at.THRUST, at.DRAG, at.MAP_STRETCH]] = 1.0, 1.1, 0.9
    inputs[at.TURN : at.ACCEL] = 0.02, -0.01, 0.03, 0.01, -0.005, 0.015
    inputs[at.ROTORS], inputs[at.GROUND], turn = 500.0**2, 50.0, slice(at.ATTITUDE, at.ATTITUDE + 3)

    def stepped(change, doubt):
        x, covariance = mean + change, np.outer(doubt, doubt)
        x[turn] = (Rotation.from_rotvec(change[turn]) * Rotation.from_rotvec(mean[turn])).as_rotvec()
        midway = turned(attitude_of(x), Vec3(*inputs[at.MEAN_TURN : at.ACCEL]))
        ekf.predict_force(tuning, x, covariance, inputs, midway)
        ekf.move(x, covariance, inputs)
        return x, covariance

    middle, noise = stepped(none := np.zeros(size), none)
    for index, change in enumerate(np.eye(size)):
        (x, _), (_, covariance) = stepped(1e-4 * change, none), stepped(none, change)
        slope = (x - middle) / 1e-4
        slope[turn] = (Rotation.from_rotvec(x[turn]) * Rotation.from_rotvec(middle[turn]).inv()).as_rotvec() / 1e-4
        if index == at.THRUST:  # what the thrust does to the drag is left out
            slope[at.FORCE : at.FORCE + 2] = 0.0
        rough = 0.15 if index == at.THRUST else 0.01
        assert covariance - noise == pytest.approx(np.outer(slope, slope), rel=rough, abs=rough), index


def in_wind(seed=0, airframe="quad", parameters=None, **changes):
    parameters = parameters or {"EST_SOURCE": Source.MODEL}
    return Flight("windy", airframe, seed, sensors=WITH_ROTORS, parameters=parameters, **changes)


def errors(flown, seconds):
    """The RMS errors of the wind and of the velocity, and the wind's as the filter has it, along a weaving path."""
    rows, path = [], flown.commander.pilot.path
    estimator = flown.agent.navigator.shadow or flown.agent.navigator.flying
    for time in np.arange(0, seconds, 0.04):
        path.target_velocity[0] = speed = math.sin(math.tau * time / 10)
        path.target[0] += speed * 0.04
        flown.run(0.04)
        wind, velocity = flown.agent.navigator.wind - flown.aircraft.wind, estimator.state.velocity
        rows.append((np.linalg.norm(wind), np.linalg.norm(velocity - flown.truth.velocity), estimator.wind_error))
    path.target_velocity[0] = 0.0
    return np.sqrt(np.mean(np.square(rows), axis=0))


@pytest.mark.parametrize("airframe", ["quad", variant("hexa")])
@pytest.mark.parametrize("seed", seeds(6))
def test_the_gusting_wind_is_found_to_a_metre_a_second(seed, airframe):
    wind, velocity, claimed = errors(in_wind(seed, airframe).hovering(5), 30)
    assert wind < 1.0
    assert velocity < 0.1
    assert 0.5 < claimed / wind < 2


def test_it_goes_on_without_rotor_speeds_and_past_nonsense_from_them():
    flown = in_wind().hovering(5)
    flown.aircraft.sensors["rotor_speeds"].working = False
    flown.agent.from_links += [RotorSpeeds(each) for each in ((), (math.nan,) * 4, (1e300,) * 4, (0.0,) * 4)]
    flown.run(2)
    wind, velocity, _ = errors(flown, 10)
    assert wind < 1.3
    assert velocity < 0.1
    flown.commander.land()
    assert flown.landed() < 0.8


def test_as_a_shadow_it_gives_the_wind_to_another_estimators_flight():
    flown = in_wind(parameters={"EST_SHADOW": Source.MODEL}).hovering(5)
    assert errors(flown, 10)[0] < 1.2
    assert Flight().hovering(1).agent.navigator.wind is None


def test_the_rotors_alone_carry_it_through_a_gap_in_the_accelerometer():
    flown = in_wind(wind=Wind()).hovering(5)
    flown.run(4)
    flown.agent.health.screen = lambda samples, _: samples.imu.accel.fill(math.nan) or samples
    flown.aircraft.sensors["gps"].working = flown.aircraft.sensors["barometer"].working = False
    flown.commander.go_to(flown.commander.pilot.target + Vec3(0, 0, -5))
    flown.run(1)
    assert flown.truth.velocity[2] < -0.8
    assert flown.agent.state.velocity == pytest.approx(flown.truth.velocity, abs=0.25)


def test_it_lands_on_a_table_and_leaves_it_with_its_model_unspoilt():
    flown = in_wind(room=Room(tables=[{"corners": (3, -3, 9, 3), "height": 1.5}])).hovering(4)
    estimator = flown.agent.navigator.flying
    flown.commander.go_to(Vec3(6, 0, -4))
    flown.until(lambda: not flown.commander.busy)
    thrust, _ = estimator.factors
    flown.commander.land()
    flown.landed()
    flown.run(3)
    assert flown.truth.raised == 1.5
    assert estimator.wind is None
    assert np.linalg.norm(estimator.state.velocity) < 0.02
    assert estimator.factors[0] == pytest.approx(thrust, abs=0.02)
    assert errors(flown.hovering(3), 10)[0] < 1.2


@pytest.mark.parametrize(
    "fault",
    [Fault.PUSH, Fault.GPS_JUMP, *map(variant, (Fault.COMPASS_DISTURBED, Fault.COMPASS_NAN, Fault.ACCELEROMETER_NAN))],
)
def test_it_is_right_again_soon_after_a_fault(fault):
    flown = in_wind().hovering(8)
    flown.aircraft.faults.inject(fault, 0.2 if fault is Fault.ACCELEROMETER_NAN else 3)
    flown.run(2)
    wind, velocity, _ = errors(flown, 5)
    assert wind < 1.2
    assert velocity < 0.15
    assert flown.commander.failsafe_at == -math.inf


def test_without_gps_it_lands_and_with_it_again_it_finds_its_place():
    flown = in_wind().hovering(5)
    flown.aircraft.faults.inject(Fault.GPS_LOSS)
    assert flown.landed() < 1
    assert "Failsafe: position lost, landing" in flown.said
    flown.aircraft.faults.inject(Fault.GPS_LOSS, 0)
    flown.run(2)
    assert flown.agent.state.position_valid
    place = flown.agent.estimator.frame.to_geo(*flown.agent.state.position)
    assert math.dist(flown.aircraft.frame.to_local(place)[:2], flown.truth.position[:2]) < 1.5


def test_the_ground_effect_is_the_simulators():
    tuning = ModelTuning.new()
    near, far = (ekf.rotor_lift(tuning, 485.0**2, height) for height in (0.01, 100.0))
    assert (far, near / far) == pytest.approx((GRAVITY, 1 / (1 - (0.127 / 0.6) ** 2)))


def test_a_log_replays_exactly_with_a_gain_changed_in_flight(tmp_path):
    flown = in_wind()
    recording = Recorder(flown.agent, tmp_path)
    flown.run(10)
    flown.hovering(2).agent.parameters.set("MDL_GUSTS", 0.5)
    flown.aircraft.faults.inject(Fault.PUSH)
    flown.run(2)
    recording.close()
    assert assert_replays_what_flew(only_log(tmp_path)).time[0] > 1.5

"""The model filter on one camera: mostly on made-up poses, which are quick, and then on rendered pictures."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gcs.geometry.vector import Vec3
from gcs.mavlink.workshop import Fault
from gcs.onboard.hardware import CameraPose
from gcs.onboard.recorder import Recorder
from gcs.sim.config import Errors, load_world
from gcs.sim.scenarios import run_scenario
from tests.onboard.conftest import Flight
from tests.onboard.test_recorder import assert_replays_what_flew, only_log
from tests.support.effort import seeds, variant


def turn_of(quaternion):
    return Rotation.from_quat(np.roll(quaternion, -1))


class Camera:
    """Gives late, noisy poses 15 times a second, in a map with any axes and scale, once it is off the ground."""

    def __init__(self, flown, seed, delay):
        self._flown, self._random, self._delay = flown, np.random.default_rng(seed), delay
        self._waiting, self._ticks = deque(), 0
        self.sees, self.number = True, 0
        self.new_map()
        flown.agent.observers.append(self._look)

    def new_map(self):
        self.number, self.scale = self.number + 1, 10 ** self._random.uniform(-2, 2)
        self.turn, self.origin = Rotation.from_rotvec(self._random.normal(0, 2, 3)), self._random.normal(0, 2, 3)

    def teleport(self, shift=0.0, turn=0.0, stretch=1.0):
        """The turn and the stretch are about the vehicle, so that each can be had alone."""
        here, by = self._flown.truth.position, Rotation.from_euler("z", turn)
        self.origin = here + by.apply(self.origin - here) * stretch + (shift, 0, 0)
        self.turn, self.scale = by * self.turn, self.scale * stretch

    def _look(self):
        truth, now, random = self._flown.truth, self._flown.aircraft.time, self._random
        self._ticks += 1
        if self._ticks % 17 == 0 and self.sees and truth.position[2] < -0.4:
            place = self.turn.inv().apply(truth.position - self.origin + random.normal(0, 0.005, 3)) / self.scale
            attitude = self.turn.inv() * turn_of(truth.attitude) * Rotation.from_rotvec(random.normal(0, 0.002, 3))
            errors = (0.005 / self.scale, 0.002)
            self._waiting.append((now, (tuple(place), tuple(np.roll(attitude.as_quat(), 1)), self.number, *errors)))
        if self._waiting and now - self._waiting[0][0] >= self._delay:
            then, pose = self._waiting.popleft()
            self._flown.agent.from_links.append(CameraPose(*pose, now + 0.004 - then))


class MonoFlight(Flight):
    def __init__(self, seed=0, delay=0.05, airframe="quad", **sensors):
        sensors = load_world("mono-room").sensors.model_copy(update={"front_camera": None, **sensors})
        super().__init__("mono-room", airframe, seed, sensors=sensors)
        self.camera, self.jolt = Camera(self, seed, delay), 0.0
        self.run(3)
        self.estimator = self.agent.navigator.monocular

    def armed(self):
        self.commander.arm(force=True)  # there are no pictures
        return self

    def mapped(self):
        self.hovering(1.2).commander.start_slam()
        self.until(lambda: not self.commander.busy)
        self._place = self.agent.state.position.copy()
        self.agent.observers.append(self._feel)
        return self

    def _feel(self):
        """Keeps the largest step of the estimate that its velocity does not explain."""
        state = self.agent.state
        self.jolt = max(self.jolt, math.dist(state.position - state.velocity * 0.004, self._place))
        self._place[:] = state.position

    def there_and_back(self, meanwhile=lambda: None):
        self.commander.go_to(Vec3(2, 1, -1.5), 0.8, 0.7)
        self.run(1.5)
        meanwhile()
        self.until(lambda: not self.commander.busy)
        self.commander.go_to(Vec3(0, 0, -1.2), 0.0, 0.7)
        self.until(lambda: not self.commander.busy)
        self.run(1)

    @property
    def error(self):
        return math.dist(self.agent.state.position, self.truth.position)

    def assert_is_right(self, teleports=0, within=0.15):
        assert self.error < within
        assert self.estimator.similarity.scale == pytest.approx(self.camera.scale, rel=0.05)
        assert self.estimator.is_mapped
        assert self.estimator.teleports == teleports
        assert self.commander.failsafe_at == -math.inf


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {}),
        (1, {"delay": 0.4, "rotor_speeds": Errors(rate=50, delay=0.008, noise=3, scale=0.003)}),
        variant(2, {"airframe": "hexa"}),
    ],
)
def test_the_start_finds_the_similarity_and_ends_where_it_began(seed, options):
    flown = MonoFlight(seed, **options)
    assert flown.estimator.similarity is None
    flown.mapped().assert_is_right()
    assert flown.commander.pilot.target == pytest.approx((0, 0, -1.2), abs=0.05)
    found, camera, corner = flown.estimator.similarity, flown.camera, np.array((2.0, -1.0, 0.0))
    assert (turn_of(found.rotation) * camera.turn.inv()).magnitude() < 0.02
    in_map = camera.turn.inv().apply(corner - camera.origin) / camera.scale
    assert found.to_world(in_map) == pytest.approx(corner, abs=0.15)


def test_it_remembers_its_attitude():
    flown = MonoFlight().hovering(1)
    flown.commander.go_to(Vec3(0, 0, -1), 2.0)
    flown.run(1)
    then = turn_of(flown.truth.attitude)
    flown.run(0.5)
    assert (turn_of(flown.estimator.attitude_at(0.5)) * then.inv()).magnitude() < 0.03
    assert (turn_of(flown.truth.attitude) * then.inv()).magnitude() > 0.3
    assert flown.estimator.attitude_at(5) is None


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize(
    "jump",
    [{"shift": 0.5}, {"turn": 0.3}, {"stretch": 1.5}, {"shift": 30, "turn": 3, "stretch": 0.6}],
    ids=lambda jump: "+".join(jump),
)
def test_a_teleport_is_counted_and_the_estimate_does_not_jump(seed, jump):
    flown = MonoFlight(seed).mapped()
    flown.there_and_back(lambda: flown.camera.teleport(**jump))
    flown.assert_is_right(teleports=1)
    assert flown.jolt < 0.01


def test_a_new_map_gets_a_new_similarity():
    flown = MonoFlight().mapped()
    flown.there_and_back(flown.camera.new_map)
    flown.assert_is_right()
    assert flown.estimator.similarity.map_number == 2
    assert flown.estimator.refuted_map == -1


def test_a_new_map_that_turns_against_the_gyro_is_refuted_and_not_used():
    flown = MonoFlight()
    flown.agent.observers.append(lambda: flown.camera.teleport(turn=0.001))
    flown.hovering(1.5)
    assert flown.estimator.refuted_map == 1
    assert flown.estimator.similarity is None


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("blind", [0.0, 0.6])
def test_a_knock_is_not_taken_for_a_teleport(seed, blind):
    flown = MonoFlight(seed).mapped()
    flown.aircraft.faults.inject(Fault.PUSH)
    flown.camera.sees = False
    flown.run(blind)
    flown.camera.sees = True
    flown.run(3)
    flown.there_and_back()
    flown.assert_is_right()


def test_a_kidnapping_is_flown_through_as_a_teleport():
    """No sensor tells the two apart, so the room's frame moves with the vehicle."""
    flown = MonoFlight().mapped()
    flown.truth.position[1] -= 1.0
    flown.there_and_back()
    flown.assert_is_right(teleports=1, within=1.15)
    assert flown.truth.position == pytest.approx((0, -1, -1.2), abs=0.2)
    assert flown.jolt < 0.01


def test_a_short_blackout_is_coasted_through_and_a_long_one_lands():
    flown = MonoFlight().mapped()
    flown.camera.sees = False
    flown.commander.go_to(Vec3(2, 0, -1.2), 1.0, 0.7)
    flown.run(4)
    assert flown.error < 0.3
    flown.camera.sees = True
    flown.there_and_back()
    flown.assert_is_right()
    flown.camera.sees = False
    assert flown.landed() < 0.8
    assert "Failsafe: position lost, landing" in flown.said
    assert flown.error < 1


def test_with_no_map_the_start_is_refused_and_the_failsafe_lands():
    flown = MonoFlight()
    flown.camera.sees = False
    flown.agent.parameters.set("MDL_START_TIME", 20)
    flown.mapped()
    assert any("the camera has made no map" in each for each in flown.said)
    assert flown.landed() < 0.8
    assert "Failsafe: position lost, landing" in flown.said
    assert math.hypot(*flown.truth.position) < 1.5


def test_a_calm_flight_on_soft_mounts_is_not_taken_for_rest():
    fitted = load_world("mono-room").sensors
    soft = {name: getattr(fitted, name).model_copy(update={"vibration": 0}) for name in ("gyro", "accelerometer")}
    flown = MonoFlight(**soft).mapped()
    flown.commander.go_to(Vec3(2, 0, -1.2), 0.0, 0.2)
    flown.run(8)
    flown.assert_is_right()
    flown.camera.sees = False
    flown.until(lambda: not flown.agent.state.position_valid, 7)


@pytest.mark.parametrize("speed", [0.5, 3.0])
def test_it_comes_to_rest_after_a_kick_on_the_ground(speed):
    flown = MonoFlight()
    flown.truth.velocity[0] = speed
    flown.run(20)
    assert flown.agent.state.position_valid
    assert np.linalg.norm(flown.agent.state.velocity) < 0.02


def test_it_lands_on_a_table_and_flies_on():
    flown = MonoFlight().mapped()
    flown.commander.go_to(Vec3(3.7, 1.3, -1.5), 0.0, 1.0)
    flown.until(lambda: not flown.commander.busy)
    flown.commander.land()
    flown.landed()
    flown.camera.sees = False
    flown.run(20)
    assert flown.truth.raised == 0.7
    assert flown.agent.state.position_valid
    flown.camera.sees = True
    flown.hovering(0.8).run(1)
    flown.assert_is_right()


def test_nonsense_from_the_camera_is_refused():
    flown = MonoFlight().mapped()
    pose, rejected = replace(flown.agent.latest[CameraPose][1], age=0.0), int(flown.estimator.fixes.rejected)
    changes = [{"position": (value, 0.0, 0.0)} for value in (math.nan, math.inf, 1e300, 1e6)]
    changes += [{"attitude": (value,) * 4} for value in (0.0, math.nan)]
    changes += [{"age": value} for value in (math.nan, -1.0, 0.9, 60.0)] + [{"position_error": math.nan}]
    for change in changes:
        flown.agent.from_links.append(replace(pose, **change))
        flown.run(0.2)
    assert flown.estimator.fixes.rejected >= rejected + len(changes)
    flown.assert_is_right()


def test_a_log_with_a_teleport_replays_exactly(tmp_path):
    flown = MonoFlight()
    recording = Recorder(flown.agent, tmp_path)
    flown.mapped().camera.teleport(1, 1, 1.2)
    flown.run(2)
    recording.close()
    assert flown.estimator.teleports == 1
    assert_replays_what_flew(only_log(tmp_path))


def test_on_pictures_a_false_map_is_replaced_and_a_teleport_is_survived():
    flown = Flight("mono-room")
    eye, faults = flown.agent.eye, flown.aircraft.faults

    def spoil_first_map(pose):
        twist = Rotation.from_euler("z", flown.truth.position[2] * (pose.map_number == 1))
        return faults.teleported(replace(pose, attitude=tuple(np.roll((twist * turn_of(pose.attitude)).as_quat(), 1))))

    eye.on_camera_pose = spoil_first_map
    estimator = flown.hovering(1.0).agent.navigator.monocular
    assert (estimator.refuted_map, estimator.similarity.map_number) == (1, 2)
    faults.inject(Fault.TELEPORT)
    flown.commander.go_to(Vec3(0.5, 0.8, -1.2), 0.3, 1.0)
    flown.until(lambda: not flown.commander.busy)
    assert (estimator.teleports, estimator.is_mapped) == (1, True)
    assert math.dist(flown.agent.state.position, flown.truth.position) < 0.15


@pytest.mark.parametrize(("seed", "airframe"), [variant(0, "quad"), variant(1, "quad-x"), variant(2, "hexa")])
def test_mono_room(seed, airframe):
    run = run_scenario("mono-room", seed, airframe)
    errors = [run.column(f"est_{axis}") - run.column(f"true_{axis}") for axis in "ned"]
    assert math.sqrt(np.mean(np.sum(np.square(errors), axis=0))) < 0.15
    assert run.figures["scale_error"] < 0.05
    assert run.figures["teleports"] == 1
    assert not any("Failsafe" in each for each in run.events)

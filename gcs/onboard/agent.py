"""The 250 Hz loop: hardware → calibration → estimator → guidance → controller → allocation → hardware."""

import math
from collections import deque
from collections.abc import Callable
from typing import get_args

from gcs.clock import Clock
from gcs.extensions import Door
from gcs.geometry.rotation import euler
from gcs.mavlink.indoor import BY_THE_FLOOR, IN_A_ROOM, OUTDOORS, Source
from gcs.mavlink.sensor_names import MICROTESLA
from gcs.mavlink.text import Severity
from gcs.onboard.battery import Battery
from gcs.onboard.beside import Workers
from gcs.onboard.calibration import Calibration
from gcs.onboard.commander import Commander
from gcs.onboard.control.allocation import Allocator
from gcs.onboard.control.interface import Controller
from gcs.onboard.control.selection import NestedSaturationController
from gcs.onboard.estimation.interface import Estimator
from gcs.onboard.estimation.navigation import NavigationEstimator
from gcs.onboard.estimation.navigator import Navigator
from gcs.onboard.guidance import trajectory
from gcs.onboard.guidance.avoidance import AvoidingPilot
from gcs.onboard.guidance.pilot import SUPERVISION_PERIOD
from gcs.onboard.guidance.shutter import Shutter
from gcs.onboard.hardware import (
    PERIOD,
    BatteryReading,
    Flow,
    GpsFix,
    Hardware,
    Image,
    Imu,
    MagneticField,
    Measurement,
    Pose,
    Samples,
)
from gcs.onboard.health.monitor import Health
from gcs.onboard.model import VehicleModel
from gcs.onboard.motor_test import MotorTest
from gcs.onboard.parameters import ParameterStore
from gcs.onboard.perception.eye import FLOOR, FRONT, Eye
from gcs.onboard.safety import Safety
from gcs.onboard.signals import Wrench
from gcs.onboard.standby import ControllerWithStandby, EstimatorWithStandby
from gcs.onboard.tuning.guard import Guard
from gcs.onboard.tuning.trial import Trials

ESTIMATORS: dict[str, Callable[[], Estimator]] = {"complementary": Navigator}
CONTROLLERS: dict[str, Callable[[VehicleModel], Controller]] = {"nested": NestedSaturationController}

_TICKS_PER_SUPERVISION = round(SUPERVISION_PERIOD / PERIOD)
_IMAGES = frozenset(get_args(Image))
_CLEAR_OF_GROUND = 0.5  # m
_EARTHS_FIELD = (18, 80)  # µT; it is 22 to 67 at the surface


class Agent:
    """Flight runs on the hardware's time. `wall_clock` times only the waits for people and radios."""

    def __init__(
        self,
        hardware: Hardware,
        wall_clock: Clock,
        estimator: str = "complementary",
        controller: str = "nested",
    ) -> None:
        self.serial_number = 0
        """Tells this aircraft from others with the same system id, for a station's history."""
        self.model = VehicleModel.new()
        self.estimator: Estimator = Door.ESTIMATORS.make(estimator, built_in=ESTIMATORS)
        self.controller: Controller = Door.CONTROLLERS.make(controller, self.model, built_in=CONTROLLERS)
        self.navigator = self.estimator if isinstance(self.estimator, Navigator) else Navigator()
        """Idle under a plugin's estimator."""
        self.walls, self.workers = self.navigator.walls, Workers()
        objectors = [self._compass_objection, self._indoor_objection]
        if estimator not in ESTIMATORS:
            self.estimator = EstimatorWithStandby(estimator, self.estimator, NavigationEstimator(), self._alarm)
            objectors.append(self.estimator.objection)
        if controller not in CONTROLLERS:
            standby = NestedSaturationController(self.model)
            self.controller = ControllerWithStandby(controller, self.controller, standby, self._alarm)
            objectors.append(self.controller.objection)
        self.allocator = Allocator(self.model)
        self.battery, self.calibration = Battery(), Calibration()
        self.state = self.estimator.state
        self.wrench = Wrench.new()
        self.eye = Eye(self.navigator, self.state, self.workers)
        pilot = AvoidingPilot(self.state, self.wrench, self.model, self.eye.voxels, self.workers)
        safety = Safety(self.state, self.battery, self.model, pilot.geofence, wall_clock)
        self.reference = pilot.reference
        shutter = Shutter(self.state, self._trigger_camera)
        self.commander = Commander(self.estimator, self.navigator, pilot, safety, shutter, wall_clock)
        settings = (
            self.model,
            self.battery.settings,
            pilot.settings,
            pilot.path,
            pilot.avoidance,
            self.commander.contest.settings,
            self.eye.tuning,
            pilot.geofence.settings,
            safety.settings,
            self.calibration.settings,
            self.commander.sticks.settings,
            *getattr(hardware, "tunables", ()),
        )
        self.parameters = ParameterStore(
            settings, lambda: self.commander.armed, self.estimator.tunables, self.controller.tunables
        )
        self.motor_test = MotorTest(self.commander, self.battery, len(self.allocator.throttles), wall_clock)
        self.health = Health(self.state, self.model, self._alarm)
        self.from_links: deque[Measurement] = deque(maxlen=50)
        safety.objectors += (*objectors, self.health.objection)
        self.trials = Trials(self.commander, self.state, self.wrench)
        self.guard = Guard(self.parameters, self.commander, self.trials, self.estimator, self.wrench)
        self.parameters.listeners.append(self._on_parameter)
        self.samples = Samples(0.0, Imu.new(), ())
        self.latest: dict[type[Measurement], tuple[float, Measurement]] = {}
        """The time and value of each slow sensor's last sample, for telemetry."""
        self.observers: list[Callable[[], None]] = []
        """Called at the end of every tick."""
        self.hardware, self._path = hardware, pilot.path
        self._ticks = self._teleports = 0
        self._eye_trouble: str | None = None

    def step(self) -> None:
        samples = self.calibration.apply(self.hardware.read(), self.battery.amps)
        if self.from_links:
            samples.arrivals = [*samples.arrivals, *self.from_links]
            self.from_links.clear()
        if self.eye.looked_at or (samples.arrivals and not _IMAGES.isdisjoint(map(type, samples.arrivals))):
            samples.arrivals = self.eye.digest(samples.arrivals, samples.time, PERIOD, self.commander.armed)
        self.samples = self.health.screen(samples, self.allocator.throttles)
        commander = self.commander
        self.estimator.update(samples, PERIOD)
        for measurement in samples.arrivals:
            self.latest[type(measurement)] = (samples.time, measurement)
            if isinstance(measurement, BatteryReading):
                self.battery.update(measurement, samples.time, commander.armed)
            elif isinstance(measurement, GpsFix) and self.navigator.chosen[0] in OUTDOORS:
                self.guard.compare(measurement)
        if self._ticks % _TICKS_PER_SUPERVISION == 0:
            self._supervise(samples.time)
        self._ticks += 1
        self.parameters.glide(PERIOD)
        # These run while disarmed too, so that they are compiled long before anything can fly.
        trajectory.advance(self._path, self.state, self.reference, PERIOD)
        if commander.sticks.steering:
            commander.sticks.steer(PERIOD)
        if trial := self.trials.running:
            self.trials.excite(trial)
        self.controller.update(self.state, self.reference, self.wrench, PERIOD)
        self.allocator.allocate(self.wrench, self.battery.volts)
        if commander.armed:
            self.motor_test.running = False
        else:
            self.allocator.stop()
            self.motor_test.drive(samples, self.allocator.throttles)
        self.hardware.write(self.allocator.throttles)
        self.guard.watch()
        if trial := self.trials.running:
            self.trials.record(trial)
        for observer in self.observers:
            observer()

    def _supervise(self, now: float) -> None:
        commander, pilot, health = self.commander, self.commander.pilot, self.health
        clear = pilot.airborne and not pilot.near_ground and pilot.home.z - self.state.position[2] > _CLEAR_OF_GROUND
        health.is_landing(pilot.descending_to_land)
        commander.safety.reported = health.supervise(
            now, pilot.airborne, clear, self.wrench.thrust / pilot.ground.hover_mass
        )
        if health.dead_motor != self.allocator.lost:
            self.allocator.configure()
            if health.dead_motor is not None:
                self.allocator.do_without(health.dead_motor)
        commander.supervise(now)
        if health.dead_motor is not None:  # it turns as it will
            pilot.path.target_yaw = pilot.path.yaw_stages[:] = euler(self.state.attitude)[2]
        self.guard.supervise(now)
        if self.eye.looked_at:
            self._supervise_cameras(now)

    def _supervise_cameras(self, now: float) -> None:
        if (trouble := self.eye.trouble(now)) and trouble != self._eye_trouble and self.commander.armed:
            self._alarm(trouble)
        self._eye_trouble = trouble
        if monocular := self.navigator.monocular:
            if monocular.teleports > self._teleports:
                self.commander.say(Severity.WARNING, "The camera teleported: its map is laid afresh")
            self._teleports = monocular.teleports
            self.eye.drop_map(monocular.refuted_map)

    def _alarm(self, text: str) -> None:
        self.commander.say(Severity.CRITICAL, text[0].upper() + text[1:])

    def _trigger_camera(self) -> None:
        self.hardware.trigger_camera()

    def _on_parameter(self, name: str) -> None:
        if name.startswith(("FRAME_", "MOT_")):
            self.allocator.configure()
            self.motor_test.running, self.motor_test.motors = False, len(self.allocator.throttles)
        elif name.startswith("CAL_"):
            self.calibration.configure(self.parameters)
            self.estimator.restart()  # what it has learnt of the sensors' errors no longer holds

    def _indoor_objection(self) -> str | None:
        source, now = self.navigator.chosen[0], self.samples.time
        if trouble := self.eye.trouble(now):
            return trouble
        if source == Source.LASER and not len(self.walls.table):
            return "there is no wall map"
        if source == Source.MONOCULAR and not self.eye.sees_by(FRONT, now):
            return "no pictures from the front camera"
        sees = self.eye.sees_by(FLOOR, now) or now - self.latest.get(Flow, (-math.inf,))[0] < 1
        return "no pictures of the floor, and no optical flow" if source in BY_THE_FLOOR and not sees else None

    def _compass_objection(self) -> str | None:
        _, field = self.latest.get(MagneticField, (0.0, None))
        if not isinstance(field, MagneticField) or Pose in self.latest or self.navigator.chosen[0] in IN_A_ROOM:
            return None
        strength = math.hypot(*field.tesla) / MICROTESLA
        plausible = _EARTHS_FIELD[0] < strength < _EARTHS_FIELD[1]
        return None if plausible else "the compass's field is not the Earth's: calibrate it"

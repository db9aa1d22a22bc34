"""The simulated airframe with its sensors, behind the agent's Hardware interface."""

from collections import defaultdict, deque
from concurrent.futures import Future

import numpy as np

from gcs.geometry.geodesy import LocalFrame, Triple
from gcs.geometry.rotation import Quat
from gcs.geometry.vector import vec
from gcs.kernels import Array, Record, kernel
from gcs.onboard.hardware import PERIOD, RATE, Imu, Measurement, Samples
from gcs.sim import physics, sensors
from gcs.sim.camera import Camera
from gcs.sim.config import Airframe, World
from gcs.sim.escs import Escs
from gcs.sim.faults import Faults
from gcs.sim.flaws import Flaws
from gcs.sim.floor_camera import FloorCamera
from gcs.sim.hand import Hand
from gcs.sim.imu import NOISE_PER_SAMPLE, ImuModel, make_imu, sample_imu
from gcs.sim.noise import noise_rows
from gcs.sim.rangers import FlowSensor, Laser, Sonar
from gcs.sim.room import Interior
from gcs.sim.room_cameras import DepthCamera, ViewCamera
from gcs.sim.room_config import Room
from gcs.sim.scene import Scene


class _Plant(Record):
    body: physics.Body
    air: physics.Air
    truth: physics.Truth
    imu: ImuModel
    reading: Imu


@kernel
def _tick(plant: _Plant, throttles: Array, noise: Array) -> None:
    physics.advance(plant.body, plant.air, plant.truth, throttles, vec(noise), PERIOD)
    sample_imu(plant.imu, plant.truth, noise[3:], plant.reading, PERIOD)


class SimulatedAircraft:
    def __init__(self, airframe: Airframe, world: World, random: np.random.Generator) -> None:
        self.frame = LocalFrame(world.origin.point)
        # A stream each, so that adding or removing one sensor leaves the others' noise as it was.
        build, weather, compass, barometer, gps, poses, power, hand, lens, trouble = random.spawn(10)
        body = physics.make_body(airframe, build)
        self._plant = _Plant.new(body=body, air=physics.make_air(world.wind), imu=make_imu(world.sensors, body, build))
        self.truth = truth = self._plant.truth
        self.sensors: dict[str, sensors.Sensor] = {"power": sensors.PowerModule(truth, power)}
        self.hand, self.escs, self.camera = Hand(truth, hand), Escs(), Camera(truth, lens)
        self.faults = Faults(truth, self._plant.body, trouble, lambda: self.time, indoors=world.room is not None)
        self.flaws: Flaws | None = None
        self.batch = 0
        fitted = world.sensors
        if fitted.compass:
            self.sensors["compass"] = sensors.Compass(fitted.compass, truth, compass, self.frame)
        if fitted.barometer:
            self.sensors["barometer"] = sensors.Barometer(fitted.barometer, truth, barometer, self.frame)
        if fitted.gps:
            self.sensors["gps"] = sensors.Gps(fitted.gps, truth, gps, self.frame)
        if fitted.motion_capture:
            self.sensors["motion_capture"] = sensors.MotionCapture(fitted.motion_capture, truth, poses)
        self._fit_for_indoors(world, airframe.leg_height, random)

        self._noise = noise_rows(weather, 3 + NOISE_PER_SAMPLE)
        self._throttles = np.zeros(physics.MAX_ROTORS)
        self._samples = Samples(0.0, self._plant.reading, ())
        self.photos: deque[Array] = deque(maxlen=100_000)
        """Where each was truly taken."""
        self._ticks = 0
        self._due: defaultdict[int, list[sensors.Sensor]] = defaultdict(list, {1: list(self.sensors.values())})
        self._in_transit: defaultdict[int, list[Measurement]] = defaultdict(list)
        self.hold((0.0, 0.0, 0.0), Quat(1.0, 0.0, 0.0, 0.0))
        _tick(self._plant, self._throttles, next(self._noise))  # fills the IMU's delay line
        self.release()

    def _fit_for_indoors(self, world: World, leg_height: float, random: np.random.Generator) -> None:
        fitted, (builders, sonar, laser, camera) = world.sensors, random.spawn(4)
        room = Interior(world.room or Room(), leg_height, builders)
        if fitted.sonar:
            self.sensors["sonar"] = Sonar(fitted.sonar, self.truth, sonar, room)
        if fitted.laser:
            self.sensors["laser"] = Laser(fitted.laser, self.truth, laser, room)
        if fitted.floor_camera:
            self.sensors["floor_camera"] = FloorCamera(fitted.floor_camera, self.truth, camera, room)
        if fitted.rotor_speeds:
            rotors = int(self._plant.body.rotor_count)
            self.sensors["rotor_speeds"] = sensors.Tachometers(
                fitted.rotor_speeds, self.truth, random.spawn(1)[0], rotors
            )
        flow, decorators, front, down, depth = random.spawn(5)
        scene = Scene(room, decorators)
        if fitted.flow:
            self.sensors["flow"] = FlowSensor(fitted.flow, self.truth, flow, room)
        if fitted.front_camera:
            self.sensors["front_camera"] = ViewCamera(fitted.front_camera, self.truth, front, scene)
        if fitted.down_camera:
            self.sensors["down_camera"] = ViewCamera(fitted.down_camera, self.truth, down, scene)
        if fitted.depth_camera:
            self.sensors["depth_camera"] = DepthCamera(fitted.depth_camera, self.truth, depth, scene)
        self.room, self._has_tables = room, bool(room.room.tables)

    @property
    def time(self) -> float:
        return self._samples.time

    @property
    def wind(self) -> Array:
        """The air's velocity, gusts included."""
        return self._plant.air.steady + self._plant.air.gust

    def hold(self, position: Triple, attitude: Quat) -> None:
        """Puts the vehicle somewhere and keeps it still until `release`."""
        self.truth.position[:] = position
        self.truth.attitude[:] = attitude
        self.truth.anchors[:] = self.truth.position + self._plant.body.contacts
        self.truth.held = True

    def release(self) -> None:
        self.truth.held = False

    @property
    def spins(self) -> tuple[float, ...]:
        body = self._plant.body
        return tuple((self.truth.rotor_speeds * body.spins)[: body.rotor_count].tolist())

    def fit_sensors(self, batch: int) -> None:
        """Batch 0 comes calibrated."""
        self.batch, self.flaws = batch, Flaws(batch) if batch else None
        self.escs.starts[:] = self.flaws.esc_starts if self.flaws else 0.0

    def true_offsets(self) -> tuple[Array, Array]:
        """What the accelerometer would read with no force, and the compass with no field. For judging a calibration."""
        force, field = self._plant.imu.accel.bias + self._plant.imu.accel.drift, self.sensors["compass"].bias
        if flaws := self.flaws:
            return flaws.spoil_force(force), flaws.spoil_field(field, self.truth.amps)
        return force, field

    def connect_battery(self, connected: bool) -> None:
        """The computer has a supply of its own."""
        self.escs.power(connected)
        self.sensors["power"].working = connected

    def read(self) -> Samples:
        return self.faults.read(self._sample) if self.faults.is_busy else self._sample()

    def _sample(self) -> Samples:
        if self.hand.busy:
            self.hand.move()
        if self._has_tables:
            self.truth.raised = self.room.floor - self.room.surface_under(*self.truth.position.tolist())
        _tick(self._plant, self._throttles, next(self._noise))
        self._ticks = tick = self._ticks + 1
        samples = self._samples
        samples.time = now = tick * PERIOD
        for sensor in self._due.pop(tick, ()):
            following = int(now / sensor.period + 0.5) + 1
            self._due[max(round(following * sensor.period * RATE), tick + 1)].append(sensor)
            if sensor.working:
                measurement = sensor.measure(now)  # which may change its delay
                self._in_transit[tick + round(sensor.delay * RATE)].append(measurement)
        samples.arrivals = self._in_transit.pop(tick, ())
        if flaws := self.flaws:
            flaws.spoil_imu(samples.imu)
            samples.arrivals = [flaws.spoil(each, self.truth.amps) for each in samples.arrivals]
        return samples

    def write(self, throttles: Array) -> None:
        self._throttles[: len(throttles)] = throttles
        if self.flaws or self.escs.disturbed:
            self.escs.respond(self._throttles)
        if self.faults.is_busy:
            self.faults.spoil_throttles(self._throttles)

    def trigger_camera(self) -> None:
        self.photos.append(self.truth.position.copy())

    def photograph(self) -> Future[bytes]:
        exposure: Future[bytes] = Future()
        exposure.set_result(self.camera.photograph())  # simulated time waits
        return exposure

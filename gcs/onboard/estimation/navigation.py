"""Hayajneh's navigation system (3.5.1): the attitude, velocity-aided and position filters, coupled."""

import math

import numpy as np

from gcs.geometry.angles import wrap
from gcs.geometry.earth import GRAVITY, magnetic_field, pressure_altitude
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.geometry.rotation import euler, quat
from gcs.geometry.vector import DOWN, ZERO, Vec3, dot, put, vec
from gcs.kernels import Array3, Record, kernel
from gcs.mavlink.indoor import SOURCE_NAMES, Source
from gcs.onboard.estimation import attitude, position, selection, velocity_aid
from gcs.onboard.estimation.alignment import Alignment
from gcs.onboard.estimation.gains import first_order
from gcs.onboard.estimation.snapshot import Snapshots
from gcs.onboard.hardware import GpsFix, Imu, MagneticField, Pose, Pressure, Samples
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import State

_MIN_SATELLITES = 6
_MAX_GPS_ERROR = 5.0  # m
_SILENCE = 1.5  # s without a sensor before what it measures counts as lost
_FORCE_FILTER_TIME = 0.03  # s
_BLIND_MEMORY = 8.0  # s
_BARO_TRACKING_TIME = 5.0  # s


class _Choice(Record):
    source: int = tunable(
        "EST_SOURCE", 0, "", (0, 1), "Where the position comes from", choices=SOURCE_NAMES[:2], disarmed_only=True
    )


class _Settings(Record):
    gps_delay: float = tunable("GPS_DELAY", 0.2, "s", (0, 0.8), "Age of a GPS fix when it arrives")
    pose_delay: float = tunable("MOCAP_DELAY", 0.04, "s", (0, 0.8), "Age of a pose when it arrives")
    room_lat: int = tunable("ROOM_LAT", 0, "1e-7 deg", (-9e8, 9e8), "Latitude of the room's origin", disarmed_only=True)
    room_lon: int = tunable(
        "ROOM_LON", 0, "1e-7 deg", (-18e8, 18e8), "Longitude of the room's origin", disarmed_only=True
    )
    room_alt: float = tunable("ROOM_ALT", 0.0, "m", (-500, 9000), "Altitude of the room's origin", disarmed_only=True)


class _Filters(Record):
    rate_cutoff: float = tunable("EST_RATE_CUTOFF", 40.0, "Hz", (5, 120), "Low-pass on the rates used for control")
    attitude: selection.AttitudeFilters
    aid: velocity_aid.VelocityAid
    position: position.PositionFilter
    heading_until: float
    height_until: float
    position_until: float


@kernel
def _propagate(filters: _Filters, imu: Imu, state: State, now: float, dt: float) -> None:
    state.heading_valid = now < filters.heading_until
    state.height_valid = now < filters.height_until
    state.position_valid = now < filters.position_until
    gyro, accel = vec(imu.gyro), vec(imu.accel)
    if not math.isfinite(dot(gyro, gyro) + dot(accel, accel)):
        # Coast: one NaN would stay in the filters for good.
        gyro, accel = vec(state.rate) + vec(filters.attitude.gyro_bias), vec(state.specific_force)
    before = quat(filters.attitude.attitude)
    rate = gyro - vec(filters.attitude.gyro_bias)

    world_force = DOWN * -GRAVITY
    if state.position_valid:
        world_force = velocity_aid.propagate_aid(filters.aid, before, rate, accel, dt)
    selection.propagate(filters.attitude, gyro, accel, world_force, dt)
    last_position = vec(filters.position.position)
    position.propagate_position(filters.position, before, accel, dt)
    if not state.position_valid:
        # Unaided, the horizontal estimate would run away. It stays at the last known place.
        for axis in range(2):
            filters.position.position[axis] = last_position[axis]
            filters.position.velocity[axis] = 0.0
        if not state.height_valid:
            # Forgetting the vertical speed makes a commanded descent a real one, whatever the bias.
            filters.position.velocity[2] *= 1.0 - dt / _BLIND_MEMORY

    put(state.attitude, quat(filters.attitude.attitude))
    put(state.position, vec(filters.position.position))
    put(state.velocity, vec(filters.position.velocity))
    rate_weight = first_order(dt, 1.0 / (math.tau * filters.rate_cutoff))
    put(state.rate, vec(state.rate) + (rate - vec(state.rate)) * rate_weight)
    force = vec(state.specific_force)
    put(state.specific_force, force + (accel - force) * first_order(dt, _FORCE_FILTER_TIME))


@kernel
def _restart_aid(filters: _Filters) -> None:
    velocity_aid.restart_aid(filters.aid, quat(filters.attitude.attitude), vec(filters.position.velocity))


class _Arrivals(Record):
    """Times the samples of one sensor."""

    last: float = -math.inf

    def interval(self, now: float) -> float | None:
        """Seconds since the last sample; None for the first, and for the first after a silence."""
        elapsed, self.last = now - float(self.last), now
        return max(elapsed, 1e-3) if elapsed < _SILENCE else None

    def is_live(self, now: float) -> bool:
        return now - self.last < _SILENCE


class _Memory(Record):
    """What the estimator remembers outside its filters. NaN stands for what is not known yet."""

    alignment: Alignment
    compass: _Arrivals
    baro: _Arrivals
    gps: _Arrivals
    poses: _Arrivals
    gps_origin: Array3 = np.full(3, math.nan)  # latitude, longitude, altitude
    declination: float
    heading_known: bool
    baro_zero: float = math.nan  # the pressure altitude of the origin
    last_pose: Array3


class NavigationEstimator:
    """`EST_FILTER` chooses its attitude filter."""

    def __init__(self) -> None:
        self.state = State.new()
        self.frame: LocalFrame | None = None
        self._settings = _Settings.new()
        self._filters = _Filters.new()
        self._memory = memory = _Memory.new()
        self.choice, self.gains = _Choice.new(), (self._settings, self._filters)
        self.tunables = (self.choice, *self.gains)
        self.memory = (self.state, *self.tunables, memory)
        self._room: tuple[object, LocalFrame] | None = None
        self._attitude, self._position = self._filters.attitude, self._filters.position
        self.gyro_bias = self._attitude.gyro_bias
        self._compass, self._baro, self._gps, self._poses = memory.compass, memory.baro, memory.gps, memory.poses
        self._gps_frame: LocalFrame | None = None
        self._aligned = False
        self._snapshots = Snapshots(self.memory)
        position.past_sink_rate(self._position, 0.0)
        # Under motion capture only a failure would call this, and nothing may be compiled in the air.
        position.correct_with_height(position.PositionFilter.new(), self.state.attitude, 0.0, 1.0)

    @property
    def rate_cutoff(self) -> float:
        return self._filters.rate_cutoff

    @property
    def room(self) -> LocalFrame:
        settings = self._settings
        origin = (int(settings.room_lat) / 1e7, int(settings.room_lon) / 1e7, float(settings.room_alt))
        if self._room is None or self._room[0] != origin:
            self._room = (origin, LocalFrame(GeoPoint(*origin)))
        return self._room[1]

    def snapshot(self) -> bytes:
        return self._snapshots.take()

    def restore(self, snapshot: bytes) -> bool:
        if fits := self._snapshots.restore(snapshot):
            self.resume()
        return fits

    def resume(self) -> None:
        """After its memory has been restored."""
        origin = GeoPoint(*self._memory.gps_origin.tolist())
        self.frame = self._gps_frame = LocalFrame(origin) if origin.valid else None
        self._aligned = bool(self.state.attitude_valid)

    def restart(self) -> None:
        memory, state = self._memory, self.state
        memory.alignment, memory.heading_known, memory.baro_zero = Alignment.new(), False, math.nan
        memory.compass.last = memory.baro.last = memory.gps.last = memory.poses.last = -math.inf
        self._position.velocity[:] = self._position.accel_bias[:] = 0.0
        self._filters.heading_until = self._filters.height_until = self._filters.position_until = 0.0
        state.attitude_valid = state.heading_valid = state.height_valid = state.position_valid = self._aligned = False

    def start_in_motion(self, accel: Vec3) -> None:
        """Skips the alignment, for a log that may hold no rest. Not for flight: the first seconds are poor."""
        self._start(ZERO, accel, at_rest=False)

    def update(self, samples: Samples, dt: float) -> None:
        if not self._aligned:
            if means := self._memory.alignment.add(samples.imu, dt):
                self._start(*means, at_rest=True)
            return
        now = samples.time
        _propagate(self._filters, samples.imu, self.state, now, dt)
        for measurement in samples.arrivals:
            match measurement:
                case MagneticField():
                    self._on_compass(measurement, now)
                case Pressure():
                    self._on_pressure(measurement, now)
                case GpsFix() if not self._is_indoors:
                    self._on_gps(measurement, now)
                case Pose() if self._is_indoors:
                    self._on_pose(measurement, now)

    @property
    def _is_indoors(self) -> bool:
        return int(self.choice.source) == Source.MOTION_CAPTURE  # numpy is slow to compare itself with an enum

    def _start(self, gyro_bias: Vec3, accel: Vec3, at_rest: bool) -> None:
        selection.align(self._attitude, gyro_bias, accel, at_rest)
        self.state.attitude = self._attitude.attitude
        self.state.specific_force[:] = accel
        self.state.attitude_valid = self._aligned = True

    def _on_compass(self, field: MagneticField, now: float) -> None:
        if not 0 < math.hypot(*field.tesla) < math.inf or self._is_indoors:
            return
        interval, declination = self._compass.interval(now), float(self._memory.declination)
        if not self._memory.heading_known:
            self._set_heading(attitude.compass_error(self._attitude.attitude, Vec3(*field.tesla), declination))
        elif interval:
            selection.fuse_compass(self._attitude, *field.tesla, declination, interval)
        self._filters.heading_until = now + _SILENCE

    def _set_heading(self, error: float) -> None:
        selection.turn_heading(self._attitude, error)
        _restart_aid(self._filters)
        self._memory.heading_known = True

    def _on_pressure(self, pressure: Pressure, now: float) -> None:
        if not 0 < pressure.pascals < math.inf:
            return
        altitude, interval = pressure_altitude(pressure.pascals), self._baro.interval(now)
        memory = self._memory
        if math.isnan(memory.baro_zero):
            memory.baro_zero = altitude + float(self._position.position[2])
        elif interval and self._poses.is_live(now):
            # Follow motion capture, so that the height does not jump if the barometer must take over.
            zero = altitude + float(self._position.position[2])
            memory.baro_zero += (zero - memory.baro_zero) * interval / _BARO_TRACKING_TIME
        elif interval:
            down = memory.baro_zero - altitude
            position.correct_with_height(self._position, self._attitude.attitude, down, interval)
        self._filters.height_until = now + _SILENCE

    def _on_gps(self, fix: GpsFix, now: float) -> None:
        usable = fix.satellites >= _MIN_SATELLITES and fix.accuracy <= _MAX_GPS_ERROR
        if not (usable and fix.position.valid and math.isfinite(sum(fix.velocity[:2]))):
            return
        self.frame = self._gps_frame or self._set_origin(fix)
        measured, velocity = Vec3(*self.frame.to_local(fix.position)), Vec3(*fix.velocity)
        age = self._settings.gps_delay
        if not math.isfinite(velocity.z):  # a receiver that gives none has no say in it
            velocity = velocity._replace(z=position.past_sink_rate(self._position, age))
        if interval := self._gps.interval(now):
            position.correct_with_gps(self._position, self._attitude.attitude, measured, velocity, age, interval)
            velocity_aid.correct_aid(self._filters.aid, velocity, Vec3(*self.state.specific_force), age, interval)
        else:
            self._position.position[:2] = (measured + velocity * age)[:2]
            self._position.velocity[:2] = velocity[:2]
            _restart_aid(self._filters)
        self._filters.position_until = now + _SILENCE

    def _set_origin(self, fix: GpsFix) -> LocalFrame:
        north, east, _ = magnetic_field(fix.position, fix.unix_time)
        self._memory.declination = declination = math.atan2(east, north)
        selection.turn_heading(self._attitude, declination)
        altitude = fix.position.alt + float(self._position.position[2])
        self._memory.gps_origin[:] = origin = (fix.position.lat, fix.position.lon, altitude)
        self._gps_frame = LocalFrame(GeoPoint(*origin))
        return self._gps_frame

    def _on_pose(self, pose: Pose, now: float) -> None:
        if not math.isfinite(sum(pose.position) + pose.yaw):
            return
        self.frame, measured, age = self.room, Vec3(*pose.position), self._settings.pose_delay
        heading_error = wrap(pose.yaw + self.state.rate[2] * age - euler(self._attitude.attitude)[2])
        if interval := self._poses.interval(now):
            selection.correct_heading(self._attitude, heading_error, interval)
            position.correct_with_pose(self._position, self._attitude.attitude, measured, age, interval)
            velocity = (measured - Vec3(*self._memory.last_pose.tolist())) / interval
            force = Vec3(*self.state.specific_force)
            velocity_aid.correct_aid(self._filters.aid, velocity, force, age + interval / 2, interval)
        else:
            self._position.position[:] = measured
            self._memory.baro_zero = math.nan
            self._set_heading(heading_error)
        self._memory.last_pose[:] = measured
        filters = self._filters
        filters.heading_until = filters.height_until = filters.position_until = now + _SILENCE

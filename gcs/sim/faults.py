"""Breaks the simulated vehicle on purpose."""

import errno
import math
import os
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gcs.clock import Clock
from gcs.geometry.geodesy import LocalFrame
from gcs.geometry.rotation import LEVEL, Quat, compose, to_world, turned
from gcs.geometry.vector import Vec3
from gcs.kernels import Array
from gcs.mavlink.transports.base import Chunk, Endpoint, Transport
from gcs.mavlink.workshop import Fault
from gcs.onboard.hardware import (
    PERIOD,
    CameraPose,
    Depth,
    GpsFix,
    Imu,
    MagneticField,
    Measurement,
    Picture,
    Pressure,
    Range,
    Samples,
    Scan,
    View,
)
from gcs.sim.physics import Body, Truth

_JUMP = 30.0  # m
_DISTURBANCE = 25e-6  # T
_WEAKNESS, _WEAK_CHARGE = 4.0, 0.35  # times the pack's resistance; the share of its charge that is left
_PUSH_SPEED, _PUSH_RATE = 4.0, 6.0  # m/s, rad/s
_INDOOR_PUSH = 0.4  # of those
_STALL, _STALL_PERIOD = 10, 20  # ticks
_TELEPORT_SHIFT, _TELEPORT_TURN, _TELEPORT_SCALE = 0.5, 0.5, 1.3  # units of the map, rad, a factor
_DEAD_MOTOR = 1
_LONGEST = {Fault.PUSH: 3.0, Fault.TELEPORT: 0.1}  # s
_SILENCERS: dict[type, Fault] = {
    Range: Fault.SONAR_LOSS,
    Scan: Fault.LASER_LOSS,
    Picture: Fault.CAMERA_LOSS,
    View: Fault.CAMERA_LOSS,
    Depth: Fault.DEPTH_LOSS,
}


class Faults:
    def __init__(self, truth: Truth, body: Body, random: np.random.Generator, clock: Clock, indoors: bool) -> None:
        self.active: dict[Fault, float] = {}
        """Each with the simulated time at which it ends."""
        self.is_busy = False
        self._truth, self._body, self._random, self._resistance = truth, body, random, float(body.resistance)
        self._clock, self._ticks, self._direction = clock, 0, np.array((1.0, 0.0, 0.0))
        self._push = _INDOOR_PUSH if indoors else 1.0
        self._stuck: dict[Fault, Any] = {}
        self._teleports: list[tuple[Array, Quat]] = []
        self._backlog: deque[Samples] = deque()

    def inject(self, fault: Fault, seconds: float = math.inf) -> None:
        """0 seconds ends it."""
        if fault not in self.active and seconds:
            angle = self._random.uniform(0, math.tau)
            self._direction = np.array((math.cos(angle), math.sin(angle), 0.0))
            if fault is Fault.BATTERY_WEAK:
                self._truth.charge = min(self._truth.charge, _WEAK_CHARGE)
            if fault is Fault.TELEPORT:
                shift, axis = (each / np.linalg.norm(each) for each in self._random.normal(size=(2, 3)))
                self._teleports.append(
                    (_TELEPORT_SHIFT * shift, turned(LEVEL, Vec3(*(_TELEPORT_TURN * axis).tolist())))
                )
            if fault is Fault.PUSH:
                self._truth.velocity += self._push * _PUSH_SPEED * self._direction
                self._truth.rate += self._push * _PUSH_RATE * self._direction
        self.active[fault], self.is_busy = self._clock() + min(seconds, _LONGEST.get(fault, math.inf)), True
        self._expire()

    def read(self, sample: Callable[[], Samples]) -> Samples:
        """Through a stall the vehicle flies on with its last throttles, and the ticks then come all at once."""
        self._ticks += 1
        if not self._backlog and Fault.LATE_TICKS in self.active and self._ticks % _STALL_PERIOD == 0:
            for left in reversed(range(_STALL)):
                each = self._spoiled(sample())
                imu = Imu.new(gyro=each.imu.gyro, accel=each.imu.accel)
                self._backlog.append(Samples(each.time, imu, each.arrivals, left * PERIOD))
        samples = self._backlog.popleft() if self._backlog else self._spoiled(sample())
        self.is_busy = bool(self.active or self._backlog)
        return samples

    def spoil_throttles(self, throttles: Array) -> None:
        if Fault.MOTOR_DEAD in self.active:
            throttles[_DEAD_MOTOR] = 0.0

    def teleported(self, pose: CameraPose) -> CameraPose:
        """As after a relocalisation in the wrong place: moved, turned and rescaled, for good."""
        for shift, turn in self._teleports:
            x, y, z = (_TELEPORT_SCALE * np.array(to_world(turn, Vec3(*pose.position))) + shift).tolist()
            attitude, error = compose(turn, Quat(*pose.attitude)), _TELEPORT_SCALE * pose.position_error
            pose = replace(pose, position=(x, y, z), attitude=attitude, position_error=error)
        return pose

    def check_disk(self) -> None:
        if Fault.DISK_FULL in self.active:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def breakable(self, endpoint: Endpoint) -> Endpoint:
        return replace(endpoint, open=lambda: _Breakable(endpoint.open(), self))

    def _expire(self) -> None:
        self.active = {fault: until for fault, until in self.active.items() if until > self._clock()}
        self._stuck = {fault: value for fault, value in self._stuck.items() if fault in self.active}
        self._body.resistance = self._resistance * (_WEAKNESS if Fault.BATTERY_WEAK in self.active else 1)

    def _spoiled(self, samples: Samples) -> Samples:
        self._expire()
        for reading, stuck, undefined in (
            (samples.imu.gyro, Fault.GYRO_STUCK, Fault.GYRO_NAN),
            (samples.imu.accel, Fault.ACCELEROMETER_STUCK, Fault.ACCELEROMETER_NAN),
        ):
            if stuck in self.active:
                reading[:] = self._stuck.setdefault(stuck, reading.copy())
            if undefined in self.active:
                reading[:] = math.nan
        samples.arrivals = [
            self._spoil(each) for each in samples.arrivals if _SILENCERS.get(type(each)) not in self.active
        ]
        return samples

    def _spoil(self, each: Measurement) -> Measurement:
        active = self.active
        if isinstance(each, GpsFix) and Fault.GPS_JUMP in active:
            each = replace(each, position=LocalFrame(each.position).to_geo(*(_JUMP * self._direction).tolist()))
        if isinstance(each, GpsFix) and Fault.GPS_LOSS in active:
            each = replace(each, satellites=0)
        if isinstance(each, MagneticField) and Fault.COMPASS_DISTURBED in active:
            x, y, z = (each.tesla + _DISTURBANCE * self._direction).tolist()
            each = MagneticField((x, y, z))
        for kind, stuck, undefined, nonsense in (
            (MagneticField, Fault.COMPASS_STUCK, Fault.COMPASS_NAN, MagneticField((math.nan,) * 3)),
            (Pressure, Fault.BAROMETER_STUCK, Fault.BAROMETER_NAN, Pressure(math.nan)),
        ):
            if isinstance(each, kind) and (stuck in active or undefined in active):
                each = self._stuck.setdefault(stuck, each) if stuck in active else nonsense
        return each


class _Breakable:
    def __init__(self, transport: Transport, faults: Faults) -> None:
        self._transport, self._faults, self.close = transport, faults, transport.close

    def read(self) -> list[Chunk]:
        chunks = self._transport.read()
        return [] if Fault.LINK_LOSS in self._faults.active else chunks

    def write(self, frame: bytes) -> None:
        if Fault.LINK_LOSS not in self._faults.active:
            self._transport.write(frame)

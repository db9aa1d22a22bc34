"""What the agent asks of the machine that it runs on."""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gcs.geometry.geodesy import GeoPoint, Triple
from gcs.geometry.lens import Lens
from gcs.kernels import Array, Array3, Record
from gcs.logs import agent_topics

RATE = 250  # Hz
PERIOD = 1 / RATE
MAX_RAYS = agent_topics.MAX_RAYS  # what a log can hold


class Imu(Record):
    gyro: Array3  # rad/s
    accel: Array3  # m/s², specific force: (0, 0, −g) at rest


@dataclass(frozen=True, slots=True)
class MagneticField:
    tesla: Triple


@dataclass(frozen=True, slots=True)
class Pressure:
    pascals: float


@dataclass(frozen=True, slots=True)
class GpsFix:
    position: GeoPoint
    velocity: Triple
    """Its last part is NaN if the receiver does not give it."""
    satellites: int
    """0 when the receiver has no 3D fix."""
    accuracy: float
    """The receiver's own guess at its horizontal error, in metres."""
    unix_time: float


@dataclass(frozen=True, slots=True)
class Pose:
    """From motion capture, in the room's north-east-down frame."""

    position: Triple
    yaw: float


@dataclass(frozen=True, slots=True)
class BatteryReading:
    volts: float
    amps: float


@dataclass(frozen=True, slots=True)
class Range:
    """From a sonar or a lidar that looks down. Here and below, `age` is the seconds since it was taken."""

    metres: float
    """0 if it is too near to tell, and infinite without an echo."""
    age: float


@dataclass(frozen=True, slots=True, eq=False)
class Scan:
    """From a laser that sweeps the body's horizontal plane. Angles turn right from the nose."""

    first_angle: float
    step: float
    millimetres: NDArray[np.uint16]
    """At most MAX_RAYS; 0 where nothing came back."""
    age: float


@dataclass(frozen=True, slots=True, eq=False)
class Picture:
    """Grey, from a camera that looks down, with the nose at the top. The agent turns it into a `FloorFix`."""

    pixels: NDArray[np.uint8]
    age: float


@dataclass(frozen=True, slots=True)
class FloorFix:
    """Where the pictures of the floor put the vehicle."""

    north: float
    east: float
    variance: float
    drift: float
    """The variance that has piled up since the start, and that all later fixes share."""
    age: float


@dataclass(frozen=True, slots=True)
class Flow:
    """From an optical flow sensor: the body's speed over its distance from the floor, in 1/s."""

    forward: float
    right: float
    age: float

    @property
    def is_blind(self) -> bool:
        """It works, but sees nothing to follow, as when it is too near the ground."""
        return math.isnan(self.forward)


@dataclass(frozen=True, slots=True)
class RotorSpeeds:
    """From the ESCs, in the order of `Layout.rotors`."""

    radians_per_second: tuple[float, ...]


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """From a camera at the centre of mass. The agent turns it into sightings, or into a `CameraPose`."""

    pixels: NDArray[np.uint8]
    """Grey, or blue, green and red."""
    lens: Lens
    age: float


@dataclass(frozen=True, slots=True, eq=False)
class Depth:
    """From a depth camera at the centre of mass. The agent builds its voxel map from it."""

    millimetres: NDArray[np.uint16]
    """Along the camera's axis; 0 where nothing was measured."""
    lens: Lens
    age: float


@dataclass(frozen=True, slots=True)
class Sighting:
    """One landmark, in body axes.

    A pole or a point: range, azimuth to the right, and elevation upward.
    A marker: its centre, then the rotation vector that turns its axes into the body's. A marker's axes are toward
    its top edge, to its right, and into its face; so one that lies flat with its top to the north has the world's.
    """

    kind: int
    """A `gcs.mission.landmarks.Kind`."""
    number: int
    values: tuple[float, ...]
    errors: tuple[float, ...]
    """The standard deviation of each value; infinite for one that was not seen. A marker's are along the line of
    sight, twice across it, and then about its own three axes."""
    age: float


@dataclass(frozen=True, slots=True)
class Surface:
    """What the voxel map holds under the vehicle."""

    height: float
    """Above the floor."""
    error: float


@dataclass(frozen=True, slots=True)
class CameraPose:
    """From monocular SLAM, in its map's own axes and scale."""

    position: Triple
    attitude: tuple[float, float, float, float]
    """Body to map."""
    map_number: int
    """Rises with each new map, whose axes and scale owe nothing to the last."""
    position_error: float
    attitude_error: float
    age: float


Image = Picture | View | Depth
"""These end at the agent's perception, and are not logged."""
_Sensed = MagneticField | Pressure | GpsFix | Pose | BatteryReading | Range | Scan | Flow | RotorSpeeds
_Perceived = FloorFix | Sighting | Surface | CameraPose
Measurement = _Sensed | Image | _Perceived


@dataclass(slots=True)
class Samples:
    """One tick's input. Hardware may refill the same object for the next tick."""

    time: float
    imu: Imu
    arrivals: Sequence[Measurement]
    """What the slower sensors have delivered since the last tick."""
    late: float = 0.0
    """Seconds by which the tick is behind. Hardware that has stalled delivers the missed ticks one after another."""


class Hardware(Protocol):
    def read(self) -> Samples:
        """The next tick's samples, PERIOD after the last."""

    def write(self, throttles: Array) -> None:
        """Sets each motor, from 0 (stopped) to 1, in the order of `Layout.rotors`."""

    def trigger_camera(self) -> None:
        """Takes one photo, without waiting for it."""

    def photograph(self) -> Future[bytes] | None:
        """Takes one for the station, as a JPEG, without waiting for it. None if there is no such camera."""

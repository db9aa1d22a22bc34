"""The YAML file of `gcs agent`. resources/agents/ has an example of each kind."""

import math
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gcs.errors import InputError
from gcs.formats.yaml_model import Section, read_model
from gcs.geometry.lens import LOOKS_DOWN
from gcs.mavlink.transports.address import parse_address


def _address(text: str) -> str:
    parse_address(text)
    return text


def _right_handed(axes: tuple[str, str, str]) -> tuple[str, str, str]:
    names = "".join(axis[-1] for axis in axes)
    mirrored = (names not in "xyzxy") != bool(sum(axis[0] == "-" for axis in axes) % 2)
    if len(set(names)) < 3 or mirrored:
        raise ValueError("that is a mirror image, or names an axis twice; no way of mounting a sensor gives it")
    return axes


_Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
Address = Annotated[str, AfterValidator(_address)]


class Device(Section):
    device: str
    """As in its IIO `name` file, or its folder's name if two share that."""


class Triad(Device):
    axes: Annotated[tuple[_Axis, _Axis, _Axis], AfterValidator(_right_handed)] = ("x", "y", "z")
    """The sensor's axes that point forward, right and down."""


class Inertial(Triad):
    rate: Annotated[int, Field(ge=200, le=8000)] | None = None
    trigger: str = ""


class Gauge(Section):
    file: str
    scale: float
    offset: float = 0.0


class Power(Section):
    volts: Gauge
    amps: Gauge


class Output(Section):
    chip: Annotated[int, Field(ge=0)]
    channel: Annotated[int, Field(ge=0)]


class Motors(Section):
    outputs: Annotated[tuple[Output, ...], Field(min_length=4, max_length=6)]
    rate: Annotated[int, Field(ge=50, le=490)] = 400
    stop_us: Annotated[int, Field(ge=800, le=1300)] = 1000
    full_us: Annotated[int, Field(ge=1600, le=2200)] = 2000
    watchdog_s: Annotated[float, Field(ge=0.1, le=1)] = 0.3

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if len(set(self.outputs)) < len(self.outputs):
            raise ValueError("two motors are on one output")
        if self.full_us >= 1e6 / self.rate:
            raise ValueError("the full pulse is longer than the period")
        return self


class Receiver(Section):
    link: Address
    protocol: Literal["ubx", "nmea"] = "ubx"


class Linux(Section):
    gyro: Inertial
    accelerometer: Inertial
    compass: Triad | None = None
    barometer: Device | None = None
    battery: Power
    motors: Motors
    gps: Receiver | None = None
    root: str = "/"
    """Under which /sys and /dev lie."""


class Companion(Section):
    autopilot: Address
    imu_rate: Annotated[int, Field(ge=50, le=250)] = 200


class Hil(Section):
    simulator: Address
    battery_volts: Annotated[float, Field(gt=0, le=60)] | None = None
    """For a simulator that sends no BATTERY_STATUS."""


class Plugin(Section):
    name: str
    options: dict[str, str | int | float | bool] = Field(default_factory=dict)


class FloorCamera(Section):
    source: int | str
    latency_s: Annotated[float, Field(ge=0, le=1)] = 0.05
    """From exposure to delivery. It counts only if the driver gives no time stamps."""


_Pixels = Annotated[int, Field(ge=16, le=4096)]
_Positive = Annotated[float, Field(gt=0, le=100_000)]


class Camera(FloorCamera):
    kind: Literal["colour", "grey", "depth"] = "colour"
    size: tuple[_Pixels, _Pixels]
    lens: tuple[_Positive, _Positive, _Positive, _Positive]
    """fx, fy, cx and cy, at that size."""
    distortion: tuple[float, float, float, float, float] = (0.0, 0.0, 0.0, 0.0, 0.0)
    dip_deg: Annotated[float, Field(ge=-30, le=90)] = 0.0
    rate: Annotated[float, Field(ge=1, le=60)] = 15.0

    @property
    def role(self) -> str:
        return "depth" if self.kind == "depth" else "down" if math.radians(self.dip_deg) > LOOKS_DOWN else "front"


class Laser(Section):
    link: Address
    yaw_deg: Annotated[float, Field(ge=-180, le=180)] = 0.0
    """From the nose to the scanner's front, turning right."""
    upside_down: bool = False


class Config(Section):
    version: Literal[1]
    links: Annotated[tuple[Address, ...], Field(min_length=1, max_length=8)]
    system_id: Annotated[int, Field(ge=1, le=254)] = 1
    estimator: str = "complementary"
    controller: str = "nested"
    parameters: dict[str, float] = Field(default_factory=dict)
    """First values. What a station has written since comes before them."""
    camera: int | str | None = None
    floor_camera: FloorCamera | None = None
    slam_cameras: tuple[Camera, ...] = ()
    laser: Laser | None = None
    log_megabytes: Annotated[int, Field(ge=10, le=1000)] = 1000
    linux: Linux | None = None
    companion: Companion | None = None
    hil: Hil | None = None
    plugin: Plugin | None = None

    @model_validator(mode="after")
    def _runs_one_way(self) -> Self:
        if sum(way is not None for way in (self.linux, self.companion, self.hil, self.plugin)) != 1:
            raise ValueError("give exactly one of linux, companion, hil and plugin")
        if len({camera.role for camera in self.slam_cameras}) < len(self.slam_cameras):
            raise ValueError("slam_cameras: at most one may look ahead, one down, and one give depth")
        return self


def load(path: Path) -> Config:
    if not path.exists():
        raise InputError(f"{path}: no such file")
    return read_model(Config, path)

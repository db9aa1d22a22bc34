"""Airframes and worlds, as read from YAML. Units are SI unless a field's name says otherwise."""

from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from gcs.errors import InputError
from gcs.formats.yaml_model import Section, read_model
from gcs.geometry.geodesy import GeoPoint
from gcs.geometry.rotors import Layout
from gcs.logs.agent_topics import MAX_RAYS
from gcs.sim.room_config import Room as Room
from gcs.storage import resource

Positive = Annotated[float, Field(gt=0)]
Size = Annotated[float, Field(ge=0)]


class Rotors(Section):
    thrust_constant: Positive  # N per (rad/s)²
    torque_constant: Positive  # N m per (rad/s)²
    max_speed: Positive  # rad/s, at the battery's nominal voltage
    lag: Annotated[float, Field(ge=0.005)]
    inertia: Size
    radius: Positive
    height: float  # of the rotor plane above the centre of mass
    drag: Size  # N per (rad/s) per (m/s), in the rotor plane
    flapping: Annotated[float, Field(ge=0, le=0.1)] = 0.0  # rad by which the disc tips back, per m/s across it
    mismatch: Annotated[float, Field(ge=0, le=0.2)] = 0.02  # sd of each rotor's thrust, as a share


class Pack(Section):
    cells: Annotated[int, Field(ge=1, le=14)]
    capacity_ah: Positive
    resistance: Size

    @property
    def nominal_volts(self) -> float:
        return 3.7 * self.cells


class Airframe(Section):
    version: Literal[1]
    layout: Literal["quad_plus", "quad_x", "hexa"]
    mass: Positive
    inertia: tuple[Positive, Positive, Positive]
    arm: Positive
    leg_height: Positive
    drag_area: Size  # drag coefficient times area
    rotors: Rotors
    battery: Pack

    @property
    def rotor_layout(self) -> Layout:
        return Layout[self.layout.upper()]


class Errors(Section):
    """One sensor's faults, as standard deviations in its own unit. Bias and scale are drawn once per seed."""

    rate: Annotated[float, Field(gt=0, le=250)]  # Hz
    delay: Annotated[float, Field(ge=0, le=2)]
    noise: Size
    bias: Size = 0.0
    scale: Size = 0.0
    wander: Size = 0.0
    wander_time: Positive = 60.0
    step: Size = 0.0  # of the resolution; only barometer and sonar have one


class InertialErrors(Section):
    """The IMU is sampled on every tick and delivered one tick late."""

    noise: Size
    bias: Size
    scale: Size
    wander: Size
    vibration: Size  # amplitude per rotor at hover


class GpsErrors(Errors):
    velocity_noise: Size
    vertical_factor: Size = 2.0


class PoseErrors(Errors):
    yaw_noise: Size


class SonarErrors(Errors):
    nearest: Size = 0.2
    farthest: Positive = 7.65
    spikes: Annotated[float, Field(ge=0, le=1)] = 1 / 80  # share of readings that are anywhere in its range
    beam_deg: Annotated[float, Field(ge=0, le=45)] = 10.0  # tilted further it begins to drop out; at 15° more, always


class LaserErrors(Errors):
    """`noise` holds up to 1 m, and grows with the range beyond."""

    span_deg: Annotated[float, Field(gt=0, le=360)] = 240.0
    rays: Annotated[int, Field(ge=2, le=MAX_RAYS)] = 682
    farthest: Annotated[float, Field(gt=0, le=60)] = 4.0


class CameraErrors(Errors):
    """`noise` is in grey levels, `scale` is of the focal length, and `delay` is the least."""

    longest_delay: Annotated[float, Field(ge=0, le=2)] = 0.3
    view_deg: Annotated[float, Field(ge=20, le=120)] = 60.0  # from side to side
    blur: Size = 0.7  # pixels
    exposure: Size = 0.01


class LensErrors(Errors):
    """`scale` is of the focal length, and `bias` of the principal point, in pixels."""

    rate: Annotated[float, Field(gt=0, le=60)]
    size: tuple[Annotated[int, Field(ge=16, le=1920)], Annotated[int, Field(ge=16, le=1080)]] = (320, 240)
    view_deg: Annotated[float, Field(ge=20, le=120)] = 80.0  # from side to side
    dip_deg: Annotated[float, Field(ge=-90, le=90)] = 0.0  # below the nose
    jitter: Annotated[float, Field(ge=0, le=0.1)] = 0.002  # of the time stamp


class ViewErrors(LensErrors):
    """`noise` is in grey levels, and `wander` is of the brightness, as a share."""

    colour: bool = False
    blur: Annotated[float, Field(ge=0, le=8)] = 0.7  # pixels
    exposure: Annotated[float, Field(ge=0, le=0.1)] = 0.005
    vignette: Annotated[float, Field(ge=0, le=1)] = 0.35  # the share of the light that is lost in the corners


class DownViewErrors(ViewErrors):
    dip_deg: Annotated[float, Field(ge=-90, le=90)] = 90.0


class DepthErrors(LensErrors):
    """`noise` holds at 1 m, and grows with the square of the depth."""

    nearest: Size = 0.3
    farthest: Annotated[float, Field(gt=0, le=60)] = 6.0
    dropouts: Annotated[float, Field(ge=0, le=1)] = 0.02  # share of pixels; five times that at `farthest`
    flying: Annotated[float, Field(ge=0, le=1)] = 0.1  # share of pixels at an edge that fall between its two sides


class FlowErrors(Errors):
    """In 1/s."""

    lowest: Positive = 0.3  # m; nearer than that it is out of focus, and silent
    outliers: Annotated[float, Field(ge=0, le=1)] = 0.01  # share of readings


class Sensors(Section):
    """The defaults are MEMS parts after an ordinary calibration. `null` removes a sensor."""

    gyro: InertialErrors = InertialErrors(noise=0.004, bias=0.01, scale=0.005, wander=0.001, vibration=0.015)
    accelerometer: InertialErrors = InertialErrors(noise=0.05, bias=0.08, scale=0.005, wander=0.02, vibration=0.7)
    compass: Errors | None = Errors(rate=50, delay=0.012, noise=0.3e-6, bias=0.5e-6, scale=0.01)
    barometer: Errors | None = Errors(rate=25, delay=0.02, noise=1.5, bias=100, scale=0.001, wander=2.0)
    gps: GpsErrors | None = GpsErrors(rate=5, delay=0.2, noise=0.05, wander=0.3, wander_time=20, velocity_noise=0.06)
    motion_capture: PoseErrors | None = None
    sonar: SonarErrors | None = None
    laser: LaserErrors | None = None
    floor_camera: CameraErrors | None = None
    front_camera: ViewErrors | None = None
    down_camera: DownViewErrors | None = None
    depth_camera: DepthErrors | None = None
    flow: FlowErrors | None = None
    rotor_speeds: Errors | None = None


class Wind(Section):
    speed: Annotated[float, Field(ge=0, le=50)] = 0.0
    from_deg: float = 0.0
    gusts: Annotated[float, Field(ge=0, le=20)] = 0.0  # sd on each horizontal axis; half of that vertically
    gust_time: Annotated[float, Field(ge=0.1)] = 2.0


class Origin(Section):
    lat_deg: Annotated[float, Field(ge=-90, le=90)]
    lon_deg: Annotated[float, Field(ge=-180, le=180)]
    altitude: Annotated[float, Field(ge=-500, le=9000)]

    @property
    def point(self) -> GeoPoint:
        return GeoPoint(self.lat_deg, self.lon_deg, self.altitude)


class World(Section):
    version: Literal[1]
    origin: Origin
    wind: Wind = Wind()
    sensors: Sensors = Sensors()
    room: Room | None = None
    parameters: dict[str, float] = Field(default_factory=dict)
    """Of the agent, as its owner would set them for this place."""
    model_error: Annotated[float, Field(ge=0, le=0.3)] = 0.1
    """By what share the agent's mass, inertia and drag are off. The seed picks which way."""


_Config = TypeVar("_Config", bound=Section)


def load_airframe(name_or_path: str) -> Airframe:
    return _load(Airframe, "airframe", name_or_path)


def load_world(name_or_path: str) -> World:
    return _load(World, "world", name_or_path)


def _load(model: type[_Config], kind: str, name_or_path: str) -> _Config:
    bundled = {path.stem: path for path in resource(f"{kind}s").glob("*.yaml")}
    path = bundled.get(name_or_path, Path(name_or_path))
    if not path.exists():
        raise InputError(f"{name_or_path}: no such {kind}; give a YAML file or one of {', '.join(sorted(bundled))}")
    return read_model(model, path)

"""mocap.yaml: where poses come from, where the room lies, and what goes out."""

from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Literal, Self

import yaml
from pydantic import Field, field_validator, model_validator

from gcs.errors import PerchError, os_reason
from gcs.formats.yaml_model import Section
from gcs.mavlink.transports.address import parse_address
from gcs.storage import data_folder, write_atomically

_LOOPBACK = IPv4Address("127.0.0.1")
_USUAL_RATE = {"ubx": 5.0, "gps_input": 10.0, "odometry": 30.0}  # Hz
_FASTEST_GPS = 20.0  # Hz; ArduPilot takes epochs to be multiples of 50 ms

_Port = Annotated[int, Field(ge=1, le=65535)]
_Degrees = Annotated[float, Field(ge=-360, le=360)]


class SourceSettings(Section):
    kind: Literal["natnet_unicast", "natnet_multicast", "udp"] = "natnet_unicast"
    body: Annotated[int, Field(ge=0, lt=2**31)] = 1
    """The rigid body's streaming id."""
    server: IPv4Address = _LOOPBACK
    command_port: _Port = 1510
    listen: IPv4Address = _LOOPBACK
    """This machine's address on the cameras' network. Unicast does not need it."""
    port: _Port = 1511
    group: IPv4Address = IPv4Address("239.255.42.99")

    @model_validator(mode="after")
    def _multicast_can_arrive(self) -> Self:
        if self.kind == "natnet_multicast":
            if not self.group.is_multicast:
                raise ValueError(f"the group {self.group} is not a multicast address")
            if self.listen.is_loopback and not self.server.is_loopback:
                raise ValueError(f"to hear {self.server}, listen on this machine's address in that network")
        return self


class RoomSettings(Section):
    lat: Annotated[float, Field(ge=-89, le=89)]
    lon: Annotated[float, Field(ge=-180, le=180)]
    alt_m: Annotated[float, Field(ge=-500, le=9000)] = 0.0
    up: Literal["y", "z", "-z"] = "y"
    x_bearing_deg: _Degrees = 0.0
    """Of the room's x axis, clockwise from true north."""
    nose_deg: _Degrees = 0.0
    """Clockwise from the rigid body's x axis to the aircraft's nose."""

    @model_validator(mode="after")
    def _is_a_place(self) -> Self:
        if self.lat == self.lon == 0:
            raise ValueError("autopilots read latitude 0, longitude 0 as no position; give the room's real place")
        return self


class TrackingSettings(Section):
    timeout_s: Annotated[float, Field(ge=0.05, le=1)] = 0.2
    settle_s: Annotated[float, Field(ge=0.1, le=10)] = 0.5
    jump_m: Annotated[float, Field(gt=0, le=5)] = 0.15
    max_speed_m_s: Annotated[float, Field(gt=0, le=50)] = 10.0


class OutputSettings(Section):
    kind: Literal["ubx", "gps_input", "odometry"] = "gps_input"
    link: str = ""
    """If empty, MAVLink goes over the station's link to `vehicle`."""
    vehicle: Annotated[int, Field(ge=1, le=255)] = 1
    rate_hz: Annotated[float, Field(ge=5, le=100)] | None = None
    accuracy_m: Annotated[float, Field(ge=0.001, le=5)] = 0.05
    gps_id: Annotated[int, Field(ge=0, le=1)] = 0

    @property
    def period(self) -> float:
        return 1 / (self.rate_hz or _USUAL_RATE[self.kind])

    @field_validator("link")
    @classmethod
    def _is_an_address(cls, link: str) -> str:
        return link and parse_address(link).name

    @model_validator(mode="after")
    def _suits_the_kind(self) -> Self:
        if self.kind == "ubx" and not self.link:
            raise ValueError("UBX needs a link to the autopilot's GPS port, such as /dev/ttyUSB0,230400")
        if self.kind != "odometry" and (self.rate_hz or 0) > _FASTEST_GPS:
            raise ValueError(f"a GPS may run at {_FASTEST_GPS:g} Hz at most")
        return self


class Settings(Section):
    version: Literal[1]
    source: SourceSettings = SourceSettings()
    room: RoomSettings
    tracking: TrackingSettings = TrackingSettings()
    output: OutputSettings = OutputSettings()


def default_path() -> Path:
    return data_folder() / "mocap.yaml"


def save(settings: Settings, path: Path) -> None:
    try:
        write_atomically(path, yaml.safe_dump(settings.model_dump(mode="json"), sort_keys=False).encode())
    except OSError as error:
        raise PerchError(f"{path}: {os_reason(error)}") from None

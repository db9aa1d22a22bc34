"""remote.yaml: which channels are on, who may send, and within what limits. It holds no credentials."""

from pathlib import Path
from typing import Annotated, Literal

import yaml
from pydantic import BeforeValidator, Field

from gcs.errors import PerchError, os_reason
from gcs.formats.yaml_model import Section, read_model
from gcs.storage import data_folder, write_atomically

Text = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class Sender(Section):
    id: Annotated[Text, Field(min_length=1, max_length=300)]
    name: Text = ""
    """For the operator only."""
    role: Literal["observe", "command"] = "observe"


class ChannelSettings(Section):
    enabled: bool = True
    poll_s: Annotated[float, Field(ge=3, le=600)] = 10.0
    options: dict[str, Text] = Field(default_factory=dict)
    senders: tuple[Sender, ...] = ()


class Limits(Section):
    range_m: Annotated[float, Field(gt=0, le=5000)] = 500.0
    height_m: Annotated[float, Field(ge=0.5, le=500)] = 60.0
    speed_m_s: Annotated[float, Field(ge=0.1, le=20)] = 8.0


class Settings(Section):
    version: Literal[1]
    unattended: bool = False
    exact_coordinates: bool = False
    expiry_s: Annotated[float, Field(ge=10, le=3600)] = 180.0
    limits: Limits = Limits()
    vehicle: Annotated[int, Field(ge=1, le=255)] | None = None
    """Its system id, if there are several."""
    missions: str = ""
    terrain: str = ""
    channels: dict[str, ChannelSettings] = Field(default_factory=dict)

    def sender(self, channel: str, sender_id: str) -> Sender | None:
        listed = self.channels.get(channel, ChannelSettings(enabled=False))
        return next((each for each in listed.senders if each.id == sender_id and listed.enabled), None)


def default_path() -> Path:
    return data_folder() / "remote.yaml"


def load(path: Path | None = None) -> Settings:
    """Without a `path`, a missing file means the defaults."""
    return read_model(Settings, path or default_path()) if path or default_path().exists() else Settings(version=1)


def save(settings: Settings) -> None:
    text = yaml.safe_dump(settings.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
    try:
        write_atomically(default_path(), text.encode())
    except OSError as error:
        raise PerchError(f"{default_path()}: {os_reason(error)}") from None

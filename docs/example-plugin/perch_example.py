"""A controller, an estimator and a channel. They import no Qt, so they also run on the vehicle."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from gcs.onboard import sdk
from gcs.station.remote import ChannelError, Post, Reply


class Payload(sdk.Record):
    mass: float = sdk.tunable("PAYLOAD_MASS", 0.0, "kg", (0, 2), "Mass that hangs below the vehicle")


class HeavyController(sdk.NestedSaturationController):
    """Adds the thrust for a payload, so that the integrator need not find it."""

    def __init__(self, model: sdk.VehicleModel) -> None:
        super().__init__(model)
        self._payload, self._airframe = Payload.new(), model
        self.tunables = (*self.tunables, self._payload)

    def update(self, state: sdk.State, reference: sdk.Reference, wrench: sdk.Wrench, dt: float) -> None:
        super().update(state, reference, wrench, dt)
        wrench.thrust *= 1 + self._payload.mass / self._airframe.mass


class CautiousEstimator(sdk.NavigationEstimator):
    """Leaves out fixes from few satellites."""

    def update(self, samples: sdk.Samples, dt: float) -> None:
        kept = [each for each in samples.arrivals if not (isinstance(each, sdk.GpsFix) and each.satellites < 8)]
        super().update(sdk.Samples(samples.time, samples.imu, kept), dt)


class FolderChannel:
    """Each file NUMBER.SENDER.txt in a folder is a post."""

    title: ClassVar[str] = "Folder"
    options: ClassVar[Mapping[str, str]] = {"folder": "."}
    secrets: ClassVar[Sequence[str]] = ()
    one_reply: ClassVar[bool] = False

    def __init__(self, options: Mapping[str, str], secrets: Mapping[str, str]) -> None:
        self._folder = Path(options["folder"])

    def identify(self) -> str:
        if not self._folder.is_dir():
            raise ChannelError(f"{self._folder} is not a folder")
        return str(self._folder)

    def look_up(self, name: str) -> str:
        return name

    def fetch(self, cursor: str | None) -> list[Post]:
        posts = []
        for path in sorted(self._folder.glob("*.*.txt")):
            number, sender = path.stem.split(".", 1)
            if number > (cursor or ""):
                posts.append(Post(number, sender, sender, path.read_text("utf-8"), path.stat().st_mtime))
        return posts

    def reply(self, post: Post, reply: Reply) -> None:
        (self._folder / f"{reply.key}.reply").write_text(reply.text, "utf-8")

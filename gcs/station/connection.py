"""A link as the station holds it: live and recorded, or a recording played back."""

from dataclasses import dataclass
from pathlib import Path

from gcs.clock import Clock
from gcs.logs.tlog import TlogWriter
from gcs.mavlink.dialect import Node
from gcs.mavlink.link import Link
from gcs.mavlink.signing import Signing
from gcs.mavlink.transports.address import parse_address
from gcs.mavlink.transports.base import Endpoint
from gcs.station.replay import Replay


@dataclass(frozen=True, eq=False)
class Connection:
    link: Link
    recorder: TlogWriter | None = None
    replay: Replay | None = None

    @property
    def name(self) -> str:
        return self.link.name

    @property
    def log(self) -> Path | None:
        """The telemetry log, once there has been traffic."""
        return self.recorder.path if self.recorder else None

    def close(self) -> None:
        self.link.close()
        if self.recorder:
            self.recorder.close()
        if self.replay:
            self.replay.close()


def make_connection(
    address: str | Endpoint, identity: Node, clock: Clock, log_folder: Path, signing: Signing
) -> Connection:
    if isinstance(address, str) and address.lower().endswith(".tlog"):
        replay = Replay(Path(address).expanduser(), clock)
        return Connection(Link(Endpoint(address, lambda: replay), identity, clock), replay=replay)
    endpoint = parse_address(address) if isinstance(address, str) else address
    link, recorder = Link(endpoint, identity, clock, signing), TlogWriter(log_folder, endpoint.name)

    def record(frames: list[bytes]) -> None:
        if link.frames_received:  # a link on which nobody ever answers leaves no file
            recorder.write(*frames)

    link.on_frames = record
    return Connection(link, recorder)

"""One post in the inbox, and what has become of it."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from gcs.station.jobs import Job
from gcs.station.remote.channel import Post
from gcs.station.remote.language import Command
from gcs.station.remote.planning import Proposal
from gcs.station.vehicle import Vehicle

CONSOLE = "console"


class Fate(Enum):
    NEW = "received"
    WAITING = "waiting for the operator"
    RUNNING = "under way"
    DONE = "done"
    IGNORED = "ignored"
    REFUSED = "refused"
    REJECTED = "rejected"
    EXPIRED = "expired"
    REPLACED = "replaced"
    OVERRIDDEN = "overridden"
    FAILED = "failed"

    @property
    def is_open(self) -> bool:
        return self in (Fate.NEW, Fate.WAITING, Fate.RUNNING)


@dataclass(eq=False)
class Request:
    """Written on the remote's thread; any may read it."""

    number: int
    channel: str
    post: Post
    received: float
    """Unix time."""
    fate: Fate = Fate.NEW
    detail: str = ""
    command: Command | None = None
    vehicle: Vehicle | None = None
    proposal: Proposal | None = None
    job: Job[Any] | None = None
    deadline: float = 0.0
    """For the operator's approval, on the station's clock."""

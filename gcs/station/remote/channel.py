"""What Perch asks of a service that carries commands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from gcs.errors import PerchError


@dataclass(frozen=True)
class Post:
    id: str
    sender_id: str
    """Never a name, which can change hands."""
    sender_name: str
    text: str
    time: float
    """When it was written, in Unix time on this computer's clock."""
    cursor: str = ""
    """What `fetch` takes to go on after this post."""
    original: bool = True
    """False for a repost, a quote and an edit."""
    private: bool = False
    """Only the sender will see the reply."""


@dataclass(frozen=True)
class Picture:
    jpeg: bytes
    description: str


@dataclass(frozen=True)
class Reply:
    key: str
    """Unique, and the same for every attempt to send this reply."""
    text: str
    picture: Picture | None = None


class ChannelError(PerchError):
    """`wait` is the seconds to let pass, where that is known. If it is `final`, the same call will never work."""

    def __init__(self, text: str, wait: float | None = None, final: bool = False) -> None:
        super().__init__(text)
        self.wait, self.final = wait, final


class Channel(Protocol):
    """Made as `Channel(options, secrets)`. It is called from one thread of its own, and may block for a while."""

    title: ClassVar[str]
    options: ClassVar[Mapping[str, str]]
    """Each setting's name and default."""
    secrets: ClassVar[Sequence[str]]
    one_reply: ClassVar[bool]
    """It gets only the outcome of each command, and no word of progress."""

    def __init__(self, options: Mapping[str, str], secrets: Mapping[str, str]) -> None: ...

    def identify(self) -> str:
        """Signs in, and gives the account's name. It is called before anything else."""

    def look_up(self, name: str) -> str:
        """The sender id of an account."""

    def fetch(self, cursor: str | None) -> Sequence[Post]:
        """The posts to the account since `cursor`, oldest first. Without one, the last few."""

    def reply(self, post: Post, reply: Reply) -> None: ...

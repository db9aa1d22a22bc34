"""The shape shared by every protocol's asking end: a state machine that is fed messages and time."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Hashable
from typing import Any, Generic, Protocol, TypeVar

from gcs.errors import NoAnswer, PerchError
from gcs.mavlink.dialect import Message, Node

T = TypeVar("T")


class Peer(Protocol):
    """The other end of an exchange."""

    @property
    def node(self) -> Node: ...

    @property
    def retry_interval(self) -> float:
        """A little more than a round trip."""

    def send(self, message: Message) -> None: ...


class Exchange(ABC, Generic[T]):
    """Ends with a result or with an error. A procedure awaits it; whoever runs the procedure feeds it."""

    resource: Hashable = None
    """Two exchanges with the same resource could not tell their answers apart, so they take turns."""

    def __init__(self) -> None:
        self.done = False
        self.progress: float | None = None
        self._result: T
        self._error: PerchError | None = None

    @abstractmethod
    def start(self, now: float) -> None: ...

    @abstractmethod
    def tick(self, now: float) -> None: ...

    def receive(self, message: Message, now: float) -> None:
        """Gets everything that the peer's system sends to us or to all."""

    def cancel(self) -> None:
        """Tells the peer, where the protocol has a way to."""

    def result(self) -> T:
        if self._error is not None:
            raise self._error
        return self._result

    def __await__(self) -> Generator["Exchange[Any]", None, T]:
        yield self
        return self.result()

    def _succeed(self, result: T) -> None:
        self.done, self._result = True, result

    def _fail(self, error: PerchError) -> None:
        self.done, self._error = True, error


class Request(Exchange[T]):
    """An exchange that repeats its last question until there is progress, or its patience runs out."""

    patience = 20.0
    """Seconds without progress. At 30 % loss each way and 0.6 s round trip, one step in a million needs more."""

    def __init__(self, peer: Peer) -> None:
        super().__init__()
        self._peer = peer
        self._asked_at = self._progressed_at = 0.0

    def start(self, now: float) -> None:
        self._advance(now)

    def tick(self, now: float) -> None:
        if now - self._progressed_at > self.patience:
            self._give_up()
        elif now - self._asked_at >= self._peer.retry_interval:
            self._asked_at = now
            self._ask()

    def _advance(self, now: float) -> None:
        self._asked_at = self._progressed_at = now
        self._ask()

    def _give_up(self) -> None:
        self._fail(NoAnswer(self._silence()))

    @abstractmethod
    def _ask(self) -> None: ...

    @abstractmethod
    def _silence(self) -> str:
        """What went unanswered."""

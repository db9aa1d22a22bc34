"""Every request and its fate. Whatever befalls one goes into the audit log, and to whoever sent it."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Iterator

from gcs.clock import Clock
from gcs.errors import PerchError
from gcs.station.remote import replies
from gcs.station.remote.audit import Audit
from gcs.station.remote.channel import Picture, Post, Reply
from gcs.station.remote.planning import Withheld
from gcs.station.remote.request import CONSOLE, Fate, Request

_MOST_KEPT = 300
_AT_THE_STATION = "a fault at the station; the operator has the reason"

logger = logging.getLogger(__name__)


class Register:
    """Written on the remote's thread; any may read it."""

    def __init__(self, audit: Audit, unix_clock: Clock, send: Callable[[Request, Reply], None]) -> None:
        self.requests: tuple[Request, ...] = ()
        self.transcript: tuple[tuple[bool, Reply], ...] = ()
        self.problem = ""
        self._audit, self._unix_clock, self._send, self._numbers = audit, unix_clock, send, itertools.count(1)

    @property
    def waiting(self) -> Request | None:
        return next((each for each in reversed(self.requests) if each.fate is Fate.WAITING), None)

    def open(self, channel: str, post: Post, is_listed: bool) -> Request:
        request = Request(next(self._numbers), channel, post, self._unix_clock())
        old, recent = self.requests[: 1 - _MOST_KEPT], self.requests[1 - _MOST_KEPT :]
        self.requests = (*(each for each in old if each.fate.is_open), *recent, request)
        text = post.text[: 2000 if is_listed else 100]
        self.record(request.fate.value, request, name=post.sender_name, text=text, written=post.time)
        return request

    def settle(
        self, request: Request, fate: Fate, detail: str, picture: Picture | None = None, withheld: bool = False
    ) -> None:
        """A detail that is `withheld` is for the operator only."""
        request.detail, request.fate = detail, fate
        self.record(fate.value, request, detail=detail)
        key = f"{request.post.id}-{fate.name.lower()}"
        if request.channel == CONSOLE:
            self.show(Reply(key, replies.text_for(request, detail), picture))
        elif fate is not Fate.IGNORED:
            text = replies.defused(replies.text_for(request, _AT_THE_STATION if withheld else detail))
            self._send(request, Reply(key, text, picture))

    @contextlib.contextmanager
    def settling_failures(self, request: Request, fate: Fate = Fate.REFUSED) -> Iterator[None]:
        try:
            yield
        except PerchError as error:
            self.settle(request, fate, str(error), withheld=isinstance(error, Withheld))
        except Exception:
            logger.exception("fault while handling a remote command")
            self.settle(request, Fate.FAILED, "a fault in Perch")

    def show(self, line: Reply, typed: bool = False) -> None:
        """On the console."""
        self.transcript = (*self.transcript[1 - _MOST_KEPT :], (typed, line))

    def record(self, event: str, request: Request | None = None, **details: object) -> bool:
        if request:
            details = {"channel": request.channel, "post": request.post.id, "sender": request.post.sender_id} | details
        try:
            self._audit.add(event, **details)
            self.problem = ""
        except PerchError as error:
            self.problem = str(error)
        return not self.problem

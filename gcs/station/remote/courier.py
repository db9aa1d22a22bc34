"""Fetches one channel's posts and sends its replies, and backs off when the service says no."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from gcs import credentials
from gcs.clock import Clock
from gcs.errors import InputError, PerchError
from gcs.extensions import BrokenPlugin, Door
from gcs.station.remote.channel import Channel, ChannelError, Post, Reply
from gcs.station.remote.ledger import Ledger
from gcs.station.remote.settings import ChannelSettings
from gcs.text import printable

_FIRST_WAIT, _LONGEST_WAIT = 5.0, 300.0  # s
_LONGEST_BAN = 86_400.0  # s
_REPLY_LIFE = 1800.0  # s
_MOST_REPLIES = 100

T = TypeVar("T")


@dataclass(frozen=True)
class Delivery:
    channel: str
    account: str
    posts: Sequence[Post]


def describe(name: str) -> tuple[str, dict[str, str], list[str]]:
    """A channel's title, options and secrets."""
    kind = Door.CHANNELS.load(name)
    try:
        return str(kind.title), {str(k): str(v) for k, v in kind.options.items()}, list(map(str, kind.secrets))
    except Exception as error:  # noqa: BLE001 - foreign code may raise anything
        raise BrokenPlugin(name, error) from None


class Line:
    """A channel that has been set up. Nothing that it raises gets past this with a secret in it."""

    def __init__(self, name: str, settings: ChannelSettings) -> None:
        kind: type[Channel] = Door.CHANNELS.load(name)
        self._name, self._secrets = name, dict[str, str]()
        _, options, names = describe(name)
        if unknown := settings.options.keys() - options.keys():
            raise InputError(f"{name} has no option {printable(min(unknown))}; it has {', '.join(options) or 'none'}")
        for secret in names:
            if (value := credentials.find(name, secret)) is None:
                where = f"enter it on the Remote page, or set {credentials.variable(name, secret)}"
                raise ChannelError(f"the {secret.replace('_', ' ')} is missing: {where}", _LONGEST_WAIT)
            self._secrets[secret] = value
        self.channel = self.call(lambda: kind(options | settings.options, dict(self._secrets)))
        self.account = printable(self.call(lambda: str(self.channel.identify())))

    def call(self, work: Callable[[], T]) -> T:
        try:
            return work()
        except ChannelError as error:
            raise ChannelError(self._censored(error), error.wait, error.final) from None
        except Exception as error:  # noqa: BLE001 - foreign code may raise anything
            raise BrokenPlugin(self._name, error, self._censored(error)) from None

    def _censored(self, error: Exception) -> str:
        text = str(error)
        for secret in self._secrets.values():
            text = text.replace(secret, "…").replace(repr(secret)[1:-1], "…")
        return printable(text)[:300]


class _Turn:
    """When to try next."""

    def __init__(self) -> None:
        self.at, self.problem, self._wait = 0.0, "", _FIRST_WAIT

    def succeeded(self, next_at: float) -> None:
        self.at, self.problem, self._wait = next_at, "", _FIRST_WAIT

    def failed(self, error: PerchError, now: float) -> None:
        asked = error.wait if isinstance(error, ChannelError) else None
        self.at, self.problem = now + min(max(asked or self._wait, 1.0), _LONGEST_BAN), str(error)
        self._wait = min(2 * self._wait, _LONGEST_WAIT)


class Courier:
    """`work` may block, so it gets a thread of its own. Any thread may `send` and read the state."""

    def __init__(
        self, name: str, settings: ChannelSettings, ledger: Ledger, clock: Clock, deliver: Callable[[Delivery], None]
    ) -> None:
        self.name, self.settings = name, settings
        self.line: Line | None = None
        self.broken = ""
        self.since = clock()
        """When it was switched on."""
        self._ledger, self._clock, self._deliver = ledger, clock, deliver
        self._fetching, self._replying = _Turn(), _Turn()
        self._outbox: deque[tuple[float, Post, Reply]] = deque()
        self._cursor: str | None = None
        self._stop = threading.Event()

    @property
    def problem(self) -> str:
        turn = self._fetching if self._fetching.problem else self._replying
        wait = f". Next try in {turn.at - self._clock():.0f} s" if turn.at > self._clock() else ""
        return self.broken or (turn.problem and turn.problem.rstrip(".") + wait)

    @property
    def is_idle(self) -> bool:
        return not self._outbox

    def send(self, post: Post, reply: Reply, is_outcome: bool) -> None:
        wanted = is_outcome or not getattr(self.line and self.line.channel, "one_reply", True)
        if wanted and len(self._outbox) < _MOST_REPLIES:
            self._outbox.append((self._clock(), post, reply))

    def take_replies_of(self, other: "Courier") -> None:
        """One that `other` is just sending goes twice, under one key."""
        self._outbox += other._outbox.copy()

    def start(self) -> None:
        def run() -> None:
            while not self._stop.wait(0.05):
                self.work()

        threading.Thread(target=run, name=f"channel {self.name}", daemon=True).start()

    def stop(self) -> None:
        self._stop.set()

    def work(self) -> None:
        for turn, task in ((self._fetching, self._fetch), (self._replying, self._reply)):
            if not self.broken and self._clock() >= turn.at:
                try:
                    task()
                except (BrokenPlugin, InputError) as error:
                    self.broken = str(error)
                except PerchError as error:
                    turn.failed(error, self._clock())

    def _fetch(self) -> None:
        if self.line is None:
            line = Line(self.name, self.settings)
            self._cursor, self.line = self._ledger.cursor(f"{self.name} {line.account}"), line
        line = self.line
        posts = line.call(lambda: [_checked(post) for post in line.channel.fetch(self._cursor)])
        self._fetching.succeeded(self._clock() + self.settings.poll_s)
        if posts and not self._stop.is_set():
            self._cursor = posts[-1].cursor
            self._deliver(Delivery(self.name, f"{self.name} {line.account}", posts))

    def _reply(self) -> None:
        if not (self._outbox and (line := self.line)):
            return
        queued_at, post, reply = self._outbox[0]
        try:
            if self._clock() - queued_at < _REPLY_LIFE:
                line.call(lambda: line.channel.reply(post, reply))
            self._replying.succeeded(0.0)
        except ChannelError as error:
            if not error.final:
                raise
            self._replying.problem = f"a reply was not taken: {error}"
            if reply.picture:  # the words matter more
                self._outbox[0] = (queued_at, post, Reply(reply.key, f"{reply.text} (The picture was not taken.)"))
                return
        self._outbox.popleft()


def _checked(post: Post) -> Post:
    texts = (post.id, post.sender_id, post.sender_name, post.text, post.cursor)
    if not all(isinstance(text, str) for text in texts):
        raise TypeError("a post's ids and texts must be strings")
    post_id, sender_id, name, text, cursor = (text.encode(errors="replace").decode() for text in texts)
    cleaned = replace(post, id=post_id, sender_id=sender_id, sender_name=printable(name)[:100], text=text[:10_000])
    return replace(cleaned, time=float(post.time), cursor=cursor or post_id)

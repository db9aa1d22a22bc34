"""Decides whether a post is a command that may run: who sent it, whether it has run before, and how old it is."""

from collections import defaultdict, deque

from gcs.clock import Clock
from gcs.errors import InputError, PerchError
from gcs.station.remote.channel import Post
from gcs.station.remote.language import Command, parse
from gcs.station.remote.ledger import Ledger
from gcs.station.remote.request import Fate
from gcs.station.remote.settings import Settings

MOST_A_MINUTE = 20

_CLOCK_ERROR = 30.0  # s
_STAMP_ERROR = 2.0  # s; services count in whole seconds
_WORTH_ANSWERING = 86_400.0  # s


class Barred(PerchError):
    def __init__(self, fate: Fate, reason: str, command: Command | None = None) -> None:
        super().__init__(reason)
        self.fate, self.command = fate, command


class Gate:
    def __init__(self, ledger: Ledger, unix_clock: Clock) -> None:
        self._ledger, self._unix_clock = ledger, unix_clock
        self._arrivals: defaultdict[tuple[str, str], deque[float]] = defaultdict(lambda: deque(maxlen=MOST_A_MINUTE))

    def admit(self, channel: str, post: Post, settings: Settings, listening_for: float) -> Command:
        """What it gives has been claimed, and will never be given again. An ignored post gets no reply."""
        if (sender := settings.sender(channel, post.sender_id)) is None:
            raise Barred(Fate.IGNORED, "the sender is not on the list")
        if not self._ledger.claim_post(channel, post.id):
            raise Barred(Fate.IGNORED, "this post has been seen before")
        now, arrivals = self._unix_clock(), self._arrivals[channel, post.sender_id]
        if not (age := now - post.time) < _WORTH_ANSWERING:
            raise Barred(Fate.IGNORED, "it is more than a day old")
        if len(arrivals) == MOST_A_MINUTE and now - arrivals[0] < 60:
            raise Barred(Fate.IGNORED, f"more than {MOST_A_MINUTE} commands in a minute")
        arrivals.append(now)
        if not post.original:
            raise Barred(Fate.REFUSED, "a repost, a quote or an edit is never run; post it anew")
        try:
            command = parse(post.text)
        except InputError as error:
            raise Barred(Fate.REFUSED, str(error)) from None
        if (last := self._ledger.claim_number(channel, post.sender_id, command.sequence)) is not None:
            raise Barred(Fate.REFUSED, f"numbers must rise; go on from {last + 1}", command)
        if command.keyword.moves and sender.role != "command":
            raise Barred(Fate.REFUSED, "you may observe, but not move the vehicle", command)
        _check_age(command, age, settings.expiry_s, listening_for)
        return command


def _check_age(command: Command, age: float, expiry: float, listening_for: float) -> None:
    if age > expiry:
        raise Barred(Fate.EXPIRED, f"it was {age:.0f} s old, and commands last {expiry:g} s", command)
    if age < -_CLOCK_ERROR:
        raise Barred(Fate.REFUSED, "it is dated in the future, so a clock is wrong", command)
    if command.keyword.moves and age > listening_for + _STAMP_ERROR:
        raise Barred(Fate.EXPIRED, "it was posted before the station was listening", command)

"""Tells a frame that has come round again from one that only looks the same."""

from gcs.clock import Interval
from gcs.mavlink.dialect import Node
from gcs.mavlink.framing import Frame

_MEMORY = 5.0  # s at least, and twice that at most
_LONGEST_STEP = 16  # sequence numbers, for frames lost between two that arrive
_MOST_CREDIT = 64
_MAX_SENDERS = 1024


class Echoes:
    """A sender repeats itself byte for byte when a message is unchanged and its numbers have wrapped.

    Such a frame carries on the sender's count, as an echo seldom does. Each must also be paid for by a frame that
    was new, so that a loop always runs dry.
    """

    def __init__(self) -> None:
        self._recent, self._older = set[bytes](), set[bytes]()
        self._forgetting = Interval(_MEMORY)
        self._senders: dict[Node, tuple[int, int]] = {}  # the last sequence number, and the credit

    def is_echo(self, frame: Frame, now: float) -> bool:
        """Remembers the frame."""
        if self._forgetting.due(now):
            self._recent, self._older = set(), self._recent
        sender, sequence = frame.header.sender, frame.header.sequence
        last, credit = self._senders.get(sender, (sequence, 0))
        is_known = frame.data in self._recent or frame.data in self._older
        if is_known and not (credit and 0 < (sequence - last) % 256 <= _LONGEST_STEP):
            return True
        if len(self._senders) > _MAX_SENDERS:
            self._senders.clear()
        self._senders[sender] = (sequence, credit - 1 if is_known else min(credit + 1, _MOST_CREDIT))
        self._recent.add(frame.data)
        return False

"""One connection: opens its transport, reopens it when it breaks, and turns bytes into frames."""

import contextlib
import threading
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import Future

from gcs.clock import Clock
from gcs.errors import os_reason
from gcs.mavlink.dialect import Message, Node, mav
from gcs.mavlink.framing import Decoder, Encoder, Frame, reframe
from gcs.mavlink.signing import Signing, Verdict
from gcs.mavlink.transports.base import Endpoint, Transport

_REOPEN_AFTER = 0.5  # s
_MAX_SOURCES = 64
_KEY, _FROM_THE_RADIO = mav.MAVLINK_MSG_ID_SETUP_SIGNING, mav.MAVLINK_MSG_ID_RADIO_STATUS


class Link:
    """Used from one thread; its plain attributes may be read from any."""

    def __init__(
        self, endpoint: Endpoint, identity: Node, clock: Clock, signing: Signing | None = None, strict: bool = False
    ) -> None:
        """With a key, a `strict` link takes only signed frames. Any other also hears systems that have never signed."""
        self.signing, self._strict, self._id = signing, strict, signing.new_link_id() if signing else 0
        self.verdicts: dict[int, Verdict] = {}
        """Of each system's last frame."""
        self.signers: set[int] = set()
        self.frames_refused = 0
        self._forwarded: Counter[Node] = Counter()
        self.name, self.bytes_per_second = endpoint.name, endpoint.bytes_per_second
        self.problem: str | None = None
        """Why the link is not open."""
        self.frames_received = 0
        self.noise_bytes = 0
        self.on_frames: Callable[[list[bytes]], None] | None = None
        """Sees every frame in both directions, but no key and no signature."""
        self._endpoint, self._clock = endpoint, clock
        self._encoder = Encoder(identity)
        self._decoders: dict[Hashable, Decoder] = {}
        self._transport: Transport | None = None
        self._opening: Future[Transport] | None = None
        self._open_at = self._heard_at = clock()

    @property
    def is_open(self) -> bool:
        return self._transport is not None

    def poll(self) -> list[Frame]:
        now = self._clock()
        transport = self._transport or self._try_to_open(now)
        if transport is None:
            return []
        try:
            chunks = transport.read()
        except OSError as error:
            self._break(os_reason(error))
            return []
        frames = [frame for chunk in chunks for frame in self._decode(*chunk) if self._admits(frame)]
        self.frames_received += len(frames)
        if frames and self.on_frames:
            self.on_frames([reframe(frame.data) for frame in frames if frame.header.message_id != _KEY])
        if chunks:
            self._heard_at = now
        elif self._endpoint.redial_after and now - self._heard_at > self._endpoint.redial_after:
            self._break("silent")
        return frames

    def send(self, message: Message, version: int = 2) -> None:
        """While the link is down the message is lost, as on a radio. The protocols resend."""
        if self._transport is not None:
            self._write(self._encoder.encode(message, 2 if self._is_locked else version), message.get_msgId())

    def forward(self, frame: Frame) -> None:
        """Numbers it anew, so that what a router leaves out does not count as lost."""
        if frame.header.message_id != _KEY:
            self._forwarded[frame.header.sender] += 1
            self._write(reframe(frame.data, sequence=self._forwarded[frame.header.sender]), frame.header.message_id)

    def relay(self, frame: Frame) -> None:
        """Byte for byte: under its own number and signature, and never ours. A key is not passed on."""
        if frame.header.message_id != _KEY:
            self._write(frame.data, frame.header.message_id, sign=False)

    def close(self) -> None:
        if self._opening is not None:
            self._opening.add_done_callback(_close_unwanted)
            self._opening = None
        self._break("closed")
        self._open_at = float("inf")

    @property
    def _is_locked(self) -> bool:
        return bool(self._strict and self.signing and self.signing.key)

    def _write(self, frame: bytes, message_id: int, sign: bool = True) -> None:
        if self._transport is None:
            return
        try:
            self._transport.write(self.signing.sign(frame, self._id) if self.signing and sign else frame)
        except OSError as error:
            self._break(os_reason(error))
            return
        if self.on_frames and message_id != _KEY:
            self.on_frames([reframe(frame)])

    def _admits(self, frame: Frame) -> bool:
        signing, system = self.signing, frame.header.sender.system
        if signing is None or frame.header.message_id == _FROM_THE_RADIO:
            return True
        verdict = signing.judge(frame.data)
        if verdict is not Verdict.REPLAYED:  # as every copy that a link makes is
            self.verdicts[system] = verdict
        if verdict is Verdict.GENUINE:
            self.signers.add(system)
        lenient = not self._strict and system not in self.signers and verdict is not Verdict.REPLAYED
        admitted = verdict is Verdict.GENUINE or signing.key is None or lenient
        self.frames_refused += not admitted
        return admitted

    def _decode(self, source: Hashable, data: bytes) -> list[Frame]:
        # Put back last, so that the source silent for longest is the first to go.
        decoder = self._decoders.pop(source) if source in self._decoders else Decoder()
        self._decoders[source] = decoder
        if len(self._decoders) > _MAX_SOURCES:
            del self._decoders[next(iter(self._decoders))]
        noise_before = decoder.noise_bytes
        frames = decoder.feed(data)
        self.noise_bytes += decoder.noise_bytes - noise_before
        return frames

    def _try_to_open(self, now: float) -> Transport | None:
        if self._opening is None and now >= self._open_at:
            self._opening = Future()
            if self._endpoint.opens_slowly:
                threading.Thread(target=self._open, args=(self._opening,), name="open link", daemon=True).start()
            else:
                self._open(self._opening)
        if self._opening is not None and self._opening.done():
            opening, self._opening = self._opening, None
            try:
                self._transport, self.problem, self._heard_at = opening.result(), None, now
            except OSError as error:
                self._break(os_reason(error))
        return self._transport

    def _open(self, outcome: Future[Transport]) -> None:
        try:
            outcome.set_result(self._endpoint.open())
        except Exception as error:  # noqa: BLE001 - drivers raise more than OSError, and all mean "not open"
            outcome.set_exception(error if isinstance(error, OSError) else OSError(str(error)))

    def _break(self, reason: str) -> None:
        transport, self._transport = self._transport, None
        self.problem = reason
        self._open_at = self._clock() + _REOPEN_AFTER
        self._decoders.clear()
        if transport is not None:
            with contextlib.suppress(OSError):
                transport.close()


def _close_unwanted(opening: Future[Transport]) -> None:
    with contextlib.suppress(OSError):
        opening.result().close()

"""The parameter protocol, from the ground. Each exchange speaks to one component."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import islice
from typing import TypeVar

from gcs.errors import InputError, NoAnswer, Refused
from gcs.mavlink import parameter_batch
from gcs.mavlink.dialect import Message, mav, sender
from gcs.mavlink.exchange import Peer, Request
from gcs.mavlink.parameter_values import Encoding, Parameter, SetMessage, as_sent, decode, name_bytes

PSEUDO_PARAMETERS = frozenset({"_HASH_CHECK"})

_GAPS_PER_ROUND = 20  # ArduPilot queues no more reads than this
_MAX_RECOUNTS = 20
_ECHOES_TO_BELIEVE = 3

T = TypeVar("T")


class _ParameterRequest(Request[T]):
    def __init__(self, peer: Peer, encoding: Encoding) -> None:
        super().__init__(peer)
        self._encoding = encoding

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, mav.MAVLink_param_value_message) and sender(message) == self._peer.node:
            self._on_value(decode(message, self._encoding), message, now)

    @abstractmethod
    def _on_value(self, parameter: Parameter, message: mav.MAVLink_param_value_message, now: float) -> None: ...


class ParameterDownload(_ParameterRequest[dict[str, Parameter]]):
    """Asks for the list, waits for silence, then asks for the gaps by index."""

    def __init__(self, peer: Peer, encoding: Encoding) -> None:
        super().__init__(peer, encoding)
        self.resource = ("parameters", peer.node)
        self._values: dict[str, Parameter] = {}
        # Indices shift when the count changes, so those seen under one count say nothing of another.
        self._seen_by_count: dict[int, set[int]] = {}
        self._count = 0
        self._awaited: set[int] = set()

    def _on_value(self, parameter: Parameter, message: mav.MAVLink_param_value_message, now: float) -> None:
        if parameter.name in PSEUDO_PARAMETERS:
            return
        self._values[parameter.name] = parameter
        self._count, index = message.param_count, message.param_index
        seen = self._seen_by_count.setdefault(self._count, set())
        if len(self._seen_by_count) > _MAX_RECOUNTS:
            self._fail(NoAnswer("the vehicle keeps changing its number of parameters"))
        elif index < self._count and index not in seen:
            seen.add(index)
            self.progress = len(seen) / self._count
            self._asked_at = self._progressed_at = now
            if len(seen) == self._count:
                self._succeed(self._values)
            elif self._awaited == {index}:
                self._ask()
            self._awaited.discard(index)

    def _missing(self) -> list[int]:
        seen = self._seen_by_count.get(self._count, set())
        return list(islice((index for index in range(self._count) if index not in seen), _GAPS_PER_ROUND))

    def _ask(self) -> None:
        node = self._peer.node
        if not self._seen_by_count.get(self._count):
            self._peer.send(mav.MAVLink_param_request_list_message(*node))
            return
        self._awaited = set(self._missing())
        for index in sorted(self._awaited):
            if index < 2**15:  # the request's index is signed
                self._peer.send(mav.MAVLink_param_request_read_message(*node, b"", index))

    def _silence(self) -> str:
        if not self._count:
            return "no answer to the request for parameters"
        lacking = self._count - len(self._seen_by_count[self._count])
        listed = ", ".join(map(str, self._missing())) + (", ..." if lacking > _GAPS_PER_ROUND else "")
        return f"{lacking} of {self._count} parameters never came: indices {listed}"


class ParameterRead(_ParameterRequest[Parameter]):
    patience = 12.0

    def __init__(self, peer: Peer, encoding: Encoding, name: str) -> None:
        super().__init__(peer, encoding)
        self._name = name
        self._request = mav.MAVLink_param_request_read_message(*peer.node, name_bytes(name), -1)

    def _on_value(self, parameter: Parameter, message: mav.MAVLink_param_value_message, now: float) -> None:
        if parameter.name == self._name:
            self._succeed(parameter)

    def _ask(self) -> None:
        self._peer.send(self._request)

    def _silence(self) -> str:
        return f"{self._name}: no answer; the vehicle may have no such parameter"


class _Write(_ParameterRequest[dict[str, Parameter]]):
    """Succeeds only on an echo of each very value sent."""

    def __init__(self, peer: Peer, encoding: Encoding, wanted: Sequence[Parameter], message: Message) -> None:
        super().__init__(peer, encoding)
        self._awaited = {each.name: as_sent(each, encoding) for each in wanted}
        for each in wanted:
            if isinstance(sent := self._awaited[each.name], int) and sent != each.value:
                raise InputError(f"{each.name}: this firmware would receive {each.value} as {sent}")
        self._message = message
        self._echoes: dict[str, Parameter] = {}
        self._other_echoes = 0
        self._answered = False

    def _on_value(self, parameter: Parameter, message: mav.MAVLink_param_value_message, now: float) -> None:
        name, expected = parameter.name, self._awaited.get(parameter.name)
        if parameter.value == expected:
            self._echoes[name], self._progressed_at = parameter, now
            del self._awaited[name]
            if not self._awaited:
                self._succeed(self._echoes)
        elif expected is not None and not self._answered:
            # One old value proves nothing: it may have been on its way before our write arrived.
            self._answered = True
            self._other_echoes += 1
            if self._other_echoes == _ECHOES_TO_BELIEVE:
                self._fail(Refused(f"{name}: the vehicle holds {parameter.value}, not {expected}"))

    def _ask(self) -> None:
        self._answered = False
        self._peer.send(self._message)

    def _silence(self) -> str:
        return f"{next(iter(self._awaited))}: the vehicle did not confirm the new value"


class ParameterWrite(_Write):
    def __init__(self, peer: Peer, encoding: Encoding, wanted: Parameter) -> None:
        super().__init__(peer, encoding, [wanted], SetMessage(peer.node, wanted, encoding))


class BatchWrite(_Write):
    def __init__(self, peer: Peer, wanted: Sequence[Parameter]) -> None:
        super().__init__(peer, Encoding.BYTEWISE, wanted, parameter_batch.pack(peer.node, wanted))

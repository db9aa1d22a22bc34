"""The parameter protocol, on the vehicle. Integers travel bytewise."""

from collections.abc import Callable, Mapping

from gcs.clock import Interval
from gcs.mavlink import parameter_batch
from gcs.mavlink.dialect import Message, Send, mav
from gcs.mavlink.parameter_values import FLOAT, INTEGER, Encoding, Parameter, ValueMessage, decode, from_bytes

_LIST_PERIOD = 0.01  # s; 100 values a second leave a 57,600 baud radio some room


class ParameterServer:
    """`write` stores all of its values or none. Either way the values then held are echoed."""

    def __init__(
        self, send: Send, values: Mapping[str, float | int], write: Callable[[dict[str, float]], None]
    ) -> None:
        self._send, self._values, self._write = send, values, write
        self._names = list(values)
        self._by_key = {parameter_batch.key_of(name): name for name in values}
        self._next_in_list = len(self._names)
        self._pace = Interval(_LIST_PERIOD)
        self._unannounced: set[str] = set()

    def changed(self, name: str) -> None:
        """Every station hears of a change, whoever made it."""
        self._unannounced.add(name)

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, mav.MAVLink_param_request_list_message):
            self._next_in_list = 0
        elif isinstance(message, mav.MAVLink_param_request_read_message):
            if message.param_index == -1:
                self.announce(message.param_id)
            elif 0 <= message.param_index < len(self._names):
                self.announce(self._names[message.param_index])
        elif isinstance(message, mav.MAVLink_param_set_message) and message.param_id in self._values:
            # Read by the type that the sender names: pymavlink's tools call every value a float.
            self._write({message.param_id: decode(message, Encoding.BYTEWISE).value})
            self.announce(message.param_id)
        elif isinstance(message, mav.MAVLink_v2_extension_message):
            self._take_batch(dict(parameter_batch.unpack(message)))

    def tick(self, now: float) -> None:
        while self._unannounced:
            self.announce(self._unannounced.pop())
        if self._next_in_list < len(self._names) and self._pace.due(now):
            self.announce(self._names[self._next_in_list])
            self._next_in_list += 1

    def announce(self, name: str) -> None:
        value = self._values.get(name)
        self._unannounced.discard(name)
        if value is not None:
            parameter = Parameter(name, value, self._type_of(name))
            self._send(ValueMessage(parameter, Encoding.BYTEWISE, len(self._names), self._names.index(name)))

    def _take_batch(self, entries: Mapping[int, bytes]) -> None:
        named = {self._by_key[key]: data for key, data in entries.items() if key in self._by_key}
        if named and len(named) == len(entries):
            self._write({n: from_bytes(data, self._type_of(n), Encoding.BYTEWISE) for n, data in named.items()})
        for name in named:
            self.announce(name)

    def _type_of(self, name: str) -> int:
        return INTEGER if isinstance(self._values[name], int) else FLOAT

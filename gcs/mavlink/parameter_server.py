"""The parameter protocol, on the vehicle. Integers travel bytewise."""

from collections.abc import Callable, Mapping

from gcs.clock import Interval
from gcs.mavlink.dialect import Message, Send, mav
from gcs.mavlink.parameter_values import FLOAT, INTEGER, Encoding, Parameter, ValueMessage, decode

_LIST_PERIOD = 0.01  # s; 100 values a second leave a 57,600 baud radio some room


class ParameterServer:
    """`write` stores a value or leaves it. Either way the value then held is echoed."""

    def __init__(self, send: Send, values: Mapping[str, float | int], write: Callable[[str, float], None]) -> None:
        self._send, self._values, self._write = send, values, write
        self._names = list(values)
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
            self._write(message.param_id, decode(message, Encoding.BYTEWISE).value)
            self.announce(message.param_id)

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
            parameter = Parameter(name, value, INTEGER if isinstance(value, int) else FLOAT)
            self._send(ValueMessage(parameter, Encoding.BYTEWISE, len(self._names), self._names.index(name)))

"""A vehicle's parameters: one table for each of its components."""

from collections.abc import Mapping

from gcs.errors import Refused
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.parameter_client import PSEUDO_PARAMETERS, ParameterDownload, ParameterRead, ParameterWrite
from gcs.mavlink.parameter_values import Encoding, Parameter, decode
from gcs.station.context import Context
from gcs.station.jobs import Job, Runner
from gcs.station.routes import RoutedPeer

_MAX_PER_COMPONENT = 65_535


class Parameters:
    """`component` defaults to the autopilot."""

    def __init__(self, context: Context, runner: Runner) -> None:
        self._context, self._runner = context, runner
        self._tables: dict[int, dict[str, Parameter]] = {}

    def known(self, component: int | None = None) -> Mapping[str, float | int]:
        """Every value heard since the vehicle booted, whoever asked for it."""
        table = self._tables.get(self._peer(component).node.component, {}).copy()
        return {name: parameter.value for name, parameter in table.items()}

    def value(self, name: str, component: int | None = None) -> float | int | None:
        """The last value heard, without asking."""
        parameter = self._tables.get(self._peer(component).node.component, {}).get(name)
        return parameter.value if parameter else None

    def download(self, component: int | None = None) -> Job[dict[str, float | int]]:
        async def run(_: object) -> dict[str, float | int]:
            found = await ParameterDownload(self._live_peer(component), self._encoding)
            return {name: parameter.value for name, parameter in found.items()}

        return self._runner.submit("Download parameters", run)

    def read(self, name: str, component: int | None = None) -> Job[float | int]:
        return self._runner.submit(f"Read {name}", lambda _: self.reading(name, component))

    def write(self, name: str, value: float, component: int | None = None) -> Job[float | int]:
        """Ends when the vehicle has echoed that value, to a 32-bit float's precision."""
        return self._runner.submit(f"Write {name}", lambda _: self.writing(name, value, component))

    async def reading(self, name: str, component: int | None = None) -> float | int:
        """`read`, as a step of another procedure."""
        return (await ParameterRead(self._live_peer(component), self._encoding, name)).value

    async def writing(self, name: str, value: float, component: int | None = None) -> float | int:
        peer = self._live_peer(component)
        # The type decides how the value travels, so it must be known first.
        old = self._tables.get(peer.node.component, {}).get(name) or await ParameterRead(peer, self._encoding, name)
        return (await ParameterWrite(peer, self._encoding, Parameter(name, value, old.type))).value

    def on_value(self, message: mav.MAVLink_param_value_message) -> None:
        parameter = decode(message, self._encoding)
        table = self._tables.setdefault(message.get_srcComponent(), {})
        if parameter.name not in PSEUDO_PARAMETERS and len(table) < _MAX_PER_COMPONENT:
            table[parameter.name] = parameter

    def forget(self) -> None:
        self._tables = {}

    @property
    def _encoding(self) -> Encoding:
        capabilities = self._context.state.capabilities
        if capabilities & mav.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_BYTEWISE:
            return Encoding.BYTEWISE
        if capabilities & mav.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_C_CAST:
            return Encoding.CAST
        return self._context.firmware.encoding

    def _peer(self, component: int | None) -> RoutedPeer:
        autopilot = self._context.autopilot
        return autopilot if component is None else RoutedPeer(autopilot.routes, Node(autopilot.node.system, component))

    def _live_peer(self, component: int | None) -> RoutedPeer:
        if self._context.is_replay:
            raise Refused("this is a replay")
        return self._peer(component)

"""Reads and writes a vehicle's parameters, with one table for each of its components."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any, TypeVar

from gcs.clock import Interval
from gcs.errors import InputError, PerchError, Refused
from gcs.mavlink import packed_parameters
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.ftp import BLOCK
from gcs.mavlink.ftp_client import FileDownload
from gcs.mavlink.parameter_client import PSEUDO_PARAMETERS, ParameterDownload, ParameterRead
from gcs.mavlink.parameter_values import Encoding, Parameter, decode
from gcs.mavlink.perch import GUARD
from gcs.parameters.description import Description
from gcs.parameters.files import Entry, ParameterFile
from gcs.parameters.values import Value, same_value
from gcs.station.context import Context
from gcs.station.jobs import Job, Procedure, Runner, Together, Until
from gcs.station.parameters.logbook import Change, Logbook
from gcs.station.parameters.metadata import fetch_descriptions
from gcs.station.parameters.table import MAX_PARAMETERS, Table
from gcs.station.parameters.undo import Undo, next_undo
from gcs.station.parameters.writer import WriteOrder, Writer
from gcs.station.routes import RoutedPeer
from gcs.storage import data_folder
from gcs.text import printable

T = TypeVar("T")

_INTRODUCTION_TIME = 8.0  # s for a new vehicle to give its serial number
_WATCH_PERIOD = 0.5  # s
_PACKED_PATIENCE = 6.0  # s
_RADIO_BLOCK = 110  # bytes; SiK radios lose longer frames
_GUARDS_WORD = 1.0  # s for which the guard's message explains a change


class Parameters:
    """`component` defaults to the autopilot."""

    def __init__(self, context: Context, runner: Runner) -> None:
        self.logbook = Logbook()
        self.listeners: list[Callable[[Change], None]] = []
        self.changed_at = -math.inf
        self.watched: tuple[int | None, Sequence[str]] = (None, ())
        """A component and names that are read again in turn, since word of a change made elsewhere can be lost."""
        self.bytewise: set[int] = set()
        """Components whose integers travel so, whatever the autopilot's do."""
        self._context, self._runner = context, runner
        self.autopilot = context.autopilot.node.component
        self._tables = {self.autopilot: Table()}
        self._writer = Writer(context)
        self._jobs: set[Job[Any]] = set()
        self._describing: set[Table] = set()
        self._watch, self._turns = Interval(_WATCH_PERIOD), count()
        self._introduced_by = context.clock() + _INTRODUCTION_TIME

    @property
    def components(self) -> list[int]:
        return sorted(self._tables.copy())

    @property
    def is_writing(self) -> bool:
        return bool(self._jobs or self._writer.orders)

    def table(self, component: int | None = None) -> Table:
        component = self.autopilot if component is None else component
        return self._tables.get(component) or self._tables.setdefault(component, Table())

    def known(self, component: int | None = None) -> dict[str, Value]:
        """Every value heard since the vehicle booted, whoever asked for it."""
        return self.table(component).values()

    def value(self, name: str, component: int | None = None) -> Value | None:
        """The last value heard, without asking."""
        return self.table(component).value(name)

    def is_volatile(self, name: str, component: int | None = None) -> bool:
        """Whether the vehicle changes it by itself."""
        firmware = self._context.firmware
        return self.table(component).description(name).volatile or name.startswith(firmware.volatile_parameters)

    def undoable(self) -> Undo | None:
        """What `undo` would take back."""
        return next_undo(self.logbook.changes, self._tables.copy())

    def as_file(self, component: int | None = None) -> ParameterFile:
        node, held = self._peer(component).node, sorted(self.table(component).parameters.copy().items())
        return ParameterFile(
            tuple(
                Entry(n, p.value, type=p.type, system=node.system, component=node.component)
                for n, p in held
                if math.isfinite(p.value)
            )
        )

    def download(self, component: int | None = None) -> Job[dict[str, Value]]:
        return self._runner.submit("Download parameters", lambda _: self.downloading(component))

    def describe(self, component: int | None = None) -> Job[None]:
        """Fills the table's descriptions, or says there why not."""
        return self._runner.submit("Read parameter descriptions", lambda _: self._describe(component))

    def use_definitions(self, descriptions: Mapping[str, Description], component: int | None = None) -> None:
        table = self.table(component)
        table.descriptions, table.undescribed, table.revision = descriptions, "", table.revision + 1

    def read(self, name: str, component: int | None = None) -> Job[Value]:
        return self._runner.submit(f"Read {name}", lambda _: self.reading(name, component))

    def write(
        self, name: str, value: float, component: int | None = None, *, reason: str = "", force: bool = False
    ) -> Job[Value]:
        """Ends when the vehicle has echoed that value, to a 32-bit float's precision. `force` skips its range."""

        async def run(job: Job[Value]) -> Value:
            return (await self._checked_write(job, {name: value}, component, reason, force))[name]

        return self._submit_write(f"Write {name}", run)

    def write_all(
        self, values: Mapping[str, float], component: int | None = None, *, reason: str = "", force: bool = False
    ) -> Job[dict[str, Value]]:
        """Checks them all before it sends any, and sends them together. One undo takes them all back.

        An earlier write of any of these names is cancelled, and this one sends the rest of its values.
        """
        values, title = dict(values), f"Write {next(iter(values)) if len(values) == 1 else f'{len(values)} parameters'}"
        return self._submit_write(title, lambda job: self._checked_write(job, values, component, reason, force))

    def undo(self, chosen: Undo | None = None) -> Job[dict[str, Value]]:
        """Takes back this station's newest order; again, the one before. `chosen` is from `undoable`."""
        return self._submit_write("Undo", lambda job: self._undo(job, chosen))

    def history(self) -> Job[tuple[Change, ...]]:
        """Oldest first."""

        async def run(_: object) -> tuple[Change, ...]:
            await self._introduced()
            return self.logbook.changes

        return self._runner.submit("Read the history", run)

    def keep_set(self, name: str, values: Mapping[str, Value] | None) -> Job[None]:
        """Stores a named set of gains with the vehicle's history. None removes it."""

        async def run(_: object) -> None:
            await self._introduced()
            self.logbook.keep_set(name, values)

        return self._runner.submit("Keep the set", run)

    async def reading(self, name: str, component: int | None = None) -> Value:
        """`read`, as a step of another procedure."""
        return (await ParameterRead(self._live_peer(component), self._encoding(component), name)).value

    async def reading_all(self, names: Sequence[str]) -> dict[str, Value]:
        reads = {name: ParameterRead(self._live_peer(None), self._encoding(), name) for name in names}
        if failures := await Together(reads):
            raise next(iter(failures.values()))
        return {name: read.result().value for name, read in reads.items()}

    async def writing(self, name: str, value: float, reason: str) -> None:
        await self.writing_all({name: value}, reason)

    async def writing_all(self, values: Mapping[str, float], reason: str) -> None:
        await self._write(WriteOrder(self.table(), dict(values), reason), None)

    def on_value(self, message: mav.MAVLink_param_value_message) -> None:
        parameter, component = decode(message, self._encoding(message.get_srcComponent())), message.get_srcComponent()
        if parameter.name in PSEUDO_PARAMETERS:
            return
        table = self.table(component)
        table.complete &= table.count in (0, message.param_count)  # switching a feature on brings more
        table.count, old = message.param_count, table.value(parameter.name)
        if (
            isinstance(old, int)
            and self._encoding(component) is Encoding.CAST
            and same_value(float(old), parameter.value)
        ):
            return  # a large integer, rounded on its way
        self._store(component, parameter)

    def tick(self, now: float) -> None:
        context, (component, names) = self._context, self.watched
        if self.logbook.folder is None and (context.state.capabilities or now > self._introduced_by):
            self.logbook.open(data_folder() / "vehicles" / context.identity)
        if names and not self.is_writing and self._watch.due(now):  # an old value would look like a refusal
            peer, name = self._peer(component), names[next(self._turns) % len(names)]
            peer.send(mav.MAVLink_param_request_read_message(*peer.node, name.encode(errors="replace")[:16], -1))

    def doubt(self) -> None:
        """After a time out of reach."""
        for table in self._tables.values():
            table.complete = False
            table.descriptions = None if table.undescribed else table.descriptions

    def forget(self) -> None:
        """After a restart, which may have been into other firmware."""
        for component, table in self._tables.items():
            table.parameters, table.count, table.revision = {}, 0, table.revision + 1
            table.descriptions = None if self._is_self_describing(component) else table.descriptions

    def _submit_write(self, title: str, begin: Callable[[Job[T]], Procedure[T]]) -> Job[T]:
        job = self._runner.submit(title, begin)
        self._jobs.add(job)
        job.add_done_callback(self._jobs.discard)
        return job

    def _store(self, component: int, parameter: Parameter) -> None:
        table, name, new = self.table(component), parameter.name, parameter.value
        old, sent = table.value(name), table.unconfirmed.get(name, ())
        if repr(old) == repr(new) or (old is None and len(table.parameters) >= MAX_PARAMETERS):
            return
        table.parameters[name] = parameter
        table.revision += 1
        ours = next((each for each in reversed(sent) if same_value(new, each.value)), None)
        if ours:
            table.unconfirmed = table.unconfirmed | {name: tuple(each for each in sent if each is not ours)}
        if old is None or not math.isfinite(old + new) or (self.is_volatile(name, component) and not ours):
            return
        origin = (ours.reason, ours.batch, ours.undoes) if ours else (self._foreign_cause(name),)
        change = Change(time.time(), component, name, old, new, *origin)
        self.changed_at = self._context.clock()
        self.logbook.add(change)
        for listener in self.listeners:
            listener(change)

    def _foreign_cause(self, name: str) -> str:
        lines = self._context.journal.since(self._context.journal.serial - 3)
        recent = (line for line in lines if line.from_vehicle and self._context.clock() - line.time < _GUARDS_WORD)
        verdicts = (line.text for line in recent if line.text.startswith(GUARD))
        return "Restored by the guard" if any(f" {name} " in text or text.endswith("more") for text in verdicts) else ""

    async def downloading(self, component: int | None = None) -> dict[str, Value]:
        peer, table = self._live_peer(component), self.table(component)
        found = await self._download_packed(peer, table) or await ParameterDownload(peer, self._encoding(component))
        for parameter in found.values():
            self._store(peer.node.component, parameter)
        table.parameters = {name: table.parameters[name] for name in found if name in table.parameters}
        table.complete, table.revision = True, table.revision + 1
        return table.values()

    async def _download_packed(self, peer: RoutedPeer, table: Table) -> dict[str, Parameter] | None:
        capabilities, on_radio = self._context.state.capabilities, peer.routes.active.is_slow
        offered = not capabilities or capabilities & mav.MAV_PROTOCOL_CAPABILITY_FTP
        if not (self._context.firmware.packs_parameters and offered and peer.node.component == self.autopilot):
            return None
        before = table.parameters.copy()
        with contextlib.suppress(PerchError):  # the plain list always remains
            download = FileDownload(peer, packed_parameters.PATH, _RADIO_BLOCK if on_radio else BLOCK, _PACKED_PATIENCE)
            found, table.defaults = packed_parameters.unpack(await download)
            # What was heard meanwhile is newer than the file.
            changed = {name for name, old in before.items() if table.parameters.get(name, old) is not old}
            return found | {name: table.parameters[name] for name in changed}
        return None

    async def _describe(self, component: int | None) -> None:
        peer, table = self._live_peer(component), self.table(component)
        await Until(lambda: table not in self._describing, math.inf)
        if table.descriptions is not None:
            return
        self._describing.add(table)
        try:
            if not self._is_self_describing(peer.node.component):
                raise Refused(f"{self._context.firmware.name} does not send them")
            self.use_definitions(await fetch_descriptions(peer), component)
        except PerchError as error:
            if table.descriptions is None:
                table.descriptions, table.undescribed, table.revision = {}, str(error), table.revision + 1
        finally:
            self._describing.discard(table)

    async def _checked_write(
        self, job: Job[Any], values: Mapping[str, float], component: int | None, reason: str, force: bool
    ) -> dict[str, Value]:
        table = self.table(component)
        for name, value in values.items():
            if not math.isfinite(value):
                raise InputError(f"{name}: {value} is not a finite number")

        async def check() -> None:
            job.stage = "reading the descriptions"
            await self._describe(component)
            for name, value in values.items():
                if (held := table.value(name)) is None or not same_value(held, value):
                    table.description(name).check(value)
            job.stage = "waiting for the echo"

        order = WriteOrder(table, dict(values), printable(reason), job=job)
        return await self._write(order, component, None if force else check)

    async def _write(
        self, order: WriteOrder, component: int | None, check: Callable[[], Procedure[None]] | None = None
    ) -> dict[str, Value]:
        peer = self._live_peer(component)
        self._writer.orders.append(order)
        try:
            if check:
                await check()
            return await self._writer.write(order, peer, self._encoding(component))
        finally:
            self._writer.orders.remove(order)

    async def _undo(self, job: Job[Any], chosen: Undo | None) -> dict[str, Value]:
        if chosen is None:
            await self._introduced()
            await Until(lambda: all(order.pending for order in self._writer.orders), math.inf)
            if first := self.undoable():
                for name in first.values.keys() - self.table(first.component).parameters.keys():
                    await self.reading(name, first.component)
        if (undo := chosen or self.undoable()) is None:
            raise Refused("there is nothing to undo")
        table = self.table(undo.component)
        order = WriteOrder(table, dict(undo.values), "Undo", undo.batch, job)
        written = await self._write(order, undo.component)
        if all(change.undoes != undo.batch for change in self.logbook.changes):
            # Nothing had to change, but the next undo must know that this order has been dealt with.
            name = next(iter((*undo.values, *undo.overtaken)))
            held = table.value(name) or 0
            self.logbook.add(Change(time.time(), undo.component, name, held, held, "Undo", order.batch, undo.batch))
        if not written:
            raise Refused(f"{', '.join(undo.overtaken)} had been changed since. Undo again takes back the order before")
        return written

    async def _introduced(self) -> None:
        self._live_peer(None)
        await Until(lambda: self.logbook.folder, 2 * _INTRODUCTION_TIME)

    def _is_self_describing(self, component: int) -> bool:
        return component != self.autopilot or self._context.firmware.describes_parameters

    def _encoding(self, component: int | None = None) -> Encoding:
        capabilities = self._context.state.capabilities
        if component in self.bytewise or capabilities & mav.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_BYTEWISE:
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

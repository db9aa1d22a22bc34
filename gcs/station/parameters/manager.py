"""Reads and writes a vehicle's parameters, with one table for each of its components."""

import contextlib
import math
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import count
from typing import Any, TypeVar

from gcs.clock import Interval
from gcs.errors import InputError, NoAnswer, PerchError, Refused
from gcs.mavlink import packed_parameters
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.ftp import BLOCK
from gcs.mavlink.ftp_client import FileDownload
from gcs.mavlink.parameter_client import PSEUDO_PARAMETERS, ParameterDownload, ParameterRead, ParameterWrite
from gcs.mavlink.parameter_values import Encoding, Parameter, decode
from gcs.mavlink.text import Severity
from gcs.parameters.description import Description
from gcs.parameters.files import Entry, ParameterFile
from gcs.parameters.values import Value, same_value
from gcs.station.context import Context
from gcs.station.jobs import Job, Procedure, Runner, Together, Until
from gcs.station.parameters.logbook import Change, Logbook
from gcs.station.parameters.metadata import fetch_descriptions
from gcs.station.parameters.table import MAX_PARAMETERS, Pending, Table
from gcs.station.routes import RoutedPeer
from gcs.storage import data_folder
from gcs.text import printable

T = TypeVar("T")

_INTRODUCTION_TIME = 8.0  # s for a new vehicle to give its serial number
_WATCH_PERIOD = 0.5  # s
_PACKED_PATIENCE = 6.0  # s
_RADIO_BLOCK = 110  # bytes; SiK radios lose longer frames
_MOST_NAMED = 3


class Parameters:
    """`component` defaults to the autopilot."""

    def __init__(self, context: Context, runner: Runner) -> None:
        self.logbook = Logbook()
        self.listeners: list[Callable[[Change], None]] = []
        self.changed_at = -math.inf
        self.watched: tuple[int | None, Sequence[str]] = (None, ())
        """A component and names that are read again in turn, since word of a change made elsewhere can be lost."""
        self._context, self._runner = context, runner
        self.autopilot = context.autopilot.node.component
        self._tables = {self.autopilot: Table()}
        self._writes: set[Future[Any]] = set()
        self._describing: set[Table] = set()
        self._watch, self._turns = Interval(_WATCH_PERIOD), count()
        self._introduced_by = context.clock() + _INTRODUCTION_TIME

    @property
    def components(self) -> list[int]:
        return sorted(self._tables.copy())

    @property
    def is_writing(self) -> bool:
        return bool(self._writes) or any(table.pending for table in self._tables.copy().values())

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

    def undoable(self) -> list[Change]:
        """What `undo` would take back."""
        return self.logbook.undoable(self.value)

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
        return self._runner.submit("Download parameters", lambda _: self._download(component))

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
        """Checks them all before it sends any, and sends them together. One undo takes them all back."""
        values, title = dict(values), f"Write {next(iter(values)) if len(values) == 1 else f'{len(values)} parameters'}"
        return self._submit_write(title, lambda job: self._checked_write(job, values, component, reason, force))

    def undo(self) -> Job[dict[str, Value]]:
        """Takes back this station's newest order that still stands; again, the one before."""

        async def run(_: object) -> dict[str, Value]:
            await self._introduced()
            await Until(lambda: not any(table.pending for table in self._tables.values()), math.inf)
            if not (changes := self.undoable()):
                raise Refused("there is nothing to undo")
            values = {change.name: change.old for change in changes}
            return await self._write(values, changes[0].component, "Undo", undoes=changes[0].batch)

        return self._submit_write("Undo", run)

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
        return (await ParameterRead(self._live_peer(component), self._encoding, name)).value

    async def writing(self, name: str, value: float, reason: str) -> None:
        await self._write({name: value}, None, reason)

    def on_value(self, message: mav.MAVLink_param_value_message) -> None:
        parameter, component = decode(message, self._encoding), message.get_srcComponent()
        if parameter.name in PSEUDO_PARAMETERS:
            return
        table = self.table(component)
        table.complete &= table.count in (0, message.param_count)  # switching a feature on brings more
        table.count, old = message.param_count, table.value(parameter.name)
        if isinstance(old, int) and self._encoding is Encoding.CAST and same_value(float(old), parameter.value):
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
        self._writes.add(job)
        job.add_done_callback(self._writes.discard)
        return job

    def _store(self, component: int, parameter: Parameter) -> None:
        table, name, new = self.table(component), parameter.name, parameter.value
        old, pending = table.value(name), table.pending.get(name)
        if repr(old) == repr(new) or (old is None and len(table.parameters) >= MAX_PARAMETERS):
            return
        table.parameters[name] = parameter
        table.revision += 1
        ours = pending if pending and same_value(new, pending.value) else None
        if old is None or not math.isfinite(old + new) or (self.is_volatile(name, component) and not ours):
            return
        origin = (ours.reason, ours.batch, ours.undoes) if ours else ()
        change = Change(time.time(), component, name, old, new, *origin)
        self.changed_at = self._context.clock()
        self.logbook.add(change)
        for listener in self.listeners:
            listener(change)

    async def _download(self, component: int | None) -> dict[str, Value]:
        peer, table = self._live_peer(component), self.table(component)
        found = await self._download_packed(peer, table) or await ParameterDownload(peer, self._encoding)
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
        if not force:
            job.stage = "reading the descriptions"
            await self._describe(component)
            for name, value in values.items():
                if (held := table.value(name)) is None or not same_value(held, value):
                    table.description(name).check(value)
        job.stage = "waiting for the echo"
        return await self._write(values, component, printable(reason))

    async def _write(
        self, values: Mapping[str, float], component: int | None, reason: str, undoes: str = ""
    ) -> dict[str, Value]:
        peer, table, batch = self._live_peer(component), self.table(component), uuid.uuid4().hex[:12]
        # The type decides how the value travels, so it must be known first.
        reads = {name: ParameterRead(peer, self._encoding, name) for name in values if name not in table.parameters}
        self._raise_for(table, await Together(reads), len(values), self._context.journal.serial)
        writes = {
            name: ParameterWrite(peer, self._encoding, Parameter(name, value, table.parameters[name].type))
            for name, value in values.items()
        }
        pending = {name: Pending(value, reason, batch, undoes) for name, value in values.items()}
        serial = self._context.journal.serial
        try:
            # Set at once so that it shows, and again when its turn comes, as a later order may have replaced it.
            self._show_pending(table, pending)
            outcomes = await Together(writes, ("writes", peer.node), partial(self._show_pending, table, pending))
            self._raise_for(table, outcomes, len(values), serial)
        finally:
            table.pending = {name: each for name, each in table.pending.items() if each.batch != batch}
            table.revision += 1
        for name in values:
            if table.description(name).needs_restart:
                self._context.note(Severity.NOTICE, f"{name} takes effect after a restart")
        return {name: write.result().value for name, write in writes.items()}

    def _show_pending(self, table: Table, pending: Mapping[str, Pending]) -> None:
        table.pending = table.pending | dict(pending)
        table.refusals = {name: why for name, why in table.refusals.items() if name not in pending}
        table.revision += 1

    def _raise_for(self, table: Table, failures: Mapping[str, PerchError], total: int, serial: int) -> None:
        if not failures:
            return
        complaints = self._context.complaints_since(serial, about_arming=False)
        reasons = {
            name: next((c for c in complaints if c.startswith(f"{name}:")), str(e)) for name, e in failures.items()
        }
        table.refusals, table.revision = table.refusals | reasons, table.revision + 1
        text = "; ".join(list(reasons.values())[:_MOST_NAMED])
        kind = Refused if any(isinstance(error, Refused) for error in failures.values()) else NoAnswer
        raise kind(text if total == 1 else f"{len(failures)} of {total} failed. {text}")

    async def _introduced(self) -> None:
        self._live_peer(None)
        await Until(lambda: self.logbook.folder, 2 * _INTRODUCTION_TIME)

    def _is_self_describing(self, component: int) -> bool:
        return component != self.autopilot or self._context.firmware.describes_parameters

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

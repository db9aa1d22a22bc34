"""Gets values onto a vehicle. A newer value goes out at once, and never queues behind the one that it corrects."""

import math
import uuid
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from gcs.errors import NoAnswer, PerchError, Refused
from gcs.mavlink import parameter_batch
from gcs.mavlink.exchange import Exchange
from gcs.mavlink.parameter_client import BatchWrite, ParameterRead, ParameterWrite
from gcs.mavlink.parameter_values import Encoding, Parameter
from gcs.mavlink.text import Severity
from gcs.parameters.description import GAIN
from gcs.parameters.values import Value
from gcs.station.context import Context
from gcs.station.jobs import Together, Until, pause
from gcs.station.parameters.table import Pending, Table
from gcs.station.routes import RoutedPeer

_MOST_NAMED = 3
_STRAGGLING = 1.5  # retry intervals for which a frame may still be on its way
_MOST_UNCONFIRMED = 8


@dataclass(eq=False)
class WriteOrder:
    table: Table
    values: dict[str, Value]
    reason: str
    undoes: str = ""
    job: Future[Any] | None = None
    batch: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    pending: dict[str, Pending] = field(default_factory=dict)
    """What it is sending, once it has begun to."""

    @property
    def is_over(self) -> bool:
        return self.job is not None and self.job.done()


class Writer:
    def __init__(self, context: Context) -> None:
        self.orders: list[WriteOrder] = []
        """Those under way, oldest first."""
        self._context = context
        self._sent_at: dict[tuple[Table, str], float] = {}

    async def write(self, order: WriteOrder, peer: RoutedPeer, encoding: Encoding) -> dict[str, Value]:
        """The caller keeps `order` in `orders` meanwhile."""
        table, total = order.table, len(order.values)
        # The type decides how the value travels, so it must be known first.
        reads = {name: ParameterRead(peer, encoding, name) for name in order.values if name not in table.parameters}
        self._raise_for(table, await Together(reads), total, self._context.journal.serial)
        # Those that have yet to send keep their place, and a step of another procedure cannot be cancelled.
        await Until(lambda: all(other.pending and other.job for other in self._rivals(order)), math.inf)
        self._exchanges(order.values, table, peer, encoding)  # a value that cannot travel must replace no other
        self._take_over(order)
        values = {name: pending.value for name, pending in order.pending.items()}
        last_sent = max((self._sent_at.get((table, name), -math.inf) for name in values), default=-math.inf)
        settled_at = last_sent + _STRAGGLING * peer.retry_interval
        try:
            may_be_overtaken = self._context.clock() < settled_at
            await self._send(values, table, peer, encoding)
            if may_be_overtaken:  # by an older value that is still on its way
                await pause(settled_at - self._context.clock())
                await self._send(values, table, peer, encoding)
            table.unconfirmed = {name: each for name, each in table.unconfirmed.items() if name not in values}
        finally:
            self._release(order)
        for name in order.values:
            if table.description(name).needs_restart:
                self._context.note(Severity.NOTICE, f"{name} takes effect after a restart")
        return {name: table.parameters[name].value for name in order.values if name in table.parameters}

    def _rivals(self, order: WriteOrder) -> list[WriteOrder]:
        earlier = [each for each in self.orders[: self.orders.index(order)] if each.table is order.table]
        return [each for each in earlier if not each.is_over and order.values.keys() & (each.pending or each.values)]

    def _take_over(self, order: WriteOrder) -> None:
        """Cancels the earlier orders for any of the same names, and finishes the rest of their work."""
        table, pending = order.table, dict[str, Pending]()
        for rival in self._rivals(order):
            pending |= rival.pending
            self._release(rival)
            if rival.job:
                rival.job.cancel()
        for name, value in order.values.items():
            old = table.value(name)
            pending[name] = Pending(value if old is None else old, value, order.reason, order.batch, order.undoes)
            earlier = table.unconfirmed.get(name, ())[1 - _MOST_UNCONFIRMED :]
            table.unconfirmed = table.unconfirmed | {name: (*earlier, pending[name])}
        order.pending, table.pending = pending, table.pending | pending
        table.refusals = {name: why for name, why in table.refusals.items() if name not in pending}
        table.revision += 1

    def _release(self, order: WriteOrder) -> None:
        table, released, order.pending = order.table, order.pending, {}
        self._sent_at |= {(table, name): self._context.clock() for name in released}
        table.pending = {name: each for name, each in table.pending.items() if released.get(name) is not each}
        table.revision += 1

    async def _send(self, values: Mapping[str, Value], table: Table, peer: RoutedPeer, encoding: Encoding) -> None:
        serial, exchanges = self._context.journal.serial, self._exchanges(values, table, peer, encoding)
        if not self._takes_batches(peer):
            failures = await Together({names[0]: exchange for names, exchange in exchanges})
            self._raise_for(table, failures, len(values), serial)
            return
        for index, (names, exchange) in enumerate(exchanges):
            if failures := await Together({names[0]: exchange}):
                unsent = [name for later, _ in exchanges[index:] for name in later]
                self._raise_for(table, dict.fromkeys(unsent, failures[names[0]]), len(values), serial)

    def _exchanges(
        self, values: Mapping[str, Value], table: Table, peer: RoutedPeer, encoding: Encoding
    ) -> list[tuple[list[str], Exchange[Any]]]:
        size = parameter_batch.CAPACITY if self._takes_batches(peer) else 1
        exchanges: list[tuple[list[str], Exchange[Any]]] = []
        for names in _chunks(values, table, size):
            wanted = [Parameter(name, values[name], table.parameters[name].type) for name in names]
            exchanges.append(
                (names, BatchWrite(peer, wanted) if names[1:] else ParameterWrite(peer, encoding, *wanted))
            )
        return exchanges

    def _takes_batches(self, peer: RoutedPeer) -> bool:
        return self._context.firmware.takes_batches and peer.node == self._context.autopilot.node

    def _raise_for(self, table: Table, failures: Mapping[str, PerchError], total: int, serial: int) -> None:
        if not failures:
            return
        complaints = self._context.complaints_since(serial, about_arming=False)
        told = {name: text for text in complaints if (name := text.partition(":")[0]) in failures}
        causes = list(dict.fromkeys(told.values() or map(str, failures.values())))
        reasons = {name: told.get(name) or _reason(name, error, causes[0]) for name, error in failures.items()}
        table.refusals, table.revision = table.refusals | reasons, table.revision + 1
        text = "; ".join(causes[:_MOST_NAMED])
        kind = Refused if any(isinstance(error, Refused) for error in failures.values()) else NoAnswer
        raise kind(text if total == 1 else f"{len(failures)} of {total} failed. {text}")


def _reason(name: str, error: PerchError, first_cause: str) -> str:
    return str(error) if str(error).startswith(f"{name}:") else f"{name}: together with {first_cause}"


def _chunks(names: Iterable[str], table: Table, size: int) -> list[list[str]]:
    """The gains go last and in one piece, so that no failure leaves half a set of them in force."""
    ordered = list(names)
    if len(ordered) > size > 1:
        ordered.sort(key=lambda name: table.description(name).category == GAIN)
    return [ordered[max(end - size, 0) : end] for end in reversed(range(len(ordered), 0, -size))]

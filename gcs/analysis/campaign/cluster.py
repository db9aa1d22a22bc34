"""Flies on a dask.distributed cluster. Each flight goes there whole, so the workers need no files."""

import contextlib
import logging
import pickle
import queue
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

from gcs.analysis.campaign.flight import Flight, Outcome, build
from gcs.analysis.campaign.flying import fly
from gcs.errors import InputError, PerchError
from gcs.network import may_reach
from gcs.text import printable

_PATIENCE = 10.0  # s
_SUBMITTED_AT_ONCE = 2000


def fly_on_cluster(
    flights: Sequence[Flight], address: str, say: Callable[[str], None], patience: float = _PATIENCE
) -> Generator[tuple[Flight, Outcome], None, None]:
    """Yields each flight as it ends. Closing the generator withdraws the rest."""
    distributed = _import_dask()
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its tracebacks repeat the errors raised here
    try:
        client = distributed.Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise PerchError(f"{address}: no dask scheduler answers there ({printable(str(error))[:200]})") from None
    with contextlib.closing(client):
        _check_workers(client, address)
        waiting, sent, warned = iter(flights), dict[Any, Flight](), False
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:
            for flight in islice(waiting, _SUBMITTED_AT_ONCE - len(sent)):
                # As bytes, or dask would take the flight's dataclasses apart.
                future = client.submit(_fly_as, build(), pickle.dumps(flight), pure=False)
                sent[future] = flight
                future.add_done_callback(ended.put)
            if not sent:
                return
            try:
                future = ended.get(timeout=patience)
            except queue.Empty:
                deserted = not _has_workers(client, address)
                if deserted and not warned:
                    say(f"{address} has no workers; waiting for some.")
                warned = deserted
                continue
            yield sent.pop(future), _outcome(future, address)


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise PerchError("--scheduler needs dask: pip install 'perch-gcs[cluster]'") from None
    return distributed


def usable_address(address: str) -> str:
    """Raises what can be known without calling it."""
    _import_dask()
    address = printable(address if "://" in address else f"tcp://{address}")
    try:
        parts = urlsplit(address)
        is_whole = parts.scheme in ("tcp", "tls") and parts.hostname and parts.port
    except ValueError:
        is_whole = False
    if not is_whole:
        raise InputError(f"--scheduler {address}: write HOST:PORT, tcp://HOST:PORT or tls://HOST:PORT")
    if not may_reach(address):
        raise PerchError(f"{address}: GCS_OFFLINE is set, so only this computer may be called")
    return address


def _has_workers(client: Any, address: str) -> bool:
    try:
        return bool(client.nthreads())
    except (OSError, AttributeError):  # the client drops its scheduler when the connection breaks
        raise _lost(address) from None


def _check_workers(client: Any, address: str) -> None:
    try:
        builds = client.run(_own_build)
    except Exception as error:  # noqa: BLE001 - whatever importing Perch raised there
        raise PerchError(f"{address}: a worker cannot run Perch {build()}: {printable(repr(error))[:200]}") from None
    for worker, found in builds.items():
        if found != build():
            raise PerchError(printable(f"the worker at {worker} has Perch {found}, and this is {build()}"))


def _outcome(future: Any, address: str) -> Outcome:
    from distributed import KilledWorker

    if future.cancelled():
        raise _lost(address)
    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        return Outcome(error="every worker that tried it died", lasting=False)
    except PerchError:
        raise
    except Exception as error:  # noqa: BLE001 - `fly` raises nothing, so the fault is the cluster's
        raise PerchError(f"{address}: the cluster cannot fly: {printable(repr(error))[:200]}") from None
    return outcome


def _lost(address: str) -> PerchError:
    return PerchError(f"{address}: the scheduler is gone; the results so far are kept")


def _own_build() -> str:
    return build()


def _fly_as(wanted: str, flight: bytes) -> Outcome:
    """A worker may have joined since the check."""
    if build() != wanted:
        raise PerchError(f"a worker has Perch {build()}, and this is {wanted}")
    return fly(pickle.loads(flight))

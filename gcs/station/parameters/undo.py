"""What the Undo key takes back: always the newest order, whatever has become of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gcs.parameters.values import Value, same_value
from gcs.station.parameters.logbook import Change
from gcs.station.parameters.table import Table


@dataclass(frozen=True)
class Undo:
    component: int
    batch: str
    values: Mapping[str, Value]
    """To be written."""
    overtaken: Sequence[str] = ()
    """Names that the guard or somebody else has changed since, which stay as they are."""


def next_undo(changes: Sequence[Change], tables: Mapping[int, Table]) -> Undo | None:
    undone = {change.undoes for change in changes}
    sent = [(c, name, each) for c, table in tables.items() for name, all_ in table.unconfirmed.items() for each in all_]
    undone |= {each.undoes for *_, each in sent}
    ours = [c for c in changes if c.batch and not c.undoes and c.batch not in undone]
    unconfirmed = [(c, name, each) for c, name, each in sent if not each.undoes and each.batch not in undone]
    times = [(c.time, c.component, c.batch) for c in ours[-1:]] + [(p.time, c, p.batch) for c, _, p in unconfirmed]
    if not times:
        return None
    _, component, batch = max(times)
    table = tables.get(component) or Table()
    values: dict[str, Value] = {}
    overtaken = []
    for change in (each for each in ours if each.batch == batch):
        held = table.wanted(change.name)
        if held is None or same_value(held, change.new):
            values.setdefault(change.name, change.old)
        else:
            overtaken.append(change.name)
    # Without an echo, the value may or may not have arrived.
    values |= {name: each.old for _, name, each in unconfirmed if each.batch == batch and name not in overtaken}
    return Undo(component, batch, values, overtaken)

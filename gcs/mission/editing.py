"""Edits to a mission. Each gives a new plan, in which every jump still leads to the item that it led to."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from gcs.errors import InputError
from gcs.mission.model import ENDINGS, MAX_ITEMS, Command, MissionItem
from gcs.mission.patterns import Pattern
from gcs.mission.plan import Plan, Span

Part = MissionItem | Pattern


class Block(NamedTuple):
    """What the operator handles as one: a single item, or a pattern with all its items."""

    start: int | None
    """The index of its first item; None until it is part of a plan."""
    items: tuple[MissionItem, ...]
    span: Span | None = None

    @property
    def pattern(self) -> Pattern | None:
        return self.span.pattern if self.span else None


def blocks(plan: Plan) -> list[Block]:
    spans, found, index = {span.start: span for span in plan.spans}, [], 0
    while index < len(plan.items):
        span = spans.get(index)
        found.append(Block(index, plan.items[index : index + (span.count if span else 1)], span))
        index += len(found[-1].items)
    return found


def before_ending(plan: Plan) -> int:
    """Where a new block belongs, if the operator has not said."""
    return len(blocks(plan)) - (bool(plan.items) and plan.items[-1].command in ENDINGS)


def insert(plan: Plan, at: int, part: Part) -> Plan:
    old = blocks(plan)
    return _assemble(plan, [*old[:at], _block(part, None), *old[at:]])


def change(plan: Plan, parts: Mapping[int, Part]) -> Plan:
    """Replaces blocks. A pattern is laid out afresh."""
    return _assemble(plan, [_block(parts[i], old.start) if i in parts else old for i, old in enumerate(blocks(plan))])


def delete(plan: Plan, doomed: Collection[int]) -> Plan:
    """A jump to a deleted item is left leading nowhere, for the checks to point out."""
    return _assemble(plan, [block for index, block in enumerate(blocks(plan)) if index not in doomed])


def reorder(plan: Plan, chosen: Collection[int], before: int) -> tuple[Plan, range]:
    """Moves blocks to just before block `before`. Also gives their new indices."""
    old = blocks(plan)
    head = [block for index, block in enumerate(old[:before]) if index not in chosen]
    tail = [block for index, block in enumerate(old[before:], before) if index not in chosen]
    moving = [old[index] for index in sorted(chosen)]
    return _assemble(plan, head + moving + tail), range(len(head), len(head) + len(moving))


def dissolve(plan: Plan, index: int) -> Plan:
    """Turns a pattern into the plain items that it made."""
    doomed = blocks(plan)[index].span
    return replace(plan, spans=tuple(span for span in plan.spans if span is not doomed))


def _block(part: Part, start: int | None) -> Block:
    if isinstance(part, MissionItem):
        return Block(start, (part,))
    return Block(start, part.items(), Span(-1, 0, part))


def _assemble(plan: Plan, parts: Sequence[Block]) -> Plan:
    items: list[MissionItem] = []
    spans, numbers = [], {}
    old_counts = {span.start: span.count for span in plan.spans}
    for block in parts:
        if block.start is not None:
            kept = block.span is not None and block.span.start == block.start
            for offset in range(old_counts.get(block.start, 1)):
                numbers[float(block.start + offset + 1)] = len(items) + 1 + (offset if kept else 0)
        if block.span:
            spans.append(replace(block.span, start=len(items), count=len(block.items)))
        items += block.items
    if len(items) > MAX_ITEMS:
        raise InputError(f"that makes {len(items):,} items, and a mission holds {MAX_ITEMS:,}")
    for index, item in enumerate(items):
        if item.command == Command.JUMP:
            items[index] = replace(item, params=(float(numbers.get(item.params[0], 0)), *item.params[1:]))
    return replace(plan, items=tuple(items), spans=tuple(spans))

"""Compares the mission that was sent with the one that the vehicle then holds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gcs.mission.model import Command, MissionItem, plain_frame

_DEGREE_TOLERANCE = 1.5e-7
_HEIGHT_TOLERANCE = 0.02  # m; ArduPilot stores whole centimetres


@dataclass(frozen=True, slots=True)
class Difference:
    text: str
    changes_route: bool
    """Firmware drops parameters that it has no use for, which is worth a warning. A changed route is a fault."""


def compare(sent: Sequence[MissionItem], held: Sequence[MissionItem]) -> list[Difference]:
    if len(sent) != len(held):
        return [Difference(f"the vehicle holds {len(held)} items, not {len(sent)}", changes_route=True)]
    return [
        Difference(f"{ours.label(number)}: {field} reads back as {got:.10g}, not {wanted:.10g}", changes_route)
        for number, (ours, theirs) in enumerate(zip(sent, held, strict=True), 1)
        for field, wanted, got, changes_route in _differences(ours, theirs)
    ]


def _differences(ours: MissionItem, theirs: MissionItem) -> Iterator[tuple[str, float, float, bool]]:
    if ours.command != theirs.command:
        yield "the command", ours.command, theirs.command, True
        return
    for index, (wanted, got) in enumerate(zip(ours.params, theirs.params, strict=True), 1):
        if not _same(wanted, got, 1e-4):
            yield f"parameter {index}", wanted, got, ours.command == Command.JUMP and index <= 2
    placed = ours.is_geographic
    if placed and plain_frame(ours.frame) != plain_frame(theirs.frame):
        yield "the frame", ours.frame, theirs.frame, True
    for field, wanted, got, tolerance in (
        ("the latitude" if placed else "parameter 5", ours.lat, theirs.lat, _DEGREE_TOLERANCE),
        ("the longitude" if placed else "parameter 6", ours.lon, theirs.lon, _DEGREE_TOLERANCE),
        ("the altitude" if placed else "parameter 7", ours.alt, theirs.alt, _HEIGHT_TOLERANCE),
    ):
        if not _same(wanted, got, tolerance):
            yield field, wanted, got, placed


def _same(wanted: float, got: float, tolerance: float) -> bool:
    """0 and NaN both mean "not given" to one firmware or another."""
    wanted, got = (0.0 if math.isnan(value) else value for value in (wanted, got))
    return abs(wanted - got) <= tolerance or (tolerance > _DEGREE_TOLERANCE and math.isclose(wanted, got, rel_tol=1e-6))

"""Patterns: a few settings from which a run of mission items is laid out."""

from gcs.mission.patterns.base import Pattern
from gcs.mission.patterns.mapping import Corridor, Survey
from gcs.mission.patterns.searches import ExpandingSquare, Orbit, SectorSearch

__all__ = ["KINDS", "Corridor", "ExpandingSquare", "Orbit", "Pattern", "SectorSearch", "Survey"]

KINDS: dict[str, type[Pattern]] = {kind.kind: kind for kind in (Survey, Corridor, Orbit, ExpandingSquare, SectorSearch)}

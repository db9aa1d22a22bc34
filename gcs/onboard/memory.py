"""Keeps the agent's parameters, mission, fence, rally points and maps. Files are written beside the loop."""

import json
import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from gcs.clock import Interval
from gcs.errors import InputError, os_reason
from gcs.mavlink.landmarks import flaw_of
from gcs.mavlink.text import Severity
from gcs.mission.fence import FENCE_COMMANDS
from gcs.mission.landmarks import dump_landmarks, read_landmarks
from gcs.mission.model import Command, MissionItem
from gcs.mission.walls import MAX_WALLS, Wall
from gcs.onboard.agent import Agent
from gcs.onboard.guidance.mission_rules import objection_to, objection_to_marker
from gcs.storage import write_atomically
from gcs.text import read_text

_VERSION = 1
_RETRY_PERIOD = 5.0  # s
_MAX_FILE_BYTES = 10_000_000

_Content = Callable[[], dict[str, Any] | bytes]


class Memory:
    """Stores only the parameters that were changed, so the others follow the defaults of later releases.

    A file that cannot be read stops the start. Flying on defaults that nobody chose would be worse.
    """

    def __init__(self, folder: Path, agent: Agent) -> None:
        self._agent = agent
        self._parameter_file, self._mission_file = folder / "parameters.json", folder / "mission.json"
        self._fence_file, self._good_gains_file = folder / "fence.json", folder / "good-gains.json"
        self._changed: dict[str, float] = {}
        self.before_write: Callable[[], None] = lambda: None
        """Where a simulator fills the disk."""
        self._is_dirty, self._retrying = False, Interval(_RETRY_PERIOD)
        self._unsaved: dict[Path, _Content] = {}
        _load(self._parameter_file, "parameters", self._restore_parameters)
        _load(self._good_gains_file, "gains", self._restore_good_gains)
        _load(self._mission_file, "items", self._restore_mission)
        _load(self._fence_file, "areas", self._restore_fence)
        self._walls_file = folder / "walls.json"
        _load(self._walls_file, "walls", self._restore_walls)
        agent.walls.listeners.append(self._save_walls)
        self._landmarks_file, self._mapped_file = folder / "landmarks.yaml", folder / "last-mapped.yaml"
        if self._landmarks_file.exists():
            self._restore_landmarks()
        agent.navigator.landmarks.listeners.append(self._save_landmarks)
        self._was_armed = False
        self._writer = ThreadPoolExecutor(1, "agent memory")
        identity_file = folder / "identity.json"
        agent.serial_number = secrets.randbits(48) or 1
        _load(identity_file, "serial_number", self._restore_identity)
        if not identity_file.exists():
            self._writer.submit(self._write, identity_file, lambda: {"serial_number": agent.serial_number})
        agent.parameters.listeners.append(self._save_parameter)
        agent.observers.append(self._on_tick)
        agent.guard.listeners.append(self._save_good_gains)
        agent.commander.mission.listeners.append(self._save_mission)
        agent.commander.pilot.geofence.listeners.append(self._save_fence)

    def close(self) -> None:
        """Waits for the last write."""
        if self._on_tick in self._agent.observers:
            self._agent.observers.remove(self._on_tick)
            self._on_tick()
            self._writer.submit(self._retry)
        self._writer.shutdown()

    def _on_tick(self) -> None:
        """Parameters are saved here, so that the file never holds half of a set."""
        if self._is_dirty:
            self._is_dirty, values = False, dict(sorted(self._changed.items()))
            self._writer.submit(self._write, self._parameter_file, lambda: {"parameters": values})
        if self._was_armed != self._agent.commander.armed:
            self._was_armed = not self._was_armed
            if not self._was_armed and self._agent.navigator.mapper:
                self._writer.submit(
                    self._write, self._mapped_file, partial(dump_landmarks, self._agent.navigator.mapped)
                )
        if self._unsaved and self._retrying.due(self._agent.samples.time):
            self._writer.submit(self._retry)

    def _retry(self) -> None:
        for path, content in list(self._unsaved.items()):
            self._write(path, content)

    def _restore_identity(self, stored: int) -> None:
        if not 0 < int(stored) < 2**64:
            raise ValueError(f"{stored} is not a serial number")
        self._agent.serial_number = int(stored)

    def _restore_parameters(self, stored: dict[str, float]) -> None:
        self._changed = dict(stored)  # names that this release lacks stay in the file
        for name, value in self._changed.items():
            if name in self._agent.parameters:
                self._agent.parameters.set(name, value)

    def _restore_good_gains(self, stored: dict[str, float]) -> None:
        store = self._agent.parameters
        known = stored.keys() & store.gains
        self._agent.guard.trust({n: store.declarations[n].checked(stored[n]) for n in known} if known else None)

    def _save_good_gains(self) -> None:
        gains = self._agent.guard.good or {}
        self._writer.submit(self._write, self._good_gains_file, lambda: {"gains": gains})

    def _restore_mission(self, stored: list[dict[str, Any]]) -> None:
        items = _items(stored)
        for number, item in enumerate(items, 1):
            if objection := objection_to(item, len(items)):
                raise ValueError(f"item {number}: {objection.reason}")
        self._agent.commander.mission.replace(items)

    def _restore_fence(self, stored: dict[str, list[dict[str, Any]]]) -> None:
        fence, rally = _items(stored["fence"]), _items(stored["rally"])
        for items, commands in ((fence, FENCE_COMMANDS), (rally, [Command.RALLY_POINT])):
            if objection := next(filter(None, (objection_to_marker(item, commands) for item in items)), None):
                raise ValueError(objection.reason)
        self._agent.commander.pilot.geofence.replace(fence, rally)

    def _restore_walls(self, stored: list[list[float]]) -> None:
        walls = [Wall(*map(float, each)) for each in stored]
        if flaw := next(filter(None, (wall.flaw for wall in walls)), "too many walls" * (len(walls) > MAX_WALLS)):
            raise ValueError(flaw)
        self._agent.walls.replace(walls)

    def _save_walls(self) -> None:
        walls = self._agent.walls.table.tolist()
        self._writer.submit(self._write, self._walls_file, lambda: {"walls": walls})

    def _restore_landmarks(self) -> None:
        landmarks = read_landmarks(self._landmarks_file)
        if flaw := flaw_of(landmarks):
            raise InputError(f"{self._landmarks_file}: {flaw}. Mend the file or move it away")
        self._agent.navigator.landmarks.replace(landmarks)

    def _save_landmarks(self) -> None:
        given = self._agent.navigator.landmarks.given
        self._writer.submit(self._write, self._landmarks_file, partial(dump_landmarks, given))

    def _save_fence(self) -> None:
        geofence = self._agent.commander.pilot.geofence
        areas = {"fence": _fields(geofence.fence), "rally": _fields(geofence.rally)}
        self._writer.submit(self._write, self._fence_file, lambda: {"areas": areas})

    def _save_parameter(self, name: str) -> None:
        self._changed[name], self._is_dirty = self._agent.parameters[name], True

    def _save_mission(self) -> None:
        items = self._agent.commander.mission.items
        self._writer.submit(self._write, self._mission_file, lambda: {"items": _fields(items)})

    def _write(self, path: Path, content: _Content) -> None:
        try:
            self.before_write()
            made = content()
            made = made if isinstance(made, bytes) else json.dumps({"version": _VERSION, **made}, indent=1).encode()
            write_atomically(path, made)
            self._unsaved.pop(path, None)
        except OSError as error:
            if path not in self._unsaved:
                self._agent.commander.say(Severity.ERROR, f"Could not save {path.name}: {os_reason(error)}")
            self._unsaved[path] = content


def _fields(items: Sequence[MissionItem]) -> list[dict[str, Any]]:
    return [item.wire_fields() for item in items]


def _items(stored: list[dict[str, Any]]) -> list[MissionItem]:
    return [MissionItem(**{**fields, "params": tuple(fields["params"])}) for fields in stored]


def _load(path: Path, key: str, restore: Callable[[Any], None]) -> None:
    if not path.exists():
        return
    text = read_text(path, _MAX_FILE_BYTES)
    try:
        document = json.loads(text)
        if document["version"] != _VERSION:
            raise ValueError(f"format version {document['version']!r} is from a newer Perch")
        restore(document[key])
    except KeyError as error:
        raise InputError(f"{path}: {error} is missing. Mend the file or move it away") from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: {error}. Mend the file or move it away") from None

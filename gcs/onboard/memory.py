"""Keeps the agent's parameters and mission across restarts. Files are written beside the loop."""

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gcs.errors import InputError, os_reason
from gcs.mavlink.text import Severity
from gcs.mission.model import MissionItem
from gcs.onboard.agent import Agent
from gcs.onboard.guidance.mission_rules import objection_to
from gcs.storage import write_atomically
from gcs.text import read_text

_VERSION = 1
_MAX_FILE_BYTES = 10_000_000


class Memory:
    """Stores only the parameters that were changed, so the others follow the defaults of later releases.

    A file that cannot be read stops the start. Flying on defaults that nobody chose would be worse.
    """

    def __init__(self, folder: Path, agent: Agent) -> None:
        self._agent = agent
        self._parameter_file, self._mission_file = folder / "parameters.json", folder / "mission.json"
        self._changed: dict[str, float] = {}
        _load(self._parameter_file, "parameters", self._restore_parameters)
        _load(self._mission_file, "items", self._restore_mission)
        self._writer = ThreadPoolExecutor(1, "agent memory")
        agent.parameters.listeners.append(self._save_parameter)
        agent.commander.mission.listeners.append(self._save_mission)

    def close(self) -> None:
        """Waits for the last write."""
        self._writer.shutdown()

    def _restore_parameters(self, stored: dict[str, float]) -> None:
        self._changed = dict(stored)  # names that this release lacks stay in the file
        for name, value in self._changed.items():
            if name in self._agent.parameters:
                self._agent.parameters.set(name, value)

    def _restore_mission(self, stored: list[dict[str, Any]]) -> None:
        items = [MissionItem(**{**fields, "params": tuple(fields["params"])}) for fields in stored]
        for number, item in enumerate(items, 1):
            if objection := objection_to(item, len(items)):
                raise ValueError(f"item {number}: {objection.reason}")
        self._agent.commander.mission.replace(items)

    def _save_parameter(self, name: str) -> None:
        self._changed[name] = self._agent.parameters[name]
        values = dict(sorted(self._changed.items()))
        self._writer.submit(self._write, self._parameter_file, lambda: {"parameters": values})

    def _save_mission(self) -> None:
        items = self._agent.commander.mission.items
        self._writer.submit(self._write, self._mission_file, lambda: {"items": [asdict(item) for item in items]})

    def _write(self, path: Path, content: Callable[[], dict[str, Any]]) -> None:
        try:
            write_atomically(path, json.dumps({"version": _VERSION, **content()}, indent=1).encode())
        except OSError as error:
            self._agent.commander.say(Severity.ERROR, f"Could not save {path.name}: {os_reason(error)}")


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

"""Finds what installed packages add through entry points. One that is broken costs only itself."""

from collections.abc import Callable, Mapping
from enum import Enum
from importlib import metadata
from typing import Any

from gcs.errors import InputError, PerchError
from gcs.text import printable, quoted


class BrokenPlugin(PerchError):
    def __init__(self, name: str, cause: BaseException, text: str | None = None) -> None:
        """`text` stands in for the cause's own."""
        super().__init__(printable(f"the plugin {name} is broken: {type(cause).__name__}: {text or cause}")[:300])


class Door(Enum):
    """The groups of entry points."""

    ESTIMATORS = "gcs.estimators"
    CONTROLLERS = "gcs.controllers"
    HARDWARE = "gcs.hardware"
    CHANNELS = "gcs.channels"
    PAGES = "gcs.pages"

    def names(self) -> list[str]:
        """Imports nothing."""
        return sorted(metadata.entry_points(group=self.value).names)

    def load(self, name: str, built_in: Mapping[str, Callable[..., Any]] = {}) -> Any:
        """A plugin cannot take the name of a built-in part, nor of another plugin."""
        if name in built_in:
            return built_in[name]
        found = {entry.value: entry for entry in metadata.entry_points(group=self.value, name=name)}
        if not found:
            choices = ", ".join(dict.fromkeys([*built_in, *self.names()])) or "none"
            raise InputError(f"{quoted(name)} is not among the {self.name.lower()}; there are: {choices}")
        try:
            if len(found) > 1:
                raise ImportError(f"{' and '.join(found)} both claim this name")
            return next(iter(found.values())).load()
        except (Exception, SystemExit) as error:  # noqa: BLE001 - foreign code may raise anything
            raise BrokenPlugin(name, error) from None

    def make(self, name: str, *arguments: object, built_in: Mapping[str, Callable[..., Any]] = {}) -> Any:
        factory = self.load(name, built_in)
        try:
            return factory(*arguments)
        except PerchError:
            raise
        except (Exception, SystemExit) as error:
            if name in built_in:
                raise
            raise BrokenPlugin(name, error) from None

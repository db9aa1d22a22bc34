"""A page from another package. If it fails, it shows why, and the rest of the window goes on."""

import logging
from collections.abc import Callable

from PySide6.QtWidgets import QStackedWidget, QWidget

from gcs.errors import PerchError
from gcs.extensions import BrokenPlugin, Door

from . import theme
from .desk import Desk
from .widgets.labels import Label, Tone, sentence
from .widgets.layout import column

logger = logging.getLogger(__name__)


class PluginPage(QStackedWidget):
    def __init__(self, name: str, desk: Desk) -> None:
        super().__init__()
        self.title, self.icon, self.problem = name.capitalize(), "puzzle-outline", ""
        self._name, self._desk = name, desk
        self.page: QWidget | None = None
        self._guard(self._build)

    def animate(self) -> None:
        self._call("animate")

    def refresh(self) -> None:
        self._call("refresh")

    def stop(self) -> None:
        self._call("stop")

    def _build(self) -> None:
        self.page = page = Door.PAGES.make(self._name, self._desk)
        self.addWidget(page)
        theme.icon(icon := getattr(page, "icon", self.icon))
        self.title, self.icon = str(getattr(page, "title", self.title))[:12], icon

    def _call(self, method: str) -> None:
        if not self.problem:
            self._guard(getattr(self.page, method, lambda: None))

    def _guard(self, work: Callable[[], object]) -> None:
        try:
            work()
        except Exception as error:  # noqa: BLE001 - foreign code may raise anything
            self.problem = sentence(str(error if isinstance(error, PerchError) else BrokenPlugin(self._name, error)))
            logger.warning("%s", self.problem)
            self._desk.tell(self.problem, Tone.DANGER)
            self.setCurrentIndex(self.addWidget(column(Label(self.problem, "value", wrap=True), None, margin=24)))

"""The main window: the rail, the two bars, and the page between them."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Protocol, TypeVar, cast

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QButtonGroup,
    QFrame,
    QGridLayout,
    QMainWindow,
    QSizePolicy,
    QSplitter,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from gcs.extensions import Door
from gcs.station import Station

from . import theme, units
from .activity_bar import ActivityBar
from .alerts import Alerts
from .desk import Desk
from .fly.page import FlyPage
from .links.page import LinksPage
from .logs.page import LogsPage
from .map.tile_layer import TileLayer
from .pacing import Pacer, Piece
from .plan.page import PlanPage
from .plots.live import MAX_FIELDS
from .plugin_page import PluginPage
from .preferences import Preferences
from .remote.page import RemotePage
from .start.page import Doors, StartPage
from .top_bar import TopBar
from .widgets.buttons import ToolButton

if TYPE_CHECKING:
    from .calibrate.page import CalibratePage
    from .indoor.page import IndoorPage
    from .tune.page import TunePage

_FRAMES_PER_REFRESH = 3

_Built = TypeVar("_Built", bound=QWidget)


class Page(Protocol):
    def animate(self) -> None: ...

    def refresh(self) -> None: ...


def _rail_button(icon: str, text: str, tip: str, action: Callable[[], None], toggle: bool) -> ToolButton:
    button = ToolButton(icon, tip, action, text, toggle)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
    button.setIconSize(QSize(22, 22))
    button.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)  # they close up in a low window
    button.setMinimumHeight(42)
    return button


class MainWindow(QMainWindow):
    """The pages that have nothing to do until they are shown are built only then, so that it opens sooner."""

    def __init__(self, station: Station, preferences: Preferences) -> None:
        theme.prepare(preferences.theme if preferences.theme in theme.NAMES else theme.NAMES[0])
        units.choose(preferences.units)
        super().__init__()
        self.setWindowTitle("Perch")
        self.setWindowIcon(theme.icon("quadcopter", theme.current().accent))
        self.desk = Desk(station)
        self.desk.recent = list(preferences.recent)
        self.alerts = Alerts(self.desk)
        self.guards_flight = True
        """Whether closing must be confirmed while a vehicle is armed."""
        self._tiles, self._last_time = TileLayer(), preferences
        self._splitters: dict[str, QSplitter] = {}
        self.top_bar = TopBar(self.desk)
        self.fly, self.links = FlyPage(self.desk, self._tiles), LinksPage(self.desk)
        self.plan = PlanPage(self.desk, self._tiles, preferences)
        self.remote = RemotePage(self.desk, self._tiles)
        self.logs = LogsPage(self.desk, self._tiles, preferences.splitters)
        self.plugins = [PluginPage(name, self.desk) for name in Door.PAGES.names()]
        doors = Doors(
            partial(self.show_page, self.links), self._show_flight, self._open_log, self._open_plan, self._choose_units
        )
        self.start = StartPage(self.desk, doors)
        self.activity = ActivityBar(self.desk)
        self._buttons: dict[QWidget, QAbstractButton] = {}
        self._stack = QStackedWidget()
        self.page_buttons: list[ToolButton] = []
        self._rail: dict[str, ToolButton] = {}
        self._one_page = QButtonGroup(self)
        self.theme_button = _rail_button("theme-light-dark", "Theme", "Dark or sunlight", self._swap_theme, False)
        self.mute = _rail_button("volume-off", "Mute", "Silence the alerts until the next start", self._mute, False)
        self.mute.setCheckable(True)

        body = QWidget()
        grid = QGridLayout(body)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(self.top_bar, 0, 0, 1, 2)
        grid.addWidget(self._build_rail(), 1, 0)
        grid.addWidget(self._stack, 1, 1)
        grid.addWidget(self.activity, 2, 0, 1, 2)
        self.setCentralWidget(body)
        theme.apply(theme.current().name)
        self._restore(preferences)
        self.fly.map.setFocus()

        self._frames = 0
        self._pacer = Pacer(self, self._next_frame)
        self.refresh()

    @cached_property
    def tune(self) -> "TunePage":
        from .tune.page import TunePage

        page = self._add_page(TunePage(self.desk, self._last_time), self._rail["Tune"])
        self._restore_sizes(page.splitters)
        return page

    @cached_property
    def calibrate(self) -> "CalibratePage":
        from .calibrate.page import CalibratePage

        return self._add_page(CalibratePage(self.desk), self._rail["Calibrate"])

    @cached_property
    def indoor(self) -> "IndoorPage":
        from .indoor.page import IndoorPage

        return self._add_page(IndoorPage(self.desk, self._tiles), self._rail["Indoor"])

    def preferences(self) -> Preferences:
        shown = {name: splitter.sizes() for name, splitter in self._splitters.items()}
        splitters = self._last_time.splitters | self.logs.sizes | shown  # a page that was never built keeps its own
        geometry = bytes(self.saveGeometry().data()).hex()
        definitions = self.tune.definitions.path if self._is_built("tune") else self._last_time.definitions
        files = (*self.plan.maps.in_use, definitions)
        return Preferences(
            theme.current().name, geometry, splitters, self.fly.plot.names, *files, units.current(), self.desk.recent
        )

    def refresh(self) -> None:
        self._refresh_slow_parts()
        self._page.animate()

    @property
    def _page(self) -> Page:
        return cast(Page, self._stack.currentWidget())

    def _refresh_slow_parts(self) -> None:
        self.desk.update()
        self.remote.tend()
        self.start.tend()
        self.alerts.tend(self.remote.remote.waiting)
        self.activity.banner.display(*self.remote.banner)
        self._tiles.collect()
        for part in (self.top_bar, self.activity, self._page):
            part.refresh()

    def show_page(self, page: QWidget) -> None:
        self._buttons[page].click()

    def closeEvent(self, event: QCloseEvent) -> None:
        vehicles = self.desk.station.vehicles if self.guards_flight else ()
        nothing_is_lost = not self._is_built("tune") or self.tune.parameters.confirms_dropping("Close")
        if nothing_is_lost and self.desk.confirms_leaving(self, vehicles):
            self.shut_down()
        else:
            event.ignore()

    def shut_down(self) -> None:
        if not self._pacer.is_running:
            return
        self._pacer.stop()
        self.remote.stop()
        self.start.trial.stop()
        for page in self.plugins:
            page.stop()
        self.alerts.speaker.close()
        self._tiles.close()
        self.plan.draft.close()
        self.plan.rehearsal.cancel()
        if self._is_built("indoor"):
            self.indoor.shut_down()
        if self._is_built("tune"):
            self.tune.cancel()
        self.logs.shut_down()
        self.desk.close()

    def _build_rail(self) -> QFrame:
        rail = QFrame()
        rail.setObjectName("Rail")
        column = QVBoxLayout(rail)
        column.setContentsMargins(4, 6, 5, 6)
        column.setSpacing(1)
        pages: tuple[tuple[str, str, QWidget | Callable[[], QWidget]], ...] = (
            ("Fly", "quadcopter", self.fly),
            ("Plan", "map-marker-path", self.plan),
            ("Tune", "tune-vertical", lambda: self.tune),
            ("Calibrate", "compass-outline", lambda: self.calibrate),
            ("Remote", "message-arrow-right-outline", self.remote),
            ("Logs", "chart-line", self.logs),
            ("Links", "antenna", self.links),
            ("Indoor", "floor-plan", lambda: self.indoor),
            *((page.title, page.icon, page) for page in self.plugins),
        )
        for index, (name, icon, page) in enumerate(pages):
            button = _rail_button(icon, name, f"{name} (Ctrl+{index + 1})", partial(self._turn_to, page), True)
            button.setShortcut(f"Ctrl+{index + 1}")
            column.addWidget(button)
            self._one_page.addButton(button)
            self.page_buttons.append(button)
            self._rail.setdefault(name, button)
            if isinstance(page, QWidget):
                self._add_page(page, button)
        self.top_bar.start.clicked.connect(lambda: self._turn_to(self.start))
        self._one_page.addButton(self.top_bar.start)
        self._add_page(self.start, self.top_bar.start)
        self.page_buttons[0].setChecked(True)
        column.addStretch()
        column.addWidget(self.mute)
        column.addWidget(self.theme_button)
        return rail

    def _add_page(self, page: _Built, button: QAbstractButton) -> _Built:
        self._stack.addWidget(page)
        self._buttons[page] = button
        return page

    def _is_built(self, page: str) -> bool:
        return page in vars(self)

    def _restore_sizes(self, splitters: dict[str, QSplitter]) -> None:
        self._splitters |= splitters
        for name in splitters.keys() & self._last_time.splitters:
            splitters[name].setSizes(self._last_time.splitters[name])

    def _restore(self, preferences: Preferences) -> None:
        if not self.restoreGeometry(QByteArray(bytes.fromhex(preferences.geometry))):
            self.resize(1280, 720)
        self._restore_sizes(self.fly.splitters | self.plan.splitters)
        if preferences.plotted is not None:
            self.fly.plot.names = preferences.plotted[:MAX_FIELDS]

    def _next_frame(self) -> list[Piece]:
        self._frames += 1
        self.remote.tend()
        self._tiles.collect()
        moving = self.fly.moving_parts if self._page is self.fly else [lambda: self._page.animate()]
        return [self._refresh_slow_parts] * (self._frames % _FRAMES_PER_REFRESH == 0) + moving

    def _turn_to(self, page: QWidget | Callable[[], QWidget]) -> None:
        self._stack.setCurrentWidget(page if isinstance(page, QWidget) else page())
        self.refresh()

    def _show_flight(self, is_contest: bool) -> None:
        self.show_page(self.indoor if is_contest else self.fly)

    def _open_log(self, path: str) -> None:
        self.logs.open(path)
        self.show_page(self.logs)

    def _open_plan(self, path: str) -> None:
        self.plan.toolbar.open(path)
        self.show_page(self.plan)

    def _choose_units(self, name: str) -> None:
        units.choose(name)
        self.plan.document.changed.emit()

    def _mute(self) -> None:
        self.alerts.muted = self.mute.isChecked()

    def _swap_theme(self) -> None:
        theme.apply("light" if theme.current().name == "dark" else "dark")

"""Lays out the Plan page, and keeps its review up to date."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission.findings import Level
from gcs.station.firmware import BY_NAME

from .. import theme
from ..desk import Desk
from ..map.tile_layer import TileLayer
from ..preferences import Preferences
from ..widgets.buttons import Choice, ToolButton
from ..widgets.card import GAP, Card, split
from ..widgets.labels import ElidedLabel, Tone
from ..widgets.layout import TabCard
from .actions import Actions, new_plan
from .document import Document
from .draft import Draft
from .findings import Findings
from .inspector import Inspector
from .map import PlanMap
from .maps import MapSources
from .profile import ProfileView
from .rehearsal import RehearsalPanel
from .review import Review, review
from .route_view import RouteView
from .table import PlanTable
from .toolbar import PlanToolbar
from .tools import TOOLS

_EXAMPLE_FIELD = GeoPoint(47.397742, 8.545594, 488)
_HOME_WANDER = 2.0  # m; until arming, home drifts with the GPS, which is not worth checking again


class PlanPage(QWidget):
    def __init__(self, desk: Desk, tiles: TileLayer, preferences: Preferences) -> None:
        super().__init__()
        self._desk = desk
        self._untouched = new_plan(_EXAMPLE_FIELD, is_indoor=False)
        self.document = document = Document(desk, self._untouched)
        self.edits = Actions(document)
        self.map = PlanMap(desk, tiles, document, self.edits)
        self.table, self.inspector = PlanTable(document, self.edits), Inspector(document)
        self.draft = Draft(document)
        self.toolbar = PlanToolbar(
            desk, document, self.draft.shelf, lambda: self.map.view.to_place(*self.map.view.size / 2)
        )
        self.profile, self.route_view, self.findings = ProfileView(), RouteView(), Findings()
        self.rehearsal, self.maps = RehearsalPanel(document), MapSources(desk, tiles, preferences)
        self.firmware = Choice("Firmware to check for", compact=True)
        self.firmware.offer(["Connected vehicle", *(firmware.name for firmware in BY_NAME.values())])
        self.tool_buttons = {
            tool.name: ToolButton(tool.icon, tool.hint, partial(self.map.use, tool), tool.name, True) for tool in TOOLS
        }
        self._hint = ElidedLabel("muted")
        self.review: Review | None = None
        self._vehicle_home: GeoPoint | None = None
        self._reviewed: tuple[object, ...] = ()
        self._reviewing: Future[Review] | None = None
        self._lay_out()
        self.map.tool_changed.connect(self._show_tool)
        self._show_tool()
        self.findings.pointed_at.connect(self._point_at)
        for widget in (self.map, self.table):
            QShortcut(
                QKeySequence.StandardKey.Delete,
                widget,
                self.edits.delete_selection,
                context=Qt.ShortcutContext.WidgetShortcut,
            )
        QShortcut(
            QKeySequence.StandardKey.SelectAll,
            self.map,
            self.table.selectAll,
            context=Qt.ShortcutContext.WidgetShortcut,
        )
        self._told_of: str | None = None
        if self.draft.recovered:
            desk.tell("An unsaved plan was recovered. It is on the Plan page.", seconds=15)

    def animate(self) -> None:
        if self.route_view.isVisible():
            self.route_view.refresh(self.review, self.rehearsal.flown)

    def refresh(self) -> None:
        vehicle = self._desk.vehicle
        if self.document.plan is self._untouched and not self.document.can_redo and vehicle and vehicle.state.home:
            self.document.open(new_plan(vehicle.state.home, is_indoor=False), None, saved=True)
        if self.draft.problem != self._told_of and (problem := self.draft.problem):
            self._desk.tell(problem, Tone.DANGER)
        self._told_of = self.draft.problem
        if problem := self.draft.shelf_problem:
            self.draft.shelf_problem = None
            self._desk.tell(problem, Tone.DANGER)
        self.rehearsal.terrain = self.maps.folder.text().strip() if self.maps.terrain else ""
        self.rehearsal.refresh()
        self.map.flown = self.rehearsal.flown
        self.map.update()
        self._follow_home()
        self._keep_reviewed()
        self.toolbar.refresh(self.review if self.review and self.review.home is self._vehicle_home else None)

    def _follow_home(self) -> None:
        vehicle, known = self._desk.vehicle, self._vehicle_home
        home = vehicle.state.home if vehicle else None
        if not (home and known) or max(LocalFrame(known).range_to(home), abs(home.alt - known.alt)) > _HOME_WANDER:
            self._vehicle_home = home

    def _keep_reviewed(self) -> None:
        vehicle, index, plan = self._desk.vehicle, self.firmware.currentIndex(), self.document.plan
        firmware = list(BY_NAME.values())[index - 1] if index else vehicle and type(vehicle.firmware)
        abilities, held = firmware.abilities if firmware else None, vehicle and vehicle.mission
        on_vehicle = (held.knowledge, held.items, held.sent, held.fence, held.rally) if held else (None,) * 5
        subject = (plan, abilities, self.maps.terrain, vehicle, self._vehicle_home, theme.current(), *on_vehicle)
        is_current = self._reviewed and all(a is b for a, b in zip(subject, self._reviewed, strict=True))
        if not is_current and (self._reviewing is None or self._reviewing.done()):
            unchecked = ["Connect a vehicle, or choose a firmware above, to check its commands"] * (abilities is None)
            unchecked += ["Choose terrain under Maps to check clearance"] * (
                self.maps.terrain is None and not plan.indoor
            )
            self._reviewed, work = (
                subject,
                partial(review, plan, abilities, self.maps.terrain, vehicle, self._vehicle_home),
            )
            self._reviewing = self._desk.in_background("Checking", work, partial(self._show_review, unchecked))

    def _show_review(self, unchecked: list[str], result: Review) -> None:
        if result.plan is not self.document.plan:
            return
        self.review = self.profile.review = result
        blocks = self.document.version.block_of_item
        faulty = frozenset(blocks[f.item - 1] for f in result.findings if f.item and f.level is Level.ERROR)
        self.map.faulty = self.table.rows.faulty = faulty
        self.findings.display(result.findings, unchecked)
        self.profile.update()
        self.table.viewport().update()

    def _point_at(self, number: int) -> None:
        for ref in self.document.version.block_of_item[number - 1 : number]:
            self.document.select([ref])
            self.map.reveal(ref)

    def _show_tool(self) -> None:
        self._hint.display(self.map.tool.hint)
        for name, button in self.tool_buttons.items():
            button.setChecked(name == self.map.tool.name)

    def _lay_out(self) -> None:
        across, down = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        tab_card = TabCard(
            {"Profile": self.profile, "3D": self.route_view, "Rehearse": self.rehearsal, "Maps": self.maps}
        )
        self.tabs = tab_card.tabs
        below = split(across, tab_card, Card("Checks", self.findings, self.firmware, padding=6), 0.62)
        left = split(down, Card("Map", self._map_with_tools(), self._hint, *self.map.zoom_tools), below, 0.66)
        table = Card("Items", self.table, *self._table_tools(), padding=6)
        right = split(down, table, Card("Selected", self.inspector, self.inspector.title, padding=10), 0.52)
        right.setMinimumWidth(350)
        columns = split(across, left, right, 0.68)
        self.splitters = {"plan below": below, "plan left": left, "plan right": right, "plan columns": columns}
        layout = QVBoxLayout(self)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(GAP)
        layout.addWidget(self.toolbar)
        layout.addWidget(columns, 1)

    def _map_with_tools(self) -> QWidget:
        holder, strip = QWidget(), QVBoxLayout()
        strip.setContentsMargins(4, 0, 4, 0)
        strip.setSpacing(1)
        for button in self.tool_buttons.values():
            button.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Fixed)
            strip.addWidget(button)
        strip.addStretch()
        row = QHBoxLayout(holder)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        row.addLayout(strip)
        row.addWidget(self.map, 1)
        return holder

    def _table_tools(self) -> list[QWidget]:
        def settled(action: Callable[[], None]) -> Callable[[], None]:
            return partial(self.document.once_settled, action)  # these take no focus, so no editor would finish

        self.add_command = ToolButton(
            "plus", "Add a command after the selection", settled(self.edits.add_command), "Command"
        )
        self.earlier = ToolButton(
            "arrow-up", "Move earlier (Alt+Up)", settled(partial(self.edits.shift_selection, False))
        )
        self.later = ToolButton(
            "arrow-down", "Move later (Alt+Down)", settled(partial(self.edits.shift_selection, True))
        )
        self.delete = ToolButton("delete-outline", "Delete the selection (Del)", self.edits.delete_selection)
        self.earlier.setShortcut("Alt+Up")
        self.later.setShortcut("Alt+Down")
        return [self.add_command, self.earlier, self.later, self.delete]

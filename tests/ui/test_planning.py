import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QBuffer, QMimeData, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QDropEvent, QImage
from PySide6.QtWidgets import QComboBox, QFileDialog, QLineEdit, QWidget

from gcs.geometry.geodesy import LocalFrame, rows_of
from gcs.mission import Command, Frame, Plan, read_plan, write_plan
from gcs.mission.indoor import in_metres
from gcs.ui.plan.document import HOME, Kind, Ref
from gcs.ui.plan.handles import Grip
from gcs.ui.plan.shelf import MOST_KEPT, Shelf
from tests.conftest import ROOT
from tests.station.test_plans import mbtiles
from tests.support.effort import thorough
from tests.support.plans import FIELD, RETURN, U_CORNERS, at, rally, takeoff, whole_plan, write_ridge
from tests.ui.conftest import Operator, pixels_of

LEFT, SHIFT = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier


class Planner(Operator):
    def __init__(self, qtbot, bench, plan=None):
        super().__init__(qtbot, bench)
        self.page = page = self.window.plan
        self.map, self.document, self.toolbar = page.map, page.document, page.toolbar
        self.click(self.window.page_buttons[1])
        if plan:
            self.document.open(plan, None, saved=True)
        self.map.grab()

    @property
    def plan(self):
        return self.document.plan

    @property
    def commands(self):
        return [item.command for item in self.plan.items]

    @property
    def corners(self):
        return LocalFrame(self.plan.home).to_plane(rows_of(item.place for item in self.plan.items if item.place))

    def pixel(self, north, east):
        place = LocalFrame(self.plan.home).to_geo(north, east)
        return QPoint(*self.map.view.to_screen((place.lat, place.lon))[0].round().astype(int))

    def tap(self, *spots, **options):
        for spot in spots:
            self.click(self.map, pos=self.pixel(*spot), **options)

    def drag(self, start, end, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.mousePress(self.map, LEFT, modifier, self.pixel(*start))
        self.qtbot.mouseMove(self.map, self.pixel(*end))
        self.map.grab()
        self.qtbot.mouseRelease(self.map, LEFT, modifier, self.pixel(*end))

    def draw(self, tool, *spots):
        self.click(self.page.tool_buttons[tool])
        self.tap(*spots)
        if len(spots) > 1:
            self.qtbot.keyClick(self.map, Qt.Key.Key_Return)
        self.settle()

    def type_without_enter(self, label, text):
        editor = self.page.inspector.editors[label]
        editor.selectAll()
        self.qtbot.keyClicks(editor, text)

    def type(self, label, text):
        self.type_without_enter(label, text)
        self.qtbot.keyClick(self.page.inspector.editors[label], Qt.Key.Key_Return)
        self.settle()

    def settle(self):
        desk = self.window.desk
        self.wait_for_worker(lambda: not desk._pending and self.page.review and self.page.review.plan is self.plan)

    def answer(self, path):
        dialog = next(each for each in self.window.findChildren(QFileDialog) if each.isVisible())
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()
        self.settle()

    @property
    def findings(self):
        self.settle()
        return [self.page.findings.item(row).text() for row in range(self.page.findings.count())]


@pytest.fixture
def planner(qtbot, bench):
    return lambda plan=None: Planner(qtbot, bench, plan)


def near(*rows):
    return pytest.approx(np.array(rows, float), abs=0.8)


def test_add_move_insert_select_reorder_delete_undo_and_redo(planner, qtbot):
    user = planner()
    user.tap((40, 0), (40, 60), (-30, 60))
    assert (user.commands, user.corners) == ([22, 16, 16, 16, 20], near((40, 0), (40, 60), (-30, 60)))
    user.drag((40, 0), (50, -20))
    user.drag((5, 60), (5, 80))  # the + on the last leg
    assert user.corners == near((50, -20), (40, 60), (5, 80), (-30, 60))

    user.drag((60, 45), (-5, 100), SHIFT)
    assert user.document.chosen(Kind.BLOCK) == [2, 3]
    assert len(user.page.table.selectionModel().selectedRows()) == 2
    user.drag((5, 80), (5, 90))
    user.type("Height", "33,5")
    assert [item.alt for item in user.plan.items[1:5]] == [20, 33.5, 33.5, 20]
    user.click(user.page.earlier)
    assert user.corners == near((40, 70), (5, 90), (50, -20), (-30, 60))
    user.click(user.page.delete)
    assert user.corners == near((50, -20), (-30, 60))

    last = user.plan
    while user.run(0) or user.toolbar.undo.isEnabled():
        user.click(user.toolbar.undo)
    assert user.commands == [22, 20]
    while user.run(0) or user.toolbar.redo.isEnabled():
        user.click(user.toolbar.redo)
    assert user.plan is last


def test_the_table_edits_selects_and_reorders(planner, qtbot):
    user = planner(Plan((takeoff(), at(30, 0), at(30, 30), RETURN), FIELD.origin))
    table = user.page.table
    user.click(table.viewport(), pos=table.visualRect(table.rows.index(2, 1)).center())
    assert list(user.page.inspector.editors)[:6] == [
        "Command",
        "Height",
        "Measured",
        "Hold",
        "Acceptance radius",
        "Heading",
    ]
    table.edit(table.rows.index(2, 3))
    editor = table.findChild(QLineEdit)
    editor.setText("17")
    table.commitData(editor)
    table.closeEditor(editor, table.itemDelegate().EndEditHint.NoHint)
    table.edit(table.rows.index(2, 1))
    user.pick(table.findChild(QComboBox), "Loiter turns")
    user.type("Radius", "-8")
    user.pick(user.page.inspector.editors["Measured"], "Above terrain")
    item = user.plan.items[1]
    assert (item.command, item.frame, item.alt, item.params) == (18, Frame.ABOVE_TERRAIN, 17, (1, 0, -8, 0))
    assert [table.rows.index(2, column).data() for column in range(4)] == ["2", "Loiter turns", "Turns 1", "17 m AGL"]

    below, data = QPointF(table.visualRect(table.rows.index(3, 0)).bottomLeft()), QMimeData()
    table.dropEvent(QDropEvent(below, Qt.DropAction.MoveAction, data, LEFT, Qt.KeyboardModifier.NoModifier))
    assert user.commands == [22, 16, 18, 20]


@pytest.mark.parametrize(
    ("label", "text", "cause"), [("Latitude", "95", "not a place"), ("Height", "1.2,3", "not a number")]
)
def test_a_bad_entry_changes_nothing_and_says_why(planner, label, text, cause):
    user = planner()
    user.tap((40, 0))
    before, shown = user.plan, user.page.inspector.editors[label].text()
    user.type(label, text)
    assert (user.plan is before, cause in user.news, user.page.inspector.editors[label].text()) == (True, True, shown)


def test_a_survey_is_drawn_saved_opened_and_edited(planner, tmp_path, qtbot):
    user = planner()
    user.draw("Survey", *[(north - 45, east + 20) for north, east in U_CORNERS])
    user.draw("Hole", (-38, 60), (-25, 60), (-30, 80))
    user.type("Spacing", "12.5")
    user.click(user.toolbar.save)
    user.answer(tmp_path / "field")
    assert user.toolbar.name.full_text == "field.plan"
    user.click(user.toolbar.new)
    user.click(user.toolbar.open_file)
    user.answer(tmp_path / "field.plan")
    user.document.select([Ref(Kind.BLOCK, 1)])
    assert user.page.inspector.editors["Spacing"].text() == "12.5"
    user.map.grab()
    user.drag((-45, 120), (-55, 130))
    user.settle()
    survey = user.plan.spans[0].pattern
    assert (FIELD.to_plane(rows_of(survey.points[1:2])), len(survey.holes)) == (near((-55, 130)), 1)
    user.type("Spacing", "0")
    assert "spacing 0 is outside" in user.news


@pytest.mark.parametrize("tool", ["Corridor", "Orbit", "Square", "Sector"])
def test_the_other_patterns_are_drawn_and_moved(planner, tool):
    user = planner()
    user.draw(tool, *[(0, 40), (30, 90)][: 2 if tool == "Corridor" else 1])
    before = user.corners
    grip = next(h.place for h in user.map.handles if h.grip is Grip.BODY and h.ref.kind is Kind.BLOCK)
    north, east, _ = FIELD.to_local(grip)
    user.drag((north, east), (north - 20, east + 10))
    user.settle()
    assert user.corners == near(*(before + np.array((-20, 10))))


def test_fences_are_drawn_and_the_checks_follow(planner):
    user = planner()
    user.tap((40, 0), (40, 60))
    assert user.findings[0] == "Nothing found"
    user.draw("Fence", (-40, -40), (60, -40), (60, 90), (-40, 90))
    user.draw("Circle", (40, 30))
    user.draw("Rally", (-20, 40))
    assert [zone.keep_in for zone in user.plan.fence.zones] == [True, False]
    assert user.findings[0] == "Item 3: the leg to it crosses the fence"
    findings = user.page.findings
    user.click(findings.viewport(), pos=findings.visualItemRect(findings.item(0)).center())
    assert user.document.selection == {Ref(Kind.BLOCK, 2)}
    user.document.select([HOME])
    user.type("Ceiling", "15")
    assert user.findings[0] == "Item 1: it reaches the ceiling of 15 m"


def test_upload_download_and_the_sign(planner, bench):
    held = bench.add_agent(bench.radio()).agent.commander
    user = planner(whole_plan())
    sign = user.toolbar.sync
    user.wait_for_worker(lambda: sign.text() == "Differs from the vehicle: mission, fence, rally points")
    user.click(user.toolbar.upload)
    user.wait_for_worker(user.window.activity.progress.isVisible)
    user.wait_for_worker(lambda: sign.text() == "Same as on the vehicle")
    user.document.select([Ref(Kind.BLOCK, 0)])
    user.click(user.page.delete)
    user.wait_for_worker(lambda: sign.text() == "Differs from the vehicle: mission")
    user.click(user.toolbar.upload)
    user.run(2)
    assert ("again to send it anyway" in user.news, held.mission.items[0].command) == (True, Command.TAKEOFF)
    user.click(user.toolbar.download)
    user.wait_for_worker(lambda: sign.text() == "Same as on the vehicle")
    assert (user.commands[0], user.plan.fence.ceiling) == (Command.TAKEOFF, 40)


@thorough
def test_the_rehearsal_button(planner):
    user = planner(whole_plan())
    panel = user.page.rehearsal
    user.page.tabs.setCurrentWidget(panel)
    panel.wind.setText("4,5")
    user.type_without_enter("Ceiling", "20")
    user.click(panel.button)
    user.qtbot.waitUntil(lambda: user.run(0) or panel.flown is not None, timeout=200_000)
    assert panel.verdict.text().startswith("Completed")
    assert panel.battery.value.text()[-1] == "%"
    assert float(panel.margin.value.text().removesuffix(" m")) == pytest.approx(20 - 15, abs=1)  # on the way home
    assert pixels_of(user.map, "accent") > 300
    user.page.tabs.setCurrentWidget(user.page.route_view)
    user.settle()
    assert min(pixels_of(user.page.route_view, colour) for colour in ("accent", "good")) > 20
    user.tap((-20, 10))
    user.run(0)
    assert (panel.flown, panel.verdict.text()) == (None, "The plan has changed. Rehearse it again.")


def test_terrain_shows_in_the_profile_and_the_checks(planner, tmp_path):
    user = planner(Plan((takeoff(), at(900, 0), RETURN), FIELD.origin))
    assert pixels_of(user.page.profile, "ground") < 50
    user.page.maps.folder.setText(str(write_ridge(tmp_path)))
    user.page.maps.folder.editingFinished.emit()
    user.wait_for_worker(lambda: "into the terrain" in user.findings[0])
    assert pixels_of(user.page.profile, "ground") > 500


def test_an_offline_map_is_stretched_beyond_its_finest_zoom(planner, tmp_path):
    image, png = QImage(256, 256, QImage.Format.Format_RGB32), QBuffer()
    image.fill(QColor("white"))
    image.save(png, "PNG")
    user = planner()
    user.page.maps.source.setText(mbtiles(tmp_path / "a.mbtiles", png.data().data()))  # holds only tile 3/4/5
    user.page.maps.source.editingFinished.emit()
    user.map.view.centre, user.map.view.zoom = np.array((4.5, 5.5)) / 8, 8
    user.wait_for_worker(lambda: pixels_of(user.map, QColor(147, 150, 154)) > 150_000)


def test_an_indoor_plan_is_edited_in_metres(planner):
    user = planner()
    user.click(user.toolbar.new_indoor)
    user.map.grab()
    user.tap((1.51, -0.99))
    assert [user.page.inspector.editors[name].text() for name in ("North", "East", "Height")] == ["1.5", "-1", "1"]
    user.type("East", "2,25")
    assert in_metres(user.plan).items[2].numbers()[4:] == (1.5, 2.25, -1)


def test_cases_7_and_29_a_long_plan_is_one_update_with_no_widget_per_row_and_no_redraw_in_a_drag(planner, monkeypatch):
    user = planner()
    widgets, resets = len(user.window.findChildren(QWidget)), []
    user.page.table.rows.modelReset.connect(lambda: resets.append(1))
    items = [at(10 * (n // 50), 10 * (n % 50)) for n in range(2000)]
    user.document.open(Plan((takeoff(), *items, RETURN), FIELD.origin), None, saved=True)
    assert (len(resets), user.page.table.rows.rowCount(), len(user.window.findChildren(QWidget))) == (1, 2003, widgets)
    user.settle()
    user.map.grab()
    user.qtbot.mousePress(user.map, LEFT, pos=user.pixel(100, 100))
    user.map.grab()
    with monkeypatch.context() as patch:
        patch.setattr("gcs.ui.plan.map.draw_plan", lambda *_: pytest.fail("the whole plan was drawn again"))
        for step in range(20):
            user.qtbot.mouseMove(user.map, user.pixel(100, 100 - 10 * step))
            user.map.grab()
    user.qtbot.mouseRelease(user.map, LEFT, pos=user.pixel(100, -90))
    assert user.corners[510] == pytest.approx((100, -90), abs=3)


CRASH = """
import os, time
from PySide6.QtWidgets import QApplication
from gcs.station import Station
from gcs.storage import data_folder
from gcs.ui.preferences import Preferences
from gcs.ui.window import MainWindow
from tests.support.plans import whole_plan

application = QApplication([])
window = MainWindow(Station(), Preferences())
window.plan.document.edit(lambda _: whole_plan())
while not list(data_folder().glob("drafts/*.plan")):
    time.sleep(0.01)
os._exit(9)
"""


def test_unsaved_work_survives_a_crash_and_belongs_to_one_window(planner, home, tmp_path):
    assert subprocess.run([sys.executable, "-c", CRASH], cwd=ROOT, env=os.environ, timeout=60).returncode == 9
    first, second = planner(), planner()
    assert (first.plan.spans, first.plan.fence, first.document.is_saved) == (
        whole_plan().spans,
        whole_plan().fence,
        False,
    )
    assert second.commands == [22, 20]
    first.toolbar.save_to(str(tmp_path / "kept.plan"))
    first.wait_for_worker(lambda: not list(home.glob("drafts/*.plan")))
    assert read_plan(tmp_path / "kept.plan").spans == whole_plan().spans


SHORT = Plan((takeoff(), at(30, 0), RETURN), FIELD.origin)


def connected(planner, bench, plan):
    commander = bench.add_agent(bench.radio()).agent.commander
    user = planner(plan)
    user.wait_for_worker(lambda: user.toolbar.sync.text().startswith("Differs") and bench.vehicle().state.home)
    return user, commander


def test_upload_takes_what_was_typed_without_enter_and_stops_at_a_bad_value(planner, bench):
    user, commander = connected(planner, bench, SHORT)
    user.document.select([Ref(Kind.BLOCK, 1)])
    user.type_without_enter("Height", "3o")
    user.click(user.toolbar.upload)
    user.run(3)
    assert (commander.mission.items, "nothing else was done" in user.news) == ((), True)
    user.type_without_enter("Height", "35")
    user.click(user.toolbar.upload)
    user.wait_for_worker(lambda: commander.mission.items)
    assert commander.mission.items[1].alt == 35


def test_save_waits_for_the_pattern_and_takes_the_tables_open_cell(planner, tmp_path, qtbot):
    user = planner()
    user.document.open(whole_plan(), tmp_path / "a.plan", saved=True)
    user.document.select([Ref(Kind.BLOCK, 4)])
    user.type_without_enter("Spacing", "7")
    qtbot.keyClick(user.page.inspector.editors["Spacing"], Qt.Key.Key_Return)
    user.type_without_enter("Lane heading", "45")  # while the first is still being laid out
    user.click(user.toolbar.save)
    user.settle()
    survey = read_plan(tmp_path / "a.plan").spans[0].pattern
    assert (survey.spacing, survey.angle) == (7, 45)

    table = user.page.table
    table.edit(table.rows.index(2, 3))
    qtbot.keyClicks(table.findChild(QLineEdit), "17")
    user.click(user.toolbar.save)
    user.settle()
    assert (read_plan(tmp_path / "a.plan").items[1].alt, user.document.is_saved) == (17, True)


def test_upload_names_what_it_would_erase_and_asks_again(planner, bench):
    user, commander = connected(planner, bench, SHORT)
    bench.finish(bench.vehicle().upload_plan(whole_plan()))
    for _ in range(2):  # a question that has left the screen is asked anew
        user.click(user.toolbar.upload)
        user.wait_for_worker(lambda: user.news.startswith("This removes the vehicle's fence, ceiling, rally points."))
        user.run(11)
    assert len(commander.pilot.geofence.fence) == 5
    user.click(user.toolbar.upload)
    user.settle()
    user.click(user.toolbar.upload)
    user.wait_for_worker(lambda: user.toolbar.sync.text() == "Same as on the vehicle")
    assert commander.pilot.geofence.fence == ()
    user.document.open(Plan(fence=whole_plan().fence), None, saved=True)
    user.click(user.toolbar.upload)
    user.wait_for_worker(lambda: user.news.startswith("This removes the vehicle's mission."))


def test_mission_planners_three_files_make_one_plan(planner, tmp_path):
    user, plan = planner(), whole_plan()
    for ending in (".waypoints", ".fence", ".rally"):
        write_plan(plan, tmp_path / f"a{ending}")
        user.toolbar.open(str(tmp_path / f"a{ending}"))
        user.settle()
    assert (len(user.plan.items), user.plan.fence.zones, user.plan.rally) == (
        len(plan.items),
        plan.fence.zones,
        plan.rally,
    )
    assert user.news.startswith("Added the rally points of a.rally")
    user.click(user.toolbar.undo)
    assert (user.plan.fence.zones, user.plan.rally) == (plan.fence.zones, ())


def test_the_checks_use_the_vehicles_home(planner, bench):
    user, _ = connected(planner, bench, replace(SHORT, home=FIELD.to_geo(3400, 0)))
    user.wait_for_worker(lambda: user.findings[0] == "The vehicle's home is 3.4 km from the plan's")


def test_an_undo_does_not_go_back_to_an_earlier_file(planner, tmp_path):
    user, first, second = planner(), tmp_path / "a.plan", tmp_path / "b.plan"
    write_plan(SHORT, first)
    user.toolbar.open(str(first))
    user.settle()
    for ceiling in ("50", "60"):
        user.type("Ceiling", ceiling)
    user.toolbar.save_to(str(second))
    user.settle()
    user.click(user.toolbar.undo)
    user.click(user.toolbar.save)
    user.settle()
    assert [read_plan(path).fence.ceiling for path in (first, second)] == [None, 50]


def test_a_replaced_unsaved_plan_is_kept_and_does_not_come_back_by_itself(planner):
    first = planner(SHORT)
    first.type("Ceiling", "50")
    first.click(first.toolbar.new)
    first.window.close()
    user = planner()
    user.run(0)
    assert (user.commands, user.page.draft.recovered) == ([22, 20], False)
    user.click(user.toolbar.recover)
    (entry,) = user.toolbar.shelf_menu.actions()
    user.toolbar.shelf_menu.close()
    entry.trigger()
    user.settle()
    assert (entry.text()[-17:], user.plan.fence.ceiling, user.document.is_saved) == ("New plan, 3 items", 50, False)


def test_the_shelf_is_bounded_and_holds_each_plan_once(tmp_path):
    shelf = Shelf(tmp_path)
    for height in (*range(1, MOST_KEPT + 3), 9, 9):
        shelf.add(Plan((takeoff(height),)), "a/b")
        for path in tmp_path.iterdir():  # a file system's clock is too coarse to tell them apart
            os.utime(path, (0, path.stat().st_mtime - 60))
    heights = [read_plan(each.path).items[0].alt for each in shelf.plans]
    assert (heights[0], sorted(heights), len(list(tmp_path.iterdir()))) == (9, list(range(3, MOST_KEPT + 3)), MOST_KEPT)


def test_an_upload_that_waits_for_the_checks_is_dropped_when_the_page_is_left(planner, bench):
    user, commander = connected(planner, bench, SHORT)
    user.type_without_enter("Ceiling", "50")
    user.click(user.toolbar.upload)
    for page in (0, 1):
        user.click(user.window.page_buttons[page])
    user.settle()
    user.run(3)
    assert (commander.mission.items, user.news[:12]) == ((), "Not uploaded")


def test_the_last_leg_is_drawn_and_split_on_the_way_to_the_rally_point(planner):
    user = planner(replace(SHORT, rally=(rally(30, 20),)))
    legs = rows_of(handle.place for handle in user.map.handles if handle.grip is Grip.LEG)
    assert FIELD.to_plane(legs) == near((15, 0), (30, 10))
    assert FIELD.to_plane(user.document.version.route.lat_lon[-1:]) == near((30, 20))

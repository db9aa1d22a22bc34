import time

import pytest
from PySide6.QtCore import QLocale, QPoint, QPointF, Qt
from PySide6.QtGui import QKeySequence, QWheelEvent
from PySide6.QtWidgets import QApplication

from gcs.mission import Command
from gcs.onboard.recorder import Recorder
from gcs.parameters import read_parameters
from gcs.ui.widgets.buttons import HOLD_MS
from tests.parameters.test_definitions import PDEF
from tests.support.bench import carries, waypoint
from tests.support.effort import thorough
from tests.support.peers import FakeCopter
from tests.ui.conftest import Operator, pixels_of

LEFT = Qt.MouseButton.LeftButton


class Researcher(Operator):
    def __init__(self, qtbot, bench, view=0):
        super().__init__(qtbot, bench)
        self.page = page = self.window.tune
        self.gains, self.panel, self.editor, self.banner = (
            page.gains,
            page.gains.panel,
            page.parameters,
            page.sender_bar,
        )
        self.click(self.window.page_buttons[2])
        self.click(page.view_buttons[view])
        self.settle()

    def settle(self):
        self.run(0.3)
        self.wait_for_worker(lambda: not self.window.desk._pending)
        self.run(0.1)

    def type(self, box, text):
        box.selectAll()
        self.qtbot.keyClicks(box, text)
        self.qtbot.keyClick(box, Qt.Key.Key_Return)

    def give(self, name, text):
        self.type(self.panel.rows[name].box, text)
        self.settle()

    def press(self, button):
        self.run(0.1)
        self.click(button)
        self.settle()

    def override(self):
        self.qtbot.mousePress(self.banner.override, LEFT)
        self.qtbot.waitUntil(self.banner.override.isHidden, timeout=10 * HOLD_MS)
        self.settle()

    def select(self, name):
        table = self.editor.list.rows
        table.selectRow(table.keys.index(name))
        self.run(0.1)

    def row(self, name):
        table = self.editor.list.rows
        return [table.text(table.keys.index(name), column) for column in range(5)]


@pytest.fixture
def rig(qtbot, bench):
    def make(view=0, flying=False):
        radio = bench.radio()
        agent, vehicle = bench.add_agent(radio).agent, bench.vehicle()
        if flying:
            bench.airborne(vehicle)
        user = Researcher(qtbot, bench, view)
        user.radio = radio
        return user, agent.parameters

    return make


def test_a_slider_moved_in_flight_shows_in_numbers_and_is_undone(rig, qtbot):
    user, held = rig(flying=True)
    tries, slider = user.gains.tries, user.panel.rows["ATT_TILT_P"].slider
    user.press(tries.inject)
    grip = QPoint(7 + round((slider.width() - 14) * slider.value() / slider.maximum()), slider.height() // 2)
    qtbot.mousePress(slider, LEFT, pos=grip)
    qtbot.mouseMove(slider, grip + QPoint(20, 0))
    user.run(1)
    assert held["ATT_TILT_P"] == 130
    qtbot.mouseRelease(slider, LEFT, pos=grip + QPoint(20, 0))
    user.settle()
    stiffer = held["ATT_TILT_P"]
    assert 170 < stiffer < 210
    assert [text for _, text in user.gains.response.chart.marks] == [f"ATT_TILT_P {stiffer:g}"]
    assert min(pixels_of(user.gains.response.chart, colour) for colour in ("reference", "accent", "warning")) > 30
    user.press(tries.inject)
    assert [tries.table.text(row, 2).partition(",")[0] for row in (0, 1)] == [f"TILT_P {stiffer:g}", "TILT_P 130"]
    overshoots = [int(tries.table.text(row, 4).removesuffix(" %")) for row in (0, 1)]
    assert overshoots[0] > overshoots[1] + 5
    user.press(tries.estimate)
    assert tries.table.text(0, 1) == "Flying", user.news
    user.press(user.panel.undo)
    assert (held["ATT_TILT_P"], user.panel.rows["ATT_TILT_P"].box.text()) == (130, "130")


def test_case_2_a_gain_typed_in_a_german_locale(rig, request):
    QLocale.setDefault(QLocale(QLocale.Language.German))
    request.addfinalizer(lambda: QLocale.setDefault(QLocale.c()))
    user, held = rig()
    for text, expected in (("0.31", 0.31), ("0,32", 0.32), ("1.234,5", 0.32), ("5", 0.32)):
        user.give("ATT_HYSTERESIS", text)
        assert held["ATT_HYSTERESIS"] == expected
    assert (user.banner.text.full_text.endswith("range, 0.01 to 0.9."), user.banner.override.isVisible()) == (
        True,
        False,
    )


def test_scrolling_changes_no_gain(rig):
    user, held = rig()
    wheel = QWheelEvent(
        QPointF(5, 5),
        QPointF(5, 5),
        QPoint(),
        QPoint(0, 600),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(user.panel.rows["ATT_TILT_P"].slider, wheel)
    user.qtbot.wait(450)
    user.settle()
    assert held["ATT_TILT_P"] == 130


def test_a_slip_of_the_hand_in_flight_is_held_back(rig):
    user, held = rig(flying=True)
    user.qtbot.keyClick(user.panel.rows["ATT_YAW_P"].slider, Qt.Key.Key_Home)
    user.qtbot.wait(450)
    before = held["ATT_YAW_P"]
    user.give("ATT_YAW_P", f"{before / 10:g}")
    assert (held["ATT_YAW_P"], user.banner.text.full_text.endswith("up or down, in flight.")) == (before, True)


@thorough
def test_undo_does_not_bring_unstable_gains_back_unasked_and_works_from_a_box(rig):
    user, held = rig()
    user.give("ATT_TILT_D", "6")
    user.override()
    user.give("ATT_TILT_D", "19")
    box = user.panel.rows["ATT_TILT_D"].box
    with user.qtbot.waitActive(user.window):
        user.window.activateWindow()
    box.setFocus()
    user.qtbot.keySequence(box, QKeySequence.StandardKey.Undo)
    user.qtbot.waitUntil(lambda: "unstable" in user.banner.text.full_text)
    assert (held["ATT_TILT_D"], box.text()) == (19, "19")
    user.override()
    assert (held["ATT_TILT_D"], user.news) == (6, "Undone: ATT_TILT_D is 6")


def test_an_unstable_set_needs_an_override_and_the_guard_is_shown(rig):
    user, held = rig(flying=True)
    user.gains.tabs.setCurrentIndex(1)
    user.give("ATT_TILT_P", "480")
    user.press(user.panel.send)
    assert (held["ATT_TILT_P"], user.gains.preview.stability.value.full_text) == (130, "Unstable")
    user.override()
    assert held["ATT_TILT_P"] == 480
    user.until(lambda: user.banner.text.full_text == "Guard: oscillation; restored ATT_TILT_P to 130")
    user.run(0.2)
    assert user.panel.rows["ATT_TILT_P"].box.text() == "130"


@thorough
def test_proposals_are_previewed_suggested_and_then_sent(rig):
    user, held = rig()
    preview = user.gains.preview
    user.gains.tabs.setCurrentIndex(1)
    user.panel.at_once.setChecked(False)
    user.give("ATT_TILT_P", "70")
    assert [line.name for line in preview.magnitude.lines[:2]] == ["Now", "Proposed"]
    for button in (preview.fly, preview.suggest):
        user.click(button)
        user.qtbot.waitUntil(lambda: time.sleep(0.1) or user.run(0.02) or not preview._run, timeout=200_000)
        assert preview.step.lines, preview.verdict.full_text
    suggested = user.panel.proposed["ATT_TILT_P"]
    assert (held["ATT_TILT_P"], suggested > 100) == (130, True)
    user.press(user.panel.send)
    assert (held["ATT_TILT_P"], user.panel.proposed) == (suggested, {})


@thorough
def test_sets_are_kept_and_switched(rig):
    user, held = rig()
    sets = user.gains.sets
    for name, stiffness in (("Soft", "90"), ("Stiff", "170")):
        user.give("ATT_TILT_P", stiffness)
        user.type(sets.name, name)
        user.settle()
    for slot, stiffness in zip(sets.slots, (90, 170), strict=True):
        user.press(slot.use)
        assert (held["ATT_TILT_P"], [each.state.text() for each in sets.slots].count("In use")) == (stiffness, 1)
    user.press(sets.slots[0].remove)
    assert sets.slots[0].choice.count() == 2
    user.press(sets.slots[0].remove)
    assert sets.slots[1].choice.count() == 1


def test_a_plugins_gain_gets_a_slider(rig, plugin_gain):
    user, held = rig()
    user.pick(user.panel.loop_choice, "Other gains")
    user.run(0.1)
    user.give("NEW_GAIN", "2")
    assert held["NEW_GAIN"] == 2


def test_the_editor_searches_groups_and_shows_each_state(rig):
    user, held = rig(view=1)
    listing, detail = user.editor.list, user.editor.detail
    listing.groups.selectRow(listing.groups.keys.index("Fence"))
    user.run(0.1)
    assert listing.rows.keys == ["FENCE_CEILING", "FENCE_MARGIN"]
    listing.search.setText("link LOSS")
    user.run(0.1)
    user.select("FS_LINK_ACTION")
    user.pick(detail.choices, "3 · Land")
    user.radio.up.drop = carries("PARAM_SET")
    user.click(detail.write)
    user.run(1)
    assert user.row("FS_LINK_ACTION")[1::3] == ["3 · Land", "Pending; was 2 · Return"]
    user.run(25)
    assert user.row("FS_LINK_ACTION")[1::3] == ["2 · Return", "Refused: the vehicle did not confirm the new value"]
    user.radio.up.drop = lambda _: False
    detail.reason.setText("<b>over water</b>")
    user.type(detail.box, "1")
    user.settle()
    held.set("FS_LINK_ACTION", 0)
    user.settle()
    history = user.editor.history
    assert [history.table.text(row, 4) for row in (0, 1)] == ["Changed elsewhere", "<b>over water</b>"]
    history.table.selectAll()
    user.press(history.restore)
    assert held["FS_LINK_ACTION"] == 2


def test_chosen_rows_of_a_file_or_the_defaults_are_applied(rig, tmp_path):
    user, held = rig(view=1)
    editor = user.editor
    (tmp_path / "a.param").write_text("NAV_SPEED,3\nNAV_CLIMB,1\nNAV_RADIUS,1.0\nOTHER,1\n")
    editor.open_file(str(tmp_path / "a.param"))
    user.settle()
    assert (editor.list.rows.keys, editor.status.full_text) == (
        ["NAV_CLIMB", "NAV_SPEED"],
        "The vehicle lacks 1: OTHER",
    )
    user.select("NAV_SPEED")
    user.press(editor.apply)
    assert (held["NAV_SPEED"], held["NAV_CLIMB"]) == (3, 2)
    editor.save_to(str(tmp_path / "b.params"))
    user.pick(editor.compared, "the defaults")
    user.settle()
    user.select("NAV_SPEED")
    user.press(editor.apply)
    assert (held["NAV_SPEED"], read_parameters(tmp_path / "b.params")["NAV_SPEED"]) == (5, 3)


def test_case_3_a_file_is_edited_with_no_vehicle(qtbot, bench, tmp_path):
    user, path = Researcher(qtbot, bench, view=1), tmp_path / "a.param"
    path.write_text("A_P,0.50  # why\nB_ID,16777217\nC_P,1\n")
    user.editor.open_file(str(path))
    user.settle()
    user.select("C_P")
    user.type(user.editor.detail.box, "0,25")
    assert (user.window.close(), user.run(0.1) or user.news) == (
        False,
        "a.param has unsaved changes. Close again to drop them.",
    )
    user.editor.save_to(str(path))
    user.settle()
    assert path.read_text() == "A_P,0.50  # why\nB_ID,16777217\nC_P,0.25\n"


def test_arducopter_with_a_file_of_definitions(qtbot, bench, tmp_path):
    peer = bench.add_peer(FakeCopter(bench.radio(), bench.clock))
    peer.parameters = {"P0": 100, "P1": 0.1, "P2": 0b1010, "P3": 7, "GCS_PID_MASK": 8, "ATC_RAT_RLL_P": 0.135}
    bench.vehicle()
    user = Researcher(qtbot, bench, view=1)
    user.settle()
    assert "Choose a file under Definitions" in user.editor.status.full_text
    (tmp_path / "apm.pdef.xml").write_text(PDEF)
    user.page.definitions.open(str(tmp_path / "apm.pdef.xml"))
    user.settle()
    assert user.row("P0") == ["P0", "100", "cm", "", "Height (needs a restart)"]
    user.select("P0")
    user.select("P2")
    assert user.editor.detail.box.text() == "10"
    user.editor.detail.ticks[2].click()
    user.press(user.editor.detail.write)
    user.select("P1")
    user.type(user.editor.detail.box, "0.6")
    user.settle()
    assert (peer.parameters["P1"], peer.parameters["P2"]) == (0.1, 0b1110)
    user.override()
    assert peer.parameters["P1"] == pytest.approx(0.6)

    user.click(user.page.view_buttons[0])
    user.pick(user.panel.loop_choice, "Rate")
    user.press(user.gains.response.enable)
    user.give("ATC_RAT_RLL_P", "0.2")
    assert (peer.parameters["GCS_PID_MASK"], peer.parameters["ATC_RAT_RLL_P"]) == (15, pytest.approx(0.2))
    user.give("ATC_RAT_RLL_P", "-0.2")
    assert user.banner.text.full_text == "Not sent. ATC_RAT_RLL_P would go from 0.2 to -0.2 with no range known."
    assert "Perch agent" in user.gains.tries.inject.toolTip()
    assert user.window.preferences().definitions == str(tmp_path / "apm.pdef.xml")


def test_every_view_fits_the_smallest_screen(rig):
    user, _ = rig()
    for button in user.page.view_buttons:
        user.press(button)
        size = user.window.minimumSizeHint()
        assert (size.width() <= 1280, size.height() <= 720) == (True, True)


@thorough
def test_a_flight_is_downloaded_fitted_and_its_gains_sent(qtbot, bench, tmp_path):
    simulation = bench.add_agent(bench.radio(), logs=tmp_path / "logs")
    held, commander = simulation.agent.parameters, simulation.agent.commander
    held.set("EST_GPS_VEL_TIME", 12)
    held.set("EST_BARO_TIME", 0.3)
    simulation.agent.guard.trust()
    recorder = Recorder(simulation.agent, tmp_path / "logs", simulation.aircraft.truth)
    commander.arm()
    commander.mission.replace([waypoint(15, 0), waypoint(0, 10, 3, command=Command.LAND)])
    commander.fly_mission()
    simulation.run_until(lambda: not commander.armed, 60, "landing")
    recorder.close()
    bench.vehicle()

    user = Researcher(qtbot, bench, view=2)
    view = user.page.logs
    user.press(view.on_vehicle.list)
    user.click(view.on_vehicle.download)
    qtbot.waitUntil(lambda: user.run(1) or view.path is not None, timeout=100_000)
    assert view.path.read_bytes() == next((tmp_path / "logs").glob("*.ulg")).read_bytes()
    user.press(view.fit)
    qtbot.waitUntil(lambda: user.run(0.02) or view.fit.text() == "Fit", timeout=250_000)
    assert view.verdict.text().startswith("The fitted gains do better"), view.verdict.text()
    assert any(view.errors.text(row, 3).endswith("better") for row in range(len(view.errors.keys)))
    user.press(view.send)
    assert held["EST_BARO_TIME"] == pytest.approx(view.result["params"]["EST_BARO_TIME"]) != 0.3

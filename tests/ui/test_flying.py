import pytest
from PySide6.QtCore import QLocale, QPoint, Qt
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog

from gcs.storage import resource
from gcs.ui.fly.controls import HeightBox
from gcs.ui.widgets.buttons import HOLD_MS
from tests.support.bench import FIELD, zigzag
from tests.support.effort import thorough
from tests.ui.conftest import pixels_of


def upload(user, path):
    user.until(user.fly.mission.upload.isEnabled)
    user.click(user.fly.mission.upload)
    dialog = user.window.findChild(QFileDialog)
    assert QApplication.activeModalWidget() is None
    dialog.findChild(type(user.window.links.address), "fileNameEdit").setText(str(path))
    dialog.accept()


def test_a_mission_flown_by_the_real_buttons(bench, operator):
    truth = bench.add_agent(bench.radio()).aircraft.truth
    user = operator()
    summary = user.fly.mission.summary
    upload(user, resource("missions", "example.plan"))
    user.wait_for_worker(lambda: user.news == "Mission uploaded and read back")
    assert (user.controls.start.isEnabled(), "Arm first" in user.controls.start.toolTip()) == (False, True)

    user.hold(user.controls.arm)
    assert user.bar.motors.value.text() == "ARMED"
    user.hold(user.controls.start)
    user.until(lambda: summary.text() == "2 of 5 waypoints reached")
    assert min(pixels_of(view, "accent") for view in (user.fly.map, user.fly.scene)) > 100
    assert min(pixels_of(user.fly.scene, colour) for colour in ("truth", "mission", "reference")) > 10

    user.click(user.controls.pause)
    user.run(6)
    assert (user.bar.mode.value.text(), user.controls.start.text()) == ("Hold", "Resume mission")
    assert abs(truth.velocity).max() < 0.5
    user.hold(user.controls.start)
    user.until(lambda: user.bar.motors.value.text() == "Disarmed", 120)
    assert summary.text() == "Complete · 5 of 5 waypoints reached"
    assert truth.position == pytest.approx((0, 0, 0), abs=1.2)
    assert "Landed" in user.fly.messages.toPlainText()


@thorough
def test_take_off_click_to_go_mode_return_and_land(bench, operator, qtbot):
    truth = bench.add_agent(bench.radio()).aircraft.truth
    user = operator()
    user.hold(user.controls.arm)
    user.controls.take_off_height.selectAll()
    qtbot.keyClicks(user.controls.take_off_height, "7,5")
    user.hold(user.controls.take_off)
    user.run(8)
    assert -truth.position[2] == pytest.approx(7.5, abs=0.5)

    target = FIELD.to_geo(-10, 15)
    user.click(user.fly.map, pos=QPoint(*user.fly.map.view.to_screen((target.lat, target.lon))[0].round().astype(int)))
    user.run(3)
    assert abs(truth.position[1]) < 1.5  # the click alone moves nothing
    user.click(user.fly.go_to.go)
    user.run(12)
    assert truth.position == pytest.approx((-10, 15, -7.5), abs=1.3)

    user.pick(user.controls.mode, "Hold")
    user.until(lambda: user.bar.mode.value.text() == "Hold")
    for button, mode in ((user.bar.return_home, "Return"), (user.bar.hold, "Hold"), (user.bar.land, "Land")):
        user.click(button)
        user.until(lambda mode=mode: user.bar.mode.value.text() == mode, 2)
    user.until(lambda: user.bar.motors.value.text() == "Disarmed")
    assert truth.touching


def test_a_short_click_neither_arms_nor_kills(bench, operator, qtbot):
    commander = bench.add_agent(bench.radio()).agent.commander
    user = operator()
    vehicle = bench.vehicle()
    for button, armed in ((user.controls.arm, False), (user.controls.kill, True)):
        user.run(0.2)
        user.click(button)
        qtbot.wait(HOLD_MS + 100)
        user.run(1)
        assert (commander.armed, user.news) == (armed, "Keep the button pressed until it fills")
        if not armed:
            bench.airborne(vehicle)
    user.hold(user.controls.kill)
    assert not commander.armed


def test_the_keyboard_arms_but_cannot_change_mode_by_accident(bench, operator, qtbot):
    commander = bench.add_agent(bench.radio()).agent.commander
    user = operator()
    user.until(user.controls.arm.isEnabled)
    qtbot.keyPress(user.controls.arm, Qt.Key.Key_Space)
    user.wait_for_worker(lambda: commander.armed)
    bench.airborne(bench.vehicle())
    user.run(0.2)
    qtbot.keyClicks(user.controls.mode, "L")
    qtbot.keyClick(user.controls.mode, Qt.Key.Key_End)
    user.run(1)
    assert commander.mode.name == "HOLD"


def test_every_disabled_button_says_why(bench, operator):
    user = operator()
    for connected in (False, True):
        if connected:
            bench.add_agent(bench.radio())
        user.run(2)
        tips = []
        for page in user.window.page_buttons:
            page.click()
            user.run(0.5)
            buttons = user.window.findChildren(QAbstractButton)
            tips += [button.toolTip() for button in buttons if button.isVisible() and not button.isEnabled()]
        assert len(tips) >= 8
        reasons = ("vehicle", "first", "nothing", "being", "type a", "stopped", "waiting")
        assert [tip for tip in tips if not any(word in tip.lower() for word in reasons)] == []


def test_a_refusal_and_a_bad_file_are_shown(bench, operator, tmp_path):
    bench.add_agent(bench.radio()).aircraft.sensors["compass"].working = False
    user = operator()
    user.run(3)
    user.hold(user.controls.arm)
    assert user.news.startswith("Arm failed: no heading")
    (tmp_path / "a.txt").write_text("QGC WPL 110\n1 2 3")
    upload(user, tmp_path / "a.txt")
    user.wait_for_worker(lambda: "a.txt: line 2: 3 columns" in user.news)


def test_case_17_start_is_greyed_after_a_failed_upload(bench, operator):
    radio = bench.radio()
    bench.add_agent(radio)
    user = operator()
    job = bench.vehicle().upload_mission(zigzag(20))
    bench.until(lambda: job.progress)
    radio.cut()
    bench.until(job.done)
    radio.mend()
    user.hold(user.controls.arm)
    assert "unknown after a failed upload" in user.controls.start.toolTip()
    assert user.fly.mission.summary.text().startswith("Unknown")


def test_case_33_values_turn_stale(bench, operator):
    radio = bench.radio()
    bench.add_agent(radio)
    user = operator()
    bench.airborne(bench.vehicle())
    user.run(0.2)
    assert user.bar.link.value.text().startswith("0% loss")
    assert pixels_of(user.fly.horizon, "sky") > 1000
    radio.cut()
    user.run(5)
    assert user.bar.link.value.text() == "LOST for 5 s"
    assert all("STALE" in each.caption.text() for each in (user.bar.mode, user.bar.battery, user.bar.gps))
    assert pixels_of(user.fly.horizon, "sky") == 0
    assert user.bar.land.isEnabled()


def test_orders_go_to_the_chosen_vehicle_and_the_other_is_watched(bench, operator):
    radios = bench.radio(), bench.radio()
    first, second = (bench.add_agent(r, system_id=n).agent.commander for n, r in enumerate(radios, 1))
    user = operator()
    user.until(lambda: user.bar.switcher.count() == 2)
    user.pick(user.bar.switcher, "Perch agent 2")
    user.run(0.2)
    user.hold(user.controls.arm)
    assert (first.armed, second.armed) == (False, True)
    user.pick(user.bar.switcher, "Perch agent 1")
    radios[1].cut()
    user.until(lambda: user.window.activity.elsewhere.text() == "Perch agent 2: link lost", 5)


def test_closing_on_an_armed_vehicle_must_be_asked_twice(bench, operator):
    bench.add_agent(bench.radio())
    user = operator()
    bench.airborne(bench.vehicle())
    assert not user.window.close()
    user.run(0.2)
    assert "is armed" in user.news
    assert user.window.close()


@pytest.mark.parametrize("locale", ["de_DE", "en_US"])
@pytest.mark.parametrize("typed", ["2.5", "2,5"])
def test_either_decimal_mark_is_a_decimal_mark(qtbot, locale, typed):
    box = HeightBox("Height", 5)
    qtbot.addWidget(box)
    box.setLocale(QLocale(locale))
    box.selectAll()
    qtbot.keyClicks(box, typed)
    box.interpretText()
    assert box.value() == 2.5

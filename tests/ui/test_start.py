import shutil

import pytest
from PySide6.QtCore import Qt

from gcs.storage import resource
from gcs.ui import preferences, units
from tests.support.recordings import write_circling_flight


@pytest.fixture(autouse=True)
def metric_afterwards():
    yield
    units.choose("metric")


def at_the_start(operator, **options):
    user = operator(**options)
    user.click(user.bar.start)
    return user, user.window.start


def test_the_first_vehicle_takes_the_operator_to_the_fly_page_but_only_once(bench, operator):
    user, page = at_the_start(operator)
    assert (page.isVisible(), any(button.isChecked() for button in user.window.page_buttons)) == (True, False)
    bench.add_agent(bench.radio())
    user.until(user.fly.isVisible)
    user.click(user.bar.start)
    user.run(1)
    assert page.isVisible()
    user.click(page.connect_button)
    assert user.window.links.isVisible()


def test_recent_files_and_units_outlast_the_window(operator, tmp_path):
    user, page = at_the_start(operator)
    plan = shutil.copy(resource("missions", "example.plan"), tmp_path)
    user.window.plan.toolbar.open(plan)
    user.wait_for_worker(lambda: user.window.desk.recent)
    user.window.logs.open(write_circling_flight(tmp_path / "circle.tlog", seconds=5, rate=2))
    user.window.show_page(user.window.logs)
    user.wait_for_worker(lambda: len(user.window.desk.recent) == 2)
    user.click(user.bar.start)
    user.pick(page.units, page.units.itemText(1))
    preferences.save(user.window.preferences())
    units.choose("metric")

    user, page = at_the_start(operator, preferences=preferences.load())
    assert ([page.recent.text(row, 0) for row in (0, 1)], units.current()) == (
        ["circle.tlog", "example.plan"],
        "imperial",
    )
    page.recent.selectRow(1)
    user.qtbot.keyClick(page.recent, Qt.Key.Key_Return)
    user.wait_for_worker(lambda: user.window.plan.isVisible() and len(user.window.plan.document.plan.items) > 3)


def test_feet_are_shown_and_typed_while_the_plan_and_the_order_stay_in_metres(bench, operator):
    user, page = at_the_start(operator)
    plan = user.window.plan
    plan.toolbar.open(str(resource("missions", "example.plan")))
    user.wait_for_worker(lambda: len(plan.document.plan.items) > 3)
    plan.table.selectRow(3)
    before = plan.document.plan
    user.pick(page.units, page.units.itemText(1))
    user.window.show_page(plan)
    editor = plan.inspector.editors["Height"]
    assert plan.document.plan is before
    assert float(editor.text()) == pytest.approx(before.items[2].alt / 0.3048, 1e-3)
    editor.selectAll()
    user.qtbot.keyClicks(editor, "100\r")
    assert plan.document.plan.items[2].alt == pytest.approx(30.48)

    truth = bench.add_agent(bench.radio()).aircraft.truth
    user.window.show_page(user.fly)
    user.hold(user.controls.arm)
    assert user.controls.take_off_height.suffix() == " ft"
    user.controls.take_off_height.setValue(10)
    user.hold(user.controls.take_off)
    user.run(8)
    assert -truth.position[2] == pytest.approx(3.048, abs=0.7)


@pytest.mark.parametrize(
    ("metres", "metric", "imperial"),
    [(0.5, "0.5 m", "1.64 ft"), (999, "999 m", "3278 ft"), (1609.344, "1.609 km", "1 mi")],
)
def test_lengths(metres, metric, imperial):
    assert units.length_text(metres) == metric
    units.choose("imperial")
    assert units.length_text(metres) == imperial

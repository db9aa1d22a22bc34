from PySide6.QtCore import Qt

from gcs.mission.walls import read_walls
from gcs.storage import data_folder
from tests.ui.conftest import pixels_of


def indoors(bench, operator, world):
    simulation = bench.add_agent(bench.radio(), world=world)
    vehicle, user = bench.vehicle(), operator()
    user.click(next(button for button in user.window.page_buttons if button.text() == "Indoor"))
    return simulation, vehicle, user, user.window.indoor.walls


def test_walls_are_drawn_erased_sent_and_kept(bench, operator):
    simulation, _, user, page = indoors(bench, operator, "flow-room")
    user.run(1)
    page.editor.refresh()
    user.click(page.editor.draw)
    for corner in ((2, -1), (2, 2), (-1, 2), (-1, 0)):
        user.click(page.editor, pos=page.editor.on_screen(*corner).toPoint())
    user.qtbot.keyClick(page.editor, Qt.Key.Key_Escape)
    user.click(page.editor.erase)
    for place in ((-1, 1), (2, 0)):
        user.click(page.editor, pos=page.editor.on_screen(*place).toPoint())
    user.run(0.2)
    user.click(page.undo)
    user.click(page.send)
    user.until(lambda: page.state.full_text == "2 walls, as on the vehicle")
    page.draft.close()
    assert simulation.agent.walls.walls == read_walls(data_folder() / "walls.yaml") == ((2, -1, 2, 2), (2, 2, -1, 2))


def test_a_flight_shows_its_scan_camera_and_chosen_shadow(bench, operator):
    simulation, vehicle, user, page = indoors(bench, operator, "lab")
    user.until(page.health.shadow.isEnabled)
    assert (page.health.source.currentText(), page.health.shadow.currentText()) == ("Laser and sonar", "Camera, UKF")
    user.pick(page.health.shadow, "Camera, EKF")
    user.until(lambda: simulation.agent.navigator.chosen == (2, 4))
    user.run(3)
    bench.airborne(vehicle, 1.0)
    user.run(1)
    user.until(lambda: not page.floor.image.isNull() and "The shadow is" in page.health.summary.text())
    page.editor.refresh()
    assert (len(page.draft.walls), page.health.source.isEnabled()) == (5, False)
    assert pixels_of(page.editor, "good") > 300


def test_the_take_off_height_suits_a_room_unless_one_was_typed(bench, operator):
    bench.add_agent(bench.radio(), world="laser-room")
    bench.vehicle()
    user = operator()
    user.until(lambda: user.controls.take_off_height.value() == 1, 3)
    user.controls.take_off_height.setValue(5)
    user.run(2)
    assert user.controls.take_off_height.value() == 5

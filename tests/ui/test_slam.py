import math

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage

from gcs.mavlink.perch import Mode
from gcs.mission.landmarks import read_landmarks
from gcs.ui.indoor import landmark_table as table
from gcs.ui.scene.shapes import Caption, Dots
from tests.support.arenas import small_arena


def slam_view(bench, operator, world):
    simulation = bench.add_agent(bench.radio(), world=world)
    vehicle, user = bench.vehicle(), operator()
    user.window.show_page(user.window.indoor)
    user.until(user.window.indoor.slam.isVisible)
    return simulation, vehicle, user, user.window.indoor.slam


def coloured(camera):
    """A grey camera's picture has colour only where something was drawn on it."""
    image = camera.image.convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits() or b"", np.uint8).reshape(-1, 4)[:, :3]
    return (np.ptp(pixels, axis=1) > 50).sum()


def test_the_contest_is_begun_and_watched(bench, operator, tmp_path):
    simulation, _, user, view = slam_view(bench, operator, small_arena(tmp_path))
    user.until(view.modes.stops.isEnabled)
    assert (view.modes.stops.text(), view.modes.contest.toolTip()) == ("4", "<qt>Arm first</qt>")
    user.qtbot.keyClicks(view.modes.stops, ", 7")
    user.qtbot.keyClick(view.modes.stops, Qt.Key.Key_Return)
    user.until(lambda: simulation.agent.commander.contest.settings.markers == [4, 7])
    user.hold(view.modes.arm)
    user.hold(view.modes.contest)
    assert simulation.agent.commander.mode is Mode.CONTEST
    user.until(lambda: coloured(view.down) > 50, 20)
    user.until(lambda: "7" in [shape.text for shape in view.scene.shapes if isinstance(shape, Caption)])
    assert sum(len(shape.points) for shape in view.scene.shapes if isinstance(shape, Dots)) > 500
    assert view.landmarks.state.full_text.endswith("landmarks, live")
    user.click(view.modes.land)
    user.until(lambda: simulation.agent.commander.mode is Mode.SURFACE_LANDING)


def test_a_map_is_edited_saved_and_sent(bench, operator, tmp_path):
    simulation, _, user, view = slam_view(bench, operator, small_arena(tmp_path))
    panel, rows = view.landmarks, view.landmarks.table.rows
    user.until(lambda: rows.landmarks)
    user.click(panel.add)
    for column, text in ((table.NORTH, "1,5"), (table.YAW, "90"), (table.NUMBER, "12"), (table.NORTH, "far")):
        rows.setData(rows.index(2, column), text)
    user.run(0.1)
    assert "Row 3, North, m: 'far' is not a number" in user.news
    user.click(panel.send)
    user.until(lambda: len(simulation.agent.navigator.landmarks.given) == 3)
    panel.write(str(tmp_path / "map.yaml"))
    user.wait_for_worker((tmp_path / "map.yaml").exists)
    for marker in (simulation.agent.navigator.mapped[2], read_landmarks(tmp_path / "map.yaml")[2]):
        assert (marker.number, marker.position[0], marker.attitude[2]) == pytest.approx((12, 1.5, math.pi / 2), 1e-4)


def test_monocular_slam_is_started_and_watched(bench, operator):
    _, vehicle, user, view = slam_view(bench, operator, "mono-room")
    user.hold(view.modes.arm)
    user.hold(view.modes.start)
    user.until(lambda: (found := vehicle.mapping.scenery) and len(found.keyframes) > 1 and len(found.points) > 100)
    user.run(0.5)
    assert view.modes.status.text().startswith("Camera tracking, scale ±")
    assert coloured(view.front) > 200
    assert abs(vehicle.mapping.scenery.extent).max() < 10


def test_the_fly_page_shows_the_wind(bench, operator):
    simulation = bench.add_agent(bench.radio(), world="platform")
    vehicle, user = bench.vehicle(), operator()
    bench.airborne(vehicle)
    user.until(lambda: vehicle.state.wind)
    user.run(3)
    assert math.dist((vehicle.state.wind.north, vehicle.state.wind.east), simulation.aircraft.wind[:2]) < 2
    with_wind, vehicle.state.wind = user.fly.map.grab().copy(0, 0, 200, 36).toImage(), None
    assert with_wind != user.fly.map.grab().copy(0, 0, 200, 36).toImage()

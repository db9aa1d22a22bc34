import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QBuffer, QPoint, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtWidgets import QWidget

from gcs.mavlink.dialect import mav
from gcs.station.history import JOURNAL_LINES
from gcs.ui import preferences, theme
from gcs.ui.map.viewport import Viewport, to_world
from gcs.ui.scene.camera import Camera
from tests.conftest import ROOT
from tests.support.effort import thorough
from tests.support.peers import FakeCopter
from tests.support.processes import free_port, running
from tests.support.tile_server import tile_server
from tests.ui.conftest import pixels_of


def viewport():
    view = Viewport()
    view.size = np.array((800.0, 600.0))
    return view


def test_places_fall_on_openstreetmaps_tiles():
    assert (to_world((35.6590699, 139.7006793))[0] * 2**18).astype(int).tolist() == [232798, 103246]


@given(st.floats(-88, 88), st.floats(-180, 180), st.floats(0, 800), st.floats(0, 600), st.floats(-3, 3))
def test_zooming_keeps_the_place_under_the_pointer(lat, lon, x, y, levels):
    view = viewport()
    view.fit([(lat, lon)], 100)
    place = view.to_place(x, y)
    view.zoom_by(levels, x, y)
    assert view.to_screen((place.lat, place.lon))[0] == pytest.approx((x, y), abs=0.01)


def test_a_mission_across_the_180th_meridian_fits():
    view, places = viewport(), [(-17, 179.999), (-17, -179.999)]
    view.fit(places, 10)
    west, east = view.to_screen(places)[:, 0]
    assert 0 < west < east < 800
    assert (east - west) * view.metres_per_pixel == pytest.approx(213, abs=1)


def test_the_camera_is_not_a_mirror():
    camera = Camera(elevation=0.0)
    east, above = camera.to_screen(camera.to_view(np.array(((0.0, 1, 0), (0, 0, -1)))), 100, 100)
    assert (east[0] > 50, above[1] < 50) == (True, True)


def test_tiles_are_drawn_and_a_drag_pans(bench, operator, qtbot):
    image, png = QImage(256, 256, QImage.Format.Format_RGB32), QBuffer()
    image.fill(QColor("white"))
    image.save(png, "PNG")
    bench.add_agent(bench.radio())
    with tile_server(png.data().data()) as server:
        user = operator(preferences=preferences.Preferences(tiles=server.url))
        view = user.fly.map
        user.wait_for_worker(lambda: server.requests and pixels_of(view, QColor(147, 150, 154)) > 150_000)
    assert len(set(server.requests)) == len(server.requests) < 20
    before = view.view.to_place(100, 100)
    qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=QPoint(100, 100))
    qtbot.mouseMove(view, QPoint(160, 130))
    qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, pos=QPoint(160, 130))
    assert view.view.to_screen((before.lat, before.lon))[0] == pytest.approx((160, 130), abs=0.01)
    assert not view.follow.isChecked()


def test_any_field_can_be_plotted(bench, operator, qtbot):
    bench.add_agent(bench.radio())
    user, name = operator(), "SYS_STATUS.voltage_battery"
    user.run(3)
    user.fly.plot.search.setText(name)
    qtbot.keyClick(user.fly.plot.search, Qt.Key.Key_Return)
    user.run(0.2)
    trace = user.fly.plot.traces[name]
    assert trace.curve.yData == pytest.approx([12.6] * 7, abs=0.1)
    assert trace.value.text().endswith(" V")


def test_case_32_a_plot_runs_on_through_a_reboot_with_a_gap(bench, operator):
    radio = bench.radio()
    bench.add_agent(radio).run(100)
    user = operator()
    user.run(3)
    bench.steppers.clear()
    user.run(5)
    bench.add_agent(radio)
    user.run(3)
    curve = user.fly.plot.traces["ATTITUDE.roll"].curve
    assert np.diff(curve.xData).min() >= 0
    assert curve.xData[~curve.opts["connect"]] == pytest.approx([-8, 0], abs=0.2)


def test_case_30_a_flood_of_text_is_written_in_batches(bench, operator):
    peer = bench.add_peer(FakeCopter(bench.radio(), bench.clock))
    user, edits = operator(), []
    user.run(2)
    user.fly.messages.textChanged.connect(lambda: edits.append(1))
    for tenth in range(600):
        for number in range(10):
            peer.send(mav.MAVLink_statustext_message(6, f"<b>{tenth}.{number}</b>".encode()))
        user.run(0.1)
    lines = user.fly.messages.toPlainText().splitlines()
    assert (len(lines), lines[-1][10:]) == (JOURNAL_LINES, "<b>599.9</b>")
    assert len(edits) <= 2 * 600


def test_case_31_there_is_no_more_to_draw_after_two_hours_than_after_one(bench, operator, long_flight):
    replay = bench.station.connect(str(long_flight)).replay
    replay.speed = 2000
    user = operator()

    def load():
        shapes = sum(len(getattr(shape, "points", ())) for shape in user.fly.scene.shapes)
        plotted = sum(len(trace.curve.xData) for trace in user.fly.plot.traces.values())
        return shapes, plotted, len(user.window.findChildren(QWidget))

    user.until(lambda: replay.progress > 0.5)
    halfway = load()
    user.until(lambda: replay.finished)
    assert load() == halfway
    assert user.fly.messages.blockCount() == JOURNAL_LINES


@thorough
def test_the_real_flight_replays(bench, operator, data, qtbot):
    user = operator()
    user.click(user.window.page_buttons[6])
    user.window.links.address.setText(str(data / "logs" / "ardupilot_copter_flight.tlog"))
    user.click(user.window.links.connect_button)
    user.wait_for_worker(lambda: bench.station.vehicles)
    user.click(user.window.page_buttons[0])
    user.pick(user.window.activity.speed, "100×")
    modes = set()
    user.until(lambda: modes.add(user.bar.mode.value.text()) or user.bar.link.value.text() == "Replay ended")
    (vehicle,) = bench.station.vehicles
    assert (vehicle.name, {"Stabilize", "RTL"} <= modes) == ("ArduCopter 1 (replay)", True)
    assert vehicle.state.position.point.lat == pytest.approx(-35.3623, abs=0.001)
    assert pixels_of(user.fly.map, "accent") > 1000
    assert "replay" in user.bar.land.toolTip()


def test_the_links_page_opens_explains_and_closes(bench, operator):
    user = operator()
    page = user.window.links
    user.click(user.window.page_buttons[6])
    page.address.setText("udp:nowhere")
    user.click(page.connect_button)
    user.wait_for_worker(lambda: "port must be a number" in user.news)
    page.address.setText(f"tcp:127.0.0.1:{free_port(1)}")
    user.click(page.connect_button)
    user.wait_for_worker(lambda: any("refused" in card.status.text() for card in page.cards.values()))
    user.click(next(iter(page.cards.values())).close_link)
    user.run(0.1)
    assert (page.cards, bench.station.connections) == ({}, ())


def test_it_fits_1280_by_720_and_remembers_its_layout(operator):
    user = operator()
    least = user.window.minimumSizeHint()
    assert (least.width() <= 1280, least.height() <= 680) == (True, True)
    user.click(user.window.theme_button)
    user.fly.splitters["rows"].setSizes([300, 300])
    user.fly.plot.names = ["VFR_HUD.climb"]
    preferences.save(user.window.preferences())
    theme.apply("dark")
    again = operator(preferences=preferences.load())
    top, bottom = again.fly.splitters["rows"].sizes()
    assert (theme.current().name, again.fly.plot.names, abs(top - bottom) < 3) == ("light", ["VFR_HUD.climb"], True)


@pytest.mark.parametrize("content", ["", "[]", '{"theme": 1, "geometry": "zz"}'])
def test_a_broken_layout_file_costs_only_the_layout(home, content):
    home.mkdir()
    (home / "window.json").write_text(content)
    assert preferences.load() == preferences.Preferences()


@pytest.mark.parametrize("name", theme.NAMES)
def test_text_colours_meet_wcag_contrast(qapp, name):
    def luminance(colour):
        channels = np.array(colour.getRgbF()[:3])
        linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
        return linear @ (0.2126, 0.7152, 0.0722)

    theme.apply(name)
    colours = theme.current()
    for colour in (colours.text, colours.muted, colours.good, colours.warning, colours.danger, *colours.traces):
        dark, light = sorted((luminance(colour), luminance(colours.panel)))
        assert (light + 0.05) / (dark + 0.05) >= 4.5


BOTH_RENDERERS = """
import os, numpy as np
from PySide6.QtWidgets import QApplication
from gcs.ui import theme
from gcs.ui.desk import Desk
from gcs.ui.route import RouteCache
from gcs.ui.fly.pose import PoseView
from tests.support.bench import Bench

application, bench, found = QApplication([]), Bench(), []
theme.apply("dark")
bench.add_agent(bench.radio())
bench.airborne(bench.vehicle())
desk = Desk(bench.station)
desk.update()
for os.environ["GCS_OPENGL"] in "01":
    scene = PoseView(desk, RouteCache())
    scene.resize(400, 300)
    scene.show()
    scene.refresh()
    application.processEvents()
    image = scene.grab().toImage()
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(300, 400, 4)[:270, :, 2::-1].astype(int)
    blue = np.argwhere(np.abs(pixels - theme.current().accent.getRgb()[:3]).sum(axis=2) < 90)
    found.append((*blue.min(axis=0), *blue.max(axis=0)))
assert scene._gl is not None, "no OpenGL"
assert np.abs(np.subtract(*found)).max() <= 3, found
"""


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")
def test_opengl_draws_the_vehicle_where_qpainter_does():
    with running(
        ["Xvfb", "-displayfd", 1, "-screen", 0, "800x600x24", "-nolisten", "tcp"], stdout=subprocess.PIPE
    ) as x:
        environment = os.environ | {"DISPLAY": f":{int(x.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        done = subprocess.run([sys.executable, "-c", BOTH_RENDERERS], cwd=ROOT, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()

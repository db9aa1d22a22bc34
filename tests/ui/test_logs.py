"""The Logs page, worked with mouse and keys. Most tests build the page without the window, which is quicker."""

import csv
import math
import subprocess
import sys
import threading
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage

from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Encoder
from gcs.ui import theme
from gcs.ui.desk import Desk
from gcs.ui.links.forwarding import ForwardCard, ForwardForm
from gcs.ui.logs import study as study_module
from gcs.ui.logs.page import LogsPage
from gcs.ui.logs.quantities import Quantity
from gcs.ui.map.tile_layer import TileLayer
from gcs.ui.plots.linked import LinkedPlots
from gcs.ui.plots.panes import Marks, Pane, Samples, Trace
from gcs.ui.plots.timeline import Timeline, clock_text
from tests.support.effort import variant
from tests.support.peers import FakeCopter
from tests.support.processes import free_port
from tests.ui.conftest import pixels_of

Key, LEFT, SHIFT = Qt.Key, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier
MARKUP = "<b>Hot</b> <img src=x>"


def write_flight(path, armed_at=5):
    """Forty seconds north at 2 m/s, climbing 1 m/s once armed, and rocking at 3 Hz."""
    encoder = Encoder(Node(1, 1))

    def messages(tick, time):
        if tick % 20 == 0:
            yield mav.MAVLink_heartbeat_message(2, 3, 209 if time >= armed_at else 81, 5 if time < 20 else 6, 4, 3)
        if time in (1, 25):
            yield mav.MAVLink_param_value_message(b"RTL_ALT", 1000 + 20 * time, 9, 1, 0)
        if time == 30:
            yield mav.MAVLink_statustext_message(2, MARKUP.encode())
        north, height = 474_000_000 + round(180 * time), round(1000 * max(time - armed_at, 0))
        yield mav.MAVLink_attitude_message(50 * tick, 0.2 * math.sin(3 * math.tau * time), time / 100, 0, 0, 0, 0)
        yield mav.MAVLink_global_position_int_message(50 * tick, north, 85_000_000, height, height, 200, 0, -100, 0)

    stamps = [(1_780_000_000_000_000 + 50_000 * tick).to_bytes(8, "big") for tick in range(801)]
    path.write_bytes(b"".join(stamps[n] + encoder.encode(each) for n in range(801) for each in messages(n, n / 20)))
    return path


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    return write_flight(tmp_path_factory.mktemp("logs") / "flight.tlog")


class Analyst:
    def __init__(self, qtbot, bench, page, desk):
        self.qtbot, self.bench, self.page, self.desk = qtbot, bench, page, desk
        self.space = page.workspace
        self.study, self.view, self.timeline = self.space.study, self.space.flight, self.space.study.timeline

    def tick(self):
        self.desk.update()
        self.page.refresh()
        self.page.animate()

    def settle(self):
        self.qtbot.waitUntil(lambda: self.tick() or not self.study.chores.pending, timeout=120_000)
        self.tick()

    def open(self, path):
        self.page.open(path)
        self.settle()

    def click(self, widget, **options):
        self.qtbot.mouseClick(widget, LEFT, **options)
        self.settle()

    def press(self, widget, key, *modifiers):
        self.qtbot.keyClick(widget, key, *modifiers)
        self.settle()

    def drag(self, start, end, **options):
        self.qtbot.mousePress(self.view.plots, LEFT, pos=self.at(start), **options)
        target = self.at(end)
        self.qtbot.mouseMove(self.view.plots, target)
        self.qtbot.mouseRelease(self.view.plots, LEFT, pos=target)

    def at(self, time, pane=0):
        return QPoint(round(self.view.plots.axis.to_x(time)), round(self.view.plots.area(pane).center().y()))

    @property
    def plotted(self):
        return [[trace.name for trace in pane.traces] for pane in self.view.plots.panes]


@pytest.fixture
def user(qtbot, bench):
    theme.prepare("dark")
    desk, tiles = Desk(bench.station), TileLayer()
    page = LogsPage(desk, tiles, {})
    qtbot.addWidget(page)
    page.resize(1213, 638)
    page.show()
    yield Analyst(qtbot, bench, page, desk)
    for close in (page.shut_down, desk.close, tiles.close):
        close()


def test_the_window_builds_the_page_when_shown_and_opens_a_dropped_log(operator, qtbot, bench, flight):
    window = operator().window
    assert [button.text() for button in window.page_buttons[4:7]] == ["Remote", "Logs", "Links"]
    assert window.logs.children() == []
    window.show_page(window.logs)
    user, dropped, opened = Analyst(qtbot, bench, window.logs, window.desk), QMimeData(), []
    assert "open a log first" in user.space.export.toolTip().lower()
    window.logs.opened.connect(opened.append)
    dropped.setUrls([QUrl.fromLocalFile(str(flight))])
    window.logs.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, dropped, LEFT, Qt.KeyboardModifier.NoModifier)
    )
    user.settle()
    assert (opened, user.plotted[:2]) == ([flight], [["Height"], ["Roll", "Pitch"]])
    assert pixels_of(user.view.plots, theme.current().traces[1]) > 100
    assert window.minimumSizeHint().boundedTo(window.size()) == window.minimumSizeHint()
    assert (window.width(), window.height(), "log plots" in window.preferences().splitters) == (1280, 720, True)


@pytest.mark.parametrize("module", [variant("gcs.ui.logs.workspace")])
def test_the_page_leaves_the_compiler_to_its_worker(module):
    check = f"import sys, {module}; sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-Pc", check], timeout=120).returncode == 0


def test_one_cursor_drives_every_view(user, flight):
    user.open(flight)
    view, timeline = user.view, user.timeline
    assert timeline.cursor == 5
    before = view.map.grab().toImage()
    user.click(view.plots, pos=user.at(25, pane=1))
    assert (timeline.cursor, user.study.chosen) == (pytest.approx(25, abs=0.1), 1)
    assert view.instruments.attitude.pitch == pytest.approx(0.25, abs=0.002)
    assert view.instruments.motion == pytest.approx((2, 20, 1), abs=0.1)
    assert view.scene.camera.target == pytest.approx((50, 0, -20), abs=0.3)
    assert view.map.grab().toImage() != before

    user.click(view.map, pos=QPoint(*view.map.view.to_screen((47.4 + 10 * 180e-7, 8.5))[0].astype(int)))
    assert timeline.cursor == pytest.approx(10, abs=0.5)
    timeline.seek(10)
    view.transport.speed.activated.emit(view.transport.speed.findText("5×"))
    user.click(view.transport.play)
    user.bench.run(2)
    user.click(view.transport.pause)
    user.tick()
    assert timeline.cursor == pytest.approx(20)
    user.press(view.plots, Key.Key_Space)
    user.bench.run(5)
    user.tick()
    assert (timeline.cursor, timeline.playing) == (40, False)


def test_the_plots_zoom_pan_and_explain_their_marks(user, flight):
    user.open(flight)
    plots, timeline, events = user.view.plots, user.timeline, user.view.events
    assert plots.explain(QPointF(user.at(25).x(), 28)) == ["RTL, armed", "0:25.0  RTL_ALT: 1020 → 1500"]
    assert pixels_of(plots, "danger") > 10
    user.drag(10, 20, stateKey=SHIFT)
    assert (timeline.start, timeline.end) == pytest.approx((10, 20), abs=0.1)
    user.drag(18, 12)
    user.press(plots, Key.Key_Right, SHIFT)
    assert (timeline.start, timeline.end) == pytest.approx((18, 28), abs=0.1)
    events.search.setText("hot")
    events.table.selectRow(0)
    assert (events.table.text(0, 1), timeline.cursor, timeline.end > 30) == (MARKUP, 30, True)
    user.press(plots, Key.Key_Home)
    assert timeline.span == 40


def test_fields_and_expressions_from_the_keyboard(user, flight):
    user.open(flight)
    fields, plots = user.view.fields, user.view.plots
    for _ in user.plotted:
        user.press(plots, Key.Key_Delete)
    user.qtbot.keyClicks(fields.search, "global relative\r")
    assert [(item.text(0), item.text(1)) for item in fields.items] == [("relative_alt", "mm")]
    user.press(fields.tree, Key.Key_Space)
    (trace,) = user.study.traces.values()
    assert (trace.unit, trace.samples.at(15)) == ("m", 10)

    fields.expression.setText("degrees(ATTITUDE.pich)")
    user.press(fields.expression, Key.Key_Return)
    assert "did you mean" in fields.note.text()
    fields.expression.setText("degrees(ATTITUDE.pitch)")
    user.press(fields.expression, Key.Key_Return)
    assert (user.plotted, fields.note.isVisible()) == ([[trace.name], ["degrees(ATTITUDE.pitch)"]], False)
    user.press(fields.tree, Key.Key_Space)
    user.click(plots, pos=(next(plots.entries())[0].topRight() + QPointF(-6, 6)).toPoint())
    assert user.plotted == []


def test_a_spectrum_and_a_second_flight(user, flight, tmp_path):
    user.open(flight)
    user.space.compare(write_flight(tmp_path / "later.tlog", armed_at=12))
    user.settle()
    height = user.study.traces[Quantity("height", "position")]
    assert user.view.second.offset.value() == -7
    assert height.second.at(15 - user.study.offset) == height.samples.at(15) == 10
    user.view.second.offset.setValue(10)
    assert (user.timeline.first, user.timeline.last) == (0, 50)
    user.press(user.view.plots, Key.Key_Down)
    user.click(user.view.show_spectrum)
    user.settle()
    roll, second_roll, *_ = user.view.spectrum.chart.lines
    assert [line.x[line.y.argmax()] for line in (roll, second_roll)] == pytest.approx([3, 3], abs=0.1)
    user.click(user.view.second.drop)
    assert ({trace.second for trace in user.study.traces.values()}, user.timeline.last) == ({None}, 40)


def test_exports(user, flight, tmp_path, monkeypatch):
    user.open(flight)
    export = user.space.export
    export.in_view.setChecked(True)
    user.timeline.show(10, 20)
    for ending in (".csv", ".kml", ".gpx", ".html"):
        export.save(str(tmp_path / f"out{ending}"), ending, plotted=ending == ".csv")
    user.settle()
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    assert [(float(row["time_s"]), float(row["Height (m)"])) for row in (rows[0], rows[-1])] == [(10, 5), (20, 15)]
    assert len(ElementTree.parse(tmp_path / "out.gpx").findall(".//{*}trkpt")) == len(rows)
    assert ElementTree.parse(tmp_path / "out.kml").find(".//{*}LineString") is not None
    assert "flight.tlog" in (tmp_path / "out.html").read_text("utf-8")
    monkeypatch.setattr("gcs.ui.logs.exports.pick_destination", lambda *asked: asked[-1](str(tmp_path / "menu.csv")))
    next(action for action in export.choices.actions() if action.text().startswith("Position")).trigger()
    user.settle()
    assert (tmp_path / "menu.csv").read_text("utf-8").startswith("time_s,lat,lon")
    for name, reason in ((flight, "the log itself"), (tmp_path / "out.csv" / "x.csv", "Could not write")):
        export.save(str(name), ".csv")
        user.settle()
        assert reason in user.desk.news.text


def test_damage_is_told_and_neither_a_bad_file_nor_a_cancel_loses_the_log(user, flight, tmp_path, monkeypatch):
    content, damaged = flight.read_bytes(), tmp_path / "damaged.tlog"
    damaged.write_bytes(content[:9000] + bytes(500) + content[9500:-5])
    user.open(damaged)
    assert ("Skipped" in user.space.notice.text(), "cut short" in user.space.notice.text()) == (True, True)
    (tmp_path / "notes.bin").write_text("nothing of the kind")
    user.open(tmp_path / "notes.bin")
    assert "notes.bin: not a flight log" in user.space.notice.text()

    go_on, stopped, recording = threading.Event(), threading.Event(), study_module.Recording

    def slowly(path, progress):
        go_on.wait(20)
        try:
            return recording(path, progress)
        except BaseException:
            stopped.set()
            raise

    monkeypatch.setattr(study_module, "Recording", slowly)
    user.page.open(flight)
    user.tick()
    assert (user.space.title.full_text, user.space.progress.isVisible()) == ("Reading flight.tlog…", True)
    user.click(user.space.cancel)
    go_on.set()
    assert stopped.wait(20)
    user.settle()
    assert user.study.first.path == damaged


def test_a_log_recorded_here_opens_from_the_list(user, home):
    (home / "logs").mkdir(parents=True)
    kept = write_flight(home / "logs" / "today.tlog")
    user.click(user.space.view_buttons[1])
    user.qtbot.waitUntil(lambda: user.tick() or user.space.shelf.kept.open.isEnabled())
    user.click(user.space.shelf.kept.open)
    assert (user.study.first.path, user.view.isVisible()) == (kept, True)


def test_logs_that_were_opened_are_offered_again(user, flight, tmp_path):
    user.desk.recent = [("plan", str(tmp_path / "a.plan")), ("log", str(tmp_path / "gone.tlog")), ("log", str(flight))]
    user.tick()
    recent = user.space.recent
    assert (recent.isVisible(), recent.keys) == (True, [tmp_path / "gone.tlog", flight])
    user.press(recent, Key.Key_Return)
    assert "Could not open" in user.space.notice.text()
    user.press(recent, Key.Key_Down)
    user.press(recent, Key.Key_Return)
    assert (user.study.first.path, user.desk.recent[0]) == (flight, ("log", str(flight)))
    user.click(user.space.view_buttons[1])
    user.click(user.space.shelf.recent.overlay)
    assert (user.study.second.path, user.view.isVisible()) == (flight, True)


def test_a_crowded_legend_says_once_what_its_names_share():
    def short(*names):
        return Pane("", tuple(Trace(name, name, "", None) for name in names)).short_names

    assert short("Velocity north", "Velocity east") == ["Velocity north", "east"]
    assert short("IMU[0].AccX", "IMU[0].AccY") == ["IMU[0].AccX", "AccY"]
    assert short("abs(A.x)", "abs(A.y)") == ["abs(A.x)", "abs(A.y)"]


def test_a_log_is_downloaded_and_opened(user, bench, flight, tmp_path):
    (tmp_path / "000001_2026-01-01_00-00-00.ulg").write_bytes(flight.read_bytes()[:8000])
    bench.add_agent(bench.radio(), ready=False, logs=tmp_path)
    user.click(user.space.view_buttons[1])
    for button in (user.space.shelf.on_vehicle.list, user.space.shelf.on_vehicle.download):
        bench.until(lambda button=button: user.tick() or button.isEnabled())
        user.click(button)
    user.qtbot.waitUntil(lambda: bench.run(0.2) or user.tick() or user.study.first is not None, timeout=60_000)
    assert (user.study.first.path.read_bytes(), user.view.isVisible()) == (flight.read_bytes()[:8000], True)


@pytest.mark.parametrize(
    "name", ["px4_vtol_small.ulg", variant("ardupilot_copter_log171.bin"), variant("px4_bench_sample.ulg")]
)
def test_real_logs_open_with_plots(user, data, name):
    user.open(data / "logs" / name)
    for time in np.linspace(0, user.timeline.last, 3):
        user.timeline.seek(time)
        user.tick()
        user.page.grab()
    assert (["Roll", "Pitch"] in user.plotted, user.view.instruments.attitude is not None) == (True, True)


def test_the_inspector_counts_only_while_shown(user, bench):
    copter, inspector = bench.add_peer(FakeCopter(radio := bench.radio(), bench.clock)), user.space.inspector
    bench.step()
    assert bench.station.traffic is None
    user.click(user.space.view_buttons[2])
    for _ in range(20):
        copter.send(mav.MAVLink_statustext_message(2, MARKUP.encode()))
        bench.run(0.2)
    radio.down.put(bytes((0xFD, 2, 0, 0, 7, 1, 1, 0x34, 0x12, 0x05, 0xAB, 0xCD, 3, 4)))
    bench.step()

    def shown(table, columns):
        user.tick()
        return [[table.text(row, column) for column in columns] for row in range(len(table.keys))]

    inspector.search.setText("1/1 statustext")
    assert shown(inspector.messages, (0, 1, 3, 4, 5)) == [["STATUSTEXT", "1/1", "5.0 Hz", "20", "175 B/s"]]
    assert shown(inspector.fields, (0, 1))[:2] == [["severity", "2 · CRITICAL"], ["text", MARKUP]]
    inspector.search.setText("unknown")
    assert (shown(inspector.messages, (0,)), shown(inspector.fields, (1,))) == ([["Unknown id 332340"]], [["ab cd"]])
    user.click(user.space.view_buttons[0])
    assert bench.station.traffic is None


def test_forwarding_from_the_links_page(qtbot, bench):
    theme.prepare("dark")
    form = ForwardForm(desk := Desk(bench.station))
    qtbot.addWidget(form)
    form.commands.setChecked(True)
    for address in ("udp:nowhere", f"udpin:{free_port()}", f"tcpin:{free_port(1)}"):
        form.address.setText(address)
        form.start.click()
        assert ("port must be a number" in desk.news.text) == (address == "udp:nowhere")
    two_way, one_way = bench.station.forwards
    qtbot.addWidget(card := ForwardCard(desk, two_way))
    card.refresh()
    assert (one_way.commands, "can command" in card.status.text()) == (False, True)
    card.stop.click()
    assert bench.station.forwards == (one_way,)


def painted(qtbot, time, values):
    """How many pixels an amber curve tints."""
    theme.prepare("dark")
    timeline = Timeline()
    timeline.cover(0, 100)
    qtbot.addWidget(plots := LinkedPlots(timeline))
    plots.resize(400, 200)
    plots.display(
        [Pane("", (Trace("", "", "", Samples(np.array(time, float), np.array(values, float)), colour=1),))], Marks()
    )
    image = plots.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    red, _, blue, _ = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4).T.astype(int)
    return int((red - blue > 30).sum())


def test_one_spike_among_many_points_shows_and_a_gap_stays_open(qtbot):
    time, flat = np.linspace(0, 100, 200_001), np.zeros(200_001)
    spike = np.where(np.arange(len(time)) == 77_777, 1.0, flat)
    whole, heard = painted(qtbot, time, flat), abs(time - 50) > 25
    assert painted(qtbot, time[heard], flat[heard]) < 0.7 * whole
    assert painted(qtbot, time, spike) > whole + 80


@pytest.mark.parametrize(
    "values", [[], [1], [np.nan] * 3, [np.inf, -1e308, 1e308], [1e-320, 0, 5e-324], [1e15, 1e15 + 1]]
)
def test_any_numbers_can_be_drawn(qtbot, values):
    assert painted(qtbot, range(len(values)), values) > 0  # its legend, at least


def test_times_read_as_a_clock():
    assert [clock_text(59.96, 1), clock_text(3725), clock_text(-0.5, 2), clock_text(-0.01)] == [
        "1:00.0",
        "1:02:05",
        "−0:00.50",
        "0:00",
    ]

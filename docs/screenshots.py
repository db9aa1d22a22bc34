"""Renews the manual's pictures: `python -m docs.screenshots [NAME ...]`.

Each is the real window, on a simulated flight. With `--tour FOLDER` it saves every view there instead:
in both themes, without a vehicle and in flight.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ |= {"GCS_OFFLINE": "1", "SDL_AUDIODRIVER": "dummy"}

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from gcs.mission import read_plan
from gcs.onboard.recorder import Recorder
from gcs.station.calibration.model import Kind
from gcs.storage import resource
from gcs.ui import theme
from gcs.ui.application import prepared
from gcs.ui.preferences import Preferences
from gcs.ui.widgets.views import Views
from gcs.ui.window import MainWindow
from tests.support.bench import Bench


class Studio:
    """A window whose station and vehicle run in lock-step, faster than life."""

    def __init__(self, folder: Path, size: tuple[int, int]) -> None:
        os.environ["GCS_HOME"] = str(folder)
        self.folder, self.bench = folder, Bench()
        self.window = MainWindow(self.bench.station, Preferences())
        self.window.guards_flight = False
        self.window.resize(*size)
        self.window.show()

    def add_vehicle(self, world: str = "field") -> Any:
        self.simulation = self.bench.add_agent(self.bench.radio(), world=world)
        vehicle = self.bench.vehicle()
        self.run(2)
        return vehicle

    def until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 600
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"the window says: {self.window.activity.text.full_text}")
            self.run(0.2)

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds / 0.2)):
            self.bench.run(0.2)
            self.window.refresh()

    def settle(self) -> None:
        """Waits for the window's workers, which run in real time."""
        for _ in range(8):
            QTest.qWait(60)
            self.window.refresh()

    def fly_half_of(self, plan: str, world: str) -> None:
        vehicle = self.add_vehicle(world)
        vehicle.fly(read_plan(resource("missions", plan)))
        self.bench.until(lambda: 2 * len(vehicle.mission.reached) > len(vehicle.mission.waypoints) + 1, 300)
        self.run(3)

    def save(self, path: Path) -> None:
        self.settle()
        self.window.grab().save(str(path))


def start(studio: Studio) -> None:
    studio.window.show_page(studio.window.start)


def fly(studio: Studio) -> None:
    studio.fly_half_of("example.plan", "field")


def plan(studio: Studio) -> None:
    page = studio.window.plan
    studio.window.show_page(page)
    studio.add_vehicle()
    studio.settle()
    width, height = page.map.width(), page.map.height()
    outlines = {
        "Survey": ((0.56, 0.25), (0.8, 0.2), (0.84, 0.75), (0.58, 0.8)),
        "Fence": ((0.35, 0.12), (0.88, 0.08), (0.92, 0.88), (0.38, 0.92)),
    }
    for tool, corners in outlines.items():
        next(button for name, button in page.tool_buttons.items() if name.startswith(tool)).click()
        for across, down in corners:
            place = page.map.rect().topLeft()
            place.setX(round(across * width))
            place.setY(round(down * height))
            QTest.mouseClick(page.map, Qt.MouseButton.LeftButton, pos=place)
        QTest.keyClick(page.map, Qt.Key.Key_Return)
        studio.settle()
    page.table.selectRow(2)


def tune(studio: Studio) -> None:
    studio.bench.airborne(studio.add_vehicle())
    page, desk = studio.window.tune, studio.window.desk
    studio.window.show_page(page)
    studio.until(lambda: "ATT_TILT_P" in page.gains.panel.rows and desk.job is None)
    for gain in ("130", "190", "160"):
        box = page.gains.panel.rows["ATT_TILT_P"].box
        box.setText(gain)
        box.setModified(True)
        QTest.keyClick(box, Qt.Key.Key_Return)
        studio.settle()
        studio.run(2)
        page.gains.tries.inject.click()
        studio.until(lambda: desk.job is None)
        studio.settle()


def calibrate(studio: Studio) -> None:
    studio.add_vehicle()
    studio.simulation.aircraft.fit_sensors(2)
    page = studio.window.calibrate
    studio.window.show_page(page)
    studio.until(page.practice.isVisible)
    studio.settle()
    page.list.selectRow(list(Kind).index(Kind.COMPASS))
    studio.run(6)
    studio.until(page.intro.start.isEnabled)
    page.intro.start.click()
    studio.run(25)


def remote(studio: Studio) -> None:
    page = studio.window.remote
    studio.add_vehicle()
    studio.bench.steppers.append(page.remote.poll)
    studio.window.show_page(page)
    studio.settle()
    studio.run(3)
    for text in ("report", "waypoint 2 3 800 600 400 -500 900 400"):
        page.inbox.console.line.setText(text)
        QTest.keyClick(page.inbox.console.line, Qt.Key.Key_Return)
        studio.run(1)


def indoor(studio: Studio) -> None:
    studio.window.show_page(studio.window.indoor)
    studio.fly_half_of("indoor.plan", "lab")


def slam(studio: Studio) -> None:
    vehicle = studio.add_vehicle("arena")
    studio.window.show_page(studio.window.indoor)
    vehicle.fly_contest()
    studio.bench.run(58)
    studio.run(4)


def logs(studio: Studio) -> None:
    vehicle = studio.add_vehicle("windy")
    recorder = Recorder(studio.simulation.agent, studio.folder / "onboard", studio.simulation.aircraft.truth)
    studio.bench.finish(vehicle.fly(read_plan(resource("missions", "example.plan"))), 300)
    recorder.close()
    page = studio.window.logs
    studio.window.show_page(page)
    page.open(next((studio.folder / "onboard").rglob("*.ulg")))
    studio.until(lambda: QTest.qWait(50) or page.workspace.study.first)


PICTURES = {each.__name__: each for each in (start, fly, plan, tune, calibrate, remote, indoor, slam, logs)}


def views(window: MainWindow) -> Iterator[str]:
    """Turns to each in turn, and gives its name."""
    for button in (window.top_bar.start, *window.page_buttons):
        button.click()
        shown = [each for each in window.findChildren(Views) if each.isVisible()]
        for view in shown[0].buttons if shown else [button]:
            view.click()
            yield "-".join(dict.fromkeys((button.text(), view.text()))).lower().replace(" ", "-")


def tour(studio: Studio, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for state in ("disconnected", "flying"):
        if state == "flying":
            fly(studio)
        for name in theme.NAMES:
            theme.apply(name)
            for view in views(studio.window):
                studio.run(1)
                studio.save(folder / f"{view}-{state}-{name}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PICTURES))
    parser.add_argument("--tour", type=Path, metavar="FOLDER")
    parser.add_argument("--size", type=int, nargs=2, default=(1280, 720), metavar=("WIDTH", "HEIGHT"))
    options = parser.parse_args()
    prepared()
    for name in ["tour"] if options.tour else options.names or PICTURES:
        with tempfile.TemporaryDirectory() as home:
            studio = Studio(Path(home), tuple(options.size))
            try:
                if options.tour:
                    tour(studio, options.tour)
                else:
                    PICTURES[name](studio)
                    studio.save(Path(__file__).with_name(f"{name}.png"))
            finally:
                studio.window.shut_down()
                studio.window.hide()
                studio.bench.station.close()


if __name__ == "__main__":
    main()

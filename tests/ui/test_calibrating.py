import math

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from gcs.calibration.poses import Pose, pose_of
from gcs.geometry.earth import GRAVITY
from gcs.mavlink import sensor_names
from gcs.station.calibration.model import Kind, Stage
from gcs.ui.widgets.buttons import HOLD_MS
from tests.support.effort import thorough
from tests.support.headings import heading_errors
from tests.ui.conftest import Operator, pixels_of

LEFT = Qt.MouseButton.LeftButton
FIELD = 48e-6


class Technician(Operator):
    def __init__(self, qtbot, bench, batch=0):
        self.simulation = bench.add_agent(bench.radio())
        self.simulation.aircraft.fit_sensors(batch)
        self.vehicle, self.held = bench.vehicle(), self.simulation.agent.parameters
        super().__init__(qtbot, bench)
        self.page = self.window.calibrate
        self.click(self.window.page_buttons[3])
        self.until(lambda: self.state(Kind.GYRO) and self.page.practice.isVisible())

    def state(self, kind):
        return self.page.list.text(list(Kind).index(kind), 1)

    def start(self, kind):
        self.page.list.selectRow(list(Kind).index(kind))
        self.run(0.1)
        if kind.turns_motors:
            assert not self.page.intro.start.isEnabled()
            self.page.intro.safe.click()
            self.run(0.1)
        self.click(self.page.intro.start)
        self.run(0.3)
        return self.vehicle.calibrations.wizard

    def result(self):
        self.until(lambda: not self.page.measuring.isVisible(), 3000)
        assert self.page.result.isVisible(), self.news
        return self.page.result.sheet.text

    def accept(self):
        self.click(self.page.result.accept)
        self.until(self.page.intro.isVisible)
        self.run(0.3)
        assert self.news == "Saved, and read back"

    def calibrate(self, kind):
        self.start(kind)
        text = self.result()
        self.accept()
        return text

    def press_long(self, button, done):
        self.qtbot.mousePress(button, LEFT)
        self.qtbot.waitUntil(lambda: self.run(0.1) or bool(done()), timeout=10 * HOLD_MS)
        self.qtbot.mouseRelease(button, LEFT)

    def values(self, names):
        return np.array([self.held[name] for name in names])


@pytest.fixture
def technician(qtbot, bench):
    return lambda batch=0: Technician(qtbot, bench, batch)


@thorough
def test_the_wizards_recover_the_hidden_errors_and_the_vehicle_flies(technician):
    user = technician(batch=2)
    aircraft = user.simulation.aircraft
    assert "calibrate it" in "".join(user.simulation.agent.commander.safety.arming_objections())
    for kind in (Kind.ACCELEROMETER, Kind.GYRO, Kind.LEVEL, Kind.COMPASS, Kind.INTERFERENCE, Kind.BAROMETER):
        assert user.state(kind) == "No record"
        text = user.calibrate(kind)
        assert ("BEFORE" in text, user.state(kind)[:4] in ("Good", "Fair")) == (True, True), text
    accelerometer, compass = aircraft.true_offsets()
    assert np.abs(user.values(sensor_names.ACCELEROMETER.offset) - accelerometer).max() < 0.01 * GRAVITY
    assert np.abs(user.values(sensor_names.COMPASS.offset) * 1e-6 - compass).max() < 0.01 * FIELD
    assert user.values(sensor_names.PER_AMP) * 1e-6 == pytest.approx(aircraft.flaws.per_amp, abs=2e-8)
    user.run(8)
    by_compass, estimated = heading_errors(user.simulation, 4)
    assert (by_compass.max() < 1, np.sqrt(np.mean(estimated**2)) < 1) == (True, True)
    user.run(8)
    user.bench.airborne(user.vehicle)
    user.run(5)
    assert np.hypot(*aircraft.truth.position[:2]) < 1.5
    assert "Compass" in user.vehicle.calibrations.report_path.read_text()


def test_the_vehicle_is_posed_by_mouse_and_the_wizard_says_when_it_moves(technician, qtbot):
    user = technician()
    user.page.practice.automatic.setChecked(False)
    wizard, picture, truth = user.start(Kind.ACCELEROMETER), user.page.practice.picture, user.simulation.aircraft.truth
    user.until(lambda: wizard.view.progress > 0.08)
    qtbot.mousePress(picture, LEFT, pos=QPoint(100, 10))
    qtbot.mouseMove(picture, QPoint(100, 10 + round(math.pi / 0.012)))
    user.until(lambda: user.page.measuring.warning.text().startswith("The vehicle moved"), 2)
    user.run(4)
    assert pose_of(truth.specific_force) not in (Pose.LEVEL, Pose.LEFT)
    assert pixels_of(user.page.measuring.wanted, "warning") > 50
    user.click(user.page.practice.put_down)
    user.until(lambda: "Level · done" in user.page.measuring.steps.text)
    user.click(user.page.measuring.back)
    user.until(lambda: "Level · done" not in user.page.measuring.steps.text, 1)
    user.click(user.page.measuring.cancel)
    user.until(lambda: user.news == "Cancelled. Nothing was changed.", 2)


def test_a_poor_result_needs_a_held_press_and_can_be_taken_back(technician):
    user = technician(batch=3)
    wizard = user.start(Kind.COMPASS)
    user.until(lambda: user.page.measuring.finish.isVisible() and wizard.view.sphere.covered.sum() > 12)
    assert pixels_of(user.page.measuring.sphere, "accent") > 20
    user.click(user.page.measuring.finish)
    assert "Poor: do not fly on it" in user.result()
    wizard.accept()
    user.run(1)
    assert (user.page.result.accept.isVisible(), user.held["CAL_MAG_OFF_X"], wizard.stage) == (False, 0, Stage.DECIDING)
    user.press_long(user.page.result.overrule, user.page.intro.isVisible)
    assert (user.state(Kind.COMPASS)[:4], user.held["CAL_MAG_OFF_X"] != 0) == ("Poor", True)
    user.press_long(user.page.intro.restore, lambda: user.state(Kind.COMPASS) == "No record")
    assert user.held["CAL_MAG_OFF_X"] == 0


def test_a_motor_on_the_wrong_output_is_named_and_leaving_the_page_stops_the_test(technician):
    user = technician()
    user.start(Kind.MOTORS)
    aircraft, measuring = user.simulation.aircraft, user.page.measuring
    for motor, place in enumerate((0, 3, 2, 1)):
        user.run(1)
        assert np.flatnonzero(np.abs(aircraft.spins) > 5).tolist() == [motor]
        user.click(measuring.rotors, pos=measuring.rotors.place_of(place).toPoint())
        user.click(measuring.answers["Clockwise" if aircraft.spins[motor] > 0 else "Anticlockwise"])
    assert "The output of motor 2 drives place 4." in user.result()
    user.accept()
    user.start(Kind.MOTORS)
    user.click(user.window.page_buttons[0])
    user.run(0.3)
    assert not user.simulation.agent.allocator.throttles.any()


def test_the_escs_learn_their_range_without_a_motor_turning(technician):
    user = technician(batch=4)
    aircraft, fastest = user.simulation.aircraft, []
    user.bench.steppers.append(lambda: fastest.append(np.abs(aircraft.spins).max()))
    assert aircraft.escs.starts[:4].max() > 0.01
    user.calibrate(Kind.ESC)
    assert (aircraft.escs.starts[:4].max(), max(fastest), aircraft.escs.powered) == (0, 0, True)


@thorough
def test_the_cameras_hidden_lens_is_found(technician):
    user = technician()
    assert "Good" in user.calibrate(Kind.CAMERA)
    lens = user.simulation.aircraft.camera.intrinsics
    assert user.values(sensor_names.CAMERA[2:6]) == pytest.approx(lens, abs=0.01 * lens.fx)


def test_new_sensors_are_fitted_from_the_page_and_every_step_fits_the_smallest_screen(technician):
    user = technician()
    user.calibrate(Kind.GYRO)
    user.press_long(user.page.practice.new_sensors, lambda: user.simulation.aircraft.flaws)
    user.until(lambda: user.state(Kind.GYRO) == "No record")
    for kind in Kind:
        wizard = user.start(kind)
        size = user.window.minimumSizeHint()
        assert (size.width() <= 1280, size.height() <= 720) == (True, True)
        user.click(user.window.activity.cancel)
        user.until(lambda wizard=wizard: wizard.stage is Stage.ENDED)

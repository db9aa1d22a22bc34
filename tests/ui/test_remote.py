import keyring
import pytest
from keyring.backend import KeyringBackend
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication

from gcs.station.firmware.base import StickMode
from gcs.station.remote import settings
from gcs.station.remote.request import Fate
from gcs.station.sticks import mapping
from gcs.station.sticks.mapping import Action
from gcs.ui.widgets.buttons import HOLD_MS
from tests.support.pads import AXES, LAYOUT
from tests.support.social import X_KEYS, XServer
from tests.ui.conftest import Operator, pixels_of


class Duty(Operator):
    def __init__(self, qtbot, bench, view, pad=None):
        self.simulation = bench.add_agent(bench.radio())
        self.vehicle, self.truth, self.pad = bench.vehicle(), self.simulation.aircraft.truth, pad
        super().__init__(qtbot, bench)
        self.page = self.window.remote
        bench.steppers.append(self._step)
        self.click(self.window.page_buttons[4])
        self.click(self.page.views.buttons[view])
        self.wait_for_worker(lambda: self.page.set_up.settings or self.page.set_up.problem)
        self.run(3)

    def _step(self):
        self.page.tend()
        self.page.remote.poll()
        self.page.cockpit.poll(self.pad and self.pad.reader.read())
        for courier in self.page.remote.couriers.values():
            courier.work()

    def type_in(self, text):
        self.qtbot.keyClicks(self.page.inbox.console.line, text)
        self.qtbot.keyClick(self.page.inbox.console.line, Qt.Key.Key_Return)
        self.run(1)

    def press_long(self, button, done):
        self.qtbot.mousePress(button, Qt.MouseButton.LeftButton)
        self.qtbot.waitUntil(lambda: self.run(0.04) or bool(done()), timeout=10 * HOLD_MS)
        self.qtbot.mouseRelease(button, Qt.MouseButton.LeftButton)


class MemoryKeyring(KeyringBackend):
    priority = 0

    def __init__(self):
        self.kept = {}

    def get_password(self, service, username):
        return self.kept.get(username)

    def set_password(self, service, username, password):
        self.kept[username] = password


@pytest.fixture
def system_keyring():
    before = keyring.get_keyring()
    keyring.set_keyring(MemoryKeyring())
    yield keyring.get_keyring()
    keyring.set_keyring(before)


def test_the_console_shows_the_whole_flow(qtbot, bench):
    user = Duty(qtbot, bench, 0)
    inbox = user.page.inbox
    user.type_in("<b>fly</b>")
    user.type_in("report")
    assert "> <b>fly</b>" in inbox.console.log.toPlainText()
    assert ("Battery: 100%" in inbox.console.log.toPlainText(), "<img" in inbox.console.log.toHtml()) == (True, True)
    user.type_in("waypoint 2 3 800 600 400 0 0 0")
    assert (inbox.table.text(0, 3), pixels_of(inbox.map, "reference") > 300) == ("Waiting", True)
    assert user.window.activity.banner.text() == "A remote command is waiting"
    user.press_long(inbox.approve, lambda: user.page.remote.waiting is None)
    user.until(lambda: user.truth.position[0] > 3)
    user.click(user.bar.land)
    user.until(lambda: inbox.table.text(0, 3) == "Overridden")
    size = user.window.minimumSizeHint()
    assert (size.width() <= 1280, size.height() <= 720) == (True, True)


def test_x_is_set_up_on_the_page_with_its_keys_in_the_keyring(qtbot, bench, system_keyring, home):
    user = Duty(qtbot, bench, 1)
    user.wait_for_worker(lambda: "x" in user.page.set_up.forms)
    user.page.set_up.channels.tabs.setCurrentWidget(form := user.page.set_up.forms["x"])
    with XServer().running() as server:
        form.options["server"].setText(server.url)
        for name, value in X_KEYS.items():
            form.secrets[name].setText(value)
        user.click(form.test)
        user.wait_for_worker(lambda: form.status.text() == "Signed in as @Quadrotor_Unibo")
        qtbot.keyClicks(form.account, "@rescuer")
        user.pick(form.role, "Command")
        user.run(0.1)
        user.click(form.add)
        user.wait_for_worker(lambda: form.senders.keys)
        form.enabled.click()
        user.press_long(user.page.set_up.unattend, lambda: user.page.remote.settings.unattended)
        server.post("#quad_com 1 waypoint 1 2 0 0 300")
        user.until(lambda: server.replies)
        assert (user.page.remote.requests[0].fate, "UNATTENDED" in user.page.status.full_text) == (Fate.DONE, True)
    user.wait_for_worker(lambda: settings.load() == user.page.remote.settings)
    assert (len(system_keyring.kept), "s3cret" in (home / "remote.yaml").read_text()) == (4, False)


def test_damaged_settings_are_named_and_left_alone(qtbot, bench, home):
    home.mkdir(exist_ok=True)
    (home / "remote.yaml").write_text("version: 1\nunattended: perhaps")
    user = Duty(qtbot, bench, 1)
    assert ("remote.yaml: unattended" in user.page.status.full_text, user.page.set_up.isEnabled()) == (True, False)


def test_the_keyboard_flies_on_any_page_and_lets_go_with_the_focus(qtbot, bench):
    user = Duty(qtbot, bench, 2)
    bench.airborne(user.vehicle)
    user.pick(user.page.sticks.source, "Keyboard")
    user.run(1)
    user.click(user.page.sticks.modes[StickMode.POSITION])
    user.until(lambda: user.vehicle.state.status.mode == "Position")
    user.click(user.window.page_buttons[0])
    qtbot.keyPress(user.fly.map, Qt.Key.Key_Right)
    user.run(4)
    assert user.truth.velocity == pytest.approx((0, 2, 0), abs=0.4)
    QApplication.sendEvent(user.window, QEvent(QEvent.Type.WindowDeactivate))
    user.run(4)
    assert user.truth.velocity == pytest.approx((0, 0, 0), abs=0.4)


def test_it_says_when_a_text_field_has_the_keys(qtbot, bench, monkeypatch):
    user = Duty(qtbot, bench, 2)
    user.pick(user.page.sticks.source, "Keyboard")
    monkeypatch.setattr(QApplication, "focusWidget", lambda: user.page.inbox.console.line)
    user.run(1)
    assert "text field" in user.window.activity.banner.text()


def test_a_gamepad_is_calibrated_and_given_a_kill_button(qtbot, bench, pad):
    guid, user = pad.plug_in(), Duty(qtbot, bench, 2, pad)
    panel = user.page.sticks.pad
    user.click(panel.calibrate)
    for sticks in ({}, *({name: end} for name in AXES for end in (1, -1))):
        before = (user.run(0.1), panel.instruction.text())
        pad.move(**sticks)
        user.until(lambda before=before: panel.instruction.text() != before[1], 3)
    user.click(panel.buttons[Action.KILL])
    pad.set(Action.KILL, True)
    user.run(0.1)
    user.run(1)
    user.wait_for_worker(lambda: guid in mapping.load() and mapping.load()[guid].buttons)
    stored, reading = mapping.load()[guid], (0.5, -1, 0.3, 1, -1, 0)
    assert stored.deflection(reading) == pytest.approx(LAYOUT.deflection(reading), abs=0.01)
    assert (stored.buttons, user.vehicle.state.operator_acted_at) == ({Action.KILL: 6}, float("-inf"))

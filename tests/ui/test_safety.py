"""Faults, alerts, signing, the deploy dialog and the Mocap page."""

import random
import socket

import numpy as np
from PySide6.QtCore import Qt

from gcs.mavlink.signing import key_from
from gcs.ui.alerts import ALARM, Speaker
from tests.support.processes import eventually, free_port
from tests.ui.conftest import pixels_of
from tests.virtual_gps.studio import text_pose


def test_a_fault_from_the_menu_is_shown_and_sounded_unless_muted(bench, operator):
    bench.add_agent(bench.radio())
    bench.airborne(bench.vehicle(), 20)
    user, sounds = operator(), []
    user.window.alerts.speaker.play = sounds.append
    user.until(user.fly.faults.isVisible)
    choose = {action.text(): action.trigger for action in user.fly.faults.choices.actions()}
    choose["Compass disturbed"]()
    user.until(lambda: "compass is disturbed" in user.news, 5)
    assert sounds == [ALARM]
    user.run(4)
    user.click(user.window.mute)
    choose["GPS loss"]()
    user.until(lambda: "position lost" in user.news, 5)
    assert sounds == [ALARM]


def test_a_lost_link_to_an_armed_vehicle_keeps_sounding(bench, operator):
    bench.add_agent(radio := bench.radio())
    bench.airborne(bench.vehicle())
    user, sounds = operator(), []
    user.window.alerts.speaker.play = sounds.append
    radio.cut()
    user.until(lambda: len(sounds) == 2, 30)


def test_the_alarm_reaches_the_sound_device(qtbot, tmp_path, monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
    monkeypatch.setenv("SDL_DISKAUDIOFILE", str(path := tmp_path / "sound.raw"))
    speaker = Speaker()
    speaker.play(ALARM[:1] * 2)
    eventually(lambda: path.exists() and path.stat().st_size > 30_000)
    speaker.close()
    speaker._worker.shutdown()
    sound = np.frombuffer(path.read_bytes(), "<i2")
    assert abs(np.fft.rfftfreq(len(sound), 1 / 22_050)[np.abs(np.fft.rfft(sound)).argmax()] - ALARM[0]) < 10


def test_the_signing_panel_says_who_can_command(bench, operator):
    bench.add_agent(bench.radio())
    vehicle, user = bench.vehicle(), operator()
    user.click(user.window.page_buttons[6])
    panel = user.window.links.signing
    assert ("does not sign" in panel.state.text(), "passphrase" in panel.on.toolTip()) == (True, True)
    bench.station.signing.key = key_from("correct horse battery")
    bench.finish(vehicle.set_signing(True, True))
    user.until(lambda: panel.state.text() == "The vehicle signs with your key.")
    user.hold(panel.off)
    user.until(lambda: "does not sign" in panel.state.text())


def test_the_deploy_dialog_saves_a_bundle_and_refuses_while_armed(bench, operator, tmp_path):
    bench.add_agent(bench.radio())
    vehicle, user = bench.vehicle(), operator()
    dialog = user.window.links.dialog
    dialog.show()
    dialog.target.setText("pi@127.0.0.1")
    dialog._bundle(str(tmp_path / "perch.pyz"))
    user.wait_for_worker(lambda: dialog.status.text().startswith("Saved") and dialog.deploy.isEnabled())
    bench.finish(vehicle.arm())
    dialog.refresh()
    assert ((tmp_path / "perch.pyz").exists(), "is armed" in dialog.deploy.toolTip()) == (True, True)


def test_the_mocap_page_tracks_and_remembers(bench, operator, qtbot):
    user, port = operator(), free_port()
    user.click(user.window.page_buttons[-1])
    page = user.window.plugins[-1].page
    user.click(page.start)
    user.run(0.1)
    assert "room.lat" in user.news
    user.pick(page.form.fields["source", "kind"], "UDP")
    for key, text in {("source", "port"): str(port), ("room", "lat"): "44,5", ("room", "lon"): "−11.25"}.items():
        page.form.fields[key].setText(text)
    user.click(page.start)
    with socket.socket(type=socket.SOCK_DGRAM) as cameras:

        def is_tracking():
            cameras.sendto(text_pose((1 + random.random() / 1e4, 2, -0.5)), ("127.0.0.1", port))
            return page.state.text() == "Tracking"

        user.wait_for_worker(is_tracking)
    assert [each.value.full_text for each in page.readouts[:3]] == ["1.00 m", "-0.50 m", "2.00 m"]
    assert pixels_of(page.room, "text") > 50
    user.wait_for_worker(lambda: page.state.text() == "No fix: poses have stopped")
    qtbot.mousePress(page.halt, Qt.MouseButton.LeftButton)
    user.wait_for_worker(lambda: page.state.text() == "Stopped")
    again = operator()
    again.click(again.window.page_buttons[-1])
    again.wait_for_worker(lambda: again.window.plugins[-1].page.form.fields["room", "lon"].text() == "-11.25")

"""`gcs agent` beside ArduCopter and PX4. The station reaches the autopilot only through it."""

import contextlib
import math
import time

import pytest
import yaml

from gcs.analysis.step_response import step_of_trial
from gcs.errors import Refused
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mavlink.trials import Axis, Shape, Signal
from gcs.mission import Command, MissionItem
from gcs.station import Station
from gcs.ui.preferences import Preferences
from gcs.ui.window import MainWindow
from tests.support.autopilots import COPTER_DEFAULTS
from tests.support.processes import GCS, eventually, free_port, running

HOME = GeoPoint(47.397742, 8.545594, 488)
CORNERS = ((10, 0), (10, 10), (0, 10), (0, 0))
GUARDED = COPTER_DEFAULTS | {"FS_GCS_ENABLE": 1}
PX4_SETTINGS = {"MAV_SYS_ID": 1, "NAV_MC_ALT_RAD": 0.2}  # or it may end its take-off 0.8 m short, and stay there


@pytest.fixture
def aircraft(tmp_path):
    """Gives the hovering vehicle, the station, and the agent's process."""
    with contextlib.ExitStack() as stack:

        def start(address, **parameters):
            port, config = free_port(), tmp_path / "agent.yaml"
            content = {"links": [f"udpin:127.0.0.1:{port}"], "companion": {"autopilot": address}}
            config.write_text(yaml.safe_dump({"version": 1, "parameters": parameters, **content}))
            process = stack.enter_context(running([*GCS, "agent", config], stderr=None))
            station = stack.enter_context(Station())
            station.connect(f"udpout:127.0.0.1:{port}")
            vehicle = station.wait_for_vehicle(120)
            eventually(lambda: vehicle.companion and vehicle.companion.state.position and vehicle.state.ready, 90)
            with pytest.raises(Refused, match="take off with"):
                vehicle.companion.arm().result()
            eventually(lambda: vehicle.arm().exception() is None, 60)
            vehicle.take_off(6).result()
            eventually(
                lambda: vehicle.state.position.height > 5.3 and abs(vehicle.state.position.velocity[2]) < 0.15, 40
            )
            time.sleep(2)
            return vehicle, station, process

        yield start


def guarded(request, autopilot, speed):
    is_arducopter = request.node.callspec.params["autopilot"] == "arducopter"
    return autopilot(HOME, speed=speed, parameters=GUARDED if is_arducopter else PX4_SETTINGS)


def fly_square(vehicle):
    """Gives the nearest that it truly came to each corner, and its worst error in height."""
    companion, frame, path = vehicle.companion, LocalFrame(vehicle.state.true_position.point), []
    places = (frame.to_geo(*corner) for corner in CORNERS)
    items = [MissionItem(Command.WAYPOINT, params=(2, 0, 0, math.nan), lat=p.lat, lon=p.lon, alt=6) for p in places]
    companion.upload_mission(items).result()
    companion.start_mission().result()
    while not companion.mission.complete:
        assert companion.state.status.armed, [line.text for line in vehicle.journal.since()]
        path.append((frame.to_local(vehicle.state.true_position.point)[:2], vehicle.state.true_position.height))
        time.sleep(0.05)
    later = path[len(path) // 8 :]
    return max(min(math.dist(at, corner) for at, _ in later) for corner in CORNERS), max(abs(h - 6) for _, h in path)


def test_it_flies_a_square_and_a_gain_from_the_tune_page_acts(request, autopilot, aircraft, qtbot):
    vehicle, station, _ = aircraft(guarded(request, autopilot, 2))
    companion = vehicle.companion
    companion.arm().result()
    eventually(lambda: vehicle.state.status.mode in ("Guided", "Offboard"))
    errors = fly_square(vehicle)
    print("errors across and in height:", errors)
    assert (errors[0] < 1.5, errors[1] < 1.5, vehicle.routes.active.loss) == (True, True, 0)

    window = MainWindow(station, Preferences())
    qtbot.addWidget(window, before_close_func=lambda window: setattr(window, "guards_flight", False))
    window.show()
    window.top_bar.switcher.activated.emit(1)
    window.page_buttons[2].click()
    panel = window.tune.gains.panel
    qtbot.waitUntil(
        lambda: "POS_XY_P" in panel.rows and companion.parameters.table().descriptions is not None, timeout=30_000
    )
    qtbot.wait(500)

    def progress_with(*gains):
        """How much of a step it has made in the first two seconds, on average. The page holds a leap back."""
        for gain in gains:
            panel.rows["POS_XY_P"].box.setText(str(gain))
            panel.rows["POS_XY_P"].box.returnPressed.emit()
            qtbot.waitUntil(lambda gain=gain: companion.parameters.value("POS_XY_P") == pytest.approx(gain))
        shares = []
        for _ in range(3):  # the GPS wanders by a good part of the step
            time.sleep(3)
            step = step_of_trial(companion.run_trial(Signal(Axis.NORTH, Shape.STEP, 0.6)).result().recording)
            shares.append(step.response[step.times - step.times[0] < 2].mean())
        return sum(shares) / len(shares)

    slack, keen = progress_with(0.45, 0.3), progress_with(0.45, 0.7, 1.1)
    print("progress:", slack, keen)
    assert keen > slack + 0.1
    assert vehicle.parameters.read("FS_LINK_ACTION", component=191).result() == 2

    vehicle.land().result()
    eventually(lambda: not companion.state.status.armed, 2)
    eventually(lambda: not vehicle.state.status.armed, 60)


def test_it_flies_by_position_setpoints_and_leaves_the_landing_to_the_autopilot(request, autopilot, aircraft):
    vehicle, _, _ = aircraft(guarded(request, autopilot, 3), CMP_OUTPUT=1)
    vehicle.companion.arm().result()
    assert max(fly_square(vehicle)) < 1.5
    vehicle.companion.set_mode("Return").result()
    eventually(lambda: vehicle.state.status.mode == "Land", 30)


def test_when_the_agent_dies_the_autopilots_failsafe_takes_over(request, autopilot, aircraft):
    address = guarded(request, autopilot, 3)
    vehicle, _, process = aircraft(address)
    vehicle.companion.arm().result()
    eventually(lambda: vehicle.state.status.mode in ("Guided", "Offboard"))
    time.sleep(1)
    process.kill()
    time.sleep(4)
    with Station() as direct:
        direct.connect(address)
        assert direct.wait_for_vehicle().state.status.mode in ("RTL", "Land", "Return", "Hold", "Position")

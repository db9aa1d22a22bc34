import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError, Refused
from gcs.geometry.angles import euler_angles
from gcs.mavlink.sticks import Deflection
from gcs.mission import Fence, Plan
from gcs.station.firmware import rc_override
from gcs.station.sticks import mapping
from gcs.station.sticks.cockpit import Cockpit, Source
from gcs.station.sticks.mapping import Action, Axis
from tests.support.bench import carries, received, waypoint
from tests.support.pads import LAYOUT
from tests.support.peers import FakeCopter
from tests.support.plans import box


class Pilot:
    def __init__(self, bench, pad, height=8, fence=None, **sticks):
        self.bench, self.pad, self.radio = bench, pad, bench.radio()
        self.simulation = bench.add_agent(self.radio)
        self.vehicle, self.truth, self.sent = bench.vehicle(), self.simulation.aircraft.truth, []
        if fence:
            bench.finish(self.vehicle.upload_plan(Plan(fence=fence)))
        if height:
            bench.airborne(self.vehicle, height)
        self.cockpit, is_stick = Cockpit(bench.clock), carries("MANUAL_CONTROL")
        self.cockpit.vehicle, self.cockpit.source = self.vehicle, Source.GAMEPAD
        self.cockpit.layouts = {pad.plug_in(**sticks): LAYOUT}
        self.radio.up.drop = lambda frame: is_stick(frame) and self.sent.append(frame[10:18])
        bench.steppers.append(lambda: self.cockpit.poll(pad.reader.read()))
        bench.run(1)

    @property
    def mode(self):
        return self.vehicle.state.status.mode

    def press(self, action, seconds=0.1):
        self.pad.set(action, True)
        self.bench.run(seconds)
        self.pad.set(action, False)
        self.bench.run(1.5)

    def fly(self, seconds, **sticks):
        self.pad.move(**sticks)
        self.bench.run(seconds)
        return self.truth.velocity.copy()

    def said(self, text):
        return any(text in line.text for line in self.vehicle.journal.since())


def test_a_whole_flight_in_position_mode(bench, pad):
    pilot = Pilot(bench, pad, height=0)
    bench.finish(pilot.vehicle.arm())
    pilot.press(Action.ATTITUDE)
    with pytest.raises(Refused, match="take off in Position"):
        pilot.cockpit.jobs[-1].result()
    pilot.press(Action.POSITION)
    assert (pilot.mode, pilot.vehicle.state.airborne) == ("Position", False)
    assert pilot.fly(7, up=1)[2] == pytest.approx(-2, abs=0.3)
    assert pilot.fly(5, forward=1) == pytest.approx((4, 0, 0), abs=0.4)
    pilot.fly(math.pi / 2, turn=1)
    pilot.fly(4)
    place, pilot.sent = pilot.truth.position.copy(), []
    pilot.fly(10)
    assert (math.dist(place, pilot.truth.position) < 1, len(pilot.sent)) == (True, pytest.approx(500, abs=2))
    assert pilot.fly(4, forward=1) == pytest.approx((0, 4, 0), abs=0.6)
    pilot.fly(4)
    pilot.pad.move(up=-1)
    bench.until(lambda: pilot.truth.position[2] > -0.5)
    assert pilot.truth.velocity[2] < 0.7
    bench.until(lambda: not pilot.vehicle.state.status.armed, 6)
    assert (pilot.said("Landed"), pilot.said("Failsafe")) == (True, False)


def test_altitude_mode_leans_holds_the_height_and_needs_no_position(bench, pad):
    pilot = Pilot(bench, pad)
    pilot.press(Action.ALTITUDE)
    height = pilot.truth.position[2]
    pilot.fly(3, right=1)
    assert euler_angles(*pilot.truth.attitude)[:2] == pytest.approx((0.44, 0), abs=0.1)
    pilot.simulation.aircraft.sensors["gps"].working = False
    assert pilot.fly(6, forward=0.5)[0] > 3
    assert (pilot.mode, pilot.truth.position[2]) == ("Altitude", pytest.approx(height, abs=0.7))
    pad.unplug()
    bench.until(lambda: pilot.mode == "Land", 3)


def test_attitude_mode_gives_the_thrust_to_the_pilot_and_hold_takes_it_back(bench, pad):
    pilot = Pilot(bench, pad, height=15)
    pilot.press(Action.ATTITUDE)
    assert (pilot.mode, abs(pilot.fly(1)[2]) < 0.7) == ("Attitude", True)
    assert pilot.fly(1.5, up=1, forward=1)[2] < -3
    assert euler_angles(*pilot.truth.attitude)[1] == pytest.approx(-0.44, abs=0.08)
    pilot.press(Action.HOLD)
    assert np.linalg.norm(pilot.fly(10, forward=1)) < 0.6


def test_position_mode_stops_short_of_the_fence_and_the_ceiling(bench, pad):
    pilot = Pilot(bench, pad, fence=Fence((box(-20, -20, 25, 20),), ceiling=14))
    pilot.press(Action.POSITION)
    pilot.fly(20, forward=1, up=1)
    north, _, down = pilot.truth.position
    assert (pilot.mode, 17 < north < 25, 10 < -down < 14) == ("Position", True, True)
    assert pilot.fly(4, forward=-1)[0] < -3


@pytest.mark.parametrize("up", [1, -1])
def test_a_centred_throttle_stops_the_climb_while_the_vehicle_gathers_speed(bench, pad, up):
    pilot = Pilot(bench, pad, height=12)
    pilot.simulation.agent.commander.sticks.settings.speed = 12
    pilot.press(Action.POSITION)
    pilot.fly(2, up=up)
    assert abs(pilot.fly(2, forward=1)[2]) < 0.4


def test_position_mode_does_not_land_at_speed(bench, pad):
    pilot = Pilot(bench, pad, height=4)
    pilot.press(Action.POSITION)
    pilot.fly(3, forward=1)
    pilot.pad.move(forward=1, up=-1)
    bench.until(lambda: pilot.truth.position[2] > -0.1)
    assert math.hypot(*pilot.truth.velocity[:2]) < 0.8
    bench.until(lambda: not pilot.vehicle.state.status.armed, 6)
    assert not pilot.said("Failsafe")


def test_case_34_a_pad_unplugged_at_full_throttle_is_never_repeated(bench, pad):
    pilot = Pilot(bench, pad)
    pilot.press(Action.POSITION)
    pilot.fly(2, up=1)
    full, pilot.sent = pilot.sent[-1], []
    pad.unplug()
    bench.run(1.3)
    count = len(pilot.sent)
    bench.run(3)
    assert (full in pilot.sent, len(pilot.sent), pilot.mode) == (False, count, "Hold")
    assert abs(pilot.truth.velocity[2]) < 0.4


def test_the_agents_own_failsafe_holds_when_the_sticks_fall_silent(bench, pad):
    pilot = Pilot(bench, pad)
    pilot.press(Action.ATTITUDE)
    pilot.fly(1, up=0.5, forward=1)
    pilot.radio.up.loss = 1.0
    bench.until(lambda: pilot.said("Failsafe: sticks lost, holding"), 0.7)


def test_case_35_a_sleeping_pad_sends_nothing_and_a_closing_station_centres_first(bench, pad):
    pilot = Pilot(bench, pad, up=0.79)
    pilot.press(Action.POSITION)
    bench.run(6)
    assert (pilot.sent, pilot.mode) == ([], "Hold")
    pilot.fly(1)
    centred = pilot.sent[-1]
    pilot.press(Action.POSITION)
    pilot.fly(1, up=1)
    bench.station.close()
    bench.run(0.2)
    assert (pilot.sent[-3:], pilot.simulation.agent.commander.mode.name) == ([centred] * 3, "HOLD")


def test_a_window_that_closes_orders_hold_though_the_sticks_stop_before_the_link(bench, pad):
    pilot = Pilot(bench, pad, height=3)
    pilot.press(Action.POSITION)
    pilot.cockpit.close()
    bench.run(0.1)
    bench.station.close()
    bench.run(0.1)
    assert pilot.simulation.agent.commander.mode.name == "HOLD"


@pytest.mark.parametrize("after", [0.1, 0.5])
def test_a_pad_that_goes_during_a_change_of_mode_leaves_no_stick_mode_behind(bench, pad, after):
    pilot = Pilot(bench, pad, height=3)
    pilot.simulation.agent.commander.sticks.settings.time = 3  # as long as ArduCopter waits
    pilot.radio.up.delay = 0.2
    pad.set(Action.ATTITUDE, True)
    bench.run(after)
    pad.unplug()
    bench.run(3)
    assert (pilot.mode, pilot.said("Mode: Attitude")) == ("Hold", after > 0.4)


@pytest.mark.parametrize("mode", ["Hold", "Mission", "Return", "Land", "Position", "Altitude", "Attitude"])
def test_the_kill_works_in_every_mode_and_only_when_held(bench, pad, mode):
    pilot = Pilot(bench, pad, height=12)
    bench.finish(pilot.vehicle.upload_mission([waypoint(50, 0)]))
    bench.finish(pilot.vehicle.set_mode(mode))
    pilot.cockpit.source = Source.GAMEPAD if mode in ("Position", "Altitude", "Attitude") else Source.OFF
    pilot.press(Action.KILL, 0.3)
    assert pilot.simulation.agent.commander.armed
    pad.set(Action.KILL, True)
    bench.run(0.62)
    assert not pilot.simulation.agent.allocator.throttles.any()


def test_a_button_that_is_down_when_the_pad_appears_does_nothing(bench, pad):
    pilot = Pilot(bench, pad)
    pad.unplug()
    bench.run(0.1)
    pad.plug_in()
    pad.set(Action.KILL, True)
    bench.run(2)
    assert pilot.vehicle.state.status.armed


RADIO = dict(zip(rc_override.ROLES, (2, 1, 3, 4), strict=True)) | {
    f"RC{channel}_{term}": value
    for channel in range(1, 5)
    for term, value in (("MIN", 1100), ("TRIM", 1500), ("MAX", 1900), ("REVERSED", 0))
}


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"RC3_TRIM": 1100}, "MANUAL_CONTROL"),
        ({"RC2_REVERSED": 1}, "RC_CHANNELS_OVERRIDE"),
        ({"RC1_TRIM": 1540}, "RC_CHANNELS_OVERRIDE"),
    ],
)
def test_arducopter_gets_pulses_where_it_needs_them_and_no_throttle_while_disarmed(bench, changes, kind):
    peer = bench.add_peer(FakeCopter(bench.radio(), bench.clock))
    peer.parameters = RADIO | changes
    vehicle = bench.vehicle()
    for _ in range(100):
        vehicle.sticks.feed(Deflection(1, 1, 1, 1))
        bench.step()
    bench.run(2)
    sent = [each.message for each in peer.heard if each.message.msgname in ("MANUAL_CONTROL", "RC_CHANNELS_OVERRIDE")]
    assert (sent[0].msgname, getattr(sent[0], "z", 0), getattr(sent[0], "chan3_raw", 1100)) == (kind, 0, 1100)
    assert (sent[-1].chan3_raw, sent[-1].chan5_raw) == (0, 65535)


def test_pulses_follow_trim_and_reversal():
    sent = rc_override.message(Deflection(1, -0.5, 0, 0), 1, RADIO | {"RC2_REVERSED": 1, "RC1_TRIM": 1540})
    assert (sent.chan1_raw, sent.chan2_raw, sent.chan3_raw, sent.chan4_raw) == (1320, 1900, 1500, 1500)


SHARES = st.floats(-1, 1)


@given(st.builds(Deflection, SHARES, SHARES, SHARES, SHARES))
def test_a_deflection_survives_the_wire(deflection):
    assert Deflection.from_message(received(deflection.to_message(1))) == pytest.approx(deflection, abs=1.1e-3)


@given(SHARES, SHARES, st.floats(-0.3, 0.3), st.sampled_from((-1, 1)))
def test_an_axis_is_bounded_ordered_and_dead_at_its_centre(a, b, centre, sense):
    axis = Axis(index=0, low=-0.8 * sense, centre=centre, high=0.9 * sense)
    low, high = (axis.read([each], 0.1) for each in sorted((a, b))[::sense])
    assert (-1 <= low <= high <= 1, axis.read([centre + 0.04], 0.1)) == (True, 0)


def test_layouts_are_kept_and_a_damaged_file_is_not_overwritten(home):
    mapping.save({"a": LAYOUT})
    mapping.save({"b": LAYOUT})
    assert mapping.load() == {"a": LAYOUT, "b": LAYOUT}
    (home / "gamepads.json").write_text("{")
    with pytest.raises(InputError, match=r"gamepads\.json"):
        mapping.save({})

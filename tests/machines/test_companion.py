"""The companion beside a stand-in for PX4, in lock-step. tests/interop/ has the real ones."""

import random

import numpy as np
import pytest

from gcs.errors import Refused
from gcs.geometry.rotation import euler
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.link import Link
from gcs.mavlink.perch import packed_mode
from gcs.onboard.agent import Agent
from gcs.onboard.companion import machine as companion_machine
from gcs.onboard.companion.clock_sync import ClockSync
from gcs.onboard.companion.machine import CompanionComputer
from gcs.onboard.hardware import PERIOD, GpsFix, MagneticField, Pressure
from gcs.onboard.link.service import MavlinkService
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from tests.support.bench import STEP
from tests.support.radio import Radio

HOLD, OFFBOARD, POSITION = packed_mode(4, 3), packed_mode(6), packed_mode(3)


class StandIn:
    """It hovers by itself, streams its sensors, takes modes, and keeps what it is sent."""

    def __init__(self, bench):
        self.cable, self.clock, self.mode, self.heard = Radio(bench.clock), bench.clock, HOLD, []
        self.simulation = Simulation(load_airframe("quad"), load_world("field"), 0)
        self.link, self.field, self.sends_imu = Link(self.cable.air, Node(1, 1), bench.clock), (0, 0, 0), True
        self.simulation.agent.observers.append(self._stream_sensors)
        self.ticks_per_turn = 1000  # that the companion's computer can manage

    def poll(self):
        agent, send, now = self.simulation.agent, self.link.send, self.simulation.aircraft.time
        for m in (frame.message for frame in self.link.poll()):
            self.heard.append(m)
            if isinstance(m, mav.MAVLink_timesync_message) and not m.tc1:
                send(mav.MAVLink_timesync_message(round(now * 1e9) + 1, m.ts1))
            elif getattr(m, "command", 0) == mav.MAV_CMD_DO_SET_MODE:
                self.mode = packed_mode(int(m.param2), int(m.param3))
                send(mav.MAVLink_command_ack_message(m.command, 0, 0, 0, m.get_srcSystem(), m.get_srcComponent()))
        self.simulation.run(STEP)
        armed = mav.MAV_MODE_FLAG_SAFETY_ARMED * agent.commander.armed
        send(mav.MAVLink_heartbeat_message(2, mav.MAV_AUTOPILOT_PX4, 1 | armed, self.mode, 4, 3))
        send(mav.MAVLink_extended_sys_state_message(0, 2 if agent.commander.pilot.airborne else 1))
        send(mav.MAVLink_attitude_message(round(now * 1e3), *euler(agent.state.attitude), 0, 0, 0))
        send(mav.MAVLink_local_position_ned_message(round(now * 1e3), *agent.state.position, 0, 0, 0))
        send(mav.MAVLink_attitude_target_message(round(now * 1e3), 0, [1, 0, 0, 0], 0, 0, 0, 0.4))

    def of_kind(self, name):
        return [m for m in self.heard if m.msgname == name]

    def _stream_sensors(self):
        samples, send = self.simulation.agent.samples, self.link.send
        stamp = round(samples.time * 1e6)
        for each in samples.arrivals:
            if isinstance(each, MagneticField):
                self.field = [1e4 * part for part in each.tesla]
            elif isinstance(each, Pressure):
                send(mav.MAVLink_scaled_pressure_message(0, each.pascals / 100, 0, 0))
            elif isinstance(each, GpsFix):
                send(mav.MAVLink_gps_raw_int_message(stamp, 3, *each.position.to_wire(), 70, 100, 0, 0, 12))
        if self.sends_imu:
            values = (*samples.imu.accel, *samples.imu.gyro, *self.field, 0, 0, 0, 0, 0)
            send(mav.MAVLink_highres_imu_message(stamp, *values))


@pytest.fixture
def aircraft(bench, monkeypatch):
    monkeypatch.setattr(companion_machine, "_IDLE_SLEEP", 0)
    autopilot, radio = bench.add_peer(StandIn(bench)), bench.radio()
    machine = CompanionComputer(autopilot.cable.ground, 1, 200, bench.clock)
    machine.prepare(agent := Agent(machine, bench.clock))
    machine.attach(agent, service := MavlinkService(agent, [radio.air], bench.clock, is_companion=True))

    def turn():
        for _ in range(autopilot.ticks_per_turn):
            if not machine.wait():
                break
            agent.step()
        service.poll()

    bench.steppers.append(turn)
    bench.run(9)
    (vehicle,) = bench.station.vehicles
    with pytest.raises(Refused, match="take off with PX4 first"):
        bench.finish(vehicle.companion.arm())
    autopilot.simulation.agent.commander.arm()
    autopilot.simulation.agent.commander.take_off(3)
    bench.run(6)
    autopilot.machine = machine
    yield autopilot, vehicle
    service.close()


def in_control(bench, aircraft):
    autopilot, vehicle = aircraft
    bench.finish(vehicle.companion.arm())
    bench.until(lambda: autopilot.mode == OFFBOARD, 3)
    bench.run(0.5)
    assert autopilot.of_kind("SET_ATTITUDE_TARGET")[-1].thrust == pytest.approx(0.4, abs=0.1)
    return aircraft


def test_the_pilots_switch_wins_and_control_is_not_taken_back(bench, aircraft):
    autopilot, vehicle = in_control(bench, aircraft)
    autopilot.mode = POSITION
    bench.run(0.1)
    autopilot.heard.clear()
    bench.run(5)
    assert (autopilot.mode, autopilot.of_kind("SET_ATTITUDE_TARGET")) == (POSITION, [])
    assert not vehicle.companion.state.status.armed


def test_a_stations_order_to_the_autopilot_wins(bench, aircraft):
    autopilot, vehicle = in_control(bench, aircraft)
    bench.finish(vehicle.hold())
    assert (autopilot.mode, vehicle.companion.state.status.armed) == (HOLD, False)


@pytest.mark.parametrize("cause", ["sensors", "exit"])
def test_it_leaves_the_autopilot_holding(bench, aircraft, cause):
    autopilot, _ = in_control(bench, aircraft)
    if cause == "exit":
        autopilot.machine.close()
    autopilot.sends_imu = False
    bench.until(lambda: autopilot.mode == HOLD, 1)


def test_a_computer_that_cannot_keep_up_lets_go_rather_than_steer_by_old_samples(bench, aircraft):
    autopilot, vehicle = in_control(bench, aircraft)
    autopilot.ticks_per_turn = 1
    bench.until(lambda: autopilot.mode == HOLD, 3)
    assert any("sensors are lat" in line.text for line in vehicle.journal.since())


def test_odometry_from_a_backlog_is_stamped_as_old_as_it_is(bench, aircraft):
    autopilot, vehicle = aircraft
    bench.finish(vehicle.companion.parameters.write("CMP_ODOMETRY", 2))
    autopilot.ticks_per_turn = 0
    bench.run(0.3)
    autopilot.heard.clear()
    autopilot.ticks_per_turn = 1000
    bench.run(0.1)
    stamps = [odometry.time_usec / 1e6 for odometry in autopilot.of_kind("ODOMETRY")]
    assert len(stamps) > 10
    assert np.diff(stamps) == pytest.approx(8 * PERIOD, abs=0.005)


def test_odometry_is_stamped_when_its_sample_was_taken_and_parameters_are_its_own(bench, aircraft):
    autopilot, vehicle = aircraft
    assert not autopilot.of_kind("ODOMETRY")
    bench.finish(vehicle.companion.parameters.write("CMP_ODOMETRY", 2))
    bench.run(1)
    odometry = autopilot.of_kind("ODOMETRY")[-1]
    assert (odometry.time_usec / 1e6, odometry.z) == (pytest.approx(bench.clock.now, abs=0.1), pytest.approx(-3, abs=1))
    assert (odometry.get_srcComponent(), autopilot.of_kind("PARAM_SET"), vehicle.routes.active.loss) == (191, [], 0)


def test_the_clocks_are_related_through_jitter_drift_and_a_restart():
    sync, chance = ClockSync(), random.Random(1)
    for offset in (500.0, -90.0):
        for step in range(60):
            asked = 100 + step / 5
            there = asked + 0.002 + chance.expovariate(200)
            sync.add(asked, there * 1.0005 + offset, there + 0.002 + chance.expovariate(200))
        assert sync.to_ours(112 * 1.0005 + offset) == pytest.approx(112, abs=0.002)

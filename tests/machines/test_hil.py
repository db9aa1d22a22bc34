import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.geometry.vector import Vec3
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Decoder, Encoder
from gcs.onboard.agent import Agent
from gcs.onboard.hardware import PERIOD, GpsFix, MagneticField, Pressure
from gcs.onboard.machines.hil import HardwareInTheLoop
from gcs.onboard.machines.machine import Resampler
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from tests.support.radio import FakeClock, Radio


def test_the_agent_takes_off_through_the_hil_messages():
    simulation, clock, encoder = (
        Simulation(load_airframe("quad"), load_world("field"), 0),
        FakeClock(),
        Encoder(Node(1, 51)),
    )
    aircraft, radio = simulation.aircraft, Radio(clock)
    machine = HardwareInTheLoop(radio.air, 1, 12.3, clock)
    agent, answered = Agent(machine, clock), []
    agent.parameters.set_all({name: simulation.agent.parameters[name] for name in agent.parameters.declarations})

    def tick():
        samples, clock.now = aircraft.read(), clock.now + PERIOD
        now, slow = round(samples.time * 1e6), {type(each): each for each in samples.arrivals}
        if fix := slow.get(GpsFix):
            speeds = (round(100 * each) for each in fix.velocity)
            gps = mav.MAVLink_hil_gps_message(now, 3, *fix.position.to_wire(), 70, 100, 0, *speeds, 0, 12)
            radio.up.put(encoder.encode(gps))
        field, pressure = slow.get(MagneticField, MagneticField((0, 0, 0))), slow.get(Pressure, Pressure(0))
        values = (
            *samples.imu.accel,
            *samples.imu.gyro,
            *np.multiply(field.tesla, 1e4),
            pressure.pascals / 100,
            0,
            0,
            20,
        )
        fresh = 0b111111 | (0b111 << 6) * (MagneticField in slow) | (1 << 9) * (Pressure in slow)
        radio.up.put(encoder.encode(mav.MAVLink_hil_sensor_message(now, *values, fresh)))
        assert machine.wait()
        agent.step()
        answered[:] = [frame.message for frame in Decoder().feed(radio.down.take()[-1])]
        assert answered[0].time_usec == now
        aircraft.write(np.array(answered[0].controls[:4]))

    for _ in range(8 * 250):
        tick()
    agent.commander.arm()
    agent.commander.take_off(3)
    for _ in range(8 * 250):
        tick()
    assert aircraft.truth.position == pytest.approx((0, 0, -3), abs=1)
    machine.close()
    assert not any(Decoder().feed(radio.down.take()[-1])[0].message.controls)


@given(st.lists(st.tuples(st.floats(0.0005, 0.03), st.floats(-5, 5)), min_size=1, max_size=30))
def test_resampling_loses_no_turn(samples):
    resampler, now, still = Resampler(), 1.0, Vec3(0.0, 0.0, 0.0)
    resampler.add(now, still, still)
    for span, rate in (*samples, (PERIOD, 0.0)):
        now += span
        for _ in range(2):  # a link may repeat
            resampler.add(now, Vec3(rate, 0.0, 0.0), still)
    turned = sum(gyro.x for gyro, _ in resampler.ticks) * PERIOD
    assert turned == pytest.approx(sum(span * rate for span, rate in samples), abs=1e-3)

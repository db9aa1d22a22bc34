import math

import pytest

from gcs.errors import InputError, Refused
from gcs.mavlink.dialect import mav
from gcs.mission.landmarks import Kind, Landmark
from gcs.onboard.memory import Memory
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from tests.support.arenas import small_arena
from tests.support.bench import received

MARKER = Landmark(Kind.MARKER, 30, (2.5, -1.25, 0.1), (0.0, 0.0, 0.5), (0.02, 0.02, 0.01))


def test_a_map_is_exchanged_over_a_lossy_radio_and_kept(bench, tmp_path):
    simulation = bench.add_agent(bench.radio(loss=0.15), world=small_arena(tmp_path))
    memory, mapping = Memory(tmp_path, simulation.agent), (vehicle := bench.vehicle()).mapping
    poles = bench.finish(mapping.download())
    assert [(each.kind, each.number, each.known) for each in poles] == [(Kind.POLE, 1, True), (Kind.POLE, 2, True)]
    bench.finish(mapping.upload((*poles, MARKER)))
    assert bench.finish(mapping.marker(30)) == MARKER
    position, attitude = bench.finish(mapping.pose())
    assert math.hypot(*position, *attitude) < 0.2
    with pytest.raises(Refused, match="marker 1 is not on"):
        bench.finish(mapping.marker(1))
    with pytest.raises(InputError, match="marker 30 is listed twice"):
        bench.finish(mapping.upload((MARKER, MARKER)))
    bench.finish(vehicle.arm())
    with pytest.raises(Refused, match="disarm"):
        bench.finish(mapping.upload(()))
    memory.close()
    Memory(tmp_path, agent := Simulation(load_airframe("quad"), load_world("field"), 0).agent).close()
    assert [each.number for each in agent.navigator.mapped] == [1, 2, 30]


def test_ardupilots_wind_blows_from_its_direction(bench):
    bench.add_agent(bench.radio())
    state = bench.vehicle().state
    assert state.wind is None
    state.update(received(mav.MAVLink_wind_message(-90, 4, 0)), 0.0)
    state.update(received(mav.MAVLink_wind_message(0, math.nan, 0)), 1.0)
    assert (state.wind.north, state.wind.east, state.wind.source) == pytest.approx((0, 4, 1.5 * math.pi))

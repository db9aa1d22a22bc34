import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError, Refused
from gcs.mavlink.dialect import mav
from gcs.mavlink.indoor import Health, Sweep
from gcs.mission.walls import Wall, dump_walls, read_walls
from gcs.onboard.memory import Memory
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from tests.conftest import ROOT
from tests.support.effort import thorough

ROOM = tuple(Wall(index / 8, 1.0, index / 8, 2.25) for index in range(-20, 20))
METRES = st.integers(-(10**7), 10**7).map(lambda tenths_of_mm: tenths_of_mm / 1e4)


@thorough
def test_walls_cross_a_bad_radio_and_survive_a_restart(bench, tmp_path):
    simulation = bench.add_agent(bench.radio(loss=0.3), world="laser-room")
    memory, vehicle = Memory(tmp_path, simulation.agent), bench.vehicle()
    assert bench.until(lambda: vehicle.indoors.walls) == load_world("laser-room").room.walls
    bench.finish(vehicle.indoors.upload_walls(ROOM))
    memory.close()
    again = Simulation(load_airframe("quad"), load_world("laser-room"), 0).agent
    Memory(tmp_path, again).close()
    assert again.walls.walls == vehicle.indoors.walls == ROOM


def test_the_map_cannot_change_in_flight_or_hold_a_point(bench):
    simulation = bench.add_agent(bench.radio(), world="laser-room")
    vehicle, before = bench.vehicle(), simulation.agent.walls.walls
    with pytest.raises(InputError, match="wall 2: a wall must be at least"):
        bench.finish(vehicle.indoors.upload_walls((ROOM[0], Wall(1, 1, 1, 1))))
    bench.airborne(vehicle, 1.0)
    with pytest.raises(Refused, match="disarm"):
        bench.finish(vehicle.indoors.upload_walls(ROOM))
    assert simulation.agent.walls.walls == before


def test_the_station_sees_the_scan_on_the_walls_and_the_gates_counts(bench):
    simulation = bench.add_agent(bench.radio(), world="lab")
    bench.airborne(vehicle := bench.vehicle(), 1.0)
    bench.run(20)
    health, sweep = vehicle.indoors.health, vehicle.indoors.sweep
    assert (health.source, health.shadow) == (2, 3)
    for place in (health.position, health.shadow_position):
        assert math.dist(place, simulation.aircraft.truth.position) < 0.1
    fixes, sonar, _ = health.counts
    assert (fixes.accepted > 200, 0 < sonar.rejected < sonar.accepted / 10) == (True, True)
    ahead = [line for line, matched in sweep.lines if matched and min(line[::2]) > 2.5 and abs(line[1] - line[3]) > 1]
    assert ahead[0][::2] == pytest.approx((3, 3), abs=0.08)


@given(st.binary(min_size=249, max_size=249))
def test_any_report_is_read_or_ignored(payload):
    health = Health.from_message(mav.MAVLink_tunnel_message(0, 0, 40_001, 128, list(payload[:128])))
    sweep = Sweep.from_message(mav.MAVLink_v2_extension_message(0, 0, 0, 40_002, list(payload)))
    assert health is None or not any(map(math.isinf, health.position))
    assert sweep is None or all(math.isfinite(sum(point)) for point in sweep.points)


@given(st.lists(st.builds(Wall, METRES, METRES, METRES, METRES).filter(lambda wall: not wall.flaw), max_size=5))
def test_a_map_reads_back(tmp_path, walls):
    (tmp_path / "map.yaml").write_bytes(dump_walls(walls))
    assert read_walls(tmp_path / "map.yaml") == tuple(walls)


def test_a_world_serves_as_a_map():
    assert read_walls(ROOT / "resources/worlds/laser-corner.yaml") == ((2, -1, 2, 2), (2, 2, -1, 2))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no list called walls"),
        ("walls: [[0, 0, 1, 1], [0, 0, 0, 0.01]]", "at least 0.05 m"),
        ("walls: [[0, 0, 1, 5000]]", "within 1000 m"),
        ("walls: [[0, 0, 1, .nan]]", "finite"),
        ("walls: [[0,5, 0, 1, 1]]", "at most 4"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, text, complaint):
    (path := tmp_path / "map.yaml").write_text(f"version: 1\n{text}")
    with pytest.raises(InputError, match=f"map.yaml.*{re.escape(complaint)}"):
        read_walls(path)

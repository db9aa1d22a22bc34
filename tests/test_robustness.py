"""Kills in the middle of a write, and rubbish on every kind of port."""

import random
import socket
import subprocess
import sys
import time

import pytest

from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Encoder
from gcs.mission import read_plan
from gcs.onboard.agent import Agent
from gcs.onboard.memory import Memory
from gcs.station import Station
from tests.support.processes import GCS, eventually, free_port, running

AGENT = """
import itertools, pathlib, sys, time
from gcs.mission import Command, MissionItem
from gcs.onboard.agent import Agent
from gcs.onboard.memory import Memory
agent = Agent(None, time.monotonic)
memory = Memory(pathlib.Path(sys.argv[1]), agent)
for turn in itertools.count(1):
    agent.parameters.set_all({"NAV_RANGE_MAX": 100 + turn, "NAV_DEPTH_MAX": turn / 100})
    agent.commander.mission.replace([MissionItem(Command.TAKEOFF, alt=1 + turn / 100)] * 300)
    memory._on_tick()
    memory._writer.submit(int).result()
    print(turn, flush=True)
"""
STATION = """
import itertools, pathlib, sys
from gcs.mission import Command, MissionItem, Plan, write_plan
for turn in itertools.count(1):
    items = (MissionItem(Command.WAYPOINT, lat=47, lon=8, alt=turn),) * 300
    write_plan(Plan(items), pathlib.Path(sys.argv[1], "a.plan"))
    print(turn, flush=True)
"""


def killed(program, folder, delay):
    """Gives the number of the last write that it finished."""
    with running([sys.executable, "-P", "-c", program, folder], stdout=subprocess.PIPE) as process:
        first = process.stdout.readline()
        time.sleep(delay)
        process.kill()
        return int((first + process.stdout.read()).split()[-1])


@pytest.mark.parametrize("delay", [0.013, 0.07])
def test_a_killed_agent_keeps_whole_parameters_and_a_whole_mission(tmp_path, delay):
    turn, agent = killed(AGENT, tmp_path, delay), Agent(None, time.monotonic)
    Memory(tmp_path, agent).close()
    stored, items = agent.parameters["NAV_RANGE_MAX"] - 100, agent.commander.mission.items
    assert (stored - turn in (0, 1), agent.parameters["NAV_DEPTH_MAX"]) == (True, pytest.approx(stored / 100))
    assert (len(items), len(set(items)), round(100 * (items[0].alt - 1)) >= turn) == (300, 1, True)


@pytest.mark.parametrize("delay", [0.013, 0.03, 0.07])
def test_a_killed_station_keeps_a_whole_plan(tmp_path, delay):
    turn, items = killed(STATION, tmp_path, delay), read_plan(tmp_path / "a.plan").items
    assert (len(items), items[-1].alt - turn in (0, 1)) == (300, True)


def rubbish(seed):
    chance, frame = random.Random(seed), Encoder(Node(9, 9)).encode(mav.MAVLink_statustext_message(6, b"x" * 50))
    for _ in range(200):
        yield chance.choice((chance.randbytes(chance.randrange(1400)), frame[: chance.randrange(len(frame))]))


@pytest.mark.parametrize(("scheme", "kind"), [("udp", socket.SOCK_DGRAM), ("tcp", socket.SOCK_STREAM)])
def test_rubbish_on_either_ends_port_stops_neither(scheme, kind):
    air, ground = free_port(kind), free_port(kind)
    links = ("--link", f"{scheme}in:127.0.0.1:{air}", "--link", f"{scheme}out:127.0.0.1:{ground}")
    with Station() as station, running([*GCS, "sim", *links]):
        link = station.connect(f"{scheme}in:127.0.0.1:{ground}").link
        vehicle = station.wait_for_vehicle(200)
        for port in (air, ground):
            with socket.socket(type=kind) as stranger:
                stranger.connect(("127.0.0.1", port))
                for data in rubbish(port == air):
                    stranger.send(data)
                    time.sleep(0.001)
        eventually(lambda: link.noise_bytes > 10_000)
        assert vehicle.parameters.write("NAV_SPEED", 2.5).result() == 2.5


def test_no_well_formed_message_with_random_fields_stops_either_end(bench):
    simulation, chance = bench.add_agent(radio := bench.radio()), random.Random(7)
    vehicle, codec = bench.vehicle(), mav.MAVLink(None)
    kinds = [kind for kind in mav.mavlink_map.values() if kind.msgname not in ("SETUP_SIGNING", "HEARTBEAT")]
    for kind in kinds * 4:
        message = kind.__new__(kind)
        mav.MAVLink_message.__init__(message, kind.id, kind.msgname)
        payload = bytearray(chance.randbytes(kind.unpacker.size))
        if "target_system" in kind.fieldnames:
            at = _offset_of(kind, "target_system")
            payload[at : at + 1 + ("target_component" in kind.fieldnames)] = b"\x01" * (
                1 + ("target_component" in kind.fieldnames)
            )
        for channel, (codec.srcSystem, codec.srcComponent) in ((radio.up, (250, 1)), (radio.down, (1, 1))):
            channel.put(message._pack(codec, kind.crc_extra, bytes(payload)))
        bench.step()
    assert bench.finish(vehicle.parameters.write("NAV_SPEED", 2.5)) == simulation.agent.parameters["NAV_SPEED"]


def _offset_of(kind, field):
    sizes = {"double": 8, "float": 4, "char": 1} | {f"{u}int{8 * n}_t": n for u in ("", "u") for n in (1, 2, 4, 8)}
    types, before = dict(zip(kind.fieldnames, kind.fieldtypes, strict=True)), kind.ordered_fieldnames.index(field)
    return sum(
        sizes[types[name]] * max(n, 1)
        for name, n in zip(kind.ordered_fieldnames[:before], kind.array_lengths, strict=False)
    )

"""Each protocol's two ends against each other, with nothing else in the way."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcs.errors import NoAnswer, Refused
from gcs.mavlink.commands import CommandRefused, CommandRequest, CommandServer, VehicleCommand
from gcs.mavlink.dialect import Node, is_for, mav
from gcs.mavlink.link import Link
from gcs.mavlink.mission_client import MissionDownload, MissionUpload, UploadRefused
from gcs.mavlink.mission_items import item_from, item_message
from gcs.mavlink.mission_server import MissionServer, Objection
from gcs.mavlink.parameter_client import ParameterDownload, ParameterWrite
from gcs.mavlink.parameter_server import ParameterServer
from gcs.mavlink.parameter_values import FLOAT, Encoding, Parameter
from gcs.mission import Command, Frame, MissionItem
from tests.support.bench import carries, received
from tests.support.radio import BAD, FakeClock, Radio

VEHICLE, STATION = Node(1, 1), Node(255, 190)
ARM = VehicleCommand(400, 1)
seeds = st.integers(0, 10**6)


def mission(count, height=5.0):
    return [MissionItem(Command.WAYPOINT, lat=47 + index / 1024 * 8, lon=8.0, alt=height) for index in range(count)]


class Ends:
    node, retry_interval, capacity, index = VEHICLE, 0.76, 500, 0

    def __init__(self, seed=0, **faults):
        self.clock = FakeClock()
        self.radio = Radio(self.clock, seed, **faults)
        self.ground, self.air = Link(self.radio.ground, STATION, self.clock), Link(self.radio.air, VEHICLE, self.clock)
        self.ground.poll(), self.air.poll()
        self.send = self.ground.send
        self.items, self.history, self.executed = (), [], []
        self.values = {f"P{index}": float(index) for index in range(120)}
        self.missions = MissionServer(self.air.send, {0: self})
        self.parameters = ParameterServer(self.air.send, self.values, self.write)
        self.commands = CommandServer(self.air.send, {400: self.execute})

    def vet(self, item, count):
        return Objection(mav.MAV_MISSION_UNSUPPORTED, "no") if item.command == 113 else None

    def replace(self, items):
        self.items = tuple(items)
        self.history.append(list(items))

    def write(self, values):
        if min(values.values()) >= 0:
            self.values |= values

    def execute(self, command):
        self.executed.append(command.p1)
        return mav.MAV_RESULT_ACCEPTED if command.p1 < 2 else mav.MAV_RESULT_DENIED

    def step(self, exchange=None):
        now = self.clock.now = self.clock.now + 0.05
        for frame in self.air.poll():
            for server in (self.missions, self.parameters, self.commands):
                server.receive(frame.message, now)
        self.missions.tick(now)
        self.parameters.tick(now)
        for frame in self.ground.poll():
            if exchange and not exchange.done and is_for(frame.message, STATION):
                exchange.receive(frame.message, now)
        if exchange and not exchange.done:
            exchange.tick(now)

    def run(self, exchange, each_step=lambda: None):
        exchange.start(self.clock.now)
        while not exchange.done:
            self.step(exchange)
            each_step()
            assert self.clock.now < 5000
        return exchange.result()


@settings(max_examples=40)
@given(seeds, st.integers(0, 30))
def test_missions_cross_a_bad_radio_whole(seed, count):
    ends, items = Ends(seed, **BAD), mission(count)
    assert ends.run(MissionUpload(ends, items)) is True
    assert ends.run(MissionDownload(ends)) == items
    assert all(stored == items for stored in ends.history)


@settings(max_examples=30)
@given(seeds)
def test_parameters_cross_a_bad_radio(seed):
    ends = Ends(seed, **BAD)
    ends.run(ParameterWrite(ends, Encoding.BYTEWISE, Parameter("P7", 0.1, FLOAT)))
    found = ends.run(ParameterDownload(ends, Encoding.BYTEWISE))
    assert {name: parameter.value for name, parameter in found.items()} == ends.values
    assert ends.values["P7"] == 0.1


@given(seeds)
def test_commands_cross_a_bad_radio(seed):
    ends = Ends(seed, **BAD)
    ends.run(CommandRequest(ends, ARM))
    assert set(ends.executed) == {1}


@pytest.mark.parametrize(
    ("begin", "reason"),
    [
        (lambda ends: CommandRequest(ends, ARM), "no answer to command 'component arm disarm'"),
        (lambda ends: MissionUpload(ends, mission(3)), "silent after asking for 0 of 3 items"),
        (MissionDownload, "did not send its item count"),
        (lambda ends: ParameterDownload(ends, Encoding.CAST), "no answer to the request for parameters"),
        (
            lambda ends: ParameterWrite(ends, Encoding.CAST, Parameter("P1", 2, FLOAT)),
            "P1: the vehicle did not confirm",
        ),
    ],
)
def test_a_dead_link_fails_soon_with_a_reason(begin, reason):
    ends = Ends(loss=1.0)
    with pytest.raises(NoAnswer, match=reason):
        ends.run(begin(ends))
    assert ends.clock.now < 1021


def test_a_resend_raises_the_confirmation_number():
    ends = Ends()
    ends.radio.up.drop = lambda frame: not carries("COMMAND_LONG", confirmation=2)(frame)
    ends.run(CommandRequest(ends, ARM))
    assert ends.executed == [1]


@pytest.mark.parametrize(("command", "words"), [(VehicleCommand(400, 2), "denied"), (VehicleCommand(7), "unsupported")])
def test_a_refusal_is_final(command, words):
    ends = Ends()
    with pytest.raises(CommandRefused, match=words):
        ends.run(CommandRequest(ends, command))


def test_a_command_in_progress_is_waited_for_and_not_repeated():
    ends = Ends(loss=1.0)
    request = CommandRequest(ends, ARM)
    request.start(0.0)
    request.receive(received(mav.MAVLink_command_ack_message(400, mav.MAV_RESULT_IN_PROGRESS, 40)), 1.0)
    request.receive(received(mav.MAVLink_command_ack_message(400, mav.MAV_RESULT_TEMPORARILY_REJECTED)), 1.1)
    ends.send = lambda message: pytest.fail("repeated")
    request.tick(50.0)
    assert (request.done, request.progress) == (False, 0.4)
    request.receive(received(mav.MAVLink_command_ack_message(400, mav.MAV_RESULT_ACCEPTED)), 51.0)
    assert request.result() is None


def test_a_repeated_frame_runs_once_and_an_overtaken_one_never():
    ends, frames = Ends(), []
    ends.radio.up.drop = lambda frame: frames.append(frame) or True
    for arm in (1, 1, 0):
        ends.send(VehicleCommand(400, arm).to_message(VEHICLE, 0))
    ends.radio.up.drop = lambda frame: False
    for index in (0, 0, 2, 1, 0):
        ends.radio.up.put(frames[index])
    ends.step()
    assert ends.executed == [1, 0]


def test_a_newly_started_script_is_obeyed():
    """Each starts its sequence numbers afresh."""
    executed, disarms = [], lambda command: command.p1 == 0
    server = CommandServer(lambda _: None, {400: lambda command: executed.append(command.p1) or 0}, disarms)
    for arm in (1, 0, 1):
        server.receive(received(VehicleCommand(400, arm).to_message(VEHICLE, 0), STATION), 0.0)
    assert executed == [1, 0, 1]


def test_a_refused_item_leaves_the_old_mission():
    ends = Ends()
    ends.items = old = tuple(mission(2))
    with pytest.raises(UploadRefused, match="unsupported") as refusal:
        ends.run(MissionUpload(ends, [*mission(3, 9), MissionItem(113), *mission(1)]))
    assert (refusal.value.index, ends.items) == (3, old)


def test_a_mission_too_long_is_refused_at_once():
    ends = Ends()
    with pytest.raises(UploadRefused, match="no space"):
        ends.run(MissionUpload(ends, mission(501)))


def test_an_early_ack_is_not_success():
    ends = Ends(loss=1.0)
    upload = MissionUpload(ends, mission(2))
    upload.start(0.0)
    upload.receive(received(mav.MAVLink_mission_ack_message(*STATION, mav.MAV_MISSION_ACCEPTED)), 0.1)
    assert not upload.done


def test_a_stray_refusal_does_not_end_a_good_upload():
    ends = Ends(round_trip=0.3)
    ends.air.send(mav.MAVLink_mission_ack_message(*STATION, mav.MAV_MISSION_DENIED))
    assert ends.run(MissionUpload(ends, mission(3))) is True


def test_a_peer_that_asks_for_ever_is_given_up():
    ends = Ends(loss=1.0)
    upload = MissionUpload(ends, mission(3))
    upload.start(0.0)
    for turn in range(1000):
        upload.receive(received(mav.MAVLink_mission_request_message(*STATION, turn % 2)), float(turn))
        if upload.done:
            break
    with pytest.raises(NoAnswer, match="keeps asking"):
        upload.result()


def test_a_download_sees_one_mission_while_another_is_swapped_in():
    ends = Ends()
    ends.items = tuple(mission(20))
    download = MissionDownload(ends)
    assert ends.run(download, lambda: download.progress and ends.replace(mission(20, 9))) == mission(20)


def test_a_second_station_cannot_break_into_an_upload():
    ends = Ends()
    rival = received(mav.MAVLink_mission_count_message(*VEHICLE, 5), Node(254, 190))
    upload = MissionUpload(ends, mission(10))
    ends.run(upload, lambda: upload.progress and not upload.done and ends.missions.receive(rival, ends.clock.now))
    assert ends.history == [mission(10)]


def test_a_refused_write_says_what_the_vehicle_holds():
    ends = Ends()
    with pytest.raises(Refused, match=r"P3: the vehicle holds 3\.0, not -1\.0"):
        ends.run(ParameterWrite(ends, Encoding.BYTEWISE, Parameter("P3", -1, FLOAT)))


@given(st.integers(-900_000_000, 900_000_000), st.integers(-1_800_000_000, 1_800_000_000))
def test_coordinates_survive_the_wire(lat, lon):
    item = MissionItem(Command.WAYPOINT, lat=lat / 1e7, lon=lon / 1e7)
    message = received(item_message(item, VEHICLE, 0, 0))
    assert (message.x, message.y, item_from(message)) == (lat, lon, item)


def test_only_places_are_scaled():
    camera = item_message(MissionItem(mav.MAV_CMD_DO_DIGICAM_CONTROL, Frame.ABOVE_HOME, lat=1), VEHICLE, 0, 0)
    local = item_message(MissionItem(Command.WAYPOINT, mav.MAV_FRAME_LOCAL_NED, lat=1.5, lon=math.nan), VEHICLE, 0, 0)
    assert (camera.x, local.x, local.y) == (1, 15_000, 2**31 - 1)

import pytest

from gcs.errors import InputError, NoAnswer, Refused
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.parameter_values import Encoding
from tests.support.bench import carries
from tests.support.peers import FakeCopter


@pytest.fixture
def rig(bench):
    radio = bench.radio()
    peer = bench.add_peer(FakeCopter(radio, bench.clock))
    peer.parameters = {f"P{index}": index / 4 for index in range(400)}
    return radio, peer, bench.vehicle()


def test_case_13_gaps_are_asked_for_until_they_come(bench, rig):
    radio, peer, vehicle = rig
    drops = {0: 2, 330: 2, 399: 2}  # the listing and the first re-request

    def drop(frame):
        index = next((i for i, left in drops.items() if left and carries("PARAM_VALUE", param_index=i)(frame)), None)
        if index is not None:
            drops[index] -= 1
        return index is not None

    radio.down.drop = drop
    assert bench.finish(vehicle.parameters.download(), limit=3) == peer.parameters
    assert not any(drops.values())


def test_case_13_what_never_comes_is_listed(bench, rig):
    radio, _, vehicle = rig
    radio.down.drop = carries("PARAM_VALUE", param_index=330)
    with pytest.raises(NoAnswer, match="1 of 400 parameters never came: indices 330"):
        bench.finish(vehicle.parameters.download())


def test_case_14_more_arrive_than_were_announced(bench, rig):
    _, peer, vehicle = rig
    peer.parameters = {f"P{index}": 1.0 for index in range(1206)}

    def list_with_old_count(_):
        peer.send_parameter("P1205", 1205, count=1185)
        for index in range(600):
            peer.send_parameter(f"P{index}", index, count=1185)
        peer.send_parameter("P600", 600)

    peer.on_param_request_list = list_with_old_count
    assert bench.finish(vehicle.parameters.download()) == peer.parameters


def test_case_15_each_component_has_its_own_table(bench, rig):
    radio, peer, vehicle = rig
    companion = FakeCopter(radio, bench.clock, Node(1, 191))
    companion.link.poll()
    companion.parameters = {f"P{index}": -1.0 for index in range(30)}

    def both_answer(_):
        for index in range(400):
            peer.send_parameter(f"P{index}", index)
            companion.send_parameter(f"P{index % 30}", index % 30)

    peer.on_param_request_list = both_answer
    jobs = vehicle.parameters.download(), vehicle.parameters.download(191)
    assert [bench.finish(job) for job in jobs] == [peer.parameters, companion.parameters]
    assert (vehicle.parameters.known(), vehicle.parameters.known(191)) == (peer.parameters, companion.parameters)


@pytest.mark.parametrize("encoding", Encoding)
def test_integers_land_as_integers(bench, rig, encoding):
    _, peer, vehicle = rig
    peer.encoding, peer.parameters = encoding, {"COUNT": 0}
    if encoding is Encoding.BYTEWISE:  # the flag overrules what we assume of the firmware
        blank = [0] * 8
        peer.send(mav.MAVLink_autopilot_version_message(16, 0, 0, 0, 0, blank, blank, blank, 0, 0, 0))
    for value in (5, -1, -5_000_000):
        bench.finish(vehicle.parameters.write("COUNT", value))
        assert peer.parameters["COUNT"] == value


@pytest.mark.parametrize(
    ("value", "cause"), [(16_777_217, "would receive 16777217 as 16777216"), (1.5, "whole"), (float("nan"), "finite")]
)
def test_a_value_that_cannot_arrive_is_not_sent(bench, rig, value, cause):
    _, peer, vehicle = rig
    peer.parameters = {"COUNT": 3}
    with pytest.raises(InputError, match=cause):
        bench.finish(vehicle.parameters.write("COUNT", value))
    assert peer.parameters["COUNT"] == 3


def test_the_agent_applies_refuses_and_lists(bench):
    agent = bench.add_agent(bench.radio()).agent
    vehicle = bench.vehicle()
    assert bench.finish(vehicle.parameters.write("NAV_SPEED", 0.1)) == 0.1 == agent.commander.pilot.settings.speed
    with pytest.raises(InputError, match=r"NAV_SPEED: 99 is outside its range, 0\.1 to 20"):
        bench.finish(vehicle.parameters.write("NAV_SPEED", 99))
    with pytest.raises(Refused, match=r"NAV_SPEED: 99 is outside 0\.1 to 20"):
        bench.finish(vehicle.parameters.write("NAV_SPEED", 99, force=True))
    with pytest.raises(NoAnswer, match="no such parameter"):
        bench.finish(vehicle.parameters.read("NOTHING"))
    assert bench.finish(vehicle.parameters.download()) == pytest.approx(dict(agent.parameters))

"""Who has the vehicle when commands, the operator, a pilot and failsafes meet."""

import pytest

from gcs.mavlink.perch import Mode
from gcs.station.remote.request import Fate
from tests.remote.test_remote import HOVER, goto
from tests.support.bench import carries


def typed(post, text, seconds=0.1):
    post.remote.say(text)
    post.bench.run(seconds)
    return post.remote.requests[-1]


@pytest.mark.parametrize(
    ("word", "moment"),
    [("land", "MISSION_COUNT"), ("hold", "MISSION_COUNT"), ("return", "MISSION_COUNT"), ("land", 400), ("hold", 300)],
)
def test_a_take_off_can_be_called_off(outpost, word, moment):
    post, sent = outpost(), []
    is_it = carries(moment) if isinstance(moment, str) else carries("COMMAND_LONG", command=moment)
    post.radio.up.delay, post.radio.up.drop = 0.3, lambda frame: is_it(frame) and sent.append(frame)
    post.remote.say(HOVER)
    post.bench.until(lambda: sent)
    assert post.end(typed(post, word, 12)) is Fate.DONE
    assert (post.simulation.agent.commander.armed, post.truth.position[0] < 1) == (False, True)


@pytest.mark.parametrize("by", ["button", "console", "transmitter"])
def test_a_post_does_not_undo_a_landing_that_somebody_on_the_spot_has_ordered(outpost, by):
    post = outpost()
    post.end(post.post("1 waypoint 1 3 0 0 1200"))
    commander = post.simulation.agent.commander
    {"button": post.vehicle.land, "console": lambda: post.remote.say("land"), "transmitter": commander.land}[by]()
    post.bench.run(1.5)
    assert (post.post(f"2 {HOVER}", age=-1).fate, commander.mode) == (Fate.WAITING, Mode.LAND)


def test_a_flight_of_the_operators_takes_no_post_until_one_is_approved(outpost):
    post = outpost()
    post.bench.airborne(post.vehicle, 3)
    first = post.post(f"1 {HOVER}")
    assert first.fate is Fate.WAITING
    post.remote.approve(first)
    assert (post.end(first), post.post("2 land").fate) == (Fate.DONE, Fate.RUNNING)


def test_a_pilots_return_ends_a_flight_that_would_have_landed(outpost):
    post = outpost()
    request = post.post("1 waypoint 2 5 9000 0 400 9000 0 0")
    post.bench.run(10)
    post.simulation.agent.commander.return_home()
    post.bench.run(4)
    assert request.fate is Fate.OVERRIDDEN


def test_a_failsafe_in_a_break_of_the_link_is_not_laid_to_the_operator(outpost):
    post = outpost()
    request = post.post(f"1 {goto(300, 0, 5)}")
    post.bench.run(10)
    post.radio.cut()
    post.bench.run(10)
    post.radio.mend()
    assert (post.end(request), "the link was lost" in request.detail) == (Fate.OVERRIDDEN, True)


def test_what_is_approved_is_what_was_shown(outpost):
    post = outpost(unattended=False)
    post.bench.airborne(post.vehicle, 2)
    request = post.post(f"1 {HOVER}")
    post.vehicle.land()
    post.bench.until(lambda: not post.vehicle.state.status.armed)
    post.remote.approve(request)
    post.bench.run(0.1)
    assert (request.fate, "since it was shown" in request.detail) == (Fate.REFUSED, True)


def test_a_movement_that_was_held_up_does_not_undo_a_later_one(outpost):
    post = outpost()
    post.bench.run(20)
    typed(post, "land")
    assert (post.post(f"1 {HOVER}", age=15).fate, post.vehicle.mission.items) == (Fate.REPLACED, ())


def test_the_console_commands_no_other_vehicle_than_the_chosen_one(outpost):
    post = outpost()
    post.bench.add_agent(radio := post.bench.radio(), system_id=2)
    post.remote.chosen = post.bench.vehicle(1)
    post.bench.station.disconnect(radio.connection)
    post.bench.until(lambda: len(post.bench.station.vehicles) == 1)
    assert typed(post, HOVER).fate is Fate.REFUSED


def test_a_change_of_settings_loses_no_reply_and_keeps_the_back_off(outpost):
    post = outpost()
    post.server.troubles.append(("tweets", (503, b"")))
    post.post("1 help")
    post.remote.configure(post.settings.model_copy(update={"expiry_s": 60}))
    post.bench.run(1)
    assert (post.server.replies, "Next try" in post.remote.couriers["x"].problem) == ([], True)
    post.remote.reconnect("x")
    post.bench.run(1)
    assert len(post.server.replies) == 1


def test_old_posts_do_not_use_up_a_senders_rate(outpost):
    post = outpost()
    post.post("0 help")  # so that all which follow are fetched
    for number in range(1, 21):
        post.server.post(f"#quad_com {number} help", age=90_000)
    assert post.post("21 help").fate is Fate.DONE

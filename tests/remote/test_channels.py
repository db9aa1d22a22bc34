"""The real tweepy and Mastodon.py, against loopback servers."""

import logging
import time

import pytest

from gcs.errors import PerchError
from gcs.plugins import web
from gcs.station.remote import ChannelError, Picture, Reply
from gcs.station.remote.courier import Courier, Line
from gcs.station.remote.ledger import Ledger
from gcs.station.remote.settings import ChannelSettings
from tests.support.radio import FakeClock
from tests.support.social import CREDENTIALS, HANG, LOSE_ANSWER, problem

FETCH, PUBLISH = {"x": "mentions", "mastodon": "notifications"}, {"x": "tweets", "mastodon": "statuses"}
PICTURE = Picture(b"\xff\xd8 not much \r\n of a picture", "A test")


def channel(server):
    return Line(server.name, ChannelSettings(options={"server": server.url})).channel


class Round:
    def __init__(self, server, tmp_path):
        self.clock, self.posts, chosen = FakeClock(), [], ChannelSettings(options={"server": server.url})
        self.courier = Courier(
            server.name, chosen, Ledger(tmp_path / "l"), self.clock, lambda d: self.posts.extend(d.posts)
        )

    def run(self, seconds):
        for _ in range(seconds):
            self.courier.work()
            self.clock.now += 1


def test_pages_of_mentions_come_whole_and_in_order(server):
    client, first = channel(server), server.post("before")
    cursor = client.fetch(None)[-1].cursor or first
    long = "#quad_com 1 waypoint\n" + "100 " * 80 + "<&>"
    numbers = [server.post(long) for _ in range(230)]
    posts = client.fetch(cursor)
    assert [post.id for post in posts] == numbers
    assert (posts[0].text.endswith(long), posts[0].sender_id) == (True, client.look_up("@rescuer"))
    assert client.fetch(posts[-1].cursor or posts[-1].id) == []


def test_a_post_that_has_since_been_edited_is_no_original(x):
    x.post("#quad_com 1 land")
    x.posts[0]["edit_history_tweet_ids"].append(str(next(x.ids)))
    assert not channel(x).fetch(None)[0].original


def test_a_posts_age_does_not_depend_on_our_clock(server):
    server.clock = lambda: time.time() + 5 * 86_400
    server.post("hello", age=100)
    assert time.time() - channel(server).fetch(None)[0].time == pytest.approx(100, abs=3)


def test_a_reply_whose_answer_is_lost_is_published_once_with_its_picture(server, tmp_path):
    server.post("hello")
    (each := Round(server, tmp_path)).run(1)
    server.troubles.append((PUBLISH[server.name], LOSE_ANSWER))
    for key in ("a", "b"):
        each.courier.send(each.posts[0], Reply(key, "the same words " * 30, PICTURE), is_outcome=True)
    each.run(10)
    assert [reply["pictures"] for reply in server.replies] == [[PICTURE.jpeg]] * 2
    assert (each.courier.is_idle, each.courier.problem) == (True, "")


def test_it_waits_for_the_rate_limits_reset(server, tmp_path):
    reset = {"x-rate-limit-reset": str(int(time.time() + 120)), "X-RateLimit-Reset": server.stamp(-120)}
    server.troubles.append((FETCH[server.name], (429, {"title": "Too Many Requests"}, reset)))
    server.post("hello")
    (each := Round(server, tmp_path)).run(115)
    assert ("rate limit is reached. Next try in" in each.courier.problem, each.posts) == (True, [])
    each.run(10)
    assert (each.courier.problem, len(each.posts)) == ("", 1)


@pytest.mark.parametrize(
    "trouble", [HANG, (503, b"<html>"), (200, b"<html>Log in"), (200, {"data": 5}), (302, b"", {"Location": "/x"})]
)
def test_passing_trouble_is_named_and_outlasted(server, tmp_path, monkeypatch, trouble):
    monkeypatch.setattr(web, "TIMEOUT", 0.3 if trouble == HANG else 15)
    server.troubles.append((FETCH[server.name], trouble))
    server.post("hello")
    (each := Round(server, tmp_path)).run(1)
    assert ("did not answer in 0.3 s" if trouble == HANG else "Next try") in each.courier.problem
    monkeypatch.setattr(web, "TIMEOUT", 15)
    each.run(6)
    assert len(each.posts) == 1


def test_bad_and_missing_credentials_are_named_and_never_shown(server, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    channel(server).fetch(None)
    for name in CREDENTIALS:
        monkeypatch.setenv(name, "s3cret\nwrong")
    with pytest.raises(PerchError) as caught:
        channel(server)
    assert "s3cret" not in caplog.text + str(caught.value)
    for name in CREDENTIALS:
        monkeypatch.setenv(name, "wrong")
    with pytest.raises(ChannelError, match="does not accept the"):
        channel(server)
    for name in CREDENTIALS:
        monkeypatch.delenv(name)
    with pytest.raises(ChannelError, match=r"is missing: .* set GCS_"):
        channel(server)


@pytest.mark.parametrize(
    "trouble",
    [
        problem(402, "CreditsDepleted", "Your enrolled account does not have any credits to fulfill this request."),
        problem(429, "UsageCapExceeded", "Monthly product cap", "https://api.twitter.com/2/problems/usage-capped"),
    ],
)
def test_exhausted_credit_is_said_plainly(x, trouble):
    x.troubles.append(("mentions", trouble))
    with pytest.raises(ChannelError, match="credit is used up"):
        channel(x).fetch(None)


def test_the_words_go_without_a_picture_that_is_refused(server, tmp_path):
    server.post("hello")
    (each := Round(server, tmp_path)).run(1)
    server.troubles.append(("media", (403, {"error": "Not allowed", "detail": "Not allowed"})))
    each.courier.send(each.posts[0], Reply("a", "landed", PICTURE), is_outcome=True)
    each.run(3)
    assert [("picture was not taken" in reply["text"], reply["pictures"]) for reply in server.replies] == [(True, [])]


def test_an_unknown_account_is_named(server):
    with pytest.raises(ChannelError, match=r"no account nobody|Record not found"):
        channel(server).look_up("nobody")


def test_keys_go_only_over_https_and_offline_nothing_is_sent(credentials, monkeypatch):
    monkeypatch.setattr(web.requests.Session, "send", lambda *_, **__: pytest.fail("a request was sent"))
    with pytest.raises(ChannelError, match="must be an https address"):
        web.Session("http://example.invalid")
    with pytest.raises(ChannelError, match="not called while GCS_OFFLINE is set"):
        Line("x", ChannelSettings(options={"server": "example.invalid"}))

import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.geometry.geodesy import GeoPoint
from gcs.station.remote.language import Command, Keyword, is_addressed, parse
from gcs.station.remote.replies import defused
from tests.support.processes import gcs

THESIS = "#quad_com 1 waypoint 2 2 100 100 100 000 000 000"
GOTO = Command(7, Keyword.GOTO, place=GeoPoint(47.3977, -8.5456, 12.5))


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("@Quadrotor_Unibo #quad_com 1 report", Command(1, Keyword.REPORT)),
        ("#quad_com 1 re- port", Command(1, Keyword.REPORT)),
        ("#quad_com 1camera", Command(1, Keyword.CAMERA)),
        (THESIS, Command(1, Keyword.WAYPOINT, ((1, 1, 1), (0, 0, 0)), speed=2)),
        (".@a @b@c.example\n#Quad_Com\u00a002\u202fLAND. @d https://t.co/x", Command(2, Keyword.LAND)),
        ("\u200e#quad_com3 Hold!\u200b", Command(3, Keyword.HOLD)),
        ("#quad_com 4 mission North Field", Command(4, Keyword.MISSION, name="north field")),
        ("#quad_com 7 goto 47.3977 −8.5456 12.5", GOTO),
        ("#quad_com 7 Go to 47.3977, –8.5456, 12.5 m", GOTO),
        ("#quad_com 7 goto 47.3977,-8.5456 12,5", GOTO),
        ("#quad_com: 7 goto (47.3977, -8.5456) 12.5", GOTO),
        ("#quad_com 7) goto 47.3977° N, 8.5456° W 12.5", GOTO),
        ("#quad_com 7 goto 47.3977N,8.5456W 12.5 @4x4", GOTO),
        ("\uff03quad_com \uff17 goto 47,3977° -8,5456° 12.5m pic.x.com/a", GOTO),
        (
            "#quad_com 5 waypoints 1 1,5 -50 0 200 hover=30s loiter 4",
            Command(5, Keyword.WAYPOINT, ((-0.5, 0, 2),), speed=1.5, hover=30, radius=4),
        ),
    ],
)
def test_what_phones_type_is_read(text, command):
    assert (is_addressed(text), parse(text)) == (True, command)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("land", "whole number"), ("-1 land", "whole number"), ("1.5 land", "whole number"), ("1", "missing"),
        ("1 lnad", "'lnad' is no keyword"), ("1 setpoint 0 0 0", "no keyword"), ("1 land later", "nothing after"),
        ("1 land #quad_com 2 hold", "one command"), ("1 mission", "takes a name"),
        ("1 waypoint 2 2 100 100 100", "needs 6 distances"), ("1 waypoint 1 2 1.5 1 1", "whole centimetres"),
        ("1 waypoint 1 2 1,000 1 1", "thousands"), ("1 waypoint 1 0 1 1 1", "outside"),
        ("1 waypoint 1 2 10² 1 1", "not a number"), ("1 waypoint 1 2 - 100 1 1", "not a number"),
        ("1 waypoint 1 2 5m 1 1", "not a number in cm"), ("1 waypoint 1 2 1 1 1 speed 3", "twice"),
        ("1 goto 47 8 30ft", "not a number in m"), ("1 goto 91 8 5", "out of range"), ("1 goto nan 8 5", "latitude"),
        ("1 goto 47 8 1e3", "not a number"), ("1 goto 47 8", "goto takes"), ("1 goto 47 8 5 hover", "with a number"),
        ("1 goto 47 8 \u202e01", "reverses"), ("1 goto 47 https://a.example 8 5", "goto takes"),
        ("1 goto @47.39,8.54 10 5", "goto takes"), ("1 goto 47 8 20 @5", "goto takes"), ("1 land @10m", "nothing"),
        ("1 goto -47S 8E 5", "latitude"), ("1 goto 8E 47N 5", "latitude"),
        ("1 report" + " " * 2000, "longer than"),
    ],
)  # fmt: skip
def test_what_cannot_be_read_is_never_guessed_at(text, reason):
    with pytest.raises(InputError, match=reason):
        parse(f"#quad_com {text}")


@pytest.mark.parametrize("opening", ["RT @rescuer:", "do not send", "“"])
def test_a_command_inside_other_words_is_not_one(opening):
    with pytest.raises(InputError, match="only mentions before it"):
        parse(f"{opening} #quad_com 5 land")


@pytest.mark.parametrize("tag", ["#quadcom", "# quad_com", "#Quad com", "#quad-com", "quad_com"])
def test_a_mistyped_tag_is_answered_and_not_run(tag):
    assert is_addressed(f"@drone {tag} 5 land")
    with pytest.raises(InputError, match="begins with #quad_com"):
        parse(f"@drone {tag} 5 land")


POINTS = st.lists(st.tuples(*[st.integers(-99_999, 99_999)] * 3), min_size=1, max_size=8)


@given(POINTS, st.sampled_from([" ", "\n", "\u00a0", " \t\r\n", ", "]), st.sampled_from("-−–"), st.booleans())
def test_any_points_survive_any_typing(points, space, minus, upper):
    words = ["#quad_com", "12", "waypoint", str(len(points)), "3", *(f"{v:03}" for point in points for v in point)]
    text = space.join(words).replace("-", minus)
    assert parse(text.upper() if upper else text).points == tuple(tuple(v / 100 for v in point) for point in points)


WORDS = st.sampled_from(["waypoint", "goto", "hover", "radius", "1", "2", "-", ".", ",", "m", "°", "9" * 400, "@a"])


@given(st.lists(WORDS | st.text(max_size=4), max_size=10).map(" ".join))
def test_nothing_but_an_input_error_is_raised_and_no_reply_can_mention_or_command(text):
    with contextlib.suppress(InputError):
        parse(f"#quad_com 1 {text}")
    assert not set(defused(text)) & set("@#\n")


def test_a_reply_holds_no_link():
    assert defused("'http://evil.example/x' is 1.5 m") == "'http: evil example/x' is 1.5 m"


def test_the_command_line_shows_the_reading():
    expected = {"sequence": 1, "keyword": "waypoint", "speed": 2, "points": [[1, 1, 1], [0, 0, 0]]}
    assert json.loads(gcs("remote", "parse", THESIS, "--json").stdout) == expected
    done = gcs("remote", "parse", "#quad_com 1 fly")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)

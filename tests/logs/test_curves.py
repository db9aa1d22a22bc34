"""Expressions, spectra and the pyramid."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.analysis.flight.curves import Curve, low_pass, spectrum
from gcs.analysis.flight.expressions import FUNCTIONS, ExpressionError, evaluate
from gcs.analysis.flight.pyramid import Pyramid
from gcs.errors import InputError
from tests.logs.made import flash_flight, flight


@pytest.fixture(scope="module")
def log():
    return flight("dataflash", b"".join(flash_flight()))


@pytest.mark.parametrize(
    ("text", "samples", "middle"),
    [
        (" ATT.Roll - ATT.DesRoll ", 21, 1),
        ("hypot(IMU[1].AccX, IMU[ 1 ].AccY, 2)", 21, 3),
        ("degrees(radians(GPS[0].Alt)) + 0 * IMU.AccX", 201, 501),
        ("derivative(ATT.Roll)", 21, 1),
        ("integral(BAT.Curr)", 5, 9),
        ("lowpass(IMU.AccZ, 2)", 201, -9.8),
        ("wrap180(ATT.Yaw - ATT.DesYaw)", 21, 2),
        ("where(GPS.NSats > 6 and not bit(GPS.Status, 2), max(-2 ** 2, -5), nan)", 5, -4),
        ("1 / 0", 2, math.inf),
        ("9 ** 9 ** 9 ** 9", 2, math.inf),
    ],
)
def test_expressions(log, text, samples, middle):
    curve = evaluate(log, text)
    assert (len(curve.time), curve.values[samples // 2]) == (samples, pytest.approx(middle, abs=0.01))


def test_units_follow_where_they_can(log):
    texts = ("GPS.Lat - GPS.Lng", "derivative(GPS.Lat)", "radians(GPS.Lat)", "GPS.Lat * 2")
    assert [evaluate(log, text).unit for text in texts] == ["deg", "deg/s", "rad", ""]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "column 1: it is empty"),
        ("1 + att.Roll", "column 5: the log has no message 'att'; did you mean ATT"),
        ("  2 * ATT.rol", "column 7: ATT has no field 'rol'; did you mean Roll"),
        ("ATT", "name one of its fields"),
        ("MSG.Message", "is text"),
        ("(1 + 2", "column 1: .*never closed"),
        ("2 ^ 3", r"written \*\*"),
        ("1 + degree(2)", "column 5: there is no function degree; did you mean degrees"),
        ("hypot(1)", "takes 2 to 8 arguments"),
        ("lowpass(ATT.Roll, -1)", "column 19: the frequency must be above 0"),
        ("lowpass(1, ATT.Roll)", "takes a field, then a frequency"),
        ("print(1)", "no function print"),
        ("ATT.Roll.mean()", "only fields"),
        ("ATT.__class__", "no field"),
        ("[x for x in ATT]", "only fields"),
        ("-" * 50 + "1", "nested deeper"),
        ("1+" * 300 + "1", "longer than the limit"),
    ],
    ids=range(17),
)
def test_a_mistake_is_named_with_its_place(log, text, complaint):
    with pytest.raises(ExpressionError, match=complaint):
        evaluate(log, text)


LEAVES = st.sampled_from(["ATT.Roll", "BAT.Volt", "EV.Id", "0", "1e308", "1e-300", "9" * 320, "nan", "True", "é", "1j"])
TEXTS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "/", "%", "**", "<", "or"]), inner)
        | st.builds("{}({})".format, st.sampled_from(FUNCTIONS), st.lists(inner, min_size=1, max_size=3).map(",".join))
    ),
    max_leaves=5,
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(TEXTS | st.text(max_size=8))
def test_any_text_gives_a_curve_or_one_line(log, text):
    with contextlib.suppress(ExpressionError):
        curve = evaluate(log, text)
        assert (curve.values.shape, curve.values.dtype) == (curve.time.shape, float)


def uneven(count):
    return np.arange(count) / 200 + np.random.default_rng(0).uniform(0, 0.002, count)


def test_a_spectrum_has_the_tone_and_its_power_despite_jitter_and_a_gap():
    time = np.delete(uneven(8000), slice(3000, 4000))
    curve = Curve(time, 5 + 2 * np.sin(math.tau * np.where(time < 30, 37, 11) * time))
    for span, tone in (((0, 30), 37), ((30, 40), 11)):
        found = spectrum(curve, *span)
        assert found.frequency[found.density.argmax()] == pytest.approx(tone, abs=0.5)
        assert (found.density.sum() * found.frequency[1], found.rate) == pytest.approx((2, 200), rel=0.03)
    with pytest.raises(InputError, match="this range has 0"):
        spectrum(curve, 16, 19)


def test_the_low_pass_halves_its_frequency_without_delay():
    time = uneven(2000)
    wave = np.sin(math.tau * 3 * time)
    assert low_pass(Curve(time, wave), 3).values[500:-500] == pytest.approx(wave[500:-500] / 2, abs=0.01)


@given(st.integers(0, 5000), st.floats(-0.2, 1), st.floats(0, 1.4), st.integers(1, 60))
def test_the_pyramid_keeps_each_pixels_extremes(count, start, width, pixels):
    random = np.random.default_rng(count)
    time, values = np.sort(random.random(count) ** 3), random.normal(size=count)
    values[random.random(count) < 0.1] = np.nan
    x, y = Pyramid(time, values).view(start, start + width, pixels)
    inside = (time >= start) & (time <= start + width)
    assert len(x) <= 4 * pixels + 2
    assert set(time[inside][[0, -1]] if inside.any() else ()) <= set(x)
    if len(x) and len(x) != np.count_nonzero((time >= x[0]) & (time <= x[-1])):
        for (first, last), drawn in zip(x.reshape(-1, 2), y.reshape(-1, 2), strict=True):
            covered = values[(time >= first) & (time <= last)]
            np.testing.assert_array_equal(np.sort(drawn), [np.fmin.reduce(covered), np.fmax.reduce(covered)])
            assert last - first <= width / pixels + 1e-12
    else:
        assert set(values[inside & np.isfinite(values)]) <= set(y)

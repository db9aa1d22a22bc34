import math

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gcs.geometry import rotation
from gcs.geometry.angles import rotation_matrix
from gcs.geometry.earth import magnetic_field, pressure_altitude, pressure_at
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.geometry.rotors import Layout
from gcs.geometry.vector import Vec3, saturate

angles = st.tuples(st.floats(-3.1, 3.1), st.floats(-1.5, 1.5), st.floats(-3.1, 3.1))
vectors = st.builds(Vec3, *[st.floats(-10, 10)] * 3)


def scipy_rotation(roll, pitch, yaw):
    return Rotation.from_euler("ZYX", (yaw, pitch, roll))


@given(angles, vectors)
def test_quaternions_agree_with_scipy(euler, vector):
    ours, theirs = rotation.from_euler(*euler), scipy_rotation(*euler)
    assert rotation.to_world(ours, vector) == pytest.approx(theirs.apply(vector), abs=1e-9)
    assert rotation.to_body(ours, vector) == pytest.approx(theirs.inv().apply(vector), abs=1e-9)
    assert rotation.euler(np.array(ours)) == pytest.approx(euler, abs=1e-9)
    assert rotation_matrix(*euler) == pytest.approx(theirs.as_matrix(), abs=1e-9)
    assert math.cos(rotation.tilt(np.array(ours))) == pytest.approx(theirs.as_matrix()[2, 2], abs=1e-9)


@given(angles, vectors)
def test_a_turn_is_about_body_axes(euler, turn):
    ours = Rotation.from_quat(rotation.turned(rotation.from_euler(*euler), turn), scalar_first=True)
    assert (ours.inv() * scipy_rotation(*euler) * Rotation.from_rotvec(turn)).magnitude() < 1e-9


def test_saturation_keeps_direction():
    assert saturate(Vec3(3.0, 4.0, 0.0), 1.0) == pytest.approx((0.6, 0.8, 0))
    assert saturate(Vec3(0.0, 0.0, 0.0), 0.0) == (0, 0, 0)


@given(st.floats(-89.9, 89.9), st.floats(-180, 180), st.floats(0, 360), st.floats(0, 10_000))
def test_local_frames_agree_with_geodesics_anywhere(lat, lon, bearing, metres):
    frame, end = LocalFrame(GeoPoint(lat, lon, 100)), Geodesic.WGS84.Direct(lat, lon, bearing, metres)
    expected = (metres * math.cos(math.radians(bearing)), metres * math.sin(math.radians(bearing)), -20)
    assert frame.to_local(GeoPoint(end["lat2"], end["lon2"], 120)) == pytest.approx(expected, abs=0.005)
    assert frame.to_local(frame.to_geo(*expected)) == pytest.approx(expected, abs=1e-5)


def test_the_far_side_of_the_earth_is_not_near():
    assert LocalFrame(GeoPoint(0, 10)).range_to(GeoPoint(0, -170)) > 12e6


def test_degrees_are_rounded_onto_the_wire():
    assert GeoPoint(47.3977447, -47.3977447).to_wire()[:2] == (473977447, -473977447)


def test_the_standard_atmosphere():
    assert pressure_at(1000) == pytest.approx(89874.6, abs=1)
    assert pressure_altitude(pressure_at(488)) == pytest.approx(488)


def test_the_magnetic_field_near_zurich_even_with_a_wrong_date():
    for unix_time in (0, 1.78e9, 4e9):
        north, east, down = magnetic_field(GeoPoint(47.4, 8.5), unix_time)
        assert 2 < math.degrees(math.atan2(east, north)) < 5
        assert math.hypot(north, east, down) == pytest.approx(48e-6, abs=1e-6)


@pytest.mark.parametrize("layout", Layout)
def test_rotors_balance(layout):
    assert np.sum(layout.rotors(0.3), axis=0) == pytest.approx(0, abs=1e-12)

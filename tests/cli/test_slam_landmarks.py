import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcs.analysis.landmark_mapping import map_points
from gcs.analysis.landmark_tables import read_odometry, read_sightings
from gcs.cli.slam.landmarks import landmarks
from gcs.errors import InputError
from gcs.mission.landmarks import read_landmarks
from tests.support.effort import variant
from tests.support.landmark_recordings import aligned_error, flight, mrclam, with_false_sightings, woods
from tests.support.processes import gcs

ODOMETRY = "t,vx,vy,vz,yaw_rate\n0,1,0,0,0\n1,1,0,0,0\n2,1,0,0,0\n"
SIGHTINGS = "t,id,range,azimuth\n0,4,2.5,0.5\n"


def write(folder, odometry=ODOMETRY, sightings=SIGHTINGS):
    paths = folder / "odometry.csv", folder / "sightings.csv"
    for path, text in zip(paths, (odometry, sightings), strict=True):
        path.write_text(text, encoding="utf-8")
    return paths


def places(mapping):
    return {each.number: each.position for each in mapping.landmarks}


def test_the_command_maps_shuffled_rows_with_unix_times_and_false_sightings(tmp_path):
    rng, paths = np.random.default_rng(0), write(tmp_path)
    odometry, sightings, truth = flight(rng, count=10, seconds=30, laps=1)
    tables = odometry, with_false_sightings(sightings, 0.1, rng)
    for path, rows, header in zip(paths, tables, ("t,vx,vy,vz,yaw_rate", "t,id,range,azimuth,elevation"), strict=True):
        np.savetxt(path, rng.permutation(rows) + np.eye(5)[0] * 1.7e9, "%.5f", ",", header=header, comments="")
    done = gcs("slam", "landmarks", *paths, "-o", tmp_path / "map.yaml", "--json")
    found = {each["id"]: (each["x"], each["y"], each["z"]) for each in json.loads(done.stdout)["landmarks"]}
    assert found.keys() == truth.keys()
    assert aligned_error(found, truth) < 0.08  # one lap gives 0.015 to 0.05, with or without false sightings
    assert max(math.dist(found[number], truth[number]) for number in truth) < 0.3  # in the frame of the start
    for each in read_landmarks(tmp_path / "map.yaml"):
        assert each.position == pytest.approx(found[each.number], abs=1e-4)


def test_a_moving_thing_is_left_out():
    rng = np.random.default_rng(1)
    odometry, sightings, truth = flight(rng, count=8, seconds=30, laps=1)
    leader = [(time, 99, 2.0, 0.1, 0.0) for time in odometry[:, 0]]
    mapping = map_points(odometry, np.array(sorted([*map(tuple, sightings), *leader])), rng)
    assert mapping.moving == (99,)
    assert aligned_error(places(mapping), truth) < 0.08


@pytest.mark.parametrize(
    ("recording", "share", "limit"),
    [(woods, 0.01, 0.05), variant(woods, 1.0, 0.05), (mrclam, 0.1, 0.3), variant(mrclam, 1.0, 0.3)],
)
def test_public_recordings(data, recording, share, limit):
    rng, (odometry, sightings, truth) = np.random.default_rng(0), recording(data)
    found = places(map_points(odometry, sightings[rng.random(len(sightings)) < share], rng))
    assert found.keys() >= truth.keys()
    assert aligned_error(found, truth) < limit


@pytest.mark.parametrize(
    "text",
    [
        SIGHTINGS,
        "\ufeffSurvey\n\nID;Time;Bearing;Range\r\n4;0;0,5;2,5\r\n",
        "t (ms)\tid\trange [cm]\tazimuth (deg)\n0\t4\t250\t28.6478898\n",
        "t,id,range,azimuth,elevation\n0,4,2.5,0.5,\n",
        "0 4 2.5 0.5\n",
    ],
)
def test_a_table_reads_however_it_was_saved(tmp_path, text):
    (row,) = read_sightings(write(tmp_path, sightings=text)[1], [])
    assert row == pytest.approx([0, 4, 2.5, 0.5, math.nan], nan_ok=True)


def test_one_sighting_is_placed_ahead_and_to_the_right(tmp_path):
    landmarks(*write(tmp_path), tmp_path / "map.yaml")
    (found,) = read_landmarks(tmp_path / "map.yaml")
    assert found.position == pytest.approx((2.5 * math.cos(0.5), 2.5 * math.sin(0.5), 0), abs=1e-3)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"sightings": ""}, "empty"),
        ({"odometry": SIGHTINGS}, "odometry.csv: expected the columns t,vx"),
        ({"sightings": "t,id,range,size\n0,1,2,3\n"}, "no column azimuth"),
        ({"sightings": "t,id,range,azimuth\n0,1,2,45\n"}, "degrees"),
        ({"sightings": "t,id,range (ft),azimuth\n0,1,2,0\n"}, "unit of range"),
        ({"sightings": "t,id,range,azimuth\n0,1.5,2,0\n"}, "whole id"),
        ({"sightings": "t,id,range,azimuth\n1700000000,1,2,0\n"}, "within the odometry's times"),
    ],
)
def test_a_wrong_table_is_refused_with_its_cause(tmp_path, tables, cause):
    with pytest.raises(InputError, match=cause):
        landmarks(*write(tmp_path, **tables), tmp_path / "map.yaml")
    assert not (tmp_path / "map.yaml").exists()


def test_a_table_is_never_overwritten(tmp_path):
    paths = write(tmp_path)
    with pytest.raises(InputError, match="one of the tables"):
        landmarks(*paths, paths[1])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, len(ODOMETRY)), st.text('01,;.-e "\n#(t', max_size=8))
def test_a_damaged_table_gives_finite_rows_or_a_message(tmp_path_factory, at, damage):
    path, _ = write(tmp_path_factory.mktemp("table"), ODOMETRY[:at] + damage + ODOMETRY[at:])
    try:
        rows = read_odometry(path, [])
    except InputError:
        return
    assert np.isfinite(rows).all()
    assert (np.diff(rows[:, 0]) >= 0).all()

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.mission.landmarks import FARTHEST, MAX_NUMBER, Kind, Landmark, dump_landmarks, read_landmarks


def read(folder, content):
    (folder / "map.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_landmarks(folder / "map.yaml")


def triples(low, high):
    return st.tuples(*[st.floats(low, high)] * 3)


LANDMARKS = st.builds(
    Landmark,
    st.sampled_from(Kind),
    st.integers(0, MAX_NUMBER),
    triples(-FARTHEST, FARTHEST),
    triples(-3.0, 3.0),
    triples(0.0, 10.0),
    st.booleans(),
)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(LANDMARKS, max_size=4, unique_by=lambda each: (each.kind, each.number)))
def test_a_map_reads_back(tmp_path_factory, landmarks):
    for found, saved in zip(read(tmp_path_factory.mktemp("map"), dump_landmarks(landmarks)), landmarks, strict=True):
        assert (found.kind, found.number, found.known) == (saved.kind, saved.number, saved.known)
        assert found.position + found.error == pytest.approx(saved.position + saved.error, abs=1e-4)
        assert found.attitude == pytest.approx(saved.attitude if saved.kind == Kind.MARKER else (0, 0, 0), abs=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_map_written_by_hand(tmp_path, encoding):
    text = """version: "1"\nlandmarks:
      - id: 1
        x: 1,5
        y: 2
        z: -1e-1
      - {id: 1, kind: Pole, x: 0, y: 0, z: -2}
      - {id: 1, kind: marker, x: 0, y: 0, z: 0, yaw: 90, error: 0.2}
    """
    assert read(tmp_path, text.replace("\n", "\r\n").encode(encoding)) == (
        Landmark(Kind.POINT, 1, (1.5, 2, -0.1)),
        Landmark(Kind.POLE, 1, (0, 0, -2), known=True),
        Landmark(Kind.MARKER, 1, (0, 0, 0), (0, 0, math.pi / 2), (0.2, 0.2, 0.2)),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "top level"),
        ("{version: 2, landmarks: []}", "version"),
        ("landmarks: [{id: 1, x: 0, y: 0}]", "landmarks.0.z"),
        ("landmarks: [{id: 1.5, x: 0, y: 0, z: 0}]", "landmarks.0.id"),
        ("landmarks: [{id: 1, x: .nan, y: 0, z: 0}]", "landmarks.0.x"),
        ("landmarks: [{id: 1, x: yes, y: 0, z: 0}]", "should be a number"),
        ("landmarks: [{id: 1, x: 0, y: 0, z: 0, kind: tree}]", "none of point, pole, marker"),
        ("landmarks: [{id: 1, x: 0, y: 0, z: 0, knwon: true}]", "knwon"),
        ("landmarks: [{id: 1, x: 0, y: 0, z: 0, yaw: 5}]", "only a marker"),
        ("landmarks: [{id: 1, x: 0, y: 0, z: 0}, {id: 1, x: 1, y: 0, z: 0}]", "point 1 is listed 2 times"),
    ],
)
def test_a_wrong_map_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"map\.yaml: .*{cause}"):
        read(tmp_path, text)

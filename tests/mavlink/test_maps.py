import contextlib
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.mavlink import landmarks as wire
from gcs.mavlink.scenery import Scenery
from gcs.mission import MissionItem
from gcs.mission.landmarks import Kind, Landmark

sixteenths = st.integers(-16_000, 16_000).map(lambda value: value / 16)
triples = st.tuples(sixteenths, sixteenths, sixteenths)
landmarks = st.builds(Landmark, st.sampled_from(Kind), st.integers(0, 2**24), triples, triples, known=st.booleans())
maps = st.lists(landmarks, max_size=5, unique_by=lambda each: (each.kind, each.number)).map(tuple)
SCENERY = Scenery(
    (Landmark(Kind.MARKER, 7, (1, 2, 0.25), (0, 0, 1.5), (0.5, 0.25, 1)),),
    np.diag((0.25, 0.0625, 1.0))[np.newaxis],
    np.array(((0, 0, -1, 1, 0, 0, 0),), float),
    np.array(((3.5, -2.25, -1.0),)),
    np.array(((0.0, 0, -2), (4, 1, -2))),
    np.array(((-3.25, 1.25, -0.75), (5.75, -2.25, -2.25))),
    0.5,
    "Scale ±2 %",
)


@given(maps)
def test_a_map_crosses_whole(sent):
    assert wire.landmarks_in(wire.items_of(sent)) == sent
    spreads = np.zeros((len(sent), 3, 3))
    assert Scenery.from_bytes(Scenery(sent, spreads).to_bytes()).landmarks == sent


@given(st.lists(st.tuples(*[st.floats(width=32)] * 4), max_size=7))
def test_any_items_give_a_sound_map_or_an_error(rows):
    with contextlib.suppress(InputError):
        assert wire.flaw_of(wire.landmarks_in([MissionItem(31013, params=row) for row in rows])) is None


def test_scenery_crosses_whole():
    got = Scenery.from_bytes(SCENERY.to_bytes())
    assert (got.landmarks, got.status, got.voxel_size) == (SCENERY.landmarks, SCENERY.status, 0.5)
    for part in ("covariances", "keyframes", "points", "way", "voxels"):
        assert np.array_equal(getattr(got, part), getattr(SCENERY, part)), part


@given(st.lists(st.tuples(st.integers(0, 170), st.integers(0, 255)), max_size=8), st.integers(0, 300))
def test_damaged_scenery_is_finite_or_refused(changes, length):
    content = bytearray(zlib.decompress(SCENERY.to_bytes()))
    for at, value in changes:
        content[at] = value
    with contextlib.suppress(InputError):
        got = Scenery.from_bytes(zlib.compress(content[:length]))
        assert all(np.isfinite(part).all() for part in (got.covariances, got.points, got.voxels, got.extent))


def test_scenery_that_is_not_deflated_is_refused():
    with pytest.raises(InputError, match="damaged"):
        Scenery.from_bytes(b"scenery")

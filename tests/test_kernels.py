import math

from gcs.geometry.vector import DOWN, put, vec
from gcs.kernels import Array3, Record, kernel


class Inner(Record):
    flag: bool
    gain: float = 2.0
    position: Array3


class Outer(Record):
    count: int = 5
    inner: Inner


@kernel
def sink(inner):
    put(inner.position, vec(inner.position) + DOWN * inner.gain)
    return 1.0 / inner.position[0]


def test_python_and_kernels_share_a_records_memory():
    first, second = Outer.new(), Outer.new(count=1)
    second.inner.gain = 3.0
    for record in (first, second, second):
        sink(record.inner)
    assert (first.count, first.inner.position.tolist()) == (5, [0, 0, 2])
    assert (second.count, second.inner.position.tolist()) == (1, [0, 0, 6])
    assert not Outer.new().inner.position.any()


def test_a_division_by_zero_does_not_raise():
    assert sink(Inner.new()) == math.inf

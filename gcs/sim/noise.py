"""Random numbers drawn in blocks, since one call to a generator costs as much as a step of the physics."""

from collections.abc import Iterator

import numpy as np

from gcs.kernels import Array

_BLOCK = 500


def noise_rows(random: np.random.Generator, width: int) -> Iterator[Array]:
    """Endless rows of standard normal numbers."""
    while True:
        yield from random.standard_normal((_BLOCK, width))

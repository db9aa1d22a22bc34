import contextlib
import os
from pathlib import Path

import pytest

from tests.support import autopilots


@contextlib.contextmanager
def _starter(variable, start, folder):
    """Gives a function that starts one at `home`, and returns the address of its link."""
    if not os.environ.get(variable):
        pytest.skip(f"{variable} does not name a simulator binary")
    with contextlib.ExitStack() as stack:
        yield lambda home, **options: stack.enter_context(
            start(Path(os.environ[variable]).resolve(), folder, home, **options)
        )


@pytest.fixture
def arducopter(tmp_path):
    with _starter("GCS_ARDUCOPTER", autopilots.arducopter, tmp_path) as start:
        yield start


@pytest.fixture
def px4(tmp_path):
    with _starter("GCS_PX4", autopilots.px4, tmp_path) as start:
        yield start


@pytest.fixture(params=["arducopter", "px4"])
def autopilot(request):
    return request.getfixturevalue(request.param)

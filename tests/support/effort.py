"""What is left to a run with GCS_THOROUGH, to shorten the usual one."""

import math
import os

import pytest

_IS_THOROUGH = bool(os.environ.get("GCS_THOROUGH"))

thorough = pytest.mark.skipif(not _IS_THOROUGH, reason="a long variant; set GCS_THOROUGH")
"""For a long test of what shorter ones cover in parts."""


def variant(*values):
    return pytest.param(*values, marks=thorough)


def share(count):
    return count if _IS_THOROUGH else math.ceil(count / 3)


def seeds(count):
    return range(share(count))

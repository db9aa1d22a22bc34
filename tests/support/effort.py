"""What is left to a run with GCS_THOROUGH, to shorten the usual one."""

import math
import os

import pytest

IS_THOROUGH = bool(os.environ.get("GCS_THOROUGH"))

thorough = pytest.mark.skipif(not IS_THOROUGH, reason="a long variant; set GCS_THOROUGH")
"""For a long test of what shorter ones cover in parts."""


def variant(*values):
    return pytest.param(*values, marks=thorough)


def share(count):
    return count if IS_THOROUGH else math.ceil(count / 3)


def seeds(count):
    return range(share(count))

import math
import os


def seeds(count):
    """The first third, which keeps the tests under ten minutes, or with GCS_ALL_SEEDS all of them."""
    return range(count if os.environ.get("GCS_ALL_SEEDS") else math.ceil(count / 3))

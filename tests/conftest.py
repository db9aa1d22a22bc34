import gc
import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from tests.support.effort import share
from tests.support.recordings import write_circling_flight

ROOT = Path(__file__).parent.parent


def _kernel_cache():
    """numba does not notice a change to a kernel that another file's kernel has inlined."""
    sources = [path.read_bytes() for path in sorted((ROOT / "gcs").rglob("*.py"))]
    digest = hashlib.sha256(b"".join(text for text in sources if b"kernel" in text or b"GRAVITY =" in text))
    return Path(tempfile.gettempdir(), f"perch-kernels-{digest.hexdigest()[:16]}")


os.environ.setdefault("NUMBA_CACHE_DIR", str(_kernel_cache()))
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["GCS_OFFLINE"] = "1"
os.environ["SDL_AUDIODRIVER"] = "dummy"
os.environ.pop("GCS_SIGNING_KEY", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of the hundreds of commands compiles its imports afresh
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OPENCV_FOR_THREADS_NUM"] = "1"  # the workers already fill the cores
os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"  # never the keyring of whoever runs the tests

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=share(150),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# It also draws constants from whichever of our modules are loaded, which differs from one run to the next.
providers._get_local_constants = lambda: providers._local_constants


_compilers = []


def pytest_xdist_setupnodes():
    _compilers.append(
        subprocess.Popen([sys.executable, "-P", ROOT / "tests/support/compiler.py"], stdout=subprocess.PIPE)
    )


def pytest_xdist_node_collection_finished():
    if not _compilers[0].stdout.closed:
        with _compilers[0].stdout as progress:
            progress.readline()


def pytest_collection_finish():
    gc.freeze()  # or each full collection looks through every library again


def pytest_unconfigure():
    for compiler in _compilers:
        compiler.kill()
        compiler.wait()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("GCS_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def no_swallowed_faults(caplog):
    """The loops log a fault and go on. In a test that is a failure, unless the test clears it."""
    yield
    faults = [record for record in caplog.get_records("call") if record.exc_info]
    assert not faults, faults[0].exc_text


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GCS_TEST_DATA")
    if not folder:
        pytest.skip("GCS_TEST_DATA does not name the folder of public test data")
    return Path(folder)


@pytest.fixture
def bench():
    from tests.support.bench import Bench  # after NUMBA_CACHE_DIR is set

    made = Bench()
    yield made
    made.station.close()


@pytest.fixture(scope="session")
def long_flight(tmp_path_factory):
    return write_circling_flight(tmp_path_factory.mktemp("logs") / "two-hours.tlog", seconds=7200, rate=2)


@pytest.fixture
def plugin_gain(monkeypatch):
    """Agents made after this have a controller with one more gain."""
    from gcs.kernels import Record
    from gcs.onboard.agent import CONTROLLERS
    from gcs.onboard.parameters import tunable

    class Extra(Record):
        gain: float = tunable("NEW_GAIN", 1.0, "", (0, 5), "A plugin's gain")

    class Extended(CONTROLLERS["nested"]):
        def __init__(self, model):
            super().__init__(model)
            self.tunables = (*self.tunables, Extra.new())

    monkeypatch.setitem(CONTROLLERS, "nested", Extended)


@pytest.fixture
def pad():
    from tests.support.pads import VirtualPad

    made = VirtualPad()
    yield made
    made.close()

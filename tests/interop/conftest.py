"""Starts other people's autopilots on loopback, each in an empty folder."""

import contextlib
import os
from pathlib import Path

import pytest

from tests.support.processes import free_port, running

# Without a calibration on record, ArduCopter will not arm.
COPTER_DEFAULTS = {"FRAME_CLASS": 1, "FRAME_TYPE": 1, "BATT_MONITOR": 4, "SIM_BATT_CAP_AH": 0} | {
    f"INS_{sensor}{term}_{axis}": value
    for sensor in ("ACC", "ACC2")
    for term, value in (("OFFS", 0.001), ("SCAL", 1.001))
    for axis in "XYZ"
}


def _binary(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} does not name a simulator binary")
    return Path(os.environ[variable]).resolve()


@pytest.fixture
def arducopter(tmp_path):
    """Returns a function that starts one at `home`, and gives the address of its link."""
    binary = _binary("GCS_ARDUCOPTER")
    (tmp_path / "defaults.parm").write_text("".join(f"{name} {value}\n" for name, value in COPTER_DEFAULTS.items()))
    with contextlib.ExitStack() as stack:

        def start(home, speed=10):
            port = free_port()
            command = [
                binary, "--model", "x", "--speedup", speed, "--home", f"{home.lat},{home.lon},{home.alt},0",
                "--defaults", "defaults.parm", "--serial0", f"udpclient:127.0.0.1:{port}",
                "--serial1", "none", "--serial2", "none", "--rc-in-port", 0,
            ]  # fmt: skip
            stack.enter_context(running(command, cwd=tmp_path))
            return f"udpin:127.0.0.1:{port}"

        yield start


@pytest.fixture
def px4(tmp_path):
    """As `arducopter`, for PX4 flying its built-in SIH quadrotor."""
    binary = _binary("GCS_PX4")
    with contextlib.ExitStack() as stack:

        def start(home, speed=4, logging=False):
            port, (lat, lon, _) = free_port(), home.to_wire()
            # PX4 finds these two on the PATH before its own, and so opens no port but this one.
            (tmp_path / "px4-rc.mavlink").write_text(
                f"mavlink start -x -u {free_port()} -o {port} -t 127.0.0.1 -r 400000\n"
            )
            (tmp_path / "px4-rc.params").write_text(
                f"param set SIH_LOC_H0 {home.alt}\nparam set SDLOG_MODE {logging - 1}\n"
            )
            environment = {
                "PATH": f"{tmp_path}:/usr/bin:/bin",
                "PX4_SYS_AUTOSTART": "10040",
                "PX4_SIM_SPEED_FACTOR": str(speed),
                "PX4_HOME_LAT": str(lat),
                "PX4_HOME_LON": str(lon),
            }
            command = [binary, "-d", "-i", 10 + os.getpid() % 200, binary.parent.parent / "etc"]
            stack.enter_context(running(command, cwd=tmp_path, env=environment))
            return f"udpin:127.0.0.1:{port}"

        yield start


@pytest.fixture(params=["arducopter", "px4"])
def autopilot(request):
    return request.getfixturevalue(request.param)

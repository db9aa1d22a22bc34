"""Starts other people's autopilots on loopback, each in an empty folder. Each yields the address of its link."""

import contextlib
import os

from tests.support.processes import free_port, running

# Without a calibration on record, ArduCopter will not arm.
COPTER_DEFAULTS = {"FRAME_CLASS": 1, "FRAME_TYPE": 1, "BATT_MONITOR": 4, "SIM_BATT_CAP_AH": 0} | {
    f"INS_{sensor}{term}_{axis}": value
    for sensor in ("ACC", "ACC2")
    for term, value in (("OFFS", 0.001), ("SCAL", 1.001))
    for axis in "XYZ"
}


@contextlib.contextmanager
def arducopter(binary, folder, home, speed=10, model="x", parameters=None, port_number=0, serials=None):
    """`serials` maps the number of a further serial port to the UDP port that it calls."""
    defaults = COPTER_DEFAULTS if parameters is None else parameters
    (folder / "defaults.parm").write_text("".join(f"{name} {value}\n" for name, value in defaults.items()))
    port = free_port()
    command = [
        binary, "--model", model, "--speedup", speed, "--home", f"{home.lat},{home.lon},{home.alt},0",
        "--defaults", "defaults.parm", "--rc-in-port", 0,
    ]  # fmt: skip
    for number, called in (dict.fromkeys(range(3)) | {port_number: port} | (serials or {})).items():
        command += [f"--serial{number}", f"udpclient:127.0.0.1:{called}" if called else "none"]
    with running(command, cwd=folder):
        yield f"udpin:127.0.0.1:{port}"


@contextlib.contextmanager
def px4(binary, folder, home, speed=4, logging=False, parameters=None):
    """It flies its built-in SIH quadrotor."""
    port, (lat, lon, _) = free_port(), home.to_wire()
    # PX4 finds these two on the PATH before its own, and so opens no port but this one.
    (folder / "px4-rc.mavlink").write_text(f"mavlink start -x -u {free_port()} -o {port} -t 127.0.0.1 -r 400000\n")
    values = {"SIH_LOC_H0": home.alt, "SDLOG_MODE": logging - 1} | (parameters or {})
    (folder / "px4-rc.params").write_text("".join(f"param set {name} {value}\n" for name, value in values.items()))
    environment = {
        "PATH": f"{folder}:/usr/bin:/bin",
        "PX4_SYS_AUTOSTART": "10040",
        "PX4_SIM_SPEED_FACTOR": str(speed),
        "PX4_HOME_LAT": str(lat),
        "PX4_HOME_LON": str(lon),
    }
    with running(
        [binary, "-d", "-i", 10 + os.getpid() % 200, binary.parent.parent / "etc"], cwd=folder, env=environment
    ):
        yield f"udpin:127.0.0.1:{port}"

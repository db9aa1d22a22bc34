"""`gcs deploy` against OpenSSH's server on loopback. A script stands in for systemctl, and runs ExecStart."""

import contextlib
import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import threading
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest
import yaml

from gcs.deploy import bundle
from gcs.geometry.earth import pressure_at
from gcs.geometry.geodesy import GeoPoint
from gcs.station import Station
from tests.conftest import ROOT
from tests.support import borrowed_kernels
from tests.support.hil import HilSimulator
from tests.support.processes import eventually, free_port, gcs, running

SSHD = shutil.which("sshd", path="/usr/sbin:/usr/local/sbin")
SYSTEMCTL = """#!{python}
import os, pathlib, re, shlex, signal, subprocess, sys, time
folder, verb = pathlib.Path(__file__).parent, sys.argv[2]
def alive():
    try:
        pid = int((folder / "pid").read_text())
        return pid * (" Z " not in pathlib.Path(f"/proc/{{pid}}/stat").read_text())
    except OSError:
        return 0
if verb == "enable":
    (folder / "unit").write_text(sys.argv[3])
if verb in ("restart", "disable", "stop") and (pid := alive()):
    os.kill(pid, signal.SIGTERM)
    while alive():
        time.sleep(0.05)
if verb == "restart":
    unit = pathlib.Path((folder / "unit").read_text()).read_text()
    line = lambda key: shlex.split(re.search(f"^{{key}}=(.*)", unit, re.M)[1])
    environment = os.environ | dict(each.split("=", 1) for each in line("Environment"))
    log = (folder / "journal").open("a")
    process = subprocess.Popen(line("ExecStart"), env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    (folder / "pid").write_text(str(process.pid))
sys.exit(verb == "is-active" and not alive())
"""


def python_without_qt(folder):
    """A new environment with links to our libraries, less Perch itself and all that the window needs."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    banned = ("pyside", "shiboken", "qt", "pyqt", "opengl", "pyopengl", "pysdl", "sdl2", "perch", "__editable__", "gcs")
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if not path.name.lower().startswith(banned) and path.suffix != ".pth":
            (site / path.name).symlink_to(path)
    shutil.copy(borrowed_kernels.__file__, site)
    return folder / "bin" / "python"


class Computer:
    def __init__(self, folder, stack):
        self.folder, self.prefix, self.port = folder, folder / "perch", free_port(socket.SOCK_STREAM)
        self.python = python_without_qt(folder / "python")
        for name, text in (("systemctl", SYSTEMCTL.format(python=sys.executable)), ("loginctl", "#!/bin/sh\n")):
            (folder / name).write_text(text)
            (folder / name).chmod(0o755)
        for key in ("host", "user"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
        (folder / "known").write_text(f"[127.0.0.1]:{self.port} {(folder / 'host.pub').read_text()}")
        borrowing = " ".join(f'"{name}={value}"' for name, value in borrowed_kernels.environment(ROOT).items())
        (folder / "sshd.conf").write_text(
            f"ListenAddress 127.0.0.1:{self.port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/user.pub\n"
            "PidFile none\nStrictModes no\nUsePAM no\nPasswordAuthentication no\n"
            f"SetEnv PATH={folder}:/usr/bin:/bin HOME={folder} {borrowing}\n"
        )
        with contextlib.suppress(OSError):
            Path("/run/sshd").mkdir(exist_ok=True)  # it insists, when run as root
        stack.enter_context(running([SSHD, "-D", "-f", folder / "sshd.conf"]))
        stack.callback(subprocess.run, [folder / "systemctl", "--user", "stop"])
        eventually(self._is_listening)

    def deploy(self, *more):
        folder = self.folder
        ssh = (
            f"Port={self.port}",
            f"IdentityFile={folder}/user",
            f"UserKnownHostsFile={folder}/known",
            "BatchMode=yes",
        )
        options = (f"--prefix={self.prefix}", f"--python={self.python}", *(f"--ssh-option={each}" for each in ssh))
        return gcs("deploy", f"{getpass.getuser()}@127.0.0.1", *options, *more, "--json", timeout=500)

    @property
    def release(self):
        return (self.prefix / "current").resolve().name

    def _is_listening(self):
        with socket.socket() as probe:
            return not probe.connect_ex(("127.0.0.1", self.port))


@contextlib.contextmanager
def standing_still(port):
    chance, place, stop = np.random.default_rng(0), GeoPoint(47.4, 8.5, 488), threading.Event()

    def step(_):
        stop.wait(0.002)
        imu = chance.normal(0, 0.003, 3), chance.normal((0, 0, -9.81), 0.03)
        return *imu, np.array((21e-6, 0, 42e-6)), pressure_at(488), place, (0, 0, 0)

    (thread := threading.Thread(target=HilSimulator(port, step).run, args=(stop,))).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.skipif(not SSHD, reason="openssh-server is not installed")
@pytest.mark.timeout(900)
def test_deploy_refuse_fall_back_and_roll_back(tmp_path):
    simulator, link, config = free_port(), free_port(), tmp_path / "agent.yaml"

    def configured(port):
        hil = {"simulator": f"udpin:127.0.0.1:{port}", "battery_volts": 12.3}
        config.write_text(yaml.safe_dump({"version": 1, "links": [f"udpout:127.0.0.1:{link}"], "hil": hil}))
        return f"--config={config}"

    with contextlib.ExitStack() as stack:
        computer, station = Computer(tmp_path, stack), stack.enter_context(Station())
        assert subprocess.run([computer.python, "-P", "-c", "import PySide6"], capture_output=True).returncode
        assert "the first deployment needs --config" in computer.deploy().stderr
        stack.enter_context(standing_still(simulator))
        result = computer.deploy(configured(simulator))
        assert result.returncode == 0, result.stderr + (tmp_path / "journal").read_text()
        first = json.loads(result.stdout)["release"]
        assert list(computer.prefix.glob("current/site/gcs/**/*.nbi")), "the kernels are compiled beforehand"

        station.connect(f"udpin:127.0.0.1:{link}")
        vehicle = station.wait_for_vehicle()
        vehicle.parameters.write_all({"NAV_SPEED": 2.5, "CAL_ACC_OFF_X": 0.125}).result()
        eventually(lambda: vehicle.arm().exception() is None, 60)
        refused = computer.deploy()
        assert (refused.returncode, refused.stderr.endswith("the vehicle is armed\n")) == (1, True)
        vehicle.disarm().result()

        assert computer.deploy().returncode == 0
        second = computer.release
        failed = computer.deploy(configured(free_port()), "--wait=15")
        assert ("the simulator is silent" in failed.stderr, failed.returncode, computer.release) == (True, 1, second)
        assert (computer.deploy("--rollback").returncode, computer.release) == (0, first)
        assert len(list(computer.prefix.glob("releases/*"))) == 2
        values = vehicle.parameters.download().result()
        assert (values["NAV_SPEED"], values["CAL_ACC_OFF_X"]) == (2.5, 0.125)


def test_the_bundle_holds_nothing_of_the_window(tmp_path):
    path = tmp_path / "perch.pyz"
    assert gcs("deploy", "--bundle", path).returncode == 0
    with zipfile.ZipFile(path) as archive:
        sources = [archive.read(name) for name in archive.namelist() if name.endswith(".py")]
    assert len(sources) > 200
    assert not [text for text in sources if b"\nfrom PySide6" in text]
    assert not [line for line in bundle.requirements() if "qt" in line.lower() or "pyside" in line.lower()]
    assert "--rollback" in subprocess.run([sys.executable, "-S", path, "--help"], capture_output=True, text=True).stdout


@pytest.mark.parametrize("target", ["-oProxyCommand=x", "pi@host;reboot", "pi@", "a b"])
def test_a_target_is_only_ever_a_name(target):
    result = gcs("deploy", "--", target, env=os.environ | {"PATH": ""})
    assert (result.returncode, "write USER@HOST" in result.stderr) == (2, True)

"""Installs a bundle on the vehicle's computer. It is the bundle's `__main__`, and needs only the standard library.

PREFIX/releases/NAME/   the code, its agent.yaml and its unit; `current` and `previous` point at two of them
PREFIX/libraries/HASH/  a virtual environment for each list of requirements
PREFIX/state/           parameters, calibration, mission, key and logs, which no release touches
"""

import argparse
import contextlib
import hashlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import zipfile
from importlib import metadata
from pathlib import Path
from typing import Any

UNIT = "perch-agent.service"

_UNIT_TEXT = """[Unit]
Description=Perch agent
StartLimitIntervalSec=0

[Service]
Environment="PYTHONPATH={release}/site" "GCS_HOME={state}"
ExecStart={agent} --state "{state}"
ExecStopPost={agent} --stop-motors
Restart=always
RestartSec=2
KillMode=mixed

[Install]
WantedBy=default.target
"""


class Failure(Exception):
    pass


def say(text: str) -> None:
    with contextlib.suppress(OSError):  # half an installation is worse than nobody listening
        print(text, file=sys.stderr, flush=True)


def run(*command: object, check: bool = True, **environment: str) -> bool:
    try:
        done = subprocess.run(
            list(map(str, command)), stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace",
            env=os.environ | environment,
        )  # fmt: skip
    except OSError as error:
        if check:
            raise Failure(f"{command[0]}: {error.strerror}") from None
        return False
    if check and done.returncode:
        raise Failure((done.stderr + done.stdout).strip().rpartition("\n")[2] or f"{command[0]} failed")
    return not done.returncode


class Site:
    def __init__(self, prefix: Path, force: bool, patience: float) -> None:
        self.prefix, self._force, self._patience = prefix, force, patience
        self._current, self._previous, self._state = prefix / "current", prefix / "previous", prefix / "state"

    def install(self, bundle: Path) -> Path:
        self._require_disarmed(b"status")
        with zipfile.ZipFile(bundle) as archive:
            about = json.loads(archive.read("bundle.json"))
            if "agent.yaml" not in archive.namelist() and not (self._current / "agent.yaml").exists():
                raise Failure("the first deployment needs --config")
            release = self.prefix / "releases" / f"{time.strftime('%Y%m%d-%H%M%S')}-{about['release']}"
            archive.extractall(release)
        try:
            self._prepare(release, about["requirements"])
            return self._switch_to(release)
        finally:
            self._prune()

    def roll_back(self) -> Path:
        if not self._previous.exists():
            raise Failure("there is no earlier release")
        return self._switch_to(self._previous.resolve())

    def _prepare(self, release: Path, requirements: list[str]) -> None:
        if not (release / "agent.yaml").exists():
            shutil.copy(self._current / "agent.yaml", release)
        for wheel in release.glob("plugins/*.whl"):
            with zipfile.ZipFile(wheel) as archive:
                archive.extractall(release / "site")
        if _sources(release / "site") == _sources(self._current / "site"):  # then what was compiled still holds
            shutil.copytree(self._current / "site", release / "site", dirs_exist_ok=True)
        python = self._python_with(requirements, release / "wheels")
        say("Compiling the flight code")
        run(python, "-P", "-m", "gcs", "agent", release / "agent.yaml", "--check", PYTHONPATH=str(release / "site"))
        agent = f'"{python}" -P -m gcs agent "{release}/agent.yaml"'
        (release / UNIT).write_text(_UNIT_TEXT.format(release=release, state=self._state, agent=agent))

    def _python_with(self, requirements: list[str], wheels: Path) -> Path:
        if sys.prefix != sys.base_prefix and all(map(_is_installed, requirements)):  # somebody has made one for it
            return Path(sys.executable)
        folder = self.prefix / "libraries" / hashlib.sha256(repr((requirements, sys.version)).encode()).hexdigest()[:10]
        if not (folder / "complete").exists():
            say("Installing the libraries")
            run(sys.executable, "-m", "venv", "--clear", folder)
            offline = ("--no-index", "--find-links", wheels) if wheels.exists() else ()
            run(folder / "bin/pip", "install", "--quiet", "--disable-pip-version-check", *offline, *requirements)
            (folder / "complete").touch()
        shutil.rmtree(wheels, ignore_errors=True)
        return folder / "bin/python"

    def _switch_to(self, release: Path) -> Path:
        before = self._current.resolve() if self._current.exists() else None
        self._require_disarmed(b"hold")  # again, as compiling takes minutes
        try:
            self._start(release)
        except Failure as failure:
            self._require_disarmed(b"hold", unless_silent=True)
            if before is None:
                run("systemctl", "--user", "disable", "--now", UNIT, check=False)
                self._current.unlink()
                raise
            say("Going back")
            try:
                self._start(before)
            except Failure as second:
                raise Failure(f"{failure}. The release before it is back, but: {second}") from None
            raise Failure(f"{failure}. The release before it is running again") from None
        if before:
            _point(self._previous, before)
        return release

    def _start(self, release: Path) -> None:
        say("Starting the agent")
        old = self._ask(b"status")
        _point(self._current, release)
        shutil.copy(release / UNIT, self.prefix / UNIT)
        if not run("loginctl", "enable-linger", check=False):
            say("To have it start at boot, run once: sudo loginctl enable-linger $USER")
        for words in (("enable", self.prefix / UNIT), ("daemon-reload",), ("restart", UNIT)):
            run("systemctl", "--user", *words)
        deadline, trouble = time.monotonic() + self._patience, f"see journalctl --user -u {UNIT}"
        while time.monotonic() < deadline:
            if (status := self._ask(b"status")) and not (old and old["pid"] == status["pid"]):
                if not status["trouble"]:
                    return
                trouble = status["trouble"]
            time.sleep(0.2)
        raise Failure(f"no heartbeat in {self._patience:g} s: {trouble}")

    def _require_disarmed(self, question: bytes, unless_silent: bool = False) -> None:
        status = self._ask(question)
        if status and status["armed"]:
            raise Failure("the vehicle is armed")
        if not (status or self._force or unless_silent) and run("systemctl", "--user", "is-active", UNIT, check=False):
            raise Failure("the agent does not say whether the vehicle is armed; if it is not, give --force")

    def _ask(self, question: bytes) -> dict[str, Any] | None:
        with contextlib.suppress(OSError, ValueError), socket.socket(type=socket.SOCK_DGRAM) as asker:
            asker.settimeout(2.0)
            asker.connect(("127.0.0.1", int((self._state / "status-port").read_text())))
            asker.send(question)
            return dict(json.loads(asker.recv(1000)))
        return None

    def _prune(self) -> None:
        kept = {link.resolve() for link in (self._current, self._previous)}
        units = "".join((each / UNIT).read_text() for each in kept if (each / UNIT).exists())
        unused = [each for each in self.prefix.glob("libraries/*") if units and str(each) not in units]
        for folder in (*set(self.prefix.glob("releases/*")) - kept, *unused):
            shutil.rmtree(folder, ignore_errors=True)


def _sources(site: Path) -> dict[Path, bytes]:
    files = (path for path in site.rglob("*") if path.is_file() and path.parent.name != "__pycache__")
    return {path.relative_to(site): path.read_bytes() for path in files}


def _is_installed(requirement: str) -> bool:
    return any(metadata.distributions(name=re.split(r"[^\w.-]", requirement)[0]))


def _point(link: Path, target: Path) -> None:
    draft = link.with_suffix(".new")
    draft.unlink(missing_ok=True)
    draft.symlink_to(target)
    draft.replace(link)


def main() -> None:
    parser = argparse.ArgumentParser(description="Installs the Perch agent, and starts it under systemd.")
    parser.add_argument("--prefix", default="~/perch", help="where it goes")
    parser.add_argument("--rollback", action="store_true", help="go back to the release before")
    parser.add_argument("--force", action="store_true", help="go on though the agent does not answer")
    parser.add_argument("--wait", type=float, default=90, help="seconds to wait for a heartbeat")
    options = parser.parse_args()
    prefix = Path(options.prefix).expanduser().resolve()
    try:
        if sys.version_info < (3, 11):  # noqa: UP036 - this runs on whatever the computer has
            raise Failure("the agent needs Python 3.11 or later")
        if re.search(r'["\\$%\n]', str(prefix)):
            raise Failure(f"{prefix}: systemd would misread that name")
        import fcntl

        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        prefix.mkdir(parents=True, exist_ok=True)
        with (prefix / "installing.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            site = Site(prefix, options.force, options.wait)
            release = site.roll_back() if options.rollback else site.install(Path(sys.argv[0]))
    except BlockingIOError:
        sys.exit("another installation is under way")
    except (Failure, OSError, zipfile.BadZipFile) as failure:
        sys.exit(str(failure))
    print(json.dumps({"release": release.name, "prefix": str(prefix)}))


if __name__ == "__main__":
    main()

"""Finds the system libraries that Qt's wheels need and do not bring. The Makefile runs it to install them."""

import ctypes
import os
import shutil
import subprocess
import sys

from gcs.cli.output import say

_FOR_ANY_WINDOW = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_FOR_X11 = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}


def missing_packages(x11: bool) -> list[str]:
    """By their Debian names."""
    if not sys.platform.startswith("linux"):
        return []
    needed = _FOR_ANY_WINDOW | (_FOR_X11 if x11 else {})
    return [package for library, package in needed.items() if not _loads(library)]


def advice(packages: list[str]) -> str:
    return f"Qt needs system libraries. On Debian or Ubuntu: sudo apt-get install -y {' '.join(packages)}"


def install() -> bool:
    """Installs what is missing where that needs no password, and otherwise prints the line that does."""
    packages = missing_packages(x11=True)
    if not packages:
        return True
    as_root = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if shutil.which("apt-get") and (not as_root or shutil.which("sudo")):
        say(f"Installing Qt's system libraries: {' '.join(packages)}")
        apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        subprocess.run([*apt, "update"], stdout=subprocess.DEVNULL, check=False)
        if subprocess.run([*apt, "install", "-y", *packages], stdout=subprocess.DEVNULL, check=False).returncode == 0:
            return True
    say(advice(packages))
    return False


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


if __name__ == "__main__":
    sys.exit(0 if install() else 1)

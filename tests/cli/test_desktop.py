import configparser
import shlex
import sys

from gcs import desktop


def test_the_menu_entry_starts_this_installation_and_is_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", "/opt/my drones/100%/python")
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(desktop.add_entry())
    assert shlex.split(entry["Desktop Entry"]["Exec"]) == ["/opt/my drones/100%%/python", "-P", "-m", "gcs"]
    assert [path.stem for path in tmp_path.rglob("*.svg")] == [entry["Desktop Entry"]["Icon"]]
    desktop.remove_entry()
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]

"""The layer check, the wheel, and the manual."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.conftest import ROOT
from tests.support import borrowed_kernels
from tests.support.processes import gcs


@pytest.mark.parametrize(
    ("path", "line", "complaint"),
    [
        ("gcs/station/a.py", "from gcs.onboard import agent", "station may not import onboard"),
        ("gcs/onboard/a.py", "def f():\n from ..sim import physics", "onboard may not import sim"),
        ("gcs/mission/a.py", "from gcs import station", "mission may not import station"),
        ("gcs/cli/a.py", "import PySide6.QtCore", "only ui and plugins/*/page*.py may import PySide6"),
        ("plugins/a/core.py", "import PySide6.QtCore", "may import PySide6"),
        ("plugins/a/core.py", "from gcs.ui import theme", "only a plugin's page may import ui"),
        ("ui/fly/a.py", "import gcs.cli.main", "ui may not import cli"),
        ("gcs/novel/a.py", "", "novel is in no layer"),
    ],
)
def test_the_layer_check_can_fail(tmp_path, path, line, complaint):
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(line)
    done = subprocess.run([sys.executable, ROOT / ".ci/check_layers.py", tmp_path], capture_output=True, text=True)
    assert (done.returncode, complaint in done.stdout) == (1, True)


def test_the_wheel_holds_every_file_and_works_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("gcs", "ui", "plugins", "resources"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    files = (path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file())
    expected = {"gcs/" + name.removeprefix("gcs/") for name in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = f"from setuptools.build_meta import build_wheel; build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("perch_gcs-*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(site)
    (site / "gcs" / "__init__.py").write_text('__version__ = "9.9.9"')
    shutil.copy(borrowed_kernels.__file__, site)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)} | borrowed_kernels.environment(ROOT)}
    assert gcs("--version", **outside).stdout == "Perch 9.9.9\n"
    assert gcs("demo", "--headless", **outside).stdout.startswith("Reached 5 of 5 waypoints and landed")


def test_the_parameter_reference_is_current():
    table = subprocess.run([sys.executable, "-X", "utf8", ROOT / "docs/parameters.py"], capture_output=True, check=True)
    assert table.stdout.decode() == (ROOT / "docs/parameters.md").read_text("utf-8"), "run: python docs/parameters.py"


def test_links_in_the_manual_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
    targets = [page.parent / t for page in pages for t in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))]
    assert len(targets) > 5
    assert [target for target in targets if not target.exists()] == []

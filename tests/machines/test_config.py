import pytest

from gcs.errors import InputError
from gcs.onboard.machines.config import load
from gcs.storage import resource
from tests.support.processes import gcs


@pytest.mark.parametrize("way", ["companion", "linux", "hil"])
def test_each_example_reads(way):
    assert getattr(load(resource("agents", f"{way}.yaml")), way)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("axes: [y, x, -z], rate", "axes: [y, x, z], rate", "linux.gyro.axes: that is a mirror image"),
        ("channel: 3", "channel: 2", "linux.motors: two motors are on one output"),
        ("rate: 400", "rate: 4000", "linux.motors.rate: Input should be less than or equal to 490"),
        ("watchdog_s", "watchdog", "linux.motors.watchdog: Extra inputs"),
        ("/dev/ttyUSB0,57600", "udp:nowhere", "links.0: "),
        ("# camera: 0", "hil: {simulator: 'tcpin:127.0.0.1:1'}", "top level: give exactly one of"),
        ("version: 1", "version: 2", "version: "),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, complaint):
    (path := tmp_path / "agent.yaml").write_text(resource("agents", "linux.yaml").read_text().replace(old, new))
    with pytest.raises(InputError) as refusal:
        load(path)
    assert str(refusal.value).startswith(f"{path}: {complaint}")


def test_the_command_exits_2_with_one_line(tmp_path):
    result = gcs("agent", tmp_path / "absent.yaml")
    assert (result.returncode, result.stderr.count("\n"), "absent.yaml" in result.stderr) == (2, 1, True)

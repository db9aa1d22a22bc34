import json

import pytest

from gcs.mission.landmarks import read_landmarks
from tests.support.arenas import small_arena
from tests.support.effort import variant
from tests.support.processes import GCS, free_port, gcs, running


@pytest.mark.parametrize("_", [variant(0)])
def test_a_map_is_pushed_pulled_and_asked_about(tmp_path, _):
    (path := tmp_path / "map.yaml").write_text("landmarks:\n- {id: 3, kind: marker, x: 1, y: 2, z: 0.1, yaw: 45}\n")
    link = f"127.0.0.1:{free_port()}"
    with running([*GCS, "sim", "--link", f"udpout:{link}", "--world", small_arena(tmp_path)]):
        assert gcs("slam", "push", path, "--link", f"udpin:{link}").returncode == 0
        marker = json.loads(gcs("slam", "where", "3", "--link", f"udpin:{link}", "--json").stdout)
        assert gcs("slam", "where", "--link", f"udpin:{link}").stdout.count(" m ") == 3
        assert gcs("slam", "pull", "--link", f"udpin:{link}", "-o", tmp_path / "back.yaml").returncode == 0
    assert (marker["x"], marker["y"], marker["yaw_deg"]) == pytest.approx((1, 2, 45), 1e-4)
    assert read_landmarks(tmp_path / "back.yaml")[0].position == (1, 2, 0.1)


def test_a_map_too_large_for_the_agent_is_refused_before_any_link_opens(tmp_path):
    rows = "".join(f"- {{id: {number}, x: 0, y: 0, z: 0}}\n" for number in range(49))
    (path := tmp_path / "map.yaml").write_text(f"landmarks:\n{rows}")
    done = gcs("slam", "push", path, "--link", f"udpin:127.0.0.1:{free_port()}")
    assert (done.returncode, done.stderr) == (2, f"gcs: {path}: 49 landmarks are more than the agent's limit of 48\n")

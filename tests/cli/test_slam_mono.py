import json
import zlib

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gcs.cli.slam.mono import mono
from gcs.errors import InputError, PerchError
from gcs.formats.image_folder import ImageFolder
from tests.support.effort import variant
from tests.support.mono import LENSES, flight, path_length, rms_error
from tests.support.processes import gcs

SIDEWAYS = ((0, 0, -0.5, 1.2, 0), (2, 0.5, 0.5, 1.4, 10))
NOISE = np.random.default_rng(0).integers(0, 256, (64, 80), np.uint8)
PNG, JPEG = (bytes(cv2.imencode(suffix, NOISE)[1]) for suffix in (".png", ".jpg"))
CAMERA = "80,80,40,32"


def spelled(lens):
    return ",".join(map(str, lens[:4]))


def save(folder, moments, first=0):
    for index, moment in enumerate(moments, first):
        cv2.imwrite(str(folder / f"frame{index}.png"), moment.view.pixels)
    return spelled(moments[0].view.lens)


@pytest.mark.parametrize("name", ["kitti", variant("new_tsukuba")])
def test_a_public_sequence_gives_a_pose_for_every_frame(data, tmp_path, name):
    folder, output = data / "mono" / name, tmp_path / "poses.txt"
    done = gcs("slam", "mono", str(folder), "--camera", spelled(LENSES[name]), "-o", str(output), "--json")
    truth, rows = np.loadtxt(folder / "poses.txt").reshape(-1, 3, 4), np.loadtxt(output)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["placed"] == len(truth)
    assert rows[:, 0].tolist() == list(range(len(truth)))
    assert rms_error(rows[:, 1:4], truth[:, :, 3]) < 0.01 * path_length(truth[:, :, 3])
    turns = Rotation.from_quat(rows[:, 4:]).inv() * Rotation.from_matrix(truth[0, :, :3].T @ truth[:, :, :3])
    assert np.degrees(turns.magnitude()).max() < 1.5


def test_of_two_maps_the_longer_is_written_and_the_break_is_told(tmp_path, capsys):
    here, elsewhere = list(flight(SIDEWAYS, 0, rate=5)), list(flight(SIDEWAYS, 1, rate=10))
    save(tmp_path, elsewhere, len(here))
    mono(tmp_path, save(tmp_path, here), tmp_path / "poses.txt", as_json=True)
    printed, rows = capsys.readouterr(), np.loadtxt(tmp_path / "poses.txt")
    assert [(each["first"], each["last"]) for each in json.loads(printed.out)["maps"]] == [(10, 29), (0, 9)]
    assert "2 maps" in printed.err
    assert "No pose for frames 0 to 9." in printed.err
    assert rms_error(rows[:, 1:4], [each.position for each in elsewhere]) < 0.01


@pytest.mark.parametrize("count", [1, 4])
def test_a_camera_at_rest_is_a_failed_job_and_not_bad_input(tmp_path, count):
    for index in range(count):
        (tmp_path / f"{index}.png").write_bytes(PNG)
    with pytest.raises(PerchError, match="no map could be started") as caught:
        mono(tmp_path, CAMERA, tmp_path / "poses.txt")
    assert not isinstance(caught.value, InputError)
    assert not (tmp_path / "poses.txt").exists()


@pytest.mark.parametrize(
    "names",
    [
        ["a2.PNG", "A9.jpeg", "a10.JPG", "b1.png"],
        ["9.png", "10.25.png", "10.5.png", "011.png"],
    ],
)
def test_images_come_in_natural_order_and_other_files_are_ignored(tmp_path, names):
    for name in (*names, "poses.txt", "._a2.png"):
        (tmp_path / name).write_bytes(PNG)
    (tmp_path / "folder.png").mkdir()
    assert [each.name for each in ImageFolder(tmp_path).paths] == names


@pytest.mark.parametrize(
    "image",
    [
        cv2.cvtColor(NOISE, cv2.COLOR_GRAY2BGR),
        cv2.cvtColor(NOISE, cv2.COLOR_GRAY2BGRA),
        NOISE.astype(np.uint16) * 257,
        NOISE.astype(np.uint16) * 4,
        cv2.cvtColor(NOISE.astype(np.uint16) * 16, cv2.COLOR_GRAY2BGR),
    ],
    ids=["colour", "alpha", "16 bits", "10 bits in 16", "deep colour"],
)
def test_any_depth_and_colour_reads_as_the_same_grey(tmp_path, image):
    cv2.imwrite(str(tmp_path / "0.png"), image)
    assert np.abs(ImageFolder(tmp_path)[0] - NOISE.astype(int)).max() <= 2


def vast_png():
    header = b"IHDR" + (30_000).to_bytes(4) * 2 + PNG[24:29]
    return PNG[:12] + header + zlib.crc32(header).to_bytes(4) + PNG[33:]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "damaged"),
        (b"text", "damaged"),
        (PNG[:-500], "damaged"),
        (PNG[:500] + b"x" + PNG[501:], "damaged"),
        (JPEG[:-500], "damaged"),
        (vast_png(), "larger than"),
        (bytes(cv2.imencode(".png", NOISE.T)[1]), "64 × 80 pixels, but 0.png is 80 × 64"),
    ],
    ids=["empty", "text", "short PNG", "changed PNG", "short JPEG", "vast", "another size"],
)
def test_a_bad_image_is_named_in_one_line(tmp_path, capfd, content, cause):
    (tmp_path / "0.png").write_bytes(PNG)
    (tmp_path / "1.png").write_bytes(content)
    with pytest.raises(InputError, match=rf"1\.png: .*{cause}"):
        mono(tmp_path, CAMERA, tmp_path / "poses.txt")
    assert not capfd.readouterr().err


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from([PNG, JPEG]), st.integers(0, 700), st.binary(max_size=4), st.integers(0, 4))
def test_a_mangled_image_is_read_or_refused(tmp_path_factory, content, at, inserted, removed):
    folder = tmp_path_factory.mktemp("mangled")
    (folder / "0.png").write_bytes(content[:at] + inserted + content[at + removed :])
    try:
        image = ImageFolder(folder)[0]
    except InputError:
        return
    assert (image.ndim, image.dtype) == (2, np.uint8)


@pytest.mark.parametrize(
    "camera", ["", "80,80,40", "80,80,40,32,0", "80,80,x,32", "nan,80,40,32", "0,80,40,32", "80,80,400,32", "1,1,.5,.5"]
)
def test_a_bad_camera_is_refused(tmp_path, camera):
    (tmp_path / "0.png").write_bytes(PNG)
    with pytest.raises(InputError, match="--camera"):
        mono(tmp_path, camera, tmp_path / "poses.txt")


def test_a_folder_without_images_and_an_output_over_an_image_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no JPEG or PNG"):
        mono(tmp_path, CAMERA, tmp_path / "poses.txt")
    with pytest.raises(InputError, match="absent: No such"):
        mono(tmp_path / "absent", CAMERA, tmp_path / "poses.txt")
    (tmp_path / "0.png").write_bytes(PNG)
    with pytest.raises(InputError, match="one of the images"):
        mono(tmp_path, CAMERA, tmp_path / "0.png")

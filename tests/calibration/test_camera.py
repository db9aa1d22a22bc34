"""The chessboard, and the camera's fit."""

import re
import struct

import cv2
import numpy as np
import pytest
from defusedxml import ElementTree

from gcs.calibration.camera import find_corners, fit_camera, is_new_view
from gcs.calibration.chessboard import Board, printable_board, render_board
from gcs.calibration.images import read_image
from gcs.calibration.quality import Grade, Unfit, worst
from gcs.errors import InputError
from tests.calibration.synthetic import BOARD, DISTORTION, LENS, SIZE, board_poses


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def projected(pose):
    """By OpenCV, and so independent of the renderer."""
    matrix = np.array([[LENS.fx, 0, LENS.cx], [0, LENS.fy, LENS.cy], [0, 0, 1]])
    turn, shift = cv2.Rodrigues(pose[0])[0], np.array(pose[1], float)
    return cv2.projectPoints(BOARD.points, turn, shift, matrix, np.array(DISTORTION))[0].reshape(-1, 2)


def complaints(rng, poses, noise=0.1):
    fit = fit_camera([rng.normal(projected(pose), noise) for pose in poses], BOARD, SIZE)
    return " ".join(finding.text for finding in fit.findings if finding.grade == Grade.POOR)


def test_the_lens_is_recovered_from_rendered_pictures(rng):
    poses = board_poses(rng)
    views = [find_corners(render_board(BOARD, LENS, DISTORTION, pose, SIZE, rng), BOARD) for pose in poses]
    for view, pose in zip(views, poses, strict=True):
        assert min(np.abs(order - projected(pose)).max() for order in (view, view[::-1])) < 0.3
    fit = fit_camera(views, BOARD, SIZE)
    assert fit.intrinsics == pytest.approx(LENS, abs=1.5)
    assert fit.distortion[0] == pytest.approx(DISTORTION[0], abs=0.01)
    assert (fit.residual < 0.1 < fit.before, worst(fit.findings)) == (True, Grade.GOOD)


def test_a_large_colour_picture_gives_the_same_corners(rng):
    picture = render_board(BOARD, LENS, DISTORTION, board_poses(rng)[4], SIZE, rng)
    large = np.dstack([cv2.resize(picture, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)] * 3)
    assert (find_corners(large, BOARD) + 0.5) / 4 - 0.5 == pytest.approx(find_corners(picture, BOARD), abs=0.2)


@pytest.mark.parametrize("place", [(0.25, 0, 0.45), (0, 0, -0.45)], ids=["half out", "behind"])
def test_a_board_that_is_not_wholly_seen_gives_no_corners(rng, place):
    assert find_corners(render_board(BOARD, LENS, (), (np.eye(3), place), SIZE, rng), BOARD) is None


def test_a_view_is_new_only_if_the_board_moved(rng):
    first, second = map(projected, board_poses(rng)[:2])
    assert [is_new_view(view, [first], SIZE) for view in (first + 2, first[::-1], second)] == [False, False, True]
    with pytest.raises(Unfit, match="too few different views of the board: 2"):
        fit_camera([first, second] * 6, BOARD, SIZE)


def test_each_fault_has_its_finding(rng):
    assert "4 different views" in complaints(rng, board_poses(rng)[::3])
    assert "tilts differ" in complaints(rng, board_poses(rng, tilt=0.03))
    assert "of the picture" in complaints(rng, [(turn, np.add(at, (0, 0, 0.6))) for turn, at in board_poses(rng)])
    assert "pixels from" in complaints(rng, board_poses(rng), noise=2)


def test_the_sheet_is_true_to_size():
    sheet = ElementTree.fromstring(printable_board(Board(9, 6, 0.02)))
    squares = {(int(x), int(y)) for x, y in re.findall(r"M(\d+) (\d+)", sheet[-1].get("d"))}
    assert (sheet.get("width"), sheet.get("viewBox")) == ("220mm", "-0.5 -0.5 11 8")
    assert squares == {(x, y) for x in range(10) for y in range(7) if (x + y) % 2 == 0}


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp", ".pgm"])
def test_pictures_are_read_and_cut_ones_refused(tmp_path, suffix):
    path, picture = tmp_path / f"größe{suffix}", np.tile(np.arange(200, dtype=np.uint8), (50, 1))
    content = cv2.imencode(suffix, picture)[1].tobytes()
    path.write_bytes(content)
    assert np.abs(read_image(path).astype(int) - picture).max() <= 2
    for length in (0, 3, 12, 60):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="größe"):
            read_image(path)


def test_a_huge_picture_is_refused_before_it_is_unpacked(tmp_path):
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + struct.pack(">II", 30_000, 30_000))
    with pytest.raises(InputError, match="million pixels"):
        read_image(tmp_path / "a.png")

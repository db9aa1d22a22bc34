"""`gcs calibrate`."""

import json
import signal
import subprocess
import sys

import cv2
import numpy as np
import pytest

from gcs.calibration.chessboard import render_board
from gcs.cli.main import main
from gcs.geometry.earth import GRAVITY
from tests.calibration.synthetic import BOARD, DISTORTION, HARD_IRON, LENS, SIZE, board_poses, cloud, rests


@pytest.fixture
def calibrate(monkeypatch, capfd, tmp_path):
    """Gives the exit status, the output and the errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gcs", "calibrate", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capfd.readouterr()

    return run


def corrected_lengths(result, raw):
    return np.linalg.norm((raw - result["offset"]) @ np.transpose(result["matrix"]), axis=1)


def test_the_printed_compass_correction_gives_the_printed_residual(calibrate):
    raw = cloud(np.random.default_rng(0))
    np.savetxt("mag.txt", np.hstack((raw[::-1], raw)))
    status, output, errors = calibrate("mag", "mag.txt", "--columns", "3,4,5", "--json")
    result = json.loads(output)
    lengths = corrected_lengths(result, raw)
    assert (status, errors, result["coverage"], result["verdict"]) == (0, "", 48, "good")
    assert result["offset"] == pytest.approx(HARD_IRON, abs=0.1)
    assert result["residual"] == pytest.approx(100 * lengths.std() / lengths.mean())


def test_a_poor_fit_is_printed_with_what_to_do(calibrate):
    np.savetxt("mag.txt", cloud(np.random.default_rng(0), noise=0.08))
    status, output, _ = calibrate("mag", "mag.txt")
    assert (status, "The calibration is poor." in output, "Go outdoors" in output) == (0, True, True)


def test_counts_are_corrected_to_gravity(calibrate):
    taken = rests(np.random.default_rng(0), np.diag((209, 207, 214)), (-6, -48, -29), 3)
    raw = np.repeat([rest.force for rest in taken], 100, axis=0)
    np.savetxt("acc.csv", raw, delimiter=";", header="x;y;z")
    result = json.loads(calibrate("accel", "acc.csv", "--json")[1])
    assert corrected_lengths(result, raw) == pytest.approx(GRAVITY)
    assert (result["coverage"], result["verdict"]) == (6, "good")
    assert "6 of 6 poses" in calibrate("accel", "acc.csv")[1]


def test_recordings_of_ardupilot_calibrating_itself_are_fitted(calibrate, data):
    accel = json.loads(calibrate("accel", data / "mavlink/c1_accel_cal.tlog", "--json")[1])
    assert (accel["per_g"], accel["coverage"]) == (pytest.approx([1000] * 3, abs=2), 6)
    compass = json.loads(calibrate("mag", data / "mavlink/c2_mag_cal.tlog", "--json")[1])
    assert (compass["offset"], compass["inlier_residual"] < 1) == (pytest.approx([0] * 3, abs=2), True)


def test_a_folder_of_pictures_gives_the_lens(calibrate, tmp_path):
    rng = np.random.default_rng(0)
    for number, pose in enumerate(board_poses(rng)):
        cv2.imwrite(f"{number:02}.png", render_board(BOARD, LENS, DISTORTION, pose, SIZE, rng))
    cv2.imwrite("wall.png", np.zeros((90, 90), np.uint8))
    status, output, errors = calibrate("camera", ".", "--board", "9x6", "--json")
    result = json.loads(output)
    assert [result[name] for name in LENS._fields] == pytest.approx(LENS, abs=1.5)
    assert (status, len(result["views"]), "skipped wall.png" in errors) == (0, 12, True)
    cv2.imwrite("01.png", cv2.imread("01.png")[:-2])
    assert "01.png: 480 × 358 pixels" in calibrate("camera", ".")[2]
    (tmp_path / "00.png").write_bytes((tmp_path / "00.png").read_bytes()[:999])
    assert calibrate("camera", ".") == (2, "", "gcs: 00.png: the picture is damaged or cut short\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mag missing.csv", "missing.csv: No such file"),
        ("mag .", ".: "),
        ("mag same.csv", "same.csv: columns 0,1,2: the samples are constant"),
        ("accel same.csv", "same.csv: columns 0,1,2: the samples are constant"),
        ("mag same.csv --columns 1,1,2", "--columns '1,1,2'"),
        ("mag same.csv --columns x,y,z", "--columns 'x,y,z'"),
        ("camera .", "holds no pictures"),
        ("camera same.csv", "same.csv: "),
        ("camera . --board nine", "'nine': expected"),
        ("camera . --board 2x900", "3 to 40 inner corners"),
    ],
)
def test_bad_input_gives_one_line(calibrate, tmp_path, arguments, message):
    (tmp_path / "same.csv").write_text("1,2,3\n" * 99)
    status, output, errors = calibrate(*arguments.split())
    assert (status, output, errors.count("\n"), message in errors) == (2, "", 1, True)


def test_heavy_libraries_load_only_when_needed():
    script = """if True:
        import importlib, pkgutil, sys, gcs.cli.main
        assert not {"cv2", "scipy", "numpy"} & set(sys.modules)
        for module in pkgutil.iter_modules(gcs.calibration.__path__, "gcs.calibration."):
            importlib.import_module(module.name)
        assert not {"cv2", "numba"} & set(sys.modules)
    """
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""

import contextlib
import math
import os
import select
import threading
import time

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.onboard.machines import cameras, hokuyo
from gcs.onboard.machines.config import Camera, Config, FloorCamera, Hil, Laser
from gcs.onboard.machines.runtime import Runtime
from tests.support.processes import eventually, free_port

# What an URG-04LX says of itself, with its own checksums.
SPECIFICATION = b"PP\n00P\nDMIN:20;4\nDMAX:5600;_\nARES:1024;\\\nAMIN:44;7\nAMAX:725;o\nAFRT:384;6\nSCAN:600;e\n\n"
SCANNER = Laser(link="/dev/ttyACM0")


def scan_reply(millimetres, stamp=0):
    def coded(value, length):
        return bytes(0x30 + (value >> 6 * place & 63) for place in reversed(range(length)))

    data = b"".join(coded(each, 3) for each in millimetres)
    lines = [coded(stamp, 4), *(data[at : at + 64] for at in range(0, len(data), 64))]
    return b"MD0044072501000\n99b\n" + b"".join(each + coded(sum(each), 1) + b"\n" for each in lines) + b"\n"


def started(settings=SCANNER):
    scanner = hokuyo.Scip(settings)
    assert not list(scanner.feed(SPECIFICATION, 0.0))
    assert b"MD0044072501000\n" in scanner.outbox
    return scanner


@contextlib.contextmanager
def reading(read, settings):
    delivered, stop = [], threading.Event()
    (thread := threading.Thread(target=read, args=(settings, delivered.append, stop))).start()
    try:
        yield delivered
    finally:
        stop.set()
        thread.join()


@given(st.integers(0, 2**32), st.integers(1, 3000), st.binary(max_size=200))
def test_scans_are_read_in_any_pieces_and_after_any_noise(seed, piece, noise):
    ranges, scanner = np.random.default_rng(seed).integers(0, 7000, 682), started()
    stream = noise + scan_reply(ranges.tolist()) * 2
    scans = [scan for at in range(0, len(stream), piece) for scan in scanner.feed(stream[at : at + piece], 0.1)]
    assert scans[-1].millimetres.tolist() == (ranges * (ranges >= 20) * (ranges < 5600)).tolist()


@given(st.integers(20, 2100), st.integers(1, 63))
def test_a_damaged_scan_is_dropped(at, flip):
    damaged = bytearray(scan_reply([1234] * 682))
    damaged[at] ^= flip
    assert not list(started().feed(bytes(damaged), 0.1))


@pytest.mark.parametrize(
    ("mounting", "first", "front"),
    [({}, 119.5, 0), ({"upside_down": True}, -119.5, 0), ({"yaw_deg": 90}, 209.5, 90)],
)
def test_the_sweep_starts_on_the_scanners_right(mounting, first, front):
    (scan,) = started(SCANNER.model_copy(update=mounting)).feed(scan_reply([1000] * 682), 0.1)
    assert np.degrees((scan.first_angle, scan.first_angle + 340 * scan.step)) == pytest.approx((first, front), abs=0.1)


def test_a_scan_that_was_held_up_is_older():
    scanner = started()
    ages = [scan.age for ms, now in ((0, 5.0), (100, 5.18)) for scan in scanner.feed(scan_reply([900] * 682, ms), now)]
    assert ages == pytest.approx((0.033, 0.113), abs=0.001)


def test_a_scanner_on_a_serial_port_is_started_and_stopped():
    ours, theirs = os.openpty()
    heard = bytearray()

    def has_sent(command):
        heard.extend(os.read(ours, 1000) if select.select([ours], [], [], 0.01)[0] else b"")
        return command in heard

    with reading(hokuyo.listen, Laser(link=f"{os.ttyname(theirs)},115200")) as scans:
        for command, reply in ((b"PP\n", SPECIFICATION), (b"MD0044", scan_reply([1234] * 682))):
            eventually(lambda command=command: has_sent(command))
            os.write(ours, reply)
        assert set(eventually(lambda: scans)[0].millimetres) == {1234}
        heard.clear()
    assert has_sent(b"QT\n")
    for each in (ours, theirs):
        os.close(each)


def test_a_camera_gives_small_grey_pictures(tmp_path):
    writer = cv2.VideoWriter(path := str(tmp_path / "floor.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 15, (640, 480))
    writer.write(np.dstack([np.tile(np.linspace(0, 255, 640).astype("u1"), (480, 1))] * 3))
    writer.release()
    began = time.monotonic()
    with reading(cameras.watch_floor, FloorCamera(source=path, latency_s=0.2)) as pictures:
        picture = eventually(lambda: pictures)[0]
    assert picture.pixels.shape == (120, 160)
    assert math.dist(picture.pixels[60], np.linspace(0, 255, 160)) < 30
    assert 0.2 <= picture.age <= 0.2 + time.monotonic() - began


def test_the_agent_waits_for_its_camera_to_close(tmp_path, monkeypatch):
    closed = []
    monkeypatch.setattr(cameras, "watch_floor", lambda _, __, stop: closed.append((stop.wait(), time.sleep(0.2))))
    link, hil = f"udpin:127.0.0.1:{free_port()}", Hil(simulator=f"udpin:127.0.0.1:{free_port()}")
    with Runtime(Config(version=1, links=(link,), hil=hil, floor_camera=FloorCamera(source="a.avi")), tmp_path):
        assert not closed
    assert closed


def test_a_slam_camera_is_undistorted_and_one_of_another_size_is_not_used(tmp_path, caplog):
    lens, distortion, depth = (100, 100, 80, 60), (-0.3, 0, 0, 0, 0), np.zeros((120, 160), np.uint16)
    depth[58:63, 133:138] = 2500  # 0.62 to the side, drawn in by the lens
    cv2.imwrite(str(tmp_path / "0.tif"), depth)
    camera = Camera(source=str(tmp_path / "%d.tif"), kind="depth", size=(160, 120), lens=lens, distortion=distortion)
    with reading(cameras.watch, camera) as images:
        image = eventually(lambda: images)[0]
    assert np.argwhere(image.millimetres == 2500).mean(axis=0) == pytest.approx((60, 142), abs=1)
    with reading(cameras.watch, camera.model_copy(update={"size": (320, 240)})) as images:
        eventually(lambda: "gives 160 by 120 pixels of 16 bits" in caplog.text)
    assert not images

"""The Linux flight board, on a sysfs tree and a pseudo-terminal."""

import contextlib
import json
import math
import os
import pty
import random
import signal
import subprocess
import sys
import time
import tty

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pyubx2 import GET, UBXMessage

from gcs.errors import InputError, PerchError
from gcs.onboard.hardware import BatteryReading, GpsFix, MagneticField, Pressure
from gcs.onboard.machines import gnss, iio
from gcs.onboard.machines.config import Config, Linux
from gcs.onboard.machines.linux import LinuxBoard
from gcs.onboard.machines.runtime import Runtime
from gcs.onboard.machines.webcam import Webcam
from gcs.station import Station
from tests.support.board import Board, put
from tests.support.processes import GCS, eventually, free_port, gcs, running

PVT = UBXMessage(
    "NAV", "NAV-PVT", GET, year=2026, month=3, day=1, hour=12, fixType=3, gnssFixOk=1, numSV=11,
    lat=-33.8567, lon=151.2153, hMSL=25_500, hAcc=900, velN=1000, velE=-2000, velD=300,
).serialize()  # fmt: skip
SPINNER = """
import json, pathlib, sys, time, numpy
from gcs.onboard.machines.config import Motors
from gcs.onboard.machines.pwm import PwmMotors
motors = PwmMotors(pathlib.Path(sys.argv[1]), Motors.model_validate(json.loads(sys.argv[2])))
while not motors.cut_off:
    motors.write(numpy.full(4, 0.5))
    time.sleep(0.004)
print(motors.problem, flush=True)
time.sleep(60)
"""


def sentence(text):
    checksum = 0
    for byte in text.encode():
        checksum ^= byte
    return f"${text}*{checksum:02X}\r\n".encode()


NMEA = sentence("GNGGA,123519.20,4807.038,N,01131.000,W,1,08,0.9,545.4,M,46.9,M,,")
NMEA += sentence("GNRMC,123519.20,A,4807.038,N,01131.000,W,10.0,90.0,230326,,,A")


@pytest.fixture
def board(tmp_path):
    with contextlib.closing(Board(tmp_path / "board")) as made:
        yield made


def opened(board, **more):
    return contextlib.closing(LinuxBoard(Linux.model_validate(board.config(**more))))


def test_sensors_arrive_in_si_units_and_body_axes(board):
    with opened(board) as machine:
        board.scan((0.1, -0.2, 0.3), (1.0, 2.0, -9.0))
        board.scan((0.3, -0.2, 0.3), (1.0, 2.0, -10.0))
        imu, heard = machine.read().imu, {}
        assert (*imu.gyro, *imu.accel) == pytest.approx((0.2, -0.2, 0.3, 1, 2, -9.5), abs=0.003)
        eventually(lambda: heard.update({type(each): each for each in machine.read().arrivals}) or len(heard) == 3)
        assert heard[MagneticField].tesla == pytest.approx((21e-6, 0, 42e-6))
        assert (heard[Pressure].pascals, heard[BatteryReading].volts) == pytest.approx((95_600, 12.4))
        switches = {path.name: path.read_text() for path in board.imu.glob("scan_elements/*_en")}
        assert (switches["in_temp_en"], switches["in_accel_x_en"]) == ("0", "1")
        assert (board.imu / "sampling_frequency").read_text() == "500"
        for _ in range(30):
            machine.read()
        assert machine.trouble() == "the IMU is silent"
    assert (board.imu / "buffer/enable").read_text() == "0"


def test_a_scan_is_unpacked_with_shift_sign_and_padding(tmp_path):
    layouts = {"in_a_type": "le:s12/16>>4", "in_a_index": 0, "in_b_type": "be:u24/32>>0", "in_b_index": 1}
    put(tmp_path, **layouts)
    fields, size = iio._layout(tmp_path, ["b", "a"])
    assert (size, [fields[name].read(b"\xef\xff--\xaa\x01\x02\x03") for name in "ab"]) == (8, [-2, 0x010203])


def test_a_device_that_is_missing_is_named_beside_those_that_are_there(board):
    with pytest.raises(InputError, match=r"no IIO devices are called 'bmp280'; there are: mpu6050"):
        opened(board, barometer={"device": "bmp280"})
    assert board.pulses == [0] * 4


def test_throttles_become_pulses(board):
    with opened(board) as machine:
        assert board.pulses == [1000] * 4
        assert [(board.outputs[0] / name).read_text() for name in ("period", "polarity")] == ["2500000", "normal"]
        machine.write(np.array((0.25, 1.7, -1, math.nan)))
        assert board.pulses == [1250, 2000, 1000, 1000]
    assert board.pulses == [0] * 4


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGABRT, signal.SIGSTOP], ids=str)
def test_the_motors_stop_when_the_loop_dies_or_stalls(board, number):
    command = [
        sys.executable,
        "-P",
        "-c",
        SPINNER,
        board.root,
        json.dumps(board.config()["motors"] | {"watchdog_s": 1}),
    ]
    with running(command, stdout=subprocess.PIPE, cwd=board.root) as process:
        eventually(lambda: board.pulses == [1500] * 4, 60)
        process.send_signal(number)
        eventually(lambda: board.pulses == [0] * 4, 10)
        if number is signal.SIGSTOP:
            process.send_signal(signal.SIGCONT)
            assert b"the loop stalled" in process.stdout.readline()
            assert board.pulses == [0] * 4


def test_an_exception_in_the_loop_stops_the_motors(board, tmp_path):
    config = Config.model_validate({"version": 1, "links": ["udpin:127.0.0.1:1"], "linux": board.config()})
    config = config.model_copy(update={"links": (f"udpin:127.0.0.1:{free_port()}",)})

    def fail():
        with Runtime(config, tmp_path / "state") as runtime:
            with pytest.raises(PerchError, match="another agent"):
                Runtime(config, tmp_path / "state")
            runtime.machine.write(np.full(4, 0.5))
            raise ZeroDivisionError(board.pulses)

    with pytest.raises(ZeroDivisionError, match="1500"):
        fail()
    assert board.pulses == [0] * 4


def test_gcs_agent_aligns_finds_the_receiver_and_ends_stopped(board, tmp_path):
    (receiver, port), link, chance = pty.openpty(), free_port(), np.random.default_rng(0)
    tty.setraw(port)
    os.set_blocking(receiver, False)
    linux = board.config(gps={"link": f"{os.ttyname(port)},38400"})
    config = tmp_path / "agent.yaml"
    config.write_text(yaml.safe_dump({"version": 1, "links": [f"udpout:127.0.0.1:{link}"], "linux": linux}))
    with running([*GCS, "agent", config]) as process, Station() as station:
        station.connect(f"udpin:127.0.0.1:{link}")
        state, deadline = station.wait_for_vehicle(240).state, time.monotonic() + 60
        while not (state.position and state.attitude and state.battery) and time.monotonic() < deadline:
            for _ in range(40):
                board.scan(chance.normal(0, 0.003, 3), chance.normal((0, -0.98, -9.76), 0.03))
                time.sleep(0.003)
            os.write(receiver, b"\xb5\x62 noise" + PVT)
        assert (state.attitude.roll, state.position.point.lat) == pytest.approx((0.1, -33.8567), abs=0.02)
        assert b"\xb5\x62\x06\x08" in os.read(receiver, 4096)
        assert board.pulses == [1000] * 4
        process.terminate()
        assert (process.wait(20), board.pulses) == (0, [0] * 4)
    put(board.outputs[2], enable=1, duty_cycle=1_500_000)
    assert (gcs("agent", config, "--stop-motors").returncode, board.pulses) == (0, [0] * 4)
    os.close(receiver)
    os.close(port)


def test_ubx_and_nmea_give_the_same_kind_of_fix():
    (ubx,), (nmea,) = gnss.Ubx().feed(PVT), gnss.Nmea().feed(NMEA)
    assert (*ubx.velocity, ubx.position.alt, ubx.satellites, ubx.accuracy) == (1, -2, 0.3, 25.5, 11, 0.9)
    assert ubx.unix_time == 1_772_366_400
    assert (nmea.position.lat, nmea.position.lon) == pytest.approx((48.1173, -11.516667))
    assert nmea.velocity == pytest.approx((0, 5.144, math.nan), abs=1e-3, nan_ok=True)


def test_a_receiver_without_a_fix_says_so():
    data = sentence("GPGGA,000001.00,,,,,0,00,99.99,,,,,,") + sentence("GPRMC,000001.00,V,,,,,,,,,,N")
    assert [fix.satellites for fix in gnss.Nmea().feed(data)] == [0]


@pytest.mark.parametrize(("kind", "good"), [(gnss.Ubx, PVT), (gnss.Nmea, NMEA)], ids=["ubx", "nmea"])
@given(noise=st.binary(max_size=300), cut=st.integers(0, 60), piece=st.integers(1, 200))
def test_noise_and_cut_messages_cost_no_fix(kind, good, noise, cut, piece):
    stream, reader = noise + good[:cut] + good + random.Random(cut).randbytes(cut) + good, kind()
    fixes = [fix for at in range(0, len(stream), piece) for fix in reader.feed(stream[at : at + piece])]
    assert [type(fix) for fix in fixes] == [GpsFix] * 2


def test_the_camera_gives_jpegs_or_a_reason(tmp_path):
    film = cv2.VideoWriter(str(tmp_path / "film.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 10, (64, 48))
    for _ in range(7):
        film.write(np.full((48, 64, 3), (0, 0, 200), np.uint8))
    film.release()
    with contextlib.closing(Webcam(str(tmp_path / "film.avi"), tmp_path / "photos")) as camera:
        picture = cv2.imdecode(np.frombuffer(camera.photograph().result(), np.uint8), cv2.IMREAD_COLOR)
        camera.save()
    assert (picture.shape, picture[9, 9, 2] > 180) == ((48, 64, 3), True)
    assert len(list(tmp_path.glob("photos/*.jpg"))) == 1
    with contextlib.closing(Webcam(str(tmp_path / "absent.avi"), tmp_path)) as camera:
        assert "gives no picture" in str(camera.photograph().exception())

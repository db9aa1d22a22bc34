"""Twenty vehicles at 250 messages a second each, over UDP into the running window: what is dropped, and how it stalls.

The peer is pymavlink's receiving loop on the same traffic, which keeps no state, no log and no window.
"""

import math
import multiprocessing
import os
import socket
import sys
import tempfile
import time
from collections.abc import Iterator

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ |= {"GCS_OFFLINE": "1", "QT_LOGGING_RULES": "default.warning=false", "MAVLINK20": "1"}

import numpy as np

from gcs.mavlink.dialect import Message, Node, mav
from gcs.mavlink.framing import Encoder

VEHICLES, RATE, SECONDS = 20, 250, 30
SENT = VEHICLES * RATE * SECONDS
PROBE = 0.002  # s


def messages(system: int) -> Iterator[Message]:
    """A mix such as ArduCopter's, from a vehicle that flies a circle."""
    for count in range(RATE * SECONDS):
        ms, angle, slot = count * 1000 // RATE, count / RATE / 5 + system, count % 25
        lat, lon = round(47.3977e7 + 4e3 * math.sin(angle)), round(8.5456e7 + 6e3 * math.cos(angle) + 500 * system)
        if count % RATE == 0:
            yield mav.MAVLink_heartbeat_message(2, 3, 209, 3, 4, 3)
        elif slot % 5 == 1:
            yield mav.MAVLink_attitude_message(ms, 0.1 * math.sin(angle), 0.1, math.remainder(angle, math.tau), 0, 0, 0)
        elif slot in (2, 14):
            yield mav.MAVLink_global_position_int_message(ms, lat, lon, 508_000, 20_000, 300, 400, 0, 0)
        elif slot == 3:
            yield mav.MAVLink_sys_status_message(0, 0, 0, 0, 12_100, 1100, 80, 0, 0, 0, 0, 0, 0)
        elif slot == 4:
            yield mav.MAVLink_gps_raw_int_message(ms * 1000, 3, lat, lon, 508_000, 90, 120, 500, 0, 14)
        elif slot % 2:
            yield mav.MAVLink_raw_imu_message(ms * 1000, 5, -3, -1000, 1, 2, 3, 200, 10, 400)
        else:
            yield mav.MAVLink_servo_output_raw_message(ms, 0, *[1500 + count % 90] * 8)


def send(port: int, ready: "multiprocessing.synchronize.Event") -> None:
    encoders = {system: Encoder(Node(system, 1)) for system in range(1, VEHICLES + 1)}
    frames = [[encoder.encode(each, 2) for each in messages(system)] for system, encoder in encoders.items()]
    sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in frames]
    ready.set()
    start = time.monotonic()
    for count, round_of_frames in enumerate(zip(*frames, strict=True)):
        time.sleep(max(start + count / RATE - time.monotonic(), 0))
        for each, frame in zip(sockets, round_of_frames, strict=True):
            each.sendto(frame, ("127.0.0.1", port))


def start_sending(port: int) -> multiprocessing.process.BaseProcess:
    context = multiprocessing.get_context("spawn")
    process = context.Process(target=send, args=(port, ready := context.Event()))
    process.start()
    ready.wait()
    return process


def free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def ours() -> tuple[int, float]:
    from PySide6.QtCore import Qt, QTimer

    from gcs.station import Station
    from gcs.ui import application
    from gcs.ui.preferences import Preferences
    from gcs.ui.window import MainWindow

    app, port, beats = application.prepared(), free_port(), []
    with Station() as station:
        link, window = station.connect(f"udpin:127.0.0.1:{port}").link, MainWindow(station, Preferences())
        window.show()
        app.processEvents()
        application.settle()
        sender, began = start_sending(port), time.process_time()
        probe = QTimer(interval=round(1e3 * PROBE), timerType=Qt.TimerType.PreciseTimer)
        probe.timeout.connect(lambda: beats.append(time.perf_counter()))
        probe.start()
        QTimer.singleShot(1000 * (SECONDS + 1), app.exit)
        app.exec()
        share = (time.process_time() - began) / SECONDS
        sender.join()
        print(f"{len(station.vehicles)} vehicles on the Fly page")
        window.shut_down()
    # Idle beats would hide the stalls, so only the gaps in which the thread had work count.
    stalls = 1e3 * (gaps := np.diff(beats))[gaps > 2 * PROBE]
    print(
        "Stalls: median {:.0f} ms, 99th percentile {:.0f} ms, longest {:.0f} ms".format(
            *np.percentile(stalls, (50, 99, 100))
        )
    )
    return link.frames_received, share


def peer() -> tuple[int, float]:
    from pymavlink import mavutil

    connection = mavutil.mavlink_connection(f"udpin:127.0.0.1:{(port := free_port())}")
    sender, began, count = start_sending(port), time.process_time(), 0
    while connection.recv_match(blocking=True, timeout=1):
        count += 1
    sender.join()
    return count, (time.process_time() - began) / SECONDS


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["GCS_HOME"]:
        for name, measure in (("Perch", ours), ("pymavlink", peer))[: 1 if "--alone" in sys.argv else 2]:
            received, core = measure()
            print(f"{name}: {SENT - received:,} dropped of {SENT:,}; {core:.0%} of a core")

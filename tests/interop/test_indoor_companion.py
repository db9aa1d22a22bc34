"""The indoor estimators beside an ArduCopter without GPS, in real time. Scans and pictures come from its own truth."""

import contextlib
import math
import socket
import threading
import time

import cv2
import numpy as np
import pytest
import yaml

from gcs.geometry.geodesy import LocalFrame
from gcs.geometry.rotation import from_euler
from gcs.sim.config import LaserErrors, Room, load_world
from gcs.sim.floor_camera import FloorCamera
from gcs.sim.physics import Truth
from gcs.sim.rangers import Laser
from gcs.sim.room import Interior
from gcs.station import Station
from tests.interop.test_virtual_gps import EXTERNAL_NAVIGATION, HOME, NO_SIMULATED_GPS, texts, watching_sitl
from tests.machines.test_indoor_sensors import SPECIFICATION, scan_reply
from tests.support.processes import GCS, eventually, free_port, running

ROOM = Room(walls=[(3, -2.5, 3, 3), (3, 3, -2, 3), (-2, 3, -2, -2.5), (-2, -2.5, 3, -2.5)])
LEGS = 0.1  # m by which its truth is above home when it stands
SONAR = {"RNGFND1_TYPE": 100, "RNGFND1_MIN_CM": 20, "RNGFND1_MAX_CM": 765, "SIM_SONAR_RND": 0.01, "FS_GCS_ENABLE": 1}


@contextlib.contextmanager
def serving(observe, truth, greet, period, reading):
    """A sensor on a TCP port, which this gives. It keeps `truth` up to date."""
    done = threading.Event()

    def serve():
        with server.accept()[0] as port, contextlib.suppress(ConnectionError):
            greet(port)
            due = 0.0
            while not done.wait(0.002):
                if seen := observe():
                    truth.position[:], truth.attitude[:] = np.add(seen[0], (0, 0, LEGS)), from_euler(*seen[1])
                    if (now := time.monotonic()) > due:
                        due = now + period
                        port.sendall(reading(now))

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(200)
        (thread := threading.Thread(target=serve)).start()
        try:
            yield server.getsockname()[1]
        finally:
            done.set()
            thread.join()


@contextlib.contextmanager
def scanner(observe, truth):
    """An URG-04LX. Gives its section of the agent's file."""
    random, errors = np.random.default_rng(0), LaserErrors(rate=10, delay=0, noise=0.01, span_deg=681 * 360 / 1024)
    laser = Laser(errors, truth, random, Interior(ROOM, 0.1, random))

    def greet(port):
        port.recv(100)
        port.sendall(SPECIFICATION)

    def scan(now):
        return scan_reply(laser.measure(now).millimetres[::-1].tolist(), round(now * 1e3) % 2**24)

    with serving(observe, truth, greet, 0.09, scan) as port:
        yield {"laser": {"link": f"tcp:127.0.0.1:{port}"}}


@contextlib.contextmanager
def camera(observe, truth):
    """A network camera's stream of JPEGs. Gives its section of the agent's file."""
    random, errors = np.random.default_rng(0), load_world("flow-room").sensors.floor_camera
    lens = FloorCamera(errors, truth, random, Interior(ROOM, 0.0, random))  # the floor that its sonar measures to

    def part(now):
        jpeg = bytes(cv2.imencode(".jpg", lens.measure(now).pixels)[1])
        return b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(jpeg), jpeg)

    with serving(observe, truth, lambda _: None, 0.06, part) as port:
        yield {"floor_camera": {"source": f"tcp://127.0.0.1:{port}", "latency_s": 0.02}}


@pytest.mark.parametrize(("sensor", "source"), [(scanner, 2), (camera, 3), (camera, 4)])
def test_arducopter_flies_on_the_companions_estimate(arducopter, tmp_path, sensor, source):
    watched, port, config = free_port(), free_port(), tmp_path / "agent.yaml"
    address = arducopter(HOME, speed=1, parameters=NO_SIMULATED_GPS | EXTERNAL_NAVIGATION | SONAR, serials={1: watched})
    (lat, lon, _), truth = HOME.to_wire(), Truth.new(attitude=(1, 0, 0, 0))
    with watching_sitl(watched) as observe, sensor(observe, truth) as section, Station() as station:
        parameters = {"EST_SOURCE": source, "ROOM_LAT": lat, "ROOM_LON": lon, "ROOM_ALT": HOME.alt, "NAV_SPEED": 0.5}
        parameters["SONAR_AT_REST"] = 0.0
        machine = {"companion": {"autopilot": address}, "parameters": parameters, **section}
        config.write_text(yaml.safe_dump({"version": 1, "links": [f"udpin:127.0.0.1:{port}"], **machine}))
        with running([*GCS, "agent", config], stderr=None) as agent:
            station.connect(f"udpout:127.0.0.1:{port}")
            vehicle = station.wait_for_vehicle(180)
            companion = eventually(lambda: vehicle.companion)
            eventually(lambda: companion.indoors.obstacle is None)
            companion.indoors.upload_walls(ROOM.walls).result()
            eventually(lambda: vehicle.state.home and vehicle.state.ready, 60)
            eventually(lambda: vehicle.arm().exception() is None, 30)
            vehicle.take_off(1.2).result()
            eventually(lambda: truth.position[2] < -1.0 and abs(vehicle.state.position.velocity[2]) < 0.1, 30)
            eventually(lambda: companion.arm().exception() is None)  # refused until ArduCopter's take-off is over
            misses, errors = [], []
            for corner in ((1, 0), (1, 1), (0, 0)):
                place = LocalFrame(HOME).to_geo(*corner)
                companion.go_to(place.lat, place.lon, 1.2).result()
                time.sleep(9)
                misses.append(math.dist(truth.position, (*corner, -1.2)))
                errors.append(math.dist(truth.position, companion.indoors.health.position))
            print("from the corners:", misses, "of the estimate:", errors)
            assert (companion.state.status.armed, max(misses) < 0.3, max(errors) < 0.15) == (1, 1, 1), texts(companion)
            vehicle.land().result()
            eventually(lambda: not vehicle.state.status.armed, 40)
        assert agent.returncode == 0

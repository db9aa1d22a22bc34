"""Esteves's system beside an ArduCopter without GPS, in real time. The scans are cast from ArduCopter's own truth."""

import contextlib
import math
import socket
import threading
import time

import numpy as np
import yaml

from gcs.geometry.geodesy import LocalFrame
from gcs.geometry.rotation import from_euler
from gcs.sim.config import LaserErrors, Room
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
def scanner(observe):
    """Gives the address of an URG-04LX, and the truth."""
    truth, random, done = Truth.new(attitude=(1, 0, 0, 0)), np.random.default_rng(0), threading.Event()
    errors = LaserErrors(rate=10, delay=0, noise=0.01, span_deg=681 * 360 / 1024)
    laser = Laser(errors, truth, random, Interior(ROOM, 0.1, random))

    def serve():
        with server.accept()[0] as port, contextlib.suppress(ConnectionError):
            port.recv(100)
            port.sendall(SPECIFICATION)
            due = 0.0
            while not done.wait(0.002):
                if seen := observe():
                    truth.position[:], truth.attitude[:] = np.add(seen[0], (0, 0, LEGS)), from_euler(*seen[1])
                    if (now := time.monotonic()) > due:
                        due, ranges = now + 0.09, laser.measure(now).millimetres[::-1].tolist()
                        port.sendall(scan_reply(ranges, round(now * 1e3) % 2**24))

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(200)
        (thread := threading.Thread(target=serve)).start()
        try:
            yield f"tcp:127.0.0.1:{server.getsockname()[1]}", truth
        finally:
            done.set()
            thread.join()


def test_arducopter_flies_on_the_companions_laser(arducopter, tmp_path):
    watched, port, config = free_port(), free_port(), tmp_path / "agent.yaml"
    address = arducopter(HOME, speed=1, parameters=NO_SIMULATED_GPS | EXTERNAL_NAVIGATION | SONAR, serials={1: watched})
    lat, lon, _ = HOME.to_wire()
    with watching_sitl(watched) as observe, scanner(observe) as (laser, truth), Station() as station:
        parameters = {"EST_SOURCE": 2, "ROOM_LAT": lat, "ROOM_LON": lon, "ROOM_ALT": HOME.alt, "NAV_SPEED": 0.5}
        parameters["SONAR_AT_REST"] = 0.0
        machine = {"companion": {"autopilot": address}, "laser": {"link": laser}, "parameters": parameters}
        config.write_text(yaml.safe_dump({"version": 1, "links": [f"udpin:127.0.0.1:{port}"], **machine}))
        with running([*GCS, "agent", config], stderr=None):
            station.connect(f"udpout:127.0.0.1:{port}")
            vehicle = station.wait_for_vehicle(180)
            companion = eventually(lambda: vehicle.companion)
            eventually(lambda: companion.indoors.obstacle is None)
            companion.indoors.upload_walls(ROOM.walls).result()
            eventually(lambda: vehicle.state.home and vehicle.state.ready, 60)
            eventually(lambda: vehicle.arm().exception() is None, 30)
            vehicle.take_off(1.2).result()
            eventually(lambda: truth.position[2] < -1.0 and abs(vehicle.state.position.velocity[2]) < 0.1, 30)
            companion.arm().result()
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

"""Real autopilots, in real time, on poses that are made from their simulators' truth and sent as UDP packets."""

import contextlib
import io
import math
import random
import socket
import threading
import time

import pytest
import yaml
from pyubx2 import UBXReader

from gcs.geometry.geodesy import GeoPoint, LocalFrame, distance
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Decoder
from gcs.mavlink.link import Link
from gcs.mavlink.transports.address import parse_address
from gcs.plugins.virtual_gps.service import Service
from gcs.plugins.virtual_gps.settings import Settings
from gcs.station import Station
from tests.support.autopilots import COPTER_DEFAULTS
from tests.support.processes import GCS, eventually, free_port, running
from tests.virtual_gps.studio import as_motive_sees, text_pose

HOME = GeoPoint(44.49, 11.33, 60)
# Not where the simulator is, so that a position near it can only have come from the cameras.
ROOM = GeoPoint(44.50, 11.35, 80)
BEARING = 35.0
NO_SIMULATED_GPS = COPTER_DEFAULTS | {"SIM_GPS_DISABLE": 1, "SIM_GPS_TYPE": 0, "GPS1_DELAY_MS": 50}
EXTERNAL_NAVIGATION = {"GPS1_TYPE": 0, "VISO_TYPE": 1, "EK3_SRC1_POSXY": 6, "EK3_SRC1_VELXY": 6, "EK3_SRC1_VELZ": 6}
EXTERNAL_NAVIGATION |= {"EK3_SRC1_POSZ": 6, "EK3_SRC1_YAW": 6}


class Cameras:
    """Calls `observe` for a position and Euler angles, and sends them as Motive's axes would have them."""

    def __init__(self, observe):
        self.port, self.covered, self.truth = free_port(), False, None
        self._observe, self._done = observe, threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def settings(self, **output):
        room = {"lat": ROOM.lat, "lon": ROOM.lon, "alt_m": ROOM.alt, "x_bearing_deg": BEARING}
        return {"version": 1, "source": {"kind": "udp", "port": self.port}, "room": room, "output": output}

    def _run(self):
        noise = random.Random(1)
        with socket.socket(type=socket.SOCK_DGRAM) as out:
            while not self._done.wait(0.002):
                if seen := self._observe():
                    self.truth, angles = seen
                    measured = [value + noise.gauss(0, 0.0005) for value in self.truth]
                    if not self.covered:
                        out.sendto(text_pose(*as_motive_sees(measured, angles, BEARING)), ("127.0.0.1", self.port))


@contextlib.contextmanager
def watching_sitl(port):
    """Gives an `observe` that reads SIM_STATE at 50 Hz from a link of its own."""
    link, frame = Link(parse_address(f"udpin:127.0.0.1:{port}"), Node(200, 1), time.monotonic), LocalFrame(HOME)
    ask = (1, 1, mav.MAV_CMD_SET_MESSAGE_INTERVAL, 0, mav.MAVLINK_MSG_ID_SIM_STATE, 20_000, 0, 0, 0, 0, 0)

    def observe():
        seen = None
        for message in (each.message for each in link.poll()):
            if isinstance(message, mav.MAVLink_heartbeat_message):
                link.send(mav.MAVLink_command_long_message(*ask))
            elif isinstance(message, mav.MAVLink_sim_state_message) and message.lat_int:
                point = GeoPoint(message.lat_int / 1e7, message.lon_int / 1e7, message.alt)
                seen = frame.to_local(point), (message.roll, message.pitch, message.yaw)
        return seen

    with contextlib.closing(link):
        yield observe


def texts(vehicle):
    return [line.text for line in vehicle.journal.since(0)]


def hold_in_wind(vehicle, cameras):
    state = vehicle.state
    eventually(lambda: state.home and state.position and state.ready, 100)
    assert distance(state.position.point, ROOM) < 0.5
    eventually(lambda: vehicle.arm().exception() is None, 30)
    vehicle.take_off(2).result()
    eventually(lambda: cameras.truth[2] < -1.7 and abs(state.position.velocity[2]) < 0.1, 30)
    start, errors, leans = cameras.truth, [], []
    for name, value in {"SIM_WIND_DIR": 60, "SIM_WIND_TURB": 0.5, "SIM_WIND_T": 1, "SIM_WIND_SPD": 5}.items():
        vehicle.parameters.write(name, value).result()
    for _ in range(200):
        time.sleep(0.1)
        errors.append(math.dist(cameras.truth, start))
        leans.append(math.hypot(state.attitude.roll, state.attitude.pitch))
    rms, lean = math.sqrt(sum(error**2 for error in errors) / len(errors)), math.degrees(leans[-1])
    print(f"held for 20 s: {max(errors):.2f} m at worst, {rms:.2f} m RMS, leaning {lean:.1f} degrees")
    assert lean > 3, "the wind did not blow"
    assert (max(errors) < 1.0, errors[-1] < 0.4) == (True, True), errors[::10]


def lose_the_fix(vehicle, cameras):
    assert vehicle.state.gps.fix == mav.GPS_FIX_TYPE_3D_FIX
    cameras.covered, covered_at = True, time.monotonic()
    # Sooner than the 4 s after which ArduPilot gives up on a silent receiver.
    eventually(lambda: vehicle.state.gps.fix == mav.GPS_FIX_TYPE_NO_FIX, 3)
    print(f"no fix reported after {time.monotonic() - covered_at:.1f} s")
    eventually(lambda: vehicle.state.status.mode == "Land", 30)
    print(f"landing after {time.monotonic() - covered_at:.1f} s")


@contextlib.contextmanager
def tapped(port):
    """A relay to `port`. Gives its own port, and the datagrams that came back from there."""
    returned, done, far = [], threading.Event(), ("127.0.0.1", port)

    def relay():
        near = None
        while not done.is_set():
            with contextlib.suppress(TimeoutError, ConnectionError):
                data, peer = tap.recvfrom(65535)
                if peer == far:
                    returned.append(data)
                else:
                    near = peer
                tap.sendto(data, near if peer == far else far)

    with socket.socket(type=socket.SOCK_DGRAM) as tap:
        tap.bind(("127.0.0.1", 0))
        tap.settimeout(0.1)
        (thread := threading.Thread(target=relay)).start()
        try:
            yield tap.getsockname()[1], returned
        finally:
            done.set()
            thread.join()


def test_arducopter_holds_position_on_ubx_alone(arducopter, tmp_path):
    truth, gps, config = free_port(), free_port(), tmp_path / "mocap.yaml"
    with watching_sitl(truth) as observe, Cameras(observe) as cameras, tapped(gps) as (tap, sent), Station() as station:
        config.write_text(yaml.safe_dump(cameras.settings(kind="ubx", link=f"udpin:127.0.0.1:{gps}")))
        with running([*GCS, "mocap", config]):
            station.connect(arducopter(HOME, speed=1, parameters=NO_SIMULATED_GPS, serials={2: truth, 3: tap}))
            vehicle = station.wait_for_vehicle()
            hold_in_wind(vehicle, cameras)
            lose_the_fix(vehicle, cameras)
            assert any("SW: Perch virtual GPS" in text for text in texts(vehicle))
    frames = [frame for data in sent for frame in UBXReader(io.BytesIO(data), quitonerror=2)]
    assert b"".join(raw for raw, _ in frames) == b"".join(sent)
    kinds = {message.identity for _, message in frames}
    print(f"pyubx2 parsed {len(frames)} frames: {sorted(kinds)}")
    assert {"NAV-PVT", "NAV-POSLLH", "NAV-SOL", "NAV-VELNED", "NAV-STATUS", "TIM-TP", "CFG-RATE", "CFG-MSG"} <= kinds
    assert "ACK-NAK" not in kinds


def test_arducopter_holds_position_on_gps_input_over_the_stations_link(arducopter):
    truth, parameters = free_port(), NO_SIMULATED_GPS | {"GPS1_TYPE": 14}
    with watching_sitl(truth) as observe, Cameras(observe) as cameras, Station() as station:
        station.connect(arducopter(HOME, speed=1, parameters=parameters, serials={2: truth}))
        with contextlib.closing(Service(station)) as service:
            service.start(Settings.model_validate(cameras.settings(kind="gps_input")))
            vehicle = station.wait_for_vehicle()
            hold_in_wind(vehicle, cameras)
            lose_the_fix(vehicle, cameras)


def test_arducopter_holds_position_on_odometry_over_a_link_of_its_own(arducopter):
    truth, own, parameters = free_port(), free_port(), NO_SIMULATED_GPS | EXTERNAL_NAVIGATION
    with watching_sitl(truth) as observe, Cameras(observe) as cameras, Station() as station:
        station.connect(arducopter(HOME, speed=1, parameters=parameters, serials={1: own, 2: truth}))
        with contextlib.closing(Service()) as service:
            service.start(Settings.model_validate(cameras.settings(kind="odometry", link=f"udpin:127.0.0.1:{own}")))
            vehicle = station.wait_for_vehicle()
            hold_in_wind(vehicle, cameras)
            assert service.status.armed
            cameras.covered, covered_at = True, time.monotonic()
            eventually(lambda: vehicle.state.status.mode == "Land", 30)
            print(f"landing after {time.monotonic() - covered_at:.1f} s")


def test_px4_fuses_odometry_until_it_is_lost(px4):
    place, heard = (3.0, -2.0, 0.0), {}
    vision_alone = {"EKF2_HGT_REF": 3, "EKF2_GPS_CTRL": 0, "EKF2_EV_CTRL": 15}  # GPS as height would switch GPS on
    with Cameras(lambda: time.sleep(0.01) or (place, (0, 0, 0))) as cameras, Station() as station:
        link = station.connect(px4(HOME, speed=1, parameters=vision_alone)).link
        decoder = Decoder()
        link.on_frames = lambda sent: heard.update({type(f.message): f.message for f in decoder.feed(b"".join(sent))})

        def has_position():
            status = heard.get(mav.MAVLink_estimator_status_message)
            return bool(status and status.flags & mav.ESTIMATOR_POS_HORIZ_REL)

        vehicle = station.wait_for_vehicle()
        assert vehicle.parameters.read("EKF2_GPS_CTRL").result() == 0
        eventually(lambda: mav.MAVLink_estimator_status_message in heard and not has_position(), 40)
        with contextlib.closing(Service(station)) as service:
            service.start(Settings.model_validate(cameras.settings(kind="odometry", vehicle=vehicle.system_id)))
            eventually(has_position, 40)
            time.sleep(2)
            local = heard[mav.MAVLink_local_position_ned_message]
            print(f"PX4 is at {local.x:.3f}, {local.y:.3f}")
            assert (local.x, local.y) == pytest.approx(place[:2], abs=0.1)
            cameras.covered = True
            eventually(lambda: not has_position(), 20)

"""Made-up telemetry logs."""

import math

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Encoder
from gcs.mavlink.mission_items import item_message
from gcs.mission import Command, MissionItem


def write_circling_flight(path, seconds, rate):
    """An ArduCopter that circles a mission of 50 waypoints, and says so every ten seconds."""
    encoder, frame = Encoder(Node(1, 1)), LocalFrame(GeoPoint(47.4, 8.5, 500))

    def on_circle(angle):
        return frame.to_geo(80 * math.cos(angle), 80 * math.sin(angle), -20)

    def messages(tick):
        time = tick / rate
        if tick % rate == 0:
            yield mav.MAVLink_heartbeat_message(2, 3, 209, 3, 4, 3)
        if tick == 0:
            yield mav.MAVLink_mission_count_message(255, 190, 51)
            for index, place in enumerate(on_circle(math.tau * n / 50) for n in range(51)):
                item = MissionItem(Command.WAYPOINT, lat=place.lat, lon=place.lon, alt=20)
                yield item_message(item, Node(255, 190), index, 0)
        if tick % (10 * rate) == 0:
            yield mav.MAVLink_statustext_message(6, f"Still circling at {time:.0f} s".encode())
        boot = round(time * 1000)
        yield mav.MAVLink_attitude_message(boot, 0.2 * math.sin(time), -0.1, time / 16 % math.tau, 0, 0, 0)
        yield mav.MAVLink_global_position_int_message(boot, *on_circle(time / 16).to_wire(), 20_000, 500, 0, 0, 0)

    with path.open("wb") as file:
        for tick in range(seconds * rate):
            stamp = (1_780_000_000_000_000 + tick * 1_000_000 // rate).to_bytes(8, "big")
            file.writelines(stamp + encoder.encode(message) for message in messages(tick))
    return path

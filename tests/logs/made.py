"""Small logs in each format, written by hand from the formats' definitions."""

import io
import math
import struct

from gcs.analysis.flight.log import FlightLog
from gcs.logs import ulog_encoding
from gcs.logs.dataflash_tables import decode_dataflash
from gcs.logs.tlog_tables import decode_tlog
from gcs.logs.ulog_tables import decode_ulog
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Encoder

START = 1_700_000_000
VEHICLE, STATION = Node(1, 1), Node(255, 190)
DECODERS = {"tlog": decode_tlog, "dataflash": decode_dataflash, "ulog": decode_ulog}
_PACKED = {"n": "4s", "N": "16s", "Z": "64s", "c": "h", "C": "H", "e": "i", "L": "i", "M": "B"}


def decoded(kind, content, progress=None):
    return DECODERS[kind](io.BytesIO(content), progress)


def flight(kind, content):
    return FlightLog("made", decoded(kind, content))


def stamped(time, frame):
    return round((START + time) * 1e6).to_bytes(8, "big") + frame


class Telemetry(list):
    def __init__(self):
        super().__init__()
        self.encoders = {}

    def add(self, time, message, node=VEHICLE, version=2):
        self.append(stamped(time, self.encoders.setdefault(node, Encoder(node)).encode(message, version)))

    def beat(self, time, mode, armed, autopilot=mav.MAV_AUTOPILOT_ARDUPILOTMEGA):
        self.add(time, mav.MAVLink_heartbeat_message(mav.MAV_TYPE_QUADROTOR, autopilot, 1 + 128 * armed, mode, 4, 3))


class Flash(list):
    def __init__(self, **formats):
        super().__init__()
        self.kinds = {}
        for kind, (name, (codes, columns)) in enumerate(formats.items()):
            packer = struct.Struct("<" + "".join(_PACKED.get(code, code) for code in codes))
            self.kinds[name] = kind, packer
            texts = (text.encode() for text in (name, codes, columns))
            self.append(b"\xa3\x95\x80" + struct.pack("BB4s16s64s", kind, 3 + packer.size, *texts))

    def add(self, name, *values):
        kind, packer = self.kinds[name]
        self.append(bytes((0xA3, 0x95, kind)) + packer.pack(*values))


def ulog_message(letter, payload):
    return struct.pack("<Hc", len(payload), letter.encode()) + payload


def telemetry_flight(text=b"Take care"):
    """Ten seconds due north at 2 m/s, armed from 2 to 8 s."""
    log = Telemetry()
    for tick in range(51):
        time = tick / 5
        if tick % 5 == 0:
            log.beat(time, 5 if time < 6 else 9, 2 <= time < 8)
            log.add(time, mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, 8, 0, 0, 0, 3), STATION)
            log.add(time, mav.MAVLink_param_value_message(b"RTL_ALT", 1500 if time < 4 else 0.1, 9, 1, 0))
            log.add(time, mav.MAVLink_sys_status_message(0, 0, 0, 0, 12000 - 60 * tick, 1800, -1, *[0] * 6))
        log.add(time, mav.MAVLink_attitude_message(tick * 200, 0.1, 0.01 * time, -3, 0, 0, 0), version=1)
        lat = 470_000_000 + round(2 * time / 111_171 * 1e7)
        log.add(time, mav.MAVLink_global_position_int_message(0, lat, 80_000_000, 510_000, 10_000, 200, 0, 0, 0))
        if tick == 15:
            log.add(time, mav.MAVLink_statustext_message(4, text))
    return log


def flash_flight():
    log = Flash(
        ATT=("QccccCC", "TimeUS,DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw"),
        IMU=("QBfff", "TimeUS,I,AccX,AccY,AccZ"),
        GPS=("QBBBcLLe", "TimeUS,I,Status,NSats,HDop,Lat,Lng,Alt"),
        BAT=("Qff", "TimeUS,Volt,Curr"),
        MODE=("QM", "TimeUS,Mode"),
        EV=("QB", "TimeUS,Id"),
        MSG=("QZ", "TimeUS,Message"),
        PARM=("QNf", "TimeUS,Name,Value"),
    )
    log.add("MSG", 5_000_000, b"ArduCopter V4.6")
    log.add("PARM", 5_000_000, b"GAIN", 0.1)
    log.add("MODE", 5_000_000, 2)
    log.add("EV", 5_000_000, 10)
    for tick in range(201):
        stamp = 5_000_000 + 10_000 * tick
        log.add("IMU", stamp, 0, 0, 0, -9.8 + 10 * math.sin(math.tau * 20 * tick / 100))
        if tick % 10 == 0:
            log.add("IMU", stamp, 1, 1, 2, 3)
            log.add("ATT", stamp, 100, 100 + tick, 0, 0, 35900, 100)
        if tick % 50 == 0:
            log.add("GPS", stamp, 0, 3, 7, 120, 470_000_000 + tick, 80_000_000, 50_000 + tick)
            log.add("BAT", stamp, 16, 9)
    log.add("PARM", stamp, b"GAIN", 0.2)
    return log


def indoor_flight():
    """PX4 with local positions alone, half a metre north of its setpoint."""
    topics = [
        ulog_encoding.Topic(0, "vehicle_local_position", "float x; float y; float z; float vx; float vy; float vz"),
        ulog_encoding.Topic(1, "trajectory_setpoint", "float[3] position"),
        ulog_encoding.Topic(2, "vehicle_status", "uint8_t nav_state; uint8_t arming_state"),
    ]
    log = [ulog_encoding.header(10**6), ulog_encoding.information("sys_name", "PX4")]
    log += [*(t.definition for t in topics), ulog_encoding.parameter("GAIN", 3), *(t.subscription for t in topics)]
    for tick in range(41):
        stamp = 10**6 + 100_000 * tick
        log += [topics[0].one(stamp, (tick / 10, 0, -1, 1, 0, 0)), topics[1].one(stamp, (tick / 10 - 0.5, 0, -1))]
        log.append(topics[2].one(stamp, (2 if tick < 30 else 18, 2)))
        if tick == 20:
            log += [ulog_encoding.parameter("GAIN", 4), ulog_message("L", b"3" + struct.pack("<Q", stamp) + b"Low")]
    return log


FLIGHTS = {"tlog": telemetry_flight, "dataflash": flash_flight, "ulog": indoor_flight}

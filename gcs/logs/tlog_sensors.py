"""The first accelerometer or compass in a telemetry log."""

from collections import defaultdict
from typing import BinaryIO, NamedTuple

import numpy as np

from gcs.errors import InputError
from gcs.logs.sensor_log import Array
from gcs.logs.tlog import read_tlog
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Decoder, read_header

_UNITS = {
    mav.MAVLINK_MSG_ID_RAW_IMU: {"acc": "", "mag": ""},
    mav.MAVLINK_MSG_ID_SCALED_IMU: {"acc": "mg", "mag": "mG"},
    mav.MAVLINK_MSG_ID_HIGHRES_IMU: {"acc": "m/s²", "mag": "G"},
}


class Readings(NamedTuple):
    values: Array
    message: str
    unit: str
    """Empty where the message does not define one."""


def read_tlog_sensor(file: BinaryIO, stem: str) -> Readings:
    """`stem` is "acc" or "mag", as in the fields' names. Of several messages, the most frequent is taken."""
    decoder, streams = Decoder(), defaultdict[tuple[Node, int], list[list[float]]](list)
    for entry in read_tlog(file):
        header = read_header(entry.frame, 0)
        if not (header and header.message_id in _UNITS):
            continue
        for frame in decoder.feed(entry.frame):
            if frame.message and not frame.message.to_dict().get("id"):
                reading = [getattr(frame.message, axis + stem) for axis in "xyz"]
                streams[header.sender, header.message_id].append(reading)
    if not streams:
        raise InputError("a telemetry log without RAW_IMU, SCALED_IMU or HIGHRES_IMU messages")
    if len(systems := sorted({sender[0] for sender, _ in streams})) > 1:
        raise InputError(f"it holds the sensors of systems {', '.join(map(str, systems))}; record one vehicle alone")
    (_, kind), readings = max(streams.items(), key=lambda stream: len(stream[1]))
    return Readings(np.array(readings, float), mav.mavlink_map[kind].msgname, _UNITS[kind][stem])

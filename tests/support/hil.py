"""The simulator's end of the HIL messages, in pymavlink alone, in lock-step."""

import contextlib
import socket
from itertools import count

from pymavlink.dialects.v20 import common


class HilSimulator:
    def __init__(self, port, step, period=0.004):
        """`step` takes the controls, and gives rates, force, field, pressure, place and velocity."""
        self._port, self._step, self._period = port, step, period

    def run(self, stop):
        codec, controls = common.MAVLink(None, 1, 51), [0.0] * 16
        with socket.socket(type=socket.SOCK_DGRAM) as link:
            link.connect(("127.0.0.1", self._port))
            link.settimeout(0.5)
            for tick in count(1):
                if stop.is_set():
                    return
                (rates, force, field, pascals, place, velocity), now = (
                    self._step(controls),
                    round(tick * self._period * 1e6),
                )
                fresh = 0b111111 | (0b1111 << 6) * (tick % 5 == 0)
                sent = [
                    common.MAVLink_hil_sensor_message(
                        now, *force, *rates, *(field * 1e4), pascals / 100, 0, 0, 20, fresh
                    )
                ]
                if tick % round(0.2 / self._period) == 0:
                    speeds = (round(100 * each) for each in velocity)
                    sent.insert(0, common.MAVLink_hil_gps_message(now, 3, *place.to_wire(), 70, 100, 0, *speeds, 0, 12))
                with contextlib.suppress(OSError):
                    link.send(b"".join(message.pack(codec) for message in sent))
                    while (answer := codec.decode(bytearray(link.recv(300)))).msgname != "HIL_ACTUATOR_CONTROLS":
                        pass
                    controls = answer.controls

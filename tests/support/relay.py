"""A bad radio between two real UDP ends on loopback."""

import contextlib
import threading
import time

from gcs.mavlink.transports.address import parse_address
from tests.support.processes import free_port
from tests.support.radio import Channel


@contextlib.contextmanager
def lossy_relay(vehicle_address, loss, round_trip=0.05, duplicates=0.1, jitter=0.02, seed=0):
    """Yields the address for the station."""
    port, stop = free_port(), threading.Event()
    air, ground = parse_address(vehicle_address).open(), parse_address(f"udpout:127.0.0.1:{port}").open()
    faults = {"loss": loss, "round_trip": round_trip, "duplicates": duplicates, "jitter": jitter}
    ways = [
        (air, Channel(time.monotonic, 2 * seed + 1, **faults), ground),
        (ground, Channel(time.monotonic, 2 * seed + 2, **faults), air),
    ]

    def relay():
        while not stop.wait(0.002):
            for source, channel, sink in ways:
                for chunk in source.read():
                    channel.put(chunk.data)
                for frame in channel.take():
                    sink.write(frame)

    thread = threading.Thread(target=relay)
    thread.start()
    try:
        yield f"udpin:127.0.0.1:{port}"
    finally:
        stop.set()
        thread.join()
        air.close()
        ground.close()

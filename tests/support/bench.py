"""A station and its vehicles in lock-step, on a fake clock. Nothing here sleeps or opens a socket."""

from gcs.geometry.geodesy import LocalFrame
from gcs.mavlink.dialect import Node, mav
from gcs.mavlink.framing import Decoder, Encoder
from gcs.mission import Command, MissionItem
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation
from gcs.sim.vehicle import SimulatedVehicle
from gcs.station import Station
from gcs.station.mission_state import Knowledge
from tests.support.radio import FakeClock, Radio

STEP = 0.02
FIELD = LocalFrame(load_world("field").origin.point)
NAN = float("nan")


def waypoint(north, east, height=5.0, hold=0.0, yaw=NAN, command=Command.WAYPOINT):
    place = FIELD.to_geo(north, east)
    return MissionItem(
        command, params=(hold, 0.0, 0.0, yaw), lat=round(place.lat, 7), lon=round(place.lon, 7), alt=height
    )


def zigzag(count, height=5.0):
    return [waypoint(3 * (index % 50), 4 * (index % 2), height) for index in range(count)]


def received(message, sender=Node(1, 1), version=2):  # noqa: B008
    """The message as the other end would get it."""
    return Decoder().feed(Encoder(sender).encode(message, version))[0].message


def carries(kind, **fields):
    """A test for `Channel.drop`."""

    def matches(frame):
        message = mav.MAVLink(None).decode(bytearray(frame))
        return message.msgname == kind and all(getattr(message, name) == value for name, value in fields.items())

    return matches


class Bench:
    def __init__(self):
        self.clock = FakeClock()
        self.station = Station(clock=self.clock)
        self.steppers = []

    def radio(self, seed=0, **faults):
        radio = Radio(self.clock, seed, **faults)
        radio.connection = self.station.connect(radio.ground)
        return radio

    def add_agent(self, *radios, system_id=1, world="field", seed=0, ready=True, logs=None):
        simulation = Simulation(load_airframe("quad"), load_world(world), seed, self.clock)
        if ready:
            simulation.run_until_ready()
        simulated = SimulatedVehicle(simulation, [radio.air for radio in radios], self.clock, system_id, logs)

        def step():
            simulation.run(STEP)
            simulated.service.poll()

        self.steppers.append(step)
        return simulation

    def add_peer(self, peer):
        self.steppers.append(peer.poll)
        return peer

    def step(self):
        self.clock.now += STEP
        for step in self.steppers:
            step()
        self.station.poll()

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()

    def until(self, condition, limit=60.0):
        deadline = self.clock.now + limit
        while not (result := condition()):
            assert self.clock.now < deadline, f"still false after {limit} s"
            self.step()
        return result

    def finish(self, job, limit=120.0):
        self.until(job.done, limit)
        return job.result()

    def vehicle(self, index=0):
        """Once it has been heard and its mission read."""
        self.until(lambda: len(self.station.vehicles) > index)
        vehicle = self.station.vehicles[index]
        self.until(lambda: vehicle.mission.knowledge is Knowledge.KNOWN)
        self.run(0.5)  # for the slower streams
        return vehicle

    def airborne(self, vehicle, height=5.0):
        self.until(lambda: vehicle.state.home and vehicle.state.position)
        self.finish(vehicle.arm())
        self.finish(vehicle.take_off(height))
        self.until(lambda: vehicle.state.status.mode == "Hold" and vehicle.state.position.height > height - 0.5)

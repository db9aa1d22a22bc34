import pytest

from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation


class Flight:
    """The agent on the simulator, given orders directly."""

    def __init__(self, world="field", airframe="quad", seed=0, **changes):
        self.simulation = Simulation(load_airframe(airframe), load_world(world).model_copy(update=changes), seed)
        self.agent, self.aircraft = self.simulation.agent, self.simulation.aircraft
        self.commander, self.truth, self.run = self.agent.commander, self.aircraft.truth, self.simulation.run

    def until(self, condition, limit=120):
        self.simulation.run_until(condition, limit, "the condition")

    def armed(self):
        self.simulation.run_until_ready()
        self.commander.arm()
        return self

    def hovering(self, height=10.0):
        self.armed().commander.take_off(height)
        self.until(lambda: not self.commander.busy)
        return self

    def track(self, value, condition, limit=200):
        """Samples `value` until `condition`."""
        samples = []
        self.until(lambda: samples.append(value()) or condition(), limit)
        return samples

    def landed(self):
        """Waits for the motors to stop, and returns the speed of the touchdown."""
        speeds = self.track(lambda: self.truth.velocity[2], lambda: self.truth.touching)
        self.until(lambda: not self.commander.armed, 4)
        return max(speeds[-3:])

    @property
    def said(self):
        return [notice.text for notice in self.commander.notices]


@pytest.fixture
def flight():
    return Flight

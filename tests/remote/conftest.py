import time

import pytest

from gcs.station.remote.service import Remote
from gcs.station.remote.settings import Settings
from tests.support.social import CREDENTIALS, MastodonServer, XServer


@pytest.fixture
def credentials(monkeypatch):
    for name, value in CREDENTIALS.items():
        monkeypatch.setenv(name, value)


@pytest.fixture(params=[XServer, MastodonServer], ids=["x", "mastodon"])
def server(request, credentials):
    with request.param().running() as running:
        yield running


@pytest.fixture
def x(credentials):
    with XServer().running() as running:
        yield running


def settings_for(server, **more):
    roles = {"rescuer": "command", "watcher": "observe"}
    senders = [{"id": server.sender_id(name), "role": role} for name, role in roles.items()]
    channel = {"poll_s": 3, "options": {"server": server.url}, "senders": senders}
    return {"version": 1, "channels": {server.name: channel}} | more


class Outpost:
    """A remote and a simulated vehicle in lock-step. Posts are dated by the wall, on which little time passes."""

    def __init__(self, bench, server, world="field", **settings):
        self.bench, self.server, self.radio = bench, server, bench.radio()
        self.simulation = bench.add_agent(self.radio, world=world)
        self.vehicle, self.truth = bench.vehicle(), self.simulation.aircraft.truth
        bench.until(lambda: self.vehicle.fence is not None and self.vehicle.state.home)
        self.settings = Settings(**settings_for(server, **{"unattended": True} | settings))
        self.restart()
        bench.steppers.append(self._step)

    def restart(self):
        self.remote = Remote(self.bench.station, time.time)
        self.remote.configure(self.settings)

    def _step(self):
        self.remote.poll()
        for courier in self.remote.couriers.values():
            courier.work()

    def post(self, text, **options):
        """Gives its request, once that has been dealt with."""
        number = self.server.post(f"#quad_com {text}", **options)
        self.bench.until(lambda: any(each.post.id == number for each in self.remote.requests), 10)
        self.bench.run(0.2)
        return next(each for each in self.remote.requests if each.post.id == number)

    def end(self, request):
        self.bench.until(lambda: not request.fate.is_open, 200)
        self.bench.run(0.2)
        return request.fate

    def reply_to(self, request):
        return [each for each in self.server.replies if each["to"] == request.post.id][-1]

    def stays_put(self):
        self.bench.run(5)
        commander = self.simulation.agent.commander
        return commander.orders_taken == 0 and not commander.mission.items


@pytest.fixture
def outpost(bench, x):
    return lambda **settings: Outpost(bench, x, **settings)

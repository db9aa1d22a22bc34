"""These need an interpreter of their own, in which nothing has been imported or compiled yet."""

import subprocess
import sys

import pytest

from tests.support.effort import variant

NOTHING_COMPILES_ONCE_ARMED = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from gcs.geometry.vector import Vec3
from gcs.mavlink.workshop import Fault
from gcs.mission import MissionItem
from gcs.sim.config import load_airframe, load_world
from gcs.sim.simulation import Simulation

def compiled():
    kernels = (each for each in gc.get_objects() if isinstance(each, Dispatcher))
    return {(each.__name__, str(signature)) for each in kernels for signature in each.signatures}

world, sensor = sys.argv[1:]
simulation = Simulation(load_airframe("quad"), load_world(world), 0)
commander = simulation.agent.commander
simulation.run_until_ready()
before = compiled()
commander.arm()
commander.mission.replace([MissionItem(22, alt=1), MissionItem(115, params=(90, 0, 0, 0)), MissionItem(16, alt=2)])
for order in (commander.fly_mission, lambda: commander.go_to(Vec3(1.5, 0, -2)), commander.hold):
    order()
    simulation.run(7)
simulation.aircraft.faults.inject(Fault.PUSH)
simulation.run(4)
commander.return_home()
simulation.run(1)
for working in (False, True):
    simulation.aircraft.sensors[sensor].working = working
    simulation.run(2)
simulation.run_until(lambda: not commander.armed, 60, "landing")
assert compiled() == before, compiled() - before
assert not any(name.startswith(("PySide", "gcs.station")) for name in sys.modules)
"""


@pytest.mark.parametrize(
    ("world", "sensor"),
    [
        ("field", "gps"),
        ("mocap", "motion_capture"),
        ("lab", "laser"),
        variant("flow-room", "sonar"),
        variant("arena", "flow"),
        variant("mono-room", "front_camera"),
        variant("platform", "rotor_speeds"),
    ],
)
def test_nothing_compiles_once_armed_and_qt_is_never_loaded(world, sensor):
    command = [sys.executable, "-c", NOTHING_COMPILES_ONCE_ARMED, world, sensor]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

"""Orders among obstacles, on motion capture and with the voxel map filled in beforehand."""

import math
from concurrent.futures import Future

import numpy as np
import pytest

from gcs.geometry.vector import Vec3
from gcs.mavlink.dialect import mav
from gcs.mavlink.perch import Mode
from gcs.mission import Command, MissionItem
from gcs.sim.config import Room
from tests.support.arenas import fill

TABLE, WALL = (3, -1, 5, 1, 0.6), (1.5, -2, 2, 2, 1.5)


class SlowPool:
    """Its results come `delay` simulated seconds late."""

    def __init__(self, flown, delay):
        self._aircraft, self._delay, self._jobs = flown.aircraft, delay, []
        flown.agent.workers.pool = self
        flown.agent.observers.append(self._deliver)

    def submit(self, work):
        self._jobs.append((self._aircraft.time + self._delay, job := Future(), work()))
        return job

    def _deliver(self):
        while self._jobs and self._jobs[0][0] < self._aircraft.time:
            _, job, result = self._jobs.pop(0)
            job.set_result(result)


def among(flight, boxes, place, fence=()):
    """It hovers at `place`, and only then learns of the boxes."""
    flown = flight("mocap", room=Room(tables=[{"corners": box[:4], "height": box[4]} for box in boxes]))
    flown.simulation.run_until_ready()
    corners = [flown.commander.site.frame.to_geo(*each) for each in fence]
    inclusion = mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
    items = [MissionItem(inclusion, params=(len(fence), 0, 0, 0), lat=at.lat, lon=at.lon) for at in corners]
    flown.commander.pilot.geofence.replace(items, ())
    flown.hovering(-place[2]).commander.go_to(Vec3(*place))
    flown.until(lambda: not flown.commander.busy)
    fill(flown.agent.eye.voxels, boxes)
    flown.agent.eye.voxels.updated_at = math.inf
    return flown


def fly(flown, manoeuvre):
    flown.commander._begin(Mode.GUIDED, manoeuvre)


def test_a_return_from_the_top_of_a_table_gets_home(flight):
    (flown := among(flight, [TABLE], (4, 0, -1))).commander.land()
    flown.until(lambda: flown.truth.touching)
    flown.commander.return_home()
    flown.until(lambda: not flown.commander.armed)
    assert math.hypot(*flown.truth.position) < 0.2


@pytest.mark.parametrize("is_gone", [False, True])
def test_a_barred_goal_is_looked_at_from_near_before_it_is_given_up(flight, is_gone):
    (flown := among(flight, [(3.8, -0.2, 4.2, 0.2, 1.0)], (0, 0, -1))).commander.go_to(Vec3(4, 0, -1))
    flown.until(lambda: math.dist(flown.truth.position[:2], (4, 0)) < 1.5)
    flown.run(1.5)
    if is_gone:
        flown.agent.eye.voxels._evidence.fill(0)
    flown.until(lambda: not flown.commander.busy)
    assert math.dist(flown.truth.position[:2], (4, 0)) == pytest.approx(0 if is_gone else 1, abs=0.3)


def test_a_return_to_a_home_beside_a_wall_lands_as_near_as_it_may(flight):
    (flown := among(flight, [(-1, -2, -0.5, 2, 1.0)], (4, 0, -1))).commander.return_home()
    flown.landed()
    assert math.hypot(*flown.truth.position) < 0.6
    assert flown.said[-3] == "Landing short of home: there is no way round the obstacles"


def test_a_return_that_the_fence_bars_lands_clear_of_a_tables_edge(flight):
    fence, table = [(-1, -1.5), (8, -1.5), (8, 1.5), (-1, 1.5)], (3, -1, 5, 1, 0.4)
    (flown := among(flight, [WALL, table], (5, 0, -1.5), fence)).commander.return_home()
    flown.landed()
    assert flown.truth.position[0] > 5.6
    assert flown.said[-3] == "Landing short of home: the way there crosses the fence"


def test_a_return_lands_if_the_planner_hangs(flight):
    SlowPool(flown := among(flight, [], (2, 0, -1)), math.inf)
    flown.commander.return_home()
    flown.landed()
    assert flown.said[-3] == "Landing short of home: the planner does not answer"


def test_a_missions_landing_is_gentle_at_any_height(flight):
    flown = among(flight, [(3, -1, 5, 1, 4.0)], (4, 0, -6))
    flown.commander.mission.replace([MissionItem(Command.LAND)])
    flown.commander.fly_mission()
    assert flown.landed() < 0.6


def test_a_curve_keeps_to_the_cameras_speed_and_does_not_wait_for_its_checks(flight):
    SlowPool(flown := among(flight, [], (0, 0, -1)), 0.3)
    fly(flown, flown.commander.pilot.follow(np.linspace((0, 0, -1), (8, 0, -1), 30)))
    speeds = np.array(flown.track(lambda: flown.agent.reference.velocity[0], lambda: not flown.commander.busy))
    assert speeds.max() < 1.51
    assert speeds[60:120].min() > 1.49


def test_a_curve_is_not_flown_without_the_depth_camera(flight):
    (flown := among(flight, [], (0, 0, -1))).agent.eye.voxels.updated_at = 0.0
    fly(flown, flown.commander.pilot.circle(Vec3(1, 0, -1), 1, 1))
    flown.run(2)
    assert flown.said[-1] == "Holding: the depth camera is silent"


def test_it_does_not_sink_into_what_it_starts_above(flight):
    flown = among(flight, [(3, -1, 5, 1, 2.0)], (4, 0, -3))
    fly(flown, flown.commander.pilot.pass_by(Vec3(0, 0, -1), 0.3))
    gaps = flown.track(lambda: flown.aircraft.room.clearance(flown.truth.position), lambda: not flown.commander.busy)
    assert min(gaps) > 0.7
    assert flown.truth.position[0] < 1.5


def test_a_take_off_from_a_table_leaves_it_however_low_the_order(flight):
    pilot = (flown := among(flight, [TABLE], (4, 0, -1))).commander.pilot
    fly(flown, (None for step in (pilot.land(), pilot.take_off(-0.5)) for _ in step))
    flown.until(lambda: not flown.commander.busy)
    assert flown.truth.position[2] == pytest.approx(-1.2, abs=0.1)

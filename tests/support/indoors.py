"""What the indoor tests and benchmarks both measure."""

import time

import numpy as np

from gcs.analysis.wall_mapping import build_map, follow
from gcs.geometry.rotation import from_euler
from gcs.onboard.estimation import drag_model as model
from gcs.onboard.perception.lines import LineTuning, find_lines, level_points
from gcs.onboard.perception.wall_match import MatchTuning
from gcs.sim.config import load_airframe, load_world
from gcs.sim.scenarios import SCENARIOS
from gcs.sim.simulation import Simulation


class Flown:
    """Errors while the feet are off the ground."""

    FIGURES = ("height_sd", "height_worst", "across_sd", "across_worst", "true_height", "true_across")
    PARTS = {"height": [2, 5], "across": [0, 1, 3, 4], "position": [0, 1, 2], "all": list(range(6))}  # noqa: RUF012

    def __init__(self, errors, covariances, misses):
        self._errors, self._covariances = errors, covariances
        self.height_sd, self.height_worst = np.sqrt(np.mean(errors[:, 2] ** 2)), np.abs(errors[:, 2]).max()
        across = np.hypot(*errors[:, :2].T)
        self.across_sd, self.across_worst = np.sqrt(np.mean(across**2)), across.max()
        self.true_height, self.true_across = np.abs(misses[:, 2]).max(), np.hypot(*misses[:, :2].T).max()

    def nees(self, axes):
        errors, covariances = self._errors[:, axes], self._covariances[:, axes][:, :, axes]
        return np.mean(np.sum(errors * np.linalg.solve(covariances, errors[..., None])[..., 0], axis=1)) / len(axes)


def fly(name, seed, settings=None, airframe="quad"):
    scenario, rows = SCENARIOS[name], []
    simulation = Simulation(load_airframe(airframe), load_world(scenario.world), seed)
    agent, truth = simulation.agent, simulation.aircraft.truth
    agent.parameters.set_all(settings or {})
    for step, _ in enumerate(scenario.script(simulation)):
        simulation.run(0.02)
        assert agent.commander.armed and not agent.commander.safety.hazards, agent.commander.notices  # noqa: PT018
        if step % 2 and not truth.touching:
            error = (*agent.state.position - truth.position, *agent.state.velocity - truth.velocity)
            rows.append((error, agent.estimator.flying.covariance(), truth.position - agent.reference.position))
    return Flown(*map(np.array, zip(*rows, strict=True)))


def intel_errors(data, mapped, followed):
    """The count of walls, each followed scan's distance from its reference, and the seconds that a scan took."""
    flip, level, angles = np.array((1, -1, -1)), np.array((1.0, 0, 0, 0)), -data["angles"].astype(float)
    lines = LineTuning.new(noise=0.02, worst_noise=0.02)  # a SICK's noise does not grow with the range
    millimetres, start = (np.where(data["ranges"] < 30, data["ranges"], 0) * 1e3).astype(np.uint16), time.perf_counter()
    scans = [
        find_lines(lines, level_points(angles[0], angles[1] - angles[0], each, level, 1.0)) for each in millimetres
    ]
    finding, reference = (time.perf_counter() - start) / len(scans), data["pose_ref"] * flip
    walls = build_map([scans[each] for each in mapped], reference[mapped])
    # The odometry's error in one step is from the data's own description.
    slip, start = np.array((0.067, 0.067, np.radians(3.5))) * (followed[1] - followed[0]), time.perf_counter()
    odometry, tuning = (data["pose_odom"] * flip)[followed], MatchTuning.new(map_error=0.03)
    poses = follow([scans[each] for each in followed], odometry, reference[followed[0]], walls, tuning, slip)
    seconds = finding + (time.perf_counter() - start) / len(followed)
    return len(walls), np.hypot(*(poses - reference[followed])[:, :2].T), seconds


def drag_case(seed):
    """Tuning, mean, root, inputs, and the thesis's six readings."""
    random, tuning = np.random.default_rng(seed), model.DragTuning.new()
    mean = random.normal(0, 0.5, model.STATES)
    mean[model.DRAG], mean[model.THRUST] = 0.3, 9.8
    root = np.tril(random.normal(0, 0.02, (model.STATES,) * 2), -1) + 0.1 * np.eye(model.STATES)
    angles = random.normal(0, 0.3, 3)
    inputs = np.array((0.02, *from_euler(*angles), *from_euler(*angles + 0.01), 1e-3, -1e-3, 1e-4, 0.0, 0.0))
    readings = np.array([*(model.expect(mean, each) + random.normal(0, 0.05) for each in range(9)), *[0.01] * 9])
    readings[3:6] = np.nan
    return tuning, mean, root, inputs, readings


def filterpy_step(peer, tuning, mean, root, inputs, readings):
    """A function that makes the same step in filterpy, calling the same compiled model."""
    arrived = np.flatnonzero(np.isfinite(readings[:9]))
    noise = model.noise_root(tuning, inputs)
    peer.Q, peer.R, covariance = noise @ noise.T, np.diag(readings[9:][arrived]), root @ root.T

    def move(x, dt):
        model.move(x := x.copy(), inputs)
        return x

    def expect(x):
        return np.array((*x[:3], x[6] - x[9] * x[3], x[7] - x[9] * x[4], -x[10]))

    def step():
        peer.x, peer.P = mean.copy(), covariance.copy()
        peer.predict(fx=move)
        peer.sigmas_f = peer.points_fn.sigma_points(peer.x, peer.P)  # so that they include the process noise
        peer.update(readings[arrived], hx=expect)
        return peer.x, peer.P

    return step

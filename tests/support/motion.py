"""Made-up recordings of a moving sensor, worked out with scipy alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from gcs.analysis.replay import Replay
from gcs.logs.sensor_log import SensorLog, Track, each_row

FIELD = np.array([21.0, 0.0, 43.0])  # µT


@dataclass
class Recording:
    time: np.ndarray
    truth: Rotation
    gyro: np.ndarray
    accel: np.ndarray
    field: np.ndarray

    def only(self, rows):
        return replace(self, **{name: value[rows] for name, value in vars(self).items()})

    def log(self):
        track = Track("the truth", True, each_row(self.truth.as_quat(scalar_first=True)))
        return SensorLog("test", self.time, self.gyro, self.accel, each_row(self.field), tracks=[track])

    def run(self, name="robust", **settings):
        return Replay(self.log(), name).run(settings)

    def errors(self, name="robust", **settings):
        """Degrees of tilt and of heading, for each row."""
        error = Rotation.from_quat(self.run(name, **settings).attitude, scalar_first=True) * self.truth.inv()
        tilt = np.arccos(np.clip(error.apply((0, 0, 1))[:, 2], -1, 1))
        return np.degrees(tilt), np.degrees(np.abs(error.as_rotvec()[:, 2]))

    def add_magnet(self, start, end, field):
        near = (start <= self.time) & (self.time < end)
        self.field[near] += self.truth[near].inv().apply(field)

    def rows(self):
        return np.column_stack((self.time, self.gyro, self.accel, self.field, self.truth.as_quat(scalar_first=True)))


def recording(seconds=60, rate=100, swing=0.8, shake=2.0, turn=0.0, compass_lag=0.0, pace=1.0, seed=0):
    """It swings by `swing` radians and shakes by `shake` m/s², from the first sample on, and yaws at `turn` rad/s."""
    random = np.random.default_rng(seed)
    time, phases, start = np.arange(0, seconds, 1 / rate), random.uniform(0, 7, (2, 3)), Rotation.random(rng=random)

    def attitude(at):
        swung = Rotation.from_rotvec(swing * np.sin(np.outer(at, (0.9, 0.6, 0.4)) * pace + phases[0]))
        return Rotation.from_rotvec(np.outer(at, (0, 0, turn))) * swung * start

    truth, noise = attitude(time), random.standard_normal((3, len(time), 3))
    gyro = (attitude(time - 1 / rate).inv() * truth).as_rotvec() * rate
    force = shake * np.sin(np.outer(time, (3.1, 4.3, 5.2)) + phases[1]) - (0, 0, 9.81)
    accel, field = attitude(time - 0.5 / rate).inv().apply(force), attitude(time - compass_lag).inv().apply(FIELD)
    return Recording(time, truth, gyro + 0.002 * noise[0], accel + 0.03 * noise[1], field + 0.2 * noise[2])


def write_table(path, rows):
    header = "t,gx,gy,gz,ax,ay,az,mx,my,mz,qw,qx,qy,qz".split(",")[: rows.shape[1]]  # noqa: SIM905
    np.savetxt(path, rows, "%.6f", ",", header=",".join(header), comments="")
    return path

"""Recordings and rendered flights for monocular SLAM, and the scoring of a trajectory."""

import itertools
from typing import NamedTuple

import cv2
import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from gcs.geometry.lens import Lens
from gcs.sim.config import load_world
from gcs.sim.physics import Truth
from gcs.sim.room import Interior
from gcs.sim.room_cameras import ViewCamera
from gcs.sim.scene import Scene

LENSES = {"kitti": Lens(718.856, 718.856, 607.1928, 185.2157), "new_tsukuba": Lens(615.0, 615.0, 320.0, 240.0)}

# Rows of time, north, east, height and yaw in degrees.
TOUR = (
    *((0, 0, 0, 0, 0), (1, 0, 0, 0, 0), (4, 0, 0, 1.2, 0), (8, 0, 0, 1.2, 0), (11, 0, 1, 1.2, 0)),
    *((15, 0, -1, 1.2, 0), (20, 2, -1, 1.5, 30), (26, 2.3, 1, 1.5, 120), (32, 0, 1.3, 1.0, 200)),
    *((38, -1, -1, 1.3, 290), (44, 1, -0.5, 1.3, 360), (50, 1, -0.5, 1.3, 360), (55, 0, 0, 1.2, 360)),
    *((59, 0, 0, 0, 360), (60, 0, 0, 0, 360)),
)
PIROUETTE = (
    *((0, 0, 0, 0, 0), (3, 0, 0, 1.2, 0), (5, 0, 1, 1.2, 0), (7, 1, 0, 1.2, 0), (8, 1, 0, 1.2, 0)),
    *((16, 1, 0, 1.2, 360), (19, 0, -1, 1.2, 360), (20, 0, -1, 1.2, 360), (23, 0, -1, 1.2, 540)),
    *((27, 1, 1, 1.2, 540), (31, 2, -1, 1.5, 540)),
)


class Moment(NamedTuple):
    view: object
    position: np.ndarray
    attitude: np.ndarray


def flight(waypoints, seed, sway=0.01, **camera):
    """What the camera of `mono-room` sees on a path that sways as a multirotor does."""
    world, truth, random = load_world("mono-room"), Truth.new(), np.random.default_rng(seed)
    errors = world.sensors.front_camera.model_copy(update=camera)
    sensor = ViewCamera(errors, truth, random, Scene(Interior(world.room, 0.12, random), random))
    table = np.array(waypoints, float)
    path, rates, phases = PchipInterpolator(table[:, 0], table[:, 1:]), *random.uniform(0.5, 6, (2, 4, 3))

    def place(now):
        north, east, height, _ = path(now)
        return np.array((north, east, -height)) + min(height, 1) * sway * np.sin(rates / 2 * now + phases).sum(0)

    def attitude(now):
        lean = (place(now + 0.2) + place(now - 0.2) - 2 * place(now)) / 0.2**2 / 9.81
        return Rotation.from_rotvec((lean[1], -lean[0], 0)) * Rotation.from_euler("z", path(now)[3], degrees=True)

    for now in np.arange(table[0, 0], table[-1, 0], 1 / errors.rate):
        truth.position, truth.velocity = place(now), (place(now + 0.01) - place(now)) / 0.01
        truth.attitude = attitude(now).as_quat()[[3, 0, 1, 2]]
        truth.rate = (attitude(now).inv() * attitude(now + 0.01)).as_rotvec() / 0.01
        yield Moment(sensor.measure(now), truth.position.copy(), truth.attitude.copy())


class Recording(NamedTuple):
    images: list
    positions: np.ndarray
    lens: Lens

    @classmethod
    def load(cls, data, name):
        folder = data / "mono" / name
        images = [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in sorted(folder.glob("*.[jp][pn]g"))]
        return cls(images, np.loadtxt(folder / "poses.txt")[:, 3::4], LENSES[name])

    def cut(self, *bounds):
        return self._replace(images=self.images[slice(*bounds)], positions=self.positions[slice(*bounds)])

    def changed(self, change):
        random = np.random.default_rng(0)
        return self._replace(images=[np.clip(change(each, random), 0, 255).astype(np.uint8) for each in self.images])

    def halved(self):
        fx, fy, cx, cy, _ = self.lens
        small = self.changed(lambda image, _: cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
        return small._replace(lens=Lens(fx / 2, fy / 2, cx / 2 - 0.25, cy / 2 - 0.25))


VARIANTS = {
    "as recorded": lambda each: each,
    "reversed": lambda each: each.cut(None, None, -1),
    "every second": lambda each: each.cut(1, None, 2),
    "every third": lambda each: each.cut(2, None, 3),
    "last two thirds": lambda each: each.cut(len(each.images) // 3, None),
    "last third": lambda each: each.cut(len(each.images) * 2 // 3, None),
    "half size": Recording.halved,
    "blurred": lambda each: each.changed(lambda image, _: cv2.GaussianBlur(image, (0, 0), 2.0)),
    "noisy": lambda each: each.changed(lambda image, random: random.normal(image, 8.0)),
    "flickering": lambda each: each.changed(lambda image, random: image * random.uniform(0.5, 1.5)),
}


class Similarity(NamedTuple):
    scale: float
    rotation: np.ndarray
    shift: np.ndarray

    @classmethod
    def fit(cls, found, true):
        """Umeyama's least squares."""
        found, true = np.asarray(found), np.asarray(true)
        source, target = found - found.mean(axis=0), true - true.mean(axis=0)
        left, values, right = np.linalg.svd(target.T @ source)
        signs = np.array((1, 1, np.linalg.det(left @ right)))
        scale, rotation = values @ signs / np.sum(source**2), left * signs @ right
        return cls(scale, rotation, true.mean(axis=0) - scale * rotation @ found.mean(axis=0))

    def errors(self, found, true):
        return np.linalg.norm(self.scale * np.asarray(found) @ self.rotation.T + self.shift - true, axis=-1)


def rms_error(found, true):
    return float(np.sqrt(np.mean(Similarity.fit(found, true).errors(found, true) ** 2)))


def path_length(positions):
    return sum(np.linalg.norm(b - a) for a, b in itertools.pairwise(positions))

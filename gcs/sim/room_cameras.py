"""Cameras that look into a room, and their faults. The agent is handed the lens as designed, not as made."""

import math
from typing import Any

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.geometry.lens import Lens
from gcs.kernels import Array
from gcs.onboard.hardware import Depth, View
from gcs.sim.config import DepthErrors, LensErrors, ViewErrors
from gcs.sim.physics import Truth
from gcs.sim.scene import Scene, Shot
from gcs.sim.sensors import Sensor

_FOCUS = 0.25  # m; nearer things are blurred further
_MOST_BLUR = 6.0  # pixels
_SPARE_NOISE = 1 << 18  # a picture's noise starts at any of so many places in a pool
_STEP = 0.1  # a change of depth between neighbours, as a share, that counts as an edge


class _RoomCamera(Sensor):
    def __init__(self, errors: LensErrors, truth: Truth, random: np.random.Generator, scene: Scene) -> None:
        super().__init__(errors, truth, random)
        self._random, self._scene, self._size, self._jitter = random, scene, errors.size, errors.jitter
        self.lens = lens = Lens.of_view(*errors.size, math.radians(errors.view_deg), math.radians(errors.dip_deg))
        focal, (right, down, _) = lens.fx * self._channel.gain[0], self._channel.bias
        self.true_lens = Lens(focal, focal, lens.cx + right, lens.cy + down, lens.dip)
        self._to_ray = lens.to_body @ np.linalg.inv(self.true_lens.matrix)

    def _shot(self) -> Shot:
        truth = self._truth
        return Shot(truth.position, rotation_matrix(*euler_angles(*truth.attitude)) @ self._to_ray, self._size)

    def _age(self) -> float:
        return max(self.delay + self._random.normal(0, self._jitter), 0.0)


class ViewCamera(_RoomCamera):
    """With a global shutter, and its distortion already taken out."""

    def __init__(self, errors: ViewErrors, truth: Truth, random: np.random.Generator, scene: Scene) -> None:
        super().__init__(errors, truth, random, scene)
        self._errors, self._brightness = errors, random.normal(0, errors.wander)
        across, down = np.meshgrid(*(np.arange(side) - (side - 1) / 2 for side in errors.size), sparse=True)
        outward = across**2 + down**2
        self._vignette = np.rint(255 * (1 - errors.vignette * outward / outward.max())).astype(np.uint8)
        grain = errors.noise * random.standard_normal(outward.size + _SPARE_NOISE, np.float32)
        self._grain = np.clip(np.rint(128 + grain), 0, 255).astype(np.uint8)

    def measure(self, now: float) -> View:
        import cv2

        errors, random = self._errors, self._random
        planes, nearness = self._scene.picture(self._shot(), errors.colour)
        memory = math.exp(-self.period / errors.wander_time)
        self._brightness = memory * self._brightness + random.normal(0, errors.wander * math.sqrt(1 - memory**2))
        across, down = self._blur(float(nearness[::8, ::8].mean()))
        channels: list[Any] = []
        for plane, start in zip(planes, random.integers(_SPARE_NOISE, size=len(planes)), strict=True):
            lit = cv2.multiply(cv2.GaussianBlur(plane, (0, 0), across, sigmaY=down), self._vignette, scale=1 / 255)
            grain = self._grain[start : start + plane.size].reshape(plane.shape)
            channels.append(cv2.addWeighted(lit, math.exp(self._brightness), grain, 1.0, -128.0))
        pixels: Any = cv2.merge(channels)
        return View(pixels, self.lens, self._age())

    def _blur(self, nearness: float) -> Array:
        """Across and down, in pixels: defocus, and the smear of the average pixel while the shutter is open."""
        errors, truth, lens = self._errors, self._truth, self.lens
        rate = truth.rate @ lens.to_body
        drift = truth.velocity @ rotation_matrix(*euler_angles(*truth.attitude)) @ lens.to_body * nearness
        sweep = lens.fx * np.array((drift[0] + rate[1], drift[1] - rate[0]))
        spread = math.hypot(rate[2], drift[2]) * errors.size[0] / 4
        defocus = errors.blur * max(_FOCUS * nearness, 1.0) ** 2
        variance = defocus**2 + (sweep**2 + spread**2) * errors.exposure**2 / 12
        return np.asarray(np.clip(np.sqrt(variance), 0.01, _MOST_BLUR))


class DepthCamera(_RoomCamera):
    def __init__(self, errors: DepthErrors, truth: Truth, random: np.random.Generator, scene: Scene) -> None:
        super().__init__(errors, truth, random, scene)
        self._errors = errors

    def measure(self, now: float) -> Depth:
        errors, random = self._errors, self._random
        true = np.minimum(self._scene.depths(self._shot()), 2 * errors.farthest)
        beside = np.append(true[:, 1:], true[:, -1:], axis=1)
        flies, between, drops = random.random((3, *true.shape), np.float32)
        depth = true + (beside - true) * between * ((np.abs(beside - true) > _STEP * true) & (flies < errors.flying))
        depth = depth * self._channel.gain[1] + errors.noise * depth**2 * random.standard_normal(true.shape, np.float32)
        seen = (errors.nearest < depth) & (depth < errors.farthest)
        seen &= drops >= errors.dropouts * (1 + 4 * (true / errors.farthest) ** 2)
        return Depth(np.rint(1e3 * depth * seen).astype(np.uint16), self.lens, self._age())

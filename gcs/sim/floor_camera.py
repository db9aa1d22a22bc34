"""A grey camera that looks down at a patterned floor."""

import math
from typing import Any

import numpy as np

from gcs.geometry.angles import euler_angles, rotation_matrix
from gcs.geometry.rotation import quat, turned
from gcs.geometry.vector import vec
from gcs.kernels import Array
from gcs.onboard.hardware import Measurement, Picture
from gcs.sim.config import CameraErrors
from gcs.sim.physics import Truth
from gcs.sim.room import Interior
from gcs.sim.sensors import Sensor

_WIDTH, _HEIGHT = 160, 120
_TEXELS, _TEXEL = 1024, 0.004  # the pattern repeats every 4.1 m
_LEVELS = 5
_GREY = 125.0
_FOCUS = 0.25  # m; nearer things are blurred further
_STAMP_ERROR = 0.002  # s


class FloorCamera(Sensor):
    def __init__(self, errors: CameraErrors, truth: Truth, random: np.random.Generator, room: Interior) -> None:
        import cv2

        super().__init__(errors, truth, random)
        self._errors, self._random, self._room, self._arrives_at = errors, random, room, 0.0
        focal = self._channel.gain[0] * _WIDTH / 2 / math.tan(math.radians(errors.view_deg) / 2)
        self._to_ray = np.array(((0, -1, (_HEIGHT - 1) / 2), (1, 0, (1 - _WIDTH) / 2), (0, 0, focal))) / focal
        across, down = np.meshgrid(np.arange(_WIDTH), np.arange(_HEIGHT))
        forward, right, _ = np.tensordot(self._to_ray, (across, down, np.ones_like(down)), 1)
        self._vignette = (1 / (1 + forward**2 + right**2)).astype(np.float32)
        self._patterns: list[Any] = [_pattern(random, room.room.floor_contrast)]
        while len(self._patterns) < _LEVELS:
            self._patterns.append(cv2.resize(self._patterns[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))

    def measure(self, now: float) -> Measurement:
        import cv2

        errors, random, position = self._errors, self._random, self._truth.position
        # Pictures queue up, and so never overtake one another.
        self._arrives_at = max(
            self._arrives_at, now + random.uniform(errors.delay, max(errors.longest_delay, errors.delay))
        )
        self.delay = self._arrives_at - now
        picture: Any = sum(self._render(share * errors.exposure) for share in (-1 / 3, 0, 1 / 3)) / 3
        blur = errors.blur * max(_FOCUS / max(self._room.floor - position[2], 0.02), 1.0) ** 2
        picture = cv2.GaussianBlur(picture, (0, 0), min(blur, 8.0)) if blur else picture
        picture = picture * self._vignette + errors.noise * random.standard_normal(picture.shape, np.float32)
        return Picture(np.clip(picture, 0, 255).astype(np.uint8), self.delay + random.normal(0, _STAMP_ERROR))

    def _render(self, later: float) -> Any:
        truth, room = self._truth, self._room
        place = truth.position + truth.velocity * later
        rays = rotation_matrix(*euler_angles(*turned(quat(truth.attitude), vec(truth.rate) * later))) @ self._to_ray
        picture = self._plane(place, rays, room.floor)[0]
        for table in sorted(room.room.tables, key=lambda table: table.height):
            if (down := room.floor - table.height) > place[2]:
                self._draw_top(picture, place, rays, down, table.corners)
        return picture

    def _draw_top(self, picture: Any, place: Array, rays: Array, down: float, corners: tuple[float, ...]) -> None:
        import cv2

        (top, to_plane), (a, b, c, d) = self._plane(place, rays, down), corners
        to_top = np.linalg.inv(((c - a, 0, (a + c) / 2), (0, d - b, (b + d) / 2), (0, 0, 1))) @ to_plane
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_NEAREST
        covered = cv2.warpPerspective(np.ones((1, 1), np.uint8), to_top, (_WIDTH, _HEIGHT), flags=flags)
        np.copyto(picture, 1.3 * top, where=covered > 0)

    def _plane(self, place: Array, rays: Array, down: float) -> tuple[Any, Array]:
        """Its picture, and the homography from pixels to north and east."""
        import cv2

        height = max(down - place[2], 0.02)
        to_plane = np.array(((height, 0, place[0]), (0, height, place[1]), (0, 0, 1))) @ rays
        level = min(max(math.floor(math.log2(height * self._to_ray[1, 0] / _TEXEL)), 0), _LEVELS - 1)
        per_metre = 1 / (_TEXEL * 2**level)
        corner = np.round(place[:2] / (_TEXEL * _TEXELS)) * (_TEXELS >> level) + 0.5  # OpenCV counts in 16 bits
        to_texel = np.array(((per_metre, 0, -corner[0]), (0, per_metre, -corner[1]), (0, 0, 1))) @ to_plane
        options: Any = {"flags": cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR, "borderMode": cv2.BORDER_WRAP}
        return cv2.warpPerspective(self._patterns[level], to_texel, (_WIDTH, _HEIGHT), **options), to_plane


def _pattern(random: np.random.Generator, contrast: float) -> Any:
    """Blotches of every size up to about 20 cm, as on a carpet."""
    frequency = np.hypot(np.fft.fftfreq(_TEXELS, _TEXEL)[:, None], np.fft.rfftfreq(_TEXELS, _TEXEL))
    phases = np.exp(1j * random.uniform(0, math.tau, frequency.shape))
    blotches = np.fft.irfft2(phases / np.hypot(frequency, 5.0) ** 1.2)
    return (_GREY + contrast * blotches / blotches.std()).astype(np.float32)

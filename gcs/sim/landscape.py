"""The ground as a camera sees it: fields of rough grass, a landing pad at the origin, and the sky."""

import numpy as np
from numpy.typing import NDArray

from gcs.kernels import Array

_FIELD = 22.0  # m
_PAD = 0.9  # m
_HAZE = 400.0  # m
_SKY = np.array((235.0, 205.0, 170.0))  # blue, green, red
_CROPS = np.array(((52, 118, 78), (60, 140, 112), (78, 142, 150), (58, 92, 104), (44, 102, 60)), float)
_GRAINS = (0.04, 0.25, 1.5, 9.0)  # m
_TABLE = np.random.default_rng(0).random((256, 256), np.float32)  # the same land for every seed


def render(origin: Array, rays: Array) -> NDArray[np.uint8]:
    """`rays` has a north-east-down direction for each pixel. Gives blue, green and red."""
    import cv2

    reach = max(-origin[2], 0.02) / np.maximum(rays[..., 2], 1e-4)
    north, east = (origin[axis] + reach * rays[..., axis] for axis in (0, 1))
    plots = _TABLE[(north // _FIELD + 0.5).astype(int) % 256, (east // _FIELD + 0.5).astype(int) % 256]
    colour, shade = _CROPS[(plots * len(_CROPS)).astype(int)], np.ones(reach.shape)
    for grain in _GRAINS:
        x, y = ((each / grain % 256).astype(np.float32) for each in (north, east))
        sharp = np.exp(-reach / (150 * grain))  # what a pixel cannot resolve averages out
        shade += 0.35 * sharp * (cv2.remap(_TABLE, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP) - 0.5)
    radius = np.hypot(north, east)
    colour[radius < _PAD] = (70, 70, 70)
    colour[np.abs(radius - 0.7 * _PAD) < 0.06 * _PAD] = (235, 235, 235)
    clear = np.exp(-reach / _HAZE)[..., None] * (rays[..., 2:] > 0)
    return np.asarray(np.clip(colour * shade[..., None] * clear + _SKY * (1 - clear), 0, 255), np.uint8)

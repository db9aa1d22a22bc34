"""The names of the agent's calibration parameters, which it and the station's wizards share."""

from typing import NamedTuple

MICROTESLA = 1e-6  # T


class Affine(NamedTuple):
    offset: tuple[str, ...]
    matrix: tuple[str, ...]
    """Row by row."""

    @property
    def all(self) -> tuple[str, ...]:
        return self.offset + self.matrix


def _vector(prefix: str) -> tuple[str, ...]:
    return tuple(f"{prefix}{axis}" for axis in "XYZ")


def _affine(prefix: str) -> Affine:
    return Affine(_vector(f"{prefix}_OFF_"), tuple(name for row in _vector(f"{prefix}_") for name in _vector(row)))


ACCELEROMETER, COMPASS = _affine("CAL_ACC"), _affine("CAL_MAG")
GYRO_OFFSET, PER_AMP = _vector("CAL_GYR_OFF_"), _vector("CAL_MOT_")
IDLE_CURRENT = "CAL_MOT_IDLE"
LEVEL = ("CAL_LEVEL_ROLL", "CAL_LEVEL_PITCH")
BAROMETER_OFFSET = "CAL_BARO_OFF"
CAMERA = tuple(f"CAM_{term}" for term in ("WIDTH", "HEIGHT", "FX", "FY", "CX", "CY", "K1", "K2", "P1", "P2", "K3"))

"""What the map and the 3D view both draw of an indoor estimate."""

import numpy as np

from gcs.mavlink.indoor import Health, Source

from .widgets.painting import Array

SLAM_SIGMAS = 10
"""Of the vehicle's ellipse and the landmarks' ellipsoids, which at three would be hidden under their markers."""

_TURN = np.linspace(0, 2 * np.pi, 33)


def sigmas(health: Health | None) -> int:
    """At three, the ellipse would be hidden under the vehicle's marker. SLAM is less sure than a known room."""
    return SLAM_SIGMAS if health and health.source in (Source.LANDMARKS, Source.MONOCULAR) else 50


def ellipse(health: Health) -> Array:
    """Rows of north and east; none if the estimator keeps no covariance."""
    north, both, east, _ = health.covariance
    if not np.isfinite((north, both, east, *health.position)).all():
        return np.empty((0, 2))
    variances, axes = np.linalg.eigh(((north, both), (both, east)))
    circle = np.column_stack((np.cos(_TURN), np.sin(_TURN)))
    return np.asarray(sigmas(health) * circle * np.sqrt(np.abs(variances)) @ axes.T + health.position[:2])

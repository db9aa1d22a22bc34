"""The ellipsoid through a cloud of points, of which some are wild and many may lie in one place.

Crowded places are weighted down. The best of many spheres through four points is the start. From there Gauss-Newton
steps minimise the radial error |M (p − c)| − r, for a symmetric M of determinant one: first with Tukey's weights,
which find the wild points, then by plain least squares on the others, which Tukey's weights would partly waste.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from gcs.calibration.correction import Correction
from gcs.calibration.coverage import CELLS, covered
from gcs.calibration.quality import Unfit
from gcs.calibration.samples import Array, biweight, lengths, quantile, rms, robust_sigma

_BULKS = (0.9, 0.97, 0.995)  # shares of the points; the later ones see past a rest that fills nearly all the time
_VOXELS_PER_SIZE = 6
_CROWD = 0.01  # the most of the total weight that one voxel may hold
_SMALL_CROWD = 7.0  # samples; so few are never a crowd
_MOST_POINTS = 20_000
_FEW_POINTS = 600  # enough to find the ellipsoid; all points then settle it
_SPHERES = 64
_MOST_STEPS = 30
_SETTLED = 1e-4
_CUTOFF = 4.685  # standard deviations: 95 % efficiency for normal errors
_LEAST_SIGMA = 1e-3  # of the radius; below it rounding would pass for wild points
_SHAPE_PRIOR = 0.3  # how far from a sphere a sensor may be, where the points do not tell
_FLAT = 0.12  # thickness over width
_NO_SHELL = 0.22  # scatter over radius; a ball of pure noise has about 0.4
_LEAST_CELLS = 6
_CONVINCING = 0.02  # an uncertainty that ends the search
_UNDETERMINED = 0.15  # of the radius
_INDEPENDENT_PER_CELL = 10  # neighbouring samples share their errors, so more add no knowledge

_ROWS, _COLUMNS = np.array([0, 1, 2, 0, 0, 1]), np.array([0, 1, 2, 1, 2, 2])
_MIRRORED = np.array([1, 1, 1, 2, 2, 2])
_OUT_OF_ROUND = np.eye(6) - np.outer(_MIRRORED == 1, _MIRRORED == 1) / 3

_FLAT_REASON = "the samples are flat: they lie in one plane; turn the sensor about its other axes too"
_NO_SHELL_REASON = "the samples lie on no ellipsoid: the sensor was hardly turned, or this is not its field"


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    correction: Correction
    """Onto a sphere of the same volume, with no rotation."""
    radius: float
    tolerance: float
    """The radial error, over the radius, beyond which a point is wild."""
    uncertainty: float
    """The standard deviation of the least known combination of centre and shape, over the radius."""
    cells: int
    """The number of direction cells that hold a point which is not wild."""

    @property
    def semi_axes(self) -> Array:
        """The shortest first."""
        return np.asarray(self.radius / np.linalg.eigvalsh(self.correction.matrix)[::-1], float)

    def errors(self, points: Array) -> Array:
        return lengths(self.correction.apply(points)) / self.radius - 1


def fit_ellipsoid(points: Array) -> Ellipsoid:
    """The points must be finite, and should be distinct."""
    middle = np.median(points, axis=0)
    best, refusals = None, []
    for size, start in product(_sizes(lengths(points - middle)), (_best_sphere, _by_spread)):
        try:
            found = _fit_from(start, points, middle, size)
        except Unfit as refusal:
            refusals.append(refusal)
            continue
        except np.linalg.LinAlgError:
            continue
        if best is None or found.uncertainty < best.uncertainty:
            best = found
        if best.cells > CELLS / 2 and best.uncertainty < _CONVINCING:
            break
    if best is None:
        raise refusals[0] if refusals else Unfit(_NO_SHELL_REASON)
    return best


def _sizes(distances: Array) -> list[float]:
    """Guesses at the cloud's size, the likeliest first."""
    sizes = [0.0]
    for size in np.quantile(distances, _BULKS):
        if size > 2 * sizes[-1]:
            sizes.append(float(size))
    return sizes[1:]


def _fit_from(start: Callable[[Array], tuple[Array, Array]], raw: Array, middle: Array, size: float) -> Ellipsoid:
    points = (raw - middle) / size
    points = points[lengths(points) < 100]
    weights = _uncrowded(points)
    if len(points) > _MOST_POINTS:
        points, weights = _draw(points, weights, _MOST_POINTS), np.ones(_MOST_POINTS)
    if _is_flat(points, weights * (lengths(points) < 3)):
        raise Unfit(_FLAT_REASON)
    few = _draw(points, weights, _FEW_POINTS)
    centre, shape = _refine(few, np.ones(len(few)), *start(few), biweight)
    centre, shape = _refine(points, weights, centre, shape, _within)

    errors, jacobian = _linearise(points, centre, shape)
    sigma = max(robust_sigma(errors, weights), _LEAST_SIGMA)
    if sigma > _NO_SHELL:
        raise Unfit(_NO_SHELL_REASON)
    tame = _within(errors, _CUTOFF * sigma)
    weights = weights * tame
    if _is_flat(points, weights) or _is_ring_among_wild_points(points, tame):
        raise Unfit(_FLAT_REASON)
    radius = float(np.linalg.det(shape) ** (-1 / 3))
    cells = int(covered((points[tame > 0] - centre) @ shape).sum())
    independent = min(weights.sum(), _INDEPENDENT_PER_CELL * cells)
    jacobian *= np.repeat((radius, 1 / radius), (3, 6))  # by parameters that are shares of the radius
    information = (jacobian.T * weights) @ jacobian * independent / weights.sum()
    uncertainty = sigma / np.sqrt(max(np.linalg.eigvalsh(information)[0], 1e-12))
    if cells < _LEAST_CELLS or not uncertainty < _UNDETERMINED:
        raise Unfit("the samples cover too few directions to fix an ellipsoid; turn the sensor every way")
    correction = Correction(middle + size * centre, shape * radius)
    return Ellipsoid(correction, size * radius, _CUTOFF * sigma, float(uncertainty), cells)


def _uncrowded(points: Array) -> Array:
    """Weights under which a long rest counts for no more than a slow pass."""
    crowds = []
    for shift in (0, 0.25, 0.5, 0.75):  # a tight crowd lies whole in one voxel of at least one of these grids
        voxels = np.floor(points * _VOXELS_PER_SIZE + shift).astype(np.int64) @ np.array([1, 1 << 12, 1 << 24])
        _, voxel, counts = np.unique(voxels, return_inverse=True, return_counts=True)
        crowds.append(counts[voxel])
    crowd, weights = np.max(crowds, axis=0).astype(float), np.ones(len(points))
    for _ in range(8):
        weights = np.minimum(max(_CROWD * weights.sum(), _SMALL_CROWD) / crowd, 1)
    # Now that no rest outvotes the others, the usual crowd can be told. A cap at half of it levels nearly all places.
    return np.asarray(np.minimum(weights, max(quantile(crowd, 0.5, weights) / 2, _SMALL_CROWD) / crowd))


def _draw(points: Array, weights: Array, count: int) -> Array:
    """Evenly through the points, each as often as its weight asks."""
    running = np.cumsum(weights)
    return np.asarray(points[np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])])


def _is_flat(points: Array, weights: Array) -> bool:
    _, axes = np.linalg.eigh(np.cov(points.T, aweights=weights, ddof=0))
    spans = [quantile(along, 0.95, weights) - quantile(along, 0.05, weights) for along in (points @ axes).T]
    return min(spans) <= _FLAT * max(spans)


def _is_ring_among_wild_points(points: Array, tame: Array) -> bool:
    """Of the many ellipsoids through a ring, some also pass through a few wild points, but not through most."""
    on_surface = points[tame > 0]
    variances, axes = np.linalg.eigh(np.cov(on_surface.T))
    heights = np.abs(points @ axes[:, 0] - np.median(on_surface @ axes[:, 0]))
    apart = tame[heights > 2 * _FLAT * np.sqrt(variances[2])]
    return bool(apart.sum() < 0.05 * len(on_surface) and apart.sum() < len(apart) / 2)


def _by_spread(points: Array) -> tuple[Array, Array]:
    """A start for an ellipsoid too long to be near any sphere. It takes the points to lie all round."""
    bulk = points[lengths(points) <= np.quantile(lengths(points), 0.9)]
    variances, axes = np.linalg.eigh(np.cov(bulk.T))
    return bulk.mean(axis=0), axes / np.sqrt(3 * np.maximum(variances, 1e-6)) @ axes.T


def _best_sphere(points: Array) -> tuple[Array, Array]:
    # A fixed seed, so that the same samples always give the same calibration.
    fours = points[np.random.default_rng(0).integers(len(points), size=(_SPHERES, 4))]
    edges = fours[:, 1:] - fours[:, :1]
    solid = np.abs(np.linalg.det(edges)) > 1e-9
    offsets = np.linalg.solve(edges[solid], lengths(edges[solid])[..., None] ** 2 / 2)[..., 0]
    centres, radii = fours[solid, 0] + offsets, lengths(offsets)
    centres, radii = centres[radii < 5], radii[radii < 5]
    if not len(radii):
        raise Unfit(_FLAT_REASON)
    misses = lengths(points - centres[:, None]) - radii[:, None]
    best = np.argmin(np.log1p(np.minimum(np.abs(misses) / 0.05, 10) ** 2).sum(axis=1))
    return centres[best], np.eye(3) / radii[best]


def _linearise(points: Array, centre: Array, shape: Array) -> tuple[Array, Array]:
    """Errors over the radius, and their derivatives by the centre and by the six terms of `shape`.

    `shape` maps onto the unit sphere. The derivatives are those of the error in the points' own unit, which unlike
    the relative error does not fall as the ellipsoid swells.
    """
    arms = points - centre
    mapped = arms @ shape
    length = np.maximum(lengths(mapped), 1e-12)
    normals, errors = mapped / length[:, None], length - 1
    by_shape = (normals[:, _ROWS] * arms[:, _COLUMNS] + normals[:, _COLUMNS] * arms[:, _ROWS]) / 2
    by_shape -= errors[:, None] * np.linalg.inv(shape)[_ROWS, _COLUMNS] / 3
    return errors, np.hstack((-normals @ shape, by_shape * _MIRRORED))


def _within(errors: Array, cutoff: float) -> Array:
    return np.asarray(np.abs(errors) < cutoff, float)


def _refine(
    points: Array, weights: Array, centre: Array, shape: Array, trust: Callable[[Array, float], Array]
) -> tuple[Array, Array]:
    for _ in range(_MOST_STEPS):
        errors, jacobian = _linearise(points, centre, shape)
        sigma = max(robust_sigma(errors, weights), _LEAST_SIGMA)
        weighted = jacobian.T * (weights * trust(errors, _CUTOFF * sigma))
        normal, gradient = weighted @ jacobian, weighted @ errors
        gain = np.trace(shape) / 3
        prior = _OUT_OF_ROUND * (sigma / (_SHAPE_PRIOR * gain)) ** 2
        normal[3:, 3:] += prior
        gradient[3:] += prior @ shape[_ROWS, _COLUMNS]
        step = np.asarray(np.linalg.solve(normal, -gradient), float)
        stride = max(rms(step[:3]) * gain, float(np.abs(step[3:]).max() / np.linalg.eigvalsh(shape)[0]))
        step /= max(1, stride / 0.25)  # keeps `shape` positive definite
        change = np.zeros((3, 3))
        change[_ROWS, _COLUMNS] = change[_COLUMNS, _ROWS] = step[3:]
        centre, shape = centre + step[:3], shape + change
        if stride < _SETTLED:
            break
    return centre, shape

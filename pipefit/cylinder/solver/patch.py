"""A direct estimate of the cylinder through a small patch of points: the start of every search."""

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.solver.small_algebra import NO_SUMS, Six, diagonalise, plus, solve_normal
from pipefit.cylinder.solver.surface import AXIS, CURVATURE, NORMAL, POINT, TANGENT, coordinates
from pipefit.jit import inline, kernel, summing, xyz


@kernel
def fit_plane(points: Floats, plane: Floats) -> float:
    """Write the least-squares plane as a surface whose axis is the longest direction. Returns the RMS distance."""
    scatter, vectors = plane[:3], np.empty((3, 3))
    centre = _centre_and_scatter(points, scatter)
    diagonalise(scatter, vectors)
    least = scatter[2, 2]
    for k in range(3):
        plane[POINT, k], plane[CURVATURE, k] = centre[k], 0.0
        plane[AXIS, k], plane[TANGENT, k], plane[NORMAL, k] = vectors[0, k], vectors[1, k], vectors[2, k]
    return np.sqrt(max(least, 0.0) / len(points))


@summing
def _centre_and_scatter(points: Floats, scatter: Floats) -> tuple[float, float, float]:
    a = b = c = 0.0
    for i in range(len(points)):
        x, y, z = xyz(points, i)
        a, b, c = a + x, b + y, c + z
    a, b, c, sums = a / len(points), b / len(points), c / len(points), NO_SUMS
    for i in range(len(points)):
        x, y, z = xyz(points, i)
        sums = plus(sums, 1.0, _products(x - a, y - b, z - c))
    _set_symmetric(scatter, sums)
    return a, b, c


@inline
def _products(x: float, y: float, z: float) -> Six:
    return x * x, x * y, x * z, y * y, y * z, z * z


@inline
def _set_symmetric(matrix: Floats, products: Six) -> None:
    matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[1, 1], matrix[1, 2], matrix[2, 2] = products
    matrix[1, 0], matrix[2, 0], matrix[2, 1] = products[1], products[2], products[4]


@summing
def _taubin_scatter(points: Floats, surface: Floats, scatter: Floats) -> float:
    """Returns the mean square distance from the axis."""
    mean_square, sums = 0.0, NO_SUMS
    for i in range(len(points)):
        x, y, _ = coordinates(surface, points, i)
        mean_square += x * x + y * y
    mean_square /= len(points)
    rate = 0.5 / np.sqrt(mean_square)
    for i in range(len(points)):
        x, y, _ = coordinates(surface, points, i)
        sums = plus(sums, 1.0, _products((x * x + y * y - mean_square) * rate, x, y))
    _set_symmetric(scatter, sums)
    return mean_square


@kernel
def fit_circle_across(points: Floats, surface: Floats) -> float:
    """Taubin's circle in the view along the axis of `surface`, which comes in held at the centroid. Returns its RMS."""
    scatter, vectors = np.empty((3, 3)), np.empty((3, 3))
    mean_square = _taubin_scatter(points, surface, scatter)
    size = 2 * np.sqrt(mean_square)
    diagonalise(scatter, vectors)
    sign = 1.0 if vectors[2, 0] >= 0 else -1.0
    curvature, slope = 2 * sign * vectors[2, 0] / size, np.hypot(vectors[2, 1], vectors[2, 2])
    out_x, out_y = (sign * vectors[2, 1] / slope, sign * vectors[2, 2] / slope) if slope > 0 else (1.0, 0.0)
    depth = curvature * mean_square / (1 + slope)
    for k in range(3):
        tangent, normal = surface[TANGENT, k], surface[NORMAL, k]
        surface[TANGENT, k], surface[NORMAL, k] = out_x * normal - out_y * tangent, -out_x * tangent - out_y * normal
        surface[POINT, k] -= depth * surface[NORMAL, k]
    surface[CURVATURE, 0] = curvature
    return np.sqrt(max(scatter[2, 2], 0.0) / len(points))


@summing
def _quadric_equations(points: Floats, plane: Floats, system: Floats) -> None:
    ones = zs = xs = zzs = zxs = xxs = ys = NO_SUMS
    for i in range(len(points)):
        x, y, z = coordinates(plane, points, i)
        row = (1.0, z, x, z * z, z * x, x * x)
        ones, zs, xs, ys = plus(ones, 1.0, row), plus(zs, z, row), plus(xs, x, row), plus(ys, y, row)
        zzs, zxs, xxs = plus(zzs, z * z, row), plus(zxs, z * x, row), plus(xxs, x * x, row)
    for j, sums in enumerate((ones, zs, xs, zzs, zxs, xxs, ys)):
        for k in range(6):
            system[j, k] = sums[k]


@kernel
def _flattest_direction(points: Floats, plane: Floats) -> float:
    """The angle from the plane's axis towards its tangent in which a quadric over the plane bends least."""
    system, quadric = np.empty((7, 6)), np.empty(6)
    _quadric_equations(points, plane, system)
    solve_normal(system, quadric)
    sign = 1.0 if quadric[3] + quadric[5] >= 0 else -1.0
    return 0.5 * np.arctan2(-sign * quadric[4], sign * (quadric[5] - quadric[3]))


@kernel
def fit_patch(points: Floats, plane: Floats, surface: Floats, may_wrap: bool) -> float:
    """Write the best cylinder about a few likely axes, given the patch's plane. Returns the RMS distance.

    The flattest direction serves a shallow patch; the principal ones serve a patch that wraps around its pipe.
    """
    best, trial = np.inf, np.empty((5, 3))
    for choice in range(4 if may_wrap else 1):
        angle = _flattest_direction(points, plane) if choice == 0 else 0.5 * np.pi if choice == 2 else 0.0
        cos, sin = np.cos(angle), np.sin(angle)
        axis, normal = (NORMAL, AXIS) if choice == 3 else (AXIS, NORMAL)
        for k in range(3):
            trial[POINT, k], trial[normal, k], trial[CURVATURE, k] = plane[POINT, k], plane[NORMAL, k], 0.0
            trial[axis, k] = cos * plane[AXIS, k] + sin * plane[TANGENT, k]
            trial[TANGENT, k] = cos * plane[TANGENT, k] - sin * plane[AXIS, k]
        rms = fit_circle_across(points, trial)
        if rms < best:
            best = rms
            for j in range(5):
                for k in range(3):
                    surface[j, k] = trial[j, k]
    return best

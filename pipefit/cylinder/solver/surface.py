"""The endless cylinder as the optimiser sees it, and its orthogonal fit.

A surface is a (5, 3) array: a point on it, the tangent, the inward normal and the axis there, and the curvature. With
curvature in place of radius (Lukács, Martin and Marshall 1998) shallow arcs converge, and a plane is no special case.
"""

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.geometry import Cylinder, frame_about
from pipefit.cylinder.solver.robust import TUKEY_CUTOFF
from pipefit.cylinder.solver.small_algebra import NO_SUMS, plus, solve_normal
from pipefit.jit import inline, kernel, summing, xyz

POINT, TANGENT, NORMAL, AXIS, CURVATURE = range(5)

_SCALE_CUTOFF = 3.5  # tighter, so that clutter next to the surface does not drag the scale up
_SCALE_CONSISTENCY = 0.7072  # the variance of a unit Gaussian under those weights
_LEAST_SCALE = 1e-9  # of the points' spread: exact data still has rounding


def surface_of(cylinder: Cylinder, towards: Floats) -> Floats:
    """The cylinder's surface, held at the place nearest to the point `towards`."""
    frame = frame_about(cylinder.axis)
    u, v, along = frame @ (towards - cylinder.start)
    angle = np.arctan2(v, u)
    outward = np.cos(angle) * frame[0] + np.sin(angle) * frame[1]
    tangent = np.cos(angle) * frame[1] - np.sin(angle) * frame[0]
    point = cylinder.start + along * frame[2] + cylinder.radius * outward
    return np.array([point, tangent, -outward, frame[2], [1 / cylinder.radius, 0, 0]])


def cylinder_of(surface: Floats) -> Cylinder:
    """One radius of the surface's length. The axis has its largest component positive."""
    curvature = np.copysign(max(abs(surface[CURVATURE, 0]), 1e-9), surface[CURVATURE, 0])
    axis = surface[AXIS] * np.sign(surface[AXIS, np.abs(surface[AXIS]).argmax()])
    start = surface[POINT] + surface[NORMAL] / curvature
    return Cylinder(start, start + axis / abs(curvature), float(1 / abs(curvature)))


@inline
def coordinates(surface: Floats, points: Floats, i: int) -> tuple[float, float, float]:
    """Point i along the tangent, the normal and the axis."""
    x, y, z = xyz(points, i)
    x, y, z = x - surface[POINT, 0], y - surface[POINT, 1], z - surface[POINT, 2]
    return (
        x * surface[TANGENT, 0] + y * surface[TANGENT, 1] + z * surface[TANGENT, 2],
        x * surface[NORMAL, 0] + y * surface[NORMAL, 1] + z * surface[NORMAL, 2],
        x * surface[AXIS, 0] + y * surface[AXIS, 1] + z * surface[AXIS, 2],
    )


@inline
def height_above(curvature: float, x: float, y: float) -> float:
    return (curvature * (x * x + y * y) - 2 * y) / (1 + np.sqrt((curvature * x) ** 2 + (1 - curvature * y) ** 2))


@inline
def biweight(ratio: float) -> float:
    return max(1 - ratio * ratio, 0.0) ** 2


@kernel
def heights(surface: Floats, points: Floats) -> Floats:
    result = np.empty(len(points))
    for i in range(len(points)):
        x, y, _ = coordinates(surface, points, i)
        result[i] = height_above(surface[CURVATURE, 0], x, y)
    return result


@inline
def _turn(surface: Floats, first: int, second: int, angle: float) -> None:
    cos = 1 / np.sqrt(1 + angle * angle)
    sin = angle * cos
    for k in range(3):
        a, b = surface[first, k], surface[second, k]
        surface[first, k], surface[second, k] = cos * a + sin * b, cos * b - sin * a


@inline
def _take_step(surface: Floats, step: Floats, slide: float) -> None:
    for k in range(3):
        surface[POINT, k] += step[0] * surface[NORMAL, k]
    _turn(surface, TANGENT, NORMAL, step[1])
    _turn(surface, AXIS, NORMAL, step[2])
    _turn(surface, AXIS, TANGENT, step[3])
    surface[CURVATURE, 0] += step[4]
    for k in range(3):
        surface[POINT, k] += slide * surface[AXIS, k]


@summing
def _sum_equations(points: Floats, surface: Floats, scale: float, free: bool, system: Floats) -> tuple[float, ...]:
    """Write the normal equations of a step.

    Returns the sums of the weights, and of the weighted places along the axis and their squared spread; then the sums
    of the weights that the scale is estimated with, and of the squared heights under those.
    """
    curvature, loss_rate, scale_rate = surface[CURVATURE, 0], 1 / (TUKEY_CUTOFF * scale), 1 / (_SCALE_CUTOFF * scale)
    lift = roll = pitch = yaw = swell = NO_SUMS
    total = along = spread = near = squares = 0.0
    for i in range(len(points)):
        x, y, z = coordinates(surface, points, i)
        height = height_above(curvature, x, y)
        weight, inverse = biweight(height * loss_rate), 1 / max(1 + curvature * height, 1e-12)
        slope_x, slope_y = curvature * x * inverse, (curvature * y - 1) * inverse
        bend = 0.5 * free * (x * x + y * y - height * height) * inverse
        row = (-slope_y, slope_x * y - slope_y * x, -slope_y * z, -slope_x * z, bend, -height)
        lift, roll = plus(lift, weight * row[0], row), plus(roll, weight * row[1], row)
        pitch, yaw = plus(pitch, weight * row[2], row), plus(yaw, weight * row[3], row)
        swell = plus(swell, weight * row[4], row)
        total, along, spread = total + weight, along + weight * z, spread + weight * (x * x + z * z)
        weight = biweight(height * scale_rate)
        near, squares = near + weight, squares + weight * height * height
    for j, column in enumerate((lift, roll, pitch, yaw, swell)):
        for k in range(6):
            system[k, j] = column[k]
    return total, along, spread, near, squares


@kernel
def refine(points: Floats, surface: Floats, scale: float, iterations: int, tolerance: float, free: bool) -> float:
    """Move `surface` onto the points by reweighted Gauss-Newton, and return the noise scale found along with it.

    The loss is Tukey's biweight from the starting `scale`; an infinite one asks for plain least squares, and gets the
    RMS distance back. It stops once a step moves the surface by under `tolerance` scales. `free` frees the curvature.
    """
    system, step = np.empty((6, 5)), np.empty(5)
    found = scale
    for _ in range(iterations):
        total, along, spread, near, squares = _sum_equations(points, surface, scale, free, system)
        robust = scale < np.inf
        if near < (6 if robust else 5):
            return np.nan
        system[3, 3] += 1e-12 * system[2, 2]  # a plane has no axis to turn
        solve_normal(system, step)
        moved = 0.0
        for j in range(5):
            moved += system[5, j] ** 2
        found = np.sqrt(squares / (_SCALE_CONSISTENCY * (near - 5)) if robust else squares / near)
        found = max(found, _LEAST_SCALE * np.sqrt(spread / total))
        shrink = 0.5 / max(0.5, abs(step[1]), abs(step[2]), abs(step[3]))  # the linear model holds no further
        for j in range(5):
            step[j] *= shrink
        _take_step(surface, step, along / total)
        change = abs(found - scale) if robust else 0.0
        scale = found if robust else scale
        if max(np.sqrt(moved / total), change) <= tolerance * found + 1e-14 * np.sqrt(spread / total):
            break
    return found

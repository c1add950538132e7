"""Pipes as stretches of lines: where one lies on another, and which lie near each other."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder

_MARK_SPACING = 1.0


def span_on(line: Cylinder, other: Cylinder) -> tuple[float, float]:
    first, second = float((other.start - line.start) @ line.axis), float((other.end - line.start) @ line.axis)
    return min(first, second), max(first, second)


def stretch_of(line: Cylinder, low: float, high: float) -> Cylinder:
    """Its part between two distances from its start, which may lie beyond its ends."""
    return Cylinder(line.start + low * line.axis, line.start + high * line.axis, line.radius)


def marks_along(line: Cylinder, count: int) -> Floats:
    """So many places from end to end of its axis."""
    return line.start + np.arange(count)[:, None] / (count - 1) * (line.end - line.start)


def are_side_by_side(line: Cylinder, other: Cylinder) -> bool:
    """Whether two run together, as in a rack or a bundle, for most of the first's length."""
    is_alike = 0.4 < line.radius / other.radius < 2.5  # a rib on a casing is in no rack
    if not is_alike or abs(line.axis @ other.axis) < 0.5:
        return False
    u, v, along = other.local(marks_along(line, 9)).T
    apart = np.hypot(u, v) / (line.radius + other.radius)
    is_parallel = 0.85 < apart.min() <= apart.max() < min(apart.min() + 0.25, 4.0)
    return bool(is_parallel and np.mean((along >= 0) & (along <= other.length)) > 0.5)


def neighbours(pipes: Sequence[Cylinder], reach: float) -> list[list[int]]:
    """For each pipe, the others whose axes may come within `reach` of its own."""
    marks = [marks_along(pipe, int(pipe.length / _MARK_SPACING) + 2) for pipe in pipes]
    if not marks:
        return []
    owner = np.repeat(np.arange(len(pipes)), [len(each) for each in marks])
    first, second = owner[KDTree(np.concatenate(marks)).query_pairs(reach + _MARK_SPACING, output_type="ndarray")].T
    pairs = np.unique(np.append(first * len(pipes) + second, second * len(pipes) + first)[np.tile(first != second, 2)])
    own, other = np.divmod(pairs, len(pipes))
    return [each.tolist() for each in np.split(other, np.searchsorted(own, np.arange(1, len(pipes))))]

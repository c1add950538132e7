"""Pipes as stretches of lines: where one lies on another, and which lie near each other."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder

_MARK_SPACING = 1.0


def span_on(line: Cylinder, other: Cylinder) -> tuple[float, float]:
    """The stretch of a line between the ends of `other`. It follows a curved pipe."""
    first, second = line.local(np.array([other.start, other.end]))[:, 2].tolist()
    return min(first, second), max(first, second)


def stretch_of(line: Cylinder, low: float, high: float) -> Cylinder:
    """Its part between two distances from its start, which may lie beyond its ends."""
    return Cylinder(line.start + low * line.axis, line.start + high * line.axis, line.radius)


def marks_along(line: Cylinder, count: int, span: tuple[float, float] | None = None) -> Floats:
    """So many places along its middle, from end to end or over a `span`."""
    low, high = span or (0.0, line.length)
    return line.placed(np.outer(low + (high - low) / (count - 1) * np.arange(count), (0.0, 0.0, 1.0)))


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

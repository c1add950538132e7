"""The search about a segment, through three levels of spheres about points that are close in memory."""

from typing import NamedTuple, TypeAlias

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.jit import any_int, inline, kernel, xyz

_BLOCK, _FAN = 64, 24  # points in a block; blocks in a group, and groups in a region

Line: TypeAlias = tuple[float, float, float, float, float, float, float]
"""A segment in a kernel: its start, the way to its end, and one over the square of its length."""


class Spheres(NamedTuple):
    """Points in Morton order, with the bounding spheres of their blocks, of groups of those, and of regions."""

    points: Floats
    blocks: Floats
    groups: Floats
    regions: Floats


def spheres_of(points: Floats) -> Spheres:
    blocks = _boxes_about(points, points, _BLOCK)
    groups = _boxes_about(*blocks, _FAN)
    return Spheres(points, *(_spheres_about(*boxes) for boxes in (blocks, groups, _boxes_about(*groups, _FAN))))


def _spheres_about(lows: Floats, highs: Floats) -> Floats:
    return np.column_stack([0.5 * (lows + highs), 0.5 * np.linalg.norm(highs - lows, axis=1) + 1e-6])


@kernel
def _boxes_about(lows: Floats, highs: Floats, size: int) -> tuple[Floats, Floats]:
    """The lowest and highest corners about each `size` rows of corners."""
    count = (len(lows) + size - 1) // size
    least, most = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    for box in range(count):
        for i in range(box * size, min((box + 1) * size, len(lows))):
            for k in range(3):
                least[box, k], most[box, k] = min(least[box, k], lows[i, k]), max(most[box, k], highs[i, k])
    return least, most


@inline
def line_of(segment: Floats) -> Line:
    u, v, w = segment[1, 0] - segment[0, 0], segment[1, 1] - segment[0, 1], segment[1, 2] - segment[0, 2]
    return segment[0, 0], segment[0, 1], segment[0, 2], u, v, w, 1 / max(u * u + v * v + w * w, 1e-300)


@inline
def squared_to_line(point: tuple[float, float, float], line: Line) -> float:
    x, y, z = point[0] - line[0], point[1] - line[1], point[2] - line[2]
    t = min(max((x * line[3] + y * line[4] + z * line[5]) * line[6], 0.0), 1.0)
    return (x - t * line[3]) ** 2 + (y - t * line[4]) ** 2 + (z - t * line[5]) ** 2


@inline
def squared_to_segment(points: Floats, i: int, segment: Floats) -> float:
    return squared_to_line((points[i, 0], points[i, 1], points[i, 2]), line_of(segment))


@kernel
def _touched(spheres: Floats, parents: Ints, fan: int, line: Line, distance: float) -> Ints:
    """The spheres within `distance`, among the `fan` that each of `parents` holds."""
    touched, count = np.empty(len(parents) * fan, np.int64), 0
    for parent in parents:
        for i in range(parent * fan, min((parent + 1) * fan, len(spheres))):
            touched[count] = i
            centre = (spheres[i, 0], spheres[i, 1], spheres[i, 2])
            count += squared_to_line(centre, line) <= (distance + spheres[i, 3]) ** 2
    return touched[:count]


@kernel
def near_segment(spheres: Spheres, segment: Floats, distance: float, about: int) -> Ints:
    """The rows within `distance`: all of them, or if `about` is not 0, those among about so many, evenly spread."""
    points, blocks, groups, regions = spheres
    line = line_of(segment)
    touched: Ints = np.zeros(1, np.int64)
    for level, fan in ((regions, len(regions)), (groups, any_int(_FAN)), (blocks, any_int(_FAN))):
        touched = _touched(level, touched, fan, line, distance)
    density, tried = np.inf, float(len(touched) * _BLOCK)
    if 0 < about < tried:
        density = 0.0
        for _ in range(5):  # Newton's method from below: the count rises ever more slowly with the density
            tried = area = 0.0
            for block in touched:
                own = blocks[block, 3] ** 2
                tried, area = tried + min(density * own, _BLOCK), area + own * (density * own < _BLOCK)
            density += (about - tried) / area
        tried = about + 2.0
    found, count, place, squares = np.empty(int(tried) + 1, np.int64), 0, 0.5, np.empty(_BLOCK)
    for block in touched:
        first, share = int(block) * _BLOCK, min(density * blocks[block, 3] ** 2, _BLOCK)
        held = min(len(points) - first, _BLOCK)
        if share == _BLOCK:  # in two loops, so that the first can take several points at once
            for j in range(held):
                squares[j] = squared_to_line(xyz(points, first + j), line)
            for j in range(held):
                found[count] = first + j
                count += squares[j] <= distance * distance
            continue
        taken, step = -int((place - share) // 1), _BLOCK / share
        for number in range(taken):
            found[count] = row = first + int((place + number) * step)
            if row < len(points):
                count += squared_to_line(xyz(points, row), line) <= distance * distance
        place += taken - share
    return found[:count]

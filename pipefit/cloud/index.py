"""A cloud in Morton order, in which points that are close in space are close in memory."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cloud.cloud import Cloud
from pipefit.jit import any_int, inline, kernel, xyz
from pipefit.threads import run_in_chunks, thread_map

MORTON_BITS = 21
_FINEST_CELL = 2.0**-12  # a quarter of a millimetre: 21 bits of it span 512 m
_BLOCK, _FAN = 64, 24  # points in a block; blocks in a group, and groups in a region
_CHUNK = 1_000_000
_SORTED_AT_ONCE = 100_000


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


class IndexedCloud:
    """A PointSource in memory. `cloud` holds the points in Morton order, and `codes` their sorted codes.

    Cells are `cell` wide at the finest level and double at each level above, where a code loses its last three bits.
    """

    def __init__(self, cloud: Cloud) -> None:
        points = np.ascontiguousarray(cloud.points)
        low, high = bounds(points) if len(points) else (np.zeros(3), np.zeros(3))
        self.cell = _FINEST_CELL
        while (high - low).max() >= self.cell * 2 ** (MORTON_BITS - 1):
            self.cell *= 2
        # On a lattice that does not move with the bounds, so that a tile has the cells of its whole scene.
        lattice = self.cell * 2 ** (MORTON_BITS - 2)
        codes = np.empty(len(points), np.int64)
        run_in_chunks(_encode, len(points), points, np.floor(low / lattice) * lattice, self.cell, codes, chunk=_CHUNK)
        self.codes, order = _sorted(codes, points)
        stations = None if cloud.stations is None else cloud.stations.take(order)
        self.cloud = replace(cloud, points=np.empty(points.shape), stations=stations)
        run_in_chunks(_take_rows, len(points), points, order, self.cloud.points, chunk=_CHUNK)
        self.spheres = spheres_of(self.cloud.points)

    @property
    def scanners(self) -> Floats:
        return self.cloud.scanners

    def indices_near(self, start: Floats, end: Floats, distance: float, about: int | None = None) -> Ints:
        """With `about`, no more than about that many points are tried: fewer where they are dense."""
        segment = np.array([start, end], np.float64)
        return near_segment(self.spheres, segment, float(distance), about or 0)

    def near(self, start: Floats, end: Floats, distance: float) -> Cloud:
        return self.cloud.select(self.indices_near(start, end, distance))

    def chunks(self) -> Iterator[Cloud]:
        for first in range(0, len(self.cloud), _CHUNK):
            yield self.cloud.select(slice(first, first + _CHUNK))


def _sorted(codes: Ints, points: Floats) -> tuple[Ints, Ints]:
    """The codes in order, and that order. Ranges of codes are sorted side by side, each within the cache."""
    parts = len(codes) // _SORTED_AT_ONCE + 1
    sample = np.sort(codes[:: len(codes) // (64 * parts) + 1])
    ordered, order = np.empty((2, len(codes)), np.int64)
    starts = _deal(codes, sample[np.arange(1, parts) * len(sample) // parts], ordered, order)

    def sort(part: int) -> None:
        rows = slice(starts[part], starts[part + 1])
        within = np.argsort(ordered[rows])
        ordered[rows], order[rows] = ordered[rows].take(within), order[rows].take(within)
        _break_ties(ordered[rows], points, order[rows])

    thread_map(sort, range(parts))
    return ordered, order


@kernel
def _deal(codes: Ints, borders: Ints, dealt: Ints, order: Ints) -> Ints:
    """Put each code, and its row, into its range between two borders. Returns where the ranges start."""
    parts, starts, part = np.empty(len(codes), np.int32), np.zeros(len(borders) + 2, np.int64), 0
    for i in range(len(codes)):
        # A scan's next point mostly lies where the last one did.
        if (part > 0 and codes[i] < borders[part - 1]) or (part < len(borders) and codes[i] >= borders[part]):
            part, high = 0, len(borders)
            while part < high:
                middle = (part + high) >> 1
                part, high = (middle + 1, high) if borders[middle] <= codes[i] else (part, middle)
        parts[i] = part
        starts[part + 1] += 1
    filled = np.zeros(len(starts), np.int64)
    for part in range(1, len(starts)):
        starts[part] += starts[part - 1]
        filled[part] = starts[part]
    for i in range(len(codes)):
        dealt[filled[parts[i]]], order[filled[parts[i]]] = codes[i], i
        filled[parts[i]] += 1
    return starts


@kernel
def _take_rows(first: int, stop: int, points: Floats, order: Ints, taken: Floats) -> None:
    for i in range(first, stop):
        for k in range(3):
            taken[i, k] = points[order[i], k]


def bounds(points: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest corner. Column by column, which is several times faster than along axis 0."""
    return np.array([column.min() for column in points.T]), np.array([column.max() for column in points.T])


@inline
def _spread_bits(value: int) -> int:
    value = (value | value << 32) & 0x1F00000000FFFF
    value = (value | value << 16) & 0x1F0000FF0000FF
    value = (value | value << 8) & 0x100F00F00F00F00F
    value = (value | value << 4) & 0x10C30C30C30C30C3
    return (value | value << 2) & 0x1249249249249249


@kernel
def _encode(first: int, stop: int, points: Floats, origin: Floats, cell: float, codes: Ints) -> None:
    for i in range(first, stop):
        code = 0
        for k in range(3):
            code |= _spread_bits(int((points[i, k] - origin[k]) / cell)) << k
        codes[i] = code


@kernel
def _break_ties(codes: Ints, points: Floats, order: Ints) -> None:
    """Order the points of one cell by their coordinates, so that the order they came in leaves no trace."""
    first = 0
    for stop in range(1, len(codes) + 1):
        if stop < len(codes) and codes[stop] == codes[first]:
            continue
        gap = (stop - first) // 2
        while gap > 0:  # Shell sort: nearly all cells hold one or two points
            for i in range(first + gap, stop):
                j, moved = i, order[i]
                key = (points[moved, 0], points[moved, 1], points[moved, 2])
                while j - gap >= first:
                    other = order[j - gap]
                    if (points[other, 0], points[other, 1], points[other, 2]) <= key:
                        break
                    order[j] = other
                    j -= gap
                order[j] = moved
            gap = 1 if gap == 2 else gap * 5 // 11
        first = stop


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

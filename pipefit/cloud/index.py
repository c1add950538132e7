"""A cloud in Morton order, in which points that are close in space are close in memory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cloud.cloud import Cloud
from pipefit.cloud.spheres import near_segment, spheres_of
from pipefit.jit import inline, kernel
from pipefit.threads import run_in_chunks, thread_map

MORTON_BITS = 21
_FINEST_CELL = 2.0**-12  # a quarter of a millimetre: 21 bits of it span 512 m
_CHUNK = 1_000_000
_SORTED_AT_ONCE = 100_000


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

"""The files behind a TileStore: rows of x, y, z and station in blocks, under a tree of bounding boxes.

The rows and their blocks' boxes are mapped for one query at a time, since mapped pages count as resident memory.
Only the two levels above them are held: 6 MB for a billion points.
"""

import mmap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cloud.spheres import squared_to_segment
from pipefit.errors import ReadError
from pipefit.jit import kernel

ROW_BYTES = 32
_BOX_BYTES = 48
_BLOCK = 128  # rows: one page of 4 kB
_FAN = 64  # blocks in a group, and groups in a district
_GROUPS_AT_ONCE = 64  # 16 MB of rows
_ANYWHERE = np.zeros((2, 3))


class BlockFile:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.rows_path, self._boxes_path = folder / "points.bin", folder / "boxes.bin"
        self._groups_path = folder / "groups.npy"

    def write(self, pieces: Iterable[Floats]) -> None:
        """(n, 4) rows, in an order that keeps neighbours together."""
        left = np.empty((0, 3))
        with self.rows_path.open("wb") as rows, self._boxes_path.open("wb") as boxes:
            for piece in pieces:
                rows.write(piece.data)
                points = np.concatenate([left, piece[:, :3]])
                whole = len(points) // _BLOCK * _BLOCK
                boxes.write(_boxes(points[:whole], points[:whole], _BLOCK).data)
                left = points[whole:].copy()
            boxes.write(_boxes(left, left, _BLOCK).data)
        groups = [np.empty((0, 6))]
        with self._boxes_path.open("rb") as file:
            while len(blocks := np.fromfile(file, np.float64, 6 * 1024 * _FAN).reshape(-1, 6)):
                groups.append(_boxes(blocks[:, :3], blocks[:, 3:], _FAN))
        np.save(self._groups_path, np.concatenate(groups))

    def remove(self) -> None:
        for path in (self.rows_path, self._boxes_path, self._groups_path):
            path.unlink(missing_ok=True)

    @cached_property
    def count(self) -> int:
        with reading(self.folder):
            return self.rows_path.stat().st_size // ROW_BYTES

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        if self.count == 0:
            return np.zeros(3), np.zeros(3)
        districts, _ = self._upper_levels
        return districts[:, :3].min(axis=0), districts[:, 3:].max(axis=0)

    def in_box(self, low: Floats, high: Floats) -> Iterator[Floats]:
        """The rows from `low` up to, but not at, `high`."""
        return self._select(np.concatenate([low, high]), _ANYWHERE, np.inf)

    def count_in_box(self, low: Floats, high: Floats, enough: float = np.inf) -> int:
        """Exact up to `enough`; past that, some number that is past it too."""
        count = 0
        for rows in self.in_box(low, high):
            if (count := count + len(rows)) > enough:
                break
        return count

    def near_segment(self, segment: Floats, distance: float) -> Iterator[Floats]:
        reach = distance * (1 + 1e-9) + 1e-6
        box = np.concatenate([np.minimum(*segment) - reach, np.maximum(*segment) + reach])
        return self._select(box, segment, distance)

    @cached_property
    def _upper_levels(self) -> tuple[Floats, Floats]:
        """The boxes of the districts and of the groups."""
        with reading(self.folder):
            if self._boxes_path.stat().st_size != _BOX_BYTES * -(-self.count // _BLOCK):
                raise EOFError("the file of points is cut short")
            groups = np.load(self._groups_path)
        districts = _boxes(groups[:, :3], groups[:, 3:], _FAN)
        groups.flags.writeable = districts.flags.writeable = False  # like the maps, so that one kernel serves all
        return districts, groups

    def _select(self, *query: Any) -> Iterator[Floats]:
        """The rows that lie both in a box and within a distance of a segment, in pieces."""
        districts, groups = self._upper_levels
        found = _touched(groups, _touched(districts, np.arange(len(districts) // _FAN + 1), *query), *query)
        for first in range(0, len(found), _GROUPS_AT_ONCE):
            blocks = _touched(self._mapped(self._boxes_path, 6), found[first : first + _GROUPS_AT_ONCE], *query)
            rows = np.empty((_BLOCK * len(blocks), 4))
            yield rows[: _gather(self._mapped(self.rows_path, 4), blocks, rows, *query)]

    def _mapped(self, path: Path, columns: int) -> Floats:
        with reading(self.folder), path.open("rb", buffering=0) as file:
            return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)).reshape(-1, columns)


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError) as error:
        raise ReadError(
            f"{folder}: the tiles cannot be read ({error}). Every worker must see this folder at this path"
        ) from None


def read_rows(path: Path, first: int, count: int) -> Floats:
    with reading(path.parent):
        return np.fromfile(path, np.float64, 4 * count, offset=first * ROW_BYTES).reshape(count, 4)


def inside_box(rows: Floats, low: Floats, high: Floats) -> Mask:
    inside = np.ones(len(rows), bool)
    for axis in range(3):
        inside &= (rows[:, axis] >= low[axis]) & (rows[:, axis] < high[axis])
    return inside


def _boxes(lows: Floats, highs: Floats, size: int) -> Floats:
    """(n, 6): the lowest and the highest corner of each run of `size`."""
    starts, ends = np.arange(0, len(lows), size), ((np.minimum, lows), (np.maximum, highs))
    return np.column_stack([end.reduceat(values[:, axis], starts) for end, values in ends for axis in range(3)])


@kernel
def _touched(boxes: Floats, parents: Ints, box: Floats, segment: Floats, distance: float) -> Ints:
    """Those of the parents' children that may hold a row of the query."""
    found, centre, count = np.empty(_FAN * len(parents), np.int64), np.empty((1, 3)), 0
    for parent in parents:
        for child in range(_FAN * parent, min(_FAN * parent + _FAN, len(boxes))):
            meets, squared = True, 0.0
            for k in range(3):
                meets &= boxes[child, 3 + k] >= box[k] and boxes[child, k] < box[3 + k]
                centre[0, k] = 0.5 * (boxes[child, k] + boxes[child, 3 + k])
                squared += (boxes[child, 3 + k] - centre[0, k]) ** 2
            if meets and squared_to_segment(centre, 0, segment) <= (distance + 1.000001 * np.sqrt(squared) + 1e-6) ** 2:
                found[count] = child
                count += 1
    return found[:count]


@kernel
def _gather(rows: Floats, blocks: Ints, found: Floats, box: Floats, segment: Floats, distance: float) -> int:
    count = 0
    for block in blocks:
        for i in range(_BLOCK * block, min(_BLOCK * block + _BLOCK, len(rows))):
            inside = True
            for k in range(3):
                found[count, k] = rows[i, k]
                inside &= box[k] <= rows[i, k] < box[3 + k]
            found[count, 3] = rows[i, 3]
            count += inside and (distance == np.inf or squared_to_segment(found, count, segment) <= distance * distance)
    return count

"""Thins the points about a fitting, and sets aside the walls among them, which speak neither for it nor against."""

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.jit import kernel

_WALLS = 2  # a corner
_TRIALS = 48
_FEWEST_ON_WALL = 15


def _sample_evenly(rows: Floats, most: int) -> Floats:
    """Evenly along the first column, so that the order of the rows leaves no trace."""
    return rows[np.argsort(rows[:, 0])[:: 1 + len(rows) // most]]


def off_walls(points: Floats, heights: Floats, band: float) -> Mask:
    """False for the points of a plane that goes on beyond a surface, above which they lie at `heights`."""
    kept, outside, on = np.ones(len(points), bool), heights > band, np.abs(heights) <= band
    for _ in range(_WALLS):
        plane, share = find_wall(points[kept & outside], band)
        if not share:
            break
        wall = kept & (np.abs(points @ plane[:3] - plane[3]) <= band)
        if np.count_nonzero(wall & outside) < max(_FEWEST_ON_WALL, 0.5 * np.count_nonzero(wall & on)):
            break
        kept &= ~wall
    return kept


def find_wall(points: Floats, band: float) -> tuple[Floats, float]:
    """The plane that holds most of the points, as its normal and offset, and the share that it holds."""
    if len(points) < _FEWEST_ON_WALL:
        return np.zeros(4), 0.0
    plane = _fullest_plane(_sample_evenly(points, 150), band)
    return plane, float(np.mean(np.abs(points @ plane[:3] - plane[3]) <= band))


@kernel
def _fullest_plane(points: Floats, band: float) -> Floats:
    """Its normal and offset, of planes through three of the points."""
    best, most, n = np.zeros(4), 0.0, len(points)
    best[3] = np.inf
    for trial in range(1, _TRIALS + 1):
        # Multiples of the plastic numbers spread the triples evenly, with no random state.
        i, j, k = int(trial * 0.8192 % 1 * n), int(trial * 0.6710 % 1 * n), int(trial * 0.5497 % 1 * n)
        ux, uy, uz = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
        vx, vy, vz = points[k, 0] - points[i, 0], points[k, 1] - points[i, 1], points[k, 2] - points[i, 2]
        x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        size = np.sqrt(x * x + y * y + z * z)
        if size == 0:
            continue
        x, y, z = x / size, y / size, z / size
        offset, score = x * points[i, 0] + y * points[i, 1] + z * points[i, 2], 0.0
        for m in range(n):
            score += max(1 - ((x * points[m, 0] + y * points[m, 1] + z * points[m, 2] - offset) / band) ** 2, 0.0)
        if score > most:
            best[0], best[1], best[2], best[3], most = x, y, z, offset, score
    return best


@kernel
def cube_means(points: Floats, cell: float) -> Floats:
    """The mean of the points in each cube, so that a dense part counts as a sparse one does."""
    size = 64
    while size < 2 * len(points):
        size *= 2
    slots, keys = np.full(size, -1, np.int32), np.empty(len(points), np.int64)
    sums, count = np.empty((len(points), 4)), 0
    for i in range(len(points)):
        key = 0
        for k in range(3):
            key = key * 1_000_003 + int(np.floor(points[i, k] / cell))
        slot = (key * 0x9E3779B1 >> 12) & (size - 1)
        while slots[slot] >= 0 and keys[slots[slot]] != key:
            slot = (slot + 1) & (size - 1)
        if slots[slot] < 0:
            slots[slot], keys[count] = count, key
            for k in range(4):
                sums[count, k] = 0.0
            count += 1
        for k in range(3):
            sums[slots[slot], k] += points[i, k]
        sums[slots[slot], 3] += 1
    means = np.empty((count, 3))
    for row in range(count):
        for k in range(3):
            means[row, k] = sums[row, k] / sums[row, 3]
    return means

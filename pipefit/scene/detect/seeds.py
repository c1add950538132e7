"""Where to look for pipes: small round patches, at every scale of the cloud's octree."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cloud.index import IndexedCloud
from pipefit.cloud.spheres import Spheres, near_segment
from pipefit.cylinder.evidence.rivals import add_moments, polygon_squares
from pipefit.cylinder.solver.patch import fit_patch, fit_plane
from pipefit.cylinder.solver.surface import AXIS, CURVATURE, POINT, coordinates, height_above, refine
from pipefit.jit import any_int, inline, kernel, xyz
from pipefit.threads import thread_map

_X_BITS = 0x1249249249249249
_FEWEST_IN_CELL = 5
_FEWEST_IN_PATCH = 16
_SPARSE, _STRAND = 40, 3.0  # a patch of fewer points may be a strand, which is followed for so many cells each way
_PER_CELL = 20
_RADII = (0.2, 4.0)  # in cell widths: a thinner pipe shows better one level down, a wider one a level up
_FLAT = 0.02  # RMS off the plane, in cell widths; the widest cylinder of a level has 0.03
_CROWDED = 0.12  # more than noise
_MOST_NOISE = 0.42  # of the radius
_SHEET_CELLS = (6, 24)  # in least radii: the levels at which walls and floors are set aside for all finer ones
_PER_SHEET = 64
_CELLS_AT_ONCE = 2048
_SECTORS = 12

# A seed's row: its surface, then these.
_SCALE, _CLARITY, _POINT, _IS_STRAND = 15, 16, 17, 18


@dataclass(frozen=True, eq=False)
class Seeds:
    """The clearest first, and strands last."""

    surfaces: Floats
    scales: Floats
    points: Ints
    """The index of the point that each patch lies around."""
    sizes: Floats
    """The patch's radius."""
    are_strands: Mask


def find_seeds(index: IndexedCloud, least_radius: float, most_radius: float) -> Seeds:
    points, levels = index.cloud.points, list(_levels(index, 1.2 * least_radius, max(most_radius, 4 * least_radius)))
    rows, sizes = [np.empty((0, _IS_STRAND + 1))], [np.empty(0)]
    on_sheet = np.zeros(len(points), bool)
    for size, codes, starts in reversed(levels):
        radii = 0.6 * least_radius, min(_RADII[1] * size, 1.5 * most_radius)
        fewest = _FEWEST_IN_CELL if size < _SHEET_CELLS[0] * least_radius else 2
        cells = np.flatnonzero((np.diff(starts) >= fewest) & ~on_sheet[starts[:-1]])
        parts = np.array_split(cells, len(cells) // _CELLS_AT_ONCE + 1)
        rows.append(np.concatenate(thread_map(partial(_search, index.spheres, codes, starts, size, *radii), parts)))
        sizes.append(size * np.where(rows[-1][:, _IS_STRAND], _STRAND, 1))
        if _SHEET_CELLS[0] <= size / least_radius < _SHEET_CELLS[1]:
            thread_map(partial(_mark_sheets, points, starts, size, 0.6 * least_radius, on_sheet), parts)
    found = np.concatenate(rows)
    order = np.lexsort((-found[:, _CLARITY], found[:, _IS_STRAND]))
    found = found[order]
    surfaces = np.ascontiguousarray(found[:, :_SCALE]).reshape(-1, 5, 3)
    centres = found[:, _POINT].astype(np.int64)
    return Seeds(surfaces, found[:, _SCALE], centres, np.concatenate(sizes)[order], found[:, _IS_STRAND] > 0)


def _levels(index: IndexedCloud, least: float, most: float) -> Iterator[tuple[float, Ints, Ints]]:
    """The finest first: the width of its cells, their codes, and where their points start and the last one's end."""
    codes, starts, size, shift = index.codes, np.arange(len(index.codes)), index.cell, 0
    while size < most and len(codes):
        if size >= least:
            codes = codes >> shift
            first = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
            codes, starts, shift = codes[first], starts[first], 0
            yield size, codes, np.append(starts, len(index.codes))
        size, shift = 2 * size, shift + 3


@kernel
def _mark_sheets(points: Floats, starts: Ints, size: float, depth: float, on_sheet: Mask, cells: Ints) -> None:
    """Mark the points of the cells that hold one sheet, from which not even the thinnest pipe stands out."""
    buffer, plane = np.empty((_PER_SHEET, 3)), np.empty((5, 3))
    for cell in cells:
        held = starts[cell + 1] - starts[cell]
        patch = buffer[: min(held, _PER_SHEET)]
        for j in range(len(patch)):
            for k in range(3):
                patch[j, k] = points[starts[cell] + j * held // len(patch), k]
        fit_plane(patch, plane)
        farthest = across = 0.0
        for j in range(len(patch)):
            x, y, _ = coordinates(plane, patch, j)
            farthest, across = max(farthest, abs(y)), across + x * x / len(patch)
        if held >= _FEWEST_IN_PATCH and farthest < depth and across > (0.18 * size) ** 2:
            for i in range(starts[cell], starts[cell + 1]):
                on_sheet[i] = True


@inline
def _stepped(code: int, mask: int, step: int) -> int:
    """The bits of one coordinate of a Morton code, moved by -1, 0 or 1."""
    if step == 0:
        return code & mask
    return ((code | ~mask) + 1) & mask if step > 0 else ((code & mask) - 1) & mask


@inline
def _first_from(codes: Ints, code: int, close_to: int) -> int:
    """The first row whose code is no less than `code`, or the last row."""
    low, high = max(close_to - 32, 0), min(close_to + 32, len(codes) - 1)
    if not codes[low] <= code <= codes[high]:
        low, high = 0, len(codes) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if codes[middle] < code else (low, middle)
    return low


@kernel
def _gather(points: Floats, codes: Ints, starts: Ints, cell: int, centre: int, size: float, patch: Floats) -> int:
    """Fill `patch` with points within `size` of the centre, about as many from each cell. Returns their count.

    The 27 cells about it lie in eight of the level above, each of whose cells stand together.
    """
    count, own, (a, b, c) = 0, codes[cell] & 7, xyz(points, centre)
    for corner in range(8):
        parent = 0
        for k in range(3):
            parent |= _stepped(codes[cell] >> 3, _X_BITS << k, (corner >> k & 1) * (2 * (own >> k & 1) - 1))
        for other in range(_first_from(codes, parent << 3, cell), len(codes)):
            if codes[other] >> 3 != parent:
                break
            held = (starts[other + 1] - starts[other]) * ((codes[other] ^ own) & corner == corner)
            for j in range(min(held, _PER_CELL)):
                x, y, z = xyz(points, starts[other] + (j if held <= _PER_CELL else j * held // _PER_CELL))
                patch[count, 0], patch[count, 1], patch[count, 2] = x, y, z
                count += (x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 <= size * size
    return count


@kernel
def _roundness(patch: Floats, surface: Floats, scale: float, section: Floats) -> float:
    """The RMS distance of two planes that meet, over the cylinder's; 0 where much of the patch is off the cylinder."""
    curvature, count, squares, low, high = surface[CURVATURE, 0], 0, 0.0, np.inf, -np.inf
    angles = np.empty(len(patch))
    for i in range(len(patch)):
        x, y, _ = coordinates(surface, patch, i)
        height = height_above(curvature, x, y)
        if abs(height) <= 3 * scale:
            section[count, 0], section[count, 1] = x, y
            angles[count] = np.arctan2(curvature * x, 1 - curvature * y)
            low, high = min(low, angles[count]), max(high, angles[count])
            count, squares = count + 1, squares + height * height
    if count < max(0.7 * len(patch), _FEWEST_IN_PATCH - 2) or not high > low:
        return 0.0
    sums = np.zeros((_SECTORS, 6))
    for i in range(count):
        sector = min(int((angles[i] - low) / (high - low) * _SECTORS), _SECTORS - 1)
        add_moments(sums, sector, section[i, 0], section[i, 1], 1.0)
    return np.sqrt(polygon_squares(sums, any_int(2))[1] / (squares + 1e-24))


@kernel
def _round_patch(patch: Floats, size: float, surface: Floats, section: Floats) -> tuple[float, float]:
    """Fit `surface`, and return its noise scale and how clearly round the patch is: 0 if not, -1 if flat or scant."""
    plane = np.empty((5, 3))
    off_plane = fit_plane(patch, plane) if len(patch) >= _FEWEST_IN_PATCH else 0.0
    if off_plane < _FLAT * size:
        return 0.0, -1.0
    is_crowded = off_plane > _CROWDED * size
    scale = fit_patch(patch, plane, surface, is_crowded)
    if not scale < 0.75 * off_plane:
        return 0.0, 0.0 if is_crowded else -1.0
    scale = refine(patch, surface, max(scale, 1e-7), any_int(5), 0.1, size > 0)
    if not (scale < 0.6 * off_plane and scale * abs(surface[CURVATURE, 0]) < _MOST_NOISE):
        return 0.0, 0.0
    roundness = _roundness(patch, surface, scale, section)
    if roundness < 0.9 - 2 * scale * abs(surface[CURVATURE, 0]):  # noise alone helps two planes on a thin pipe
        return 0.0, 0.0
    return scale, np.log(min(roundness + 0.3, 30.0) * min(off_plane / scale, 100.0)) * np.sqrt(len(patch))


@inline
def _narrow(patch: Floats, centre: tuple[float, float, float], size: float, narrowed: Floats) -> int:
    count = 0
    for i in range(len(patch)):
        narrowed[count, 0], narrowed[count, 1], narrowed[count, 2] = x, y, z = xyz(patch, i)
        count += (x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2 <= size * size
    return count


@kernel
def _gather_strand(spheres: Spheres, buffer: Floats, held: int, size: float, least: float) -> int:
    """A thinned cloud leaves a thin pipe as a strand, and only a long stretch of it shows that it is round.

    If the `held` points of `buffer` lie in one, fills it with such a stretch and returns its count; else 0.
    """
    plane, ends = np.empty((5, 3)), np.empty((2, 3))
    for reach in (0.6 * _STRAND * size, _STRAND * size):
        fit_plane(buffer[:held], plane)
        across = along = 0.0
        for i in range(held):
            x, y, z = coordinates(plane, buffer, i)
            across, along = across + (x * x + y * y) / held, along + z * z / held
        if not (0.5 * least) ** 2 < across < 0.4 * along:
            return 0
        for k in range(3):
            ends[0, k], ends[1, k] = plane[POINT, k] - reach * plane[AXIS, k], plane[POINT, k] + reach * plane[AXIS, k]
        rows = near_segment(spheres, ends, 2.2 * np.sqrt(across), any_int(0))
        if not held < len(rows) <= 5 * _SPARSE:
            return 0
        held = len(rows)
        for i in range(held):
            for k in range(3):
                buffer[i, k] = spheres.points[rows[i], k]
    return held


@kernel
def _search(spheres: Spheres, codes: Ints, starts: Ints, size: float, least: float, most: float, cells: Ints) -> Floats:
    points, found, count = spheres.points, np.empty((len(cells), _IS_STRAND + 1)), 0
    buffer, surface = np.empty((27 * _PER_CELL + 1, 3)), np.empty((5, 3))
    section, narrowed = np.empty((len(buffer), 2)), np.empty(buffer.shape)
    for cell in cells:
        centre = (starts[cell] + starts[cell + 1]) // 2
        held = _gather(points, codes, starts, cell, centre, size, buffer)
        scale, clarity = 0.0, -1.0
        if starts[cell + 1] - starts[cell] >= _FEWEST_IN_CELL:
            scale, clarity = _round_patch(buffer[:held], size, surface, section)
        is_sparse = _FEWEST_IN_CELL <= held < _SPARSE
        # A wall or a neighbour may have crowded in: try again, half a level down.
        if clarity == 0:
            closer = _narrow(buffer[:held], xyz(points, centre), 0.7 * size, narrowed)
            scale, clarity = _round_patch(narrowed[:closer], size, surface, section)
        is_strand = is_sparse and not (clarity > 0 and _RADII[0] * size * abs(surface[CURVATURE, 0]) <= 1)
        if is_strand:
            held = _gather_strand(spheres, buffer, held, size, least)
            scale, clarity = _round_patch(buffer[:held], 0.5 * size, surface, section)
        if clarity > 0 and max(least, _RADII[0] * size * (not is_strand)) <= 1 / abs(surface[CURVATURE, 0]) <= most:
            for j in range(_SCALE):
                found[count, j] = surface[j // 3, j % 3]
            found[count, _SCALE], found[count, _CLARITY], found[count, _POINT] = scale, clarity, centre
            found[count, _IS_STRAND], count = is_strand, count + 1
    return found[:count]

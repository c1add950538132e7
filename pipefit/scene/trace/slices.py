"""Describes the points about an axis, slice by slice, in numbers that hardly depend on size, density or roll."""

from typing import Any

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cylinder.bins import rows_in_order
from pipefit.jit import inline, kernel, xyz

SECTORS = 16
_COSINES = np.cos(2 * np.pi * np.arange(SECTORS) / SECTORS)
_SLOPE = float(np.tan(2 * np.pi / SECTORS))
_INNER = np.array([0.35, 0.55, 0.7, 0.82, 0.91, 0.97, 1.03, 1.09, 1.17, 1.28, 1.42])  # radii
_OUTER = np.array([0.17, 0.35, 0.55, 0.8, 1.1, 1.5, 2.0, 2.6, 3.3, 4.2, 5.2])  # units beyond the last of those
_RINGS, _FIRST_NEAR, _FIRST_OUTER = len(_INNER) + len(_OUTER), 2, len(_INNER)
_SHARED, _OWN = _RINGS + 6, 4 * (len(_OUTER) + 1)
_TAPS = np.array([-23, -16, -11, -7, -4, -2, -1, 0, 1, 2, 3, 5, 8, 12, 17, 24])  # borders of the groups of slices
CONTEXT = int(-_TAPS[0])
"""How many slices to each side tell about one."""


def unit_of(radius: float) -> float:
    """The length that fittings scale with. Those of small pipes are large for their bore."""
    return radius + 0.02


def slice_width(radius: float) -> float:
    return unit_of(radius) / 5


def ring_edges(radius: float) -> Floats:
    return np.append(_INNER * radius, _INNER[-1] * radius + _OUTER * min(unit_of(radius), 0.12))


def describe_slices(local: Floats, low: float, count: int, radius: float, noise: float) -> Floats:
    """A row for each of `count` slices from `low` on, from points as u, v and the distance along the axis."""
    rows: Any = np.empty((count, _SHARED + _OWN + 3), np.float32)
    crowding = _describe(*_count_cells(local, low, slice_width(radius), count, ring_edges(radius), radius), rows)
    rows[:, -3:] = np.log(radius / 0.04) / 2, np.sqrt(min(noise / radius, 1.0)), np.log(min(crowding, 3.0))
    return rows


@kernel
def _describe(cells: Floats, heights: Floats, rows: Floats) -> float:
    """Returns how many points fill a cell, which is a quarter of what the wall's cells of a sector usually hold."""
    wall, is_seen = np.zeros(len(cells) * SECTORS), np.empty(len(cells) * SECTORS, np.bool_)
    for i in range(len(wall)):
        for ring in range(_FIRST_NEAR, _FIRST_OUTER):
            wall[i] += cells[i // SECTORS, i % SECTORS, ring]
        is_seen[i] = wall[i] > 0
    order, crowding = rows_in_order(wall, is_seen), 1.0
    if len(order):
        crowding = max(1.0, 0.125 * (wall[order[len(order) // 2]] + wall[order[(len(order) - 1) // 2]]))
    _describe_walls(cells, heights, crowding, rows)
    for i in range(cells.size):
        cells.flat[i] = min(cells.flat[i] / crowding, 1.0)
    _describe_stems(cells, rows)
    return crowding


@kernel
def with_context(rows: Floats, chosen: Ints) -> Any:
    """For each chosen slice: its neighbours' figures, averaged ever more widely, and then those that are its own."""
    groups = len(_TAPS) - 1
    wide = np.empty((len(chosen), groups * _SHARED + rows.shape[1] - _SHARED), np.float32)
    before = np.zeros((len(rows) + 1, _SHARED))
    for row in range(len(rows)):
        for k in range(_SHARED):
            before[row + 1, k] = before[row, k] + rows[row, k]
    for i in range(len(chosen)):
        for group in range(groups):
            first, stop = chosen[i] + _TAPS[group], chosen[i] + _TAPS[group + 1]
            share, first, stop = 1 / (stop - first), min(max(first, 0), len(rows)), min(max(stop, 0), len(rows))
            for k in range(_SHARED):
                wide[i, group * _SHARED + k] = share * (before[stop, k] - before[first, k])
        for k in range(_SHARED, rows.shape[1]):
            wide[i, (groups - 1) * _SHARED + k] = rows[chosen[i], k]
    return wide


@inline
def _sector_of(u: float, v: float) -> int:
    """Of the sixteen, by comparisons, which are several times cheaper than the angle."""
    sector = (abs(v) > _SLOPE * abs(u)) + (abs(v) > abs(u)) + (_SLOPE * abs(v) > abs(u))
    sector = 7 - sector if u < 0 else sector
    return 15 - sector if v < 0 else sector


@kernel
def _count_cells(
    local: Floats, low: float, width: float, count: int, edges: Floats, radius: float
) -> tuple[Floats, Floats]:
    """The points in each slice, sector and ring, and the summed heights of those near the wall, in radii."""
    cells, heights = np.zeros((count, SECTORS, _RINGS)), np.zeros((count, SECTORS))
    for i in range(len(local)):
        u, v, along = xyz(local, i)
        place, distance = (along - low) / width, np.sqrt(u * u + v * v)
        if 0 <= place < count and distance < edges[_RINGS - 1]:
            ring, sector = 0, _sector_of(u, v)
            for k in range(_RINGS - 1):
                ring += distance >= edges[k]
            cells[int(place), sector, ring] += 1
            if _FIRST_NEAR <= ring < _FIRST_OUTER:
                heights[int(place), sector] += distance / radius - 1
    return cells, heights


@kernel
def _describe_walls(cells: Floats, heights: Floats, crowding: float, rows: Floats) -> None:
    """How far round each ring is filled, and the wall's mean height, its unevenness and its lean to one side."""
    for row in range(len(cells)):
        for ring in range(_RINGS):
            filled = 0.0
            for sector in range(SECTORS):
                filled += min(cells[row, sector, ring] / crowding, 1.0)
            rows[row, ring] = 1.5 * np.sqrt(filled / SECTORS)
        seen = total = squares = x = y = points = 0.0
        for sector in range(SECTORS):
            held = 0.0
            for ring in range(_FIRST_NEAR, _FIRST_OUTER):
                held += cells[row, sector, ring]
            if held > 0:
                height, weight = heights[row, sector] / held, min(held / crowding, 1.0)
                seen, total, squares = seen + weight, total + weight * height, squares + weight * height**2
                x += weight * height * _COSINES[sector]
                y += weight * height * _COSINES[sector - SECTORS // 4]
                points += held / crowding
        mean = total / (seen + 0.5)
        rows[row, _RINGS], rows[row, _RINGS + 1] = 1.5 * np.sqrt(seen / SECTORS), np.tanh(6 * mean)
        rows[row, _RINGS + 2] = 4 * np.sqrt(max(squares / (seen + 0.5) - mean**2, 0.0))
        rows[row, _RINGS + 3], rows[row, _RINGS + 4] = 4 * np.sqrt(x * x + y * y) / (seen + 0.5), np.log1p(points) / 4


@inline
def _fullest(filled: Floats, row: int, steps: tuple[int, int], sector: int, ring: int) -> float:
    """The mean, over the two sides of a slice, of the fullest cell within a range of `steps` from it."""
    before = after = 0.0
    for step in range(steps[0], steps[1] + 1):
        before = max(before, filled[max(row - step, 0), sector % SECTORS, ring])
        after = max(after, filled[min(row + step, len(filled) - 1), sector % SECTORS, ring])
    return (before + after) / 2


@kernel
def _describe_stems(filled: Floats, rows: Floats) -> None:
    """The ray along which most leaves the line here and not farther on, as a stem does and a wall does not."""
    for row in range(len(filled)):
        best, most = 0, -np.inf
        for sector in range(SECTORS):
            score = 0.0
            for ring in range(_FIRST_OUTER - 1, _RINGS):
                here = max(filled[row, sector, ring], _fullest(filled, row, (1, 1), sector, ring))
                if here > 0:
                    beside = filled[row, (sector + 3) % SECTORS, ring] + filled[row, (sector - 3) % SECTORS, ring]
                    score += here * (1 - 0.3 * beside) * (1 - 0.7 * _fullest(filled, row, (9, 11), sector, ring))
            if score > most:
                best, most = sector, score
        rows[row, _SHARED - 1] = most / 5
        for ring in range(_FIRST_OUTER - 1, _RINGS):
            column = _SHARED + 4 * (ring - _FIRST_OUTER + 1)
            rows[row, column] = max(filled[row, best, ring], _fullest(filled, row, (1, 1), best, ring))
            beside = 0.0
            for step in (-2, -1, 1, 2):
                beside += _fullest(filled, row, (0, 1), best + step, ring) / 4
            rows[row, column + 1], rows[row, column + 2] = beside, _fullest(filled, row, (3, 5), best, ring)
            rows[row, column + 3] = _fullest(filled, row, (8, 11), best, ring)

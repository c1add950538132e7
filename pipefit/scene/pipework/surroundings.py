"""What the points about a straight show: its wall, what stands beside it, and where it ends."""

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe
from pipefit.cylinder.path import bow_of
from pipefit.cylinder.solver.patch import fit_plane
from pipefit.cylinder.solver.surface import NORMAL
from pipefit.jit import kernel
from pipefit.scene.detect.extent import thinned
from pipefit.scene.pipework.upright import skew_of

Measures = dict[str, float]

UNKNOWN = -1.0
_SLICE, _BEYOND, _SECTORS = 0.05, 9, 16  # the grid's step along the axis, its slices past each end, and its sectors
_RINGS = np.array([0.0, 0.03, 0.08, 0.14, 0.22, 0.32, 0.45])  # the heights above the wall at which its rings end
_CORE, _WALL, _CLOSE, _NEAR, _FAR = 0, 1, slice(2, 4), slice(2, 5), slice(4, 8)
_CUBE, _FEWEST = 0.1, 6  # the size of the cubes in which flatness is measured, and the points that it takes


def measure_surroundings(source: PointSource, pipe: Pipe, up: Floats) -> Measures:
    """The start of `pipe` must be its lower end."""
    reach = pipe.radius + _RINGS[-1] + 2 * bow_of(pipe.path)
    points = thinned(source.near(pipe.start, pipe.end, reach).points, int(8000 * (1 + pipe.length)))
    along, angle, height = pipe.unroll(points)
    skin = 3 * pipe.rmse + 0.004
    edges = np.append(-max(2 * skin, skin + 0.25 * pipe.radius), _RINGS)
    counts = _count_in_grid(np.ascontiguousarray(along), angle, height - skin, pipe.length, edges)
    on_wall = (np.abs(height) < skin) & (along > 0) & (along < pipe.length)
    density = (on_wall.sum() + 1) / (2 * pipe.radius * pipe.length)
    measures = _measure_wall(along[on_wall], angle[on_wall], height[on_wall], pipe)
    measures |= _measure_sides(counts, pipe, density, up)
    measures |= _measure_scatter(points.compress(height > skin, axis=0), skin, up)
    for end, grid, inward in (("foot", counts, along), ("head", counts[::-1], pipe.length - along)):
        own = _measure_end(grid, density * pipe.radius**2) | {"plate": _plate(inward, angle, height - skin, pipe)}
        measures |= {f"{end}_{name}": value for name, value in own.items()}
    column = source.near(pipe.center - 6 * up, pipe.center + 3 * up, pipe.radius + 0.3).points @ up
    top = float(pipe.end @ up) + pipe.radius
    return measures | {"above_floor": top - column.min(initial=top), "headroom": column.max(initial=top) - top}


@kernel
def _count_in_grid(along: Floats, angle: Floats, height: Floats, length: float, edges: Floats) -> Ints:
    """The points in each slice, ring and sector. A slice begins at each end, and `_BEYOND` more lie past it."""
    own = max(round(length / _SLICE), 1)
    counts = np.zeros((own + 2 * _BEYOND, len(edges) + 1, _SECTORS), np.int64)
    for i in range(len(along)):
        within, ring = min(max(along[i], 0.0), length), 0
        row = int(np.floor(_BEYOND + within * own / length + (along[i] - within) / _SLICE))
        for edge in edges:
            ring += edge < height[i]
        sector = int(np.floor(angle[i] * (_SECTORS / 2 / np.pi))) % _SECTORS
        counts[min(max(row, 0), len(counts) - 1), ring, sector] += 1
    return counts[:, :-1]


def _widened(seen: Mask) -> Mask:
    """Joins each sector with the next, since what leaves a pipe may lie on the border of two."""
    return seen | np.roll(seen, -1, axis=-1)


def _measure_wall(along: Floats, angle: Floats, height: Floats, pipe: Pipe) -> Measures:
    """Wood and poles taper, and bark is uneven over patches where noise is not."""
    if len(along) < 5 * _FEWEST:
        return {"taper": 0.0, "unevenness": UNKNOWN}
    z, cos, sin = along - along.mean(), np.cos(angle), np.sin(angle)
    terms = np.column_stack([z, np.ones(len(z)), cos, sin, z * cos, z * sin])
    inverse = np.linalg.pinv(terms.T @ terms)
    slopes = inverse @ (terms.T @ height)
    misses = height - terms @ slopes
    step = max(0.7 * pipe.radius, 0.02)
    patch = np.unique(along // step * 64 + angle * pipe.radius // step, return_inverse=True)[1]
    sums, squares, held = (np.bincount(patch, weights) for weights in (misses, misses**2, None))
    shared = max(float((sums**2 - squares).sum() / max(held @ (held - 1), 1)), 0.0)
    doubt = 2 * np.sqrt(abs(inverse[0, 0]) * (misses.var() + shared * held.mean()))
    return {"taper": max(abs(slopes[0]) - doubt, 0.0), "unevenness": np.sqrt(shared) / pipe.radius}


def _measure_sides(counts: Ints, pipe: Pipe, density: float, up: Floats) -> Measures:
    """A backing runs close beside it, as a lamp's housing does. A fin spreads from it, as a fence's mesh does."""
    seen, body = _widened(counts > 0), slice(_BEYOND, -_BEYOND)
    turns = np.arange(1, _SECTORS + 1) * (2 * np.pi / _SECTORS)
    rises = np.column_stack([np.cos(turns), np.sin(turns)]) @ pipe.frame_at(pipe.length / 2)[:2] @ up
    backing, fins = seen[:, _NEAR].max(axis=1), seen[:, _FAR].mean(axis=1)
    backed, fin = backing[body].mean(axis=0), fins[body].mean(axis=0)
    back, widest = int((backed + np.roll(backed, 1) + np.roll(backed, -1)).argmax()), int(fin.argmax())
    past_ends = [float(backing[rows, back].mean()) for rows in (slice(0, _BEYOND - 3), slice(3 - _BEYOND, None))]
    in_fin = np.roll(counts[body, _FAR], -widest, axis=2)[..., :2].sum() / (pipe.length * (_RINGS[-1] - _RINGS[2]))
    spokes = seen[_BEYOND - 2 : 2 - _BEYOND, 3:7].min(axis=1)
    return {
        "backed": backed[back],
        "backed_from_above": backed[back] * rises[back],
        "backing_stops": backed[back] - max(past_ends),
        "backing_stops_once": backed[back] - min(past_ends),
        "fin": fin[widest],
        "fin_opposite": np.roll(fin, _SECTORS // 2 + 1 - widest)[:3].max(),
        "fin_below": (fin * np.maximum(-rises, 0) ** 4).max() - (fin * np.maximum(rises, 0) ** 4).max(),
        "fin_stops": fin[widest] - fins[3 - _BEYOND :, widest].mean(),
        "fin_touches": seen[body, _CLOSE][..., widest].mean(),
        "fin_density": in_fin / density / max(fin[widest], 0.1),
        "spokes": float((spokes[1:] & ~spokes[:-1]).sum(axis=0).max()),
        "crowded": (counts[body, _FAR] > 0).mean(),
    }


def _measure_end(counts: Ints, on_square: float) -> Measures:
    """Of the end at which `counts` begins. `on_square` is how many points a square as wide as the radius would get."""
    seen, at_end = counts > 0, slice(_BEYOND - 3, _BEYOND + 3)
    across = (seen[1:, _FAR] | seen[:-1, _FAR]).mean(axis=(1, 2))
    spokes = _widened(seen[at_end].max(axis=0))[3:].all(axis=0)
    return {
        "in_wall": across[: _BEYOND + 2].max()
        - np.median(across[_BEYOND:-_BEYOND] if len(across) > 2 * _BEYOND else 0),
        "closed": counts[at_end, _CORE].sum() / on_square,
        "collar": seen[at_end, _CLOSE].any(axis=0).mean(),
        "runs_on": seen[: _BEYOND - 1, _WALL].any(axis=1).mean(),
        "ahead": seen[: _BEYOND - 1, :4].any(axis=(1, 2)).mean(),
        "beyond": seen[: _BEYOND - 3].mean(),
        "spokes": spokes.mean(),
    }


def _plate(inward: Floats, angle: Floats, height: Floats, pipe: Pipe) -> float:
    """How far the floor or wall at an end stands proud by the tube: a post has a plate, and a pipe goes through."""
    around = (np.abs(inward + 0.1) < 0.2) & (np.abs(height - 0.22) < 0.09)
    if around.sum() < 3 * _FEWEST:
        return UNKNOWN
    used = np.flatnonzero(around | (np.abs(height - 0.02) < 0.02))
    inward, angle, height, around = inward[used], angle[used], height[used], around[used]
    flat = np.column_stack([np.cos(angle), np.sin(angle)]) * (height + pipe.radius)[:, None]
    terms, gaps = np.column_stack([flat, np.ones(len(flat))]), inward - np.quantile(inward[around], 0.3)
    for band in (0.03, 0.01):  # the floor may slope
        rows = around & (np.abs(gaps) < band + 2 * pipe.rmse)
        weighted = terms.T * rows
        gaps = gaps - terms @ np.linalg.lstsq(weighted @ terms, weighted @ gaps)[0]
    beside = ~around & (np.abs(gaps - 0.08) < 0.12)
    return float(np.median(gaps[beside])) if min(beside.sum(), 2 * rows.sum() - around.sum()) >= _FEWEST else UNKNOWN


def _measure_scatter(points: Floats, skin: float, up: Floats) -> Measures:
    """What is built lies in faces that are level or plumb, and leaves do not."""
    points = thinned(points, 6000)
    cubes = np.floor(points / _CUBE) @ (1, 1 << 12, 1 << 24)
    order = np.argsort(cubes)
    planes = _fit_groups(points.take(order, axis=0), cubes[order])
    if (is_full := planes[:, 0] >= _FEWEST).sum() < _FEWEST:
        return {"built": UNKNOWN, "scattered": UNKNOWN, "specks": UNKNOWN}
    is_flat, is_square = planes[is_full, 1] < 0.4 * skin, skew_of(planes[is_full, 2:], up) < 0.1
    return {"built": (is_flat & is_square).mean(), "scattered": 1 - is_flat.mean(), "specks": 1 - is_full.mean()}


@kernel
def _fit_groups(points: Floats, groups: Floats) -> Floats:
    """For each run of points of one group: their number, their RMS distance from their plane, and its normal."""
    rows, plane, count, first = np.empty((len(points), 5)), np.empty((5, 3)), 0, 0
    for stop in range(1, len(points) + 1):
        if stop == len(points) or groups[stop] != groups[first]:
            rows[count, 0], rows[count, 1] = stop - first, fit_plane(points[first:stop], plane)
            for k in range(3):
                rows[count, 2 + k] = plane[NORMAL, k]
            count, first = count + 1, stop
    return rows[:count]

"""Lengthen a seed's surface along its axis, fitting it again as it grows."""

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.cloud.spheres import Spheres, near_segment
from pipefit.cylinder.solver.surface import AXIS, CURVATURE, NORMAL, POINT, coordinates, refine
from pipefit.cylinder.support import BAND
from pipefit.jit import any_int, inline, kernel, xyz
from pipefit.scene.detect.extent import band_for, regular_gap, shell_depth, sort_votes, vote, walk, widest_gap

_STEPS = 24
_POINTS_TRIED = 4000
_POINTS_FITTED = 600
_FEWEST_HELD = 12
_MOST_NOISE = 0.5  # of the radius


@inline
def _set_ends(ends: Floats, surface: Floats, low: float, high: float) -> None:
    for k in range(3):
        on_axis = surface[POINT, k] + surface[NORMAL, k] / surface[CURVATURE, 0]
        ends[0, k], ends[1, k] = on_axis + low * surface[AXIS, k], on_axis + high * surface[AXIS, k]


@kernel
def free_points_about(spheres: Spheres, free: Mask, ends: Floats, distance: float) -> Floats:
    """Those that no piece has claimed, among as many as are worth trying."""
    rows = near_segment(spheres, ends, distance, any_int(_POINTS_TRIED))
    taken, count = np.empty((len(rows), 3)), 0
    for row in rows:
        taken[count, 0], taken[count, 1], taken[count, 2] = xyz(spheres.points, row)
        count += free[row]
    return taken[:count]


@kernel
def grow(spheres: Spheres, free: Mask, surface: Floats, scale: float, most_scale: float, ends: Floats) -> float:
    """`surface` holds between the two `ends`, and both are moved. Returns its noise scale, or NaN where it fails."""
    first_radius, still = 1 / abs(surface[CURVATURE, 0]), 0
    for step in range(_STEPS):
        radius = 1 / abs(surface[CURVATURE, 0])
        band, low, high = band_for(scale, radius), coordinates(surface, ends, 0)[2], coordinates(surface, ends, 1)[2]
        length, depth = high - low, shell_depth(radius, band)
        _set_ends(ends, surface, low - max(length, radius), high + max(length, radius))
        points = free_points_about(spheres, free, ends, radius + depth)
        along, votes = vote(points, surface, band, depth, low, high)
        low, high = _extent(*sort_votes(along, votes), low, high, radius)
        if not high > low:
            return np.nan
        _set_ends(ends, surface, low, high)
        scale = refine(_voters(points, along, votes, low, high), surface, band / BAND, any_int(6), 0.05, step >= 0)
        radius = 1 / abs(surface[CURVATURE, 0])
        if not (scale < _MOST_NOISE * radius and 0.3 < radius / first_radius < 3):
            return np.nan
        scale = min(scale, most_scale)
        still = still + 1 if high - low < length + 0.1 * radius + 0.01 * length else 0
        if still == 2 or (still and step > 2):
            break
    _set_ends(ends, surface, coordinates(surface, ends, 0)[2], coordinates(surface, ends, 1)[2])
    return band_for(scale, radius) / BAND


@kernel
def _extent(along: Floats, votes: Floats, low: float, high: float, radius: float) -> tuple[float, float]:
    """The ends of a surface that was thought to hold from `low` to `high`, from its sorted votes."""
    held, count = np.empty(len(along)), 0
    for i in range(len(along)):
        held[count] = along[i]
        count += (votes[i] > 0) & (low <= along[i]) & (along[i] <= high)
    if count < _FEWEST_HELD:
        return 0.0, 0.0
    # From well within what is held, so that an end may also draw back.
    margin, first, last = min(0.25 * (held[count - 1] - held[0]), 3 * radius), 0, count - 1
    while first < count // 2 and held[first] < held[0] + margin:
        first += 1
    while last > count // 2 and held[last] > held[count - 1] - margin:
        last -= 1
    gap = widest_gap(radius, regular_gap(held[:count]))
    return walk(along, votes, held[first], gap, any_int(-1)), walk(along, votes, held[last], gap, any_int(1))


@kernel
def _voters(points: Floats, along: Floats, votes: Floats, low: float, high: float) -> Floats:
    rows, count = np.empty(len(points), np.int64), 0
    for i in range(len(points)):
        rows[count] = i
        count += (votes[i] != 0) & (low <= along[i]) & (along[i] <= high)
    some = np.empty((min(count, _POINTS_FITTED), 3))
    for j in range(len(some)):
        some[j, 0], some[j, 1], some[j, 2] = xyz(points, rows[j if count == len(some) else j * count // len(some)])
    return some

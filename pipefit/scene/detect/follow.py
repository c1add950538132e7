"""Follow a pipe to its true ends, through stretches too thinly scanned to hold a seed."""

from collections.abc import Sequence

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.solver.surface import AXIS, POINT, refine, surface_of
from pipefit.cylinder.support import BAND
from pipefit.scene.detect.extent import (
    axis_point,
    band_for,
    place_of,
    regular_gap,
    shell_depth,
    thinned,
    vote,
    voting_order,
    walk,
    widest_gap,
)
from pipefit.scene.detect.gaps import LONGEST_GAP, is_bridged, other_sizes
from pipefit.scene.detect.lines import stretch_of

_TAIL = 2.0  # metres of pipe that aim the search: enough to point true, too few to sag much
_IN_A_ROW = 12


def followed(source: PointSource, pipe: Pipe, others: Sequence[Cylinder]) -> tuple[Cylinder, float]:
    """The pipe's line from end to end as the whole scene shows it, and a noise scale that covers its bow."""
    backwards = Cylinder(pipe.end, pipe.start, pipe.radius)
    ends = np.array([_end_of(source, line, pipe.rmse, others) for line in (backwards, pipe)])
    u, v, along = pipe.local(ends).T
    line = stretch_of(pipe, *along) if along[1] > along[0] else pipe
    return line, max(band_for(pipe.rmse, pipe.radius) / BAND, 0.4 * float(np.hypot(u, v).max()))


def _end_of(source: PointSource, line: Cylinder, scale: float, others: Sequence[Cylinder]) -> Floats:
    radius, length, end = line.radius, line.length, line.end
    surface = surface_of(line, end)
    # An eccentric reducer keeps one side in line, and that may be the side that was scanned.
    limit = min((low for low, high in other_sizes(line, others) if low + high > 2 * line.length), default=np.inf)
    limit = max(limit, line.length)
    for _ in range(20):
        band = band_for(scale, radius)
        tail, high = min(length, max(_TAIL, 20 * radius)), place_of(surface, end)
        reach = min(LONGEST_GAP, 2 * length) + 0.5
        first, last = axis_point(surface, high - tail), axis_point(surface, high + reach)
        points = source.near(first, last, radius + shell_depth(radius, band)).points
        along, refined = points @ surface[AXIS] - surface[POINT] @ surface[AXIS], surface.copy()
        known = thinned(np.flatnonzero((along >= high - tail) & (along <= high)), 2000)
        found = refine(points.take(known, axis=0), refined, band / BAND, 30, 0.01, False)
        if found < 0.25 * radius:
            surface, scale = refined, found
        band, high = band_for(scale, radius), place_of(surface, end)
        along, votes = vote(points, surface, band, shell_depth(radius, band), high - tail, high)
        order = voting_order(along, votes)
        along, votes = along[order], votes[order]
        # Afresh from two diameters within, so that the end does not depend on how the piece was grown.
        held = along[(votes > 0) & (along <= high - min(4 * radius, 0.4 * tail))]
        sparse = widest_gap(radius, regular_gap(held))
        reached = walk(along, votes, held[-1], sparse, 1) if len(held) else high
        reached = reached if reached > high - 4 * radius - sparse else high
        if (stretch := _next_stretch(along, votes, reached, radius)) is not None:
            gap = Cylinder(axis_point(surface, reached), axis_point(surface, stretch[0]), radius)
            beyond = points[order[(along >= stretch[0]) & (along <= stretch[1]) & (votes > 0)]]
            if _wraps(gap, beyond, band) and is_bridged(source, gap, band, others):
                reached = stretch[1]
        reached = min(reached, high + limit - length)
        end, length = axis_point(surface, reached), length + reached - high
        if reached - high < radius:
            break
    return end


def _next_stretch(along: Floats, votes: Floats, end: float, radius: float) -> tuple[float, float] | None:
    """The first stretch past `end` that has enough points on the surface, and few beside it."""
    along, votes = along[along > end + 1e-6], votes[along > end + 1e-6]
    if len(along) < _IN_A_ROW:
        return None
    on_in_a_row = np.convolve(votes > 0, np.ones(_IN_A_ROW, int), "valid")
    stop = -np.inf
    for first in np.flatnonzero((on_in_a_row >= _IN_A_ROW - 1) & (votes[: len(on_in_a_row)] > 0)):
        if along[first] > stop:
            stop = walk(along[first:], votes[first:], along[first], 2 * widest_gap(radius, 0.0), 1)
            if stop - along[first] > max(min(2 * radius, 0.1), 0.05) and stop >= along[first + _IN_A_ROW - 1]:
                return float(along[first]), stop
    return None


def _wraps(line: Cylinder, points: Floats, band: float) -> bool:
    """Whether the points go round the line, further than those of a face that only touches it."""
    angle = line.unroll(points)[1]
    gathered = np.hypot(np.cos(angle).mean(), np.sin(angle).mean())
    touching = np.arccos(max(1 - 1.5 * band / line.radius, 0.5))
    return bool(gathered < np.sinc(touching / np.pi))

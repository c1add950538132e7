"""How far along its axis a cylinder's surface goes on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipefit.arrays import Floats, Ints
from pipefit.cylinder.bins import rows_in_order
from pipefit.cylinder.solver.surface import AXIS, CURVATURE, NORMAL, POINT, coordinates, height_above
from pipefit.cylinder.support import BAND
from pipefit.jit import inline, kernel

ON, BESIDE, ELSEWHERE = 1, -1, 0
_SECTORS = 24


def thinned(rows: NDArray[Any], most: int) -> NDArray[Any]:
    return rows if len(rows) <= most else rows.take(np.arange(most) * len(rows) // most, axis=0)


@inline
def band_for(scale: float, radius: float) -> float:
    """How far a point on the surface may lie from it. No real pipe is as round as a small, quiet patch may suggest."""
    return BAND * max(scale, 0.002 * radius)


@inline
def widest_gap(radius: float, regular: float) -> float:
    """The longest stretch with no point that is still taken for sparse scanning, without asking why."""
    return max(min(max(radius, 0.05), 0.1), 2.3 * regular)


@kernel
def regular_gap(along: Floats) -> float:
    """The gap to expect between these sorted places: from ring to ring of a sparse scan, or by chance in a thin one."""
    if len(along) < 2:
        return 0.0
    widest = covered = 0.0
    for i in range(1, len(along)):
        widest = max(widest, along[i] - along[i - 1])
    for i in range(1, len(along)):
        covered += (along[i] - along[i - 1]) * (along[i] - along[i - 1] > 0.4 * widest)
    length = along[len(along) - 1] - along[0]
    return max(widest * (covered > 0.75 * length), 3 * length / len(along))


@inline
def shell_depth(radius: float, band: float) -> float:
    """How far above the surface a point still counts against it."""
    return 2 * band + 0.25 * radius


@inline
def _sector(curvature: float, x: float, y: float) -> np.int32:
    """A number that rises with the angle about the axis; cheaper than the angle."""
    x, y = curvature * x, 1 - curvature * y
    turn = y / (abs(x) + abs(y) + 1e-300)
    return np.int32(min((1 - turn if x >= 0 else 3 + turn) * (_SECTORS / 4), _SECTORS - 1))


@kernel
def vote(points: Floats, surface: Floats, band: float, depth: float, low: float, high: float) -> tuple[Floats, Floats]:
    """Each point's place along the axis, and its vote on whether the surface is there.

    A point on the surface gives 1. One inside it or in its shell counts against, more so where the known stretch from
    `low` to `high` has few such. Only the sides that this stretch shows clearly may vote: on the others, a wall may
    touch the surface.
    """
    curvature = surface[CURVATURE, 0]
    along, votes, sectors = np.empty(len(points)), np.empty(len(points)), np.empty(len(points), np.int32)
    on, beside = np.zeros(_SECTORS), np.zeros(_SECTORS)
    for i in range(len(points)):
        x, y, along[i] = coordinates(surface, points, i)
        height, sectors[i] = height_above(curvature, x, y), _sector(curvature, x, y)
        outward = height if curvature > 0 else -height
        votes[i] = ON if abs(height) <= band else BESIDE if outward <= depth else ELSEWHERE
    for i in range(len(points)):
        is_known = (low <= along[i]) & (along[i] <= high)
        on[sectors[i]] += is_known & (votes[i] == ON)
        beside[sectors[i]] += is_known & (votes[i] == BESIDE)
    own = stray = 1e-9
    counts = np.zeros(_SECTORS, np.bool_)
    for sector in range(_SECTORS):
        if beside[sector] <= on[sector] + 2:
            own, stray = own + on[sector], stray + beside[sector]
    for sector in range(_SECTORS):
        if beside[sector] <= on[sector] + 2 and on[sector] > 0.015 * own:
            for step in range(-2, 3):
                other = (sector + step) % _SECTORS
                counts[other] = beside[other] <= 0.5 * on[other] + 2 or step == 0 or counts[other]
    against = 1 / (0.3 + 2 * stray / own)
    for i in range(len(points)):
        votes[i] = counts[sectors[i]] * (-against if votes[i] == BESIDE else votes[i])
    return along, votes


@kernel
def voting_order(along: Floats, votes: Floats) -> Ints:
    """The rows that vote, in order along the axis."""
    are_voting = np.empty(len(votes), np.bool_)
    for i in range(len(votes)):
        are_voting[i] = votes[i] != 0
    return rows_in_order(along, are_voting)


@kernel
def sort_votes(along: Floats, votes: Floats) -> tuple[Floats, Floats]:
    order = voting_order(along, votes)
    places, weights = np.empty(len(order)), np.empty(len(order))
    for j in range(len(order)):
        places[j], weights[j] = along[order[j]], votes[order[j]]
    return places, weights


@kernel
def walk(along: Floats, votes: Floats, start: float, gap: float, way: int) -> float:
    """From `start`, up or down the sorted `along`, the place where the votes' sum peaks before a gap in the surface."""
    total = best = 0.0
    end = last = start
    for j in range(len(along)):
        i = j if way > 0 else len(along) - 1 - j
        if way * (along[i] - start) <= 0:
            continue
        if abs(along[i] - last) > gap:
            break
        total += votes[i]
        if votes[i] > 0:
            total -= 2 * abs(along[i] - last) / gap  # lone points do not make a surface
            last = along[i]
            if total > best:
                best, end = total, along[i]
    return end


def axis_point(surface: Floats, along: float) -> Floats:
    return surface[POINT] + surface[NORMAL] / surface[CURVATURE, 0] + along * surface[AXIS]


def place_of(surface: Floats, point: Floats) -> float:
    return float((point - surface[POINT]) @ surface[AXIS])

"""Where a plate of known axis and radius starts and ends: at a flat side, or where its rim gives out."""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.flange.polar import Polar

LONGEST = 1.5
"""In rim radii. A small pair of the highest pressure class is 1.2 long."""

_CORE = 1.5  # noises to each side of a surface
_FEWEST_SECTORS = 4  # of a flat side
_LEAST_GAIN = 3.0  # points that a rim must show, above what speaks against it


@dataclass(frozen=True)
class Ends:
    at: tuple[float, float]
    """Equal where a flat side was seen, and no rim."""
    flat: tuple[bool, bool] = (False, False)

    @property
    def length(self) -> float:
        return self.at[1] - self.at[0]


def land_width(radius: float) -> float:
    """How far in from the rim a standard flange is flat on both sides, outside its hub and its raised face."""
    return min(0.4 * radius, 0.028 + 0.06 * radius)


def on_land(around: Polar, radius: float, noise: float) -> Mask:
    return (around.r < radius - _CORE * noise) & (around.r > radius - max(land_width(radius), 4 * noise))


def find_ends(around: Polar, radius: float, before: Ends, noise: float, spacing: float) -> Ends | None:
    """From the best flat side near the ends found `before`, or else from their middle, follow the rim each way."""
    levels, strengths = _flat_levels(around, radius, noise)
    slack = max(3 * noise, 0.1 * radius, spacing)
    near = (levels > before.at[0] - slack) & (levels < before.at[1] + slack)
    pivot = float(levels[near][strengths[near].argmax()] if near.any() else sum(before.at) / 2)

    # Nuts and clutter pass through the rim's radius too, but then they also lie just inside or outside it.
    off = np.abs(around.r - radius) / noise
    counted = off < 3 * _CORE
    z, votes = around.z[counted] - pivot, np.where(off[counted] < _CORE, 1.0, -0.6)
    window, skipped = max(0.15 * radius, 2 * spacing, 4 * noise), near.any() * 2 * _CORE * noise
    clear = np.abs(z) > skipped
    z, votes = z[clear], votes[clear]
    thirds = (3 * z / window + 7).clip(0, 13).astype(np.int64)  # of a window, over two windows to each side
    density = np.convolve(np.bincount(thirds, votes, 14)[1:-1], np.ones(4)).max() / (4 / 3 * window)
    runs = [_run(way * z, votes, density, skipped, 1.2 * LONGEST * radius) for way in (-1, 1)]
    least = max(_LEAST_GAIN, 0.4 * max(gain for _, gain in runs)) if near.any() else 0.0
    reaches = [reach if gain > least else 0.0 for reach, gain in runs]
    if not any(reaches):
        return Ends((pivot, pivot), (True, False)) if near.any() else None

    at, flat = [pivot - reaches[0], pivot + reaches[1]], [bool(near.any()) and not reach for reach in reaches]
    for side in np.flatnonzero(reaches):
        close = np.abs(levels - at[side]) < min(max(3 * noise, spacing, 0.05 * radius), 0.5 * reaches[side])
        if close.any():
            at[side], flat[side] = float(levels[close][strengths[close].argmax()]), True
    return Ends((at[0], at[1]), (flat[0], flat[1]))


def _run(z: Floats, votes: Floats, density: float, skipped: float, limit: float) -> tuple[float, float]:
    """How far from 0 the votes keep a third of their density, which bridges a gasket's groove; and their surplus."""
    ahead = (z > 0) & (z < limit)
    if not ahead.any():
        return 0.0, 0.0
    order = np.argsort(z[ahead])
    z = z[ahead][order]
    gains = np.cumsum(votes[ahead][order]) - max(density, 0) / 3 * (z - skipped)
    return float(z[gains.argmax()]), float(gains.max())


def _flat_levels(around: Polar, radius: float, noise: float) -> tuple[Floats, Floats]:
    """The levels at which points crowd inside the rim and not outside it, as on a wall they would; and how many."""
    width = max(land_width(radius), 4 * noise)
    inside = on_land(around, radius, noise) & (around.r < radius - min(2.5 * noise, 0.4 * width))
    outside = (around.r > radius + 2 * _CORE * noise) & (around.r < radius + width)
    rows = np.flatnonzero(inside | outside)
    rows = rows[np.argsort(around.z[rows])]
    z = around.z[rows]
    # A side reaches the rim, and the tops of nuts do not.
    weights = np.where(inside[rows], 0.25 + (1 - (radius - around.r[rows]) / width) ** 2, -0.6)
    edges = np.searchsorted(z, z + _CORE * noise * np.array([[-3], [-1], [1], [3]]))
    below, on, above = np.diff(np.append(0, np.cumsum(weights))[edges], axis=0)
    excess = on - np.maximum(below + above, 0) / 2
    excess[excess < np.maximum(0.4 * on, 0.5 + 2 * np.sqrt(np.abs(on)))] = 0
    levels, strengths = [], []
    while len(z) and excess[best := excess.argmax()] > 0:
        members = rows[edges[1, best] : edges[2, best]]
        members = members[inside[members]]
        # The tail of a dense rim's noise lies inside it too, but reaches no farther in.
        reaches_in = (around.r[members] < radius - min(4.5 * noise, 0.6 * width)).any()
        if reaches_in and around.spread(members) >= _FEWEST_SECTORS:
            levels.append(around.z[members].mean())
            strengths.append(excess[best])
        excess[edges[0, best] : edges[3, best]] = 0
    return np.array(levels), np.array(strengths)

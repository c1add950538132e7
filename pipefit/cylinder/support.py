"""Which points belong to a cylinder: its ends, the arc that was seen, and the inliers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cylinder.bins import equal_bins, range_of, rows_in_order
from pipefit.cylinder.geometry import Cylinder
from pipefit.jit import kernel, xyz

BAND = 3.5  # scales to each side of the surface
ONE_VIEW_DEG = 200  # a wider arc took several viewpoints
# Stray points fall as densely into the shell next to the surface as onto it, so the shell tells how many there are.
_SHELL = 3  # bands
_FEWEST = 5
_SECTORS, _QUIET_SECTORS = 72, 54
_SECTOR = 2 * np.pi / _SECTORS
_WIDEST_SEEN_GAP = np.radians(30)  # between two scan lines, near the silhouette


@dataclass(frozen=True, eq=False)
class Support:
    """Points in the coordinates of a cylinder that ends where they do."""

    cylinder: Cylinder
    scale: float
    along: Floats
    angle: Floats
    """From `middle`, in [-pi, pi]."""
    height: Floats
    region: Mask
    """Between the ends and within the arc seen, at any height."""
    inliers: Mask
    arc: float
    middle: float
    """The angle, as `Cylinder.unroll` gives it, opposite the widest gap in the arc."""

    @cached_property
    def inlier_coordinates(self) -> tuple[Floats, Floats, Floats]:
        rows = np.flatnonzero(self.inliers)
        return self.along[rows], self.angle[rows], self.height[rows]

    @property
    def band(self) -> float:
        return BAND * self.scale

    @property
    def is_one_view(self) -> bool:
        return self.arc <= np.radians(ONE_VIEW_DEG)

    @property
    def between_ends(self) -> Mask:
        slack = 1e-9 * self.cylinder.length
        return (self.along >= -slack) & (self.along <= self.cylinder.length + slack)


def wrapped(angle: Floats) -> Floats:
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def mean_angle(angles: Floats) -> float:
    return float(np.arctan2(np.sin(angles).sum(), np.cos(angles).sum()))


def find_support(points: Floats, cylinder: Cylinder, scale: float, everything: bool = False) -> Support | None:
    """None where too few points lie on the cylinder. `everything` takes every point for an inlier."""
    band = np.inf if everything else BAND * float(scale)
    found = _find_support(cylinder.local(points), float(cylinder.radius), band)
    low, high, arc, middle = found[5:]
    if np.isnan(arc):
        return None
    axis = cylinder.axis
    ended = Cylinder(cylinder.start + low * axis, cylinder.start + high * axis, cylinder.radius)
    return Support(ended, scale, *found[:5], arc, middle)


@kernel
def _find_support(
    local: Floats, radius: float, band: float
) -> tuple[Floats, Floats, Floats, Mask, Mask, float, float, float, float]:
    """The arrays of Support, the places of its ends, its arc or NaN, and its middle."""
    along, angle, height = np.empty(len(local)), np.empty(len(local)), np.empty(len(local))
    region, inliers = np.empty(len(local), np.bool_), np.empty(len(local), np.bool_)
    for i in range(len(local)):
        u, v, along[i] = xyz(local, i)
        angle[i], height[i] = np.arctan2(v, u), np.sqrt(u * u + v * v) - radius
        region[i] = abs(height[i]) <= _SHELL * band
    low, high = range_of(along) if band == np.inf else _ends(along, height, rows_in_order(along, region), band)
    for i in range(len(local)):
        region[i] = low <= along[i] <= high
    if band < np.inf and high > low:
        _keep_seen_sectors(local, angle, height, band, region)
    for i in range(len(local)):
        inliers[i] = region[i] and abs(height[i]) <= band
    order = rows_in_order(angle, inliers)
    arc, middle = _arc(angle, order) if high > low and len(order) >= _FEWEST else (np.nan, 0.0)
    for i in range(len(local)):
        along[i], angle[i] = along[i] - low, angle[i] - middle - 2 * np.pi * np.rint((angle[i] - middle) / (2 * np.pi))
    return along, angle, height, region, inliers, low, high, arc, middle


@kernel
def _ends(along: Floats, height: Floats, order: Ints, band: float) -> tuple[float, float]:
    """The stretch in which points on the surface most outnumber those beside it (a maximum subarray)."""
    on_surface, count = np.empty(len(order)), 0
    for row in order:
        on_surface[count], count = along[row], count + (abs(height[row]) <= band)
    if count < _FEWEST:
        return 0.0, 0.0
    # A toll on length sheds lone points far out. It is capped, so that no shadow cuts off a real part.
    density = 0.5 * count / max(on_surface[3 * count // 4] - on_surface[count // 4], 1e-300) if count > 100 else 0.0
    total = best = -np.inf
    low = high = start = last = along[order[0]]
    for row in order:
        total, last = total - 0.01 * min(density * (along[row] - last), count), along[row]
        if total < 0:
            total, start = 0.0, along[row]
        total += 1.0 if abs(height[row]) <= band else -1.0
        if total > best:
            best, low, high = total, start, along[row]
    # The order is not exact, and the last ring of an exact cylinder must not lose half of its points.
    slack = (last - along[order[0]]) * 2.0**-31
    for place in on_surface[:count]:
        if low - slack <= place <= high + slack:
            low, high = min(low, place), max(high, place)
    return low, high


@kernel
def _keep_seen_sectors(local: Floats, angle: Floats, height: Floats, band: float, region: Mask) -> None:
    towards_u = towards_v = 0.0
    for i in range(len(local)):
        u, v, _ = xyz(local, i)
        weight = (region[i] and abs(height[i]) <= band) / np.sqrt(u * u + v * v + 1e-300)
        towards_u, towards_v = towards_u + weight * u, towards_v + weight * v
    middle, sectors = np.arctan2(towards_v, towards_u), np.empty(len(local), np.int64)
    on, beside, total, squares, stray = np.zeros(_SECTORS), np.zeros(_SECTORS), 0.0, 0.0, 0.0
    for i in range(len(local)):
        sectors[i] = int(np.floor((angle[i] - middle) / _SECTOR)) % _SECTORS
        on[sectors[i]] += region[i] and abs(height[i]) <= band
        beside[sectors[i]] += region[i] and band < abs(height[i]) <= _SHELL * band
    for rank, sector in enumerate(rows_in_order(beside, np.ones(_SECTORS, np.bool_))):
        stray += 0.5 * beside[sector] / _QUIET_SECTORS * (rank < _QUIET_SECTORS)
        total, squares = total + on[sector], squares + on[sector] ** 2
    fewest = max(1.5 * stray + 4 * np.sqrt(stray), 0.015 * squares / total)
    for i in range(len(local)):
        # Where a wall cuts the surface, more points lie beside it than on it, all along the pipe.
        region[i] &= on[sectors[i]] > fewest and beside[sectors[i]] <= 2 * on[sectors[i]] + 2


@kernel
def _arc(angle: Floats, order: Ints) -> tuple[float, float]:
    """The arc that the angles in this order cover, and the angle opposite their widest gap."""
    groups, sizes = np.zeros(len(order), np.int64), np.zeros(int(2 * np.pi / _WIDEST_SEEN_GAP) + 2)
    for j in range(1, len(order)):
        groups[j] = groups[j - 1] + (angle[order[j]] - angle[order[j - 1]] > _WIDEST_SEEN_GAP)
    last = groups[-1] if angle[order[0]] + 2 * np.pi - angle[order[-1]] <= _WIDEST_SEEN_GAP else 0
    for j in range(len(order)):
        groups[j] *= groups[j] != last
        sizes[groups[j]] += 1
    seen, count = np.empty(len(order) + 1), 0
    for j in range(len(order)):  # a few strays behind the pipe are no sight of it
        seen[count], count = angle[order[j]], count + (sizes[groups[j]] >= 0.02 * len(order))
    seen[count], widest, second, third, middle, arc = seen[0] + 2 * np.pi, 0.0, 0.0, 0.0, 0.0, 2 * np.pi
    for j in range(count):
        gap = seen[j + 1] - seen[j]
        middle = seen[j] + 0.5 * gap - np.pi if gap > widest else middle
        widest, second, third = max(widest, gap), max(second, min(widest, gap)), max(third, min(second, gap))
    regular = min(1.5 * third, 0.7 * np.pi)  # the step between lines of points that are far apart
    for j in range(count):
        arc -= (seen[j + 1] - seen[j]) * (seen[j + 1] - seen[j] > max(_WIDEST_SEEN_GAP, regular))
    return arc, middle


def cell_means(along: Floats, angle: Floats, height: Floats) -> Floats:
    """For each point the mean height of its cell of the unrolled surface: the shape, with little of the noise."""
    side = int(np.clip(np.sqrt(len(height) / 20), 1, 12))
    cell = equal_bins(along, side) * side + equal_bins(angle, side)
    return (np.bincount(cell, height) / np.maximum(np.bincount(cell), 1))[cell]

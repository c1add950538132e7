"""A round plate, or two bolted together, fitted to its rim and its flat sides alone: the pipe may sit askew."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cylinder.cylinder import Cylinder, frame_about
from pipefit.cylinder.solver.robust import Linear, solve_robustly
from pipefit.flange.ends import Ends, find_ends, land_width, on_land
from pipefit.flange.polar import SECTORS, Polar, at_most, spacing_of

FEWEST_POINTS = 20

RIM, SIDE, EDGE = range(3)
_UNKNOWNS = 7  # the centre's x and y, the axis' tilts towards them, the radius, and the two ends
_TUKEY = 3.5
_ROUNDS = 12
_FINEST = 2e-4  # of the radius: the noise that exact points are taken to have


@dataclass(frozen=True, eq=False)
class Plate:
    origin: Floats
    axis: Floats
    radius: float
    ends: Ends
    """Along `axis`, with `origin` in their middle."""
    noise: float
    spacing: float
    around: Polar
    on_rim: Mask
    on_sides: Mask
    edge: Ints
    """The outermost points of a side, where they follow the circle and the rim was not seen."""
    covariance: Floats
    """Of the centre's x and y, the tilts, the radius and the two ends."""

    @property
    def rim(self) -> Cylinder:
        half = (self.ends.length / 2 + _FINEST * self.radius) * self.axis
        return Cylinder(self.origin - half, self.origin + half, self.radius)

    @property
    def points(self) -> int:
        return int(np.count_nonzero(self.on_rim | self.on_sides))

    @property
    def heights(self) -> Floats:
        """Of each point above the plate; below 0 within it."""
        return np.maximum(self.around.r - self.radius, np.abs(self.around.z) - self.ends.length / 2)

    @property
    def seen(self) -> Mask:
        """The sectors that show the circle."""
        on_rim = self.around.per_sector(self.on_rim)
        return (on_rim > 0.1 * on_rim.max()) | (self.around.per_sector(self.edge) > 0)


@dataclass(frozen=True, eq=False)
class _Equations:
    rows: Ints
    """Each one's point."""
    kinds: Ints
    slopes: Floats
    misses: Floats


def points_about(rim: Cylinder, points: Floats, most: int) -> Floats:
    """Those that tell of a plate: as far as its neck, and a little outside its rim."""
    u, v, along = rim.local(points).T
    is_near = (np.abs(along - rim.length / 2) < 2 * rim.radius) & (np.hypot(u, v) < 1.45 * rim.radius)
    return at_most(points[is_near], most)


def fit_plate(
    points: Floats, start: Cylinder, roughly: float, cloud_noise: float, across: float, tilt: float
) -> Plate | None:
    """From a rim that is right to `roughly`, on an axis that is right to `across` metres and `tilt` radians."""
    if len(points) < FEWEST_POINTS:
        return None
    origin, axis, radius, spacing = start.center, start.axis, start.radius, spacing_of(points)
    ends = Ends((-start.length / 2, start.length / 2))
    # With no ceiling the band would widen until it held whatever is there.
    noise, ceiling = roughly, max(1.7 * cloud_noise + 0.0003, _FINEST * radius)
    stiffness = np.array([across, across, tilt, tilt, radius, radius, radius]) ** -2.0
    for _ in range(_ROUNDS):
        around, frame = Polar.about(points, origin, axis), frame_about(axis)
        if (found := find_ends(around, radius, ends, noise, spacing)) is None:
            return None
        equations = _equations(around, radius, found, noise, spacing)
        sigmas = np.where(equations.kinds == EDGE, np.hypot(noise, spacing / 2.5), noise)
        pull = np.concatenate([frame[:2] @ (start.center - origin), frame[:2] @ start.axis, np.zeros(3)])
        step, weights, inverse = _solve(equations, sigmas, stiffness, pull)
        misses = equations.misses - equations.slopes @ step
        surface = (weights > 0) & (equations.kinds != EDGE)
        if np.count_nonzero(surface) < FEWEST_POINTS or not 0.5 < (radius + step[4]) / start.radius < 1.5:
            return None
        middle = float(sum(found.at + step[5:]) / 2 if found.length else found.at[0] + step[5])
        axis = axis + step[2:4] @ frame[:2]
        axis /= np.linalg.norm(axis)
        origin, radius = origin + step[:2] @ frame[:2] + middle * axis, radius + step[4]
        half = (found.length + step[6] - step[5]) / 2 if found.length else 0.0
        ends = replace(found, at=(-half, half))
        before, measured = noise, _noise(misses[surface], noise)
        noise = max(min(measured, max(ceiling, 0.75 * noise)), 0.4 * noise, 0.7 * cloud_noise, _FINEST * radius)
        if max(np.abs(step[[0, 1, 4]]).max(), radius * np.abs(step[2:4]).max(), 2 * abs(before - noise)) < 0.15 * noise:
            break
    covariance = _covariance(equations, weights, misses, around.sectors[equations.rows], inverse)
    kept = [equations.rows[(weights > 0) & (equations.kinds == kind)] for kind in (RIM, SIDE, EDGE)]
    on_rim, on_sides = (np.bincount(rows, minlength=len(points)) > 0 for rows in kept[:2])
    around = Polar.about(points, origin, axis)
    return Plate(origin, axis, float(radius), ends, noise, spacing, around, on_rim, on_sides, kept[EDGE], covariance)


def _noise(misses: Floats, noise: float) -> float:
    """The width of a Gaussian over an even background, such as the flanks of nuts, within the band about `noise`."""
    squares, share, background = misses**2, 0.8, 1 / (2 * _TUKEY * noise)
    noise = min(noise, 1.48 * float(np.sqrt(np.median(squares)))) + 1e-9
    for _ in range(6):
        peak = np.exp(-0.5 / noise**2 * squares) * (share / (math.sqrt(2 * math.pi) * noise))
        belongs = peak / (peak + (1 - share) * background)
        count = float(belongs.sum())
        share, noise = min(count / len(squares), 0.98), math.sqrt(belongs @ squares / max(count, 1e-9)) + 1e-9
    return noise


def _equations(around: Polar, radius: float, ends: Ends, noise: float, spacing: float) -> _Equations:
    band, height, z = _TUKEY * noise, around.r - radius, around.z
    margin = min(1.5 * noise, 0.25 * ends.length)
    low, high = ends.at[0] + margin * ends.flat[0], ends.at[1] - margin * ends.flat[1]
    rim = (np.abs(height) < band) & (z > low) & (z < high)
    nearer = ((z > sum(ends.at) / 2) & all(ends.flat)) | (not ends.flat[0])
    above = z - np.where(nearer, ends.at[1], ends.at[0])
    level = any(ends.flat) & (np.abs(above) < band)
    sides = level & on_land(around, radius, noise)
    rim, sides = rim & ~(sides & (np.abs(above) < -height)), sides & ~(rim & (np.abs(above) >= -height))
    edge, shortfalls = _edge(around, level, around.per_sector(rim) < 3, radius, band + 2 * spacing)

    rows = np.concatenate([np.flatnonzero(rim), np.flatnonzero(sides), edge])
    kinds = np.repeat([RIM, SIDE, EDGE], [rim.sum(), sides.sum(), len(edge)])
    x, y, r, z, one = around.x[rows], around.y[rows], around.r[rows], z[rows], np.ones(len(rows))
    radial = np.array([x / r, y / r, z * x / r, z * y / r, one, 0 * one, 0 * one])
    axial = np.array([0 * one, 0 * one, -x, -y, 0 * one, ~nearer[rows], nearer[rows]])
    misses = np.where(kinds == SIDE, above[rows], height[rows])
    misses[kinds == EDGE] += shortfalls
    return _Equations(rows, kinds, np.where(kinds == SIDE, axial, radial).T, misses)


def _edge(around: Polar, level: Mask, wanted: Mask, radius: float, reach: float) -> tuple[Ints, Floats]:
    """The outermost point of a side in each wanted sector, and how far short of the edge it is expected to fall."""
    width = land_width(radius)
    level = level & wanted[around.sectors] & (around.r > radius - width) & (around.r < radius + reach)
    rows = np.flatnonzero(level)
    rows = rows[np.lexsort((-around.r[rows], around.sectors[rows]))]
    _, first, counts = np.unique(around.sectors[rows], return_index=True, return_counts=True)
    return rows[first[counts >= 3]], 0.7 * width / counts[counts >= 3]


def _solve(equations: _Equations, sigmas: Floats, stiffness: Floats, pull: Floats) -> tuple[Floats, Floats, Floats]:
    """The robust step, the last weights, and the inverse of the normal matrix."""

    def linearise(step: Floats, _: int) -> Linear:
        misses, prior = equations.misses - equations.slopes @ step, stiffness * (pull - step)
        return Linear(misses, equations.slopes, _TUKEY * sigmas, sigmas**-2.0, np.diag(stiffness), prior)

    solved = solve_robustly(np.zeros(_UNKNOWNS), linearise, np.add, 4)
    assert solved
    return solved.state, solved.weights, np.linalg.inv(solved.normal)


def _covariance(equations: _Equations, weights: Floats, misses: Floats, sectors: Ints, inverse: Floats) -> Floats:
    """That of independent noise, and on top of it what whole sectors miss by together."""
    shared = np.zeros((SECTORS // 2, _UNKNOWNS))
    np.add.at(shared, sectors // 2, equations.slopes * (weights * misses)[:, None])
    return inverse + 2 * inverse @ shared.T @ shared @ inverse

"""Starts for a flange's fit where nothing is known: circles about the directions that the normals suggest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.cylinder.cylinder import Cylinder, frame_about
from pipefit.flange.polar import SECTORS, at_most, spacing_of

_MOST_POINTS, _MOST_NORMALS = 20_000, 3000
_FLATTEST = 0.15  # the share of patches that is taken to lie on no edge
_MOST_ON_WALLS = 1000
_TRIALS = 150
_PARALLEL, _SQUARE = np.cos(np.radians(15)), np.sin(np.radians(15))
_FEWEST = 12  # points that suggest a direction or a circle
_SMALLEST = 0.012  # the radius of a pipe that takes a flange


@dataclass(frozen=True, eq=False)
class Sample:
    points: Floats
    normals: Floats
    noise: float
    spacing: float


def sample_of(points: Floats) -> Sample:
    """With normals from as many neighbours as it takes for a patch to be much wider than it is thick."""
    from scipy.spatial import cKDTree
    from scipy.special import chdtri

    points = at_most(points, _MOST_POINTS)
    tree, some = cKDTree(points), at_most(points, _MOST_NORMALS)
    for count in (12, 28, 60):
        near = points[tree.query(some, min(count, len(points)))[1]]
        near -= near.mean(axis=1, keepdims=True)
        variances, vectors = np.linalg.eigh(near.transpose(0, 2, 1) @ near / near.shape[1])
        if np.quantile(variances[:, 0] - 0.12 * variances[:, 1], _FLATTEST) < 0:
            break
    count = near.shape[1]
    noise = float(np.sqrt(max(np.quantile(variances[:, 0], _FLATTEST), 0) * count / chdtri(count - 3, 1 - _FLATTEST)))
    return Sample(some, vectors[:, :, 0], max(noise, 1e-4), spacing_of(points))


def circles(sample: Sample, random: np.random.Generator) -> Iterator[Cylinder]:
    """Rims, pipes and the edges of flat discs. Most are no flange."""
    curved = ~_largest_plane(sample, random)
    for axis in _directions(sample.normals, curved, random):
        frame, facing = frame_about(axis), np.abs(sample.normals @ axis)
        local, normals = sample.points @ frame.T, sample.normals @ frame[:2].T
        sideways, flat = np.flatnonzero(curved & (facing < 1.5 * _SQUARE)), facing > _PARALLEL
        sideways = random.permutation(sideways)[:_MOST_ON_WALLS]
        found = [*_walls(local[sideways], normals[sideways], sample, random), *_discs(local, flat, sample, random)]
        for centre, radius, low, high in found:
            yield Cylinder(np.append(centre, low) @ frame, np.append(centre, high + 1e-6) @ frame, radius)


def _largest_plane(sample: Sample, random: np.random.Generator) -> Mask:
    """A wall behind the flange would outvote its rim."""
    rows = random.integers(len(sample.points), size=40)
    heights = sample.normals[rows] @ sample.points.T - (sample.normals * sample.points).sum(axis=1)[rows, None]
    on = (np.abs(heights) < 4 * sample.noise + 0.002) & (np.abs(sample.normals[rows] @ sample.normals.T) > 0.8)
    return on[on.sum(axis=1).argmax()]


def _directions(normals: Floats, curved: Mask, random: np.random.Generator) -> list[Floats]:
    """Those that most normals lie along, and those that most lie square to."""
    first = normals[random.integers(len(normals), size=_TRIALS)]
    crossed = np.cross(*random.choice(normals[curved] if curved.any() else normals, (2, _TRIALS)))
    sines = np.linalg.norm(crossed, axis=1)
    found: list[Floats] = []
    for trials, along in ((crossed[sines > 0.5] / sines[sines > 0.5, None], False), (first, True)):
        cosines = np.abs(trials @ normals.T)
        agree = cosines > _PARALLEL if along else cosines < _SQUARE
        left, voters = curved | along, normals[curved | along]
        for _ in range(3 if len(trials) else 0):
            members = agree[(agree & left).sum(axis=1).argmax()] & left
            if members.sum() < _FEWEST:
                break
            left &= ~members
            axis = _sharpened(np.linalg.eigh(normals[members].T @ normals[members])[1][:, -along], voters, along)
            if all(abs(axis @ other) < np.cos(np.radians(3)) for other in found):
                found.append(axis)
    return found


def _sharpened(axis: Floats, normals: Floats, along: bool) -> Floats:
    """Mean shift, away from the normals of edges and nuts."""
    for width in (0.2, 0.15, 0.1, 0.1, 0.08, 0.08):
        squares = (normals @ axis) ** 2
        weights = np.exp(-0.5 * (1 - squares if along else squares) / width**2)
        axis = np.linalg.eigh((normals.T * weights) @ normals)[1][:, -along]
    return axis


_Circle = tuple[Floats, float, float, float]


def _walls(local: Floats, normals: Floats, sample: Sample, random: np.random.Generator) -> Iterator[_Circle]:
    for _ in range(3):
        if len(local) < _FEWEST:
            return
        # Three points at about one level, since a rim is short.
        order, first = np.argsort(local[:, 2]), random.integers(len(local), size=_TRIALS)
        trios = np.clip(first + random.integers(-1 - len(local) // 12, 2 + len(local) // 12, (3, _TRIALS)), 0, None)
        found = _best_circle(local[:, :2], local[order[trios % len(local)], :2], normals, sample)
        if found is None:
            return
        centre, radius, members = found
        low, high = np.quantile(local[members, 2], [0.1, 0.9])
        yield centre, radius, low, high
        local, normals = local[~members], normals[~members]


def _discs(local: Floats, flat: Mask, sample: Sample, random: np.random.Generator) -> Iterator[_Circle]:
    from scipy.spatial import ConvexHull, QhullError

    levels, band = np.sort(local[flat, 2]), 3 * sample.noise + 0.001
    for _ in range(2):
        if len(levels) < _FEWEST:
            return
        level = levels[(np.searchsorted(levels, levels + band) - np.searchsorted(levels, levels - band)).argmax()]
        levels = levels[np.abs(levels - level) > 2 * band]
        points = local[flat & (np.abs(local[:, 2] - level) < band), :2]
        try:
            outline = points[ConvexHull(points).vertices]
        except QhullError:
            continue
        if found := _best_circle(outline, outline[random.integers(len(outline), size=(3, _TRIALS))], None, sample):
            yield found[0], found[1] + sample.spacing / 2, level, level


def _best_circle(
    points: Floats, trios: Floats, normals: Floats | None, sample: Sample
) -> tuple[Floats, float, Mask] | None:
    """Of the circles through (3, k, 2) `trios`, the one held in most sectors, refitted; and its points."""
    a, b, c = trios @ [1, 1j]
    turns = (np.conj(b - a) * (c - a)).imag
    a, b, c, turns = (each[np.abs(turns) > 1e-7] for each in (a, b, c, turns))
    centres = a + (np.abs(b - a) ** 2 * (c - a) - np.abs(c - a) ** 2 * (b - a)) / (2j * turns)
    radii, places = np.abs(a - centres), points @ [1, 1j]
    offsets = places.astype(np.complex64) - centres.astype(np.complex64)[:, None]
    distances = np.abs(offsets)
    held = (
        np.abs(distances - radii[:, None]) < 2 * sample.noise + (0.02 if normals is not None else 0.04) * radii[:, None]
    )
    if normals is not None:
        held &= np.abs((offsets * (normals @ [1, -1j])).real) > 0.85 * distances
    trial, point = np.nonzero(held & (radii[:, None] > _SMALLEST))
    if not len(trial):
        return None
    sectors = (np.angle(offsets[trial, point]) * SECTORS / (2 * np.pi) % SECTORS).astype(np.int64) % SECTORS
    counts = np.bincount(trial * SECTORS + sectors, minlength=len(radii) * SECTORS).reshape(-1, SECTORS)
    best = (counts**0.4).sum(axis=1).argmax()
    if np.count_nonzero(counts[best]) < 5:
        return None
    x, y = offsets[best, held[best]].real, offsets[best, held[best]].imag
    u, v, rest = np.linalg.lstsq(np.column_stack([2 * x, 2 * y, np.ones(len(x))]), x * x + y * y)[0]
    return np.array([centres[best].real + u, centres[best].imag + v]), float(np.sqrt(rest + u * u + v * v)), held[best]

"""What a cloud's flat surfaces show: how thick, how wavy and how smoothed it is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipefit.arrays import Floats, Ints
from pipefit.cloud.source import PointSource
from pipefit.threads import thread_map

Near = Callable[[Floats, Floats, float], Floats]
"""The points within a distance of a segment."""

_PLACES, _STRIPS = 64, 24
_SCENE_REACH = 0.1  # metres: the radius of a patch
_LEVEL_REACH, _MOST_LEAN = 0.3, np.radians(0.3)
_HASH = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)
_FEWEST_POINTS, _FEWEST_FLATS = 60, 3
_THICKEST = 0.15  # of a patch's radius
_STRIP = 20  # patch radii, to each side
_CORE, _NEAR_RANKS, _FAR_RANKS = 150, 12, 30
_LEAST_CORRELATION = 0.25  # of the three nearest neighbours
_MOST_SLOPE_SHARE = 0.15


@dataclass(frozen=True)
class Flats:
    """Standard deviations in metres."""

    thickness: float
    spacing: float
    waviness: float | None
    smoothing: float
    """Of the kernel that would make neighbours' noise as alike as it is, along one axis; 0 if it is independent."""


@dataclass(frozen=True, eq=False)
class _Patch:
    centre: Floats
    frame: Floats
    """Rows: the normal, then two directions in the plane."""
    local: Floats
    thickness: float


def flats_of_scene(source: PointSource) -> Flats | None:
    return flats_at(_places(source), _SCENE_REACH, lambda start, end, reach: source.near(start, end, reach).points)


def is_levelled(source: PointSource) -> bool | None:
    """Whether most of the scene's flats are level or plumb. None where they are too few, or all face one way."""
    patches = (_flat_patch(source.near(place, place, _LEVEL_REACH).points, _LEVEL_REACH) for place in _places(source))
    normals = np.reshape([patch.frame[0] for patch in patches if patch], (-1, 3))
    if len(normals) < _FEWEST_FLATS:
        return None
    is_level, is_plumb = np.hypot(*normals[:, :2].T) <= _MOST_LEAN, np.abs(normals[:, 2]) <= _MOST_LEAN
    if np.mean(is_level | is_plumb) < 0.5:
        return False
    walls = normals[is_plumb, :2]
    return True if is_level.sum() + np.linalg.eigvalsh(walls.T @ walls)[0] >= 1 else None


def flats_at(places: Floats, reach: float, near: Near) -> Flats | None:
    """From the patches about `places` that are flat; None if too few are."""
    patches = list(filter(None, thread_map(lambda place: _flat_patch(near(place, place, reach), reach), places)))
    if len(patches) < _FEWEST_FLATS:
        return None
    thickness = float(np.median([patch.thickness for patch in patches]))
    spacing = float(np.median([reach * np.sqrt(np.pi / len(patch.local)) for patch in patches]))
    waves = [wave for patch in patches[:_STRIPS] if (wave := _waviness(patch, reach, near)) is not None]
    waviness = float(np.quantile(waves, 0.7)) if len(waves) >= _FEWEST_FLATS else None
    return Flats(thickness, spacing, waviness, _smoothing(patches[:_STRIPS]))


def _places(source: PointSource) -> Floats:
    """The points with the least hashes, which neither their order nor the tiling changes."""
    places = np.empty((0, 3))
    for chunk in source.chunks():
        for points in (chunk.points, places):
            hashes = np.ascontiguousarray(points).view(np.uint64) @ _HASH
            rows = np.argpartition(hashes, _PLACES)[:_PLACES] if len(points) > _PLACES else np.arange(len(points))
            least = points[rows[np.argsort(hashes[rows])]]
            places = least if points is places else np.vstack([places, least])
    return places


def _flat_patch(points: Floats, reach: float) -> _Patch | None:
    if len(points) < _FEWEST_POINTS:
        return None
    arms = np.array(points.T, order="C")  # NumPy is several times faster along rows
    centre = arms.mean(axis=1)
    arms -= centre[:, None]
    variances, vectors = np.linalg.eigh(arms @ arms.T / len(points))
    thickness = float(np.sqrt(max(variances[0], 0)))
    if thickness > _THICKEST * reach or variances[1] < 0.6 * reach**2 / 4:  # a whole disc has reach² / 4
        return None
    height, x, y = local = vectors.T @ arms
    bent = np.array([x * x, x * y, y * y])
    bent -= bent.mean(axis=1, keepdims=True)
    right = bent @ height
    if right @ np.linalg.solve(bent @ bent.T, right) > 0.3 * (height @ height) + (1e-6 * reach) ** 2 * len(height):
        return None
    return _Patch(centre, vectors.T, local.T, thickness)


def _waviness(patch: _Patch, reach: float, near: Near) -> float | None:
    """The RMS by which a strip through the patch departs from a straight line, less its noise."""
    half = _STRIP * reach * patch.frame[2]
    height, _, along = patch.frame @ (near(patch.centre - half, patch.centre + half, 0.6 * reach) - patch.centre).T
    step = np.clip(along / reach + _STRIP, 0, 2 * _STRIP - 1).astype(np.int64)
    count = np.maximum(np.bincount(step), 1)
    mean, place = np.bincount(step, height) / count, np.bincount(step, along) / count
    variance = np.bincount(step, height**2) / count - mean**2
    # A step with anything else in it is thicker, and another surface lies farther off.
    flat = (count >= 8) & (variance <= 3 * patch.thickness**2) & (np.abs(mean) < 0.3 * reach)
    if flat.sum() < 0.7 * _STRIP:
        return None
    mean, place = mean[flat] - mean[flat].mean(), place[flat] - place[flat].mean()
    squares = mean @ mean - (mean @ place) ** 2 / (place @ place)
    return float(np.sqrt(max(squares / (len(mean) - 2) - np.mean(variance[flat] / count[flat]), 0)))


def _slope_share(flat: NDArray[np.complex128], height: Floats, neighbours: Ints) -> float:
    """How much of the neighbours' differences in height one common slope explains.

    Range noise draws a scan line out into a sheet along its slanting beams. Neighbours on that agree, unsmoothed.
    """
    steps = (flat[neighbours] - flat[: len(neighbours), None]).ravel()
    rises = (height[neighbours] - height[: len(neighbours), None]).ravel()
    across = np.column_stack([steps.real, steps.imag])
    explained = across @ np.linalg.lstsq(across, rises)[0]
    return float(explained @ explained / (rises @ rises + 1e-300))


def _smoothing(patches: list[_Patch]) -> float:
    """A kernel of variance s² correlates the noise over a variance of 2 s² along each axis of the plane."""
    rows = []
    for patch in patches:
        core = patch.local[np.argsort((patch.local[:, 1:] ** 2).sum(axis=1))[:_CORE]]
        height, flat = core[:, 0] - core[:, 0].mean(), core[:, 1] + 1j * core[:, 2]
        distances = np.abs(flat[: len(flat) // 2, None] - flat)
        nearest = np.argsort(distances)[:, :_FAR_RANKS]
        unlike = ((height[: len(nearest), None] - height[nearest]) ** 2).mean(axis=0)
        far = unlike[_NEAR_RANKS:].mean()
        if far > 0:
            is_slanted = _slope_share(flat, height, nearest[:, 1:4]) > _MOST_SLOPE_SHARE
            rows.append(
                [(1 - unlike / far) * (not is_slanted), (np.take_along_axis(distances, nearest, 1) ** 2).mean(axis=0)]
            )
    if not rows:
        return 0.0
    correlation, squares = np.median(rows, axis=0)[:, :_NEAR_RANKS]
    # Noise along slanting beams moves points sideways too, which makes the nearest one alike and the next ones unlike.
    if correlation[1:4].mean() < _LEAST_CORRELATION:
        return 0.0
    correlation = np.maximum(correlation, 0)
    return float(np.sqrt(correlation @ squares / (4 * correlation.sum())))

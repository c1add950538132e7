"""Which side of its wall a pipe was scanned from."""

from collections.abc import Iterable

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.cloud import Cloud
from pipefit.cylinder.cylinder import Cylinder, Pipe, Side

_SAMPLE = 500
_ALONG_A_RAY = np.sin(np.radians(15))
_CLEAR = 0.8  # of the points


def side_of(pipe: Pipe, cloud: Cloud) -> Side | None:
    """A scanner sees the outside of a wall only from above its tangent plane, and the inside only from below."""
    some = cloud.select(slice(None, None, len(cloud) // max(int(_SAMPLE * len(cloud) / pipe.points), 1) + 1))
    some = some.select(pipe.holds(some.points))
    if not len(some):
        return None
    local = pipe.local(some.points)
    if not len(cloud.scanners):
        return "inside" if _is_camera_frame(pipe, local[:, 2]) else None
    outward = pipe.placed(local * (2, 2, 1)) - some.points
    above = (
        outward @ (cloud.scanners - pipe.start).T > np.einsum("ij,ij->i", outward, some.points - pipe.start)[:, None]
    )
    if some.stations is not None and (some.stations >= 0).all():
        above = above[np.arange(len(some)), some.stations][:, None]
    outside, inside = above.any(axis=1).mean(), (~above).any(axis=1).mean()
    if inside > _CLEAR and (outside < 1 - _CLEAR or _has_scanner_within(pipe, cloud)):
        return "inside"
    return "outside" if outside > _CLEAR else None


def is_camera_streak(cylinder: Cylinder, chunks: Iterable[Floats], scanners: Floats) -> bool:
    """Whether it lies along a ray of the depth camera that took these points, where no camera could have seen it.

    A stereo camera strews false depths along its rays. Its frame is a wide cone about z, with its tip at the origin.
    Another cloud may fill such a cone by chance, which its `scanners` show where they stood elsewhere.
    """
    aside = float(np.hypot(*cylinder.local(np.zeros(3))[:2]))
    if scanners.any() or not cylinder.radius < aside < _ALONG_A_RAY * np.linalg.norm(cylinder.center):
        return False
    x, y, z = np.concatenate([points[:: len(points) // _SAMPLE + 1] for points in chunks]).T
    ahead = z * np.sign(cylinder.center[2])
    fills_the_view = all(np.ptp(np.arctan2(each, ahead)) > 0.5 for each in (x, y))
    return bool(fills_the_view and np.mean(ahead > 0.6 * np.hypot(x, y)) > 0.99)


def _has_scanner_within(pipe: Pipe, cloud: Cloud) -> bool:
    along, _, height = pipe.unroll(cloud.scanners)
    return bool(((height < 0) & (along > 0) & (along < pipe.length)).any())


def _is_camera_frame(pipe: Pipe, along: Floats) -> bool:
    """A depth camera is its own origin. In a bore it sees the wall from a little way ahead, ever more thinly."""
    place, _, height = pipe.unroll(np.zeros((1, 3)))
    ahead = np.abs(along - place[0])
    beyond_an_end = not -0.1 * pipe.radius < place[0] < pipe.length + 0.1 * pipe.radius
    nearest, middle, farthest = np.quantile(ahead, [0.01, 0.5, 0.99])
    crowded = middle - nearest < 0.4 * (farthest - nearest)
    return bool(height[0] < 0 and beyond_an_end and nearest < 8 * pipe.radius and crowded)

"""The Cloud type, and the one way from what users pass as `points` to it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipefit.arrays import Floats, Ints, Mask, as_floats
from pipefit.errors import InputError

UNKNOWN_STATION = -1
_LARGEST_COORDINATE = 1e15  # past it a float64 cannot hold a unit's eighth, and sums of squares soon overflow


@dataclass(frozen=True, eq=False)
class Cloud:
    """Finite points in metres, with the positions of the scanners that saw them where those are known."""

    points: Floats
    """(n, 3)."""
    scanners: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """(k, 3); no rows when unknown."""
    stations: Ints | None = None
    """(n,) int32: each point's row in `scanners`, or UNKNOWN_STATION. None when the source does not say."""
    units: str = "m"
    """The unit that the source was in."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.points)

    def select(self, which: Mask | Ints | slice) -> "Cloud":
        if isinstance(which, slice):
            points = self.points[which]
        else:  # several times faster than indexing
            which = np.flatnonzero(which) if which.dtype == bool else which
            points = self.points.take(which, axis=0)
        stations = None if self.stations is None else self.stations[which]
        return Cloud(points, self.scanners, stations, self.units, self.warnings)

    def with_scanners(self, scanner: Any) -> "Cloud":
        """This cloud as seen from one position or a list of them, in place of its own."""
        scanners = as_floats(scanner, "scanner")
        if scanners.size == 0:
            scanners = np.empty((0, 3))
        if scanners.ndim not in (1, 2) or scanners.shape[-1] != 3 or not np.isfinite(scanners).all():
            raise InputError(f"scanner must be a finite position (3,) or several (k, 3), not shape {scanners.shape}")
        scanners = scanners.reshape(-1, 3)
        return replace(self, scanners=scanners, stations=self.stations if _same(scanners, self.scanners) else None)


def as_cloud(points: Any, scanner: Any = None) -> Cloud:
    """A Cloud from an array-like, a Cloud or an Open3D cloud. Non-finite points are dropped with a warning."""
    cloud = points if isinstance(points, Cloud) else _from_array(as_floats(_unwrap_open3d(points), "points"))
    return cloud if scanner is None else cloud.with_scanners(scanner)


def _same(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and bool((first == second).all())


def _unwrap_open3d(points: Any) -> Any:
    if not type(points).__module__.startswith("open3d"):
        return points
    if hasattr(points, "point"):  # the tensor API
        return points.point.positions.cpu().numpy()
    return getattr(points, "points", points)


def _from_array(points: Floats) -> Cloud:
    if points.size == 0:
        return Cloud(np.empty((0, 3)))
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"points must have shape (n, 3), not {points.shape}")
    if max(-points.min(), points.max()) < _LARGEST_COORDINATE:
        return Cloud(points)
    finite = points[np.isfinite(points).all(axis=1)]
    if len(finite) and np.abs(finite).max() >= _LARGEST_COORDINATE:
        raise InputError(f"points holds the coordinate {np.abs(finite).max():.3g}, which is no length in metres")
    return Cloud(finite, warnings=(f"{len(points) - len(finite):,} non-finite points were dropped",))

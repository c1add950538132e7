"""The Cylinder type, and the frame about its axis."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipefit.arrays import Floats, as_floats

_MANY_POINTS = 64  # fewer are not worth loading Numba for


def frame_about(axis: Floats) -> Floats:
    """Rows u, v, axis of a right-handed frame. For all but upright axes u is level and v points up."""
    x, y, z = map(float, axis)
    a, b, c = (-y, x, 0.0) if math.hypot(x, y) > 0.1 else (1 - x * x, -x * y, -x * z)
    size = math.hypot(a, b, c)
    a, b, c = a / size, b / size, c / size
    return np.array([[a, b, c], [y * c - z * b, z * a - x * c, x * b - y * a], [x, y, z]])


@dataclass(frozen=True, eq=False)
class Cylinder:
    """A finite cylinder, in metres."""

    start: Floats
    end: Floats
    radius: float

    @property
    def center(self) -> Floats:
        return 0.5 * (self.start + self.end)

    @property
    def length(self) -> float:
        return self._chord

    @cached_property
    def _chord(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def axis(self) -> Floats:
        return self._frame[2].copy()

    @cached_property
    def _frame(self) -> Floats:
        chord = self.end - self.start
        return frame_about(chord / np.sqrt(chord @ chord))

    def local(self, points: Floats) -> Floats:
        """(n, 3) points as u, v of `frame_about(axis)` and the distance along the axis from `start`."""
        if not _are_many(points):
            return (points - self.start) @ self._frame.T
        from pipefit.cylinder.turning import to_frame

        return to_frame(as_floats(points, "points"), as_floats(self.start, "start"), self._frame)

    def placed(self, local: Floats) -> Floats:
        """The inverse of `local`."""
        return self.start + local @ self._frame

    def unroll(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Each point's distance along the axis, its angle from u towards v, and its height above the surface."""
        u, v, along = self.local(points).T
        return along, np.arctan2(v, u), np.sqrt(u * u + v * v) - self.radius


def _are_many(points: Floats) -> bool:
    return len(points) >= _MANY_POINTS and np.shape(points)[1:] == (3,)

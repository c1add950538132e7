"""The covariance of a pipe's five figures, and the 95 % intervals that sum it up.

The figures are the axis' shift along u and v at the centre, its tilt towards u and v, and the radius.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.geometry import Cylinder, frame_about

SHIFT, TILT, RADIUS = slice(0, 2), slice(2, 4), 4

_SAME_LINE = np.cos(np.radians(10))


@dataclass(frozen=True, eq=False, repr=False)
class Correlations:
    """A fit's covariance with the place and frame in which it holds. A Pipe's intervals give it its size."""

    matrix: Floats
    centre: Floats
    frame: Floats
    """Rows u, v and the axis."""
    length: float

    @classmethod
    def about(cls, cylinder: Cylinder, matrix: Floats) -> "Correlations":
        return cls(matrix, cylinder.center, frame_about(cylinder.axis), cylinder.length)

    def transformed(self, rotation: Floats, shift: Floats) -> "Correlations":
        return replace(self, centre=rotation @ self.centre + shift, frame=self.frame @ rotation.T)

    def as_record(self) -> dict[str, Any]:
        """Plain numbers for JSON, which `from_record` reads back."""
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Correlations":
        matrix, centre, frame = (np.array(record[name], float) for name in ("matrix", "centre", "frame"))
        return cls(matrix.reshape(5, 5), centre.reshape(3), frame.reshape(3, 3), float(record["length"]))


def covariance_from(fitted: Correlations | None, now: Cylinder, centre: float, tilt: float, radius: float) -> Floats:
    """The covariance with these half-widths where it was fitted, carried to the centre and frame of `now`.

    Where the axis was turned and `fitted` was not, its directions are lost, and the errors are taken as independent.
    """
    is_known = fitted is not None and abs(fitted.frame[2] @ now.axis) > _SAME_LINE
    matrix = fitted.matrix if fitted and is_known else np.eye(5)
    own_radius, own_tilt, own_centre, _ = np.maximum(half_widths(matrix, 0.0), 1e-150)
    scales = np.repeat([centre / own_centre, tilt / own_tilt, radius / own_radius], [2, 2, 1])
    matrix = matrix * scales[:, None] * scales
    if not (fitted and is_known):
        return matrix
    # A pipe that has kept its length was moved whole, and took its points with it.
    lever = (
        0.0 if math.isclose(now.length, fitted.length, rel_tol=1e-7) else (now.center - fitted.centre) @ fitted.frame[2]
    )
    turn = frame_about(now.axis)[:2] @ fitted.frame[:2].T
    carry = np.eye(5)
    carry[SHIFT, SHIFT], carry[SHIFT, TILT] = turn, lever * turn
    carry[TILT, TILT] = np.sign(fitted.frame[2] @ now.axis) * turn
    return carry @ matrix @ carry.T


def half_widths(covariance: Floats, length: float) -> tuple[float, float, float, float]:
    """The 95 % half-widths of the radius, the direction, the position at the centre, and that at the less sure end."""
    rows, half = covariance.tolist(), 0.5 * length

    def in_plane(shift: float, tilt: float) -> float:
        """For this mix of the two, the radius that holds 95 % of a Gaussian in two dimensions, to within 2 %."""
        uu, uv, vv = (
            shift**2 * rows[j][k] + shift * tilt * (rows[j][k + 2] + rows[j + 2][k]) + tilt**2 * rows[j + 2][k + 2]
            for j, k in ((0, 0), (0, 1), (1, 1))
        )
        middle, apart = (uu + vv) / 2, math.hypot((uu - vv) / 2, uv)
        least, most = max(middle - apart, 0), max(middle + apart, 0)
        return math.sqrt(most) * (1.96 + 0.49 * (least / max(most, 1e-300)) ** 1.5)

    radius = 1.96 * math.sqrt(max(rows[RADIUS][RADIUS], 0))
    return radius, in_plane(0, 1), in_plane(1, 0), max(in_plane(1, -half), in_plane(1, half))

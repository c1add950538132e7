"""The weighted equations of a fit, in the five unknowns that people ask about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cylinder.bins import quantile_bins
from pipefit.cylinder.covariance import RADIUS, SHIFT, TILT
from pipefit.cylinder.geometry import Cylinder, frame_about
from pipefit.jit import kernel


@dataclass(frozen=True, eq=False)
class Equations:
    """One row a point: where on the cylinder it was measured, and how far outside the surface it lies.

    The unknowns are the axis' shift along u and v at the cylinder's centre, its tilt towards u and v, and the radius.
    """

    normal_u: Floats
    normal_v: Floats
    from_centre: Floats
    residual: Floats
    weight: Floats

    def sums(self, group: Ints | None = None, groups: int = 1) -> tuple[Floats, Floats]:
        """The normal matrix (groups, 5, 5) and right side (groups, 5) of each group of rows."""
        group = np.zeros(len(self.weight), np.int64) if group is None else group
        return _sums(self.normal_u, self.normal_v, self.from_centre, self.residual, self.weight, group, groups)

    @cached_property
    def angle(self) -> Floats:
        """Round the axis, from the rows' mean direction."""
        u, v = self.normal_u @ (self.weight > 0), self.normal_v @ (self.weight > 0)
        return np.arctan2(self.normal_v * u - self.normal_u * v, self.normal_u * u + self.normal_v * v)

    def rings(self, count: int) -> Ints:
        """Each row's ring along the cylinder, of so many that hold about equally many rows."""
        return quantile_bins(self.from_centre, self.weight, count)


def inverse(matrix: Floats, free_radius: bool) -> Floats:
    """Of normal matrices. What the points do not determine gets a huge variance, never none."""
    return _invert(np.array(matrix, order="C").reshape(-1, 5, 5), 5 if free_radius else RADIUS).reshape(matrix.shape)


@kernel
def _invert(matrices: Floats, size: int) -> Floats:
    """Gauss-Jordan, in place, on the first `size` unknowns, each scaled to a diagonal of one."""
    scales = np.zeros(5)
    for matrix in matrices:
        for j in range(size):
            scales[j] = 1 / np.sqrt(max(matrix[j, j], 1e-30))
        for j in range(5):
            for k in range(5):
                matrix[j, k] = matrix[j, k] * scales[j] * scales[k] + 1e-13 * (j == k)
        for pivot in range(size):
            rate, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
            for k in range(size):
                matrix[pivot, k] *= rate
            for j in range(size):
                if j != pivot:
                    factor, matrix[j, pivot] = matrix[j, pivot], 0.0
                    for k in range(size):
                        matrix[j, k] -= factor * matrix[pivot, k]
        for j in range(5):
            for k in range(5):
                matrix[j, k] *= scales[j] * scales[k]
    return matrices


def moved(cylinder: Cylinder, step: Floats) -> Cylinder:
    frame = frame_about(cylinder.axis)
    centre, axis = cylinder.center + step[SHIFT] @ frame[:2], frame[2] + step[TILT] @ frame[:2]
    half = 0.5 * cylinder.length * axis / np.linalg.norm(axis)
    return Cylinder(centre - half, centre + half, float(cylinder.radius + step[RADIUS]))


@kernel
def _sums(
    normal_u: Floats, normal_v: Floats, along: Floats, residual: Floats, weight: Floats, group: Ints, groups: int
) -> tuple[Floats, Floats]:
    matrix, right = np.zeros((groups, 5, 5)), np.zeros((groups, 5))
    for i in range(len(weight)):
        if weight[i] > 0:
            row = (normal_u[i], normal_v[i], normal_u[i] * along[i], normal_v[i] * along[i], 1.0)
            for j in range(5):
                right[group[i], j] += weight[i] * row[j] * residual[i]
                for k in range(5):
                    matrix[group[i], j, k] += weight[i] * row[j] * row[k]
    return matrix, right

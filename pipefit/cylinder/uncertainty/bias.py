"""The bias that noise along an unknown beam leaves in the orthogonal fit: its likely value, and its worst.

With noise of variance s² along a beam at an angle φ from the normal, a point's equation gains on average s² sin²φ / 2R
in its residual, and -s² sinφ cosφ / R along the tangent. The normal equations turn those into a bias of the unknowns.
"""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.bins import means_by_rank
from pipefit.cylinder.cylinder import Cylinder, frame_about
from pipefit.cylinder.support import Support, cell_means

_DIRECTIONS = np.radians(np.arange(-90, 90, 5))
_POWERS = np.array([1.0, 1.5, 2.0])[:, None, None]  # 2 for constant range noise, less where it grows towards the rim
_FLOORS = np.array([0.01, 0.05, 0.15, 0.4, 1.0])[:, None]
_CLEAR_DEVIANCE = 30
_LEAST_COSINE = 0.3
_ANGLES = 100
_MARGIN = 1.25


@dataclass(frozen=True, eq=False)
class NoisePattern:
    """Fits of the residuals' variance by level · (|cos(angle - direction)|^power + floor), over a grid of all three."""

    level: Floats
    gain: Floats
    """Twice the log of the likelihood's ratio to that of one variance all round."""

    @classmethod
    def of(cls, angle: Floats, squares: Floats, directions: Floats) -> "NoisePattern":
        bins = min(max(len(angle) // 30, 2), 24)
        shares = np.arange(1, bins + 1) / bins
        counts, middle, variance = means_by_rank(angle, squares + 1e-300, np.ones(len(angle), bool), shares)
        model = np.abs(np.cos(middle - directions[:, None]))[:, None, None, :] ** _POWERS + _FLOORS
        level = (counts * variance / model).sum(axis=-1) / len(angle)
        deviance = (counts * np.log(model)).sum(axis=-1) + len(angle) * np.log(level)
        return cls(level, len(angle) * np.log(squares.mean() + 1e-300) - deviance)


def without_likely_bias(support: Support, free: bool) -> Cylinder | None:
    """The cylinder less its bias, where the residuals show from which side it was scanned; else None."""
    along, angle, height = support.inlier_coordinates
    if len(angle) < 200:
        return None
    pattern = NoisePattern.of(angle, (height - cell_means(along, angle, height)) ** 2, _DIRECTIONS)
    if pattern.gain.max() < max(_CLEAR_DEVIANCE, 0.01 * len(angle)):
        return None
    if not support.is_one_view:
        bias = _bias_of_any_views(angle, height, 0.5, free)
    else:
        bias = _bias_of_one_view(_quantiles(angle), pattern, free)
    outward, sideways, radius = bias / support.cylinder.radius
    cylinder, (u, v, _) = support.cylinder, frame_about(support.cylinder.axis)
    cos, sin = np.cos(support.middle), np.sin(support.middle)
    shift = outward * (cos * u + sin * v) + sideways * (cos * v - sin * u)
    return Cylinder(cylinder.start - shift, cylinder.end - shift, float(cylinder.radius - radius))


def worst_bias(support: Support, free: bool) -> tuple[float, float]:
    """Of the radius and of the centre, over the directions from which the whole arc could have been seen."""
    _, angle, height = support.inlier_coordinates
    if not support.is_one_view:
        biases = np.array([_bias_of_any_views(angle, height, growth, free) for growth in (0, 1)])
    else:
        room = max(np.pi / 2 - angle.max(), 0.0)
        angle = _quantiles(angle)
        phi = angle - np.linspace(-room, room, 7)[:, None]
        growth = 1 / np.maximum(np.abs(np.cos(phi)), _LEAST_COSINE)
        level = np.mean(height**2) / np.maximum((growth * np.cos(phi) ** 2).mean(axis=1, keepdims=True), 0.3)
        biases = _bias(angle, phi, level * growth, free)
    bias = _MARGIN * np.abs(biases) / support.cylinder.radius
    return float(bias[:, 2].max()), float(np.hypot(bias[:, 0], bias[:, 1]).max())


def _bias_of_one_view(angle: Floats, pattern: NoisePattern, free: bool) -> Floats:
    """The mean over the directions and growths of the noise that fit the pattern, by their likelihood."""
    direction, power, floor = np.nonzero(pattern.gain > pattern.gain.max() - 8)
    likelihood = np.exp(0.5 * (pattern.gain[direction, power, floor] - pattern.gain.max()))
    phi = angle - _DIRECTIONS[direction, None]
    growth = np.maximum(np.abs(np.cos(phi)), _LEAST_COSINE) ** (_POWERS[power, 0] - 2)
    biases = _bias(angle, phi, pattern.level[direction, power, floor][:, None] * growth, free)
    return likelihood @ biases / likelihood.sum()


def _bias_of_any_views(angle: Floats, height: Floats, growth: float, free: bool) -> Floats:
    """For noise whose variance grows as secant^growth, from any mix of views that each reach their silhouette.

    One view puts cos^m φ of squared height on the section, with m = 3 - growth. Both terms of the bias are derivatives
    of that, so by parts their sums need only the squared heights, and not the views.
    """
    rows = np.column_stack([np.cos(angle), np.sin(angle), np.full(len(angle), float(free))])
    right = height**2 @ rows * [1.5 / (3 - growth), 1.5 / (3 - growth), 0.5 / (2 - growth)]
    return np.linalg.solve(rows.T @ rows + 1e-9 * np.eye(3), right)


def _quantiles(angle: Floats) -> Floats:
    count = min(len(angle), _ANGLES)
    ranks = (np.arange(count) + 0.5) / count * (len(angle) - 1)
    return np.interp(ranks, np.arange(len(angle)), np.sort(angle)) if count < len(angle) else angle


def _bias(angle: Floats, phi: Floats, variance: Floats, free: bool) -> Floats:
    """For each row of `phi`, the radius times the bias: of the centre towards angle 0 and 90°, and of the radius."""
    cos, sin = np.cos(angle), np.sin(angle)
    lift, drag = 0.5 * variance * np.sin(phi) ** 2, -variance * np.sin(phi) * np.cos(phi)
    right = np.stack([lift * cos - drag * sin, lift * sin + drag * cos, lift], axis=-1).mean(axis=1)
    rows = np.column_stack([cos, sin, np.full(len(cos), float(free))])
    return right @ np.linalg.pinv(rows.T @ rows / len(rows), rcond=1e-12)

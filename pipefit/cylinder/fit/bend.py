"""Settle a surface onto its points, taking the bow out of a pipe that sags.

A straight cylinder through a bowed pipe smears its section: seen from one side, the radius is millimetres off.
"""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import frame_about
from pipefit.cylinder.evidence.judge import PLANE, SCATTER
from pipefit.cylinder.solver.surface import CURVATURE, cylinder_of, refine
from pipefit.cylinder.support import Support, find_support
from pipefit.errors import NoCylinderError

_LEAST_LENGTH = 8  # radii
MOST_BOW = 0.02  # of the length: more is a curve, which sliding sections sideways would make oval
_MOST_POINTS = 4000
_POINTS_PER_TERM = 18


@dataclass(frozen=True, eq=False)
class Settled:
    points: Floats
    """Straightened, if the pipe is bowed."""
    support: Support
    bow: float = 0.0
    """The farthest that the centreline strays from its best straight line."""
    offsets: Floats | None = None
    """What was taken from each point to straighten it."""

    def offsets_at(self, along: Floats) -> Floats:
        if self.offsets is None:
            return np.zeros((len(along), 3))
        known, offsets = self.support.along[self.support.inliers], self.offsets[self.support.inliers]
        order = np.argsort(known)
        return np.column_stack([np.interp(along, known[order], column) for column in offsets[order].T])

    def straightened(self, points: Floats) -> Floats:
        """Other points of the same pipe, with its bow taken out."""
        return points if self.offsets is None else points - self.offsets_at(self.support.cylinder.local(points)[:, 2])


def settle(
    points: Floats,
    surface: Floats,
    scale: float,
    tolerances: tuple[float, ...] = (1e-2, 1e-6),
    before: Settled | None = None,
) -> Settled:
    """Move `surface` in place, by one robust fit for each tolerance. It starts with any bow that was found `before`."""
    straight, rough = points if before is None else before.straightened(points), tolerances[:1]
    support = first = _settle_straight(straight, surface, scale, rough)
    unbowed = surface.copy()
    for _ in range(10):
        # A bow must show above the noise to be believed; once it is, it is followed to the end.
        offsets = _bow(support, least_share=0.1 if straight is points else 0.01)
        if offsets is None:
            break
        straight = straight - offsets
        scale = refine(straight[support.between_ends], surface, support.scale, 100, 0.01, True)
        support = support_of(straight, surface, scale)
    if straight is points:
        return Settled(points, _settle_straight(points, surface, support.scale, tolerances[1:], support))
    offsets, line = points - straight, np.column_stack([np.ones(len(points)), support.along])
    offsets -= line @ np.linalg.lstsq(line[support.inliers], offsets[support.inliers], rcond=None)[0]
    bow = float(np.linalg.norm(offsets[support.inliers], axis=1).max())
    if bow > MOST_BOW * support.cylinder.length:
        surface[:] = unbowed
        return Settled(points, _settle_straight(points, surface, first.scale, tolerances[1:], first))
    scale = support.scale + float(np.linalg.norm((points - offsets - straight)[support.inliers], axis=1).mean())
    straight = points - offsets
    scale = refine(straight[support.inliers], surface, scale, 100, 0.01, True)
    return Settled(straight, _settle_straight(straight, surface, scale, tolerances), bow, offsets)


def support_of(points: Floats, surface: Floats, scale: float, everything: bool = False) -> Support:
    if not (np.isfinite(scale) and np.abs(surface).max() < 1e9):  # the fit ran away
        raise NoCylinderError.because(SCATTER)
    if abs(surface[CURVATURE, 0]) < 1e-5:
        raise NoCylinderError.because(PLANE)
    support = find_support(points, cylinder_of(surface), scale, everything)
    if support is None:
        raise NoCylinderError.because(SCATTER)
    return support


def _settle_straight(
    points: Floats, surface: Floats, scale: float, tolerances: tuple[float, ...], support: Support | None = None
) -> Support:
    """Each fit leaves out what lies past the ends or off the arc, where strays have the most leverage."""
    support = support or support_of(points, surface, scale)
    for tolerance in tolerances:
        scale = refine(points.compress(support.region, axis=0), surface, support.scale, 100, tolerance, True)
        support = support_of(points, surface, scale)
    return support


def _bow(support: Support, least_share: float) -> Floats | None:
    """Each point's offset by a polynomial centreline, if that explains this share of the variance that it leaves."""
    cylinder, count = support.cylinder, int(support.inliers.sum())
    degree = int(min(2 + cylinder.length / (20 * cylinder.radius), 8, (count / _POINTS_PER_TERM - 3) / 2))
    if cylinder.length < _LEAST_LENGTH * cylinder.radius or degree < 2 or support.arc < np.radians(100):
        return None
    along, angle, height = support.inlier_coordinates
    some = np.argsort(along)[:: -(-count // _MOST_POINTS)] if count > _MOST_POINTS else slice(None)
    along, angle, height = along[some], angle[some] + support.middle, height[some]
    basis = np.polynomial.legendre.legvander(2 * along / cylinder.length - 1, degree)
    rows = np.column_stack([basis * np.cos(angle)[:, None], basis * np.sin(angle)[:, None], np.ones(len(along))])
    # The ridge keeps the line straight through a long shadow.
    terms = np.linalg.solve(rows.T @ rows + np.eye(rows.shape[1]), rows.T @ height)
    explained = rows @ terms
    noise = np.mean((height - explained) ** 2)
    if np.mean(explained**2) < max(least_share, 3 * len(terms) / len(along)) * noise + (1e-4 * cylinder.radius) ** 2:
        return None
    place = 2 * support.along / cylinder.length - 1
    inside = np.clip(place, -1, 1)
    pairs = terms[:-1].reshape(2, -1).T
    slope = np.polynomial.legendre.legval(inside, np.polynomial.legendre.legder(pairs))
    offsets = np.polynomial.legendre.legval(inside, pairs) + slope * np.clip(place - inside, -0.5, 0.5)
    return offsets.T @ frame_about(cylinder.axis)[:2]

"""A fit's inputs about their own centre and at unit spread, so that units and map coordinates change nothing."""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats, as_floats
from pipefit.cloud.cloud import Cloud
from pipefit.cylinder.cylinder import Cylinder
from pipefit.cylinder.evidence.judge import PLANE, Candidate
from pipefit.cylinder.evidence.record import gather_evidence
from pipefit.cylinder.evidence.walls import in_ground
from pipefit.cylinder.support import Support
from pipefit.cylinder.turning import to_frame
from pipefit.errors import NoCylinderError

_FEWEST_POINTS = 6  # five unknowns, and one point to check them


@dataclass(frozen=True, eq=False)
class Local:
    cloud: Cloud
    origin: Floats
    unit: float
    points: Floats
    given_radius: float | None

    @property
    def radius(self) -> float | None:
        return None if self.given_radius is None else self.given_radius / self.unit

    @classmethod
    def about(cls, cloud: Cloud, radius: float | None = None) -> "Local":
        if len(cloud) < _FEWEST_POINTS:
            raise NoCylinderError.because(f"too few points ({len(cloud)}); at least {_FEWEST_POINTS} are needed")
        origin = np.median(np.ascontiguousarray(cloud.points.T), axis=1)
        # The mean and spread without a few far strays, which must not set the scale.
        arms = to_frame(as_floats(cloud.points, "points"), origin, np.eye(3))
        squares = np.einsum("ij,ij->i", arms, arms)
        bulk = arms.compress(squares <= 25 * np.sort(squares)[(9 * len(squares) - 1) // 10], axis=0)
        bulk = bulk if bulk.any() else arms
        middle = np.full(len(bulk), 1 / len(bulk)) @ bulk
        unit = _spread(to_frame(bulk, middle, np.eye(3)), rounding=np.spacing(np.abs(origin).max()))
        origin, points = origin + middle, to_frame(arms, middle, np.eye(3) / unit)
        return cls(cloud, origin, unit, points, None if radius is None else float(radius))

    def ordered(self) -> Floats:
        """The points by their distance from the centre, an order that survives shuffling and rigid motion."""
        return self.points[np.argsort(np.einsum("ij,ij->i", self.points, self.points), kind="stable")]

    def outward(self, points: Floats) -> Floats:
        return self.origin + self.unit * points

    def candidate(self, support: Support, unchosen: bool, curvature: float = 0.0) -> Candidate:
        """In metres, as `curvature` is."""
        cylinder, distance = support.cylinder, support.cylinder.radius + support.height
        about = np.column_stack([distance * np.cos(support.angle), distance * np.sin(support.angle), support.along])
        about = about[~in_ground(about, cylinder.radius, support.band)]
        evidence = gather_evidence(
            about, cylinder.radius, cylinder.length, support.scale, unchosen, self.unit * curvature
        )
        outward = Cylinder(self.outward(cylinder.start), self.outward(cylinder.end), self.unit * cylinder.radius)
        return Candidate(outward, self.unit * support.scale, evidence)

    def inward(self, cylinder: Cylinder) -> Cylinder:
        start, end = ((point - self.origin) / self.unit for point in (cylinder.start, cylinder.end))
        return Cylinder(start, end, cylinder.radius / self.unit)


def _spread(centred: Floats, rounding: float) -> float:
    least, middle, most = np.linalg.svd(np.linalg.qr(centred, mode="r"), compute_uv=False)[::-1] / np.sqrt(len(centred))
    if most <= 4 * rounding:
        raise NoCylinderError.because("all points are identical")
    if middle <= max(1e-6 * most, 4 * rounding):
        raise NoCylinderError.because("the points are collinear: they lie on one line")
    if least <= max(1e-7 * most, 4 * rounding):
        raise NoCylinderError.because(PLANE)
    if len(centred) < 1000 and (distinct := len(set(map(tuple, centred.tolist())))) < _FEWEST_POINTS:
        raise NoCylinderError.because(f"too few distinct points ({distinct}); at least {_FEWEST_POINTS} are needed")
    return float(np.sqrt(least**2 + middle**2 + most**2))

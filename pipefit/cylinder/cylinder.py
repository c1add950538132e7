"""The Pipe: a cylinder as measured."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.cloud.quality import Quality
from pipefit.cylinder.covariance import Correlations, covariance_from
from pipefit.cylinder.geometry import Cylinder as Cylinder
from pipefit.cylinder.geometry import frame_about as frame_about
from pipefit.cylinder.residuals import Patches

if TYPE_CHECKING:
    from pipefit.cylinder.path import Path

NoiseModel = Literal["beam", "inferred", "orthogonal"]
Side = Literal["outside", "inside"]
PipeKind = Literal["pipe", "equipment", "structure", "other"]

_SIGMAS = 4.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Pipe(Cylinder):
    """A measured cylinder. Lengths are in metres; each `u95` is the half-width of a 95 % interval."""

    id: str = "P1"
    radius_u95: float
    axis_u95_deg: float
    center_u95: float
    """Of the axis' position across itself, at the centre."""
    end_u95: float
    """The same at the less certain end."""
    registration_u95: float = 0.0
    """Of one station's shift, where the stations are seen to disagree on this pipe. The other intervals hold it."""
    rmse: float
    """Of the inliers' orthogonal distances."""
    arc_deg: float
    points: int
    """The inliers."""
    inlier_share: float
    noise_model: NoiseModel
    """Noise along the known beams, along a direction that the residuals show, or across the surface."""
    warnings: tuple[str, ...] = ()
    confidence: float = 1.0
    """How likely it is a real cylinder."""
    surface: Side | None = None
    """The side of its wall that was scanned; None where nothing tells."""
    centreline: Floats | None = None
    """(k, 3) along a curved pipe, from `start` to `end`; None if it is straight. `length` and `local` follow it."""
    kind: PipeKind | None = None
    """None unless it was judged among the others of a scene."""
    shared_u95: float = 0.0
    """The part of `radius_u95` that a scene's pipes have in common, which pooling them does not shrink."""
    quality: Quality | None = None
    """Of the cloud, once the intervals allow for it."""
    patches: Patches | None = field(default=None, repr=False)
    """The fit's residuals in brief, until then."""
    correlations: Correlations | None = None
    """How the errors of its figures go together; None where only their intervals are known."""
    is_ribbed: bool = False
    """Its radius is then that of the crests."""

    @property
    def covariance(self) -> Floats:
        """(5, 5) of the axis' shift along u and v at `center`, its tilt towards u and v, and the radius.

        The frame is `frame_about(axis)`, and the units are metres and radians. A radius that was given has no variance.
        """
        half_widths = self.center_u95, float(np.radians(self.axis_u95_deg)), self.radius_u95
        return covariance_from(self.correlations, Cylinder(self.start, self.end, self.radius), *half_widths)

    def transformed(self, rotation: Floats, shift: Floats) -> "Pipe":
        """This pipe with each place p taken to `rotation @ p + shift`. Its covariance turns with it."""
        return replace(
            self,
            start=rotation @ self.start + shift,
            end=rotation @ self.end + shift,
            centreline=None if self.centreline is None else self.centreline @ rotation.T + shift,
            correlations=self.correlations and self.correlations.transformed(rotation, shift),
        )

    @property
    def path(self) -> Floats:
        """(k, 3) along its middle: two points for a straight pipe."""
        return np.array([self.start, self.end]) if self.centreline is None else self.centreline

    @property
    def length(self) -> float:
        if self.centreline is None:
            return super().length
        return float(np.linalg.norm(np.diff(self.centreline, axis=0), axis=1).sum())

    @property
    def center(self) -> Floats:
        return super().center if self.centreline is None else self.placed(np.array([0, 0, self.length / 2]))

    @property
    def straight(self) -> Cylinder:
        """About its best straight line."""
        middle = self.path.mean(axis=0)
        axis = np.linalg.svd(self.path - middle, full_matrices=False)[2][0]
        start, end = (middle + (point - middle) @ axis * axis for point in (self.start, self.end))
        return Cylinder(start, end, self.radius)

    def frame_at(self, along: float) -> Floats:
        """Rows u, v and direction of `local` there."""
        return frame_about(self.axis) if self.centreline is None else self._curve().frames_at(np.array(along))

    def local(self, points: Floats) -> Floats:
        return super().local(points) if self.centreline is None else self._curve().local(points)

    def placed(self, local: Floats) -> Floats:
        return super().placed(local) if self.centreline is None else self._curve().placed(local)

    def _curve(self) -> "Path":
        from pipefit.cylinder.path import Path  # which loads Numba

        return Path.through(self.path)

    def band(self, sigmas: float = _SIGMAS) -> float:
        """How far a point that it holds may lie from its surface."""
        return max(sigmas * self.rmse, 1e-6 * self.radius)

    def holds(self, points: Floats, sigmas: float = _SIGMAS) -> Mask:
        """Which points lie on this pipe's surface, between its ends."""
        along, _, height = self.unroll(points)
        band = self.band(sigmas)
        return (np.abs(height) <= band) & (along >= -band) & (along <= self.length + band)

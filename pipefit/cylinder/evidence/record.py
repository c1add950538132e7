"""All that is known of a candidate cylinder, measured once. Lengths are in radii, so no unit or position shows."""

from typing import NamedTuple

import numpy as np

from pipefit.arrays import Floats, as_floats
from pipefit.cylinder.evidence import coverage, rivals, space
from pipefit.cylinder.evidence.shell import shell_of
from pipefit.cylinder.evidence.texture import texture
from pipefit.jit import kernel

FEWEST_POINTS = 6  # five unknowns, and one point to check them


class Evidence(NamedTuple):
    """A rival's figure is its RMS distance over the cylinder's: under 1, the rival fits better."""

    unchosen: float
    """1 where it is one of a scene's many candidates, 0 where somebody asked for this object to be fitted."""
    curvature: float
    """The greatest of its centreline. The rest is measured with that taken out."""
    points: float
    """On it, up to the size of the sample."""
    noise: float
    peakedness: float
    """1 for Gaussian residuals, less where they fill the band evenly, as clutter does."""
    length: float
    wrap: float
    """0 where all points face one way, 1 where they lie all round."""
    arc_deg: float
    unbroken_arc_deg: float
    slice_arc_deg: float
    scan_lines: float
    """The separate places across it at which a slice has points."""
    length_seen: float
    fill: float
    connected: float
    """The share of its points that lie in one unbroken part."""
    parts: float
    waviness: float
    """The share of the residuals' variance that neighbours have in common."""
    plane: float
    corner: float
    one_face: float
    """This and the next three are rivals to the section's outline, from which the noise has been averaged."""
    two_faces: float
    three_faces: float
    four_faces: float
    out_of_round: float
    ball: float
    radius_error: float
    radius_spread: float
    """Among its quarters along the axis."""
    bend: float
    taper: float
    bent_or_tapered: float
    """The share of the residuals' variance that those two explain."""
    oval: float
    """The same for an oval section."""
    spacing: float
    tilt: float
    """The mean sine between the normals of the cloud's own patches and its."""
    aligned: float
    thickness: float
    """Of those patches, over its noise: low where that noise is really the gap between thin sheets."""
    rounder: float
    """How much worse a plane fits those patches."""
    inside: float
    """This and the next four count the points off it for each one on it."""
    deep_inside: float
    beside: float
    above: float
    around: float
    runs_on_both: float
    """How densely faces run on along its tangents: near 1 for an edge, near 0 for a pipe."""
    runs_on_one: float
    in_faces: float
    face_thickness: float


def gather_evidence(
    local: Floats, radius: float, length: float, scale: float, unchosen: bool, curvature: float = 0.0
) -> Evidence | None:
    """From the points about a candidate, in its frame. None where too few lie on it to measure anything."""
    figures = _measure(as_floats(local, "points"), float(radius), float(length), float(scale))
    return Evidence(float(unchosen), curvature * radius, *figures.tolist()) if len(figures) else None


@kernel
def _measure(local: Floats, radius: float, length: float, scale: float) -> Floats:
    """The fields of Evidence from `points` on, or none."""
    on, off, off_weight, band = shell_of(local, radius, length, scale)
    if len(on) < FEWEST_POINTS:
        return np.empty(0)
    scatter, arcs = coverage.scatter(on), coverage.arcs(on)
    noise = scatter[0]
    return np.array(
        (
            *(float(len(on)), *scatter, *arcs),
            *coverage.patchiness(on, arcs[0]),
            *rivals.flat_faces(on, noise),
            rivals.ball(on, noise),
            *rivals.departures(on, noise),
            *texture(on, off, off_weight, band, noise),
            *space.free_space(on, off, off_weight, band),
            *space.in_faces(on, off, band, noise),
        )
    )

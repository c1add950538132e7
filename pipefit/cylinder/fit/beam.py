"""The fit along the scanner's beams.

Range noise slides a point along its beam, and so around the pipe. The orthogonal fit then takes the normal at the wrong
place, by an amount that goes with the residual, and reads too small. Here the normal is taken where the beam meets the
cylinder, which range noise does not move.

A wide spot answers from a pipe that its centre misses, and a station that is off seems to. The share of beams that miss
is the width of that fringe in radii, and beams as near to the silhouette from within are left out with them.
"""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.cylinder.bins import means_by_rank, quantile_bins
from pipefit.cylinder.cylinder import Cylinder, frame_about
from pipefit.cylinder.solver.equations import Equations, inverse, moved
from pipefit.cylinder.solver.robust import TUKEY_CUTOFF
from pipefit.cylinder.solver.surface import biweight
from pipefit.cylinder.turning import turned
from pipefit.jit import kernel

_GRAZING, _FADE = 0.05, 0.15  # cosines in the cross-section: where a ray's weight starts, and over what it fades in
_WARY = 0.55  # the first such cosine: a fit that takes the fringe in swells until no beam misses
_FRINGE_MARGIN = 2.0
_STAGES = 4
_LEAST_NOISE = 0.15  # of the greatest: angle noise and the pipe's own shape set a floor
_FEWEST_IN_BIN = 40


@dataclass(frozen=True, eq=False)
class BeamFit:
    cylinder: Cylinder
    equations: Equations
    fringe: float
    """The share of the beams that pass beside the cylinder."""


def fit_along_beams(
    points: Floats, origins: Floats, inliers: Mask, start: Cylinder, scale: float, free: bool
) -> BeamFit | None:
    """From the orthogonal fit and its noise scale; `origins` holds each point's scanner. None if it does not settle."""
    cylinder = start
    noise, shared, grazing = np.full(len(points), scale), 0.0, _WARY
    equations, incidence = _equations(points, origins, cylinder, noise, shared, grazing)
    for stage in range(_STAGES):
        if np.count_nonzero(equations.weight) < 20:
            return None
        fringe = float(np.mean(incidence[inliers] == 0))
        if stage:
            grazing = max(_GRAZING, float(np.sqrt(1 - max(1 - _FRINGE_MARGIN * fringe, 0) ** 2)))
            shared = _shared_variance(equations)
        noise = _noise_by_incidence(equations, incidence, scale)
        for _ in range(50):
            equations, incidence = _equations(points, origins, cylinder, noise, shared, grazing)
            matrix, right = equations.sums()
            step = inverse(matrix[0], free) @ right[0]
            cylinder = moved(cylinder, step)
            if not abs(cylinder.radius - start.radius) < 0.3 * start.radius:
                return None
            if step @ right[0] < (1e-4 if stage == _STAGES - 1 else 0.3):  # in standard errors, squared
                break
    return BeamFit(cylinder, equations, fringe) if step @ right[0] < 0.1 else None


def _equations(
    points: Floats, origins: Floats, cylinder: Cylinder, noise: Floats, shared: float, grazing: float
) -> tuple[Equations, Floats]:
    frame = frame_about(cylinder.axis)
    u, v, along, residual, weight, incidence = _meet_beams(
        points, origins, cylinder.center, frame, cylinder.radius, noise, shared, grazing
    )
    return Equations(u, v, along, residual, weight), incidence


def _noise_by_incidence(equations: Equations, incidence: Floats, scale: float) -> Floats:
    """Each point's noise across the surface, as the residuals show it at that incidence."""
    used = equations.weight > 0
    bins = int(min(max(np.sqrt(np.count_nonzero(used) / _FEWEST_IN_BIN), 2), 10))
    # Bins narrow towards the rim, where the noise changes fastest.
    _, middles, sizes = means_by_rank(incidence, np.abs(equations.residual), used, (np.arange(1, bins + 1) / bins) ** 2)
    noise = np.sqrt(np.pi / 2) * sizes
    return np.interp(incidence, middles, np.maximum(noise, _LEAST_NOISE * max(noise.max(), scale)))


def _shared_variance(equations: Equations) -> float:
    """What errors that neighbours share add to each point's variance.

    They do not average out, so where they exist the quiet points at the rim must not be trusted far above the rest.
    """
    weight = equations.weight
    cell = equations.rings(3) * 10 + quantile_bins(equations.angle, weight, 10)
    held = np.bincount(cell, weight)
    cells = np.count_nonzero(held)
    chi_square = (np.bincount(cell, weight * equations.residual) ** 2 / np.maximum(held, 1e-300)).sum()
    return float(max(chi_square - cells - 2 * np.sqrt(2 * cells), 0) / cells * np.count_nonzero(weight) / held.sum())


@kernel
def _meet_beams(
    points: Floats,
    origins: Floats,
    centre: Floats,
    frame: Floats,
    radius: float,
    noise: Floats,
    shared: float,
    grazing: float,
) -> Floats:
    """The fields of Equations, then the cosine of incidence."""
    rows = np.zeros((6, len(points)))
    for i in range(len(points)):
        point = turned(frame, points[i, 0] - centre[0], points[i, 1] - centre[1], points[i, 2] - centre[2])
        beam = turned(frame, points[i, 0] - origins[i, 0], points[i, 1] - origins[i, 1], points[i, 2] - origins[i, 2])
        across = np.sqrt(beam[0] ** 2 + beam[1] ** 2)
        du, dv = beam[0] / across, beam[1] / across
        miss, depth = (point[1] * du - point[0] * dv) / radius, point[0] * du + point[1] * dv
        if not abs(miss) < 1:
            continue
        cosine = np.sqrt(1 - miss * miss)
        from_inside = (point[0] - beam[0]) ** 2 + (point[1] - beam[1]) ** 2 < radius * radius
        facing = cosine if from_inside else -cosine
        overshoot = depth - facing * radius
        fade = min(max((cosine - grazing) / _FADE, 0.0), 1.0)
        rows[0, i], rows[1, i] = facing * du - miss * dv, facing * dv + miss * du
        rows[2, i] = point[2] - overshoot * beam[2] / across
        rows[3, i] = overshoot * facing
        rows[4, i] = fade * biweight(rows[3, i] / (TUKEY_CUTOFF * noise[i])) / (noise[i] ** 2 + shared)
        rows[5, i] = cosine * across / np.sqrt(across * across + beam[2] ** 2)
    return rows

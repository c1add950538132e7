"""From the sources of error to a pipe's 95 % intervals, and the sources that a fit can tell by itself.

Each source is a covariance of the five figures. `calibration.json` holds one factor for each, which
scripts/calibrate_intervals.py sets. docs/uncertainty.md states the model.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

from pipefit.arrays import Floats
from pipefit.cylinder.covariance import RADIUS, Correlations, covariance_from, half_widths
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.evidence.cautions import with_radius_caution
from pipefit.cylinder.solver.equations import Equations, inverse
from pipefit.cylinder.solver.robust import biweights

CALIBRATION_FILE = Path(__file__).with_name("calibration.json")
SHARED = ("noise_bias", "spot", "swell", "blur", "smoothing", "viewpoints")
"""The sources that act alike on a scene's pipes, so that pooling those does not shrink them."""

_RINGS = 8
_FEWEST_FOR_RINGS = 64


@cache
def calibration() -> dict[str, float]:
    return dict(json.loads(CALIBRATION_FILE.read_text(encoding="utf-8")))


def total_of(sources: Mapping[str, Floats]) -> Floats:
    return sum((calibration()[name] ** 2 * each for name, each in sources.items()), np.zeros((5, 5)))


def independent(shift: float = 0.0, tilt: float = 0.0, radius: float = 0.0) -> Floats:
    """The covariance of errors with these standard deviations."""
    return np.diag(np.square([shift, shift, tilt, tilt, radius]))


def with_errors(pipe: Pipe, fitted: Cylinder, sources: Mapping[str, Floats], free: bool) -> Pipe:
    """The pipe with these errors of `fitted` added to its own. A radius that was given is not `free`, and has none."""
    own = covariance_from(pipe.correlations, fitted, pipe.center_u95, np.radians(pipe.axis_u95_deg), pipe.radius_u95)
    covariance = own + total_of(sources)
    if not free:
        covariance[RADIUS, :] = covariance[:, RADIUS] = 0
    radius, tilt, centre, end = half_widths(covariance, fitted.length)
    shared = 1.96 * np.sqrt(total_of({name: sources[name] for name in SHARED if name in sources})[RADIUS, RADIUS])
    return replace(
        pipe,
        radius_u95=radius,
        axis_u95_deg=float(min(np.degrees(tilt), 90)),
        center_u95=centre,
        end_u95=end,
        shared_u95=min(float(np.hypot(pipe.shared_u95, shared)), radius),
        correlations=Correlations.about(fitted, covariance),
    )


def with_instrument(pipe: Pipe, u95: float) -> Pipe:
    """Add the error of the instrument and the registration, which may move each end on its own."""
    pipe = widened(pipe, u95, np.sqrt(2) * u95 / pipe.length, u95, u95)
    return replace(pipe, shared_u95=min(float(np.hypot(pipe.shared_u95, u95)), pipe.radius_u95))


def widened(pipe: Pipe, radius: float, tilt: float, centre: float, end: float) -> Pipe:
    """By independent errors of these half-widths. A radius that was given has none."""
    fitted, added = pipe.correlations, independent(centre / 2.45, tilt / 2.45, radius / 1.96)
    pipe = replace(
        pipe,
        radius_u95=float(np.hypot(pipe.radius_u95, radius)) if pipe.radius_u95 else 0.0,
        axis_u95_deg=float(min(np.hypot(pipe.axis_u95_deg, np.degrees(tilt)), 90)),
        center_u95=float(np.hypot(pipe.center_u95, centre)),
        end_u95=float(np.hypot(pipe.end_u95, end)),
        correlations=fitted and replace(fitted, matrix=fitted.matrix + added),
    )
    return with_radius_caution(pipe)


def scatter_errors(equations: Equations, free: bool) -> dict[str, Floats]:
    """The covariance for independent points, and what rings of points that err together add to it."""
    count = np.count_nonzero(equations.weight)
    freedom = max(count - (5 if free else 4), 1)
    variance = (equations.weight * equations.residual**2).sum() / freedom * (stdtrit(freedom, 0.975) / 1.96) ** 2
    noise = variance * inverse(equations.sums()[0][0], free)
    if count < _FEWEST_FOR_RINGS:
        return {"noise": noise}
    # The jackknife leaves out a ring at a time. The ridge keeps a ring that alone fixes an unknown from being infinite.
    matrix, right = equations.sums(equations.rings(_RINGS), _RINGS)
    steps = np.einsum("bij,bj->bi", inverse(1.01 * matrix.sum(axis=0) - matrix, free), right - right.mean(axis=0))
    return {"noise": noise, "rings": steps.T @ steps * (_RINGS - 1) / _RINGS}


def orthogonal_equations(points: Floats, cylinder: Cylinder, cutoff: float) -> Equations:
    """The equations that the orthogonal fit solved, with the biweight that ends at `cutoff`."""
    u, v, along = cylinder.local(points).T
    distance = np.maximum(np.sqrt(u * u + v * v), 1e-300)
    height = distance - cylinder.radius
    return Equations(u / distance, v / distance, along - 0.5 * cylinder.length, height, biweights(height, cutoff))

"""The final estimate of a cylinder, robust or plain, with its uncertainty and warnings."""

from dataclasses import dataclass, replace

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cloud.cloud import Cloud
from pipefit.cylinder.covariance import RADIUS
from pipefit.cylinder.cylinder import Cylinder, NoiseModel, Pipe
from pipefit.cylinder.evidence.cautions import FELL_BACK, FEW_LINES, cautions
from pipefit.cylinder.fit.beam import fit_along_beams
from pipefit.cylinder.fit.bend import Settled, support_of
from pipefit.cylinder.fit.local import Local
from pipefit.cylinder.fit.plain import descend
from pipefit.cylinder.fit.skins import explain_skin
from pipefit.cylinder.fit.views import assign_views, check_noise
from pipefit.cylinder.solver.equations import Equations, inverse
from pipefit.cylinder.solver.robust import TUKEY_CUTOFF
from pipefit.cylinder.solver.surface import CURVATURE, cylinder_of, refine, surface_of
from pipefit.cylinder.support import Support
from pipefit.cylinder.turning import to_frame
from pipefit.cylinder.uncertainty.bias import without_likely_bias, worst_bias
from pipefit.cylinder.uncertainty.intervals import (
    independent,
    orthogonal_equations,
    scatter_errors,
    total_of,
    with_errors,
)
from pipefit.cylinder.uncertainty.patches import condense
from pipefit.errors import NoCylinderError

_CLEAR_CHANGE = 2.0  # standard errors
_SPOT_FRINGE = 0.9  # in units of the noise
_WIDEST_FRINGE = 0.2
_LEAST_CURVATURE = 6.5  # standard errors: with fewer, its interval comes near a plane
_OWN_PATTERN = 0.1  # of the bias: the pattern that its cause leaves in the residuals


@dataclass(frozen=True, eq=False)
class _Estimate:
    cylinder: Cylinder
    equations: Equations
    rows: Mask
    """The points that the equations are of."""
    noise_model: NoiseModel
    bias_share: float
    """How much of the orthogonal fit's worst bias may remain in it."""
    spot_bias: float = 0.0
    """By how much the fits along and across the beams differ, where noise does not explain that."""


def measure_settled(local: Local, settled: Settled) -> Pipe:
    """From a surface that has settled on `settled.points`, which are `local.cloud`'s, straightened if it is curved."""
    local, support = replace(local, points=settled.points), settled.support
    stations = local.cloud.stations
    is_registered = stations is not None and bool(np.ptp(stations[support.inliers]))
    skin = explain_skin(support, (local.cloud.scanners - local.origin) / local.unit, local.unit, is_registered)
    notes = [skin.warning] if skin else []
    if skin:
        local, surface = replace(local, points=local.points + skin.moves), surface_of(support.cylinder, np.zeros(3))
        scale = refine(local.points[support.inliers], surface, support.scale, 100, 1e-4, True)
        support = support_of(local.points, surface, scale)
    if local.radius is not None:
        notes += _radius_disagreement(local, support)
        surface = surface_of(support.cylinder, np.zeros(3))
        rms = _hold_radius(local.points[support.inliers], surface, local.radius)
        support = support_of(
            local.points, surface, refine(local.points[support.region], surface, rms, 100, 1e-7, False)
        )
    estimate = _across_surface(local, support)
    along_beams = _along_beams(local, support, estimate) if len(local.cloud.scanners) else estimate
    if isinstance(along_beams, str):
        notes.append(FELL_BACK + along_beams)
    else:
        estimate = along_beams
    # A bow no larger than the noise may be noise that neighbours share, which tilts the axis by as much.
    doubts = {"bow": independent(tilt=min(settled.bow, support.scale) / support.cylinder.length)}
    doubts |= {"skin": independent(shift=skin.place_doubt, radius=skin.radius_doubt)} if skin else {}
    return replace(_measured(local, support, estimate, notes, doubts), is_ribbed=bool(skin and skin.is_ribbed))


def measure_plainly(local: Local, surface: Floats, support: Support, notes: list[str]) -> Pipe:
    """From the least-squares surface of all points."""
    if local.radius is not None:
        notes = notes + _radius_disagreement(local, support)
        rms = _hold_radius(local.points, surface, local.radius)
        support = support_of(local.points, surface, rms, everything=True)
    equations = orthogonal_equations(local.points, support.cylinder, np.inf)
    estimate = _Estimate(support.cylinder, equations, np.ones(len(local.points), bool), "orthogonal", 1.0)
    return _measured(local, support, estimate, notes, {}, robust=False)


def _across_surface(local: Local, support: Support) -> _Estimate:
    points = local.points.compress(support.region, axis=0)
    equations = orthogonal_equations(points, support.cylinder, TUKEY_CUTOFF * support.scale)
    if (corrected := without_likely_bias(support, local.radius is None)) is not None:
        return _Estimate(corrected, equations, support.region, "inferred", 0.6)
    return _Estimate(support.cylinder, equations, support.region, "orthogonal", 1.0)


def _change_by_noise(across: _Estimate, support: Support, free: bool) -> float:
    """By how much noise along the beams can set the two fits' radii apart."""
    scatter = support.scale * np.sqrt(inverse(across.equations.sums()[0][0], free)[RADIUS, RADIUS])
    return float(_CLEAR_CHANGE * scatter + across.bias_share * worst_bias(support, free)[0])


def _hold_radius(points: Floats, surface: Floats, radius: float) -> float:
    """Give `surface` this radius and the least-squares pose for it. Returns the RMS distance."""
    surface[:] = surface_of(cylinder_of(surface), points.mean(axis=0))
    surface[CURVATURE, 0] = 1 / radius
    return max(descend(points, surface, 1e-10, free=False), 1e-9)


def _radius_disagreement(local: Local, free: Support) -> list[str]:
    assert local.radius is not None
    equations = orthogonal_equations(local.points[free.inliers], free.cylinder, np.inf)
    u95 = 2 * np.sqrt(total_of(scatter_errors(equations, True))[RADIUS, RADIUS]) + worst_bias(free, True)[0]
    if abs(free.cylinder.radius - local.radius) <= 2 * u95 + 0.01 * local.radius:
        return []
    return [f"the points suggest a radius of {1000 * free.cylinder.radius * local.unit:.2f} mm, not the one given"]


def _along_beams(local: Local, support: Support, across: _Estimate) -> _Estimate | str:
    """The fit along the beams; or the objection to the scanner; or `across`, where the beams would not help."""
    near = support.between_ends & (np.abs(support.height) <= 2 * support.band)
    points, stations = local.points.compress(near, axis=0), local.cloud.stations
    scanners = (local.cloud.scanners - local.origin) / local.unit
    views = assign_views(points, scanners, None if stations is None else stations[near], support.cylinder)
    check = check_noise(views, support.height[near], support.inliers[near])
    if not (check.usable or check.blurred):
        return check.objection or across
    origins, inliers = scanners.take(views.station, axis=0), support.inliers[near]
    fitted = fit_along_beams(points, origins, inliers, support.cylinder, support.scale, local.radius is None)
    if fitted is None or fitted.fringe > _WIDEST_FRINGE:
        return check.objection or across
    # Noise in every direction leaves a fringe of 0.4 of itself. A wider one is a spot's, which only the beams can shed.
    fringe = fitted.fringe * fitted.cylinder.radius
    has_spot = check.blurred and fringe >= _SPOT_FRINGE * support.scale
    if check.blurred and not has_spot and (fringe > 0 or not check.usable):
        return check.objection or across
    # Where they differ by more than noise explains, the fringe may be the pipe's own shape, which the rim shows best.
    change = abs(fitted.cylinder.radius - across.cylinder.radius)
    if change > _change_by_noise(across, support, local.radius is None):
        return replace(across, spot_bias=change)
    bias_share = min(0.1 + 3 * float(views.doubt.mean()), 1.0) if check.confirmed else 1.0
    return _Estimate(fitted.cylinder, fitted.equations, near, "beam", bias_share)


def _measured(
    local: Local,
    support: Support,
    estimate: _Estimate,
    notes: list[str],
    doubts: dict[str, Floats],
    robust: bool = True,
) -> Pipe:
    cylinder, free = estimate.cylinder, local.radius is None
    sources = scatter_errors(estimate.equations, free) | doubts
    if not _LEAST_CURVATURE**2 * sources["noise"][RADIUS, RADIUS] < cylinder.radius**2:
        raise NoCylinderError.because("the points are too few, too flat or too noisy to fix a radius")
    radius_bias, centre_bias = (estimate.bias_share * each for each in worst_bias(support, free))
    sources |= {
        "noise_bias": independent(shift=centre_bias, radius=radius_bias),
        "spot": independent(shift=estimate.spot_bias, radius=estimate.spot_bias),
    }
    units = np.array([local.unit, local.unit, 1, 1, local.unit])
    sources = {name: each * units[:, None] * units for name, each in sources.items()}
    inliers = to_frame(local.cloud.points.compress(support.inliers, axis=0), local.origin, np.eye(3) / local.unit)
    height = cylinder.unroll(inliers)[2]
    pipe = Pipe(
        local.origin + local.unit * cylinder.start,
        local.origin + local.unit * cylinder.end,
        local.unit * cylinder.radius if local.given_radius is None else local.given_radius,
        radius_u95=0.0,
        axis_u95_deg=0.0,
        center_u95=0.0,
        end_u95=0.0,
        rmse=local.unit * float(np.sqrt(np.mean(height**2))),
        arc_deg=float(np.degrees(support.arc)),
        points=len(height),
        inlier_share=len(height) / len(local.points),
        noise_model=estimate.noise_model,
        warnings=(*notes, *cautions(support)),
    )
    bias = estimate.bias_share * support.scale**2 / cylinder.radius + estimate.spot_bias
    # Across the surface, a few scan lines are as many teeth of range noise, too wide to be told from the pipe's shape.
    teeth = support.scale if estimate.noise_model != "beam" and FEW_LINES in pipe.warnings else 0.0
    fitted = Cylinder(pipe.start, pipe.end, pipe.radius)
    patches = condense(
        estimate.equations,
        _stations(local.cloud, estimate.rows, notes) if robust else np.zeros(len(local.points), np.int64),
        fitted,
        arc=support.arc,
        unit=local.unit,
        floor=_OWN_PATTERN * bias + teeth + 1e-6 * cylinder.radius,
        free=free,
        robust=robust,
        own_errors=sources,
    )
    return with_errors(replace(pipe, patches=patches), fitted, sources, free)


def _stations(cloud: Cloud, rows: Mask, notes: list[str]) -> Ints | None:
    if cloud.stations is not None:
        return cloud.stations[rows]
    is_alone = len(cloud.scanners) == 1 and not any(note.startswith(FELL_BACK) for note in notes)
    return np.zeros(np.count_nonzero(rows), np.int64) if is_alone else None

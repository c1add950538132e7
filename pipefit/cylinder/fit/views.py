"""Which scanner saw each point, and whether the residuals bear out noise along those beams."""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cylinder.cylinder import Cylinder
from pipefit.cylinder.solver.small_algebra import add_equation, solve_normal
from pipefit.cylinder.uncertainty.bias import NoisePattern
from pipefit.jit import inline, kernel, xyz

_MOST_HIDDEN = 0.05
_GRAZING = 0.03  # a cosine
_FRINGES = (0.0, 0.1, 0.25)  # shares of the points, at the rim, that a wide spot may have blurred
_TURNS = np.radians([0, -25, 25, -45, 45, -70, 70])


@dataclass(frozen=True, eq=False)
class Views:
    station: Ints
    """Each point's row among the scanners."""
    bearing: Floats
    """In the cross-section, the angle from the side that faces that scanner to the point."""
    incidence: Floats
    """Its cosine; where the scanner is a guess, the RMS over those that could have seen the point."""
    doubt: Floats
    """The chance that another scanner saw it."""


@dataclass(frozen=True)
class NoiseCheck:
    usable: bool
    objection: str | None = None
    """Where the residuals contradict the scanner."""
    confirmed: bool = False
    """Whether the residuals also rule out noise that is the same in every direction."""
    blurred: bool = False
    """Whether the rim is noisier than noise along the beams makes it, as under a wide spot."""


def assign_views(points: Floats, scanners: Floats, stations: Ints | None, cylinder: Cylinder) -> Views:
    """A point with no station goes to the scanner that puts most points on its place."""
    station = np.full(len(points), 0 if len(scanners) == 1 else -1) if stations is None else stations.astype(np.int64)
    return Views(station, *_look(cylinder.local(points), cylinder.local(scanners), float(cylinder.radius), station))


@kernel
def _look(local: Floats, positions: Floats, radius: float, station: Ints) -> tuple[Floats, Floats, Floats]:
    """The other fields of Views. Fills in the stations that are unknown."""
    bearing, incidence, doubt = np.empty(len(local)), np.empty(len(local)), np.zeros(len(local))
    for i in range(len(local)):
        is_unknown, total, most, squares = station[i] < 0, 1e-300, -np.inf, 0.0
        for number in range(len(positions) if is_unknown else 0):
            _, facing, distance = _sight(xyz(local, i), xyz(positions, number), radius)
            density = facing / distance**3
            if density > most:
                station[i], most = number, density
            total, squares = total + max(density, 0.0), squares + max(density, 0.0) * (facing / distance) ** 2
        aside, facing, distance = _sight(xyz(local, i), xyz(positions, station[i]), radius)
        bearing[i], incidence[i] = np.arctan2(aside, facing), abs(facing / distance)
        if is_unknown:
            incidence[i], doubt[i] = np.sqrt(squares / total), 1 - most / total if most > 0 else 0.0
    return bearing, incidence, doubt


@inline
def _sight(point: tuple[float, ...], scanner: tuple[float, ...], radius: float) -> tuple[float, float, float]:
    """How far the scanner lies along the section's tangent and along its normal, and its distance."""
    u, v, du, dv, dw = point[0], point[1], scanner[0] - point[0], scanner[1] - point[1], scanner[2] - point[2]
    side = (-1.0 if scanner[0] ** 2 + scanner[1] ** 2 < radius**2 else 1.0) / np.sqrt(u * u + v * v + 1e-300)
    return side * (v * du - u * dv), side * (u * du + v * dv), np.sqrt(max(du * du + dv * dv + dw * dw, 1e-200))


def check_noise(views: Views, height: Floats, inliers: Mask) -> NoiseCheck:
    """Noise along a beam shows across the surface in full where the beam meets it squarely, and hardly at its rim."""
    bearing, incidence = views.bearing[inliers], views.incidence[inliers]
    if np.mean(np.abs(bearing) > np.radians(100)) > _MOST_HIDDEN:
        return NoiseCheck(False, "many points face away from the scanner, so its position seems wrong")
    if 10 * np.count_nonzero(incidence >= _GRAZING) < len(incidence):
        return NoiseCheck(False, "every beam would graze the pipe, so its position seems wrong")
    if len(bearing) < 60:
        return NoiseCheck(False)
    squares = _noise_alone(views.station[inliers], bearing, height[inliers]) ** 2
    order = np.argsort(incidence)
    for fringe in _FRINGES:
        clear = order[int(fringe * len(order)) :]
        observed, expected, error = _fall_to_the_rim(squares[clear], incidence[clear])
        confirmed = observed < -3 * error
        # The variance falls as the cosine squared for constant range noise; allow range noise that grows to the rim.
        if confirmed if fringe else observed <= max(0.35 * expected, expected + 3 * error, expected + 0.15):
            break
    else:
        objection = "the noise does not lie along the beams, as in photogrammetry or a resampled cloud"
        return NoiseCheck(False, objection, blurred=True)
    if views.doubt.mean() < 0.05 and _points_elsewhere(bearing[clear], squares[clear]):
        return NoiseCheck(False, "the noise lies along another direction than the beams, so its position seems wrong")
    edge, within = np.split(squares[order[: len(order) // 6]], [max(len(order) // 25, 1)])
    return NoiseCheck(True, confirmed=confirmed, blurred=bool(fringe or edge.mean() > within.mean()))


def _fall_to_the_rim(squares: Floats, incidence: Floats) -> tuple[float, float, float]:
    """From points in order of incidence: the logarithm of the variances' ratio, of the cosines', and its error."""
    rim, square_on = slice(max(len(squares) // 6, 20)), slice(len(squares) // 2, None)
    observed = np.log(max(squares[rim].mean(), 1e-300) / max(squares[square_on].mean(), 1e-300))
    expected = np.log(max(incidence[rim].mean(), 1e-3) / max(incidence[square_on].mean(), 1e-3))
    return float(observed), float(expected), float(np.sqrt(2 / len(squares[rim]) + 2 / len(squares[square_on])))


@kernel
def _noise_alone(station: Ints, bearing: Floats, height: Floats) -> Floats:
    """The heights less what a shift of each station, or an oval, would add: a parabola across its view."""
    systems, row, left = np.zeros((station.max() + 1, 4, 3)), np.ones(3), np.empty(len(height))
    for i in range(len(height)):
        row[1], row[2] = bearing[i], bearing[i] ** 2
        add_equation(systems[station[i]], row, height[i], 1.0)
    terms = np.empty((len(systems), 3))
    for number in range(len(systems)):
        for k in range(3):
            systems[number, k, k] += 3
        solve_normal(systems[number], terms[number])
    for i in range(len(height)):
        level, slope, bend = xyz(terms, station[i])
        left[i] = height[i] - level - bearing[i] * (slope + bearing[i] * bend)
    return left


def _points_elsewhere(bearing: Floats, squares: Floats) -> bool:
    """Whether beams turned about the axis explain the residuals' variance clearly better, by likelihood."""
    gain = NoisePattern.of(bearing, squares, _TURNS).gain.max(axis=(1, 2))
    return bool(gain.max() > 0 and gain.max() - gain[0] > max(16, 0.3 * gain.max()))

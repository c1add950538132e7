"""Surfaces that a plain cylinder does not explain: ribs, a shiny pipe's glint, and two scans that are out of register.

Each is a model of the heights above the first fit. Where one explains most of them, the points are moved to where they
would lie on a plain pipe, and the fit goes on from there.
"""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.bins import equal_bins
from pipefit.cylinder.cylinder import frame_about
from pipefit.cylinder.support import Support, wrapped

_FEWEST_POINTS = 400
_FEWEST_RIBS, _PHASES, _STEPS, _PADDING = 6, 12, 1024, 8
_SHALLOWEST_RIB = 0.02  # of the radius, from trough to crest
_GLINT_WIDTHS = np.radians([5, 7, 9, 12, 15, 19, 24])
_GLINT_BEARINGS = np.radians(np.arange(-24, 25, 3))  # from the arc's middle, where no scanner is known
_MOST_LEFT = 0.15  # of the pattern that a glint must explain
_SECTORS = 24
_TWO_PEAKS = 2.2  # a kurtosis: one Gaussian has 3
_LEAST_APART = 4.0  # noises between two skins
_DOUBT = 0.1  # of what a model moved, since no real glint or rib has just its shape


@dataclass(frozen=True, eq=False)
class Skin:
    moves: Floats
    """(n, 3): what takes each point on to the plain pipe."""
    warning: str
    radius_doubt: float
    place_doubt: float
    """These two are standard deviations."""
    is_ribbed: bool = False


def explain_skin(support: Support, scanners: Floats, unit: float, is_registered: bool) -> Skin | None:
    """`unit` is in metres. A cloud `is_registered` where its stations are named, and so adjusted in another way."""
    if np.count_nonzero(support.inliers) < _FEWEST_POINTS:
        return None
    skin = _ribs(support, scanners, 1000 * unit)
    if skin is None and support.is_one_view:
        skin = _glint(support, scanners, 1000 * unit)
    return skin if skin or is_registered else _second_skin(support, 1000 * unit)


def _own_slopes(support: Support) -> Floats:
    """Of the inliers' heights, by the cylinder's five unknowns."""
    along, angle, _ = support.inlier_coordinates
    cos, sin, along = np.cos(angle), np.sin(angle), along / support.cylinder.length - 0.5
    return np.column_stack([cos, sin, cos * along, sin * along, np.ones(len(angle))])


def _across(support: Support, angle: Floats | float) -> Floats:
    """The unit vectors across the axis at these angles of `support`."""
    turned = np.asarray(angle)[..., None] + support.middle
    u, v, _ = frame_about(support.cylinder.axis)
    return np.cos(turned) * u + np.sin(turned) * v


def _ribs(support: Support, scanners: Floats, to_mm: float) -> Skin | None:
    """Rings or a helix: a profile that repeats along the axis. The diameter is taken over its crests."""
    along, angle, height = support.inlier_coordinates
    cylinder, height, step = support.cylinder, height - height.mean(), equal_bins(along, _STEPS)
    if height.std() < _SHALLOWEST_RIB / 4 * cylinder.radius:
        return None
    waves = (height * np.exp(-1j * hand * angle) for hand in (-1, 0, 1))
    rows = [np.bincount(step, wave.real) + 1j * np.bincount(step, wave.imag) for wave in waves]
    spectra = np.abs(np.fft.fft(rows, _PADDING * _STEPS))[:, : _PADDING * _STEPS // 3]
    # Scan lines repeat any slow wave at their own pitch, so the slowest of the strongest is the true one.
    slowest = int(np.argmax(spectra.max(axis=0) > 0.8 * spectra.max()))
    hand, peak = np.unravel_index(spectra[:, : slowest + _PADDING].argmax(), (3, slowest + _PADDING))
    if peak < _FEWEST_RIBS * _PADDING or 2 * (spectra.max() / len(height)) ** 2 < 0.5 * height.var():
        return None
    pitch = np.ptp(along) * _PADDING / peak
    phase = 2 * np.pi * support.along / pitch + (hand - 1) * support.angle
    harmonics = np.exp(1j * np.outer(phase, np.arange(1, _PHASES // 2))).view(np.float64)
    terms = np.linalg.lstsq(np.hstack([_own_slopes(support), harmonics[support.inliers]]), height)[0]
    profile = harmonics @ terms[5:]
    trough, crest = np.quantile(profile[support.inliers], [0.05, 0.95])
    is_bore = bool((cylinder.unroll(scanners)[2] < 0).any())
    moves = ((trough if is_bore else crest) - profile)[:, None] * _across(support, support.angle)
    depth = float(crest - trough)
    warning = (
        f"the pipe is ribbed, {to_mm * depth:.2g} mm deep and every {to_mm * pitch:.3g} mm: "
        "its diameter is over the crests"
    )
    return Skin(moves, warning, _DOUBT * depth / 3, 0.0, is_ribbed=True)


def _glint(support: Support, scanners: Floats, to_mm: float) -> Skin | None:
    """A shiny pipe blinds the scanner where it faces it, and the ranges there come out wrong: on a line, or a spot."""
    inliers, height, own = support.inliers, support.height[support.inliers], _own_slopes(support)
    cell = equal_bins(support.angle[inliers], _SECTORS) * 8 + equal_bins(support.along[inliers], 8)
    held = np.maximum(np.bincount(cell), 1)
    chance = np.count_nonzero(np.bincount(cell)) * support.scale**2

    def pattern_in(heights: Floats) -> float:
        return float((np.bincount(cell, heights) ** 2 / held).sum() - chance)

    if pattern_in(height) < chance:
        return None
    if len(scanners) == 1:
        u, v, along = support.cylinder.local(scanners[0])
        bearing = wrapped(support.angle + support.middle - np.arctan2(v, u))
        offsets = [bearing, np.hypot(bearing, np.arctan2(support.along - along, np.hypot(u, v)))]
    else:
        offsets = list(support.angle - _GLINT_BEARINGS[:, None])
    shapes = np.exp(-((np.array(offsets)[:, None] / _GLINT_WIDTHS[:, None]) ** 2)).reshape(-1, len(inliers))
    basis = np.linalg.qr(own)[0]
    bumps, height = (each - each @ basis @ basis.T for each in (shapes[:, inliers], height))
    sizes = bumps @ height / np.maximum((bumps**2).sum(axis=1), 1.0)
    best = int(np.argmax(sizes * (bumps @ height)))
    size, left = float(sizes[best]), pattern_in(height - sizes[best] * bumps[best])
    # An oval makes a broad bump too, and is the likelier cause where it explains as much.
    oval = np.exp(2j * support.angle[inliers, None]).view(np.float64)
    oval -= basis @ (basis.T @ oval)
    left_by_oval = pattern_in(height - oval @ np.linalg.lstsq(oval, height)[0])
    if abs(size) < support.scale or left > _MOST_LEFT * pattern_in(height) or left_by_oval < left + 0.5 * chance:
        return None
    warning = (
        f"the pipe seems shiny: ranges are {to_mm * abs(size):.1f} mm {'short' if size > 0 else 'long'} where it faces "
        "the scanner. The figures are corrected for that; a matting spray would make them surer"
    )
    moves = -size * shapes[best, :, None] * _across(support, support.angle)
    return Skin(moves, warning, _DOUBT * abs(size), _DOUBT * abs(size))


def _second_skin(support: Support, to_mm: float) -> Skin | None:
    """Two cylinders of one radius, a shift apart, by expectation and maximisation. The pipe is put between them."""
    _, angle, height = support.inlier_coordinates
    sector = equal_bins(angle, _SECTORS)
    held = np.maximum(np.bincount(sector), 1)
    centred = height - (np.bincount(sector, height) / held)[sector]
    squares, fourths = np.bincount(sector, centred**2), np.bincount(sector, centred**4)
    thick = squares >= np.quantile(squares, 2 / 3)
    if fourths[thick].sum() > _TWO_PEAKS * (squares**2 / held)[thick].sum():
        return None
    own, widest = _own_slopes(support), angle[sector == (squares**2 / held).argmax()].mean()
    normals, gram = own[:, :2], np.zeros((7, 7))
    side = np.sign(centred * np.cos(angle - widest))  # the expectation of +1 for one skin, and -1 for the other
    for _ in range(30):
        rows = np.hstack([own, side[:, None] * normals])
        gram[:] = rows.T @ rows
        gram[5:, 5:] = normals.T @ normals
        terms = np.linalg.lstsq(gram, rows.T @ height)[0]
        misses, half = height - own @ terms[:5], normals @ terms[5:]
        variance = np.mean(misses**2 - 2 * side * misses * half + half**2) + (1e-3 * support.scale) ** 2
        share = np.clip(np.bincount(sector, side) / held, -0.98, 0.98)  # each scan saw its own part of the arc
        side = np.tanh(misses * half / variance + np.arctanh(share)[sector])
    if 2 * np.quantile(np.abs(half), 0.9) < _LEAST_APART * np.sqrt(variance):
        return None
    shift, moves = (
        terms[5] * _across(support, 0.0) + terms[6] * _across(support, np.pi / 2),
        np.zeros((len(support.along), 3)),
    )
    moves[support.inliers] = -side[:, None] * shift
    apart = 2 * float(np.linalg.norm(shift))
    warning = (
        f"the pipe has a double skin, as from two scans that are {to_mm * apart:.1f} mm out of register: its diameter "
        "is that of each, and its axis lies between them. Check the registration"
    )
    return Skin(moves, warning, _DOUBT * apart / 4, apart / 4)

"""Follow a pipe that curves on past the ends of a straight piece of it, a short arc at a time."""

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder, frame_about
from pipefit.cylinder.fit.curve import fit_curve
from pipefit.cylinder.path import Path, bow_of
from pipefit.cylinder.solver.near import Near
from pipefit.cylinder.solver.robust import TUKEY_CUTOFF
from pipefit.cylinder.solver.small_algebra import add_equation, solve_normal
from pipefit.cylinder.solver.surface import biweight
from pipefit.cylinder.support import BAND
from pipefit.jit import kernel

_TIGHTEST = 0.15  # curvature times radius: an elbow has 0.33 or more
_WIDEST_ELBOW = 0.04  # likewise, as a smooth curve through one has it
_EVEN_TURNING = 0.2
_MOST_NOISE = 0.15  # of the radius: with more, a wall holds a tube as well as a pipe does
_POINTS_A_STEP, _MOST_FITTED = 14, 1000
_BEHIND = 2.5  # steps
_BLIND_STEPS = 3
_MOST_STEPS = 2000


def traced(near: Near, piece: Cylinder, scale: float, count: int) -> Path | None:
    """The centreline of the whole pipe, if that curves away from this piece of `count` points."""
    if scale > _MOST_NOISE * piece.radius:
        return None
    step = max(2 * piece.radius, _POINTS_A_STEP * piece.length / count)
    inset = min(_BEHIND * step, 0.45 * piece.length) * piece.axis
    first, last = piece.start + inset, piece.end - inset
    back, ahead = (
        _walk(near, *start, piece.radius, scale, step) for start in ((first, -piece.axis), (last, piece.axis))
    )
    middle = np.linspace(first, last, int(np.linalg.norm(last - first) / step) + 2)
    marks = np.array([*back[::-1], *middle, *ahead])
    path = Path.through(marks)
    longer = path.length > piece.length + 4 * step
    if not longer or bow_of(marks) < max(0.6 * piece.radius, 3 * scale, 0.004 * path.length):
        return None
    path = fit_curve(near, path, piece.radius, scale, step)
    return None if _is_straights_and_elbows(path, piece.radius, step) else path


def _is_straights_and_elbows(path: Path, radius: float, step: float) -> bool:
    """Rigid pipework does all its turning in a few short places, and a hose turns a little everywhere."""
    curvatures = path.curvatures[(path.distances[1:-1] > step) & (path.distances[1:-1] < path.length - step)]
    tightest = curvatures.max(initial=0.0)
    return tightest * radius > _WIDEST_ELBOW and float(np.median(curvatures)) < _EVEN_TURNING * tightest


def _walk(near: Near, place: Floats, direction: Floats, radius: float, scale: float, step: float) -> list[Floats]:
    """Places along the middle of the pipe, a step apart, as far as its points bear them out."""
    frame, bend, band = frame_about(direction), np.zeros(2), BAND * (scale + 0.01 * radius)
    start, places, sure = place, list[Floats](), 0
    while len(places) < min(sure + _BLIND_STEPS, _MOST_STEPS):
        reach = 1.5 * radius + band + 0.5 * np.hypot(*bend) * (_BEHIND * step) ** 2
        points = near(place - _BEHIND * step * frame[2], place + 1.5 * step * frame[2], reach)
        points = (points[:: len(points) // _MOST_FITTED + 1] - place) @ frame.T
        arc = np.array([0, 0, 0, 0, *bend])
        on, off = _fit_arc(points, radius, band / BAND, step, arc)
        if on >= 0.3 * _POINTS_A_STEP and off < 0.4 * on and np.hypot(*arc[4:]) * radius < _TIGHTEST:
            bend, sure = arc[4:], len(places) + 1
        else:
            arc = np.array([0, 0, 0, 0, *bend])
        forward = step / np.hypot(1, np.hypot(*(arc[2:4] + 0.5 * step * bend)))
        place = place + np.append(arc[:2] + forward * arc[2:4] + 0.5 * forward**2 * bend, forward) @ frame
        frame = _turned(frame, arc[2:4] + forward * bend)
        places.append(place)
        if len(places) > 8 and np.linalg.norm(place - start) < step:  # a ring
            break
    return places[:sure]


def _turned(frame: Floats, slope: Floats) -> Floats:
    direction = np.append(slope, 1) @ frame
    direction /= np.linalg.norm(direction)
    across = frame[:2] - np.outer(frame[:2] @ direction / (1 + frame[2] @ direction), frame[2] + direction)
    return np.vstack([across, direction])


@kernel
def _fit_arc(points: Floats, radius: float, scale: float, step: float, arc: Floats) -> tuple[int, int]:
    """Move the offset, slope and curvature of a parabola about z, each a pair, so that its tube holds the points.

    Returns the points of the step ahead that lie on the tube, and those that lie just off it or inside.
    """
    system, row, change, expected = np.empty((7, 6)), np.empty(6), np.empty(6), arc.copy()
    likely = (0.2 * radius, 0.15, 0.04 / radius)
    on = off = 0
    for turn in range(8):
        system.fill(0.0)
        on, off, cutoff = 0, 0, TUKEY_CUTOFF * scale + 0.3 * radius * 0.5**turn
        for i in range(len(points)):
            z = points[i, 2]
            u, v = (
                points[i, 0] - arc[0] - z * (arc[2] + 0.5 * z * arc[4]),
                points[i, 1] - arc[1] - z * (arc[3] + 0.5 * z * arc[5]),
            )
            slope_u, slope_v = arc[2] + z * arc[4], arc[3] + z * arc[5]
            distance = (
                np.sqrt(u * u + v * v - (u * slope_u + v * slope_v) ** 2 / (1 + slope_u**2 + slope_v**2)) + 1e-300
            )
            if -_BEHIND * step < z < 1.5 * step:
                for k in range(6):
                    row[k] = (v if k % 2 else u) / distance * (1.0 if k < 2 else z if k < 4 else 0.5 * z * z)
                add_equation(system, row, distance - radius, biweight((distance - radius) / cutoff))
            if 0.25 * step < z < 1.25 * step:
                on += abs(distance - radius) <= BAND * scale
                off += abs(distance - radius) > BAND * scale and distance < 1.15 * radius + BAND * scale
        for k in range(6):
            weight = (scale / likely[k // 2]) ** 2
            system[k, k] += weight
            system[6, k] += weight * (expected[k] - arc[k])
        solve_normal(system, change)
        for k in range(6):
            arc[k] += change[k]
    return on, off

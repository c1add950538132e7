"""Where a pipe that was fitted as straight sags or bends."""

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cylinder.cylinder import Pipe
from pipefit.cylinder.solver.robust import TUKEY_CUTOFF, Linear, solve_robustly

_RINGS, _MOST_RINGS, _LONGEST_RING = 12, 60, 0.3
_POINTS_PER_RING = 40


def bent_centreline(
    pipe: Pipe, along: Floats, angle: Floats, height: Floats, ends: Floats, least: float
) -> tuple[Floats, Floats, Floats]:
    """Stations along the axis, the centreline's shift from it at each (k, 2), and the uncertainty of that.

    A straight fit averages a sag away, and the offset that counts is the largest. So the pipe is cut into rings, each
    with its own centre. They stand in for the axis only where they leave it by `least` more than noise
    explains.
    """
    wanted = int(np.clip((ends[1] - ends[0]) / _LONGEST_RING, _RINGS, _MOST_RINGS))
    marks = 2 if pipe.centreline is None else wanted + 1
    as_fitted = np.linspace(ends[0], ends[1], marks), np.zeros((marks, 2)), np.zeros(marks)
    count = int(min(wanted, len(along) / _POINTS_PER_RING, (ends[1] - ends[0]) / (2 * pipe.radius)))
    if count < 2:
        return as_fitted
    ring = np.minimum((along - ends[0]) / (ends[1] - ends[0]) * count, count - 1).clip(0).astype(int)
    stations, shifts, u95 = _ring_centres(pipe, ring, count, along, angle, height)
    off = np.linalg.norm(shifts, axis=1) > u95 + least
    if not (off[1:] & off[:-1]).any() and not _is_bowed(stations, shifts, u95, least):
        return as_fitted
    if len(stations) > 2:  # a clamp, a coupling or the start of an elbow moves one ring alone
        u95 = np.maximum(u95, np.linalg.norm(shifts - _trend(stations, shifts), axis=1))
    step = (ends[1] - ends[0]) / count
    outer, inner = [0, -1], [1, -2]
    levers = np.clip((ends - stations[outer]) / (stations[outer] - stations[inner]), 0, 1)
    tips = shifts[outer] + levers[:, None] * (shifts[outer] - shifts[inner])
    tips_u95 = np.hypot((1 + levers) * u95[outer], levers * u95[inner])
    tips_u95 *= np.maximum(np.abs(ends - stations[outer]) / step, 1)
    return (
        np.r_[ends[0], stations, ends[1]],
        np.vstack([tips[0], shifts, tips[1]]),
        np.r_[tips_u95[0], u95, tips_u95[1]],
    )


def _trend(stations: Floats, shifts: Floats) -> Floats:
    """Where the line through its two nearest neighbours puts each ring."""
    count = len(stations)
    first, second = np.r_[1, : count - 2, count - 3], np.r_[2, 2:count, count - 2]
    share = (stations - stations[first]) / (stations[second] - stations[first])
    return shifts[first] + share[:, None] * (shifts[second] - shifts[first])


def _is_bowed(stations: Floats, shifts: Floats, u95: Floats, least: float) -> bool:
    """A slight sag may show in no single ring, and still in the parabola through all of them."""
    if len(stations) < 5:
        return False
    solver = np.linalg.pinv(np.vander(2 * (stations - stations[0]) / np.ptp(stations) - 1, 3) / u95[:, None])[0]
    return bool(np.linalg.norm(solver @ (shifts / u95[:, None])) > np.linalg.norm(solver) + least)


def _ring_centres(
    pipe: Pipe, ring: Ints, count: int, along: Floats, angle: Floats, height: Floats
) -> tuple[Floats, Floats, Floats]:
    """Robust circle fits of the pipe's radius, all rings at once; those that their points cannot fix are left out."""

    def sums(values: Floats) -> Floats:
        return np.bincount(ring, values, count).astype(np.float64)

    section = (pipe.radius + height) * np.exp(1j * angle)
    cutoff, member = TUKEY_CUTOFF * max(pipe.rmse, 1e-5), ring[:, None] == np.arange(count)

    def linearise(shifts: Floats, _: int) -> Linear:
        spokes = section - shifts.view(complex)[ring]
        slopes = (member * np.exp(1j * np.angle(spokes))[:, None]).view(np.float64)
        return Linear(np.abs(spokes) - pipe.radius, slopes, cutoff, stiffness=1e-6 * np.eye(2 * count))

    solved = solve_robustly(np.zeros(2 * count), linearise, np.add, 6)
    assert solved
    weights, residuals, shifts = solved.weights, solved.equations.misses, solved.state.reshape(count, 2)
    weakest = np.linalg.eigvalsh(np.einsum("iaib->iab", solved.normal.reshape(count, 2, count, 2)))[:, 0]
    total = np.maximum(sums(weights), 1e-9)
    noise = np.sqrt(sums(weights * residuals**2) / total)
    # Most of its points must be the pipe's, and together fix its centre better than one point is measured.
    usable = (total >= 0.6 * sums(np.ones(len(ring)))) & (weakest > 1)
    u95 = 3 * noise / np.sqrt(weakest)
    return (sums(weights * along) / total)[usable], shifts[usable], u95[usable]

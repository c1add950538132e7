"""The axis of a leg. Its pipe has one radius; each ring of a hub, a flange or a body is round too, with its own."""

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cylinder.bins import rows_in_order
from pipefit.cylinder.solver.robust import Linear, solve_robustly
from pipefit.jit import kernel, xyz
from pipefit.scene.trace.slices import slice_width


def fit_axis(local: Floats, on_pipe: Mask, r: float, band: float, size_doubt: float) -> Floats:
    """The two shifts, the two tilts and the change of the radius `r`, from points in order along the present axis."""
    rings = np.floor(2 * local[:, 2] / slice_width(r))
    borders = np.flatnonzero(np.diff(rings, prepend=-np.inf, append=np.inf))
    prior = np.array([0.1 * r, 0.1 * r, 0.05, 0.05, size_doubt * r]) ** -2.0  # the shifts, the tilts and the radius
    weights = np.where(on_pipe, 1, 0.5) * min(1.0, 300 / len(local)) * (3 / band) ** 2  # neighbours share their errors
    stiffness = np.diag(prior)

    def linearise(state: Floats, turn: int) -> Linear:
        cutoff = 1.5 * band + 0.25 * r * 0.5**turn
        misses, slopes = _miss_axis(local, on_pipe, borders, r, state, cutoff)
        return Linear(misses, slopes, cutoff, weights, stiffness, -prior * state)

    solved = solve_robustly(np.zeros(5), linearise, np.add, 5)
    assert solved
    return solved.state


@kernel
def _miss_axis(
    local: Floats, on_pipe: Mask, borders: Ints, radius: float, state: Floats, cutoff: float
) -> tuple[Floats, Floats]:
    """The misses and slopes of points in order along the axis, whose rings start at `borders`."""
    misses, slopes, every = np.empty(len(local)), np.empty((len(local), 5)), np.ones(len(local), np.bool_)
    for i in range(len(local)):
        u, v, along = xyz(local, i)
        u, v = u - state[0] - along * state[2], v - state[1] - along * state[3]
        misses[i] = np.sqrt(u * u + v * v) + 1e-12
        u, v = u / misses[i], v / misses[i]
        slopes[i, 0], slopes[i, 1], slopes[i, 2], slopes[i, 3], slopes[i, 4] = u, v, u * along, v * along, on_pipe[i]
    for ring in range(len(borders) - 1):
        first, stop = borders[ring], borders[ring + 1]
        median, sums, count = 0.0, np.zeros(5), 1e-9
        if not on_pipe[first:stop].all():
            median = misses[first + rows_in_order(misses[first:stop], every)[(stop - first) // 2]]
        for i in range(first, stop):
            misses[i] -= radius + state[4] if on_pipe[i] else median
            count += abs(misses[i]) < cutoff
            for k in range(5):
                sums[k] += slopes[i, k] * (abs(misses[i]) < cutoff)
        for i in range(first, stop):
            for k in range(0 if on_pipe[i] else 5):
                slopes[i, k] -= sums[k] / count
    return misses, slopes

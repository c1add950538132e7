"""What a fit's residuals say of errors that its points share, in a form that needs the points no more.

The errors are harmonics of the section, and a shift of each viewpoint across the axis. Part of each passes for the
cylinder's own unknowns and leaks into them; the rest stays in the residuals, where it tells how large the error is.
"""

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cylinder.bins import equal_bins
from pipefit.cylinder.covariance import RADIUS, SHIFT
from pipefit.cylinder.cylinder import Cylinder
from pipefit.cylinder.residuals import HARMONICS, TAILS, VIEWS, Patches
from pipefit.cylinder.solver.equations import Equations, inverse

_RINGS, _SECTORS = 6, 24
_STRIPES = 4  # to a sector
_MOST_STATIONS = 8
_SUPPOSED_VIEWPOINTS = 4
_WELL_SEEN, _ALL_ROUND = np.radians([160, 340])  # arcs: the first is what one viewpoint adds to its own bearing
_LEAST_SPREAD, _WIDE_SPREAD, _MOST_SPREAD = np.radians([40, 115, 270])  # of the supposed viewpoints round the pipe
_FEWEST_SPARE_PATCHES = 10
_BIWEIGHT_LOSS = 0.2  # by so much the biweight hides a shift that is small beside the noise


def condense(
    equations: Equations,
    stations: Ints | None,
    cylinder: Cylinder,
    *,
    arc: float,
    unit: float,
    floor: float,
    free: bool,
    robust: bool,
    own_errors: dict[str, Floats],
) -> Patches:
    """`cylinder` is in metres, `equations` and `floor` in `unit`. A pattern lower than `floor` is the fit's own."""
    used = equations.weight > 0
    weight, residual = equations.weight[used] / equations.weight[used].mean(), unit * equations.residual[used]
    u, v, along = equations.normal_u[used], equations.normal_v[used], unit * equations.from_centre[used]
    station, main = _main_stations(None if stations is None else stations[used], len(u))
    cell = (station * _RINGS + equal_bins(along, _RINGS)) * _SECTORS + equal_bins(equations.angle[used], _SECTORS)
    held = np.bincount(cell, weight)
    filled = np.flatnonzero(held)
    held, squares = held[filled], weight @ residual**2
    u, v, along, angle, height = (
        np.bincount(cell, weight * each)[filled] / held for each in (u, v, along, equations.angle[used], residual)
    )

    own = np.column_stack([u, v, u * along, v * along, np.ones(len(u))])
    waves = np.exp(1j * np.outer(np.arctan2(v, u), HARMONICS[::2])).view(np.float64)
    tails = np.zeros((len(u), len(TAILS)))
    spread = 0.0 if main else float(np.clip(arc - _WELL_SEEN, _LEAST_SPREAD, _MOST_SPREAD))
    if len(main) < 2 and arc < _ALL_ROUND:
        tails[:] = np.array(
            [np.bincount(cell, weight * each)[filled] / held for each in _tails(equations.angle[used])]
        ).T
    member = filled[:, None] // (_RINGS * _SECTORS) == np.arange(len(main)) if main else _supposed_views(angle, spread)
    shifts = (member[:, :, None] * own[:, None, SHIFT]).reshape(len(u), -1)
    root = np.sqrt(held)[:, None]
    own, columns = root * own, root * np.column_stack([waves, tails, shifts, height])
    leak = inverse(own.T @ own, free) @ (own.T @ columns)
    columns -= own @ leak
    gram = columns.T @ columns

    total = squares / max(len(weight) - 5, 1)
    within = (squares - held @ height**2) / (len(weight) - len(u)) if len(weight) > 2 * len(u) else total
    within = max(within, 0.0)
    # Lumps that neighbours share make a patch less sure than its number of points says.
    spare = max(len(u) - len(gram) - RADIUS, 0)
    between = _unexplained(gram, 0) / spare if spare >= _FEWEST_SPARE_PATCHES else total
    striped = _stripes_variance(station, equations.angle[used], weight, residual)
    variance = max(within * (1 + _BIWEIGHT_LOSS * robust) ** 3, between, striped) + len(weight) * (unit * floor) ** 2
    gain = 1 + _BIWEIGHT_LOSS * robust * min(within / max(total, 1e-300), 1)
    misfit = np.sqrt(max(_unexplained(gram, VIEWS.start if main else -1) - len(u) * within, 0) / len(weight))
    lumps = np.sqrt(max((between - within) * spare - 3 * within * np.sqrt(2 * spare), 0) / len(weight))
    precision, pull = gram[:-1, :-1] / variance, gain * gram[:-1, -1] / variance
    sizes = float(within**0.5), float(misfit), float(lumps), min(spread / _WIDE_SPREAD, 1)
    return Patches(cylinder, main, precision, pull, leak[:, :-1], *sizes, robust, own_errors)


def _main_stations(stations: Ints | None, points: int) -> tuple[Ints, tuple[int, ...]]:
    """Each point's rank among the stations that saw most, and those. All others share the next rank."""
    if stations is None:
        return np.zeros(points, np.int64), ()
    counts = np.bincount(stations + 1)[1:]
    main = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_STATIONS)]
    rank = np.full(len(counts) + 1, len(main))
    rank[main] = np.arange(len(main))
    return rank[stations], tuple(main.tolist())


def _stripes_variance(station: Ints, angle: Floats, weight: Floats, residual: Floats) -> float:
    """The variance of unit weight that narrow stripes along the pipe show about their sectors' means.

    Range noise draws each scan line out along its beams, into a tooth on the section. A pattern that is finer than a
    sector is no viewpoint's, and the sectors' own means are no surer than it allows.
    """
    stripe = station * _SECTORS * _STRIPES + equal_bins(angle, _SECTORS * _STRIPES)
    squares, counts = [], []
    for group in (stripe, stripe // _STRIPES):
        held = np.bincount(group, weight)
        squares.append((np.bincount(group, weight * residual)[held > 0] ** 2 / held[held > 0]).sum())
        counts.append(np.count_nonzero(held))
    spare = counts[0] - counts[1]
    return float((squares[0] - squares[1]) / spare) if spare >= _FEWEST_SPARE_PATCHES else 0.0


def _tails(angle: Floats) -> Floats:
    """How much of each of the TAILS each point has, by its rank round the arc."""
    fine = equal_bins(angle, 720)
    held = np.bincount(fine)
    ranks = (np.cumsum(held) - held / 2) / len(angle)
    return np.exp(-np.array([ranks, 1 - ranks] * 2) / TAILS[:, None])[:, fine]


def _supposed_views(angle: Floats, spread: float) -> Floats:
    """Each viewpoint's share of the points at each angle. They stand as far round the pipe as its arc implies."""
    bearings = spread * np.linspace(-0.5, 0.5, _SUPPOSED_VIEWPOINTS)
    density = np.maximum(np.cos(angle[:, None] - bearings), 0.01)
    return density / density.sum(axis=1, keepdims=True)


def _unexplained(gram: Floats, first: int) -> float:
    """The heights' sum of squares that is left by the errors from `first` on."""
    matrix, right = gram[first:-1, first:-1], gram[first:-1, -1]
    ridge = 1e-9 * np.trace(gram[:-1, :-1]) + 1e-300
    return max(float(gram[-1, -1] - right @ np.linalg.solve(matrix + ridge * np.eye(len(right)), right)), 0.0)

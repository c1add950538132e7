"""The points on and about a candidate, thinned and in its own terms, from which all evidence is measured."""

from typing import NamedTuple

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.support import BAND
from pipefit.jit import inline, kernel

X, Y, Z, HEIGHT, ANGLE = range(5)
FINEST_NOISE = 0.002  # of the radius: no real pipe is rounder, so less noise tells nothing more
_MOST_ON, _MOST_OFF = 1200, 1000


class Shell(NamedTuple):
    """Rows of X, Y, Z, HEIGHT, ANGLE in radii. The points on the surface face along x, and their middle is at z = 0."""

    on: Floats
    off: Floats
    off_weight: float
    """How many rows of `on` one of `off` stands for."""
    band: float


@inline
def depth_seen(radius: float, band: float) -> float:
    """How far above the surface the evidence looks."""
    return max(radius, 3 * band)


@kernel
def shell_of(local: Floats, radius: float, length: float, scale: float) -> Shell:
    """From points in the candidate's frame. Only those between its ends count."""
    band = BAND * max(scale / radius, FINEST_NOISE)
    side, held = np.full(len(local), -1), np.zeros(2, np.int64)
    towards_u = towards_v = middle = 0.0
    for i in range(len(local)):
        height = np.sqrt(local[i, 0] ** 2 + local[i, 1] ** 2) / radius - 1
        if height <= depth_seen(1.0, band) and abs(local[i, 2] - 0.5 * length) <= (0.5 + 1e-9) * length:
            side[i] = abs(height) > band
            held[side[i]] += 1
            if side[i] == 0:
                towards_u, towards_v, middle = towards_u + local[i, 0], towards_v + local[i, 1], middle + local[i, 2]
    facing, middle = np.arctan2(towards_v, towards_u), middle / max(held[0], 1)
    cos, sin = np.cos(facing) / radius, np.sin(facing) / radius
    kept = (min(held[0], _MOST_ON), min(held[1], _MOST_OFF))
    rows, due, row_of = np.empty((kept[0] + kept[1], 5)), np.zeros(2, np.int64), np.array([0, kept[0]])
    for i in range(len(local)):
        own = side[i]
        if own < 0:
            continue
        due[own] += kept[own]
        if due[own] >= held[own]:
            x, y, row = cos * local[i, 0] + sin * local[i, 1], cos * local[i, 1] - sin * local[i, 0], row_of[own]
            due[own], row_of[own] = due[own] - held[own], row + 1
            rows[row, X], rows[row, Y], rows[row, Z] = x, y, (local[i, 2] - middle) / radius
            rows[row, HEIGHT], rows[row, ANGLE] = np.sqrt(x * x + y * y) - 1, np.arctan2(y, x)
    return Shell(rows[: kept[0]], rows[kept[0] :], held[1] / max(kept[1], 1) * kept[0] / max(held[0], 1), band)


@inline
def sector_of(angle: float, sectors: int) -> int:
    return int((angle / (2 * np.pi) + 1.5) * sectors) % sectors


@inline
def span_of(rows: Floats, column: int) -> tuple[float, float]:
    """The least value, and the distance from it to just past the greatest."""
    low, high = np.inf, -np.inf
    for i in range(len(rows)):
        low, high = min(low, rows[i, column]), max(high, rows[i, column])
    return low, (high - low) * (1 + 1e-9) + 1e-12

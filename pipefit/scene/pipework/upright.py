"""Which way is up in a scene, so that a tilted scan is sorted as a level one."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.flats import is_levelled
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe

_SQUARE = np.sin(np.radians(1))
_LONGEST = 30  # the straights that may propose a frame


def skew_of(axes: Floats, up: Floats) -> Floats:
    """The sine of each direction's angle from level or from plumb, whichever is less."""
    return np.minimum(np.abs(axes @ up), np.linalg.norm(np.cross(axes, up), axis=-1))


def find_up(source: PointSource, pipes: Sequence[Pipe]) -> Floats:
    """It is z, unless the scene's flats deny that and most of the straights' length is level or plumb to another.

    Two straights that are square to each other propose a frame, and its axis nearest to z is taken for up.
    """
    axes, lengths = np.array([pipe.axis for pipe in pipes]), np.array([pipe.length for pipe in pipes])
    ups = [np.array([0.0, 0.0, 1.0])]

    def share_square_to(up: Floats) -> float:
        return float(lengths[skew_of(axes, up) < _SQUARE].sum() / lengths.sum())

    if share_square_to(ups[0]) >= 0.5:
        return ups[0]
    for first, second in combinations(axes[np.argsort(-lengths)[:_LONGEST]], 2):
        if abs(first @ second) < _SQUARE:
            up = max(first, second, np.cross(first, second), key=lambda axis: abs(axis[2]))
            ups.append(up * np.sign(up[2]) / np.linalg.norm(up))
    best = max(ups, key=share_square_to)
    return best if share_square_to(best) > 0.5 and is_levelled(source) is False else ups[0]

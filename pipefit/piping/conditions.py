"""What the ports of a part must satisfy, as misses that the adjustment drives to zero.

Each function takes the points and outward directions of n parts, both (n, ports, 3), and returns (n, misses).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pipefit.arrays import Floats
from pipefit.piping.tube import across, unit


class Condition(NamedTuple):
    miss: Callable[[Floats, Floats], Floats]
    is_firm: bool = True
    """One that is not firm holds only as far as the points agree with it, so that a real kink stays a kink."""


def kink(points: Floats, outward: Floats) -> Floats:
    """By how much the first two ports do not face opposite ways."""
    return outward[:, 0] + outward[:, 1]


def step(points: Floats, outward: Floats) -> Floats:
    """How far the first two ports lie beside each other."""
    return across(points[:, 1] - points[:, 0], unit(outward[:, 1] - outward[:, 0]))


def off_arc(points: Floats, outward: Floats) -> Floats:
    """How far the first two ports are from the ends of one arc, whose chord makes the same angle with both.

    It holds from a mitre to a return bend, where the last miss alone keeps the two ports abreast.
    """
    chord = (points[:, 1] - points[:, 0]) / 2
    lean = (chord * kink(points, outward)).sum(axis=1)
    return np.column_stack([np.cross(chord, outward[:, 1] - outward[:, 0]), lean])


STRAIGHT = (Condition(kink), Condition(step))
STRAIGHT_IF_SEEN_SO = (Condition(kink, is_firm=False), Condition(step, is_firm=False))

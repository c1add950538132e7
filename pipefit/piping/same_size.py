"""The one meaning of "the same size", and the finer one of "the same wall"."""

import math

SAME_SIZE = 0.08
"""As a share of the diameter. Paint, castings and a scan's bias lie within it, and a catalogue's next size beyond."""
SAME_WALL = 0.025
"""Likewise. One length of pipe varies by less, even if it is worn or tapered; a sleeve or a socket stands out more."""


def same_size(first: float, second: float, first_u95: float = 0.0, second_u95: float = 0.0) -> bool:
    """Whether two diameters, or two radii, may be those of one size of pipe."""
    return bool(abs(first - second) <= max(SAME_SIZE * max(first, second), math.hypot(first_u95, second_u95)))


def same_wall(first: float, second: float, doubt: float = 0.0) -> bool:
    """Whether two radii, whose difference is unsure by `doubt`, may be those of one length of pipe."""
    return bool(abs(first - second) < SAME_WALL * max(first, second) + doubt)

"""Stretches along a pipe, in metres from its start."""

from collections.abc import Iterable

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder

Span = tuple[float, float]


def span_of(marks: Floats) -> Span:
    return float(marks.min()), float(marks.max())


def stray_from_chord(marks: Floats) -> float:
    """Give how far a path strays from its chord."""
    return float(np.hypot(*Cylinder(marks[0], marks[-1], 0.0).local(marks)[:, :2].T).max())


def shared(first: Span, second: Span) -> float:
    return min(first[1], second[1]) - max(first[0], second[0])


def total(spans: Iterable[Span]) -> float:
    return sum(high - low for low, high in spans)


def gaps(spans: Iterable[Span], length: float) -> list[Span]:
    """The stretches from 0 to `length` that none of `spans` covers."""
    found, reached = [], 0.0
    for low, high in [*sorted(spans), (length, length)]:
        if low > reached:
            found.append((reached, low))
        reached = max(reached, high)
    return found

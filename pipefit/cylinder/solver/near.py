"""The search about a segment, among points that have no index."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.cloud.spheres import squared_to_segment
from pipefit.jit import kernel

Near: TypeAlias = Callable[[Floats, Floats, float], Floats]
"""The points within a distance of the segment between two places."""


def near_among(points: Floats) -> Near:
    return lambda start, end, distance: points[_are_near(points, np.array([start, end]), distance)]


@kernel
def _are_near(points: Floats, segment: Floats, distance: float) -> Mask:
    near = np.empty(len(points), np.bool_)
    for i in range(len(points)):
        near[i] = squared_to_segment(points, i, segment) <= distance * distance
    return near

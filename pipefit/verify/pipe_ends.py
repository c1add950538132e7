"""Where the plain surface of a built pipe ends, by its own points."""

import math
from dataclasses import dataclass

import numpy as np

from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.solver.surface import surface_of
from pipefit.scene.detect.extent import vote, voting_order
from pipefit.scene.detect.lines import span_on
from pipefit.verify.gauge import Gauge

_REACH = 0.06  # to each side of where the end is looked for
_FEWEST_POINTS = 5
_SOCKET_DEPTH, _WIDEST_SOCKETED = 0.016, 0.031  # pipe up to DN50 may run on unseen into its fitting


@dataclass(frozen=True)
class PipeEnd:
    beyond: float
    """How far it lies past the place that was asked about."""
    u95: float
    is_step: bool
    """Whether something of another diameter follows. If not, the points just stop."""

    def u95_in_fitting(self, radius: float) -> float:
        """Allow for a socket, which hides the last of a small pipe that seems short."""
        hidden = min(max(-self.beyond, 0.0), _SOCKET_DEPTH) if radius <= _WIDEST_SOCKETED else 0.0
        return math.hypot(self.u95, hidden)


def find_end(gauge: Gauge, pipe: Pipe, whole: Pipe, side: int, expected: float) -> PipeEnd | None:
    """Find the start (side 0) or the end (side 1) of a stretch of `whole`, from `expected` metres along it."""
    sign, straightened = 2 * side - 1, Cylinder(np.zeros(3), np.array([0, 0, pipe.length]), pipe.radius)
    seen, farthest = side * pipe.length, span_on(pipe, whole)[side]
    band, depth = max(2.5 * pipe.rmse, 0.001), 0.3 * pipe.radius + 0.012
    for middle in (sign * min(sign * expected, sign * seen), farthest):
        back = min(2 * _REACH, 0.6 * pipe.length)
        low, high = sorted((middle - sign * back, middle + sign * _REACH))
        local = np.ascontiguousarray(pipe.local(gauge.about(pipe, (low, high), depth).points))
        # A wall or a neighbour beside the pipe would read as a step, so only the sides that are clear of them vote.
        plain = sorted((middle - sign * back, middle - sign * back / 3))
        along, votes = vote(local, surface_of(straightened, np.zeros(3)), band, depth, *plain)
        clear = voting_order(sign * along, votes)
        past, is_on = sign * (along[clear] - middle), votes[clear] > 0
        height = np.abs(straightened.unroll(local[clear])[2])
        if is_on.sum() < _FEWEST_POINTS:
            return None
        last = int(np.cumsum(np.where(is_on, 1, -0.4)).argmax())
        if past[last] > _REACH / 2:
            continue
        origin, after = sign * (middle - expected), slice(last + 1, last + 1 + _FEWEST_POINTS)
        if len(past[after]) < _FEWEST_POINTS:
            spacing = np.diff(past[: last + 1][-30:]).max(initial=0.0)
            return PipeEnd(origin + past[last], spacing + 2 * pipe.rmse, False)
        # A bend or a taper leaves the surface slowly, and so began some way before it shows.
        slow = 0.0 if np.median(height[after]) > 1.5 * band else math.sqrt(6 * pipe.radius * band)
        low, high = past[is_on][np.count_nonzero(is_on[:last]) - 1], past[last + 2]
        return PipeEnd(origin + (low + high - slow) / 2, (high - low + slow) / 2 + 2 * pipe.rmse, True)
    return None

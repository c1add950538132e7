"""What the scan shows at a place in a finished Piping. The tracer reads and fits it, as it does in detection."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.piping.part import Port
from pipefit.piping.same_size import same_size
from pipefit.piping.tube import SHORTEST
from pipefit.scene.detect.measure import measure_in
from pipefit.scene.detect.pick import pipe_at
from pipefit.scene.trace.legs import Leg, Span, Tip
from pipefit.scene.trace.reader import Label, chance_of_line, choose_labels
from pipefit.scene.trace.reading import cut_into_spans, only_grazes, read_straight
from pipefit.scene.trace.slices import slice_width, unit_of

_CLICK_REACH = 0.04
_SMOOTHING = 15  # slices: half as many that differ from the rest are a clamp's shadow, or a wall that the line crosses
_TIP_LEG = 3  # units of pipe that the tracer weighs behind a tip


@dataclass(eq=False)
class Surveyor:
    """Each `like` is a measured straight nearby, which tells the noise and the density to expect."""

    source: PointSource
    noise: float
    with_allowances: Callable[[Pipe], Pipe] = lambda pipe: pipe
    """Widens a new pipe's intervals as detection widened those of the others."""
    _picked: dict[bytes, Pipe | None] = field(default_factory=dict)

    def pick_pipe(self, at: Floats) -> Pipe | None:
        """The pipe at a click, followed to its ends. A click on a stray point falls back on the points around it."""
        if at.tobytes() not in self._picked:
            pipe, around = pipe_at(self.source, at), self.source.near(at, at, _CLICK_REACH).points
            if pipe is None and len(around):
                middle = around[np.linalg.norm(around - np.median(around, axis=0), axis=1).argmin()]
                pipe = pipe_at(self.source, middle)
            self._picked[at.tobytes()] = pipe and self.with_allowances(pipe)
        return self._picked[at.tobytes()]

    def measure_pipe(self, start: Floats, end: Floats, radius: float) -> Pipe | None:
        """The straight pipe of about this radius between two places, on its own points."""
        pipe = measure_in(self.source, Cylinder(start, end, radius), self.noise, unchosen=False)
        is_meant = pipe and pipe.centreline is None and same_size(pipe.radius, radius, pipe.radius_u95)
        return self.with_allowances(pipe) if pipe and is_meant else None

    def read_leg(self, port: Port, low: float, high: float, like: Pipe | None) -> Leg:
        """The leg on a port's axis, taken for pipe from `low` to `high` ahead. Its places count from the port."""
        start, end = port.point + np.outer([low, max(high, low + SHORTEST)], port.outward)
        unknown: dict[str, Any] = dict.fromkeys(("radius_u95", "axis_u95_deg", "arc_deg", "inlier_share"), 0.0)
        unknown |= {"center_u95": math.inf, "end_u95": math.inf, "points": 0, "noise_model": "orthogonal"}
        line = Pipe(start, end, port.radius, rmse=like.rmse if like else self.noise, **unknown)
        read = read_straight(self.source, line, (0.0, line.length))
        is_own = like is not None and 2 * like.unroll(port.point[None])[2][0] < -like.radius  # it is on that axis
        axis, spans = Cylinder(port.point, port.point + port.outward, port.radius), [Span(Label.PIPE, low, high)]
        return Leg(axis, like or line, is_own, read.places + low, read.probabilities, spans)

    def find_seen(self, port: Port, length: float, like: Pipe | None) -> list[tuple[float, bool]]:
        """The stretches of a length ahead of a port: where each ends, and whether the scan shows the line there."""
        leg = self.read_leg(port, 0.0, length, like)
        goes_on = chance_of_line(leg.probabilities[leg.places < length + slice_width(port.radius)]) > 0.5
        labels = np.where(median_filter(goes_on, _SMOOTHING, mode="mirror"), Label.PIPE, Label.NOTHING)
        return [
            (high, label == Label.PIPE and not only_grazes(self.source, leg, low, high))
            for label, low, high in cut_into_spans(leg, labels, leg.reach)
        ]

    def find_tip(self, port: Port, low: float, high: float, like: Pipe | None) -> Tip:
        """Where the line is last seen, from `low` to `high` ahead of a port. Where it is not seen, that is the port."""
        leg = self.read_leg(port, low - _TIP_LEG * unit_of(port.radius), max(high, low), like)
        spans = cut_into_spans(leg, choose_labels(leg.probabilities), leg.reach)
        leg.cut(1, max((span.high for span in spans if span.label <= Label.TEE and span.high > low), default=0.0))
        return Tip(leg, 1)

"""What the scan shows of a measured pipe over the stretch that it shares with a designed one."""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.scene.detect.lines import span_on, stretch_of
from pipefit.verify.bends import bent_centreline
from pipefit.verify.design import DesignPipe
from pipefit.verify.gauge import Gauge
from pipefit.verify.pairs import Pair
from pipefit.verify.spans import Span, total

_SAMPLE = 6000
_LEAST_BEND = 0.001


@dataclass(frozen=True, eq=False)
class Observation:
    whole: Pipe
    pipe: Pipe
    """That stretch of it, fitted to its own points."""
    seen: tuple[Span, ...]
    """The stretches that have points on them, in metres from the design's start."""
    centres: Floats
    """(k, 3) along the centreline: its two ends, and more between them where the pipe is not straight."""
    centres_u95: Floats
    rings_u95: Floats
    """The part of that which is each centre's own, and does not cancel between two of them."""

    @property
    def seen_length(self) -> float:
        return total(self.seen)


def observe(gauge: Gauge, design: Cylinder, whole: Pipe, pair: Pair, room: Span) -> Observation | None:
    """None where the stretch has next to no points, as in a shadow that the pipe was joined across.

    `room` is the part of the design that no other piece covers.
    """
    # A curve follows its points already, and a stretch of it that is compared with another curve is no straight.
    are_curves = whole.centreline is not None and isinstance(design, DesignPipe) and design.centreline is not None
    if (pipe := whole if are_curves else gauge.stretch(whole, pair.on_pipe)) is None:
        return None
    if pipe is not whole:
        pipe = gauge.carried_on(pipe, span_on(pipe, stretch_of(design, *room)))
    low, high = pair.on_pipe if pipe is whole else (0.0, pipe.length)
    band = max(4 * pipe.rmse, 1e-4)
    points = gauge.about(pipe, (low - 4 * band, high + 4 * band), 3 * band).points
    along, angle, height = pipe.unroll(points)
    on_design = (points - design.start) @ design.axis
    close = (np.abs(height) <= 3 * band) & (along >= low - band) & (along <= high + band)
    on = close & (np.abs(height) <= band)
    spacing = pipe.length / pipe.points
    seen = _seen_spans(on_design[on].clip(0, design.length), max(min(2 * pipe.radius, 0.2), 0.1, 8 * spacing))
    if not seen:
        return None
    sample = np.flatnonzero(close)[np.argsort(along[close])][:: close.sum() // _SAMPLE + 1]
    ends = np.array([along[on].min(), along[on].max()]).clip(low, high)
    least = max(_LEAST_BEND, 2 * (gauge.quality.waviness or 0.0))
    stations, shifts, u95 = bent_centreline(pipe, along[sample], angle[sample], height[sample], ends, least)
    centres = pipe.placed(np.column_stack([shifts, stations]))
    return Observation(whole, pipe, seen, centres, np.hypot(u95, _straight_u95(pipe, stations)), u95)


def _seen_spans(along: Floats, widest_gap: float) -> tuple[Span, ...]:
    """Runs of points. One of a few strays, or the thin slice that a wall cuts, adds next to nothing."""
    ordered = np.sort(along)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > widest_gap) + 1)
    return tuple((float(run[0]), float(run[-1])) for run in runs if len(run) > 2 and run[-1] > run[0])


def _straight_u95(pipe: Pipe, along: Floats) -> Floats:
    from_middle = 2 * along / pipe.length - 1
    return np.sqrt(pipe.center_u95**2 + max(pipe.end_u95**2 - pipe.center_u95**2, 0) * from_middle**2)

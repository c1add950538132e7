"""A leg is a line for as far as it keeps its axis and its size, with what was read along it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.geometry import frame_about
from pipefit.cylinder.path import Path
from pipefit.scene.detect.lines import marks_along
from pipefit.scene.trace.reader import Label
from pipefit.scene.trace.slices import unit_of

LONG = 6  # units: longer than any valve's body, hub or stem


class Span(NamedTuple):
    label: Label
    low: float
    high: float

    @property
    def length(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


@dataclass(eq=False)
class Leg:
    line: Cylinder
    """Its axis and radius. Places are distances along this, and may lie beyond its ends."""
    like: Pipe
    """The measured straight that it was read from, or that leads to it."""
    is_seeded: bool
    places: Floats
    probabilities: Floats
    """Of each Label, at each of `places`."""
    spans: list[Span]
    """From end to end, with no gaps. A leg between two fittings may have one of no length."""
    straights: list[Pipe] = field(default_factory=list)
    """The measured straights that lie along it."""
    is_guess: bool = False
    """Only a search speaks for it so far."""

    @property
    def radius(self) -> float:
        return self.line.radius

    @property
    def unit(self) -> float:
        return unit_of(self.radius)

    @property
    def reach(self) -> tuple[float, float]:
        return self.spans[0].low, self.spans[-1].high

    @property
    def tilt_u95_deg(self) -> float:
        """Of its axis. Where that is no measured straight's own, it is as sure as the leg is long."""
        length = self.reach[1] - self.reach[0] + 2 * self.radius
        unmeasured = np.degrees(surface_band(self.like, self.radius) / length)
        return float(np.hypot(self.like.axis_u95_deg, unmeasured * (not self.is_seeded)))

    @cached_property
    def frame(self) -> Floats | None:
        """Of its line's own coordinates; None if that is curved."""
        return None if getattr(self.line, "centreline", None) is not None else frame_about(self.line.axis)

    def local(self, points: Floats) -> Floats:
        return self.line.local(points) if self.frame is None else (points - self.line.start) @ self.frame.T

    def point_at(self, place: float) -> Floats:
        return (
            self.line.placed(np.array([0, 0, place])) if self.frame is None else self.line.start + place * self.frame[2]
        )

    def direction_at(self, place: float) -> Floats:
        return (self.like.frame_at(place) if self.frame is None else self.frame)[2]

    def place_of(self, point: Floats) -> float:
        return float(self.local(point[None])[0, 2])

    def read_between(self, low: float, high: float) -> Floats:
        """The probabilities of the slices there, or of the nearest one."""
        first, stop = np.searchsorted(self.places, [low, high])
        first = min(first, len(self.places) - 1)
        return self.probabilities[first : max(stop, first + 1)]

    def confidence_in(self, span: Span, labels: Sequence[Label]) -> float:
        """The mean probability over the surer half of a span, since its borders are never sharp."""
        probabilities = np.sort(self.read_between(span.low, span.high)[:, labels].sum(axis=1))
        return float(probabilities[len(probabilities) // 2 :].mean())

    def cut(self, side: int, at: float) -> None:
        """Makes it end at a place. What it gains is pipe."""
        low, high = (min(self.reach[0], at), at) if side else (at, max(self.reach[1], at))
        spans = [Span(Label.PIPE, low, self.reach[0]), *self.spans, Span(Label.PIPE, self.reach[1], high)]
        clipped = (Span(span.label, max(span.low, low), min(span.high, high)) for span in spans)
        # A fitting that loses most of its length was a part of what takes its place.
        kept = (
            new if 2 * new.length > old.length else new._replace(label=Label.PIPE)
            for old, new in zip(spans, clipped, strict=True)
        )
        self.spans = merge_spans([span for span in kept if span.length > 0]) or [Span(Label.PIPE, low, high)]


class Tip(NamedTuple):
    """One end of a leg: 0 for that of the lowest place."""

    leg: Leg
    side: int

    @property
    def way(self) -> int:
        return 2 * self.side - 1

    @property
    def place(self) -> float:
        return self.leg.reach[self.side]

    @property
    def point(self) -> Floats:
        return self.leg.point_at(self.place)

    @property
    def outward(self) -> Floats:
        return self.way * self.leg.direction_at(self.place)

    @property
    def ahead(self) -> Floats:
        """The greatest probability of each Label just beyond it."""
        return self.leg.read_between(*sorted((self.place, self.place + 1.5 * self.way * self.leg.unit))).max(axis=0)


def merge_spans(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for span in spans:
        merged.append(span._replace(low=merged.pop().low) if merged and merged[-1].label == span.label else span)
    return merged


def is_long(straight: Pipe) -> bool:
    return straight.length > LONG * unit_of(straight.radius)


def surface_band(pipe: Pipe, radius: float) -> float:
    """How far the points of a fitting on this pipe may lie from its shape: noise, and the freedom of its maker."""
    return max(2.5 * pipe.rmse, 0.05 * radius)


def spacing_on(pipe: Pipe) -> float:
    """The mean distance between a pipe's points. Those of a single scan line cover no arc, and lie in a row."""
    in_a_row = pipe.length / max(pipe.points, 1)
    return float(max(np.sqrt(np.radians(pipe.arc_deg) * pipe.radius * in_a_row), in_a_row))


def gather_about(source: PointSource, line: Cylinder, low: float, high: float, distance: float) -> Floats:
    """The points near a stretch of a line, which may be curved, in the line's own coordinates."""
    if isinstance(line, Pipe) and line.centreline is not None:
        path = Path.through(marks_along(line, len(line.centreline) + 2, (low, high)))
        return line.local(path.gather(lambda *segment: source.near(*segment).points, distance, 0.0))
    start, end = line.placed(np.array([(0, 0, low), (0, 0, high)]))
    return line.local(source.near(start, end, distance).points)

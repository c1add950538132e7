"""A leg is a line for as far as it keeps its axis and its size, with what was read along it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.geometry import frame_about
from pipefit.cylinder.path import Path
from pipefit.piping.same_size import same_size
from pipefit.scene.detect.lines import marks_along
from pipefit.scene.trace.axis import fit_axis
from pipefit.scene.trace.reader import BODIES, Label, choose_labels, score_slices, shows_no_line
from pipefit.scene.trace.slices import CONTEXT, describe_slices, ring_edges, slice_width, unit_of

_FIRST_LOOK = 6  # units past what is known
_MOST_FITTED = 1500
_LONG = 6  # units: longer than any valve's body, hub or stem
_ODDS_IN_LONG, _ODDS_IN_SHORT = 0.01, 0.3  # that the line ends within a straight that was measured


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
    return straight.length > _LONG * unit_of(straight.radius)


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


def read_straight(source: PointSource, straight: Pipe, limits: tuple[float, float]) -> Leg:
    """The leg of a measured straight, between two places at the most."""
    leg = _read_onwards(source, straight, straight, (0.0, straight.length), limits)
    leg.straights.append(straight)
    for side, end in enumerate((0.0, straight.length)):  # a slice is coarse, and the straight's own end is not
        span = leg.spans[-side]
        beyond = (max(end, span.low), span.high) if side else (span.low, min(end, span.high))
        if span.label == Label.PIPE and only_grazes(source, leg, *beyond):
            leg.cut(side, beyond[1 - side])
        span, short = leg.spans[-side], (2 * side - 1) * (end - leg.reach[side])
        if span.label == Label.PIPE and -0.4 * leg.unit < short < leg.unit and span.length > -short:
            leg.cut(side, end)
    return leg


def only_grazes(source: PointSource, leg: Leg, low: float, high: float) -> bool:
    """Whether a long stretch is only a wall that touches the line, and so has about as many points beside it as on it.

    A slice cannot tell that from a pipe of which one edge was seen.
    """
    if high - low < _LONG * leg.unit:
        return False
    band = surface_band(leg.like, leg.radius)
    local = gather_about(source, leg.line, low, high, leg.radius + 3 * band)
    heights = np.hypot(*local[(local[:, 2] > low) & (local[:, 2] < high), :2].T) - leg.radius
    return bool(2 * np.count_nonzero(heights > band) > np.count_nonzero(np.abs(heights) <= band))


def read_guess(source: PointSource, start: Floats, direction: Floats, radius: float, like: Pipe, limit: float) -> Leg:
    """The leg that may leave a fitting's port. Its points correct its axis."""
    leg = _read_onwards(source, Cylinder(start, start + direction, radius), like, (0.0, 0.0), (0.0, limit))
    leg.is_guess = True
    return leg


def _read_onwards(
    source: PointSource, line: Cylinder, like: Pipe, known: tuple[float, float], limits: tuple[float, float]
) -> Leg:
    """Looks farther and farther, until the line has ended on both sides."""
    is_seeded, look = line is like, _FIRST_LOOK * unit_of(line.radius)
    low, high, refits = max(known[0] - look, limits[0]), min(known[1] + look, limits[1]), 0
    while True:
        width = slice_width(line.radius)
        first, count = low - CONTEXT * width, int((high - low) / width) + 2 * CONTEXT + 1
        local = gather_about(source, line, first, first + count * width, ring_edges(line.radius)[-1])
        probabilities = score_slices(describe_slices(local, first, count, line.radius, like.rmse))
        places = first + (np.arange(count) + 0.5) * width
        leg = Leg(line, like, is_seeded, places, probabilities, [Span(Label.PIPE, *known)])
        if like.surface != "inside":
            leg.spans = _choose_spans(leg, known, width, (low, high))
        grown = [
            max(low - look, limits[0]) if leg.reach[0] < low + width else low,
            min(high + look, limits[1]) if leg.reach[1] > high - width else high,
        ]
        is_sure = is_seeded and (is_long(like) or like.centreline is not None or np.ptp(leg.reach) < 2 * like.length)
        better = None if is_sure or refits > 1 else _refit_axis(leg, local)
        if better is None and grown == [low, high]:
            for side in (0, 1) if is_seeded else (1,):
                _end_where_seen(Tip(leg, side), local, known[side])
            return leg
        refits = refits + 1 if grown == [low, high] else 0
        line, (low, high), look = better or line, grown, 1.5 * look


def _end_where_seen(tip: Tip, local: Floats, known: float) -> None:
    """Takes back plain pipe that is more air than points. The reader carries a line on to a wall that lies ahead."""
    leg, spans = tip.leg, tip.leg.spans[:: -tip.way]
    plain = list(takewhile(lambda span: span.label in (Label.PIPE, Label.TEE), spans))
    if not plain:
        return
    inner = (plain[-1].high, plain[-1].low)[tip.side]
    first, last = max(tip.way * known, tip.way * inner), tip.way * tip.place
    is_on = np.abs(np.hypot(local[:, 0], local[:, 1]) - leg.radius) < surface_band(leg.like, leg.radius)
    places = np.unique(np.clip(np.append(tip.way * local[is_on, 2], [first, last]), first, max(first, last)))
    steps = np.diff(places, prepend=first)
    gains = np.cumsum(np.where(steps > max(leg.unit, 3 * spacing_on(leg.like)), -steps, steps))
    if gains[-1] < gains.max():
        leg.cut(tip.side, tip.way * float(places[gains.argmax()]))


def _choose_spans(leg: Leg, known: tuple[float, float], width: float, window: tuple[float, float]) -> list[Span]:
    """The unbroken line about what is known of it."""
    probabilities, margin = leg.probabilities.copy(), min(2 * leg.radius, (known[1] - known[0]) / 4)
    core = (leg.places > known[0] + margin) & (leg.places < known[1] - margin)
    is_trusted = leg.is_seeded and is_long(leg.like)
    probabilities[core, Label.REDUCER :] *= _ODDS_IN_LONG if is_trusted else _ODDS_IN_SHORT
    labels = choose_labels(probabilities)
    if is_trusted:  # where it shows no line at all, it is in a shadow
        is_unseen = shows_no_line(leg.probabilities)
        labels[core & is_unseen & np.roll(is_unseen, 1) & np.isin(labels, BODIES)] = Label.PIPE
        labels[core & (labels > Label.REDUCER) & (labels != Label.OTHER)] = Label.PIPE
    goes_on = (labels <= Label.TEE) & (leg.places > window[0]) & (leg.places < window[1])
    runs = [run for run in _runs_of(goes_on.astype(np.int64)) if goes_on[run[0]]]
    wanted = core if leg.is_seeded else (leg.places > 0) & (leg.places < 1.2 * leg.unit)
    runs = [run for run in runs if wanted[run[0] : run[1]].any()]
    if not runs:
        return leg.spans
    first, stop = (runs[0][0], runs[-1][1]) if is_trusted else max(runs, key=lambda run: run[1] - run[0])
    labels[first:stop][labels[first:stop] > Label.TEE] = Label.PIPE
    spans = cut_into_spans(leg, labels, (leg.places[first] - width / 2, leg.places[stop - 1] + width / 2))
    # A body that is unlikely, or too short for any but a wafer, is pipe; at the line's end it is nothing.
    labels_about = [None, *(span.label for span in spans), None]
    doubted = [
        span
        for span, before, after in zip(spans, labels_about, labels_about[2:], strict=False)
        if span.label in BODIES
        and (
            leg.confidence_in(span, BODIES) < 0.5
            or (span.length < 0.7 * leg.unit and not before == after == Label.FLANGE)
        )
    ]
    spans = [span for span in spans if span not in doubted or span not in (spans[0], spans[-1])] or leg.spans
    return merge_spans([span._replace(label=Label.PIPE) if span in doubted else span for span in spans])


def cut_into_spans(leg: Leg, labels: Ints, reach: tuple[float, float]) -> list[Span]:
    """A span for each run of slices with one label, from end to end of `reach`. There is one at least."""
    first, stop = np.searchsorted(leg.places, reach)
    starts = [first + start for start, _ in _runs_of(labels[first:stop])]
    edges = [reach[0], *(leg.places[starts[1:]] - slice_width(leg.radius) / 2).tolist(), reach[1]]
    return [Span(Label(label), *ends) for label, ends in zip(labels[starts], pairwise(edges), strict=True)]


def _runs_of(values: Ints) -> list[tuple[int, int]]:
    return list(pairwise([0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]))


def _refit_axis(leg: Leg, local: Floats) -> Cylinder | None:
    """The line that the leg's points ask for; None if that is as good as its own."""
    r, band = leg.radius, surface_band(leg.like, leg.radius)
    local = local[(np.abs(local[:, 2] - np.mean(leg.reach)) < np.ptp(leg.reach) / 2)]
    labels = np.take([span.label for span in leg.spans], np.searchsorted([s.high for s in leg.spans], local[:, 2]))
    heights, on_pipe = np.hypot(local[:, 0], local[:, 1]) - r, labels == Label.PIPE
    kept = np.flatnonzero((heights > -0.4 * r - band) & (heights < np.where(on_pipe, 0.3 * r + band, 1.1 * leg.unit)))
    if len(kept) < 12:
        return None
    kept = kept[np.argsort(local[kept, 2])][:: len(kept) // _MOST_FITTED + 1]
    state = fit_axis(local[kept], on_pipe[kept], r, band, 0.02 if same_size(r, leg.like.radius) else 0.15)
    shift, tilt, swell = state[:2], state[2:4], float(state[4])
    if max(np.abs(shift + np.outer(leg.reach, tilt)).max(), 2 * abs(swell)) < 0.4 * band:
        return None
    start, end = leg.line.placed(np.array([(*shift, 0.0), (*(shift + tilt), 1.0)]))
    return Cylinder(start, end, r + swell)

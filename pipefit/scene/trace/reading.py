"""Reads a leg from the points about an axis, as far as the line goes on."""

from itertools import pairwise, takewhile

import numpy as np

from pipefit.arrays import Floats, Ints
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.piping.same_size import same_size
from pipefit.scene.trace.axis import fit_axis
from pipefit.scene.trace.legs import LONG, Leg, Span, Tip, gather_about, is_long, merge_spans, spacing_on, surface_band
from pipefit.scene.trace.reader import BODIES, Label, choose_labels, score_slices, shows_no_line
from pipefit.scene.trace.slices import CONTEXT, describe_slices, ring_edges, slice_width, unit_of

_FIRST_LOOK = 6  # units past what is known
_MOST_FITTED = 1500
_ODDS_IN_LONG, _ODDS_IN_SHORT = 0.01, 0.3  # that the line ends within a straight that was measured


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
    if high - low < LONG * leg.unit:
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

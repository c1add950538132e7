"""Divides a leg into the pieces that its parts will take up: lengths of pipe, and the fittings that keep its axis."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from pipefit.cloud.source import PointSource
from pipefit.piping.kinds.tee import Tee
from pipefit.piping.same_size import same_size
from pipefit.scene.trace.bodies import Plates, find_plates, measure_plates
from pipefit.scene.trace.layout import Link
from pipefit.scene.trace.legs import Leg, Span, Tip, merge_spans
from pipefit.scene.trace.pieces import Piece, is_rim, make_body, make_cap, make_flange
from pipefit.scene.trace.reader import BODIES, Label, shows_no_line

_SHORTEST_SPOOL = 0.8  # units: less than that between two fittings cannot be told from their own ends
_LONGEST_BODY = 8  # units
_SMALLEST_TEE = 0.45  # of its main: a thinner branch is set on

Measure = Callable[[Span], Plates]


def divide_sure_leg(source: PointSource, leg: Leg, branches: Sequence[Link], is_open: tuple[bool, bool]) -> list[Piece]:
    """As `divide_leg`, without the valves and flanges that their own measurements speak against."""
    measure = cache(partial(measure_plates, source, leg))
    _settle_spans(source, measure, leg, is_open)
    while True:
        pieces = _divide_spans(source, measure, leg, branches, is_open)
        kept = [piece for piece in pieces if not piece.evidence or piece.evidence.confidence > 0.5]
        if len(kept) == len(pieces):
            return pieces
        for doubted in (piece.span for piece in pieces if piece not in kept and piece.span):
            leg.spans = merge_spans([_without(doubted, span) for span in leg.spans])
        for side in (0, 1):  # a line that ended in one now ends before it
            if is_open[side] and kept and pieces[-side] not in kept:
                leg.cut(side, (kept[0].low, kept[-1].high)[side])


def _without(doubted: Span, span: Span) -> Span:
    return span._replace(label=Label.PIPE) if doubted.low <= span.middle <= doubted.high else span


def divide_leg(source: PointSource, leg: Leg, branches: Sequence[Link], is_open: tuple[bool, bool]) -> list[Piece]:
    """The pieces in their order, with no gaps. There are none where the fittings at the leg's two ends meet."""
    measure = partial(measure_plates, source, leg)
    _settle_spans(source, measure, leg, is_open)
    return _divide_spans(source, measure, leg, branches, is_open)


def _divide_spans(
    source: PointSource, measure: Measure, leg: Leg, branches: Sequence[Link], is_open: tuple[bool, bool]
) -> list[Piece]:
    spans = leg.spans
    plates = {n: measure(span) for n, span in enumerate(spans) if span.label == Label.FLANGE}
    bodies = {n: make_body(source, leg, plates, n, is_open) for n, span in enumerate(spans) if span.label in BODIES}
    flanges = [make_flange(source, leg, plates[n], n, bodies, is_open) for n in plates]
    caps = [make_cap(source, Tip(leg, side)) for side in (0, 1) if is_open[side] and spans[-side].label == Label.PIPE]
    fittings = sorted(filter(None, [*bodies.values(), *flanges, *caps]), key=lambda piece: piece.low)
    for link in sorted(branches, key=lambda link: -link.tip.leg.radius):
        fittings = _add_tee(leg, fittings, link)
    return _fill_with_pipe(leg, fittings, is_open)


def _settle_spans(source: PointSource, measure: Measure, leg: Leg, is_open: tuple[bool, bool]) -> None:
    """Gives a leg the flanges that the reader overlooked, and one kind to each body."""
    for side in (0, 1):
        if is_open[side]:
            _add_last_flange(source, Tip(leg, side))
    leg.spans = _settle_bodies(leg)
    leg.spans = merge_spans([span for n in range(len(leg.spans)) for span in _end_at_mate(source, measure, leg, n)])


def _add_last_flange(source: PointSource, tip: Tip) -> None:
    """A lone plate is a slice or two, which the reader may doubt. The flange's own fit then has the last word."""
    leg = tip.leg
    if leg.spans[-tip.side].label in (Label.PIPE, Label.HUB):
        back = min(leg.unit, leg.spans[-tip.side].length)
        plates = find_plates(source, leg, *sorted((tip.place - tip.way * back, tip.place + tip.way * leg.unit)))
        if plate := next((plate for plate, rim in plates.items() if is_rim(rim, leg)), None):
            leg.cut(tip.side, (plate.high, plate.low)[tip.side])
            leg.spans.insert(tip.side * len(leg.spans), plate)


def _end_at_mate(source: PointSource, measure: Measure, leg: Leg, number: int) -> list[Span]:
    """A body that is bolted at one end is so at the other, where its actuator may hide the flange from the reader."""
    body = leg.spans[number]
    flanges = [span for span in leg.spans[max(number - 1, 0) : number + 2] if span.label == Label.FLANGE]
    if body.label not in BODIES or len(flanges) != 1:
        return [body]
    stack = measure(flanges[0])
    mates = (
        plate
        for plate, rim in find_plates(source, leg, body.low, body.high).items()
        if same_size(rim, stack.rim) and max(plate.low - stack.high, stack.low - plate.high) > plate.length
    )
    if not (mate := min(mates, key=lambda plate: abs(plate.middle - stack.middle), default=None)):
        return [body]
    before, after = (body.label, Label.PIPE) if flanges[0].low < body.low else (Label.PIPE, body.label)
    low, high = np.clip([mate.low, mate.high], body.low, body.high).tolist()
    spans = (Span(before, body.low, low), Span(Label.FLANGE, low, high), Span(after, high, body.high))
    return [span for span in spans if span.length > 0]


def _settle_bodies(leg: Leg) -> list[Span]:
    """One body has one kind, which all of its slices choose. It fills the room between two flanges, or is not there."""
    spans = list(leg.spans)
    flanges = [n for n, span in enumerate(spans) if span.label == Label.FLANGE]
    for first, second in pairwise(flanges):
        low, high = spans[first].high, spans[second].low
        read = leg.read_between(low, high)
        is_unbroken = np.count_nonzero(shows_no_line(read)) < 2
        if high - low < _LONGEST_BODY * leg.unit and is_unbroken and read[:, BODIES].sum(axis=1).mean() > 0.5:
            spans[first + 1 : second] = [span._replace(label=Label.VALVE) for span in spans[first + 1 : second]]
    plain = {Label.TEE: Label.PIPE} | dict.fromkeys(BODIES, Label.VALVE)
    spans = merge_spans([span._replace(label=plain.get(span.label, span.label)) for span in spans])
    for number, span in enumerate(spans):
        if span.label == Label.VALVE:
            kind = BODIES[leg.read_between(span.low, span.high)[:, BODIES].sum(axis=0).argmax()]
            spans[number] = span._replace(label=kind)
    return spans


def takes_tee(branch: Leg, main: Leg) -> bool:
    return branch.radius >= _SMALLEST_TEE * main.radius


def _add_tee(leg: Leg, fittings: list[Piece], link: Link) -> list[Piece]:
    """With a tee of the standard length, as far as there is room. A branch that gets none is set on."""
    at, half = link.places[1], Tee.standard_length(2 * leg.radius) / 2
    low = max([leg.reach[0], at - half, *(piece.high for piece in fittings if piece.low < at)])
    high = min([leg.reach[1], at + half, *(piece.low for piece in fittings if piece.low >= at)])
    if not takes_tee(link.tip.leg, leg) or min(at - low, high - at) < 0.5 * link.tip.leg.radius:
        return fittings
    return sorted([*fittings, Piece("tee", low, high, branch=link)], key=lambda piece: piece.low)


def _fill_with_pipe(leg: Leg, fittings: list[Piece], is_open: tuple[bool, bool]) -> list[Piece]:
    """Fittings that lie too close for a spool are made to meet."""
    pieces: list[Piece] = []
    for number in range(len(fittings) + 1):
        before, after = (fittings[n] if n in range(len(fittings)) else None for n in (number - 1, number))
        low, high = before.high if before else leg.reach[0], after.low if after else leg.reach[1]
        if high - low > _SHORTEST_SPOOL * leg.unit or (not fittings and leg.is_seeded and all(is_open) and high > low):
            pieces.append(Piece("pipe", low, high))
        elif before and after:
            share = 0.5 if (before.kind == "valve") == (after.kind == "valve") else float(after.kind == "valve")
            before.high = after.low = low + share * (high - low)
        elif after and not is_open[0]:
            after.low = low
        elif before and not is_open[1]:
            before.high = high
        pieces += [after] if after else []
    return [replace(piece, high=max(piece.high, piece.low + 1e-3)) for piece in pieces]

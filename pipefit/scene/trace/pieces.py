"""Divides a leg into the pieces that its parts will take up: lengths of pipe, and the fittings that keep its axis."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pipefit.cloud.source import PointSource
from pipefit.piping.kinds.cap import Cap
from pipefit.piping.kinds.tee import Tee
from pipefit.scene.trace.bodies import Plates, find_crown, find_stem, measure_body, measure_plates
from pipefit.scene.trace.evidence import Evidence, log_odds
from pipefit.scene.trace.layout import Link
from pipefit.scene.trace.legs import Leg, Span, Tip, merge_spans
from pipefit.scene.trace.reader import BODIES, Label, shows_no_line

_SHORTEST_SPOOL = 0.8  # units: less than that between two fittings cannot be told from their own ends
_LEAST_RIM = 0.024  # above a tenth more than the pipe, for the bolts
_LONGEST_BODY = 8  # units
_SMALLEST_TEE = 0.45  # of its main: a thinner branch is set on


@dataclass(eq=False)
class Piece:
    kind: str
    low: float
    high: float
    figures: dict[str, Any] = field(default_factory=dict)
    is_reversed: bool = False
    """Its first port is at `high`."""
    branch: Link | None = None
    evidence: Evidence | None = None
    """For a valve, which the reader also sees in a support or a junction box."""


def divide_sure_leg(source: PointSource, leg: Leg, branches: Sequence[Link], is_open: tuple[bool, bool]) -> list[Piece]:
    """As `divide_leg`, without the valves that their own measurements speak against."""
    pieces = divide_leg(source, leg, branches, is_open)
    kept = [piece for piece in pieces if not piece.evidence or piece.evidence.confidence > 0.5]
    if len(kept) == len(pieces):
        return pieces
    for piece in (piece for piece in pieces if piece not in kept):
        leg.spans = merge_spans(
            [span._replace(label=Label.PIPE) if piece.low <= span.middle <= piece.high else span for span in leg.spans]
        )
    for side in (0, 1):  # a line that ended in one now ends before it
        if is_open[side] and kept and pieces[-side] not in kept:
            leg.cut(side, (kept[0].low, kept[-1].high)[side])
    return divide_leg(source, leg, branches, is_open)


def divide_leg(source: PointSource, leg: Leg, branches: Sequence[Link], is_open: tuple[bool, bool]) -> list[Piece]:
    """The pieces in their order, with no gaps. There are none where the fittings at the leg's two ends meet."""
    for side in (0, 1):
        if is_open[side] and (span := _find_last_flange(source, Tip(leg, side))):
            leg.cut(side, (span.high, span.low)[side])
            leg.spans.insert(side * len(leg.spans), span)
    spans = _settle_bodies(leg)
    plates = {n: measure_plates(source, leg, span) for n, span in enumerate(spans) if span.label == Label.FLANGE}
    bodies = {
        n: _make_body(source, leg, spans, plates, n, is_open) for n, span in enumerate(spans) if span.label in BODIES
    }
    flanges = [_make_flange(leg, spans, plates[n], n, bodies, is_open) for n in plates]
    caps = [_make_cap(source, Tip(leg, side)) for side in (0, 1) if is_open[side] and spans[-side].label == Label.PIPE]
    fittings = sorted(filter(None, [*bodies.values(), *flanges, *caps]), key=lambda piece: piece.low)
    for link in sorted(branches, key=lambda link: -link.tip.leg.radius):
        fittings = _add_tee(leg, fittings, link)
    return _fill_with_pipe(leg, fittings, is_open)


def _find_last_flange(source: PointSource, tip: Tip) -> Span | None:
    """A lone plate is a slice or two, which the reader may doubt. The flange's own fit then has the last word."""
    leg = tip.leg
    if leg.spans[-tip.side].label not in (Label.PIPE, Label.HUB) or tip.ahead[Label.FLANGE] < 0.15:
        return None
    stack = measure_plates(source, leg, Span(Label.FLANGE, *sorted((tip.place, tip.place + 0.3 * tip.way * leg.unit))))
    return Span(Label.FLANGE, stack.low, stack.high) if stack.flange and is_rim(stack.rim, leg) else None


def is_rim(radius: float, leg: Leg) -> bool:
    """Whether a body of this radius stands far enough above its pipe to hold bolts."""
    return radius > _LEAST_RIM + 1.1 * leg.radius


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


def _make_body(
    source: PointSource, leg: Leg, spans: list[Span], plates: dict[int, Plates], number: int, is_open: tuple[bool, bool]
) -> Piece:
    """A cast body reaches to the middle of the stack at each of its ends; a wafer lies between the two."""
    span, stacks = spans[number], [plates.get(number - 1), plates.get(number + 1)]
    faces, rims = [span.low, span.high], [stack.rim for stack in stacks if stack]
    are_single = all(stack and not _is_pair(leg, stack) for stack in stacks)
    is_wafer = span.length < (0.035 + 0.5 * leg.radius) * (1.4 if are_single else 1)
    for side, stack in enumerate(stacks):
        if stack and is_wafer:  # no thinner than the plates of class 150
            plate = max(stack.high - stack.low, 0.0 if stack.flange else 0.017 + 0.12 * leg.radius)
            faces[side] = (stack.low + plate, stack.high - plate)[side]
        elif stack:
            is_alone = number + 4 * side - 2 not in range(len(spans)) and not _is_pair(leg, stack)
            faces[side] = (stack.low, stack.high)[side] if is_alone else stack.middle
    points, radius, seen = measure_body(source, leg, span)
    faces = [face if stack else edge for face, stack, edge in zip(faces, stacks, seen, strict=True)]
    whole = Span(span.label, *faces)
    figures: dict[str, Any] = {"points": points, "rmse": leg.like.rmse, "center": leg.point_at(whole.middle)}
    figures |= {"length": whole.length, "confidence": leg.confidence_in(span, [span.label])}
    if span.label != Label.VALVE:
        return Piece(span.label.name.lower(), faces[0], faces[1], figures | {"outside_diameter": 2 * radius})
    if rims:
        figures["outside_diameter"] = 2 * float(np.mean(rims))
    if stem := find_stem(source, leg, whole, max([1.2 * radius, *rims])):
        figures |= {"stem": stem.direction, "stem_length": stem.length}
    evidence = {
        "read": log_odds(figures["confidence"]),
        "bolted": sum(is_rim(rim, leg) for rim in rims) / 2,
        "short": float(np.clip(2 - whole.length / leg.unit, 0, 1)) * (not rims),
        "stem": min(2 * stem.filled, 1.0) if stem and not stem.runs_on else 0.0,
        "last": float((is_open[0] and number == 0) or (is_open[1] and number == len(spans) - 1)),
    }
    return Piece("valve", faces[0], faces[1], figures, evidence=Evidence("valve", evidence))


def _is_pair(leg: Leg, stack: Plates) -> bool:
    return stack.flange.paired if stack.flange else stack.high - stack.low > 0.03 + 0.3 * leg.radius


def _make_flange(
    leg: Leg, spans: list[Span], stack: Plates, number: int, bodies: dict[int, Piece], is_open: tuple[bool, bool]
) -> Piece | None:
    """What is left of a stack once the valves beside it have taken their own plates."""
    ends, is_face, hubs = [stack.low, stack.high], [False, False], [0.0, 0.0]
    for side, beside in enumerate((number - 1, number + 1)):
        if beside in bodies:
            ends[side], is_face[side] = (bodies[beside].high, bodies[beside].low)[side], True
        elif beside in range(len(spans)):
            hubs[side] = spans[beside].length * (spans[beside].label == Label.HUB)
        else:
            is_face[side] = is_open[side]
    if all(is_face) and bodies.keys() & {number - 1, number + 1}:
        return None
    if not is_rim(stack.rim, leg):  # a union's nut, or a grooved joint
        confidence = leg.confidence_in(spans[number], [Label.FLANGE, Label.COUPLING])
        body = {"outside_diameter": 2 * stack.rim, "points": stack.points, "confidence": confidence}
        return Piece("coupling", ends[0], ends[1], body)
    is_pair = not any(is_face) or (not bodies.keys() & {number - 1, number + 1} and _is_pair(leg, stack))
    way = -1 if is_face[0] else 1
    face = stack.middle if is_pair else ends[way > 0]
    figures: dict[str, Any] = {"center": leg.point_at(face), "direction": way * leg.direction_at(face)}
    figures |= {"plates": 1 + is_pair, "outside_diameter": 2 * stack.rim, "points": stack.points}
    figures |= dict.fromkeys(("thickness", "length"), ends[1] - ends[0])
    figures |= {"rmse": leg.like.rmse, "confidence": leg.confidence_in(spans[number], [Label.FLANGE])}
    if (flange := stack.flange) and abs(leg.place_of(flange.center) - face) < 0.25 * (ends[1] - ends[0]):
        figures |= {"center": flange.center, "rmse": flange.rmse, "warnings": flange.warnings}
        if np.degrees(np.linalg.norm(np.cross(flange.normal, figures["direction"]))) > 1.5 * flange.normal_u95_deg:
            figures["direction"] = flange.normal * np.sign(flange.normal @ figures["direction"])
    hubs = hubs if any(is_face) else [sum(hubs) / 2] * 2
    return Piece("flange", ends[0] - hubs[0], ends[1] + hubs[1], figures, way < 0)


def _make_cap(source: PointSource, tip: Tip) -> Piece | None:
    """A pipe that is merely shut with a plate has none."""
    length = Cap.standard_length(2 * tip.leg.radius)
    confidence = tip.leg.confidence_in(Span(Label.CAP, *sorted((tip.place, tip.place + tip.way * length))), [Label.CAP])
    if confidence < 0.5 or (crown := find_crown(source, tip)) is None:
        return None
    low, high = sorted((crown - tip.way * length, crown))
    return Piece("cap", low, high, {"confidence": confidence}, not tip.side)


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

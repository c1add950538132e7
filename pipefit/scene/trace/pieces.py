"""The pieces that keep a leg's axis: valves and other bodies, flanges and caps, each with its figures."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipefit.cloud.source import PointSource
from pipefit.piping.kinds.cap import Cap
from pipefit.scene.trace.bodies import Plates, find_crown, find_stem, measure_body, usual_rim, weigh_room
from pipefit.scene.trace.evidence import Evidence, log_odds
from pipefit.scene.trace.layout import Link
from pipefit.scene.trace.legs import Leg, Span, Tip
from pipefit.scene.trace.reader import Label

_LEAST_RIM = 0.024  # above a tenth more than the pipe, for the bolts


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
    """For a valve or a flange, which the reader also sees in a support or a junction box."""
    span: Span | None = None
    """What was read as that."""


def is_rim(radius: float, leg: Leg) -> bool:
    """Whether a body of this radius stands far enough above its pipe to hold bolts."""
    return radius > _LEAST_RIM + 1.1 * leg.radius


def make_body(
    source: PointSource, leg: Leg, plates: dict[int, Plates], number: int, is_open: tuple[bool, bool]
) -> Piece:
    """A cast body reaches to the middle of the stack at each of its ends; a wafer lies between the two."""
    spans = leg.spans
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
        "rims": sum(stack.clearness for stack in stacks if stack) / 2,
        "short": float(np.clip(2 - whole.length / leg.unit, 0, 1)) * (not rims),
        "stem": min(2 * stem.filled, 1.0) if stem and not stem.runs_on else 0.0,
        "last": float((is_open[0] and number == 0) or (is_open[1] and number == len(spans) - 1)),
    } | weigh_room(source, leg, whole)
    return Piece("valve", faces[0], faces[1], figures, evidence=Evidence("valve", evidence), span=span)


def _is_pair(leg: Leg, stack: Plates) -> bool:
    return stack.flange.paired if stack.flange else stack.high - stack.low > 0.03 + 0.3 * leg.radius


def make_flange(
    source: PointSource, leg: Leg, stack: Plates, number: int, bodies: dict[int, Piece], is_open: tuple[bool, bool]
) -> Piece | None:
    """What is left of a stack once the valves beside it have taken their own plates."""
    spans, ends, is_face, hubs = leg.spans, [stack.low, stack.high], [False, False], [0.0, 0.0]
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
    piece = Piece("flange", ends[0] - hubs[0], ends[1] + hubs[1], figures, way < 0, span=spans[number])
    if not bodies.keys() & {number - 1, number + 1}:  # else it stands or falls with the body
        piece.evidence = _weigh_flange(source, leg, stack, figures["confidence"])
        figures["confidence"] = piece.evidence.confidence
    return piece


def _weigh_flange(source: PointSource, leg: Leg, stack: Plates, confidence: float) -> Evidence:
    height = float(np.log((stack.rim - leg.radius) / (usual_rim(leg.radius) - leg.radius)))
    figures = {"read": log_odds(confidence), "rim": stack.clearness, "fitted": float(stack.flange is not None)}
    figures |= {"low": max(-height, 0.0), "high": max(height, 0.0)}
    return Evidence("flange", figures | weigh_room(source, leg, Span(Label.FLANGE, stack.low, stack.high)))


def make_cap(source: PointSource, tip: Tip) -> Piece | None:
    """A pipe that is merely shut with a plate has none."""
    length = Cap.standard_length(2 * tip.leg.radius)
    confidence = tip.leg.confidence_in(Span(Label.CAP, *sorted((tip.place, tip.place + tip.way * length))), [Label.CAP])
    if confidence < 0.5 or (crown := find_crown(source, tip)) is None:
        return None
    low, high = sorted((crown - tip.way * length, crown))
    return Piece("cap", low, high, {"confidence": confidence}, not tip.side)

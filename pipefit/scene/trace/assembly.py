"""Puts the parts of a layout together into a Piping."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe
from pipefit.piping.edits import Draft
from pipefit.piping.graph import Piping
from pipefit.piping.kinds import fitting_kinds
from pipefit.piping.part import End, Part, Port, Segment
from pipefit.piping.tube import nearest_on
from pipefit.scene.trace.dividing import divide_sure_leg, takes_tee
from pipefit.scene.trace.layout import Layout, Link
from pipefit.scene.trace.legs import Leg, Tip
from pipefit.scene.trace.pieces import Piece
from pipefit.scene.trace.reader import Label
from pipefit.scene.trace.spools import measure_spools, overlap_with
from pipefit.sizes.fitting_tables import standard_fittings
from pipefit.threads import spread_map

_RUN_THROUGH = ("pipe", "tee", "flange", "coupling")  # what one straight may hold


def assemble_piping(layout: Layout, others: Sequence[Pipe] = ()) -> Piping:
    """`others` are cylinders that take no part in the pipework."""
    draft = Draft()
    _add_layout(draft, layout)
    for pipe in others:
        draft.add(Segment.of(pipe))
    return draft.finish()


def _add_layout(draft: Draft, layout: Layout) -> None:
    links, branches = list(dict.fromkeys(layout.links.values())), defaultdict[Leg, list[Link]](list)
    for link in links:
        if isinstance(link.target, Leg):
            branches[link.target].append(link)
            _make_room_for_outlet(link, link.target)
        elif link.fitting is None:
            _move_seam(link.tip, link.target)

    legs = [(leg, branches[leg], [tip.side for tip in layout.open_tips([leg])]) for leg in layout.legs]
    ends, outlets, hosts = dict[Tip, End](), dict[Link, End](), dict[Leg, list[str]]()
    for leg, parts in zip(layout.legs, spread_map(partial(_make_parts, layout.source), legs), strict=True):
        hosts[leg] = _add_chain(draft, [part for _, part in parts], [piece.is_reversed for piece, _ in parts])
        outlets |= {
            piece.branch: End(name, 2) for (piece, _), name in zip(parts, hosts[leg], strict=True) if piece.branch
        }
        for side in (0, 1) if parts else ():
            ends[Tip(leg, side)] = End(hosts[leg][-side], int(side != parts[-side][0].is_reversed))
    beyond: dict[Tip, End | Tip] = {}
    for link in sorted(links, key=lambda link: isinstance(link.target, Leg)):  # a branch may be set on an elbow
        beyond |= _add_link(draft, link, outlets.get(link), hosts)
    for tip, ahead in beyond.items():
        own, other = _find_port(tip, ends, beyond), _find_port(ahead, ends, beyond)
        if own and other and own.part != other.part and not {own, other} & draft.joined.keys():
            draft.join(own, other)


def _find_port(at: End | Tip | None, ends: dict[Tip, End], beyond: dict[Tip, End | Tip]) -> End | None:
    """The first port that is met on entering a leg at a tip. A leg that holds no part is passed through."""
    passed = set()
    while isinstance(at, Tip) and at not in passed:
        passed.add(at)
        at = ends.get(at) or beyond.get(Tip(at.leg, 1 - at.side))
    return at if isinstance(at, End) else None


def _make_room_for_outlet(link: Link, main: Leg) -> None:
    """The branch's pipe starts where a standard tee or olet would end, unless another fitting comes first."""
    tip, table = link.tip, standard_fittings(2 * main.radius)
    own = standard_fittings(2 * tip.leg.radius)
    if table and own and tip.leg.spans[-tip.side].label == Label.PIPE:
        is_tee = takes_tee(tip.leg, main)
        height = table.tee_branch(2 * tip.leg.radius) - main.radius if is_tee else own.olet_height
        tip.leg.cut(tip.side, tip.place - tip.way * min(max(height, 0.0), tip.leg.spans[-tip.side].length))


def _move_seam(first: Tip, second: Tip) -> None:
    """Where two legs meet in pipe that only one of them has measured, all of that pipe goes to that one."""
    for tip, other in ((second, first), (first, second)):
        span = tip.leg.spans[-tip.side]
        measured = sum(overlap_with(tip.leg, straight, span.low, span.high) for straight in tip.leg.straights)
        if span.label == Label.PIPE == other.leg.spans[-other.side].label and measured <= 0.3 * span.length:
            tip.leg.cut(tip.side, (span.high, span.low)[tip.side])
            other.leg.cut(other.side, other.leg.place_of(tip.point))
            return


def _make_parts(source: PointSource, standing: tuple[Leg, list[Link], list[int]]) -> list[tuple[Piece, Part]]:
    """Of a leg with its branches and its open sides."""
    leg, branches, sides = standing
    leg, parts = replace(leg, spans=list(leg.spans)), list[tuple[Piece, Part]]()  # dividing may move its open ends
    pieces = divide_sure_leg(source, leg, branches, (0 in sides, 1 in sides))
    for _, group in groupby(pieces, key=lambda piece: piece.kind in _RUN_THROUGH):
        stretch = list(group)
        spools = [piece for piece in stretch if piece.kind == "pipe"]
        measured = measure_spools(source, leg, spools) if spools else None
        for piece in stretch:
            ends = ((piece.low, -1), (piece.high, 1))
            ports = [Port(leg.point_at(at), way * leg.direction_at(at), leg.radius) for at, way in ends]
            if measured and piece.kind == "pipe":
                straight, origin = measured
                parts.append(
                    (piece, Segment(ports=tuple(ports), straight=straight, origin=origin, via=_via(leg, piece)))
                )
            elif piece.branch and (tee := piece.branch.fitting):
                outlet = Port(piece.branch.tip.point, -piece.branch.tip.outward, piece.branch.tip.leg.radius)
                own = {"ports": (*ports, outlet), "length": piece.high - piece.low}
                parts.append((piece, replace(tee, confidence=piece.branch.confidence, **own)))  # type: ignore[arg-type]
            else:
                ports = ports[::-1] if piece.is_reversed else ports
                parts.append((piece, fitting_kinds()[piece.kind].between(*ports, **piece.figures)))
    return parts


def _via(leg: Leg, piece: Piece) -> np.ndarray | None:
    if not isinstance(leg.line, Pipe) or leg.line.centreline is None:
        return None
    along = leg.local(leg.line.centreline)[:, 2]
    inner = leg.line.centreline[(along > piece.low + 1e-3) & (along < piece.high - 1e-3)]
    return inner if len(inner) else None


def _add_chain(draft: Draft, parts: list[Part], is_reversed: list[bool]) -> list[str]:
    """Adds the parts of one leg, joined in their order, and returns their ids."""
    names, sources = [], dict[Pipe | None, str]()
    for part in parts:
        names.append(
            draft.add(replace(part, source=sources.get(part.straight, "")) if isinstance(part, Segment) else part)
        )
        if isinstance(part, Segment):
            sources.setdefault(part.straight, names[-1])
        elif part.kind not in _RUN_THROUGH:
            sources.clear()
    for (first, is_turned), (second, is_next_turned) in pairwise(zip(names, is_reversed, strict=True)):
        draft.join(End(second, int(is_next_turned)), End(first, int(not is_turned)))
    return names


def _add_link(draft: Draft, link: Link, outlet: End | None, hosts: dict[Leg, list[str]]) -> dict[Tip, End | Tip]:
    """Adds its fitting, and says what lies beyond each of its tips."""
    tip, target, fitting = link.tip, link.target, link.fitting
    if outlet:
        return {tip: outlet}
    if fitting is None:
        assert isinstance(target, Tip)
        return {tip: target, target: tip}
    if isinstance(target, Tip):
        name = draft.add(replace(fitting, confidence=link.confidence))
        own = int(fitting.ports[0].outward @ tip.outward > fitting.ports[1].outward @ tip.outward)
        if abs((fitting.ports[0].outward - fitting.ports[1].outward) @ tip.outward) < 0.5:  # they face one way
            own = int(np.argmin([np.linalg.norm(port.point - tip.point) for port in fitting.ports]))
        hosts[tip.leg].append(name)
        hosts[target.leg].append(name)
        return {tip: End(name, own), target: End(name, 1 - own)}
    if not hosts[target]:
        return {}
    tap = fitting.ports[0]
    ports = (tap, replace(fitting.ports[1], point=tip.point))
    name = draft.add(replace(fitting, ports=ports, confidence=link.confidence))
    apart = (np.linalg.norm(nearest_on(draft.parts[host].lines[0], tap.point)[1] - tap.point) for host in hosts[target])
    draft.set_on(name, hosts[target][int(np.argmin(list(apart)))])
    return {tip: End(name, 1)}

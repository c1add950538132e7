"""The edits of fittings. Each returns what it did, or raises an InputError that says why it cannot."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.errors import InputError
from pipefit.piping.fitting import Fitting
from pipefit.piping.kinds import fitting_kinds
from pipefit.piping.part import End, Part, Port, Segment
from pipefit.piping.same_size import same_size
from pipefit.piping.tube import angle_between, point_along
from pipefit.scene.laying.named_body import measure_named_body
from pipefit.scene.laying.routes import PARALLEL_DEG
from pipefit.scene.review.edits import Edit
from pipefit.scene.review.places import find_open_end, find_part, name_of
from pipefit.scene.review.workbench import NothingToDoError, Workbench
from pipefit.scene.trace.pieces import Piece
from pipefit.sizes.nominal import size_written

_TURNING = ("elbow", "tee")


def add_fitting(bench: Workbench, at: Floats, edit: Edit) -> str:
    """Put a fitting into a pipe, on to an open end or into a gap. Where one stands, change its kind."""
    pipework = [each for each in bench.before.parts.values() if each.is_pipework]
    kind, part = fitting_kinds()[edit.kind or ""], find_part(at, pipework)
    if isinstance(part, Fitting):
        return _change_kind(bench, part, kind)
    if kind.kind in (*_TURNING, "reducer") or (part is None and kind.kind not in ("cap", "flange")):
        draft, filling = bench.draft, bench.fill_gap(at)
        if any(each.kind == kind.kind for each in filling):
            return ""
        if kind.kind in _TURNING:
            raise InputError(
                "no two pipes meet in such a fitting there: connect their ends, or draw the one that is hidden"
            )
        if part or any(isinstance(each, Fitting) for each in filling):
            bench.draft = draft
        part = find_part(at, (each for each in bench.draft.parts.values() if isinstance(each, Segment)), reach=0.5)
    part = part or find_part(at, (each for each in pipework if isinstance(each, Segment)), reach=1.5)
    tips = [End(part.id, k) for k in (0, 1) if End(part.id, k) not in bench.draft.joined] if part else []
    length = kind.standard_length(2 * part.ports[0].radius) if part else 0.0
    tips = [end for end in tips if (bench.draft.port(end).point - at) @ bench.draft.port(end).outward < length / 2]
    if isinstance(part, Segment) and not tips:
        bench.named.append(_insert(bench, part, at, kind))
    else:
        bench.named.append(_append(bench, tips[0] if tips else find_open_end(at, bench.before), at, kind, edit.size))
    return ""


def remove_fitting(bench: Workbench, at: Floats, edit: Edit) -> str:
    """Take a fitting out. A line that ran straight through it, in one size, runs on as pipe."""
    fitting = find_part(at, [*bench.before.fittings, *(each for each in bench.removed if isinstance(each, Fitting))])
    if fitting is None:
        raise InputError("the model has no fitting there")
    if fitting in bench.removed:
        raise NothingToDoError("this fitting was already removed")
    (first, last), ends = fitting.ports[:2], [bench.before.joined.get(End(fitting.id, k)) for k in (0, 1)]
    bench.removed.append(fitting)
    bench.draft.remove(fitting.id)
    if not (ends[0] and ends[1] and _is_straight(fitting) and same_size(first.radius, last.radius)) or first.is_tap:
        return ""
    before, after = (bench.draft.parts[end.part] for end in ends if end)
    if isinstance(before, Segment) and name_of(before) == name_of(after) and before.origin == after.origin:
        bench.draft.merge(*sorted((before.id, after.id), key=lambda name: (len(name), name)))
    else:
        bench.close_gap(ends[0], ends[1])
    bench.named.append(name_of(before))
    return "the line runs on through it"


def _is_straight(fitting: Part) -> bool:
    return angle_between(-fitting.ports[0].outward, fitting.ports[1].outward) < PARALLEL_DEG


def _change_kind(bench: Workbench, old: Fitting, kind: type[Fitting]) -> str:
    bench.named.append(old.id)
    if old.kind == kind.kind:
        raise NothingToDoError(f"{old.id} already is of that kind")
    (first, last), draft = old.ports[:2], bench.draft
    ends = [draft.joined.get(End(old.id, number)) for number in range(len(old.ports))]
    ports: tuple[Port, ...] = (first, last)
    if kind.kind == "tee" and old.kind == "elbow":  # its main is the line of its wider port, which gains an open end
        main, branch = sorted(ports, key=lambda port: -port.radius)
        ports = (main, replace(main.facing(), point=2 * old.adjusted.center - main.point), branch)
    elif kind.kind == "elbow" and len(old.own_ports) == 3 and not all(ends[:2]):
        ports = (first if ends[0] else last, old.ports[2])
    elif kind.kind in _TURNING or not _is_straight(old) or first.is_tap:
        raise InputError(f"the ports of {old.id} do not suit that kind: remove it, and connect the ends")
    elif kind.closed_ports and all(ends[:2]):
        raise InputError(f"the line goes on at both sides of {old.id}, so it is no {kind.kind}")
    elif (not ends[0] and ends[1]) if kind.keeps_size else last.radius > first.radius:
        ports = (last, first)
    kept: dict[str, Any] = {name: getattr(old, name) for name in ("origin", "points", "rmse")}
    kept |= {"outside_diameter": old.outside_diameter} if kind.is_solid else {}
    kept |= {"plates": 2} if kind.kind == "flange" and all(ends[:2]) else {}
    for number in reversed(range(len(old.ports))):
        draft.unjoin(End(old.id, number))
    draft.put(old.id, kind.between(*ports, **kept))
    for port, end in zip(old.ports, ends, strict=True):
        if end and port in ports:
            draft.join(End(old.id, ports.index(port)), end)
        elif end and port.is_tap:
            draft.set_on(end.part, old.id)
    return f"{old.id} was {_with_article(old.kind)}, and is {_with_article(kind.kind)}"


def _insert(bench: Workbench, segment: Segment, at: Floats, kind: type[Fitting]) -> str:
    if kind.closed_ports:
        raise InputError(f"{_with_article(kind.kind)} closes an open end, and {segment.source} goes on there")
    along, port = segment.section_at(at)
    half = kind.standard_length(2 * port.radius) * (1 if kind.kind == "flange" else 0.5)
    plates = {"plates": 2, "thickness": half / 2} if kind.kind == "flange" else {}
    body = measure_named_body(bench, kind, segment.id, port, is_last=False)
    body = body or Piece(kind.kind, -half, half, {"origin": "drawn", **plates})
    places = point_along(segment.lines[0], along + np.array([body.low, body.high]))
    ports = replace(port.facing(), point=places[0]), replace(port, point=places[1])
    name = bench.draft.insert(kind.between(*ports[:: -1 if body.is_reversed else 1], **body.figures), segment.id)
    if not kind.keeps_size:
        bench.warning = f"{segment.source} measures one size on both sides of {name}: split it, and size each side"
    return name


def _append(bench: Workbench, end: End, at: Floats, kind: type[Fitting], size: str | None) -> str:
    """A place beyond the end puts a drawn fitting on to it. One on the pipe has the fitting end where the pipe did."""
    port = bench.draft.port(end)
    length, ahead = kind.standard_length(2 * port.radius), float((at - port.point) @ port.outward)
    start = 0.0 if ahead > 0 else -min(length, bench.room_behind(end))
    plate = {"thickness": length / 3} if kind.kind == "flange" else {}
    body = measure_named_body(bench, kind, end.part, port, is_last=True)
    body = body or Piece(kind.kind, start, start + length, {"origin": "drawn", **plate})
    start = max(body.low, -bench.room_behind(end))
    inlet = replace(port.facing(), point=port.point + start * port.outward)
    outlet = replace(port, point=port.point + max(body.high, start + bench.surveyor.noise) * port.outward)
    if not kind.keeps_size:
        if not size:
            raise InputError(f"{_with_article(kind.kind)} at an open end needs its other size: or draw on in that size")
        outlet = replace(outlet, radius=size_written(size, bench.catalogue).outside_diameter / 2, nominal=None)
    is_turned = body.is_reversed or outlet.radius > inlet.radius
    return bench.attach(end, kind.between(*(inlet, outlet)[:: -1 if is_turned else 1], **body.figures), int(is_turned))


def _with_article(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"

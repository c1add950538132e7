"""The edits of pipes. Each returns what it did, or raises an InputError that says why it cannot."""

import math
from dataclasses import replace

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Pipe
from pipefit.errors import InputError
from pipefit.piping.fitting import Fitting
from pipefit.piping.lines import find_lines
from pipefit.piping.part import End, Segment
from pipefit.piping.same_size import same_size
from pipefit.piping.tube import SHORTEST, across, distances_along, nearest_on, point_along
from pipefit.scene.laying.leads import trace_ends
from pipefit.scene.laying.routes import connect_branch, connect_ends, find_crossing
from pipefit.scene.review.edits import Edit
from pipefit.scene.review.places import end_at, find_open_end, find_part, name_of, nearer_end
from pipefit.scene.review.workbench import NothingToDoError, Workbench
from pipefit.sizes.nominal import size_written


def add_pipe(bench: Workbench, at: Floats, edit: Edit) -> str:
    """Measure the pipe at a place, as far as the model has no other part there than loose pieces of this same pipe."""
    if there := find_part(at, bench.before.parts.values()):
        raise NothingToDoError(
            f"the model already has this {'pipe' if isinstance(there, Segment) else there.kind}, as {name_of(there)}"
        )
    draft, filling = bench.draft, bench.fill_gap(at)
    is_filled = bool(filling) and all(part.origin != "drawn" for part in filling)
    is_one_pipe = all(part.id in bench.before.parts for part in filling)  # a gap that needs no part may lie within one
    pipe = None if is_filled and not is_one_pipe else bench.surveyor.pick_pipe(at)
    if pipe is None and is_filled:
        return "these points lie between two open ends, which are now joined"
    if pipe is None:
        raise InputError("the points there fit no cylinder")
    bench.draft = draft
    click, obstacles = nearest_on(pipe.path, at)[0], bench.find_obstacles(pipe.path, pipe.radius)
    obstacles = [each for each in obstacles if each[1].ports[0].radius > pipe.radius / 2]
    if met := [part for mark, part in obstacles if abs(mark - click) < pipe.radius / 4]:
        raise NothingToDoError(f"the model already has this pipe, as {name_of(met[0])}")
    pieces = {part: mark for mark, part in obstacles if isinstance(part, Segment) and _is_piece(bench, part, pipe)}
    stops = [mark for mark, part in obstacles if part not in pieces]
    low = max((mark + pipe.radius / 4 for mark in stops if mark < click), default=0.0)
    high = min((mark - pipe.radius / 4 for mark in stops if mark > click), default=pipe.length)
    marks = distances_along(pipe.path)
    path = point_along(pipe.path, np.array([low, *marks[(marks > low) & (marks < high)], high]))
    pipe = replace(pipe, start=path[0], end=path[-1], centreline=None if pipe.centreline is None else path, kind="pipe")
    within = [part for part, mark in pieces.items() if low < mark < high + SHORTEST]
    source = _complete_pipe(bench, within, pipe) if within else name_of(draft.parts[draft.add(Segment.of(pipe))])
    bench.named.append(source)
    bench.draft = trace_ends(draft, source, bench.surveyor)
    return f"these points are more of {source}" if within else ""


def _is_piece(bench: Workbench, segment: Segment, pipe: Pipe) -> bool:
    """Whether a segment is a stretch of a pipe that detection did not follow further. A split one stays split."""
    ends = bench.before.neighbours(segment)[:2]
    is_loose = None in ends and not any(isinstance(each, Segment) for each in ends) and segment.origin != "drawn"
    along, _, heights = pipe.unroll(segment.lines[0])
    is_within = heights.max() < 0 < along.mean() < pipe.length
    return is_loose and is_within and same_size(segment.ports[0].radius, pipe.radius, pipe.radius_u95)


def _complete_pipe(bench: Workbench, pieces: list[Segment], pipe: Pipe) -> str:
    """Make one straight of the pieces of a pipe, which are in their order along it. It keeps the first one's id."""
    draft, (first, *others) = bench.draft, pieces
    for other in others:
        draft.merge(first.id, other.id)
    way = 1 if np.diff(pipe.local(first.lines[0][[0, -1]])[:, 2]) > 0 else -1
    whole, size = Segment.of(pipe), next((each.size for each in pieces if each.size), None)
    for end, port in zip((End(first.id, 0), End(first.id, 1)), whole.ports[::way], strict=True):
        if end not in draft.joined and (port.point - draft.port(end).point) @ port.outward > 0:
            draft.move(end, port.point, port.outward)
    via = None if whole.via is None else whole.via[::way]
    draft.change(first.id, kind="pipe", straight=pipe, origin="measured", via=via, size=size)
    if len(bench.before.segments_of[first.source]) > 1:  # it runs on through a tee or a bolted pair
        bench.measure_again(first.source)
    return first.source


def remove_pipe(bench: Workbench, at: Floats, edit: Edit) -> str:
    if find_part(at, [*bench.before.segments, *bench.removed]) in bench.removed:
        raise NothingToDoError("this pipe was already removed")
    bench.take_out([each.id for each in bench.before.segments_of[bench.find_pipe(at).source]])
    return ""


def set_kind(bench: Workbench, at: Floats, edit: Edit) -> str:
    segment = bench.find_pipe(at)
    own = bench.before.segments_of[segment.source]
    if edit.kind != "pipe":
        bench.take_out([each.id for each in own], only_unjoin=True)
    for each in own:
        bench.draft.change(each.id, kind=edit.kind, straight=each.straight and replace(each.straight, kind=edit.kind))  # type: ignore[arg-type]
    if edit.kind == "pipe" != segment.kind:
        bench.draft = trace_ends(bench.draft, segment.source, bench.surveyor)
    return f"{segment.source} is {'a pipe' if edit.kind == 'pipe' else edit.kind}"


def set_size(bench: Workbench, at: Floats, edit: Edit) -> str:
    """Name the size of a pipe's line. A line that was only drawn takes that diameter too."""
    segment, size = bench.find_pipe(at), size_written(edit.size or "", bench.catalogue)
    for each in bench.before.segments_of[segment.source]:
        bench.draft.change(each.id, size=edit.size)
    (line,) = (line for line in find_lines(bench.before) if End(segment.id, 0) in line.ends)
    given, measured = size.outside_diameter + 2 * bench.insulation, line.diameter
    if not line.straights:
        for name, number in line.ends:
            ports = list(bench.draft.parts[name].ports)
            ports[number] = replace(ports[number], radius=given / 2)
            bench.draft.change(name, ports=tuple(ports))
    elif not same_size(given, measured.value, measured.u95) and not (
        given < measured.value and getattr(segment.nominal, "lagged", False)
    ):
        doubt = (
            "impossible"
            if given > measured.value
            else f"possible only under {500 * (measured.value - given):.0f} mm of lagging"
        )
        bench.warning = f"{size.label} is {doubt}, since {segment.source} measures {1000 * measured.value:.1f} mm"
    return f"{segment.source} is {size.label}, {1000 * size.outside_diameter:.1f} mm across"


def set_name(bench: Workbench, at: Floats, edit: Edit) -> str:
    part = find_part(at, bench.before.parts.values()) or bench.find_pipe(at)
    if not part.is_pipework:
        raise InputError(f"{name_of(part)} is {part.kind}, and so in no line")
    for name in bench.draft.connected_to(part.id):
        bench.draft.change(name, line=edit.name)
    bench.named.append(name_of(part))
    return f"the run {part.run}, of {name_of(part)}, is named {edit.name}"


def split_pipe(bench: Workbench, at: Floats, edit: Edit) -> str:
    """Make two pipes of one, each measured on its own points. They stay joined."""
    segment = bench.find_pipe(at)
    along, place = nearest_on(segment.lines[0], at)
    if not 5 * SHORTEST < along < segment.centreline_length - 5 * SHORTEST:
        raise NothingToDoError(f"{segment.source} already ends there")
    source = bench.draft.split(segment.id, place, own_straight=True)
    for each in bench.before.segments_of[segment.source]:
        if each is not segment and (each.ports[0].point - place) @ segment.ports[1].outward > 0:
            bench.draft.change(each.id, source=source)
    for name in (segment.source, source):
        bench.measure_again(name)
    return f"split {segment.source}"


def extend_pipe(bench: Workbench, at: Floats, edit: Edit) -> str:
    part, piping = find_part(at, bench.before.parts.values()), bench.before
    is_on_end = end_at(at, piping)
    end = nearer_end(part, at, piping) if isinstance(part, Segment) and not is_on_end else find_open_end(at, piping)
    port, name = piping.port(end), name_of(piping.parts[end.part])
    ahead = float((np.array(edit.to) - port.point) @ port.outward)
    if abs(ahead) < SHORTEST:
        raise NothingToDoError(f"{name} already ends there")
    if end in piping.joined:
        raise InputError(f"that end of {name} is joined to {name_of(piping.parts[piping.joined[end].part])}")
    target = port.point + ahead * port.outward
    for _, other in bench.find_obstacles(np.array([port.point, target]), port.radius) if ahead > 0 else ():
        if other.is_pipework:
            raise InputError(f"{name} would run through {name_of(other)}: connect the two instead")
    while (bench.draft.port(end).point - target) @ port.outward > bench.room_behind(end) + SHORTEST:
        inner = bench.draft.joined.get(End(end.part, 1 - end.port))
        if (
            inner is None
            or name_of(bench.draft.parts[inner.part]) != name
            or len(bench.draft.parts[end.part].ports) > 2
        ):
            raise InputError(f"{name} cannot be cut back so far: split it, and remove the piece")
        bench.draft.remove(end.part)
        end = inner
    bench.lay_to(end, target)
    bench.measure_again(name)
    bench.named.append(name)
    return ""


def connect_parts(bench: Workbench, at: Floats, edit: Edit) -> str:
    """Join the open end nearest to `at` with the end or the pipe at `to`."""
    piping, to = bench.before, np.array(edit.to)
    first, second = (find_part(place, piping.parts.values(), reach=1.0) for place in (at, to))
    is_at_end = end_at(at, piping, reach=2.0)
    if first and second and first.run == second.run != "" and not is_at_end:
        raise NothingToDoError(f"{name_of(first)} and {name_of(second)} are already in one run")
    end = find_open_end(at, piping)
    bench.named.append(name_of(piping.parts[end.part]))
    bench.named.append(_connect_to(bench, end, to))
    return f"joined {bench.named[0]} to {bench.named[1]}"


def draw_pipe(bench: Workbench, at: Floats, edit: Edit) -> str:
    """Put in a pipe that the scan does not show. It is joined where it starts or ends on an open end or a pipe."""
    piping, to = bench.before, np.array(edit.to)
    touched = [
        end_at(place, piping, reach=1.0) or find_part(place, (each for each in piping.segments if each.is_pipework))
        for place in (at, to)
    ]
    if edit.size:
        radius = size_written(edit.size, bench.catalogue).outside_diameter / 2 + bench.insulation
    elif isinstance(touched[0], End):
        radius = piping.port(touched[0]).radius
    else:
        raise InputError("a drawn pipe needs a size, unless it starts from an open end")
    if math.dist(at, to) < radius:
        raise InputError("a drawn pipe must be longer than its radius")
    inside = find_part((at + to) / 2, piping.parts.values())
    if inside and np.linalg.norm(across(to - at, inside.ports[1].outward)) < inside.ports[0].radius:
        raise NothingToDoError(f"the model already has {name_of(inside)} there")
    name = bench.draft.add(Segment.between(at, to, radius, origin="drawn", size=edit.size))
    for end, other in ((End(name, number), other) for number, other in enumerate(touched) if other):
        if isinstance(other, End):
            connect_ends(bench, other, end)
        elif isinstance(host := bench.draft.parts[other.id], Segment):
            connect_branch(bench, end, host, bench.draft.port(end).point)
    bench.named.append(name_of(bench.draft.parts[name]))
    return ""


def _connect_to(bench: Workbench, end: End, to: Floats) -> str:
    """A place on a part means its open end, unless the line from `end` meets its side. Returns what was met."""
    piping, port = bench.before, bench.before.port(end)
    host = find_part(to, (each for each in piping.parts.values() if each.is_pipework), reach=1.0)
    is_on_end = end_at(to, piping)
    if isinstance(host, Fitting) and all(each.part != host.id for each in piping.open_ends):
        ahead, aside = (to - port.point) @ port.outward, np.linalg.norm(across(to - port.point, port.outward))
        if ahead > 0 and aside < 2 * host.ports[0].radius:
            connect_branch(bench, end, host, to)
            return host.id
    if isinstance(host, Segment) and not is_on_end:
        if host.source == name_of(piping.parts[end.part]):
            raise InputError(f"both places are on {host.source}")
        main = host.ports[1]
        is_across = np.linalg.norm(across(port.outward, main.outward)) > 0.3
        crossing = port.point + find_crossing(port, main).ahead * port.outward if is_across else port.point
        tip = nearer_end(host, crossing, piping)
        is_at_tip = math.dist(to, piping.port(nearer_end(host, to, piping)).point) < main.radius
        is_beside = (crossing - piping.port(tip).point) @ piping.port(tip).outward < -main.radius
        if is_beside and not is_at_tip:
            own = min(
                piping.segments_of[host.source],
                key=lambda each: math.dist(nearest_on(each.lines[0], crossing)[1], crossing),
            )
            connect_branch(bench, end, own if is_across else host, to)
            return host.source
        to = to if is_at_tip else piping.port(tip).point
    other = find_open_end(to, piping, besides=end.part)
    connect_ends(bench, end, other)
    return name_of(piping.parts[other.part])

"""The pipe, elbows, reducer and tee that lead from an open end to another, or into a pipe."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipefit.arrays import Floats
from pipefit.errors import InputError
from pipefit.piping.kinds.elbow import Elbow
from pipefit.piping.kinds.reducer import Reducer
from pipefit.piping.kinds.tee import Tee
from pipefit.piping.part import End, Part, Port, Segment
from pipefit.piping.same_size import same_size
from pipefit.piping.tube import across, angle_between, nearest_on, unit
from pipefit.scene.laying.fitter import Fitter
from pipefit.scene.trace.branches import join_branch
from pipefit.scene.trace.joins import WIDEST_BEND, join_tips
from pipefit.scene.trace.layout import Layout

PARALLEL_DEG = 6
RETURN_DEG = 30  # ends that point this much the same way would cross too far off for one elbow
_KINK_DEG = 15  # the axis of a short part may be this far out


class Crossing(NamedTuple):
    """Where the axes of two ports come nearest. Those that are parallel, or all but in line, do so midway."""

    ahead: float
    """How far ahead of the first port."""
    before: float
    """How far ahead of the second."""
    miss: float
    is_parallel: bool


def find_crossing(first: Port, second: Port) -> Crossing:
    chord, cosine = second.point - first.point, float(first.outward @ second.outward)
    own, other = float(chord @ first.outward), float(-chord @ second.outward)
    ahead = np.array([own + cosine * other, other + cosine * own]) / max(1 - cosine**2, 1e-12)
    within = RETURN_DEG if cosine > 0 else _KINK_DEG if ahead.min() < 0 else PARALLEL_DEG
    is_parallel = abs(cosine) > math.cos(math.radians(within))
    own, other = (own / 2, other / 2) if is_parallel else ahead
    return Crossing(own, other, math.hypot(*(chord + other * second.outward - own * first.outward)), is_parallel)


def connect_ends(fitter: Fitter, first: End, second: End) -> None:
    """Join two open ends by the fewest elbows, in the size of the larger."""
    end, last = sorted((first, second), key=lambda end: -fitter.draft.port(end).radius)
    start, goal = fitter.draft.port(end), fitter.draft.port(last)
    ahead, before, miss, is_parallel = find_crossing(start, goal)
    is_return, bend = is_parallel and start.outward @ goal.outward > 0, Elbow.standard_radius(2 * start.radius)
    spare = np.array([fitter.room_behind(end), fitter.room_behind(last)])
    rooms = np.array([ahead, before]) + spare
    are_meeting = miss < start.radius and not is_return
    if are_meeting and is_parallel and rooms.sum() < -start.radius:
        raise InputError("these two ends have passed each other")
    if are_meeting and not is_parallel and rooms.min() > -start.radius / 4:
        corner = (start.point + ahead * start.outward, goal.point + before * goal.outward)
        end = _add_elbow(fitter, end, corner, -goal.outward, rooms.min(), last)
    elif not (are_meeting and is_parallel):
        legs = np.where(rooms > start.radius, (ahead, before), bend)
        if is_return:  # it turns beyond the farther end
            legs = np.maximum(2 * np.array([ahead, before]), 0) + bend
        elif is_parallel and ahead + before > miss + bend:  # a set, by two elbows of 45°
            legs = legs - miss / 2
        corners = start.point + legs[0] * start.outward, goal.point + legs[1] * goal.outward
        rooms = np.minimum(legs + spare, math.dist(*corners) / 2)
        for knee, way, room in zip(corners, (unit(corners[1] - corners[0]), -goal.outward), rooms, strict=True):
            end = _add_elbow(fitter, end, (knee, knee), way, room, last)
    if not same_size(fitter.draft.port(end).radius, goal.radius):
        end = _add_reducer(fitter, end, last)
    fitter.close_gap(last, end)


def _add_elbow(fitter: Fitter, end: End, corner: tuple[Floats, ...], way: Floats, room: float, last: End) -> End:
    """Turn the line at `end` into `way`, on its way to `last`, and return the elbow's open end.

    `corner` is a point on each of the two axes, and `room` how far from there its ports may lie. Where the last
    elbow leaves no room for a reducer, it reduces.
    """
    port, surveyor = fitter.draft.port(end), fitter.surveyor
    angle = angle_between(port.outward, way)
    if angle > 180 - PARALLEL_DEG:
        raise InputError("the line would have to turn back on itself")
    slope = math.tan(math.radians(angle) / 2)
    longest = float(np.clip(room, 0, WIDEST_BEND * port.radius * slope))

    def ports_at(bend_radius: float) -> tuple[Port, Port]:
        leg = min(bend_radius * slope, longest)
        inlet = replace(port.facing(), point=corner[0] - leg * port.outward)
        return inlet, replace(port, point=corner[1] + leg * way, outward=way, radius=radius)

    bend, goal = Elbow.standard_radius(2 * port.radius), fitter.draft.port(last)
    leg = min(bend * slope, longest)
    left = (goal.point - corner[1]) @ way + fitter.room_behind(last) - leg
    is_tight = np.allclose(way, -goal.outward) and left < Reducer.standard_length(2 * port.radius) / 2
    radius = goal.radius if is_tight and not same_size(port.radius, goal.radius) else port.radius
    tips = (
        surveyor.find_tip(own.facing(), leg - longest, leg, fitter.straight_near(beside.part))
        for own, beside in zip(ports_at(bend), (end, last), strict=True)
    )
    seen = fitter.accept(join_tips(surveyor.source, *tips), "elbow")
    elbow = seen.with_ports(ports_at(seen.bend_radius or 0)) if seen else Elbow.between(*ports_at(bend), origin="drawn")
    return End(fitter.attach(end, elbow), 1)


def connect_branch(fitter: Fitter, end: End, host: Part, to: Floats) -> None:
    """Join an open end to the side of a part: along its own axis if that meets the part, or else square at `to`."""
    port, main, surveyor = fitter.draft.port(end), host.section_at(to)[1], fitter.surveyor
    ahead = find_crossing(port, main).ahead
    crossing, way = port.point + ahead * port.outward, -port.outward
    along, centre = nearest_on(host.lines[0], crossing)
    sine = float(np.linalg.norm(across(way, main.outward)))
    if math.dist(centre, crossing) > main.radius or ahead < -fitter.room_behind(end) or sine < 0.3:
        along, centre = nearest_on(host.lines[0], to)
        corner = port.point + max(float((centre - port.point) @ port.outward), 0) * port.outward
        crossing, way, sine = centre, unit(across(corner - centre, main.outward)), 1.0
        ahead = float((corner - centre) @ way)
    half = Tee.standard_length(2 * main.radius) / 2
    has_room = isinstance(host, Segment) and host.via is None and half < along < host.centreline_length - half
    is_set_on = 2 * port.radius < main.radius or not has_room
    reach = min((main.radius + port.radius / 2 if is_set_on else half) / sine, ahead + fitter.room_behind(end))
    branch = replace(port, point=crossing + reach * way, outward=way)
    run = [replace(each, point=centre + half * each.outward) for each in (main.facing(), main)]
    inlets = [replace(branch.facing(), point=centre, is_tap=True)] if is_set_on else run
    tee = Tee.between(*inlets, branch, origin="drawn")
    tip = surveyor.find_tip(branch.facing(), -port.radius, 0.0, fitter.straight_near(end.part))
    leg = surveyor.read_leg(replace(main, point=centre), -2 * half, 2 * half, fitter.straight_near(host.id))
    seen = fitter.accept(join_branch(Layout(surveyor.source, ()), tip, leg), "tee")
    fitting = replace(seen, ports=tee.ports, length=tee.length) if seen else tee
    if is_set_on:
        fitter.draft.set_on(name := fitter.draft.add(fitting), host.id)
    else:
        name = fitter.draft.insert(fitting, host.id)
    connect_ends(fitter, end, End(name, 1 if is_set_on else 2))


def _add_reducer(fitter: Fitter, end: End, small: End) -> End:
    """Bring the line at `end` to the size of `small`, which it faces, where the scan shows the change."""
    port, goal = fitter.draft.port(end), fitter.draft.port(small)
    gap, standard = float((goal.point - port.point) @ port.outward), Reducer.standard_length(2 * port.radius)
    length = min(standard, gap + fitter.room_behind(small))
    behind, before = (min(fitter.room_behind(each), 2 * standard) for each in (end, small))
    wide = fitter.surveyor.find_tip(port, -behind, gap, fitter.straight_near(end.part))
    narrow = fitter.surveyor.find_tip(goal, -before, gap, fitter.straight_near(small.part))
    if seen := fitter.accept(join_tips(fitter.surveyor.source, wide, narrow), "reducer"):
        start, stop = np.clip([(each.point - port.point) @ port.outward for each in seen.ports], -behind, gap + before)
    else:  # next to an elbow, or midway between where the two sizes were last seen
        is_at_elbow = isinstance(fitter.draft.parts[end.part], Elbow)
        middle = 0.0 if is_at_elbow else (wide.place + gap - narrow.place) / 2
        start = min(max(middle - length / 2, 0), gap + before - length)
        stop = start + length
    inlet = replace(port.facing(), point=port.point + start * port.outward)
    ports = inlet, replace(goal.facing(), point=goal.point + (gap - stop) * goal.outward)
    return End(fitter.attach(end, seen.with_ports(ports) if seen else Reducer.between(*ports, origin="drawn")), 1)

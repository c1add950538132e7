"""What an open end is likely to run into."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pipefit.arrays import Floats
from pipefit.errors import InputError
from pipefit.piping.edits import Draft
from pipefit.piping.graph import Piping
from pipefit.piping.part import End, Part, Port, Segment
from pipefit.piping.same_size import same_size
from pipefit.piping.tube import angle_between, nearest_on
from pipefit.scene.laying.fitter import Fitter
from pipefit.scene.laying.routes import RETURN_DEG, connect_branch, connect_ends, find_crossing
from pipefit.scene.laying.surveyor import Surveyor

MOST_TRIED = 3
_FARTHEST = 40  # in radii; a gap costs 1 at this length, and more than that is not offered


class Lead(NamedTuple):
    cost: float
    """From 0 for ends that touch in line, to 1 for the least likely that is offered."""
    target: End | str
    """Another open end, or the id of the segment whose side it meets."""
    place: Floats


def find_leads(piping: Piping, wanted: Collection[End] | None = None) -> dict[End, list[Lead]]:
    """For each open end, by geometry alone, the ends and pipes that it could meet, the best first."""
    ports = {end: piping.port(end) for end in piping.open_ends}
    if not ports:
        return {}
    ends, hosts = list(ports), [part for part in piping.segments if part.is_pipework and part.via is None]
    tree, starts = KDTree([port.point for port in ports.values()]), np.array([each.lines[0] for each in hosts])
    leads: dict[End, list[Lead]] = {}
    for end, port in ((end, ports[end]) for end in ends if wanted is None or end in wanted):
        others = (ends[k] for k in tree.query_ball_point(port.point, _FARTHEST * port.radius))
        found = [
            Lead(_cost(port, ports[other]), other, ports[other].point) for other in others if other.part != end.part
        ]
        own = getattr(piping.parts[end.part], "source", "")
        in_the_way = (hosts[k] for k in _in_the_way(port, starts.reshape(-1, 2, 3)))
        found += [_lead_into(port, host) for host in in_the_way if host.source != own]
        leads[end] = sorted((lead for lead in found if lead.cost < 1), key=lambda lead: lead.cost)
    return leads


def try_leads(
    piping: Piping, ends: Collection[End], surveyor: Surveyor, *, is_told: bool
) -> Iterator[tuple[Draft, list[Part]]]:
    """The model as each of the best leads of these ends would leave it, with the parts that it would add."""
    leads = [(end, lead) for end, own in find_leads(piping, ends).items() for lead in own[:MOST_TRIED]]
    for end, lead in sorted(leads, key=lambda each: each[1].cost):
        with suppress(InputError):
            fitter = Fitter(draft := Draft(piping), surveyor, is_told=is_told)
            if isinstance(lead.target, End):
                connect_ends(fitter, end, lead.target)
            else:
                connect_branch(fitter, end, draft.parts[lead.target], lead.place)
            yield draft, [part for name, part in draft.parts.items() if name not in piping.parts]


def trace_ends(draft: Draft, source: str, surveyor: Surveyor) -> Draft:
    """The model with a straight's open ends joined to whatever the tracer finds them to run into. Nothing is drawn."""
    for _ in range(2):  # once for each end
        piping = draft.finish()
        own = {segment.id for segment in piping.segments_of[source]}
        tried = try_leads(piping, [end for end in piping.open_ends if end.part in own], surveyor, is_told=False)
        seen = (each for each, new in tried if all(part.origin != "drawn" for part in new))
        if not (joined := next((each for each in seen if each.parts.keys() >= piping.parts.keys()), None)):
            break
        draft = joined
    return draft


def _cost(port: Port, other: Port) -> float:
    ahead, before, miss, _ = find_crossing(port, other)
    radius = max(port.radius, other.radius)
    if min(ahead, before) < -radius or angle_between(port.outward, other.outward) < RETURN_DEG:
        return math.inf
    return (miss / radius) ** 2 + abs(math.log(port.radius / other.radius)) + abs(ahead + before) / (_FARTHEST * radius)


def _lead_into(port: Port, host: Segment) -> Lead:
    ahead, radius = find_crossing(port, host.ports[1]).ahead, host.ports[0].radius
    place = nearest_on(host.lines[0], crossing := port.point + ahead * port.outward)[1]
    if ahead <= 0 or (port.radius > radius and not same_size(port.radius, radius)):
        return Lead(math.inf, host.id, place)
    cost = (math.dist(place, crossing) / radius) ** 2 + 2 * max(ahead - radius, 0) / (_FARTHEST * port.radius)
    return Lead(cost + 0.1, host.id, place)  # an end that fits as well is likelier than a branch


def _in_the_way(port: Port, lines: Floats) -> list[int]:
    """The lines, as (n, 2, 3) ends, whose boxes meet the box about the stretch ahead of a port."""
    ahead = np.array([port.point, port.point + _FARTHEST * port.radius * port.outward / 2])
    low, high = ahead.min(axis=0) - 4 * port.radius, ahead.max(axis=0) + 4 * port.radius
    return list(np.flatnonzero(((lines.max(axis=1) > low) & (lines.min(axis=1) < high)).all(axis=1)))

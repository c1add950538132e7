"""Which part or open end a place names."""

import math
from collections.abc import Iterable

from pipefit.arrays import Floats
from pipefit.cylinder.path import Path
from pipefit.errors import InputError
from pipefit.piping.graph import Piping
from pipefit.piping.part import End, Part, Port, Segment
from pipefit.piping.tube import SHORTEST, Tube, distances_along, point_along

_LEAST_SLACK = 0.005
_END_REACH = 20  # radii


def place_of(part: Part) -> Floats:
    """The middle of a part's centreline, which lies within whatever a later detection makes of it."""
    return point_along(part.lines[0], distances_along(part.lines[0])[-1:] / 2)[0]


def place_of_end(port: Port) -> Floats:
    """Just inside an open end, so that it is told from another that touches it."""
    return port.point - SHORTEST / 3 * port.outward


def name_of(part: Part) -> str:
    """The id that users see, which for a segment is that of its straight."""
    return part.source if isinstance(part, Segment) else part.id


def find_part(at: Floats, parts: Iterable[Part], reach: float = 0.0) -> Part | None:
    """The part that `at` lies on or inside, or within `reach` of. Of two that share a place, the first."""
    near = (p for p in parts if math.dist(at, p.ports[0].point) < p.centreline_length + 8 * p.ports[0].radius + 0.1)
    misses = [(min(_miss(tube, at) for tube in part.tubes), part) for part in near]
    within = [(miss, part) for miss, part in misses if miss[0] <= max(_slack(part), reach * part.ports[0].radius)]
    return min(within, key=lambda each: each[0])[1] if within else None


def end_at(at: Floats, piping: Piping, reach: float = 0.0, besides: str = "") -> End | None:
    """The nearest open end, if `at` lies on its centre or within `reach` radii. It is not of the part `besides`."""
    misses = {end: math.dist(at, place_of_end(piping.port(end))) for end in piping.open_ends if end.part != besides}
    end = min(misses, key=misses.__getitem__, default=None)
    return end if end and misses[end] < max(reach * piping.port(end).radius, _LEAST_SLACK) else None


def find_open_end(at: Floats, piping: Piping, besides: str = "") -> End:
    """The open end that a place means: the one it is on, or the nearer end of its pipe, or else one close by."""
    own = nearer_end(part, at, piping) if isinstance(part := find_part(at, piping.parts.values()), Segment) else None
    own = own if own in piping.open_ends and own.part != besides else None
    if (end := end_at(at, piping, besides=besides) or own or end_at(at, piping, _END_REACH, besides)) is None:
        raise InputError("the model has no pipe with an open end there")
    return end


def nearer_end(segment: Segment, at: Floats, piping: Piping) -> End:
    """Of the two ends of a segment's whole straight, the one that is nearer to `at`."""
    ends = [End(each.id, port) for each in piping.segments_of[segment.source] for port in (0, 1)]
    ends.sort(key=lambda end: piping.port(end).point @ (segment.ports[1].point - segment.ports[0].point))
    return min(ends[0], ends[-1], key=lambda end: math.dist(at, piping.port(end).point))


def _slack(part: Part) -> float:
    """A scanned point may lie this far off. More than a radius would reach the axis of the next pipe in a rack."""
    band = part.straight.band() if isinstance(part, Segment) and part.straight else 0.0
    return max(min(band, part.ports[0].radius), _LEAST_SLACK)


def _miss(tube: Tube, at: Floats) -> tuple[float, float]:
    """How far outside a tube a place is; and, for one that lies within two, how far from the axis or the wall."""
    path, radius = Path.through(tube.path), float(tube.radii.max())
    u, v, along = path.local(at)
    aside = math.hypot(u, v)
    return max(aside - radius, -along, along - path.length, 0.0), min(abs(aside - radius), aside)

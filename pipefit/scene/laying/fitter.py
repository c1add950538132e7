"""Lays pipe and fittings on from an open end. What the scan shows is measured, and the rest is drawn."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Pipe
from pipefit.errors import InputError
from pipefit.piping.edits import Draft
from pipefit.piping.fitting import Fitting
from pipefit.piping.part import End, Segment
from pipefit.piping.tube import SHORTEST, across, unit
from pipefit.scene.laying.surveyor import Surveyor
from pipefit.scene.trace.layout import Link
from pipefit.scene.trace.slices import unit_of
from pipefit.scene.trace.tracing import is_worth_taking


@dataclass(eq=False)
class Fitter:
    draft: Draft
    surveyor: Surveyor
    is_told: bool = field(default=True, kw_only=True)
    """Whether a person has said that the fittings are there. Otherwise the tracer must find them likely."""

    def straight_near(self, name: str) -> Pipe | None:
        """The measured straight that a part belongs to, or else the first one along its run, or else any."""
        parts = (self.draft.parts[each] for each in (*self.draft.connected_to(name), *self.draft.parts))
        return next((part.measurement for part in parts if isinstance(part, Segment) and part.measurement), None)

    def room_behind(self, end: End) -> float:
        """How far an end can be cut back, short of its segment's other end and of the branches on it."""
        part, port = self.draft.parts[end.part], self.draft.port(end)
        if not isinstance(part, Segment) or part.via is not None:
            return 0.0
        behind = min((port.point - other.point) @ port.outward for other in part.ports if other is not port)
        return max(float(behind) - 2 * SHORTEST, 0.0)

    def lay_to(self, end: End, point: Floats) -> End:
        """Bring the line at an open end to `point`, by laying pipe or by cutting it back. Returns the new end."""
        port = self.draft.port(end)
        ahead = float((point - port.point) @ port.outward)
        if ahead < SHORTEST:
            if -ahead > self.room_behind(end) + SHORTEST:
                raise InputError(f"there is no room, for {end.part} cannot be cut back by {-1000 * ahead:.0f} mm")
            self.draft.move(end, port.point + ahead * port.outward)
            return end
        port = replace(port, outward=unit(point - port.point))
        stretches = self.surveyor.find_seen(port, math.dist(port.point, point), self.straight_near(end.part))
        is_pipe = isinstance(part := self.draft.parts[end.part], Segment) and part.origin != "drawn"
        if is_pipe and ahead < unit_of(port.radius):  # too short to tell from the pipe that it goes on from
            return self._lay_piece(end, point, is_seen=True)
        for reach, is_seen in stretches:
            end = self._lay_piece(end, port.point + reach * port.outward, is_seen=is_seen)
        return end

    def attach(self, end: End, fitting: Fitting, port: int = 0) -> str:
        """Bring an open end to a port of a new fitting, and join them. Returns the fitting's id."""
        name = self.draft.add(fitting)
        self.close_gap(end, End(name, port))
        return name

    def close_gap(self, end: End, new: End) -> None:
        """Join two ends that face each other. A segment takes up a gap too short for a pipe, or else `new` does."""
        port, other = self.draft.port(end), self.draft.port(new)
        is_pipe = [isinstance(self.draft.parts[each.part], Segment) for each in (end, new)]
        gap = float((other.point - port.point) @ port.outward)
        if not any(is_pipe) and gap < port.radius:
            return self.draft.join(new, end)
        if is_pipe[1] and (not is_pipe[0] or gap < -self.room_behind(end)):
            end, new = new, end
        self.draft.join(end if 0 <= gap < port.radius else self.lay_to(end, self.draft.port(new).point), new)

    def accept(self, link: Link | None, kind: str) -> Fitting | None:
        """The fitting of one of the tracer's links, if it is of this kind and the scan shows it."""
        if link is None or link.fitting is None or link.fitting.kind != kind:
            return None
        # Its confidence takes both pipes to be there. One may be drawn, so the fitting's own points must speak too.
        seen, scale = link.evidence.figures, link.tip.leg.unit
        is_whole = math.expm1(seen["unseen"]) * scale / 2 < (link.fitting.length + scale) / 5
        if not (seen["share"] > 0.5 and is_whole and (self.is_told or is_worth_taking(link))):
            return None
        return link.fitting if self.is_told else replace(link.fitting, confidence=link.confidence)

    def measure_again(self, source: str) -> None:
        """Measure a straight on the points between its present ends."""
        own = [p for p in self.draft.parts.values() if isinstance(p, Segment) and p.source == source]
        seen = [part for part in own if part.origin != "drawn"]
        if not seen or any(part.via is not None for part in own):
            return
        ends = sorted((port.point for part in seen for port in part.ports[:2]), key=seen[0].ports[1].outward.dot)
        pipe = self.surveyor.measure_pipe(ends[0], ends[-1], seen[0].ports[0].radius)
        for part in seen:
            self.draft.change(part.id, straight=pipe, origin="measured" if pipe else "inferred")

    def _lay_piece(self, end: End, point: Floats, *, is_seen: bool) -> End:
        part, port = self.draft.parts[end.part], self.draft.port(end)
        is_in_line = np.linalg.norm(across(point - port.point, port.outward)) < self.surveyor.noise + SHORTEST
        before = part if isinstance(part, Segment) and part.via is None and is_in_line else None
        if before and is_seen != (before.origin == "drawn"):
            self.draft.move(end, point)
            return end
        axis = unit(point - port.point)
        ports = (replace(port, outward=-axis), replace(port, point=point, outward=axis))
        piece = Segment(ports=ports, source=before.source if before else "", origin="inferred" if is_seen else "drawn")
        name = self.draft.add(piece)
        self.draft.join(End(name, 0), end)
        if is_seen:
            self.measure_again(before.source if before else name)
        return End(name, 1)

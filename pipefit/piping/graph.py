"""The Piping: parts, the joints between their ports, and the straights and runs that they make up."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Pipe, PipeKind
from pipefit.piping.fitting import Fitting
from pipefit.piping.footprint import Footprint, in_id_order
from pipefit.piping.part import End, Origin, Part, Port, Segment
from pipefit.piping.tube import SHORTEST, distances_along, nearest_on
from pipefit.sizes.nominal import Nominal


@dataclass(frozen=True, eq=False, kw_only=True)
class SizedPipe(Pipe):
    """A straight of a Piping: on its own measured axis and radius, from fitting to fitting."""

    nominal: dict[str, Any]
    """As in `result.json`."""
    origin: Origin = "measured"
    run: str | None = None
    drawn_length: float = 0.0
    """How much of it was drawn in a review, where the scan shows none."""


@dataclass(frozen=True)
class Run:
    """Parts that are connected to each other. A lone pipe is a run too."""

    id: str
    pipes: tuple[str, ...]
    fittings: tuple[str, ...]
    length: float
    """Of the centreline, through its fittings."""
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Piping:
    """It never changes: an `edits.Draft` makes the next one."""

    parts: Mapping[str, Part] = field(default_factory=dict)
    """By id."""
    joints: tuple[tuple[End, End], ...] = ()
    guid: str = ""
    """Of the model as a whole."""
    retired: tuple[Footprint, ...] = ()
    """The parts that have gone. Their ids go to no other part, and come back if they do."""

    def port(self, end: End) -> Port:
        return self.parts[end.part].ports[end.port]

    @cached_property
    def joined(self) -> dict[End, End]:
        """For each port that is joined, the port that it meets."""
        return {end: other for joint in self.joints for end, other in (joint, joint[::-1])}

    def neighbours(self, part: Part) -> list[Part | None]:
        """What is joined to each of a part's ports."""
        others = (self.joined.get(End(part.id, number)) for number in range(len(part.ports)))
        return [other and self.parts[other.part] for other in others]

    @cached_property
    def open_ends(self) -> list[End]:
        pipework = (part for part in self.parts.values() if part.is_pipework)
        ends = (End(p.id, k) for p in pipework for k in range(len(p.ports)) if k not in p.closed_ports)
        return [end for end in ends if end not in self.joined]

    @cached_property
    def segments(self) -> list[Segment]:
        return [part for part in self.parts.values() if isinstance(part, Segment)]

    @cached_property
    def fittings(self) -> list[Fitting]:
        return [part for part in self.parts.values() if isinstance(part, Fitting)]

    @cached_property
    def segments_of(self) -> dict[str, list[Segment]]:
        """By the id of each straight."""
        found: dict[str, list[Segment]] = {}
        for segment in self.segments:
            found.setdefault(segment.source, []).append(segment)
        return found

    @cached_property
    def nominals(self) -> dict[str, Nominal]:
        """By the id of each straight."""
        return {name: own[0].nominal or Nominal("", ()) for name, own in self.segments_of.items()}

    @cached_property
    def straights(self) -> list[Pipe]:
        """Those that were measured, each as far as it was seen."""
        firsts = (next((each for each in own if each.measurement), own[0]) for own in self.segments_of.values())
        return [replace(pipe, id=s.source, kind=cast(PipeKind, s.kind)) for s in firsts if (pipe := s.measurement)]

    @cached_property
    def pipes(self) -> list[SizedPipe]:
        """Every straight, hose and other cylinder."""
        return [_as_pipe(own, self.nominals[name]) for name, own in self.segments_of.items()]

    @cached_property
    def runs(self) -> list[Run]:
        members: dict[str, list[Part]] = {}
        for part in self.parts.values():
            members.setdefault(part.run, []).append(part)
        return [_as_run(name, members[name]) for name in in_id_order(members.keys() - {""})]

    @property
    def middle(self) -> Floats:
        return np.median([part.ports[0].point for part in self.parts.values()] or np.zeros((1, 3)), axis=0)

    def moved(self, transform: Floats) -> Self:
        """Carried by a rigid 4 x 4 transform."""
        return replace(self, parts={name: part.moved(transform) for name, part in self.parts.items()}, retired=())


def _as_run(name: str, parts: list[Part]) -> Run:
    pipes = dict.fromkeys(part.source for part in parts if isinstance(part, Segment))
    names = Counter(part.line for part in parts if part.line)
    fittings = tuple(part.id for part in parts if isinstance(part, Fitting))
    length = sum(part.centreline_length for part in parts)
    return Run(name, tuple(pipes), fittings, length, max(names, key=names.__getitem__, default=None))


def _as_pipe(segments: list[Segment], nominal: Nominal) -> SizedPipe:
    first = max(segments, key=lambda segment: (segment.measurement is not None, segment.centreline_length))
    pipe = first.measurement or _unmeasured(first, nominal)
    ends = np.array([port.point for segment in segments for port in segment.ports[:2]])
    if pipe.centreline is None:
        along = (ends - pipe.start) @ pipe.axis
        start, end = pipe.start + np.outer([along.min(), max(along.max(), along.min() + SHORTEST)], pipe.axis)
        pipe = replace(pipe, start=start, end=end)
    elif first.measurement:
        marks, places = distances_along(pipe.path), [nearest_on(pipe.path, point)[0] for point in ends]
        inner = pipe.path[(marks > min(places) + SHORTEST) & (marks < max(places) - SHORTEST)]
        order = np.argsort(places, kind="stable")  # two ends, even where both lie beyond what was measured
        path = np.array([ends[order[0]], *inner, ends[order[-1]]])
        pipe = replace(pipe, start=path[0], end=path[-1], centreline=path)
    own: dict[str, Any] = {each.name: getattr(pipe, each.name) for each in fields(Pipe)}
    own |= {"id": first.source, "kind": first.kind}
    own["drawn_length"] = sum((each.centreline_length for each in segments if each.origin == "drawn"), 0.0)
    return SizedPipe(**own, nominal=nominal.as_result(), origin=first.origin, run=first.run or None)


def _unmeasured(segment: Segment, nominal: Nominal) -> Pipe:
    """It lies between its ports and has its line's radius. What nothing measured has no bound, and no points."""
    (tube,) = segment.tubes
    shape: dict[str, Any] = {"start": tube.path[0], "end": tube.path[-1], "radius": segment.ports[0].radius}
    shape["centreline"] = None if segment.via is None else tube.path
    if nominal.line and segment.origin == "inferred":
        shape["radius_u95"] = nominal.line[1] / 2
    unbounded: dict[str, Any] = dict.fromkeys(("radius_u95", "axis_u95_deg", "center_u95", "end_u95"), math.inf)
    unseen: dict[str, Any] = dict.fromkeys(("rmse", "arc_deg", "inlier_share", "confidence"), 0.0)
    if segment.straight:
        return replace(segment.straight, **shape)
    return Pipe(**(unbounded | unseen | shape), points=0, noise_model="orthogonal")

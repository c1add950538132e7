"""Why a designed pipe or fitting was not found: it is missing, it is hidden, or the scan does not say."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cloud.cloud import Cloud
from pipefit.cloud.index import bounds
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.verify.leftovers import PipeIndex, leftovers
from pipefit.verify.rays import Place, Sight, look
from pipefit.verify.tracing import BINS

Presence = Literal["found", "missing", "occluded", "no_data"]

_ENOUGH = 0.25  # of the length
_ENOUGH_RAYS = 6
_HAZE = 0.15
_CLOSE_BY = 0.25
_STRAYS = 10
_BEYOND_THE_SCAN = 2.0  # metres; a place this far past the last wall is in another room, not behind an obstacle


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the scan shows of a place where no pipe was measured."""

    sight: Sight
    unexplained: Ints
    """The points in each stretch of it that belong to no pipe or wall."""
    beyond: Floats
    """How far each stretch lies outside the scan's bounding box."""
    has_rays: bool
    in_the_open: bool = False
    """Nothing but pipes was scanned close to it. Asked only where there are no rays."""

    @property
    def outside(self) -> float:
        return float(self.beyond.min())

    @property
    def is_clear(self) -> Mask:
        """Which of its stretches the rays show to be empty."""
        through = self.sight.through
        return (np.maximum(self.unexplained, self.sight.stopped) < _HAZE * through) & self._is_probed

    @property
    def is_blocked(self) -> Mask:
        """Which of the others hold something, lie behind something, or lie outside the scan."""
        return (self.unexplained + self.sight.stopped + self.sight.blocked + self.beyond > 0) & ~self.is_clear

    @property
    def _is_probed(self) -> bool:
        return bool(min(self.sight.through.sum(), self.sight.sparsest) >= _ENOUGH_RAYS)

    @property
    def occupied(self) -> float:
        """The share of its length that holds something. Where many more rays run through, points are mixed pixels."""
        return float((self.unexplained > _HAZE * self.sight.through).mean())

    @property
    def filled(self) -> float:
        """The same, or the share in which most rays end, as they do on a pipe that serves another design."""
        return max(self.occupied, float((self.sight.stopped > 2 * self.sight.through).mean()))

    @property
    def empty(self) -> float:
        """The share of its length that rays ran through."""
        return float((self.sight.through > 0).mean())

    @property
    def hidden(self) -> float:
        return float((self.sight.blocked > 0).mean())

    @property
    def seen_through(self) -> bool:
        return self._is_probed and self.empty >= _ENOUGH and self.filled < max(_ENOUGH, 0.5 * self.empty)

    @property
    def may_hold_the_pipe(self) -> bool:
        """Whether there is cause to doubt that a pipe which stands well away from here is the designed one."""
        return not self.seen_through and max(self.occupied, self.hidden) >= 0.5


class Extent:
    """The scan's bounding box."""

    def __init__(self, source: PointSource) -> None:
        corners = [corner for chunk in source.chunks() if len(chunk) for corner in bounds(chunk.points)]
        self.low = np.min(np.reshape(corners, (-1, 3)), axis=0, initial=np.inf)
        self.high = np.max(np.reshape(corners, (-1, 3)), axis=0, initial=-np.inf)

    def distance_to(self, place: Cylinder) -> Floats:
        samples = np.linspace(place.start, place.end, BINS)
        beyond = np.maximum(np.maximum(self.low - samples, samples - self.high), 0)
        return (np.linalg.norm(beyond, axis=1) - place.radius).clip(0)


Question = tuple[Place, Collection[int]]
"""A place, and the numbers of the pipes whose points count as something in it. Other pipework does not."""


def inquire(
    source: PointSource, questions: Sequence[Question], pipes: Sequence[Pipe]
) -> tuple[list[Evidence], list[int]]:
    """The evidence on each place, and the stations that were set aside. It takes a pass over the whole scan."""
    if not questions:
        return [], []
    solid = [pipe for pipe in pipes if pipe.centreline is None and pipe.surface != "inside"]
    extent, (sights, set_aside) = Extent(source), look(source, [place for place, _ in questions], solid)
    has_rays, nearby = len(set_aside) < len(source.scanners), PipeIndex(pipes)

    def gather(question: Question, sight: Sight) -> Evidence:
        (place, own), cylinder = question, question[0].cylinder
        known = [
            pipes[i]
            for i in nearby.touching(cylinder, _CLOSE_BY + place.slack)
            if i not in own and pipes[i].kind in (None, "pipe")
        ]
        cloud, on_wall = leftovers(source, cylinder, cylinder.radius + place.slack, known)
        unexplained = _count_along(cylinder, cloud.select(~on_wall))
        evidence = Evidence(sight, unexplained, extent.distance_to(cylinder), has_rays)
        if has_rays or evidence.outside > 0:
            return evidence
        around, _ = leftovers(source, cylinder, cylinder.radius + _CLOSE_BY, known)
        return replace(evidence, in_the_open=bool((_count_along(cylinder, around) > _STRAYS).mean() < 0.5))

    return list(map(gather, questions, sights)), set_aside


def _count_along(place: Cylinder, cloud: Cloud) -> Ints:
    return np.histogram((cloud.points - place.start) @ place.axis, BINS, (0, place.length))[0]


def explain(evidence: Evidence) -> tuple[Presence, str]:
    """The presence of what was not found, and the reason in words."""
    if evidence.seen_through:
        return (
            "missing",
            f"It is missing: the scanner saw through its place, over {100 * evidence.empty:.0f} % of its length.",
        )
    if evidence.filled >= _ENOUGH:
        return "no_data", "Points lie in its place, but they are too few or too irregular to be measured."
    if evidence.outside <= _BEYOND_THE_SCAN and evidence.hidden >= max(_ENOUGH, evidence.empty):
        return "occluded", f"Other things hide {100 * evidence.hidden:.0f} % of its length from every station."
    if evidence.outside > 0:
        return "no_data", f"It lies {evidence.outside:,.2f} m outside the scan."
    if evidence.in_the_open:
        return (
            "no_data",
            "Probably missing: its place is empty and in the open. The scanner's positions would confirm it.",
        )
    if not evidence.has_rays:
        return "no_data", "Missing or hidden: its place is empty, but close to surfaces that could screen it."
    return "no_data", "Too few rays reached its place to tell whether it is there."

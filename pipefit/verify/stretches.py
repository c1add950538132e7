"""Every metre of a designed pipe, as seen, covered, seen through, hidden or not scanned; and of a built one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

import numpy as np

from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.scene.detect.lines import marks_along
from pipefit.verify.pairs import Pair, pairs_within
from pipefit.verify.presence import Evidence
from pipefit.verify.spans import Span, gaps

State = Literal["seen", "covered", "seen_through", "hidden", "no_data"]


@dataclass(frozen=True)
class Stretch:
    """A part of a designed pipe, in metres from its start."""

    start: float
    stop: float
    state: State

    @property
    def length(self) -> float:
        return self.stop - self.start


def long_gap(pipe: Cylinder) -> float:
    """More than an elbow or a valve takes from a pipe that was designed to the corner."""
    return max(6 * pipe.radius, 0.3)


def length_of(stretches: Iterable[Stretch], *states: State) -> float:
    return sum(each.length for each in stretches if each.state in states)


def divide_gap(gap: Span, evidence: Evidence) -> Iterator[Stretch]:
    """Divide a stretch that has no measured pipe by what the rays and the points show of it."""
    states = np.where(evidence.is_blocked, "hidden", "no_data").astype(object)
    if len(clear := np.flatnonzero(evidence.is_clear)):
        between = slice(clear[0], clear[-1] + 1)  # far from a station, some slices have no ray at all
        states[between] = np.where(evidence.is_blocked[between], "hidden", "seen_through")
    edges = np.linspace(*gap, len(states) + 1).tolist()
    return join_alike(map(Stretch, edges, edges[1:], states))


def divide_pipe(length: float, covered: Sequence[Span], unseen: Sequence[tuple[Span, Evidence]]) -> tuple[Stretch, ...]:
    """Divide a pipe that was found. What is neither covered nor unseen was seen, but for the gaps between points."""
    others = [Stretch(*span, "covered") for span in covered] + [part for each in unseen for part in divide_gap(*each)]
    seen = [Stretch(*gap, "seen") for gap in gaps([(each.start, each.stop) for each in others], length)]
    parts = [each for each in others + seen if each.length > 1e-9]
    return tuple(join_alike(sorted(parts, key=lambda each: each.start)))


def join_alike(stretches: Iterable[Stretch]) -> Iterator[Stretch]:
    for _, group in groupby(stretches, lambda each: each.state):
        alike = list(group)
        yield replace(alike[0], stop=alike[-1].stop)


def find_extras(pipes: Sequence[Pipe], claims: Iterable[Pair], others: Sequence[Cylinder], slack: float) -> list[Pipe]:
    """Give the stretches of built pipework that no design element claims, each under the id of its pipe.

    `others` account for a cylinder that lies about them, give or take `slack`: the bodies of designed fittings, and the
    pipes that were found, with their sleeves.
    """
    about = (pair for row in pairs_within(others, pipes, slack) for pair in row)
    claimed: dict[int, list[Span]] = defaultdict(list)
    for pair in (*claims, *(p for p in about if p.distance + others[p.design].radius <= pipes[p.pipe].radius + slack)):
        claimed[pair.pipe].append(pair.on_pipe)
    return [
        _cut_out(pipe, gap)
        for number, pipe in enumerate(pipes)
        for gap in gaps(claimed[number], pipe.length)
        if pipe.kind in (None, "pipe") and gap[1] - gap[0] >= min(long_gap(pipe), 0.75 * pipe.length)
    ]


def _cut_out(pipe: Pipe, span: Span) -> Pipe:
    path = marks_along(pipe, len(pipe.path), span)
    return replace(pipe, start=path[0], end=path[-1], centreline=None if pipe.centreline is None else path)

"""Every pipe of a scene: seeds, pieces, joined pipes, each then measured on all of its points."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from pipefit import progress
from pipefit.arrays import Floats, Mask
from pipefit.cloud.index import IndexedCloud
from pipefit.cloud.quality import DEFAULT_OVALITY_PERCENT
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.evidence.cautions import is_too_vague
from pipefit.cylinder.evidence.judge import LEAST_UNCHOSEN, Judge, confidence_in, confidence_where_expected
from pipefit.cylinder.evidence.side import is_camera_streak
from pipefit.cylinder.uncertainty.intervals import with_instrument
from pipefit.cylinder.uncertainty.scene import assess_scene
from pipefit.piping.same_size import same_size
from pipefit.scene.detect.curves import curved_pipes
from pipefit.scene.detect.extent import thinned
from pipefit.scene.detect.follow import followed
from pipefit.scene.detect.join import join_pieces
from pipefit.scene.detect.lines import are_side_by_side, marks_along, neighbours
from pipefit.scene.detect.measure import measure_among, points_about
from pipefit.scene.detect.pieces import LEAST_LENGTH, grow_pieces
from pipefit.scene.detect.seeds import find_seeds
from pipefit.scene.detect.steps import split_at_step
from pipefit.threads import spread_map, thread_map

BYTES_PER_POINT = 130
"""The peak memory of `find_pieces`, with its cloud and index."""
TILE_OVERLAP = 0.3
"""Enough for a piece that is cut by a border to be judged whole across its width, up to 0.6 m."""

Rough = tuple[Cylinder, float]
"""A line with its noise scale."""

_MOST_SHRUNK = 0.75  # of its radius, what smoothing may leave of a pipe until that is corrected
_BLOCK = 200.0  # metres: the index resolves millimetres over this width


@dataclass(frozen=True)
class DetectSettings:
    min_diameter: float = 0.02
    max_diameter: float = 2.0
    instrument_u95: float = 0.0
    ovality_percent: float = DEFAULT_OVALITY_PERCENT
    judge: Judge = confidence_in

    def admits(self, pipe: Pipe) -> bool:
        """A 20 mm conduit may measure 19.8, so the limits give way as far as a narrow interval reaches."""
        give = 2 * min(pipe.radius_u95, 0.05 * pipe.radius)
        is_wanted = self.min_diameter - give <= 2 * pipe.radius <= self.max_diameter + give
        return is_wanted and not is_too_vague(pipe, self.instrument_u95)


def find_pipes(source: IndexedCloud, settings: DetectSettings) -> list[Pipe]:
    return measure_scene(source, find_pieces(source, settings), settings)


def find_pieces(index: IndexedCloud, settings: DetectSettings) -> list[Pipe]:
    """Unbroken stretches of pipe, roughly measured."""
    if index.cell > 0.25 * settings.min_diameter and len(blocks := _blocks(index)) > 1:
        return [piece for block in blocks for piece in find_pieces(block, settings)]
    with progress.stage("Looking for round patches"):
        seeds = find_seeds(index, settings.min_diameter / 2, settings.max_diameter / 2)
    return grow_pieces(index, seeds, settings.judge)


def _blocks(index: IndexedCloud) -> list[IndexedCloud]:
    """A scene too wide for one index, if only by a stray point at the map's origin, in parts."""
    cells = np.floor(index.cloud.points / _BLOCK)
    order = np.lexsort(cells.T)
    borders = np.flatnonzero(np.diff(cells[order], axis=0).any(axis=1)) + 1
    return [IndexedCloud(index.cloud.select(part)) for part in np.split(order, borders)] if len(borders) else []


def measure_scene(source: PointSource, pieces: list[Pipe], settings: DetectSettings) -> list[Pipe]:
    """Join the pieces, which may overlap or come from different tiles, and measure the pipes on the whole source."""
    pipes = assess_scene(source, measure_pieces(source, pieces, settings), settings.ovality_percent)[0]
    pipes = [
        pipe for pipe in pipes if not is_camera_streak(pipe, (each.points for each in source.chunks()), source.scanners)
    ]
    wanted = sorted((pipe for pipe in pipes if settings.admits(pipe)), key=lambda pipe: -pipe.radius)
    return [replace(pipe, id=f"P{number}") for number, pipe in enumerate(wanted, 1)]


def measure_pieces(source: PointSource, pieces: list[Pipe], settings: DetectSettings) -> list[Pipe]:
    """Each pipe by itself: its intervals do not yet allow for the cloud's quality."""
    curved, lines = curved_pipes(source, join_pieces(source, pieces), settings.judge)
    nearby, measure = neighbours(lines, 1.0), partial(_measured, source, settings.judge, len(lines))
    with progress.stage("Measuring pipes", len(lines)) as advance:
        company = [(line, [lines[k] for k in others]) for line, others in zip(lines, nearby, strict=True)]
        results = spread_map(partial(_follow_and_measure, source, measure), company, advance)
        wholes, found = [whole for whole, _ in results], [pipes for _, pipes in results]
        refused = (number for number, pipes in enumerate(found) if not pipes)
        racks = {n: [k for k in nearby[n] if are_side_by_side(lines[n], lines[k])] for n in refused}

        def measure_in_rack(number: int) -> list[Pipe]:
            """Without its neighbours' points, and expected if one that was found is of its size."""
            is_expected = any(found[k] and same_size(lines[k].radius, lines[number].radius) for k in racks[number])
            judge = partial(confidence_where_expected, judge=settings.judge) if is_expected else settings.judge
            return _measured(source, judge, len(lines), wholes[number], [lines[k] for k in racks[number]])

        while due := [number for number, beside in racks.items() if any(found[k] for k in beside)]:
            for number, pipes in zip(due, thread_map(measure_in_rack, due), strict=True):
                found[number] = pipes
                del racks[number]
        # A conduit that wanders from clip to clip is no cylinder as a whole, though each piece of it is.
        parts = _clear_parts([line for line, pipes in zip(lines, found, strict=True) if not pipes], pieces)
        found += spread_map(measure, [(piece, piece.rmse) for piece in parts])
    pipes = [pipe for each in found for pipe in each]
    return [
        with_instrument(pipe, settings.instrument_u95)
        for pipe in _distinct(curved + pipes)
        if _MOST_SHRUNK * settings.min_diameter <= 2 * pipe.radius <= 1.05 * settings.max_diameter
    ]


def _follow_and_measure(
    source: PointSource, measure: Callable[[Rough], list[Pipe]], company: tuple[Pipe, list[Pipe]]
) -> tuple[Rough, list[Pipe]]:
    return (whole := followed(source, *company)), measure(whole)


def _measured(source: PointSource, judge: Judge, lines: int, rough: Rough, beside: Sequence[Pipe] = ()) -> list[Pipe]:
    """One pipe, or none, or one for each size that the line has. It takes no points from those `beside` it."""
    line, scale = rough
    if line.length < LEAST_LENGTH * line.radius:
        return []
    cloud = points_about(source, line, scale)
    for other in beside:
        own, theirs = (np.abs(each.unroll(cloud.points)[2]) for each in (line, other))
        cloud = cloud.select(np.flatnonzero(theirs > np.minimum(own, other.band())))
    some = thinned(cloud.points, 4000)
    if sizes := split_at_step(some, line, scale):
        return [pipe for each in sizes for pipe in _measured(source, judge, lines, each, beside)]
    pipe = measure_among(cloud, line, scale, None, unchosen=True, judge=judge, lines=lines)
    return [] if pipe is None else [pipe]


def _clear_parts(lines: list[Pipe], pieces: list[Pipe]) -> list[Pipe]:
    """The pieces that are clearly pipe, and are only a part of one of the lines."""
    pieces = [piece for piece in pieces if piece.confidence >= LEAST_UNCHOSEN]
    centres, lengths = np.reshape([each.center for each in pieces], (-1, 3)), np.array([each.length for each in pieces])
    are_parts = np.zeros(len(pieces), bool)
    for line in lines:
        are_parts |= (lengths < 0.8 * line.length) & _lie_within(line, 0.0, centres)
    return list(compress(pieces, are_parts))


def _distinct(pipes: list[Pipe]) -> list[Pipe]:
    """Without those that lie mostly within a pipe of more points: two pipes cannot share a place."""
    pipes = sorted(pipes, key=lambda pipe: -pipe.points)
    kept: set[int] = set()
    for number, around in enumerate(neighbours(pipes, 1.0)):
        pipe = pipes[number]
        marks = marks_along(pipe, 9)
        others = (pipes[k] for k in kept.intersection(around))
        if not any(_may_reach(other, pipe) and _lie_within(other, pipe.radius, marks).mean() > 0.6 for other in others):
            kept.add(number)
    return [pipes[number] for number in sorted(kept)]


def _may_reach(pipe: Pipe, other: Pipe) -> bool:
    return math.dist(other.center, pipe.start) <= pipe.length + 2 * max(pipe.radius, other.radius)


def _lie_within(pipe: Pipe, radius: float, marks: Floats) -> Mask:
    u, v, along = pipe.local(marks).T
    return (np.hypot(u, v) < max(pipe.radius, radius)) & (along >= 0) & (along <= pipe.length)

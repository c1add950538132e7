"""How measured pipes lie against a designed one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder, Pipe, frame_about
from pipefit.scene.detect.lines import marks_along
from pipefit.verify.spans import Span, span_of

_MARKS = 201
_MOST_ANGLE_DEG = 15.0
_LEAST_OVERLAP = 0.3


@dataclass(frozen=True, eq=False)
class Pair:
    """A designed pipe and another that runs beside it, by their places in two lists."""

    design: int
    pipe: int
    on_design: Span
    """The stretch that they share, in metres from the design's start."""
    on_pipe: Span
    offset: Floats
    """From the design's axis to the pipe's, in the middle of that stretch."""
    angle_deg: float

    @property
    def overlap(self) -> float:
        return self.on_design[1] - self.on_design[0]

    @property
    def distance(self) -> float:
        return float(np.sqrt(self.offset @ self.offset))


def is_alongside(overlap: float, *lengths: float) -> bool:
    """Whether a shared stretch is more of the shortest of these lengths than two pipes share at a joint."""
    return overlap >= _LEAST_OVERLAP * min(lengths)


def pairs_within(
    designs: Sequence[Cylinder], pipes: Sequence[Cylinder], reach: float, angle_deg: float = _MOST_ANGLE_DEG
) -> list[list[Pair]]:
    """For each design, the pipes that share a stretch with it, within `reach` from surface to surface."""
    if not pipes:
        return [[] for _ in designs]
    starts, ends = np.array([pipe.start for pipe in pipes]), np.array([pipe.end for pipe in pipes])
    radii, lengths = np.array([pipe.radius for pipe in pipes]), np.linalg.norm(ends - starts, axis=1)
    bent = (i for i, pipe in enumerate(pipes) if isinstance(pipe, Pipe) and pipe.centreline is not None)
    curves = {i: marks_along(pipes[i], _MARKS) for i in bent}
    straight = ~np.isin(np.arange(len(pipes)), list(curves))
    result = []
    for index, design in enumerate(designs):
        frame = frame_about(design.axis)
        first, step = (starts - design.start) @ frame.T, (ends - starts) @ frame.T
        angles = np.degrees(np.arctan2(np.hypot(step[:, 0], step[:, 1]), np.abs(step[:, 2])))
        spans = np.clip(np.sort([first[:, 2], first[:, 2] + step[:, 2]], axis=0), 0, design.length).T
        beside = np.flatnonzero(straight & (angles <= angle_deg) & (spans[:, 1] > spans[:, 0]))
        shares = (spans[beside] - first[beside, 2:]) / step[beside, 2:]
        offsets = (first[beside, :2] + shares.mean(axis=1, keepdims=True) * step[beside, :2]) @ frame[:2]
        near = np.linalg.norm(offsets, axis=1) <= reach + design.radius + radii[beside]
        pairs = [
            Pair(index, int(i), span_of(spans[i]), span_of(share * lengths[i]), offset, float(angles[i]))
            for i, share, offset in zip(beside[near], shares[near], offsets[near], strict=True)
        ]
        curved = (_curved_pair(index, design, i, pipes[i], marks, reach, angle_deg) for i, marks in curves.items())
        result.append([*pairs, *filter(None, curved)])
    return result


def _curved_pair(
    index: int, design: Cylinder, number: int, pipe: Cylinder, marks: Floats, reach: float, angle_deg: float
) -> Pair | None:
    """Of the stretches of a curved pipe that run beside the design, the one that comes nearest."""
    local = design.local(marks)
    away, steps, along = np.hypot(*local[:-1, :2].T), np.diff(local, axis=0), local[:, 2]
    beside = away <= reach + design.radius + pipe.radius
    if not beside.any():
        return None
    beside &= np.hypot(*steps[:, :2].T) <= np.tan(np.radians(angle_deg)) * np.abs(steps[:, 2])
    beside &= (np.maximum(along[:-1], along[1:]) > 0) & (np.minimum(along[:-1], along[1:]) < design.length)
    if not beside.any():
        return None
    run = np.cumsum(~beside)
    kept = np.flatnonzero(beside & (run == run[beside][away[beside].argmin()]))
    kept = np.append(kept, kept[-1] + 1)
    kept = kept[np.argsort(along[kept])]
    span = along[kept[[0, -1]]].clip(0, design.length)
    on_pipe = np.interp(span, along[kept], kept * pipe.length / (_MARKS - 1))
    chord = local[kept[-1]] - local[kept[0]]
    offset = local[kept, :2].mean(axis=0) @ frame_about(design.axis)[:2]
    turn = np.degrees(np.arctan2(np.hypot(*chord[:2]), chord[2]))
    return Pair(index, number, span_of(span), span_of(on_pipe), offset, turn)

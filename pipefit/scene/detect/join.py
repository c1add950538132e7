"""One pipe, one result: pieces on one line are joined."""

from dataclasses import replace

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.piping.same_size import same_wall
from pipefit.scene.detect.extent import band_for
from pipefit.scene.detect.gaps import LONGEST_GAP, is_bridged
from pipefit.scene.detect.lines import neighbours, span_on, stretch_of

_MOST_KINK = np.radians(2)


def join_pieces(source: PointSource, pieces: list[Pipe]) -> list[tuple[Pipe, Pipe]]:
    """Each line, and its longest piece, which took in the others. The line keeps its figures, until measured again."""
    pieces = sorted(pieces, key=lambda piece: -piece.length)
    nearby, taken, joined = neighbours(pieces, LONGEST_GAP), [False] * len(pieces), []
    centres = np.reshape([piece.center for piece in pieces], (-1, 3))
    for number, pipe in enumerate(pieces):
        if taken[number]:
            continue
        taken[number], around = True, set(nearby[number])
        refused: set[int] = set()
        while matches := [
            k for k in _roughly_in_line(pipe, centres, around - refused) if not taken[k] and _continues(pipe, pieces[k])
        ]:
            other = min(matches, key=lambda k: _gap_between(pipe, pieces[k]))
            if _may_join(source, pipe, pieces[other], [pieces[k] for k in _roughly_in_line(pipe, centres, around)]):
                pipe, taken[other] = _merged(pipe, pieces[other]), True
                around |= set(nearby[other])
            else:
                refused.add(other)
        joined.append((pipe, pieces[number]))
    return joined


def _roughly_in_line(pipe: Pipe, centres: Floats, numbers: set[int]) -> list[int]:
    order = np.sort(np.fromiter(numbers, np.int64))
    u, v, along = pipe.local(centres[order]).T
    close = np.hypot(u, v) < pipe.radius + 0.03 * np.abs(along - pipe.length / 2)
    return order[close].tolist()


def _gap_between(pipe: Cylinder, other: Cylinder) -> float:
    low, high = span_on(pipe, other)
    return max(low - pipe.length, -high)


def _continues(pipe: Pipe, other: Pipe) -> bool:
    """Whether the two have one size and one line, as far as their uncertainties tell."""
    if not same_wall(pipe.radius, other.radius, 1.5 * (pipe.radius_u95 + other.radius_u95)):
        return False
    kink = _MOST_KINK + 1.5 * np.radians(pipe.axis_u95_deg + other.axis_u95_deg)
    if np.linalg.norm(np.cross(pipe.axis, other.axis)) > kink:
        return False
    merged = _merged(pipe, other)
    sag = 0.004 * merged.length if _gap_between(pipe, other) < 2 * pipe.radius and _meet(pipe, other) else 0.0
    return _farthest_end(merged, pipe, other) < max(0.25 * pipe.radius, 0.005, sag) + 1.5 * other.end_u95


def _meet(pipe: Pipe, other: Pipe) -> bool:
    """Whether the axes come together at one of the other's ends, as those of a bowed pipe's pieces do."""
    u, v, _ = pipe.local(np.array([other.start, other.end])).T
    return bool(np.hypot(u, v).min() < 3 * (pipe.rmse + other.rmse))


def _merged(pipe: Pipe, other: Pipe) -> Pipe:
    """Along the line that fits both axes best, as two rods, the longer and surer one counting more."""
    marks = np.array(
        [each.center + side * (each.end - each.start) / np.sqrt(12) for each in (pipe, other) for side in (-1, 1)]
    )
    weights = np.repeat([pipe.length / pipe.center_u95, other.length / other.center_u95], 2)
    middle = weights @ marks / weights.sum()
    axis = np.linalg.svd(np.sqrt(weights)[:, None] * (marks - middle))[2][0]
    along = (np.array([pipe.start, pipe.end, other.start, other.end]) - middle) @ axis
    line = Cylinder(middle + along.min() * axis, middle + along.max() * axis, pipe.radius)
    return replace(pipe, start=line.start, end=line.end, rmse=max(pipe.rmse, 0.4 * _farthest_end(line, pipe, other)))


def _farthest_end(line: Cylinder, pipe: Pipe, other: Pipe) -> float:
    u, v, _ = line.local(np.array([pipe.start, pipe.end, other.start, other.end])).T
    return float(np.hypot(u, v).max())


def _may_join(source: PointSource, pipe: Pipe, other: Pipe, in_line: list[Pipe]) -> bool:
    gap = _gap_between(pipe, other)
    if gap < 0.1 * pipe.radius:
        return True
    line = _merged(pipe, other)
    (_, low), (high, _) = sorted([span_on(line, pipe), span_on(line, other)])
    missing = stretch_of(line, low, high)
    return is_bridged(source, missing, band_for(max(pipe.rmse, other.rmse), pipe.radius), in_line)

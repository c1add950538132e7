"""Whether a gap between two stretches of one line is a shadow or a support, or a real gap between two pipes."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.bins import equal_bins
from pipefit.cylinder.cylinder import Cylinder, frame_about
from pipefit.cylinder.support import mean_angle, wrapped
from pipefit.piping.same_size import same_wall
from pipefit.scene.detect.lines import span_on

LONGEST_GAP = 3.0
_SCANNERS_ASKED = 8
_SIGHT = 4.0  # how far from the pipe to look for what casts a shadow, where no scanner is known
_CELL = 0.05
_WEIGHTS = {  # log odds that the two stretches are one pipe
    "emptiness": -2.0,  # the logarithm of the longest empty stretch, in those that a clamp's shadow may leave
    "collar": 30.0,  # a flange or a clamp, whose plate may show through an open end
    "closed": -20.0,  # a cap, an elbow that turns away, or a thinner pipe
    "long_body": -20.0,
    "seen_through": -20.0,
    "hidden": 6.0,
    "ragged": 2.3,
    "occluder": 2.2,
}


def is_bridged(source: PointSource, gap: Cylinder, band: float, pipes: Sequence[Cylinder]) -> bool:
    """`gap` is the missing stretch, with the pipe's points within `band` of it to each side; `pipes` lie about it."""
    if gap.length > LONGEST_GAP or any(0 < (low + high) / 2 < gap.length for low, high in other_sizes(gap, pipes)):
        return False
    return sum(_WEIGHTS[name] * value for name, value in measure_gap(source, gap, band).items()) > 0


def measure_gap(source: PointSource, gap: Cylinder, band: float) -> dict[str, float]:
    """What lies in a gap. Where that is nothing, also what speaks for a shadow."""
    radius, length, flank = gap.radius, gap.length, max(6 * gap.radius, 0.2)
    points = source.near(gap.start - flank * gap.axis, gap.end + flank * gap.axis, 2 * radius + 0.05).points
    along, angle, height = gap.unroll(points)
    on, within = np.abs(height) <= band, (along > -band) & (along < length + band)
    flanks = [on & (along <= 0) & (along >= -flank), on & (along >= length) & (along <= length + flank)]
    per_radius = max(side.sum() for side in flanks) * radius / flank
    around = np.sort(np.concatenate([[0, length], along[within & (height > -band) & (height < radius + 0.05)]]))
    widest = int(np.diff(around).argmax())
    empty = Cylinder(gap.start + around[widest] * gap.axis, gap.start + around[widest + 1] * gap.axis, radius)
    is_filled, outside = empty.length < max(0.5 * radius, 0.03), np.count_nonzero(within & (height > band))
    found = {
        "emptiness": float(np.log(max(empty.length / max(4 * radius, 0.25), 0.1))),
        "collar": length < max(radius, 0.1) and outside > 0.1 * per_radius * length / radius + 5,
        "closed": np.count_nonzero(within & (height < -band - 0.1 * radius)) > max(8, 0.08 * per_radius),
        "long_body": is_filled and length > max(8 * radius, 0.5) and 2 * np.count_nonzero(within & on) < len(around),
    }
    if is_filled or found["closed"]:
        return found
    is_long = found["emptiness"] > 0  # the looks below are slow, and a short gap needs no more in its favour
    if len(source.scanners):
        found["seen_through"] = _seen_through(source, empty)
        found["hidden"] = is_long and _hidden_from_scanners(source, empty)
    elif is_long:
        edges = zip(flanks, (0, length), strict=True)
        found["ragged"] = any(_is_ragged(np.abs(along[side] - end), angle[side], radius) for side, end in edges)
        found["occluder"] = any(_has_occluder(source, empty, angle[side]) for side in flanks if side.any())
    return found


def other_sizes(line: Cylinder, pipes: Sequence[Cylinder]) -> list[tuple[float, float]]:
    """The spans along the line of the pipes on it that have another size, and are longer than a sleeve."""
    axis = line.axis
    return [
        span_on(line, pipe)
        for pipe in pipes
        if not same_wall(pipe.radius, line.radius)
        and pipe.length > 4 * pipe.radius
        and abs(pipe.axis @ axis) > 0.99
        and min(_off_axis(line, pipe.center), _off_axis(pipe, line.center)) < max(pipe.radius, line.radius)
    ]


def _off_axis(line: Cylinder, point: Floats) -> float:
    return math.hypot(*line.local(point).tolist()[:2])


def _sight_lines(source: PointSource, empty: Cylinder) -> tuple[Floats, list[int]]:
    """Places along the middle of the gap, and the scanners nearest to it."""
    nearest = np.argsort(np.linalg.norm(source.scanners - empty.center, axis=1), kind="stable")[:_SCANNERS_ASKED]
    return empty.start + np.array([0.25, 0.5, 0.75])[:, None] * (empty.end - empty.start), nearest.tolist()


def _seen_through(source: PointSource, empty: Cylinder) -> bool:
    places, nearest = _sight_lines(source, empty)
    for number in nearest:
        scanner = source.scanners[number]
        beam = (places[1] - scanner) / max(np.linalg.norm(places[1] - scanner), 1e-9)
        behind = source.near(places[1] + 3 * empty.radius * beam, places[1] + 30 * beam, 2 * empty.radius)
        if behind.stations is not None:
            behind = behind.select(behind.stations == number)
        elif len(source.scanners) > 1:
            return False  # another station may have seen what lies behind
        origin, rays = empty.local(scanner[None])[0], (behind.points - scanner) @ frame_about(empty.axis).T
        share = -(rays[:, :2] @ origin[:2]) / np.maximum((rays[:, :2] ** 2).sum(axis=1), 1e-300)
        u, v, along = (origin + share[:, None] * rays).T
        through = (share < 1) & (np.hypot(u, v) < 0.6 * empty.radius) & (along > 0) & (along < empty.length)
        if through.sum() >= 5:
            return True
    return False


def _hidden_from_scanners(source: PointSource, empty: Cylinder) -> bool:
    places, nearest = _sight_lines(source, empty)
    width = max(0.7 * empty.radius, 0.03)
    return all(
        sum(len(source.near(source.scanners[number], place, width)) >= 3 for place in places) >= 2 for number in nearest
    )


def _is_ragged(back: Floats, angle: Floats, radius: float) -> bool:
    """A pipe is cut square; a shadow's edge mostly is not. `back` is each point's distance from the end."""
    if len(back) < 40:
        return True
    angle = wrapped(angle - mean_angle(angle))
    sector = equal_bins(np.clip(angle, *np.quantile(angle, [0.03, 0.97])), 5)
    parts = [np.sort(back[sector == number]) for number in range(5)]
    step = np.diff(np.sort(back)).max()
    return any(
        len(part) >= 8 and part[0] > max(0.5 * radius + 2 * step, 8 * np.ptp(part) / len(part)) for part in parts
    )


def _has_occluder(source: PointSource, empty: Cylinder, seen_angles: Floats) -> bool:
    """Whether something of about the gap's size, unlike a wall, stands before the side that was scanned."""
    front = np.array([np.cos(seen_angles).mean(), np.sin(seen_angles).mean()])
    if np.hypot(*front) < 0.45:
        return False  # seen from all round, and cut at one place in every view
    front /= np.hypot(*front)
    ahead = front @ frame_about(empty.axis)[:2]
    local = empty.local(
        source.near(empty.center + 0.4 * _SIGHT * ahead, empty.center + 0.6 * _SIGHT * ahead, 0.5 * _SIGHT).points
    )
    depth, aside, along = local[:, :2] @ front, local[:, :2] @ (-front[1], front[0]), local[:, 2] - empty.length / 2
    slab = (np.abs(aside) < empty.radius + 0.02 + 0.03 * depth) & (depth > empty.radius)
    if not slab.any():
        return False
    cells = np.floor(np.column_stack([depth[slab], along[slab] + _SIGHT]) / _CELL).astype(np.int64)
    counts = np.zeros(cells.max(axis=0) + 1)
    np.add.at(counts, tuple(cells.T), 1)
    for deep, wide in ndimage.find_objects(ndimage.label(counts > 1, np.ones((3, 3)))[0]):
        size = _CELL * np.hypot(deep.stop - deep.start, wide.stop - wide.start)
        offset = abs(_CELL * (wide.start + wide.stop) / 2 - _SIGHT)
        if (
            0.2 * empty.length < size < 1.6 * empty.length + 2 * _CELL
            and offset < 2 * _CELL * deep.stop + empty.length / 2
        ):
            return True
    return False

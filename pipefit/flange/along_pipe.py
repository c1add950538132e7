"""Flanges along a pipe: rings of points about its axis with nothing just outside them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder
from pipefit.flange.bolts import find_bolts
from pipefit.flange.evidence import evidence_of
from pipefit.flange.figures import flange_of
from pipefit.flange.flange import Flange
from pipefit.flange.plate import FEWEST_POINTS, Plate, fit_plate, points_about
from pipefit.flange.polar import SECTORS, Polar, spacing_of

_LEAST_SECTORS = 6  # a flat plate that touches a circle follows it for half as many
_CLEAR_CELLS = 3  # outside the rim
_OFF_AXIS, _ASKEW = 0.002, np.radians(3)  # what a flange may be from its pipe's axis, as standard deviations
_MOST_POINTS = 4000


@dataclass(frozen=True, eq=False)
class Rim(Cylinder):
    """A ring about a pipe, before any fit."""

    cell: float
    """Its radius is right to about this."""
    share: float
    """Of the sectors that have points on it and none just outside."""
    holds_an_arc: bool


def thickest_pair(radius: float) -> float:
    """On a pipe of this radius."""
    return 0.065 + 0.4 * radius


def reach_of(radius: float, noise: float) -> float:
    """From the axis of a pipe, the distance within which points tell of its flanges. A crop's edge is no rim."""
    return 1.3 * _widest(radius) + 8 * noise


def _lowest(radius: float, noise: float) -> float:
    return radius + max(0.012 + 0.1 * radius, 3 * noise)  # a clamp is lower


def _widest(radius: float) -> float:
    return 0.075 + 1.45 * radius  # above class 300


def flange_near(
    source: PointSource, place: Floats, axis: Floats, pipe_radius: float, noise: float, slide: float
) -> Flange | None:
    """The nearest within `slide` of a place on a pipe's axis, which is right to a few millimetres."""
    half = (slide + thickest_pair(pipe_radius)) * axis
    points = source.near(place - half, place + half, reach_of(pipe_radius, noise)).points
    if len(points) < FEWEST_POINTS:
        return None
    plates = plates_along(points, Cylinder(place - half, place + half, pipe_radius), noise, spacing_of(points))
    flanges = (flange_of(plate, source.scanners, find_bolts(plate)) for plate in plates)
    nearest = min(flanges, key=lambda each: np.linalg.norm(each.center - place), default=None)
    return nearest if nearest and abs((nearest.center - place) @ axis) <= slide else None


def plates_along(points: Floats, pipe: Cylinder, noise: float, spacing: float) -> list[Plate]:
    """Those between the pipe's ends, the clearest first."""
    depth, plates = 2 * max(0.01, 0.1 * pipe.radius, min(spacing, 0.02)), list[Plate]()
    for rim in takewhile(lambda rim: rim.holds_an_arc, find_rims(points, pipe, noise, spacing, depth)):
        if any(abs((rim.center - each.origin) @ each.axis) < each.ends.length / 2 + 1.75 * depth for each in plates):
            continue
        plate = fit_rim(rim, points, noise)
        is_flange = plate and _lowest(pipe.radius, noise) <= plate.radius <= _widest(pipe.radius)
        if plate and is_flange and not evidence_of(plate).objection and not any(overlap(plate, p) for p in plates):
            plates.append(plate)
    return plates


def find_rims(points: Floats, pipe: Cylinder, noise: float, spacing: float, depth: float) -> Iterator[Rim]:
    """Every ring between the pipe's ends, by the points within a `depth` along it. The clearest come first."""
    around, r, width = Polar.about(points, pipe.start, pipe.axis), pipe.radius, depth / 2
    cell, lowest = max(0.004, 0.04 * r, 2 * noise, min(0.4 * spacing, 0.006)), _lowest(r, noise)
    rows, columns = np.floor([around.z / width, (around.r - lowest) / cell]).astype(np.int64)
    shape = (max(round(pipe.length / width), 2), max(int((_widest(r) - lowest) / cell), 1) + _CLEAR_CELLS + 3)
    edges = _free_edges(rows, columns, around.sectors, shape)
    ranks, apart = np.bitwise_count(edges) + SECTORS * _holds_an_arc(edges), int(thickest_pair(r) / depth) + 1
    while ranks.any():
        row, column = (int(index) for index in np.unravel_index(ranks.argmax(), ranks.shape))
        is_arc, sectors = divmod(int(ranks[row, column]) - 1, SECTORS)
        ranks[max(row - apart, 0) : row + apart + 1, max(column - 1, 0) : column + 2] = 0
        free = (edges[row, column] >> around.sectors) & 1 == 1
        radii = around.r[free & (rows >= row) & (rows <= row + 1) & (columns >= column - 1) & (columns <= column + 2)]
        start, end = pipe.start + np.outer([row, row + 2], width * pipe.axis)
        radius = float(np.quantile(radii, 0.85))  # a side would drag the median inwards
        yield Rim(start, end, radius, cell, (sectors + 1) / SECTORS, bool(is_arc))


def fit_rim(rim: Rim, points: Floats, noise: float) -> Plate | None:
    near = points_about(rim, points, _MOST_POINTS)
    return fit_plate(near, rim, max(1.3 * noise, 0.4 * rim.cell), noise, _OFF_AXIS, _ASKEW)


def overlap(first: Plate, second: Plate) -> bool:
    apart, reach = second.origin - first.origin, (first.ends.length + second.ends.length) / 2 + 3 * first.noise
    return bool(abs(apart @ first.axis) <= reach and np.linalg.norm(np.cross(apart, first.axis)) < first.radius)


def _holds_an_arc(edges: Ints) -> Mask:
    """Whether enough sectors follow each other, but for single gaps. The two sides of a tee's main do not."""
    twice = edges | edges << SECTORS
    filled = twice | (twice << 1 & twice >> 1)
    return np.bitwise_and.reduce([filled >> shift for shift in range(_LEAST_SECTORS)]) != 0


def _free_edges(rows: Ints, columns: Ints, sectors: Ints, shape: tuple[int, int]) -> Ints:
    """For each block of two by two cells, a bit for each sector that has points there and none just outside."""
    within = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    cells = np.zeros(shape, np.int64)
    np.bitwise_or.at(cells, (rows[within], columns[within]), 1 << sectors[within])
    cells = cells[:-1] | cells[1:]
    count = shape[1] - _CLEAR_CELLS - 2
    outside = np.bitwise_or.reduce([cells[:, skip : skip + count] for skip in range(3, _CLEAR_CELLS + 3)])
    return (cells[:, :count] | cells[:, 1 : count + 1]) & ~outside

"""The legs of a scene while they are being traced, and the links between them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Generic, TypeVar

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.piping.fitting import Fitting
from pipefit.piping.same_size import same_size
from pipefit.scene.detect.lines import marks_along
from pipefit.scene.trace.evidence import Evidence
from pipefit.scene.trace.legs import Leg, Tip, is_long
from pipefit.scene.trace.slices import unit_of

Item = TypeVar("Item")

_CELL = 1.0
_IN_LINE = np.cos(np.radians(10))


class Grid(Generic[Item]):
    """Finds what lies near a path in a time that does not grow with the scene."""

    def __init__(self) -> None:
        self._items: list[Item] = []
        self._cells: dict[tuple[int, ...], list[int]] = defaultdict(list)

    def add(self, item: Item, path: Floats, distance: float) -> None:
        for cell in _cells_about(path, distance):
            self._cells[cell].append(len(self._items))
        self._items.append(item)

    def about(self, path: Floats, distance: float) -> list[Item]:
        """Those that may come within `distance` of a path, in the order in which they were added."""
        numbers = {number for cell in _cells_about(path, distance) for number in self._cells.get(cell, ())}
        return [self._items[number] for number in sorted(numbers)]


@dataclass(frozen=True, eq=False)
class Link:
    """One explanation of where a tip leads."""

    tip: Tip
    target: Tip | Leg
    """Another tip, or the main that it branches from."""
    places: tuple[float, float]
    """On the two legs: where they end, or where the branch meets the main."""
    fitting: Fitting | None
    """None where pipe meets pipe."""
    evidence: Evidence

    @property
    def confidence(self) -> float:
        return self.evidence.confidence


class Layout:
    def __init__(self, source: PointSource, straights: Iterable[Pipe]) -> None:
        self.source = source
        self.legs: dict[Leg, None] = {}
        """Those that are taken to be there, in their order."""
        self.waiting: dict[Leg, None] = {}
        """Those of measured straights that may yet turn out to be a piece of a fitting."""
        self.links: dict[Tip, Link] = {}
        self.joins: dict[tuple[Tip, Tip, float, float], Link | None] = {}
        self.weighed: list[Link] = []
        """Every explanation that was considered, which is what the weights are learned from."""
        self.grid, self.long_straights, self.bodies = Grid[Leg](), Grid[Pipe](), Grid[Cylinder]()
        for straight in filter(is_long, straights):
            self.long_straights.add(straight, straight.path, straight.radius)

    def __getstate__(self) -> dict[str, object]:
        """Another process needs what stands, and not all that was weighed on the way."""
        return vars(self) | {"joins": {}, "weighed": []}

    def note(self, leg: Leg) -> None:
        low, high = leg.reach
        self.grid.add(leg, marks_along(leg.line, int(high - low) + 3, leg.reach), leg.radius)

    def legs_about(self, path: Floats, distance: float) -> list[Leg]:
        return [
            leg for leg in dict.fromkeys(self.grid.about(path, distance)) if leg in self.legs or leg in self.waiting
        ]

    def open_tips(self, legs: Iterable[Leg]) -> list[Tip]:
        return [tip for leg in legs for side in (0, 1) if (tip := Tip(leg, side)) not in self.links]

    def room_ahead(self, start: Floats, direction: Floats, radius: float, but: Pipe | None = None) -> float:
        """How far a line may be read from here, which is a little way into the next long straight on it.

        One of another size keeps all of its length: a thin pipe's wall may lie within the noise of a thicker one's.
        """
        straights = self.long_straights.about(np.array([start, start + 3 * direction]), radius)
        straights, room = [each for each in straights if each is not but], 10.0
        ends = np.reshape([each.path[[0, 1, -1, -2]] for each in straights], (-1, 2, 3))
        local = Cylinder(start, start + direction, radius).local(ends[:, 0])
        for number in np.flatnonzero(np.hypot(local[:, 0], local[:, 1]) < radius):
            (u, v, along), straight = local[number], straights[number // 2]
            cosine = Cylinder(ends[number, 0], ends[number, 1], radius).axis @ direction
            if along > -straight.length / 2 and in_line(cosine, np.hypot(u, v), radius):
                overlap = 0.4 * min(straight.length, 12 * unit_of(radius)) * same_size(radius, straight.radius)
                room = min(room, max(along, 0) + overlap)
        return room


def in_line(cosine: float | Floats, offset: float, radius: float) -> bool:
    """Whether two axes, at this angle and so far apart, run in one pipe of this radius."""
    return bool(cosine > _IN_LINE and offset < 0.7 * radius)


def _cells_about(path: Floats, distance: float) -> set[tuple[int, ...]]:
    """By a box about each cell's length of the path, so that a long diagonal costs no more than its length."""
    cells: set[tuple[int, ...]] = set()
    for start, end in pairwise(np.asarray(path).tolist()):  # on so few numbers, NumPy is slower than Python
        count = int(math.dist(start, end) / _CELL) + 1
        marks = [[a + step / count * (b - a) for a, b in zip(start, end, strict=True)] for step in range(count + 1)]
        for box in pairwise(marks):
            spans = ((min(each) - distance, max(each) + distance) for each in zip(*box, strict=True))
            cells.update(product(*(range(int(low // _CELL), int(high // _CELL) + 1) for low, high in spans)))
    return cells

"""The one shape that parts are drawn with, and the little geometry that goes with it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipefit.arrays import Floats

SHORTEST = 0.001
"""The length in metres of the shortest solid, and of the shortest piece of pipe."""


@dataclass(frozen=True, eq=False)
class Tube:
    """Circles along a path."""

    path: Floats
    radii: Floats
    axis: Floats | None = None
    """Every circle is square to this, as an eccentric reducer's are. By default each is square to the path."""

    @classmethod
    def along(cls, path: Floats, radius: float, last_radius: float | None = None, axis: Floats | None = None) -> "Tube":
        radii = np.linspace(radius, last_radius, len(path)) if last_radius else np.full(len(path), float(radius))
        return cls(path, radii, axis)

    @classmethod
    def between(cls, start: Floats, end: Floats, radius: float, axis: Floats) -> "Tube":
        """A cylinder. Where its ends all but coincide, `axis` gives it the length that a solid needs."""
        if np.linalg.norm(end - start) >= SHORTEST / 2:
            return cls.along(np.array([start, end]), radius)
        return cls.along((start + end) / 2 + np.outer([-SHORTEST, SHORTEST], axis) / 2, radius)

    @cached_property
    def tangents(self) -> Floats:
        if self.axis is not None:
            ahead = self.axis if self.axis @ (self.path[-1] - self.path[0]) >= 0 else -self.axis
            return np.tile(ahead, (len(self.path), 1))
        legs = unit(np.diff(self.path, axis=0))
        return unit(np.array([3 * legs[0] - legs[:2][-1], *(legs[:-1] + legs[1:]), 3 * legs[-1] - legs[-2:][0]]))

    @property
    def is_cylinder(self) -> bool:
        return len(self.path) == 2 and self.radii[0] == self.radii[1] and self.axis is None


def unit(vectors: Floats) -> Floats:
    """Each vector scaled to a length of 1, or straight up where it has no length."""
    lengths = np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))
    if lengths.all():
        return vectors / lengths
    return np.where(lengths > 0, vectors / np.where(lengths > 0, lengths, 1), (0.0, 0.0, 1.0))


def across(vectors: Floats, directions: Floats) -> Floats:
    """The part of each vector that is square to its unit direction."""
    return vectors - (vectors * directions).sum(axis=-1, keepdims=True) * directions


def angle_between(first: Floats, second: Floats) -> float:
    """The angle in degrees between two unit vectors."""
    return float(np.degrees(2 * np.arctan2(np.linalg.norm(first - second), np.linalg.norm(first + second))))


def distances_along(path: Floats) -> Floats:
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))


def point_along(path: Floats, distances: Floats) -> Floats:
    return np.column_stack([np.interp(distances, distances_along(path), column) for column in path.T])


def nearest_on(path: Floats, point: Floats) -> tuple[float, Floats]:
    """How far along a path its nearest place to `point` lies, and that place."""
    legs, marks = unit(np.diff(path, axis=0)), distances_along(path)
    along = np.clip(((point - path[:-1]) * legs).sum(axis=1), 0, np.diff(marks))
    places = path[:-1] + along[:, None] * legs
    leg = int(np.linalg.norm(places - point, axis=1).argmin())
    return float(marks[leg] + along[leg]), places[leg]

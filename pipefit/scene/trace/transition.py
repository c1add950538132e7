"""The shape by which a line changes its axis or its size: a pipe along z, then a bend or a cone, then a pipe again."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.solver.robust import Linear, solve_robustly
from pipefit.jit import inline, kernel, summing, xyz

START, AZIMUTH, TURN, BEND, LENGTH, RADIUS, SWELL, SHIFT = range(8)
"""A shape: where it starts, to which side and by how much it turns, and its bend radius; or, where it does not turn,
the length of its cone. Then the second pipe's radius, the extra wall of a bend, and how far the second axis is shifted:
out of a bend's plane, or to a cone's side. Lengths are in radii of the first pipe."""

_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Transition:
    origin: Floats
    frame: Floats
    radius: float
    """Of the first pipe, in metres."""
    shape: Floats

    @property
    def is_bend(self) -> bool:
        return bool(self.shape[TURN])

    @property
    def length(self) -> float:
        """Along its centreline, in metres."""
        return float(self.radius * (self.shape[BEND] * self.shape[TURN] + self.shape[LENGTH]))

    @property
    def onward(self) -> Floats:
        """The direction of the second pipe."""
        return np.array([np.sin(self.shape[TURN]), 0, np.cos(self.shape[TURN])]) @ self._turned_frame()

    def centreline(self, count: int = 2) -> Floats:
        """Points from its first port to its second."""
        shares, (start, _, turn, bend, length, _, _, shift) = np.linspace(0, 1, count), self.shape
        ahead = start + bend * np.sin(shares * turn) + shares * length
        local = [bend * (1 - np.cos(shares * turn)), shares * shift] if turn else [shares * shift, 0 * shares]
        return self.origin + self.radius * np.column_stack([*local, ahead]) @ self._turned_frame()

    def _turned_frame(self) -> Floats:
        cosine, sine = np.cos(self.shape[AZIMUTH]), np.sin(self.shape[AZIMUTH])
        return np.array([(cosine, sine, 0), (-sine, cosine, 0), (0, 0, 1)]) @ self.frame


def make_shapes(**columns: Any) -> Floats:
    """Every combination of the given values, by the names of a shape's figures in lower case."""
    names = ("start", "azimuth", "turn", "bend", "length", "radius", "swell", "shift")
    axes = [np.ravel(columns.get(name, name == "radius")) for name in names]
    shapes = np.empty((*map(len, axes), len(names)))
    for number, values in enumerate(axes):
        shapes[..., number] = values.reshape(-1, *[1] * (len(names) - 1 - number))
    return shapes.reshape(-1, len(names))


def with_figures(shape: Floats, which: list[int], figures: Floats) -> Floats:
    """A copy of the shape for each row of `figures`, which take the places of `which`."""
    shapes = np.empty((*figures.shape[:-1], len(shape)))
    shapes[...], shapes[..., which] = shape, figures
    return shapes


def fit_shape(
    cells: Floats, shape_of: Callable[[Floats], Floats], start: Floats, spread: Floats, bands: Floats
) -> tuple[Floats, Floats]:
    """The figures whose shape the cells follow, and their standard deviations. `spread` holds them to `start`.

    `shape_of` gives a shape for each row of figures.
    """
    stiffness, nudges = spread**-2.0, _STEP * np.vstack([np.zeros(len(start)), np.eye(len(start))])

    def linearise(figures: Floats, turn: int) -> Linear:
        heights = place_points(cells, shape_of(figures + nudges))[1]
        slopes, weight = (heights[0] - heights[1:]).T / _STEP, (3 / bands[turn]) ** 2
        return Linear(heights[0], slopes, bands[turn], weight, np.diag(stiffness), stiffness * (start - figures))

    solved = solve_robustly(start, linearise, lambda old, step: old + step / max(1, 2 * np.abs(step).max()), len(bands))
    assert solved
    return solved.state, np.sqrt(np.linalg.inv(solved.normal).diagonal())


@inline
def _about_bend(towards: float, across: float, ahead: float, bend: tuple[float, ...]) -> tuple[float, float]:
    radius, cosine, sine, half_cosine, half_sine, second, swell, shift = bend
    back = radius - towards
    beyond_middle, past = ahead * half_cosine - back * half_sine, ahead * cosine - back * sine
    is_before, is_after = (beyond_middle < 0) & (ahead < 0), (beyond_middle >= 0) & (past > 0)
    reach = np.sqrt(back * back + ahead * ahead) + 1e-12
    # Choices between values, not branches, so that several points can be placed at once.
    share = 0.0 if is_before else 1.0 if is_after else 0.5 + 0.5 * beyond_middle / (reach * half_sine)
    outward = towards if is_before else back * cosine + ahead * sine - radius if is_after else reach - radius
    wall = 1 + share * (second - 1) + (0.0 if is_before | is_after else swell)
    along = ahead if is_before else 1 + past if is_after else share
    return along, np.sqrt(outward * outward + (across - share * shift) ** 2) - wall


@inline
def _about_cone(
    towards: float, across: float, ahead: float, length: float, second: float, shift: float
) -> tuple[float, float]:
    """The height is the distance from the outline, so that the face of a bare step counts as on it."""
    over_first = np.sqrt(towards * towards + across * across) - 1
    over_second = np.sqrt((towards - shift) ** 2 + across * across) - second
    fall = over_second - over_first
    share = min(max((ahead * length - over_first * fall) / (length * length + fall * fall + 1e-12), 0.0), 1.0)
    taper = (ahead - share * length) ** 2 + (over_first + share * fall) ** 2
    before, after = max(ahead, 0.0) ** 2 + over_first**2, max(length - ahead, 0.0) ** 2 + over_second**2
    along = ahead if ahead < 0 else 1 + ahead - length if ahead >= length else ahead / length
    return along, np.copysign(np.sqrt(min(taper, before, after)), over_first + min(max(along, 0.0), 1.0) * fall)


@kernel
def _place_about(points: Floats, shape: Floats, along: Floats, heights: Floats) -> None:
    ex, ey, turn = np.cos(shape[AZIMUTH]), np.sin(shape[AZIMUTH]), shape[TURN]
    start, length, second, shift = shape[START], shape[LENGTH], shape[RADIUS], shape[SHIFT]
    bend = (shape[BEND], np.cos(turn), np.sin(turn), np.cos(turn / 2), np.sin(turn / 2), second, shape[SWELL], shift)
    for i in range(len(points) if turn else 0):
        x, y, z = xyz(points, i)
        along[i], heights[i] = _about_bend(x * ex + y * ey, y * ex - x * ey, z - start, bend)
    for i in range(0 if turn else len(points)):
        x, y, z = xyz(points, i)
        along[i], heights[i] = _about_cone(x * ex + y * ey, y * ex - x * ey, z - start, length, second, shift)


@kernel
def place_points(points: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    """For each shape, each point's place and its height above the surface.

    The place runs from 0 to 1 through the bend or the cone, and counts radii before and after it.
    """
    along, heights = np.empty((len(shapes), len(points))), np.empty((len(shapes), len(points)))
    for k in range(len(shapes)):
        _place_about(points, shapes[k], along[k], heights[k])
    return along, heights


@kernel
def score_shapes(points: Floats, shapes: Floats, band: float, leg: float) -> Floats:
    """A point scores on the surface, and costs inside it and just outside, so that a wall through it gains nothing.

    The second pipe is `leg` radii long.
    """
    scores, along, heights = np.zeros(len(shapes)), np.empty(len(points)), np.empty(len(points))
    for k in range(len(shapes)):
        _place_about(points, shapes[k], along, heights)
        scores[k] = _score(along, heights, band, leg)
    return scores


@summing
def _score(along: Floats, heights: Floats, band: float, leg: float) -> float:
    score, rate = 0.0, 1 / band
    for i in range(len(along)):
        score += max(1 - (heights[i] * rate) ** 2, -0.5) * ((heights[i] < 2.3 * band) & (along[i] < 1 + leg))
    return score

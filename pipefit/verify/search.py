"""The search near a designed pipe, for a pipe too thin or too sparsely scanned for detection.

The design gives the direction, so the search is one for a ring in the cross-section, slab by slab along the pipe.
It says only where to look: what is found is fitted with its axis and its radius free.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import fft

from pipefit.arrays import Floats
from pipefit.cloud.cloud import Cloud
from pipefit.cylinder.cylinder import Cylinder, Pipe, frame_about
from pipefit.cylinder.evidence.cautions import FEW_LINES, is_too_vague
from pipefit.cylinder.evidence.judge import confidence_where_expected
from pipefit.cylinder.fit.measure import refit_cylinder
from pipefit.errors import FitError
from pipefit.piping.same_size import SAME_SIZE
from pipefit.scene.detect.lines import span_on, stretch_of
from pipefit.verify.gauge import Gauge, has_stayed
from pipefit.verify.leftovers import leftovers
from pipefit.verify.pairs import is_alongside, pairs_within
from pipefit.verify.spans import shared

_FEWEST_POINTS = 40  # fewer often lie on two scan lines, which a circle on either side of them fits
_CONVINCING_POINTS = 120
_FREE_SPACE = 0.025
_MOST = 0.65  # of its length, and of the points about it
_ROUGHEST = 0.004
_MOST_TURN_DEG = 5
_SLABS = 6
_PEAKS = 3
_TRIES = 3
_MOST_CELLS = 200
_OTHER_SIZES = (0.7, 1.4)
_LAGGINGS = (0.02, 0.04, 0.06, 0.1)
_PAST_THE_ENDS = 0.1


def search_near(
    gauge: Gauge, place: Cylinder, close: float, reach: float, known: Sequence[Pipe], depth: float
) -> list[Pipe]:
    """New pipes within `close` of the axis of `place`, of any like size; failing that, of its size within `reach`.

    `depth` is how thick an insulation it may have.
    """
    place = stretch_of(place, -_PAST_THE_ENDS, place.length + _PAST_THE_ENDS)
    everything, on_wall = leftovers(gauge.source, place, max(close, reach) + 2 * place.radius + depth, known)
    clear = everything.select(~on_wall)
    # Conduits that lie side by side can pass for a wall, so the first look is at everything.
    stages = [(everything, close, place.radius)] * bool(on_wall.any())
    stages += [(clear, close, place.radius * factor) for factor in (1, *_OTHER_SIZES)]
    stages += [(clear, close, place.radius + lagging) for lagging in _LAGGINGS if lagging <= depth]
    for cloud, distance, radius in stages + [(clear, reach, place.radius)] * (reach > close):
        if found := _search(cloud, everything, replace(place, radius=radius), distance, known):
            return [gauge.finished(pipe) for pipe in found]
    return []


def _search(cloud: Cloud, everything: Cloud, place: Cylinder, distance: float, known: Sequence[Pipe]) -> list[Pipe]:
    """In a tight rack the neighbours may outvote the pipe itself, so it goes on until one stands in its place."""
    found: list[Pipe] = []
    while True:
        pipes = (_measure(cloud, start) for start in _rings(cloud, place, distance))
        real = (each for each in pipes if each and _is_no_chance(each, everything))
        if (pipe := next((each for each in real if not _runs_into(each, [*known, *found])), None)) is None:
            break
        found.append(pipe)
        if np.hypot(*place.local(pipe.center)[:2]) <= 2 * place.radius and _belongs_to(pipe, place):
            break
        cloud = cloud.select(~pipe.holds(cloud.points, sigmas=5))
    return [pipe for pipe in found if _belongs_to(pipe, place)]


def _rings(cloud: Cloud, place: Cylinder, distance: float) -> list[Cylinder]:
    """The likeliest cylinders of the radius of `place`, within `distance` of it."""
    half = distance + 1.5 * place.radius
    local = place.local(cloud.points)
    local = local[np.abs(local[:, :2]).max(axis=1, initial=0) < half]
    if len(local) < _FEWEST_POINTS:
        return []
    cell = max(place.radius / 6, 0.0015, 2 * half / _MOST_CELLS)
    votes = _ring_votes(local, place, half, cell)
    plane = frame_about(place.axis)[:2]
    lines = (((line + 0.5) * cell - half) @ plane for line in _best_lines(votes, place.radius / cell))
    return [Cylinder(place.start + start, place.end + end, place.radius) for start, end in lines]


def _ring_votes(local: Floats, place: Cylinder, half: float, cell: float) -> Floats:
    """(slabs, side, side): how much each cell looks like the centre of a ring with nothing in it or just about it."""
    side, radius = int(2 * half / cell) + 1, place.radius / cell
    band = max(1.0, 0.002 / cell)
    outer = radius + 2 * band + max(0.4 * radius, band)
    size = fft.next_fast_len(side + int(outer) + 2, real=True)
    occupied = np.zeros((_SLABS, size, size), np.float32)
    slab = np.clip((local[:, 2] / place.length * _SLABS).astype(int), 0, _SLABS - 1)
    occupied[slab, *((local[:, :2] + half) / cell).astype(int).T] = 1
    steps = fft.fftfreq(size, 1 / size)
    distance = np.hypot(steps[:, None], steps)
    off = np.abs(distance - radius) / band
    template = np.where(distance <= outer, np.maximum(1 - 0.5 * off**2, -0.7), 0).astype(np.float32)
    votes = fft.irfft2(fft.rfft2(occupied) * fft.rfft2(template), (size, size))[:, :side, :side]
    # The root favours a ring that is in every slab over a dense object in one.
    return np.sqrt(np.maximum(votes, 0).round(3))


def _best_lines(votes: Floats, radius: float) -> list[Floats]:
    """Lines through the slabs' peaks, best first and a radius apart, each as its cell at the start and at the end."""
    middles = (np.arange(_SLABS) + 0.5) / _SLABS
    peaks = np.array([_peaks(slab, radius) for slab in votes], float)
    first, second = np.triu_indices(_SLABS, 1)
    slopes = (peaks[second, None] - peaks[first, :, None]) / (middles[second] - middles[first])[:, None, None, None]
    starts = (peaks[first, :, None] - slopes * middles[first, None, None, None]).reshape(-1, 2)
    parallel = np.array(_peaks(votes.sum(axis=0), radius), float)
    starts, slopes = np.vstack([parallel, starts]), np.vstack([0 * parallel, slopes.reshape(-1, 2)])
    paths = starts[:, None] + slopes[:, None] * middles[:, None]
    cells = np.rint(paths).astype(int)
    inside = ((cells >= 0) & (cells < votes.shape[1])).all(axis=2)
    met = votes[np.arange(_SLABS), *cells.clip(0, votes.shape[1] - 1).transpose(2, 0, 1)] * inside
    scores = met.sum(axis=1) * ((met > 0).sum(axis=1) >= 2)
    lines: list[Floats] = []
    while len(lines) < _TRIES and scores.max() > 0:
        best = scores.argmax()
        lines.append(np.array([starts[best], starts[best] + slopes[best]]))
        scores[(np.linalg.norm(paths - paths[best], axis=2) < 1.5 * radius).sum(axis=1) >= _SLABS // 2] = 0
    return lines


def _peaks(image: Floats, radius: float) -> list[tuple[int, int]]:
    image, found, clear = image.copy(), [], int(radius) + 1
    for _ in range(_PEAKS):
        row, column = divmod(int(image.argmax()), image.shape[1])
        found.append((row, column))
        image[max(row - clear, 0) : row + clear + 1, max(column - clear, 0) : column + clear + 1] = -1
    return found


def _measure(cloud: Cloud, start: Cylinder) -> Pipe | None:
    """Fitted and judged twice, the second time on the points about the first fit, so that the start leaves no trace."""
    with suppress(FitError):
        first = refit_cylinder(_about(cloud, start), start, judge=confidence_where_expected)
        pipe = refit_cylinder(_about(cloud, first), first, judge=confidence_where_expected)
        # The haze of a handheld scan about a bundle or a square casing also passes the judge, as one rough pipe.
        is_sharp = pipe.rmse <= max(0.04 * pipe.radius, _ROUGHEST) and not is_too_vague(pipe)
        if is_sharp and has_stayed(pipe, start, _MOST_TURN_DEG):
            return pipe
    return None


def _about(cloud: Cloud, cylinder: Cylinder) -> Cloud:
    return cloud.select(np.abs(cylinder.unroll(cloud.points)[2]) <= 0.008 + 0.3 * cylinder.radius)


def _is_no_chance(pipe: Pipe, everything: Cloud) -> bool:
    """A few points or scan lines also fit a cylinder when picked from a corner, a box or the pixels behind an edge.

    So they must lie all along it, on its outside, and be most of what is there.
    """
    if pipe.points >= _CONVINCING_POINTS and FEW_LINES not in pipe.warnings:
        return True
    if pipe.points < _FEWEST_POINTS or pipe.surface == "inside":
        return False
    along, _, height = pipe.unroll(everything.points)
    spacing = np.sqrt(np.pi * pipe.radius * pipe.length / pipe.points)
    around = (along >= 0) & (along <= pipe.length) & (height <= max(_FREE_SPACE, 1.5 * spacing))
    filled = np.histogram(along[pipe.holds(everything.points)], _SLABS, (0, pipe.length))[0] > 0
    return bool(min(pipe.points / max(around.sum(), 1), filled.mean()) > _MOST)


def _runs_into(pipe: Pipe, others: Sequence[Pipe]) -> bool:
    """Two pipes cannot share a place, so this one was pieced together from what the other left."""
    cutting = pairs_within([pipe], others, -SAME_SIZE * pipe.radius)[0]
    return any(is_alongside(pair.overlap, pipe.length) for pair in cutting)


def _belongs_to(pipe: Pipe, place: Cylinder) -> bool:
    """One that lies past the ends is left whole for the search of the design that it belongs to."""
    own = (_PAST_THE_ENDS, place.length - _PAST_THE_ENDS)
    return is_alongside(shared(span_on(place, pipe), own), pipe.length, own[1] - own[0])

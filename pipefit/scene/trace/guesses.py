"""Searches for legs that no measured straight gave away: round a bend, past a cone, or up a branch."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.geometry import frame_about
from pipefit.cylinder.turning import to_frame
from pipefit.piping.kinds.reducer import Reducer
from pipefit.scene.trace.clutter import cube_means, off_walls
from pipefit.scene.trace.layout import Layout
from pipefit.scene.trace.legs import Leg, Tip, surface_band
from pipefit.scene.trace.reader import Label
from pipefit.scene.trace.reading import read_guess
from pipefit.scene.trace.transition import (
    AZIMUTH,
    BEND,
    LENGTH,
    RADIUS,
    SHIFT,
    START,
    SWELL,
    TURN,
    Transition,
    fit_shape,
    make_shapes,
    place_points,
    score_shapes,
    with_figures,
)

_WORTH_A_SEARCH = 0.08  # the probability that the reader gives to a bend or a cone
_SECOND_PIPE = 1.5  # radii of it that are searched with
_AZIMUTHS = np.radians(np.arange(0, 360, 15))
_BENDS = np.vstack(
    [
        make_shapes(start=np.arange(-1.5, 1.6, 0.5), azimuth=_AZIMUTHS, turn=np.radians(turn), bend=bend, swell=swell)
        for turn, bend, swell in [
            (90, 1.5, 0.2),
            (90, 2.1, 0),
            (90, 2.9, 0),
            (90, 5, 0),
            (67, 2.6, 0),
            (45, 2.6, 0),
            (45, 6, 0),
            (25, 2.6, 0),
        ]
    ]
)
_RATIOS = (0.4, 0.52, 0.66, 0.79, 1.26, 1.5, 1.9, 2.5)  # from a pipe's radius to that past its reducer


def guess_legs(layout: Layout, tip: Tip) -> Iterator[Leg]:
    """Each starts at the far port of the fitting that the points beyond the tip follow best."""
    r, ahead, frame = tip.leg.radius, tip.ahead, frame_about(tip.outward)
    searches = [(ahead[Label.ELBOW], _search_bend), (max(ahead[Label.REDUCER], ahead[Label.OTHER]), _search_cone)]
    if not (searches := [each for each in searches if each[0] >= _WORTH_A_SEARCH]):
        return
    band = surface_band(tip.leg.like, r) / r
    local = _gather_free(layout, tip.leg, tip.point, frame, 7.5 * r)
    local = local[local[:, 2] > -2.5]
    for _, search in sorted(searches, key=lambda each: -each[0]):
        for shape in search(local, band, r):
            yield _read_beyond(layout, tip.leg, Transition(tip.point, frame, r, shape))


def guess_branch(layout: Layout, main: Leg, place: float) -> Leg | None:
    """The leg that leaves a main squarely, near a place where the reader saw a branch."""
    r, origin, frame = main.radius, main.point_at(place), frame_about(main.direction_at(place))
    band, thinnest = surface_band(main.like, r) / r, float(np.clip(0.0105 / r, 0.08, 0.8))
    local = _gather_free(layout, main, origin, frame, 2.5 * r + 0.1)
    local = local[(np.hypot(local[:, 0], local[:, 1]) > 1 + band) & (np.abs(local[:, 2]) < 2)]
    best, most, distances = None, 4.0, np.linalg.norm(local, axis=1)
    starts = np.linspace(-0.3, 0.3, 5) * main.unit / r
    for radius in np.geomspace(thinnest, 1, int(np.log(1 / thinnest) / 0.33) + 2):
        wide, length = max(0.2 * radius, 0.5 * band), 1 + radius + 0.09 / r
        cell = max(0.006 / r, 0.3 * radius)
        cells = cube_means(local.compress(distances < length + 1, axis=0), cell)
        sides, step = min(int(14 / wide) + 12, 72), len(cells) // 400 + 1
        azimuths = np.arange(sides) * (2 * np.pi / sides)
        shapes = make_shapes(start=starts, azimuth=azimuths, turn=np.pi / 2, radius=radius)
        if (scores := step * score_shapes(cells[::step].copy(), shapes, wide, length)).max() > most:
            best, most = (shapes[scores.argmax()], length), scores.max()
    if best is None:
        return None
    spread = {START: 0.3, AZIMUTH: 0.2, RADIUS: 0.15 * best[0][RADIUS]}
    found = Transition(origin, frame, r, _refine(local, best[0], spread, min(band, 0.4 * best[0][RADIUS]), best[1]))
    return _read_beyond(layout, main, found, r)


def _read_beyond(layout: Layout, leg: Leg, found: Transition, skipped: float = 0.0) -> Leg:
    start, radius = found.centreline()[1] + skipped * found.onward, leg.radius * float(found.shape[RADIUS])
    return read_guess(
        layout.source, start, found.onward, radius, leg.like, layout.room_ahead(start, found.onward, radius)
    )


def _gather_free(layout: Layout, leg: Leg, origin: Floats, frame: Floats, reach: float) -> Floats:
    """The points about a place, in radii, but for those on the long straights that pass by."""
    local = to_frame(layout.source.near(origin, origin, reach).points, origin, frame / leg.radius)
    local = cube_means(local, min(0.15, 0.006 / leg.radius + 0.03))
    for straight in layout.long_straights.about(np.array([origin, origin]), reach):
        if straight not in leg.straights and len(local) and straight.unroll(origin[None])[2][0] < reach:
            along, _, heights = straight.unroll(origin + leg.radius * local @ frame)
            within = np.abs(along - straight.length / 2) < straight.length / 2 - 3 * straight.radius
            local = local[~within | (heights > surface_band(straight, straight.radius))]
    return local


def _search_bend(local: Floats, band: float, r: float) -> Iterator[Floats]:
    """An arc hardly shows where it stops, so the standard angles come first. Then any that fits better."""
    wide = max(0.3, 0.7 * band)
    cells = cube_means(local, max(0.45, wide))
    cells = cells[off_walls(cells, np.linalg.norm(cells, axis=1) - 4, min(band, wide))]
    if (scores := score_shapes(cells, _BENDS, wide, _SECOND_PIPE)).max() <= 0:
        return
    best = [np.where(np.isclose(_BENDS[:, TURN], turn), scores, -np.inf).argmax() for turn in np.radians([90, 45])]
    for usual in _BENDS[
        [number for number in sorted(best, key=lambda n: -scores[n]) if scores[number] > 0.8 * scores.max()]
    ]:
        yield _refine(local, usual, _spread_of_bend(usual, 0.01), band, _SECOND_PIPE)
    free = _refine(
        local, _BENDS[scores.argmax()], _spread_of_bend(_BENDS[scores.argmax()], 0.3), band, 2 * _SECOND_PIPE
    )
    if np.abs(free[TURN] - np.radians([0, 45, 90])).min() > 0.1:
        yield free


def _spread_of_bend(shape: Floats, turn: float) -> dict[int, float]:
    return {START: 1.0, AZIMUTH: 0.3, TURN: turn, BEND: 0.3 * shape[BEND], SWELL: 0.1}


def _search_cone(local: Floats, band: float, r: float) -> Iterator[Floats]:
    wide = max(0.12, 0.7 * band)
    local = local[np.hypot(local[:, 0], local[:, 1]) < 4]
    cells, every = cube_means(local, 0.3), []
    for ratio in _RATIOS:
        usual = Reducer.standard_length(2 * r * max(ratio, 1)) / r
        common = {"start": np.arange(-1.0, 0.7, 0.4), "length": usual * np.array([0.3, 0.9]), "radius": ratio}
        every += [make_shapes(**common), make_shapes(azimuth=_AZIMUTHS[::3], shift=abs(ratio - 1), **common)]
    shapes = np.vstack(every)
    if (scores := score_shapes(cells[:: len(cells) // 700 + 1].copy(), shapes, wide, 1.0)).max() <= 0:
        return
    shape = shapes[scores.argmax()]
    spread = {START: 0.5, LENGTH: 0.2 * shape[LENGTH] + 0.1, RADIUS: 0.1 * shape[RADIUS]}
    shape = _refine(local, shape, spread | ({AZIMUTH: 0.3, SHIFT: 0.1} if shape[SHIFT] else {}), band, 0.5)
    shape[LENGTH] = abs(shape[LENGTH])
    yield shape


def _refine(local: Floats, shape: Floats, spread: dict[int, float], band: float, second_pipe: float) -> Floats:
    """The shape with the figures that have a `spread` fitted to the points near it."""
    free, wide = list(spread), max(band, 0.3 * min(shape[RADIUS], 1))
    along, heights = (each[0] for each in place_points(local, shape[None]))
    near = local[(np.abs(heights) < 2 * wide) & (along < 1 + second_pipe)]
    cells, shape_of = cube_means(near, 0.2 * shape[RADIUS]), partial(with_figures, shape, free)
    bands = 1.5 * wide * (band / wide) ** (np.arange(6) / 5)
    return shape_of(fit_shape(cells, shape_of, shape[free], np.array(list(spread.values())), bands)[0])

"""Explains the way from one tip to another: by a bend, by a cone, or straight on. The two axes say which."""

import cmath
import math
from collections.abc import Callable

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.geometry import Cylinder, frame_about
from pipefit.cylinder.turning import to_frame
from pipefit.piping.fitting import Fitting
from pipefit.piping.kinds.elbow import RETURN_BEND_DEG, Elbow
from pipefit.piping.kinds.inline import Inline
from pipefit.piping.kinds.reducer import Reducer
from pipefit.piping.part import Port
from pipefit.piping.same_size import same_size
from pipefit.scene.trace.clutter import cube_means
from pipefit.scene.trace.evidence import (
    Evidence,
    log_odds,
    unseen_length,
    warn_of_unseen,
    weigh_surface,
    weigh_tips,
)
from pipefit.scene.trace.layout import Link
from pipefit.scene.trace.legs import Tip, is_long, spacing_on, surface_band
from pipefit.scene.trace.reader import Label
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

WIDEST_BEND = 16.0  # radii, like the next four
_USUAL_BEND, _SHORT_BEND = 2.5, 1.5
_SHARP_BEND = 1.1  # tighter than any that is made, so a mitre
_OVERRUN = 6.0  # a leg may follow a wide bend this far
LEAST_TURN = np.radians(5)
_MOST_REDUCTION = 3.3
_CELL = 0.2  # radii

ShapeOf = Callable[[Floats], Floats]


def longest_shadow(radius: float) -> float:
    """How far short of its fitting a leg may stop."""
    return 0.3 + 4 * radius


def join_tips(source: PointSource, tip: Tip, other: Tip) -> Link | None:
    """None where no fitting has such ports, whatever the points show."""
    r, frame = tip.leg.radius, frame_about(tip.outward)
    place, onward, second = frame @ (other.point - tip.point) / r, frame @ -other.outward, other.leg.radius / r
    turn = math.atan2(math.hypot(onward[0], onward[1]), onward[2])
    if max(second, 1 / second) > _MOST_REDUCTION:
        return None
    if turn > LEAST_TURN and (bend := _join_by_bend(source, tip, other, place, onward, turn)):
        return bend
    offset, leeway = np.hypot(*(place[:2] - onward[:2] * place[2] / 2)), _leeway(tip, other)
    if (
        turn > 2 * LEAST_TURN
        or offset > abs(second - 1) + leeway
        or not -_OVERRUN < place[2] < 2 * longest_shadow(r) / r
    ):
        return None
    if same_size(r, other.leg.radius, tip.leg.like.radius_u95, other.leg.like.radius_u95):
        return _join_straight_on(source, tip, other, offset)
    return _join_by_cone(source, tip, other, place, offset)


def _band_of(tip: Tip, other: Tip) -> float:
    return max(surface_band(each.leg.like, each.leg.radius) for each in (tip, other)) / tip.leg.radius


def _leeway(tip: Tip, other: Tip) -> float:
    """How far apart two axes may pass and still meet, in radii."""
    return 0.5 + (0.003 + tip.leg.like.rmse) / tip.leg.radius


def _join_by_bend(source: PointSource, tip: Tip, other: Tip, place: Floats, onward: Floats, turn: float) -> Link | None:
    r, second = tip.leg.radius, other.leg.radius / tip.leg.radius
    side = complex(*(place if np.degrees(turn) > RETURN_BEND_DEG else onward)[:2])
    aside = complex(*place[:2]) * cmath.exp(-1j * cmath.phase(side))
    if abs(aside.imag) > _leeway(tip, other) or max(second, 1 / second) > 2.1:
        return None
    cosine, sine = math.cos(turn), math.sin(turn)
    base = np.array([0, cmath.phase(side), turn, 0, 0, second, 0, aside.imag])

    def shape_of(figures: Floats) -> Floats:
        """The two axes leave two figures free: where the bend starts, and its extra wall."""
        shapes = with_figures(base, [START, SWELL], figures)
        shapes[..., BEND] = ((place[2] - figures[..., 0]) * sine - aside.real * cosine) / (1 - cosine)
        return shapes

    starts = np.arange(-_OVERRUN, longest_shadow(r) / r, 0.15 / max(np.tan(turn / 4), 0.4))
    bends = ((place[2] - starts) * sine - aside.real * cosine) / (1 - cosine)
    gaps = (aside.real - bends * (1 - cosine)) * sine + (place[2] - starts - bends * sine) * cosine
    possible = (bends > -0.3) & (bends < WIDEST_BEND) & (gaps > -_OVERRUN) & (gaps < longest_shadow(r) / r)
    # Of those, only the ones that start and stop about where the two legs do, unless a shadow hides that.
    misfit = np.abs(starts) + np.abs(gaps)
    hinted = sum(each.ahead[[Label.ELBOW, Label.ROOT]].max() > 0.1 for each in (tip, other))
    possible &= misfit < (4 + 5 * hinted**2) * tip.leg.unit / r  # far tips are worth a look only if both seem to turn
    possible &= misfit < misfit[possible].min(initial=np.inf) + 2 * _OVERRUN
    guesses = np.column_stack([starts[possible].repeat(2), np.resize([0, 0.2], 2 * possible.sum())])
    return _fit_between(source, tip, other, shape_of, guesses, np.array([10, 0.1])) if len(guesses) else None


def _join_by_cone(source: PointSource, tip: Tip, other: Tip, place: Floats, offset: float) -> Link | None:
    r, second = tip.leg.radius, other.leg.radius / tip.leg.radius
    base = make_shapes(azimuth=np.arctan2(place[1], place[0]), radius=second, shift=offset)[0]

    def shape_of(figures: Floats) -> Floats:
        shapes = with_figures(base, [START, LENGTH], figures)
        shapes[..., LENGTH] = np.abs(figures[..., 1] - figures[..., 0])
        return shapes

    usual, slack = Reducer.standard_length(2 * r * max(second, 1)) / r, 1.5 * max(second, 1)
    middles = np.linspace(min(place[2], 0) - slack, max(place[2], 0) + slack, 17)
    guesses = np.array([(at - half, at + half) for half in usual * np.array([0.5, 0.3, 0.8, 0.01]) for at in middles])
    return _fit_between(source, tip, other, shape_of, guesses, np.array([1.0, 1.0]))


def _fit_between(
    source: PointSource, tip: Tip, other: Tip, shape_of: ShapeOf, guesses: Floats, spread: Floats
) -> Link | None:
    """The best of the guesses, fitted and weighed."""
    r = tip.leg.radius
    origin, frame, shapes = tip.point, frame_about(tip.outward), shape_of(guesses)
    ways = [Transition(origin, frame, r, shape).centreline(3) for shape in shapes[[0, -1]]]
    marks = np.vstack([*ways, origin, other.point])
    middle = (marks.min(axis=0) + marks.max(axis=0)) / 2
    reach = np.linalg.norm(marks - middle, axis=1).max() + 2 * max(r, other.leg.radius)
    local = to_frame(source.near(middle, middle, reach).points, origin, frame / r)
    if shapes[0, TURN]:
        off_plane = local @ (-np.sin(shapes[0, AZIMUTH]), np.cos(shapes[0, AZIMUTH]), 0)
        local = local.compress(np.abs(off_plane) < 1.5 + shapes[0, RADIUS], axis=0)
    cells = cube_means(local, _CELL * min(1, shapes[0, RADIUS]))
    scores = score_shapes(cells[:: len(cells) // 1500 + 1].copy(), shapes, max(_band_of(tip, other), 0.15), np.inf)
    # Where the points hardly choose, as under an elbow, the usual bend radius does.
    oddness = np.minimum(np.abs(np.log((np.abs(shapes[:, BEND]) + 0.1) / _USUAL_BEND)), 1.5)
    best = guesses[(scores - 0.04 * np.abs(scores).max() * oddness).argmax()]
    links = [_fit_guess(tip, other, local, cells, shape_of, best, spread)]
    if shapes[0, TURN] and _read_as_bend(tip, other) > 0.5 and not (links[0] and links[0].confidence > 0.5):
        # Collars at its ports may hide a short elbow, and draw the fit on to themselves.
        short = guesses[np.abs(shapes[:, BEND] - _SHORT_BEND).argmin()]
        links.append(_fit_guess(tip, other, local, cells, shape_of, short, np.array([0.005, 0.005])))
    return max(filter(None, links), key=lambda link: link.confidence, default=None)


def _read_as_bend(tip: Tip, other: Tip) -> float:
    return float(min(tip.ahead[Label.ELBOW], other.ahead[Label.ELBOW]))


def _fit_guess(
    tip: Tip, other: Tip, local: Floats, cells: Floats, shape_of: ShapeOf, best: Floats, spread: Floats
) -> Link | None:
    """`local` holds the points in radii about the tip, and `cells` their means."""
    r, like, origin, frame = tip.leg.radius, tip.leg.like, tip.point, frame_about(tip.outward)
    band, cell = _band_of(tip, other), _CELL * min(1, other.leg.radius / r)
    wide = max(band, 0.15)
    along, heights = (each[0] for each in place_points(cells, shape_of(best)[None]))
    close = np.abs(heights) < 2 * wide
    if np.count_nonzero(close & (along > -1) & (along < 2)) < 6:
        return None
    figures, errors = fit_shape(cells[close], shape_of, best, spread, 1.5 * wide * (band / wide) ** (np.arange(4) / 3))
    shape = shape_of(figures)
    shape[BEND] = max(shape[BEND], 0.0)
    found = Transition(origin, frame, r, shape)
    ports, length = found.centreline(), found.length / r
    gaps = (r * float(shape[START]), float((ports[1] - other.point) @ other.outward))
    along, heights = (each[0] for each in place_points(cells, shape[None]))
    along += np.clip(along, 0, 1) * (length - 1)
    spacing = max(spacing_on(like) / r, cell)
    on, span = (heights > -band) & (heights < band + 0.6), (-max(gaps[0], 0) / r, length + max(gaps[1], 0) / r)
    unseen = r * unseen_length(along[on], *span, spacing)
    as_bend = [Label.ELBOW, Label.ROOT] if shape[BEND] < _SHARP_BEND else [Label.ELBOW]  # a mitre is half a tee
    evidence = weigh_tips(tip, other, as_bend if found.is_bend else [Label.REDUCER], gaps)
    due = max(np.radians(like.arc_deg), spacing) / spacing**2
    evidence |= weigh_surface(cells, along, heights, length, span, band, due)
    evidence |= _weigh_shape(found) | {"unseen": float(np.log1p(2 * unseen / tip.leg.unit))}
    if found.is_bend:  # pipe that is claimed where the line is seen to turn, as by one corner in place of two elbows
        late = sum(each.ahead[Label.ELBOW] * max(gap, 0) for each, gap in zip((tip, other), gaps, strict=True))
        evidence["late"] = float(np.log1p((late / tip.leg.unit) ** 2)) / 2
    if found.is_bend and all(each.leg.is_seeded and is_long(each.leg.like) for each in (tip, other)):
        evidence["odd_turn"] /= 2  # these axes are sure, so an odd angle is no sign of a poor guess
    for name in ("hollow", "unseen") if found.is_bend else ():  # a shadow is no fault where both ends are seen to turn
        evidence[name] *= 1 - _read_as_bend(tip, other)
    own = np.abs((placed := place_points(local, shape[None]))[1][0]) < band
    own &= np.abs(placed[0][0] - 0.5) < 0.5 + max(0.25 - length, 0)
    warnings = warn_of_unseen(unseen, r)
    rmse = r * float(np.sqrt(np.mean(placed[1][0][own] ** 2))) if own.any() else 0.0
    weighed = Evidence("elbow" if found.is_bend else "reducer", evidence)
    fitting = _as_fitting(found, tip, other, 2 * r * errors[0], warnings, points=int(own.sum()), rmse=rmse)
    return Link(tip, other, (tip.place + tip.way * gaps[0], other.place + other.way * gaps[1]), fitting, weighed)


def _weigh_shape(found: Transition) -> dict[str, float]:
    """How far it departs from the fittings that are usually made."""
    shape, change = found.shape, abs(float(np.log(found.shape[RADIUS])))
    if found.is_bend:
        odd_turn = min(np.abs(np.degrees(shape[TURN]) - np.array([45, 90])).min() / 12, 1.0)
        tight, wide = np.clip([(1.5 - shape[BEND]) / 1.0, (shape[BEND] - 4) / 6], 0, 1).tolist()
        unlike = float(np.clip(5 * change - 0.3, 0, 1))
        return {"skew": abs(shape[SHIFT]), "odd_turn": odd_turn, "unlike": unlike, "tight": tight, "wide": wide}
    drop, usual = abs(shape[RADIUS] - 1), Reducer.standard_length(2 * found.radius * max(shape[RADIUS], 1))
    skew, odd_length = min(shape[SHIFT], abs(shape[SHIFT] - drop)), abs(np.log(found.length / usual + 0.2))
    return {"skew": skew, "odd_length": float(odd_length), "near_size": float(np.clip(2 - 10 * change, 0, 1))}


def _as_fitting(
    found: Transition, tip: Tip, other: Tip, start_u95: float, warnings: tuple[str, ...], points: int, rmse: float
) -> Fitting:
    first, last = found.centreline()
    ports = [Port(first, -tip.outward, tip.leg.radius), Port(last, -other.outward, other.leg.radius)]
    ports.sort(key=lambda port: -port.radius)
    if not found.is_bend:
        return Reducer.between(*ports, points=points, rmse=rmse, warnings=warnings)
    pipes, bend, half = (tip.leg.like, other.leg.like), found.radius * found.shape[BEND], found.shape[TURN] / 2
    # An axis that is off to one side moves the middle of the bend as a change of its radius would.
    from_axes = np.hypot(pipes[0].end_u95, pipes[1].end_u95) * max(np.cos(half), 0.5) / (1 - np.cos(half))
    bend_u95 = float(np.hypot(start_u95 / np.tan(half), from_axes))
    if bend_u95 > max(0.25 * bend, 0.5 * found.radius):
        warnings += ("the bend is too slight, or too thinly scanned, to give its radius",)
    elif found.shape[BEND] < _SHARP_BEND:
        warnings += ("the corner is sharp: it is a mitre, or a tee whose third arm was not seen",)
    angle_u95 = float(np.linalg.norm([each.leg.tilt_u95_deg for each in (tip, other)]))
    figures = {"bend_radius_u95": bend_u95, "angle_u95_deg": angle_u95, "warnings": warnings}
    return Elbow.between(*ports, points=points, rmse=rmse, **figures)


def _join_straight_on(source: PointSource, tip: Tip, other: Tip, offset: float) -> Link:
    """Whatever lies between must be seen to fill the gap. If that is no pipe, it is a body of an unknown kind."""
    r, like, gap = tip.leg.radius, tip.leg.like, float((other.point - tip.point) @ tip.outward)
    line = Cylinder(tip.point, tip.point + tip.outward, r)
    along, _, heights = line.unroll(source.near(tip.point, other.point, 1.6 * r + 0.02).points)
    heights, along = heights[(along > 0) & (along < gap)], along[(along > 0) & (along < gap)]
    unseen = unseen_length(along, 0.0, gap, spacing_on(like))
    figures = weigh_tips(tip, other, [Label.PIPE], (gap / 2, gap / 2))
    figures |= {"unseen": float(np.log1p(2 * unseen / tip.leg.unit)), "skew": offset}
    figures["elbow_read"] = log_odds(max(tip.ahead[Label.ELBOW], other.ahead[Label.ELBOW]))
    figures["reducer_read"] = log_odds(max(tip.ahead[Label.REDUCER], other.ahead[Label.REDUCER]))
    figures["share"] = (np.count_nonzero(np.abs(heights) < surface_band(like, r)) + 1) / (len(heights) + 2)
    evidence = Evidence("straight", figures)
    if gap > tip.leg.unit and len(along) > 10 and np.quantile(heights, 0.25) > surface_band(like, r):
        ports = (Port(each.point, -each.outward, each.leg.radius) for each in (tip, other))
        body = Inline.between(*ports, points=len(along), outside_diameter=2 * (r + float(np.median(heights))))
        return Link(tip, other, (tip.place, other.place), body, evidence)
    return Link(tip, other, (tip.place + tip.way * gap / 2, other.place + other.way * gap / 2), None, evidence)

"""Measures the bodies that the reader found on a leg: the plates of a flanged joint, and a valve's stem."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder
from pipefit.flange.along_pipe import find_rims, fit_rim, plates_along, reach_of
from pipefit.flange.evidence import evidence_of
from pipefit.flange.figures import flange_of
from pipefit.flange.flange import Flange
from pipefit.flange.plate import Plate
from pipefit.scene.trace.clutter import find_wall
from pipefit.scene.trace.legs import Leg, Span, Tip, gather_about, spacing_on, surface_band
from pipefit.scene.trace.reader import Label
from pipefit.scene.trace.slices import ring_edges, slice_width

_RAYS, _SHELLS = 72, 24


@dataclass(frozen=True, eq=False)
class Plates:
    """One flange or a bolted stack, from `low` to `high` along its leg."""

    low: float
    high: float
    rim: float
    points: int
    flange: Flange | None
    """As `pipefit flange` measures it, where the scan is good enough for that."""
    clearness: float
    """How much of its rim stands free, from 0 for none to 1 for the half that one view shows."""

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


class Stem(NamedTuple):
    direction: Floats
    length: float
    """From the axis."""
    filled: float
    """The share of the way that was searched which holds points of it."""
    runs_on: bool
    """It has no end, as a beam or a hanger has none."""


def usual_rim(radius: float) -> float:
    """Of a flange of class 150 or PN16 on a pipe of this radius, roughly."""
    return 1.2 * radius + 0.04


def measure_plates(source: PointSource, leg: Leg, span: Span) -> Plates:
    """The clearest rim within a span: as it is fitted, or else as it was seen."""
    r, width = leg.radius, slice_width(leg.radius)
    points, line, noise = _gather_for_rims(source, leg, span.low - width / 2, span.high + width / 2)
    rim = next(find_rims(points, line, noise, spacing_on(leg.like), line.length), None)
    if rim is None:
        return Plates(span.low, span.high, usual_rim(r), 0, None, 0.0)
    radius, clearness = rim.radius, min(2 * rim.share, 1.0)
    if (plate := fit_rim(rim, points, noise)) and abs(plate.radius - radius) < 3 * rim.cell:
        _, low, high = _span_of(plate, leg)
        radius = plate.radius
        if max(abs(low - span.low), abs(high - span.high)) < 1.5 * width and not evidence_of(plate).objection:
            return Plates(low, high, radius, plate.points, flange_of(plate, source.scanners), clearness)
    u, v, along = leg.local(points).T
    radii, within = np.hypot(u, v), np.abs(along - span.middle) < span.length / 2 + 0.7 * width
    on_rim = along[within & (np.abs(radii - radius) < rim.cell / 2)]
    low, high = np.quantile(on_rim, [0.04, 0.96]) if len(on_rim) > 40 else (span.low, span.high)
    count = np.count_nonzero(within & (radii > r + surface_band(leg.like, r)) & (radii < radius + rim.cell))
    return Plates(low, max(high, low + rim.cell), radius, int(count), None, clearness)


def find_plates(source: PointSource, leg: Leg, low: float, high: float) -> dict[Span, float]:
    """The flanges that a fit bears out between two places, whatever the reader saw there, with their rims."""
    plates = plates_along(*_gather_for_rims(source, leg, low, high), spacing_on(leg.like))
    return {_span_of(plate, leg): plate.radius for plate in plates if plate.ends.length}


def _gather_for_rims(source: PointSource, leg: Leg, low: float, high: float) -> tuple[Floats, Cylinder, float]:
    """The points that tell of the flanges between two places, the pipe there, and its noise."""
    line, noise = Cylinder(leg.point_at(low), leg.point_at(high), leg.radius), max(leg.like.rmse, 1e-4)
    return source.near(line.start, line.end, reach_of(leg.radius, noise)).points, line, noise


def _span_of(plate: Plate, leg: Leg) -> Span:
    middle, half = leg.place_of(plate.origin), plate.ends.length / 2
    return Span(Label.FLANGE, middle - half, middle + half)


def measure_body(source: PointSource, leg: Leg, span: Span) -> tuple[int, float, tuple[float, float]]:
    """The number of points on a body, its radius about its middle, and its span without a shadow at either end."""
    local = gather_about(source, leg.line, span.low, span.high, leg.radius + leg.unit)
    radii, off_middle = np.hypot(local[:, 0], local[:, 1]), np.abs(local[:, 2] - span.middle)
    middle, within = radii[off_middle < span.length / 4], off_middle < span.length / 2
    along = np.sort(local[within & (radii < leg.radius + 0.6 * leg.unit), 2])
    stretch = max(np.split(along, np.flatnonzero(np.diff(along) > leg.unit) + 1), key=len)
    ends = zip((span.low, span.high), stretch[[0, -1]] if len(stretch) else (span.low, span.high), strict=True)
    low, high = (float(edge if abs(edge - end) > leg.unit else end) for end, edge in ends)
    return int(within.sum()), float(np.median(middle) if len(middle) else leg.radius), (low, high)


def weigh_room(source: PointSource, leg: Leg, span: Span) -> dict[str, float]:
    """What speaks against a bolted body: points from within its pipe, and a wall that leaves no room for a rim."""
    r, band, room = leg.radius, surface_band(leg.like, leg.radius), usual_rim(leg.radius) - leg.radius
    local = gather_about(source, leg.line, span.low - 2 * room, span.high + 2 * room, r + 2 * room)
    heights, is_beside = np.hypot(local[:, 0], local[:, 1]) - r, np.abs(local[:, 2] - span.middle) > span.length / 2
    own = heights[~is_beside & (heights < room)]
    (*_, facing, offset), share = find_wall(local[is_beside & (heights > room)] - (0, 0, span.middle), band)
    gap = abs(offset) - r
    cramped = share * (1 - facing**2) * (1 - max(gap, 0) / room) ** 2 if -band < gap < room else 0.0
    return {"hollow": np.count_nonzero(own < -band) / (len(own) + 3), "wall": float(cramped)}


def find_crown(source: PointSource, tip: Tip) -> float | None:
    """The place on its leg of the top of a dome that closes a tip; None if the end is open or flat."""
    r = tip.leg.radius
    local = gather_about(source, tip.leg.line, tip.place - 2 * r, tip.place + 2 * r, r)
    radii, ahead = np.hypot(local[:, 0], local[:, 1]) / r, tip.way * (local[:, 2] - tip.place)
    inner = radii < 1 - 2.5 * tip.leg.like.rmse / r - 0.05
    if np.count_nonzero(inner & (ahead > -r)) < 8:
        return None
    rise, edge = np.polyfit(np.sqrt(1 - radii[inner & (ahead > -r)] ** 2), ahead[inner & (ahead > -r)], 1)
    return tip.place + tip.way * float(edge + rise) if 0.25 * r < rise < 1.5 * r else None


def find_stem(source: PointSource, leg: Leg, span: Span, root: float) -> Stem | None:
    """The ray from a valve's body that is filled and not flanked."""
    reach, half_width = ring_edges(leg.radius)[-1] * 1.3, 0.012 + 0.3 * leg.radius + leg.like.rmse
    root += 0.003 + 3 * leg.like.rmse
    places, step = _gather_across(source, leg, span, reach, half_width), (reach - root) / _SHELLS
    places = np.unique(np.round(places[np.abs(places) > root] * (4 / half_width))) * (half_width / 4)
    turned = places * np.exp(-2j * np.pi * np.arange(_RAYS)[:, None] / _RAYS)
    shells, lanes = np.floor((turned.real - root) / step).astype(np.int64), np.abs(turned.imag) // half_width
    rays, rows = np.nonzero((shells >= 0) & (shells < _SHELLS) & (lanes < 3))
    filled = np.zeros((3, _RAYS, _SHELLS), bool)
    filled[lanes[rays, rows].astype(np.int64), rays, shells[rays, rows]] = True
    scores = (filled[0] * (1 - 0.7 * filled[2])) @ (1 / (4 + np.arange(_SHELLS)))
    best = int((2 * scores + np.roll(scores, 1) + np.roll(scores, -1)).argmax())
    held = np.flatnonzero(filled[0, best])
    held = held[: np.append(np.flatnonzero(np.diff(held, prepend=0) > _SHELLS // 4), len(held))[0]]
    if len(held) < 2:
        return None
    # The wheel or the lever may be lopsided, so the stem is aimed by where it is near the body and stands alone.
    necks = [_find_neck(turned[best], root + shell * step, step, half_width) for shell in held[:5]]
    angle = 2 * np.pi * best / _RAYS + max(enumerate(necks), key=lambda each: each[1][0] - 0.04 * each[0])[1][1]
    top = float(turned[best, (lanes[best] == 0) & (shells[best] <= held[-1])].real.max())
    direction = leg.line.placed(np.array([np.cos(angle), np.sin(angle), span.middle])) - leg.point_at(span.middle)
    return Stem(direction, top, len(held) / _SHELLS, top > reach - step)


def _gather_across(source: PointSource, leg: Leg, span: Span, reach: float, cell: float) -> Any:
    """The complex places of the points about a body's middle, but for a wall or a pipe that runs on past both ends."""
    local = gather_about(source, leg.line, span.middle - 4 * leg.unit, span.middle + 4 * leg.unit, reach)
    places, along = local[:, 0] + 1j * local[:, 1], local[:, 2] - span.middle
    cells, own = np.round(local[:, :2] / cell) @ (1, 1 << 12), np.abs(along) < max(span.length / 4, cell)
    before, after = (cells[np.abs(along - way * 3.5 * leg.unit) < leg.unit] for way in (-1, 1))
    return places[own][~np.isin(cells[own], np.intersect1d(before, after))]


def _find_neck(places: Any, inner: float, step: float, half_width: float) -> tuple[float, float]:
    """Of complex places in one shell ahead: the share that one narrow neck holds, and the angle of its middle."""
    turns = np.sort(
        np.angle(places[(np.abs(np.abs(places) - inner - step / 2) < step / 2) & (places.real > 0.6 * inner)])
    )
    if not len(turns):
        return 0.0, 0.0
    counts = np.searchsorted(turns, turns + 1.5 * half_width / inner) - np.arange(len(turns))
    neck = turns[counts.argmax() :][: counts.max()]
    return len(neck) / (len(turns) + 1), float(neck[0] + neck[-1]) / 2

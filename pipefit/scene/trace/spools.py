"""Gives the lengths of pipe on a leg their own measurements, or says that they have none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipefit.arrays import Mask
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.fit.measure import measure_stretch
from pipefit.cylinder.uncertainty.scene import allow_for
from pipefit.errors import NoCylinderError
from pipefit.piping.part import Origin
from pipefit.piping.same_size import same_size
from pipefit.scene.detect.lines import span_on, stretch_of
from pipefit.scene.trace.legs import Leg, Span, surface_band
from pipefit.scene.trace.pieces import Piece
from pipefit.scene.trace.reader import Label

INFERRED = "too short or too thinly scanned to give its own diameter, so it has that of its line"
_SHORTEST_MEASURED = 2.0  # radii
_MOST_MEASURED = 4000
_SECTORS = 12


def measure_spools(source: PointSource, leg: Leg, spools: Sequence[Piece]) -> tuple[Pipe, Origin]:
    """The straight of pieces of pipe that follow each other through tees, couplings and bolted pairs."""
    low, high = spools[0].low, spools[-1].high
    known = max(leg.straights, key=lambda straight: overlap_with(leg, straight, low, high), default=None)
    shared = overlap_with(leg, known, low, high) if known else 0.0
    is_own = known is not None and shared > 0.75 * known.length - 2 * leg.radius and shared > 0.3 * (high - low)
    if known and ((known.centreline is not None and shared > 0) or (is_own and shared > 0.7 * (high - low))):
        return known, "measured"
    line, band = Cylinder(leg.point_at(low), leg.point_at(high), leg.radius), surface_band(leg.like, leg.radius)
    cloud = source.near(line.start, line.end, 1.5 * leg.radius + 3 * band)
    along, angles, heights = line.unroll(cloud.points)
    within: Mask = np.any([(along > each.low - low) & (along < each.high - low) for each in spools], axis=0)
    confidence = leg.confidence_in(Span(Label.PIPE, low, high), [Label.PIPE, Label.TEE])
    rows = np.flatnonzero(within)[np.argsort(along[within])]
    try:
        if line.length > _SHORTEST_MEASURED * leg.radius:
            own = measure_stretch(cloud.select(rows[:: len(rows) // _MOST_MEASURED + 1]), line, leg.like.rmse)
            if found := _as_borne_out(source, own, line, leg.like):
                points = int(found.holds(cloud.points[rows]).sum())
                return replace(found, points=points, confidence=known.confidence if known else confidence), "measured"
    except NoCylinderError:
        pass
    if known and is_own:
        return known, "measured"
    on = within & (np.abs(heights) < band)
    sectors = len(np.unique(np.floor(angles[on] * _SECTORS / (2 * np.pi)) % _SECTORS))
    unbounded = dict.fromkeys(("axis_u95_deg", "center_u95", "end_u95"), np.inf)
    rmse = float(np.sqrt(np.mean(heights[on] ** 2))) if on.any() else 0.0
    seen: dict[str, Any] = {
        "points": int(on.sum()),
        "arc_deg": sectors * 360 / _SECTORS,
        "rmse": rmse,
        "confidence": confidence,
    }
    seen |= {"inlier_share": on.sum() / max(within.sum(), 1), "noise_model": "orthogonal", "warnings": (INFERRED,)}
    radius_u95 = leg.like.radius_u95 if same_size(leg.radius, leg.like.radius) else band
    return Pipe(line.start, line.end, leg.radius, radius_u95=radius_u95, **unbounded, **seen), "inferred"  # type: ignore[arg-type]


def overlap_with(leg: Leg, straight: Pipe, low: float, high: float) -> float:
    """The length that a measured straight shares with a stretch of its leg."""
    first, last = sorted((leg.place_of(straight.start), leg.place_of(straight.end)))
    return max(min(last, high) - max(first, low), 0.0)


def _as_borne_out(source: PointSource, own: Pipe, line: Cylinder, like: Pipe) -> Pipe | None:
    """A stretch as its points measure it; None unless they agree with its line, and are about as sure as `like` is."""
    if own.centreline is not None:
        return None
    whole, r = stretch_of(own, *span_on(own, line)), line.radius
    start, end = (whole.start, whole.end) if own.axis @ line.axis > 0 else (whole.end, whole.start)
    own = replace(own, start=start, end=end, surface=like.surface, kind=like.kind)
    if like.quality is not None:
        own = allow_for(like.quality, source, own)
    strays = max(np.linalg.norm(own.start - line.start), np.linalg.norm(own.end - line.end))
    agrees = same_size(own.radius, r) and strays < 0.25 * r and own.axis @ line.axis > np.cos(np.radians(3))
    return own if agrees and own.radius_u95 <= max(2 * like.radius_u95, 0.03 * r) else None

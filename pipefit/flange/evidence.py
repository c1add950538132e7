"""Whether a fitted plate is a flange: measures first, then one table of limits."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.cloud import Cloud
from pipefit.cylinder.cylinder import Cylinder
from pipefit.errors import FitError
from pipefit.flange.ends import LONGEST, land_width
from pipefit.flange.plate import FEWEST_POINTS, Plate
from pipefit.flange.polar import SECTORS, Polar

_RAISED = 0.008  # no face stands prouder than this
_FEWEST_ATTACHED = 6
_THINNEST_NECK = 0.15  # of the rim: a handwheel's stem is thinner


@dataclass(frozen=True)
class Evidence:
    arc_deg: float
    length: float
    """In rim radii."""
    roughness: float
    """The noise, in rim radii."""
    outside: float
    """The share of its sectors in which points go on outside the circle."""
    runs_on: float
    """The same for the rim's surface past its ends."""
    stray: float
    """The share of the points about its outer part that lie off its surface."""
    stepped: bool
    """Whether a flat side, or anything narrower than the rim, was seen."""

    @property
    def objection(self) -> str | None:
        limits = (
            (self.length <= LONGEST and self.runs_on < 0.5, "the round surface runs on, as a pipe's does"),
            (self.stepped, "the round surface has neither a flat side nor a neck"),
            (self.outside < 0.45, "the points go on outside the rim"),
            (self.roughness < 0.13 and self.stray < 0.25, "the points scatter too widely about the rim"),
            (self.arc_deg >= (90 if self.length else 150), "too little of a rim was seen"),
        )
        return next((reason for holds, reason in limits if not holds), None)


def evidence_of(plate: Plate) -> Evidence:
    around, noise, (low, high) = plate.around, plate.noise, plate.ends.at
    height, past = around.r - plate.radius, np.maximum(low - around.z, around.z - high)
    seen, width = plate.seen[around.sectors], max(0.12 * plate.radius, 2 * noise, plate.spacing)
    level = past < 1.5 * noise
    beside = around.per_sector(level & (height > 3 * noise) & (height < 3 * noise + width))
    within = around.per_sector(level & (height < 3 * noise) & (height > -width - noise))

    flush = seen & (height < 2 * noise + 0.03 * plate.radius) & (height > -noise - 0.04 * plate.radius)
    beyond = flush & (past > 2 * noise) & (past < 2 * noise + width)
    most = max(np.count_nonzero(beyond & (way * around.z > 0)) for way in (-1, 1))
    expected = np.count_nonzero(flush & level) * width / (plate.ends.length + 3 * noise)
    about = (past < min(1.5 * noise, 0.002)) & (height > -land_width(plate.radius)) & (height < 3 * noise + width)
    # A gap of one sector is a bolt's shadow, or chance.
    arc = plate.seen | (np.roll(plate.seen, 1) & np.roll(plate.seen, -1))
    runs = np.diff(np.flatnonzero(np.concatenate([[True], ~arc, ~arc, [True]]))) - 1
    return Evidence(
        arc_deg=360 / SECTORS * min(int(runs.max()), SECTORS),
        length=plate.ends.length / plate.radius,
        roughness=noise / plate.radius,
        outside=np.count_nonzero(beside > 0.5 + 0.2 * within) / max(int(np.count_nonzero(within)), 1),
        runs_on=most / max(expected, 1),
        stray=np.count_nonzero(about & (np.abs(plate.heights) > 3 * noise)) / max(int(about.sum()), 1),
        stepped=any(plate.ends.flat) or any(attached(plate)),
    )


def unbolted_objection(plate: Plate, cloud: Floats) -> str | None:
    """With no bolts seen and no pipe known, a plate must be of usual thickness, and have a neck or be all there is."""
    around = Polar.about(cloud, plate.origin, plate.axis)
    away = np.maximum(around.r - plate.radius, np.abs(around.z) - plate.ends.length / 2)
    alone = 0 < plate.ends.length < 0.6 * plate.radius and np.mean(away < clearance(plate)) > 0.9
    usual = plate.ends.length < 0.03 + 0.5 * plate.radius
    return (
        None if usual and (alone or _has_neck(plate)) else "the roundest thing has neither bolts nor a flange's shape"
    )


def _has_neck(plate: Plate) -> bool:
    """Whether the points beyond the reach of nuts, at either end, are judged a cylinder about the plate's axis."""
    from pipefit.cylinder.evidence.judge import confidence_where_expected  # these load Numba
    from pipefit.cylinder.fit.measure import refit_cylinder

    around = plate.around
    for way in (-1, 1):
        past = way * around.z - plate.ends.length / 2
        beyond = (past > 0.3 * plate.radius + 2 * plate.noise) & (around.r < plate.radius)
        if np.count_nonzero(beyond) < FEWEST_POINTS:
            continue
        points = np.column_stack([around.x, around.y, around.z])[beyond]
        marks = np.outer([0, way * plate.radius], [0, 0, 1])
        start = Cylinder(marks[0], marks[1], float(np.median(around.r[beyond])))
        with suppress(FitError):
            neck = refit_cylinder(Cloud(points), start, judge=confidence_where_expected)
            if neck.radius > _THINNEST_NECK * plate.radius and (neck.unroll(marks)[2] < -neck.radius / 2).all():
                return True
    return False


def clearance(plate: Plate) -> float:
    """How far a point must be from a side to be no part of it."""
    return _RAISED + 2 * plate.noise


def attached(plate: Plate) -> tuple[int, int]:
    """How many points stand on the plate at each end, as a neck or nuts do; 0 where they may be strays."""
    around, counts, clear = plate.around, [], clearance(plate)
    for way, end in zip((-1, 1), plate.ends.at, strict=True):
        past = way * (around.z - end)
        standing = (past > clear) & (past < clear + 0.6 * plate.radius) & (around.r < plate.radius - 2 * plate.noise)
        count = int(np.count_nonzero(standing))
        counts.append(
            count if count >= max(_FEWEST_ATTACHED, 0.03 * plate.points) and around.spread(standing) > 2 else 0
        )
    return counts[0], counts[1]

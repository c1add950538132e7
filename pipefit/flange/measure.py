"""The ways into the flange's measurement, from points to a Flange."""

from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.cloud import as_cloud
from pipefit.cylinder.cylinder import Cylinder
from pipefit.errors import FitError, InputError
from pipefit.flange.along_pipe import overlap, plates_along, reach_of
from pipefit.flange.bolts import Bolts, find_bolts
from pipefit.flange.ends import LONGEST
from pipefit.flange.evidence import evidence_of, unbolted_objection
from pipefit.flange.figures import flange_of
from pipefit.flange.flange import Flange
from pipefit.flange.plate import FEWEST_POINTS, Plate, fit_plate, points_about
from pipefit.flange.polar import Polar, at_most
from pipefit.flange.search import Sample, circles, sample_of
from pipefit.threads import one_blas_thread

MORE_THAN_ONE = "the points hold more than one flange: this is the one with most points; crop to choose"

_POINTS_TO_TRY, _POINTS_TO_MEASURE = 2000, 40_000
_FREE_TILT = 0.3  # radians: holds the axis only where the points do not


@one_blas_thread()
def fit_flange(points: Any, scanner: Any = None, *, seed: int = 0, instrument_u95: float = 0.0) -> Flange:
    """Measure the one flange, blind or bolted pair that the points show best.

    Args:
        points: (n, 3) in metres: an array-like, a Cloud or an Open3D cloud.
        scanner: The position (3,) or positions (k, 3) that they were scanned from; by default a Cloud's own. It tells
            the face from the back where no rim was seen.
        seed: For the search.
        instrument_u95: The 95 % error of the instrument and the registration, added to each length's uncertainty.

    Raises:
        PipefitError: "no flange", with the cause, where the points cannot support one.
    """
    if not (isinstance(instrument_u95, Real) and 0 <= float(instrument_u95) < np.inf):
        raise InputError(f"instrument_u95 must be a length of zero or more, not {instrument_u95!r}")
    cloud = as_cloud(points, scanner)
    distinct = np.unique(cloud.points, axis=0)  # in an order that does not depend on the file's
    if len(distinct) < FEWEST_POINTS:
        raise FitError(f"no flange: {len(distinct)} distinct points are too few; it takes {FEWEST_POINTS}")
    middle = np.median(distinct, axis=0)
    local = distinct - middle
    sample = sample_of(local)
    found = _flanges_among(_candidates(local, sample, np.random.default_rng(seed)), local, sample)
    plate, bolts = found[0]
    flange = flange_of(plate, cloud.scanners - middle, bolts, instrument_u95)
    warnings = [*flange.warnings]
    if flange.bolts is None:
        warnings.append("no ring of bolts or holes was seen: check that this is a flange")
    if any(other_bolts and not overlap(plate, other) for other, other_bolts in found):
        warnings.append(MORE_THAN_ONE)
    own = () if cloud is points else cloud.warnings
    return replace(flange, center=flange.center + middle, warnings=(*own, *warnings))


def _candidates(points: Floats, sample: Sample, random: np.random.Generator) -> list[Plate]:
    """Those with most points first."""
    some, plates = at_most(points, 10 * _POINTS_TO_TRY), list[Plate]()
    for circle in circles(sample, random):
        if circle.length < LONGEST * circle.radius:
            plates += filter(None, [_fit(some, sample, circle, max(sample.noise, 0.025 * circle.radius))])
        if circle.length > 0.3 * circle.radius:
            beyond = (0.2 * circle.length + 2 * reach_of(circle.radius, sample.noise)) * circle.axis
            pipe = Cylinder(circle.start - beyond, circle.end + beyond, circle.radius)
            plates += plates_along(some, pipe, sample.noise, sample.spacing)
    support = partial(_support, sample)
    plates.sort(key=support, reverse=True)
    # A fit that settled askew gets free when it starts again with a wide band.
    plates += filter(None, [_fit(some, sample, plate.rim, 0.04 * plate.radius) for plate in plates[:2]])
    return sorted(plates, key=support, reverse=True)


def _flanges_among(plates: list[Plate], points: Floats, sample: Sample) -> list[tuple[Plate, Bolts | None]]:
    """Each on all its points; those with bolts first."""
    found, tried, objections = list[tuple[Plate, Bolts | None]](), list[Plate](), list[str | None]()
    for rough in plates:
        if any(_rules_out(*each, rough) for each in found) or any(_same(rough, each) for each in tried):
            continue
        objections.append(evidence_of(rough).objection)
        if not objections[-1]:
            tried.append(rough)
            plate = _fit(points, sample, rough.rim, 1.2 * rough.noise, _POINTS_TO_MEASURE) or rough
            bolts = find_bolts(plate)
            objections[-1] = evidence_of(plate).objection or (
                None if bolts else unbolted_objection(plate, sample.points)
            )
            found += [] if objections[-1] else [(plate, bolts)]
    if not found:
        raise FitError(f"no flange: {objections[0] if objections else 'the points show no round rim'}")
    return sorted(found, key=lambda each: each[1] is None)


def _rules_out(plate: Plate, bolts: Bolts | None, weaker: Plate) -> bool:
    """In a plate's place there can be only a better reading of it: on about its axis, and with the bolts it lacks."""
    return overlap(plate, weaker) and (bolts is not None or float(plate.axis @ weaker.axis) ** 2 < 0.5)


def _same(first: Plate, second: Plate) -> bool:
    """Whether their rims are all but one, so that measuring the second would repeat the first."""
    apart = np.linalg.norm(first.origin - second.origin) + abs(first.radius - second.radius)
    return bool(apart / first.radius + np.linalg.norm(np.cross(first.axis, second.axis)) < 0.12)


def _support(sample: Sample, plate: Plate) -> float:
    """How many points lie on a plate's rim and sides, by one measure for all."""
    around = Polar.about(sample.points, plate.origin, plate.axis)
    height, past = around.r - plate.radius, np.abs(around.z) - plate.ends.length / 2
    away = np.maximum(height, past)[height > -0.4 * plate.radius]
    return float(np.exp(-0.5 * (away / sample.noise) ** 2).sum())


def _fit(points: Floats, sample: Sample, rim: Cylinder, roughly: float, most: int = _POINTS_TO_TRY) -> Plate | None:
    return fit_plate(points_about(rim, points, most), rim, roughly, sample.noise, rim.radius, _FREE_TILT)

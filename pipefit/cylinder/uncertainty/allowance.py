"""Correct a pipe for the errors that its points share, and add what remains of them to its intervals."""

from dataclasses import dataclass, replace

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.quality import Quality
from pipefit.cylinder.covariance import RADIUS, SHIFT, TILT
from pipefit.cylinder.cylinder import Pipe, frame_about
from pipefit.cylinder.evidence.cautions import cautions_beyond, with_radius_caution
from pipefit.cylinder.residuals import Patches
from pipefit.cylinder.uncertainty.errors import Weighed
from pipefit.cylinder.uncertainty.intervals import calibration, independent, with_errors
from pipefit.cylinder.uncertainty.stations import without_offsets

_VIEW_LENGTH = 0.5  # metres, within which the mix of viewpoints on a pipe hardly changes


@dataclass(frozen=True, eq=False)
class Allowance:
    step: Floats
    """(5,): the correction of the figures, but for smoothing."""
    shrinkage: float
    """What smoothing took off the radius, before calibration."""
    sources: dict[str, Floats]
    ovality_percent: float


def allowance_for(pipe: Pipe, patches: Patches, quality: Quality) -> Allowance:
    patches, by_stations = without_offsets(patches, quality.station_offsets)
    weighed = Weighed.of(patches, quality.ovality_percent)
    adjusted = {station for station, offset in enumerate(quality.station_offsets) if any(offset)}
    shift = max(quality.distortion or 0.0, 0.0 if adjusted >= set(patches.stations) else quality.station_shift or 0.0)
    leaked = weighed.leaked(shift, quality.ovality_percent > 0)
    half, radius = patches.cylinder.length / 2, patches.cylinder.radius
    # Smoothing by a kernel of variance s² takes s² / 2R off a radius, and more where it draws an arc's ends inwards.
    lost = (quality.smoothing or 0.0) ** 2 * 360 / max(pipe.arc_deg, 180) * patches.correctable
    shrinkage = float(np.sqrt(radius**2 / 4 + lost) - radius / 2)
    # A tripod's scan does not warp, and walls that are far wavier than the noise are so themselves.
    waviness = 0.0 if patches.stations else quality.waviness or 0.0
    warp = waviness / (1 + (waviness / max(quality.noise or 0.0, 1e-9)) ** 4)
    unnamed = 0.0 if patches.stations else leaked.shift
    stations = max(len(quality.station_offsets), 1)
    sources = {
        "viewpoints": leaked.moments,
        "datum": independent(shift=(quality.station_shift or 0.0) / np.sqrt(stations)),
        "drift": independent(shift=np.sqrt(unnamed * patches.noise)),  # a noisier scanner knows its own place less well
        "drift_tilt": independent(tilt=unnamed / np.hypot(half, _VIEW_LENGTH)),
        # Shifts within the noise average out. Larger ones leave layers, of which a robust fit takes one.
        "swell": independent(radius=unnamed**2 / max(np.hypot(unnamed, patches.noise), 1e-12)),
        "warp_tilt": independent(tilt=warp / half),
        "lumps_tilt": independent(tilt=patches.lumps / half),
        # Smoothing merges the layers of viewpoints that disagree by up to its reach, and so hides their shifts.
        "blur": independent(shift=quality.smoothing or 0.0, radius=quality.smoothing or 0.0),
        "ridges": independent(radius=leaked.ridges),
        "smoothing": independent(shift=shrinkage, radius=shrinkage),
    }
    return Allowance(-by_stations - leaked.likely, shrinkage, sources, leaked.ovality_percent)


def with_allowances(pipe: Pipe, patches: Patches, quality: Quality) -> Pipe:
    allowance, free = allowance_for(pipe, patches, quality), pipe.radius_u95 > 0
    pipe = _moved(with_errors(pipe, patches.cylinder, allowance.sources, free), patches, allowance.step)
    pipe = replace(pipe, radius=pipe.radius + free * calibration()["shrinkage"] * allowance.shrinkage)
    pipe = replace(
        pipe,
        registration_u95=1.96 * (quality.station_shift or 0.0),
        warnings=(*pipe.warnings, *cautions_beyond(quality, patches, allowance.ovality_percent)),
        quality=quality,
        patches=None,
    )
    return with_radius_caution(pipe)


def _moved(pipe: Pipe, patches: Patches, step: Floats) -> Pipe:
    radius = pipe.radius + float(step[RADIUS])
    if pipe.centreline is not None:  # it was fitted straightened, in another frame
        return replace(pipe, radius=radius, correlations=None)
    fitted, across = patches.cylinder, frame_about(patches.cylinder.axis)[:2]
    start, end = (
        point + (step[SHIFT] + step[TILT] * ((point - fitted.center) @ fitted.axis)) @ across
        for point in (pipe.start, pipe.end)
    )
    return replace(pipe, start=start, end=end, radius=radius)

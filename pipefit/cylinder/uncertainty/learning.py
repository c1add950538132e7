"""Learn a cloud's quality from its flat surfaces and from what the fits of its pipes left over."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pipefit.cloud.flats import Flats
from pipefit.cloud.quality import Quality
from pipefit.cylinder.cylinder import Pipe
from pipefit.cylinder.support import ONE_VIEW_DEG
from pipefit.cylinder.uncertainty.errors import Weighed
from pipefit.cylinder.uncertainty.stations import adjust_stations, without_offsets
from pipefit.threads import thread_map

_MOST_PIPES, _PIPES_A_STATION = 40, 8
_INDEPENDENT_PIPES = 8  # a scene's pipes share a few viewpoints, so more of them tell little more
_USUAL_SHIFT, _SHIFTS_SPREAD = 0.6, 0.9  # of a viewpoint, in units of the noise; and the spread of its logarithm
_CHANCE_OF_NONE = 0.9  # of a shift, where the pipes may all have been seen from one place
_ROUGH = 1.7  # a flat surface that is so much thicker than the noise is rough itself
_CLEAR_ODDS = 30
_DISAGREEMENT, _DISAGREEMENT_SPREAD = 0.6, 0.35  # of joined pipes' radii, in shifts; and the spread of its logarithm
_FEWEST_PAIRS = 8
_JOINT_REACH = 7  # radii between two ends: an elbow or a valve fits in


def learn_quality(pipes: Sequence[Pipe], flats: Flats | None, ovality_percent: float) -> Quality:
    pipes = sorted(pipes, key=lambda pipe: (-pipe.points, pipe.radius))[: 8 * _MOST_PIPES]
    patches = [pipe.patches for pipe in pipes if pipe.patches is not None]
    noise = float(np.median([each.noise for each in patches[:_MOST_PIPES]])) if patches else None
    is_rough = flats and noise and flats.thickness > _ROUGH * noise  # as soil is, whose lumps would pass for smoothing
    quality = Quality(
        noise=flats.thickness if flats and noise is None else noise,
        spacing=flats.spacing if flats else None,
        waviness=flats.waviness if flats else None,
        smoothing=flats.smoothing if flats and not is_rough else None,
        disagreement=_disagreement(pipes),
        ovality_percent=ovality_percent,
    )
    if noise is None:
        return quality
    noise, weigh = max(noise, 1e-9), partial(Weighed.of, ovality_percent=ovality_percent)
    if named := [each for each in patches if len(each.stations) > 1]:
        enough = max(_MOST_PIPES, _PIPES_A_STATION * len({station for each in named for station in each.stations}))
        return _with_stations(quality, thread_map(weigh, named[:enough]), noise)
    # A spot, and the noise, distort a thin pipe's section by themselves.
    thickest = sorted(patches[: 2 * _MOST_PIPES], key=lambda each: -each.cylinder.radius)
    unnamed = thread_map(weigh, (each for each in thickest[: (len(thickest) + 1) // 2] if not each.stations))
    is_merged = 4 * sum(pipe.arc_deg > ONE_VIEW_DEG for pipe in pipes) > len(pipes)  # viewpoints never quite agree
    none = 0.0 if is_merged else _CHANCE_OF_NONE
    shift = _common_shift(unnamed, noise, none, quality.disagreement)[0] if unnamed else 0.0
    return replace(quality, distortion=shift)


def _with_stations(quality: Quality, pipes: list[Weighed], noise: float) -> Quality:
    """Shifts that are clear are adjusted, and `distortion` is then what is left of them."""
    shift, is_clear = _common_shift(pipes[:_MOST_PIPES], noise, 0.0)
    if not is_clear or len(pipes) == 1:  # a lone pipe's own residuals already tell all that is known
        return replace(quality, station_shift=shift * is_clear, distortion=shift)
    offsets, doubt = adjust_stations(pipes, shift)
    ovality = quality.ovality_percent
    left = [Weighed.of(without_offsets(each.patches, offsets)[0], ovality) for each in pipes[: _MOST_PIPES // 2]]
    distortion = float(np.hypot(_common_shift(left, noise, _CHANCE_OF_NONE)[0], doubt))
    return replace(quality, station_shift=shift, station_offsets=offsets, distortion=distortion)


def _common_shift(
    pipes: list[Weighed], noise: float, chance_of_none: float, disagreement: float | None = None
) -> tuple[float, bool]:
    """The RMS over the sizes that the viewpoints' shifts may have in the scene, and whether there clearly are any."""
    steps = np.linspace(-5, 4, 120)
    sizes, prior = _USUAL_SHIFT * noise * np.exp(_SHIFTS_SPREAD * steps), np.exp(-0.5 * steps**2)
    if disagreement:  # a second measure of the same, with Student's tails
        prior /= (1 + (np.log(_DISAGREEMENT * sizes / disagreement) / _DISAGREEMENT_SPREAD) ** 2 / 4) ** 2.5
    logs = np.mean([each.of_scene(np.append(sizes, 0)) for each in pipes], axis=0) * min(len(pipes), _INDEPENDENT_PIPES)
    likelihood = np.exp(logs - logs.max())
    some, none = likelihood[:-1] * prior / prior.sum(), likelihood[-1]
    squares = (1 - chance_of_none) * some @ sizes**2 / ((1 - chance_of_none) * some.sum() + chance_of_none * none)
    return float(np.sqrt(squares)), bool(some.sum() > _CLEAR_ODDS * none)


def _disagreement(pipes: Sequence[Pipe]) -> float | None:
    """By how much the radii differ, of pipes of one size that run into each other."""
    if not pipes:
        return None
    ends, axis = np.array([[pipe.start, pipe.end] for pipe in pipes]), np.array([pipe.axis for pipe in pipes])
    radius, rmse = np.array([[pipe.radius, pipe.rmse] for pipe in pipes]).T
    first, second = np.nonzero(np.triu(np.abs(radius - radius[:, None]) < np.maximum(0.1 * radius, 2 * rmse), 1))
    steps = (ends[first, :, None] - ends[second, None]).reshape(-1, 4, 3)
    step = steps[np.arange(len(steps)), np.linalg.norm(steps, axis=2).argmin(axis=1)]
    # The step from end to end lies in the plane of the two axes, or along them: a rack's neighbours stand beside.
    normal = np.cross(axis[first], axis[second])
    sine = np.linalg.norm(normal, axis=1)
    out_of_plane = np.abs((step * normal).sum(axis=1)) / np.maximum(sine, 0.2)
    aside = np.where(sine > 0.2, out_of_plane, np.linalg.norm(np.cross(step, axis[first]), axis=1))
    joined = (np.linalg.norm(step, axis=1) < _JOINT_REACH * radius[first]) & (aside < 0.5 * radius[first])
    if joined.sum() < _FEWEST_PAIRS:
        return None
    return float(np.quantile(np.abs(radius[first] - radius[second])[joined], 0.683) / np.sqrt(2))

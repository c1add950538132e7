"""The last step of measuring: learn the cloud's quality, and let each pipe's figures allow for it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pipefit.cloud.cloud import Cloud
from pipefit.cloud.flats import Flats, flats_at, flats_of_scene
from pipefit.cloud.quality import DEFAULT_OVALITY_PERCENT, Quality
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe
from pipefit.cylinder.evidence.cautions import FELL_BACK
from pipefit.cylinder.solver.near import near_among
from pipefit.cylinder.uncertainty.allowance import with_allowances
from pipefit.cylinder.uncertainty.learning import learn_quality
from pipefit.cylinder.uncertainty.placing import with_scale_error
from pipefit.threads import spread_map

_CROP_PLACES = 12
_FEWEST_BESIDE = 1000


def assess_scene(
    source: PointSource, pipes: Sequence[Pipe], ovality_percent: float = DEFAULT_OVALITY_PERCENT
) -> tuple[list[Pipe], Quality]:
    """The pipes in their order, corrected and with their full intervals, and the quality that those allow for."""
    quality = learn_quality(pipes, flats_of_scene(source), ovality_percent)
    objections = Counter(warning for pipe in pipes for warning in pipe.warnings if warning.startswith(FELL_BACK))
    if 2 * objections.total() > len(pipes):
        quality = replace(quality, unused_scanners=objections.most_common(1)[0][0])
    finished = spread_map(partial(allow_for, quality, source), pipes)
    return [_speaking_for_its_cloud(finished[0], quality)] if len(pipes) == 1 else finished, quality


def allow_for(quality: Quality, source: PointSource, pipe: Pipe) -> Pipe:
    """Also for a pipe that is measured after its scene was assessed. A finished one comes back as it is."""
    if pipe.patches is None:
        return pipe
    own = tuple(warning for warning in pipe.warnings if not warning.startswith(FELL_BACK))
    return with_scale_error(with_allowances(replace(pipe, warnings=own), pipe.patches, quality), quality)


def assess_crop(cloud: Cloud, pipe: Pipe, ovality_percent: float = DEFAULT_OVALITY_PERCENT) -> Pipe:
    """For the one pipe of a crop."""
    if pipe.patches is None:
        return pipe
    quality = learn_quality([pipe], flats_beside(cloud, pipe), ovality_percent)
    return _speaking_for_its_cloud(with_allowances(pipe, pipe.patches, quality), quality)


def quality_of(pipes: Sequence[Pipe]) -> Quality:
    """That of the cloud in which these pipes were assessed."""
    return next((pipe.quality for pipe in pipes if pipe.quality), Quality())


def _speaking_for_its_cloud(pipe: Pipe, quality: Quality) -> Pipe:
    """What is said once of a cloud is said on its pipe, if it has only one."""
    return replace(pipe, warnings=(*pipe.warnings, *quality.warnings))


def flats_beside(cloud: Cloud, pipe: Pipe) -> Flats | None:
    along, _, height = pipe.unroll(cloud.points)
    beside = np.flatnonzero(np.abs(height) > 2 * pipe.band())
    if len(beside) < _FEWEST_BESIDE:
        return None
    points = cloud.points[beside[np.argsort(along[beside])]] - pipe.center
    places = points[np.linspace(0, len(points), _CROP_PLACES + 2).astype(int)[1:-1]]
    return flats_at(places, max(pipe.radius, 15 * pipe.rmse), near_among(points))

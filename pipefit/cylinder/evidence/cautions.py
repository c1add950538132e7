"""The warnings that go with a measured pipe."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.quality import Quality
from pipefit.cylinder.cylinder import Pipe
from pipefit.cylinder.residuals import Patches
from pipefit.cylinder.support import Support

FEW_LINES = "only a few scan lines run along the pipe: they cannot show that its section is round"
FELL_BACK = "the scanner position was not used, and the fit fell back to orthogonal distances: "
_UNCERTAIN = "the radius is uncertain by"
_VAGUEST = 0.4  # of the radius
_VIEWS = np.radians([0, -12, 12, -24, 24])  # about the middle of the arc, from where a scanner may have seen it
_ONE_SIDED = np.radians(250)
_LEAST_ARC_DEG = 90
_FEWEST_POINTS = 30
_LEAST_OVALITY_PERCENT = 0.5
_NOISES = 2
_LEAST_MISFIT = 0.003  # of the radius


def cautions(support: Support) -> list[str]:
    cylinder, count = support.cylinder, int(support.inliers.sum())
    found = []
    if np.degrees(support.arc) < _LEAST_ARC_DEG:
        found.append(f"only {np.degrees(support.arc):.0f}° of arc was seen: any ovality changes the radius greatly")
    if cylinder.length < 2 * cylinder.radius:
        found.append("the length seen is short, under one diameter: the axis direction is weakly determined")
    if count < _FEWEST_POINTS:
        found.append(f"only {count} points: the noise, and so the uncertainty, is a rough estimate")
    elif is_on_few_lines(support):
        found.append(FEW_LINES)
    return found


def cautions_beyond(quality: Quality, patches: Patches, ovality_percent: float) -> list[str]:
    """Where a pipe is further out of shape, than its cloud's noise explains."""
    found, radius = [], patches.cylinder.radius
    if ovality_percent > _LEAST_OVALITY_PERCENT:
        meaning = "the diameter is its mean" if quality.ovality_percent else "the figures assume that it is round"
        found.append(f"the section is oval by about {ovality_percent:.1f} %: {meaning}")
    elif patches.misfit > max(_LEAST_MISFIT * radius, patches.noise, quality.distortion or 0.0):
        found.append(
            f"the surface departs from a straight, round cylinder by {patches.misfit / radius:.1%} of the radius "
            "(RMS), more than the noise: the figures are averages"
        )
    return found


def with_radius_caution(pipe: Pipe) -> Pipe:
    """For after every change of an assessed pipe's interval, so that the warning quotes the one that is reported."""
    warnings = tuple(warning for warning in pipe.warnings if not warning.startswith(_UNCERTAIN))
    if pipe.quality and pipe.radius_u95 > max(0.05 * pipe.radius, _NOISES * (pipe.quality.noise or 0.0)):
        warnings += (f"{_UNCERTAIN} {pipe.radius_u95 / pipe.radius:.0%}: scan more of the pipe, or closer",)
    return replace(pipe, warnings=warnings)


def is_too_vague(pipe: Pipe, instrument_u95: float = 0.0) -> bool:
    """Whether the points fix its radius so poorly that it is no measurement. `instrument_u95` is not their fault."""
    return pipe.radius_u95 > float(np.hypot(_VAGUEST * pipe.radius, instrument_u95))


def is_on_few_lines(support: Support, most: int = 4) -> bool:
    """Whether the points lie on a few scan lines along the axis. Four of those fit a corner as well as a circle."""
    along, angle, height = support.inlier_coordinates
    # Short slices, since the lines drift round a pipe that is not quite parallel to them.
    order, size = np.argsort(along), min(len(along), 48)
    slices = order[np.linspace(0, len(along) - size, 5).astype(int)[:, None] + np.arange(size)]
    for coordinate in across_views(support, angle[slices], height[slices]):
        steps = np.sort(np.diff(np.sort(coordinate)))
        if np.median(steps[:, 1 - most :].sum(axis=1) / np.maximum(steps.sum(axis=1), 1e-300)) > 0.8:
            return True
    return False


def across_views(support: Support, angle: Floats, height: Floats) -> Iterator[Floats]:
    """Ways to order the points round the section. A scan line is a streak in angle, but a dot to its scanner."""
    yield angle
    for view in _VIEWS if support.arc < _ONE_SIDED else ():
        yield (support.cylinder.radius + height) * np.sin(angle - view)

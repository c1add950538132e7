"""Hoses and bent pipes: the lines that are pieces of one curve."""

from functools import partial
from itertools import compress

import numpy as np

from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe
from pipefit.cylinder.evidence.coverage import scatter
from pipefit.cylinder.evidence.judge import Judge
from pipefit.cylinder.evidence.record import FEWEST_POINTS
from pipefit.cylinder.evidence.rivals import departures
from pipefit.cylinder.evidence.shell import shell_of
from pipefit.cylinder.fit.trace import traced
from pipefit.cylinder.path import Path
from pipefit.scene.detect.extent import thinned
from pipefit.scene.detect.lines import span_on
from pipefit.scene.detect.measure import measure_in
from pipefit.scene.detect.steps import split_at_step
from pipefit.threads import spread_map

_SHORTEST = 24  # radii: a shorter curve is as likely a spool and its elbow
_LEAST_BOW_SHARE = 0.12  # of the residuals' variance
_ROUGHER = 1.4  # a curve that fits much worse than its piece has cut through fittings


def curved_pipes(source: PointSource, joined: list[tuple[Pipe, Pipe]], judge: Judge) -> tuple[list[Pipe], list[Pipe]]:
    """The curved pipes, measured, and the lines that are no part of one.

    A curve is followed from a line's longest piece, since a line through several may miss a thin pipe altogether.
    """
    curved: list[Pipe] = []
    lines = [line for line, _ in joined]
    for line, piece in compress(joined, spread_map(partial(_is_bowed, source), lines)):
        if not any(_lies_on(pipe, line) for pipe in curved) and (pipe := curved_through(source, piece, judge)):
            curved.append(pipe)
    return curved, [line for line in lines if not any(_lies_on(pipe, line) for pipe in curved)]


def curved_through(source: PointSource, line: Pipe, judge: Judge) -> Pipe | None:
    """The curved pipe of which this is a piece, measured."""
    path = traced(lambda *segment: source.near(*segment).points, line, line.rmse, line.points)
    if path is None or (path := _of_one_size(source, path, line)).length < _SHORTEST * line.radius:
        return None
    pipe = measure_in(source, line, line.rmse, path, judge=judge)
    return pipe if pipe and pipe.rmse <= _ROUGHER * line.rmse + 0.01 * line.radius else None


def _of_one_size(source: PointSource, path: Path, line: Pipe) -> Path:
    """The stretch of a curve that has the size of its piece: a rigid drop may go on as a thinner hose."""
    straight, at = path.as_straight(line.radius), path.local(line.center[None])[0, 2]
    points = path.gather(lambda *segment: source.near(*segment).points, 1.2 * line.radius + line.band(), 0.0)
    for size, _ in split_at_step(path.straightened(thinned(points, 4000)), straight, line.rmse):
        low, high = span_on(straight, size)
        if low <= at <= high:
            return Path.through(
                path.at(np.linspace(low, high, int(len(path.vertices) * (high - low) / path.length) + 2))
            )
    return path


def _is_bowed(source: PointSource, line: Pipe) -> bool:
    """A piece of a curve grew until the curve left its band, so its residuals show a bow."""
    points = thinned(source.near(line.start, line.end, line.radius + line.band()).points, 1500)
    on = shell_of(line.local(points), float(line.radius), line.length, line.rmse).on
    return len(on) >= FEWEST_POINTS and departures(on, scatter(on)[0])[4] > _LEAST_BOW_SHARE


def _lies_on(pipe: Pipe, line: Pipe) -> bool:
    u, v, along = pipe.local(np.linspace(line.start, line.end, 5)).T
    return bool(((np.hypot(u, v) < pipe.radius) & (along > 0) & (along < pipe.length)).mean() > 0.5)

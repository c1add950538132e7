"""How verification measures: with the fit and the intervals that detection gives its pipes."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pipefit.cloud.cloud import Cloud
from pipefit.cloud.quality import Quality
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.fit.measure import measure_stretch
from pipefit.cylinder.uncertainty.intervals import with_instrument
from pipefit.cylinder.uncertainty.placing import with_place_error
from pipefit.cylinder.uncertainty.scene import allow_for
from pipefit.errors import FitError
from pipefit.scene.detect.follow import followed
from pipefit.scene.detect.lines import marks_along, span_on
from pipefit.verify.spans import Span, stray_from_chord

_NEARLY_ALL = 0.95
_MOST_TURN_DEG = 20


@dataclass(frozen=True, eq=False)
class Gauge:
    source: PointSource
    quality: Quality
    instrument_u95: float

    def finished(self, pipe: Pipe) -> Pipe:
        """A fresh fit, with intervals that allow for the cloud's quality and the instrument."""
        pipe = with_place_error(allow_for(self.quality, self.source, pipe), self.quality)
        return with_instrument(pipe, self.instrument_u95)

    def about(self, pipe: Pipe, span: Span, depth: float) -> Cloud:
        """The points beside that stretch of it, up to `depth` above its surface."""
        chord, stray = _chord(pipe, span)
        cloud = self.source.near(chord.start, chord.end, pipe.radius + depth + stray)
        along, _, height = pipe.unroll(cloud.points)
        return cloud.select((along >= span[0]) & (along <= span[1]) & (height <= depth))

    def stretch(self, pipe: Pipe, span: Span) -> Pipe | None:
        """That stretch of a known pipe, measured on its own points alone. None where they are too few for that."""
        if span[1] - span[0] >= _NEARLY_ALL * pipe.length:
            return pipe
        return self._measured(pipe, span)

    def carried_on(self, pipe: Pipe, room: Span) -> Pipe:
        """A stretch that turns away from the pipe it was cut from may run on where detection lost that pipe.

        `room` is how far it may reach, in metres from its start.
        """
        if pipe.centreline is not None or max(-room[0], room[1] - pipe.length) < pipe.radius:
            return pipe
        low, high = np.clip(span_on(pipe, followed(self.source, pipe, ())[0]), *room)
        span = min(low, 0.0), max(high, pipe.length)
        has_grown = span[1] - span[0] >= pipe.length + pipe.radius
        return (self._measured(pipe, span) if has_grown else None) or pipe

    def _measured(self, pipe: Pipe, span: Span) -> Pipe | None:
        chord, stray = _chord(pipe, span)
        cloud = self.about(pipe, span, 5 * pipe.band() + 0.3 * pipe.radius)
        with suppress(FitError):
            own = measure_stretch(cloud, chord, pipe.rmse + 0.5 * stray)
            if has_stayed(own, chord, _MOST_TURN_DEG):
                return replace(self.finished(own), id=pipe.id, confidence=pipe.confidence, kind=pipe.kind)
        return None


def has_stayed(fit: Cylinder, start: Cylinder, most_turn_deg: float) -> bool:
    """Whether a fit is still the cylinder that it started from, and has not run off to another."""
    return bool(abs(fit.axis @ start.axis) > np.cos(np.radians(most_turn_deg)) and 0.5 < fit.radius / start.radius < 2)


def _chord(pipe: Pipe, span: Span) -> tuple[Cylinder, float]:
    """The straight between the ends of a stretch, and how far a curved pipe strays from it."""
    marks = marks_along(pipe, 17, span)
    return Cylinder(marks[0], marks[-1], pipe.radius), stray_from_chord(marks)

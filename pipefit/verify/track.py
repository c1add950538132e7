"""A built pipe's centreline as offsets from its designed axis, in the design's frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats
from pipefit.piping.tube import across
from pipefit.verify.alignment import Alignment
from pipefit.verify.design import DesignPipe
from pipefit.verify.observation import Observation


@dataclass(frozen=True, eq=False)
class Track:
    along: Floats
    """(k,) rising, in metres from the design's start."""
    offsets: Floats
    """(k, 3) across the designed axis."""
    u95: Floats
    slope: Floats
    """(3,) the offset gained in a metre: of a straight pipe's axis, or of the chord of a bent one."""
    slope_u95: float
    """Without the alignment's."""
    own_u95: Floats
    """The part of `u95` that does not cancel between two places."""

    @classmethod
    def of(cls, design: DesignPipe, observations: Sequence[Observation], alignment: Alignment) -> "Track":
        """`observations` are in the scan's frame. The alignment's uncertainty and the design's own are added."""
        centres = alignment.to_design(np.vstack([each.centres for each in observations]))
        is_one = len(observations) == 1
        along = (centres - design.start) @ design.axis
        order = np.argsort(along, kind="stable")
        centres, along = centres[order], along[order]
        own_u95 = np.concatenate([each.centres_u95 for each in observations])[order]
        offsets = across(centres - design.start, design.axis) - _designed_bends(design, along)
        if design.bow:  # an earlier survey gives only the size of a slight bow, and that much does not count again
            line = np.vander(along, 2) @ np.polyfit(along, offsets, 1)
            bends = offsets - line
            offsets = line + bends * max(1 - design.bow / max(np.linalg.norm(bends, axis=1).max(), 1e-9), 0)
        u95 = np.sqrt(own_u95**2 + design.end_u95**2 + alignment.position_u95(centres, design.axis) ** 2)
        span = float(along[-1] - along[0])
        is_straight = len(along) == 2
        turn = observations[0].pipe.axis_u95_deg if is_straight else math.degrees(math.hypot(*own_u95[[0, -1]]) / span)
        turn = math.radians(math.hypot(turn, design.axis_u95_deg))
        local_u95 = observations[0].rings_u95[order] if is_one else own_u95
        return cls(along, offsets, u95, (offsets[-1] - offsets[0]) / span, turn, local_u95)

    def at(self, along: float) -> tuple[Floats, float]:
        """The offset there and its uncertainty. Past what was seen, the pipe is carried straight on."""
        past = along - float(np.clip(along, self.along[0], self.along[-1]))
        offset = np.array([np.interp(along, self.along, column) for column in self.offsets.T]) + past * self.slope
        lever = math.sqrt(abs(past) * (abs(past) + self.along[-1] - self.along[0]))  # the axis swings about its middle
        return offset, math.hypot(np.interp(along, self.along, self.u95), lever * self.slope_u95)


def _designed_bends(design: DesignPipe, along: Floats) -> Floats:
    """Give the offsets of an earlier survey's centreline from its straight axis."""
    if design.centreline is None:
        return np.zeros((len(along), 3))
    marks = (design.centreline - design.start) @ design.axis
    offsets = across(design.centreline - design.start, design.axis)
    return np.column_stack([np.interp(along, marks, column) for column in offsets.T])

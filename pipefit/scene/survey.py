"""From the cylinders of a scene to its Piping: connected, sized, adjusted and numbered."""

from collections.abc import Sequence

import numpy as np

from pipefit import progress
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe
from pipefit.piping.adjust import adjust_piping
from pipefit.piping.edits import Draft
from pipefit.piping.graph import Piping
from pipefit.piping.ids import number_parts
from pipefit.piping.part import Segment
from pipefit.piping.sizing import size_piping
from pipefit.scene.laying.leads import trace_ends
from pipefit.scene.laying.surveyor import Surveyor
from pipefit.scene.pipework.sorting import sort_kinds
from pipefit.scene.trace.tracing import trace_piping
from pipefit.sizes.nominal import AUTO, Catalogue


def survey_piping(
    source: PointSource,
    found: Sequence[Pipe],
    catalogue: Catalogue | str = AUTO,
    insulation: float = 0.0,
) -> Piping:
    """A cylinder that has a kind keeps it."""
    with progress.stage("Connecting pipes into runs"):
        piping = sort_kinds(source, trace_piping(source, found))
        return number_parts(adjust_piping(size_piping(piping, catalogue, insulation)))


def add_straights(source: PointSource, piping: Piping, pipes: Sequence[Pipe]) -> tuple[Piping, list[str]]:
    """Put straights that were measured later into a Piping, connected as far as the scan shows, and give their ids.

    One that lies where the Piping has a drawn or inferred segment becomes the measurement of that.
    """
    draft, names = Draft(piping), list[str]()
    unmeasured = [pipe for pipe in piping.pipes if pipe.origin != "measured"]
    for pipe in pipes:
        same = (
            each.id
            for each in unmeasured
            if each.id not in names
            and each.unroll(pipe.center[None])[2] < 0
            and 0 < each.local(pipe.center)[2] < each.length
        )
        if name := next(same, None):
            for segment in piping.segments_of[name]:
                draft.change(segment.id, straight=pipe, origin="measured")
        names.append(name or draft.add(Segment.of(pipe)))
    surveyor = Surveyor(source, float(np.median([pipe.rmse for pipe in pipes])))
    for name in names:
        draft = trace_ends(draft, name, surveyor)
    return draft.finish(), names

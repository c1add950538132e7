"""The piping model of a verification: in the design's frame, with a segment for each designed pipe that was found."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from pipefit.cylinder.cylinder import Pipe
from pipefit.piping.edits import Draft
from pipefit.piping.fitting import Fitting
from pipefit.piping.graph import Piping
from pipefit.piping.part import Segment, Value
from pipefit.piping.tube import SHORTEST
from pipefit.scene.detect.lines import span_on
from pipefit.verify.checks import Check
from pipefit.verify.records import check_record, fitting_record
from pipefit.verify.spans import shared
from pipefit.verify.verification import Verification

_Stretch = tuple[float, float, Check | None]
"""Along a scanned pipe, with the check that claims it. One that is extra has none."""


def as_built_model(verification: Verification) -> Piping:
    alignment, extras = verification.alignment, {pipe.id for pipe in verification.extras}
    pipes = {pipe.id: alignment.in_design(pipe) for pipe in verification.pipes}
    stretches: defaultdict[str, list[_Stretch]] = defaultdict(list)
    claims = [(pipe, check) for check in verification.checks for pipe in check.pipes]
    for own, check in (*claims, *((extra, None) for extra in verification.extras)):
        if check or own.id in stretches:
            stretches[own.id].append((*span_on(pipes[own.id], own), check))
    piping = verification.piping.moved(alignment.T_design_scan)
    draft = Draft(piping)
    for segment in piping.segments:
        if segment.source in stretches:
            _share_out(draft, segment, pipes[segment.source], stretches[segment.source])
        elif segment.source in extras:
            draft.change(segment.id, tag=f"extra {segment.id}", group="extra")
    for fitting in piping.fittings:
        _add_fitting_check(draft, fitting, verification)
    return draft.finish()


def _share_out(draft: Draft, segment: Segment, pipe: Pipe, stretches: Sequence[_Stretch]) -> None:
    """A segment that several designed pipes share is cut midway between their stretches."""
    first, last = pipe.local(segment.lines[0][[0, -1]])[:, 2]
    start, stop = sorted((first, last))

    def overlap(stretch: _Stretch) -> float:
        return shared(stretch[:2], (start, stop))

    on = [each for each in stretches if start < (each[0] + each[1]) / 2 < stop or overlap(each) > (stop - start) / 2]
    on = sorted(on, key=lambda each: each[0] + each[1]) or [max(stretches, key=overlap)]
    edges = np.maximum.accumulate(np.clip([start, *((a[1] + b[0]) / 2 for a, b in pairwise(on)), stop], start, stop))
    pieces = [(span, each[2]) for span, each in zip(pairwise(edges), on, strict=True) if np.ptp(span) > SHORTEST]
    name, pieces = segment.id, (pieces or [((start, stop), on[0][2])])[:: 1 if first < last else -1]
    for number, (span, check) in enumerate(pieces, 1):
        own, cut = name, pipe.placed(np.array([0, 0, span[int(first < last)]]))
        name = draft.split(name, cut) if number < len(pieces) else name
        if check is None:
            draft.change(own, tag=f"extra {own}", name="", group="extra", properties={})
        else:
            properties = _figures(check_record(check))
            draft.change(own, tag=check.design.id, name=check.design.name, group=check.verdict, properties=properties)


def _add_fitting_check(draft: Draft, fitting: Fitting, verification: Verification) -> None:
    for check in verification.fitting_checks:
        if check.center is None or check.design.kind != fitting.kind:
            continue
        if np.linalg.norm(check.center - fitting.center) < max(fitting.diameters) / 2:
            properties, group = _figures(fitting_record(check)), check.verdict if check.counts else ""
            return draft.change(fitting.id, name=check.design.name, group=group, properties=properties)


def _figures(record: Mapping[str, object]) -> dict[str, Value]:
    return {key.capitalize(): value for key, value in record.items() if isinstance(value, str | float | int)}

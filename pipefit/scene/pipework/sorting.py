"""Gives each straight of a Piping its kind, a whole line at a time, and takes what is no pipework out of the runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe, PipeKind
from pipefit.piping.edits import Draft
from pipefit.piping.fitting import Fitting
from pipefit.piping.graph import Piping
from pipefit.piping.part import End, Part, Segment
from pipefit.scene.detect.lines import neighbours
from pipefit.scene.pipework.evidence import COMPANY, gather_evidence
from pipefit.scene.pipework.judge import LineEvidence, decide_kind, score_straights
from pipefit.scene.pipework.surroundings import Measures

_LARGEST_STEP = 2.1  # in diameter, along a line; a vessel is wider than its nozzles by more


@dataclass(eq=False)
class Line:
    """The parts of a run that must be of one kind. A branch may be a support, so it is a line of its own."""

    parts: list[Part]
    branches: list["Line"] = field(default_factory=list)
    straights: dict[str, Pipe] = field(default_factory=dict)
    """By id, those that it is judged by: the measured ones, or the inferred ones of a line that has nothing else."""


def sort_kinds(source: PointSource, piping: Piping) -> Piping:
    """What is no pipework stays as a bare cylinder, with no fittings. A kind that a straight already has stands."""
    lines = split_into_lines(piping)
    straights = {name: pipe for line in lines for name, pipe in line.straights.items()}
    if all(pipe.kind for pipe in straights.values()):
        return piping
    names, pipes = list(straights), list(straights.values())
    nearby = neighbours(pipes, COMPANY - 1)
    records = dict(zip(names, gather_evidence(source, pipes, nearby), strict=True))
    scores = dict(zip(names, score_straights(list(records.values())), strict=True))
    company = {name: [names[other] for other in others] for name, others in zip(names, nearby, strict=True)}
    kinds: dict[Line, PipeKind] = {}
    for line in (line for line in lines if line.straights):
        known = [pipe for pipe in line.straights.values() if pipe.kind or pipe.surface == "inside"]
        evidence = weigh_line(line, records, scores, company)
        mean = _mean_score(line.straights, records, scores)
        kinds[line] = (known[0].kind or "pipe") if known else decide_kind(evidence, mean)
    for line in (line for line in lines if line not in kinds):  # nothing of it was measured, so it follows its main
        kinds[line] = "pipe" if any(kinds.get(other) == "pipe" for other in line.branches) else "other"
    return _apply_kinds(piping, kinds, straights)


def split_into_lines(piping: Piping) -> list[Line]:
    line_of = {name: Line([part]) for name, part in piping.parts.items()}
    forks = [joint for joint in piping.joints if any(_is_fork(piping, end) for end in joint)]
    for joint in sorted(set(piping.joints).difference(forks)):
        small, large = sorted((line_of[end.part] for end in joint), key=lambda line: len(line.parts))
        if small is not large:
            large.parts += small.parts
            line_of |= {part.id: large for part in small.parts}
    for first, second in ((line_of[end.part] for end in joint) for joint in forks):
        first.branches.append(second)
        second.branches.append(first)
    lines, pipes = list(dict.fromkeys(line_of.values())), {pipe.id: pipe for pipe in piping.pipes}
    for line in lines:
        segments = [part for part in line.parts if isinstance(part, Segment)]
        line.straights = {each.source: pipe for each in segments if (pipe := each.measurement)}
        if not (line.straights or line.branches):
            for each in segments:
                line.straights[each.source] = replace(pipes[each.source], kind=getattr(each.straight, "kind", None))
    return lines


def _is_fork(piping: Piping, end: End) -> bool:
    port, ports = piping.port(end), piping.parts[end.part].ports
    return port.is_tap or end.port > 1 or port.radius > _LARGEST_STEP * ports[1 - end.port].radius


def weigh_line(
    line: Line, records: Mapping[str, Measures], scores: Mapping[str, Floats], company: Mapping[str, list[str]]
) -> LineEvidence:
    own, fittings = line.straights, [part for part in line.parts if isinstance(part, Fitting)]
    branches = {name for other in line.branches for name in other.straights}.difference(own)
    nearby = {other for name in own for other in company[name]}.difference(own, branches)  # none counts twice
    score, branch_score, company_score = (_mean_score(names, records, scores)[0] for names in (own, branches, nearby))
    bolted, bends = (
        np.log1p(sum(each.confidence or 1.0 for each in fittings if each.kind in kinds))
        for kinds in (("flange", "valve"), ("elbow",))
    )
    fed = np.tanh(max(branch_score, 0.0)) * (1 - max(records[name]["rise"] for name in own) ** 2)
    return LineEvidence(score, score * np.log(len(own)), branch_score, fed, company_score, bolted, bends)


def _mean_score(names: Iterable[str], records: Mapping[str, Measures], scores: Mapping[str, Floats]) -> Floats:
    """The longer a straight, the more it tells."""
    weights = {name: np.sqrt(records[name]["length"]) for name in sorted(names)}
    return np.atleast_1d(sum(scores[name] * weight for name, weight in weights.items()) / (sum(weights.values()) or 1))


def _apply_kinds(piping: Piping, kinds: Mapping[Line, PipeKind], judged: Mapping[str, Pipe]) -> Piping:
    draft = Draft(piping)
    kind_of = {part.id: kind for line, kind in kinds.items() for part in line.parts}
    for fitting in piping.fittings:
        forks = (other for k, other in enumerate(piping.neighbours(fitting)) if _is_fork(piping, End(fitting.id, k)))
        leads_away = any(other and kind_of[other.id] != "pipe" and not other.ports[0].is_tap for other in forks)
        if kind_of[fitting.id] != "pipe":
            draft.remove(fitting.id)
        elif leads_away:
            _close_fork(draft, fitting)
    for name, segments in piping.segments_of.items():
        kept = [segment for segment in segments if segment.id in draft.parts]
        shown = max(kept, key=lambda segment: segment.measurement is not None, default=None)
        for segment in kept:
            kind, straight = kind_of[segment.id], segment.straight
            if kind == "pipe":
                draft.change(segment.id, straight=straight and replace(straight, kind=kind))
                continue
            draft.remove(segment.id)
            if segment is shown and name in judged:
                bare = Segment.of(replace(judged[name], kind=kind), id=segment.id, source=name, origin=segment.origin)
                draft.add(bare if segment.measurement else replace(bare, straight=straight))
    return draft.finish()


def _close_fork(draft: Draft, fitting: Part) -> None:
    """Takes out a fitting that led to what is no pipework. A main that ran through it stays whole."""
    first, last = (draft.joined.get(End(fitting.id, number)) for number in (0, 1))
    draft.remove(fitting.id)
    if len(fitting.own_ports) < 3 or not (first and last):
        return
    before, after = draft.parts[first.part], draft.parts[last.part]
    if isinstance(before, Segment) and isinstance(after, Segment) and before.source == after.source:
        draft.merge(*sorted((before.id, after.id), key=len))
    else:
        draft.join(*((first, last) if isinstance(before, Segment) else (last, first)))

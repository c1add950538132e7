"""One nominal size for each line of a Piping."""

from collections.abc import Sequence
from dataclasses import replace

from pipefit.cylinder.cylinder import Pipe
from pipefit.piping.edits import Draft
from pipefit.piping.graph import Piping
from pipefit.piping.lines import Line, find_lines, segments_on
from pipefit.piping.part import End, Segment
from pipefit.sizes.nominal import (
    AUTO,
    INSULATION_TOLERANCE,
    Catalogue,
    Nominal,
    loaded,
    name_bore,
    name_ribbed,
    name_size,
    size_written,
)
from pipefit.sizes.together import Diameter, name_together

_SHORTEST_LAGGED = 6  # diameters; less is sooner a casting


def size_piping(piping: Piping, catalogue: Catalogue | str = AUTO, insulation: float = 0.0) -> Piping:
    """The Piping with a nominal size at every port.

    A segment's own `size` stands: for its straight, and for whatever else on its line was given none.
    """
    catalogue, lines = loaded(catalogue), find_lines(piping)
    members = {line: segments_on(line, piping) for line in lines}
    texts = {line: next((each.size for each in reversed(members[line]) if each.size), None) for line in lines}
    named = {line: nominal for line in lines if (nominal := _without_size(members[line], line, catalogue))}
    # A size that a person gave shows the scene's catalogue better than that line's diameter does.
    diameters = {
        line: Diameter(size_written(text, catalogue).outside_diameter + 2 * insulation, 0.0) if text else line.diameter
        for line, text in texts.items()
        if line not in named
    }
    for line, nominal in zip(diameters, _name_diameters(list(diameters.values()), catalogue, insulation), strict=True):
        is_pooled = len(line.straights) > 1 or len({each.source for each in members[line]}) > len(line.straights)
        lagged = nominal.lagged and not insulation and _could_be_lagged(members[line])
        pooled = (line.diameter.value, line.diameter.u95) if is_pooled else None
        named[line] = replace(nominal, lagged=lagged, line=pooled)
    own_texts = {segment.source: segment.size for segment in piping.segments if segment.size}
    nominals: dict[End, Nominal] = {}
    for line, nominal in named.items():
        for end in line.ends:
            part = piping.parts[end.part]
            own = own_texts.get(part.source) if isinstance(part, Segment) and end.port < 2 else None
            text = own or texts[line]
            nominals[end] = _as_chosen(text, catalogue, nominal) if text and part.is_pipework else nominal
    draft = Draft(piping)
    for name, part in piping.parts.items():
        draft.change(name, ports=tuple(replace(p, nominal=nominals[End(name, k)]) for k, p in enumerate(part.ports)))
    return draft.finish()


def size_pipe(pipe: Pipe, catalogue: Catalogue | str = AUTO, insulation: float = 0.0) -> Nominal:
    """The size of one pipe by itself."""
    draft = Draft()
    name = draft.add(Segment.of(pipe))
    return size_piping(draft.finish(), catalogue, insulation).nominals[name]


def _without_size(segments: Sequence[Segment], line: Line, catalogue: Catalogue) -> Nominal | None:
    if segments and not segments[0].is_pipework:
        return Nominal(catalogue.name, (), remark="only pipework takes a nominal size", instead=segments[0].kind)
    if any(each.straight and each.straight.is_ribbed for each in segments):
        return name_ribbed(line.diameter.value, catalogue)
    return name_bore(line.diameter.value, catalogue) if segments and all(each.is_bore for each in segments) else None


def _name_diameters(diameters: Sequence[Diameter], catalogue: Catalogue, insulation: float) -> list[Nominal]:
    """Each on its own, unless there are others to learn from."""
    bare = {
        number: replace(each, value=each.value - 2 * insulation, u95=each.u95 + INSULATION_TOLERANCE * insulation)
        for number, each in enumerate(diameters)
        if each.value > 2 * insulation
    }
    together = dict(zip(bare, name_together(list(bare.values()), catalogue), strict=True)) if len(bare) > 1 else {}
    return [
        together.get(number) or name_size(each.value, each.u95, catalogue, insulation)
        for number, each in enumerate(diameters)
    ]


def _could_be_lagged(segments: Sequence[Segment]) -> bool:
    diameters = sum(each.centreline_length / (2 * each.ports[0].radius) for each in segments)
    return diameters >= _SHORTEST_LAGGED and any(each.via is None for each in segments)


def _as_chosen(text: str, catalogue: Catalogue, measured: Nominal) -> Nominal:
    size = size_written(text, catalogue)
    return Nominal(catalogue.name, (size,), remark="the size was set in the review", line=measured.line)

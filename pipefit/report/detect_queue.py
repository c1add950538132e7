"""What needs a person's look in a detection, the worst first; and the open ends, which are items of their own."""

from collections.abc import Callable, Sequence

from pipefit.piping.graph import Piping
from pipefit.piping.part import End
from pipefit.report import numbers
from pipefit.report.detect_items import DOUBTFUL, SURE
from pipefit.report.view3d.items import Concern, Item
from pipefit.scene.laying.leads import Lead, find_leads
from pipefit.scene.review.places import name_of, place_of_end


def end_items(piping: Piping) -> list[Item]:
    """One for each open end. A gap comes first, and the sooner the wider its pipe and the better its ends agree."""
    best = {end: leads[0] for end, leads in find_leads(piping).items() if leads}
    gaps = {
        end: lead
        for end, lead in best.items()
        if isinstance(lead.target, str) or best.get(lead.target, lead).target == end
    }

    def weight(end: End) -> tuple[bool, float]:
        return end not in gaps, -piping.port(end).radius * (1 - gaps[end].cost if end in gaps else 1)

    return [_end_item(piping, end, gaps.get(end)) for end in sorted(piping.open_ends, key=weight)]


def _end_item(piping: Piping, end: End, lead: Lead | None) -> Item:
    part, port = piping.parts[end.part], piping.port(end)
    summary = port.nominal.label if port.nominal and port.nominal.size else f"{2000 * port.radius:.0f} mm"
    subject = {
        "at": place_of_end(port),
        "way": port.outward,
        "radius": port.radius,
        "run": part.run,
        "is_gap": bool(lead),
    }
    axis = int(abs(port.outward).argmax())
    way = f" ({'+' if port.outward[axis] > 0 else '−'}{'xyz'[axis]})" if part.kind == "pipe" else ""
    if lead:
        is_end = isinstance(lead.target, End)
        other = piping.parts[lead.target.part if isinstance(lead.target, End) else lead.target]
        summary += f", may run {'on to' if is_end else 'into the side of'} {name_of(other)}"
        subject["faces"] = _key(lead.target) if isinstance(lead.target, End) else ""
    return Item(
        key=_key(end),
        type="end",
        label=f"End of {name_of(part)}{way}",
        summary=summary,
        facts=[("At (m)", numbers.vector(port.point, 3)), ("Run", part.run)],
        subject=subject,
    )


def _key(end: End) -> str:
    return f"end:{end.part}:{end.port}"


def detect_concerns(items: Sequence[Item], piping: Piping, unexplained: Concern) -> list[Concern]:
    """What is missing from the model comes before what is doubtful in it, and the longer before the shorter."""
    pipes = sorted(
        (item for item in items if item.pipes), key=lambda item: -item.pipes[0].length * item.pipes[0].radius
    )
    measured = {pipe.id for pipe in piping.straights}

    def those(is_meant: Callable[[Item], object]) -> list[Item]:
        return [item for item in pipes if item.classes["Kind"] == "pipe" and is_meant(item)]

    def confidence(item: Item) -> float:
        own = item.parts[0].confidence if item.parts else item.pipes[0].confidence if item.label in measured else None
        return 1.0 if own is None else own

    gaps: dict[str, Item] = {}
    for item in (item for item in items if item.type == "end" and item.subject["is_gap"]):
        if item.subject["faces"] not in gaps:  # two ends that face each other are one gap
            gaps[item.key] = item
    fittings = [item for item in items if item.parts]
    doubtful = sorted((item for item in (*those(bool), *fittings) if confidence(item) < SURE), key=confidence)
    unsized = those(lambda item: item.classes["Size"] == "no single size")
    lagged = those(lambda item: piping.nominals[item.label].lagged)
    warned = those(lambda item: item.pipes[0].warnings) + [item for item in fittings if item.parts[0].warnings]
    ends = [item for item in items if item.type == "end" and not item.subject["is_gap"]]
    others = [item for item in pipes if item.classes["Kind"] != "pipe"]
    return [
        Concern("Gaps in a line", "An open end points at another, or at a pipe.", [*gaps.values()], "fail", True),
        unexplained,
        Concern("Doubtful parts", f"Their confidence is {DOUBTFUL}. See that the points bear them out.", doubtful),
        Concern("No single size", "No nominal size fits the diameter, or several do.", unsized),
        Concern("Look lagged", "The diameter is probably that of the insulation.", lagged),
        Concern("With a warning", "Measured, with a caution.", warned),
        Concern("Other open ends", "The pipe may end there, enter a wall or a machine, or go out of sight.", ends),
        Concern("Taken for no pipework", "Round, but no pipe, and so in no run or bill.", others, "plain"),
    ]

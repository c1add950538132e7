"""Applies a review's edits to a Piping, one at a time, and says what each of them did."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipefit.arrays import Floats
from pipefit.errors import InputError
from pipefit.piping.edits import Draft
from pipefit.piping.graph import Piping
from pipefit.piping.part import End, Part, Segment
from pipefit.piping.sizing import size_piping
from pipefit.piping.tube import SHORTEST
from pipefit.scene.laying.surveyor import Surveyor
from pipefit.scene.review import fitting_edits, pipe_edits
from pipefit.scene.review.edits import Edit, Outcome
from pipefit.scene.review.places import find_part, name_of, place_of
from pipefit.scene.review.reviewed import Reviewed
from pipefit.scene.review.workbench import NothingToDoError, Workbench
from pipefit.sizes.nominal import Catalogue

_ACTIONS: dict[str, Callable[[Workbench, Floats, Edit], str]] = {
    "add": pipe_edits.add_pipe,
    "remove": pipe_edits.remove_pipe,
    "set_kind": pipe_edits.set_kind,
    "set_size": pipe_edits.set_size,
    "set_name": pipe_edits.set_name,
    "split": pipe_edits.split_pipe,
    "extend": pipe_edits.extend_pipe,
    "connect": pipe_edits.connect_parts,
    "draw": pipe_edits.draw_pipe,
    "add_fitting": fitting_edits.add_fitting,
    "remove_fitting": fitting_edits.remove_fitting,
}


@dataclass(frozen=True, eq=False)
class Editor:
    surveyor: Surveyor
    catalogue: Catalogue
    insulation: float = 0.0

    def apply(self, reviewed: Reviewed, edit: Edit, *, with_sizes: bool = True) -> Reviewed:
        """The review after one more edit. One that cannot be applied changes nothing, and its outcome says why.

        Sizing is the slowest part, so a trial goes without it, and so do all but the last of several sizes in a row.
        """
        if edit.action == "dismiss":
            return reviewed.with_outcome(
                Outcome(edit, True, f"looked at {_name_place(reviewed.piping, edit)}, and left it as it is")
            )
        if edit.at is None:
            return reviewed.with_outcome(Outcome(edit, False, "only verify makes checks to decide on"))
        before = reviewed.piping
        bench = Workbench(Draft(before), self.surveyor, before, self.catalogue, self.insulation, list(reviewed.gone))
        try:
            headline = _ACTIONS[edit.action](bench, np.array(edit.at), edit)
        except (InputError, NothingToDoError) as error:
            is_met = isinstance(error, NothingToDoError)
            if edit.action == "set_size" and edit.group and with_sizes:  # the rest of its group has waited for it
                reviewed = replace(reviewed, piping=size_piping(before, self.catalogue, self.insulation))
            return reviewed.with_outcome(Outcome(edit, is_met, str(error), tuple(bench.named), is_idle=True))
        changed = [name for name, part in bench.draft.parts.items() if part is not before.parts.get(name)]
        after = self._finish(bench.draft, changed, edit, with_sizes)
        new = [after.parts[name] for name in changed if name not in before.parts]
        message = "; ".join(filter(None, [headline, *_describe_changes(before, after)]))
        made = (name_of(part) for part in sorted(new, key=lambda part: isinstance(part, Segment)))
        names = [*(name for name in made if name not in bench.named), *bench.named]
        outcome = Outcome(edit, True, message, tuple(dict.fromkeys(names)), bench.warning or bench.find_clash())
        gone = (
            part
            for part in bench.removed
            if part not in reviewed.gone
            or not find_part(
                place_of(part), (after.parts[name] for name in changed if after.parts[name].kind == part.kind)
            )
        )
        return replace(reviewed.with_outcome(outcome), piping=after, gone=tuple(gone))

    def _finish(self, draft: Draft, changed: list[str], edit: Edit, with_sizes: bool) -> Piping:
        """Name and size the runs that an edit touched. Only a size that a person gives has a bearing on other runs."""
        piping = draft.finish()
        touched = {piping.parts[name].run for name in changed}
        names, draft = {run.id: run.name for run in piping.runs if run.id in touched}, Draft(piping)
        is_due = edit.action in ("set_size", "set_kind") or any(_lacks_size(name, piping) for name in changed)
        sized = size_piping(piping, self.catalogue, self.insulation) if with_sizes and is_due else piping
        for name, part in piping.parts.items():
            is_touched = name in changed or part.run in touched - {""} or edit.action == "set_size"
            ports, line = sized.parts[name].ports, names.get(part.run) or part.line
            is_resized = any(old.nominal != new.nominal for old, new in zip(part.ports, ports, strict=True))
            if is_touched and (is_resized or line != part.line):
                draft.change(name, ports=ports, line=line)
        return draft.finish()


def _lacks_size(name: str, piping: Piping) -> bool:
    """Whether a part has a port with no size, or meets another size than its own."""
    part = piping.parts[name]
    labels = [port.nominal and port.nominal.label for port in part.own_ports]
    met = [
        (labels[k], piping.port(end).nominal) for k in range(len(labels)) if (end := piping.joined.get(End(name, k)))
    ]
    return (
        None in labels or (part.keeps_size and labels[0] != labels[1]) or any(own != (n and n.label) for own, n in met)
    )


def _name_place(piping: Piping, edit: Edit) -> str:
    part = find_part(np.array(edit.at), piping.parts.values()) if edit.concern != "unexplained" else None
    return f"{'the open end of ' * (edit.concern == 'end')}{name_of(part)}" if part else "something round"


def _describe_changes(before: Piping, after: Piping) -> Iterator[str]:
    old, new = _by_name(before), _by_name(after)
    for verb, one, other in (("added", new, old), ("removed", old, new)):
        if parts := [_describe(name, own) for name, own in one.items() if name not in other]:
            yield f"{verb} {', '.join(parts)}"
    settled: dict[str, list[str]] = {}
    for name in (name for name in after.segments_of if name in old):
        gain, drawn = (_length(new[name], origin) - _length(old[name], origin) for origin in (None, "drawn"))
        if abs(gain) >= SHORTEST:
            unseen = f", {1000 * drawn:.0f} mm of it drawn" if drawn >= SHORTEST else ""
            yield f"{name} is {1000 * abs(gain):.0f} mm {'longer' if gain > 0 else 'shorter'}{unseen}"
        is_told = after.segments_of[name][0].size or not new[name][0].is_pipework
        if (label := after.nominals[name].label) != before.nominals[name].label and not is_told:
            settled.setdefault(label, []).append(name)
    for label, names in settled.items():
        yield f"that makes {', '.join(names)} “{label}”"


def _by_name(piping: Piping) -> dict[str, list[Part]]:
    return {
        **{part.id: [part] for part in piping.fittings},
        **{name: [*own] for name, own in piping.segments_of.items()},
    }


def _length(parts: list[Part], origin: str | None) -> float:
    return sum(part.centreline_length for part in parts if origin in (None, part.origin))


def _describe(name: str, parts: list[Part]) -> str:
    part, origins = parts[0], " and ".join(dict.fromkeys(each.origin for each in parts))
    if isinstance(part, Segment):
        shape = f"{2000 * part.ports[0].radius:.1f} mm across, {_length(parts, None):.2f} m long"
        return f"{part.kind} {name} ({shape}, {origins})"
    angle = getattr(part, "angle_deg", None)
    return f"{part.kind} {name} ({f'{angle:.0f}°, ' if angle else ''}{origins})"

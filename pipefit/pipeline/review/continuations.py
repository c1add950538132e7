"""What the page offers at an open end. Each offer is an edit that was tried, so its preview is what it would do."""

from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.piping.edits import Draft
from pipefit.piping.fitting import Fitting
from pipefit.piping.graph import Piping
from pipefit.piping.part import End, Part, Segment
from pipefit.piping.tube import Tube, distances_along
from pipefit.report.imperial import shown_text
from pipefit.scene.laying.fitter import Fitter
from pipefit.scene.laying.leads import MOST_TRIED, find_leads
from pipefit.scene.review.editor import Editor
from pipefit.scene.review.edits import Edit, Outcome, Place
from pipefit.scene.review.places import find_open_end, find_part, place_of, place_of_end
from pipefit.scene.review.reviewed import Reviewed
from pipefit.scene.trace.slices import unit_of

_LOOK_AHEAD = 60  # radii


def offer_continuations(editor: Editor, reviewed: Reviewed, at: Floats) -> list[dict[str, Any]]:
    """Those that the scan shows come first, and among equals those that the model's geometry makes likeliest."""
    piping, end = reviewed.piping, find_open_end(at, reviewed.piping)
    port = piping.port(end)
    leads = find_leads(piping, [end])[end][:MOST_TRIED]
    goals = [place_of_end(piping.port(each.target)) if isinstance(each.target, End) else each.place for each in leads]
    edits = [Edit("connect", _place(place_of_end(port)), _place(goal)) for goal in goals]
    like = Fitter(Draft(piping), editor.surveyor).straight_near(end.part)
    reach, is_seen = editor.surveyor.find_seen(port, _LOOK_AHEAD * port.radius, like)[0]
    if is_seen and reach > unit_of(port.radius):
        edits.append(Edit("extend", _place(place_of_end(port)), _place(port.point + reach * port.outward)))
    offers = []
    for edit in edits:
        after = editor.apply(reviewed, edit, with_sizes=False)
        if not (outcome := after.outcomes[-1]).is_idle and not outcome.warning:
            gains = [(part, tube) for part in after.piping.parts.values() for tube in _gain(part, piping)]
            knots = [np.column_stack([tube.path, tube.radii]).tolist() for _, tube in gains]
            offer = {"edit": edit.as_written(), "text": shown_text(_describe(outcome, gains)), "tubes": knots}
            offers.append((any(part.origin == "drawn" for part, _ in gains), offer))
    ranked = [offer for _, offer in sorted(offers, key=lambda each: each[0])]
    return [offer for number, offer in enumerate(ranked) if all(offer["text"] != e["text"] for e in ranked[:number])]


def _describe(outcome: Outcome, gains: list[tuple[Part, Tube]]) -> str:
    fittings = dict.fromkeys(part for part, _ in gains if isinstance(part, Fitting))
    words = [f"{part.angle_deg:.0f}° {part.kind}" if part.angle_deg else part.kind for part in fittings]
    length = sum(distances_along(tube.path)[-1] for part, tube in gains if isinstance(part, Segment))
    words += [f"{length:.2f} m of pipe"] if length > 0.005 else []
    are_drawn = {part.origin == "drawn" for part, _ in gains}
    seen = "partly hidden" if len(are_drawn) > 1 else "hidden, so drawn" if True in are_drawn else "as the scan shows"
    goal = f"To {outcome.parts[-1]}" if outcome.edit.action == "connect" else "On, as far as its points go"
    return f"{goal}: {', '.join(words)} ({seen})" if words else f"{goal}, which it touches"


def _place(point: Floats) -> Place:
    x, y, z = point.round(4).tolist()
    return x, y, z


def _gain(part: Part, before: Piping) -> list[Tube]:
    """A new part's tubes, or the stretches by which a segment has grown."""
    if (old := before.parts.get(part.id)) is None:
        is_cut_off = isinstance(part, Segment) and find_part(place_of(part), before.segments_of.get(part.source, ()))
        return [] if is_cut_off else list(part.tubes)
    ports = zip(old.ports[:2], part.ports[:2], strict=True) if isinstance(part, Segment) else ()
    grown = [(was, now) for was, now in ports if (now.point - was.point) @ was.outward > 0]
    return [Tube.between(was.point, now.point, now.radius, now.outward) for was, now in grown]

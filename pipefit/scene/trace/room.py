"""Takes legs and links into a layout. Two things cannot share a place, so what came first keeps its room."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.cylinder.cylinder import Cylinder
from pipefit.piping.same_size import same_size
from pipefit.scene.detect.lines import marks_along
from pipefit.scene.trace.branches import meet_axes
from pipefit.scene.trace.evidence import Evidence
from pipefit.scene.trace.joins import LEAST_TURN
from pipefit.scene.trace.layout import Layout, Link, in_line
from pipefit.scene.trace.legs import Leg, Tip, is_long
from pipefit.scene.trace.reader import Label

_SURE_ALONE = 0.7
_GIRTH = {Label.FLANGE: 1.3, Label.HUB: 0.5, Label.VALVE: 1.0, Label.INLINE: 0.7}  # units above the pipe


def take_link(layout: Layout, link: Link) -> list[Leg] | None:
    """Takes a link, unless a likelier one has its tips. Returns the legs that it brings; None if their room is gone."""
    tips = [each for each in (link.tip, link.target) if isinstance(each, Tip)]
    new = [tip for tip in tips if tip.leg not in layout.legs]
    if any(tip in layout.links for tip in tips) or any(
        tip.leg.is_seeded and tip.leg not in layout.waiting for tip in new
    ):
        return []
    mains = (
        other.target
        for side in (0, 1)
        if isinstance(link.target, Leg) and (other := layout.links.get(Tip(link.target, side)))
    )
    if link.tip.leg in mains:
        return []
    if any(find_holder(layout, tip.leg) for tip in new):
        return None
    for tip, place in zip(tips, link.places, strict=False):
        tip.leg.cut(tip.side, place)
        layout.links[tip] = link
    if link.fitting and len(tips) == 2:
        radius = max(tip.leg.radius for tip in tips)
        for start, end in pairwise(link.fitting.lines[0]):
            layout.bodies.add(Cylinder(start, end, radius), np.array([start, end]), radius)
    for tip in new:
        _settle_leg(layout, tip.leg)
    return [tip.leg for tip in new]


def take_leg(layout: Layout, leg: Leg) -> bool:
    """Takes the leg of a measured straight, unless that lies within what is already there."""
    if (holder := find_holder(layout, leg)) is None:
        _settle_leg(layout, leg)
        return True
    del layout.waiting[leg]
    if isinstance(holder, Leg) and same_size(
        holder.radius, leg.like.radius, holder.like.radius_u95, leg.like.radius_u95
    ):
        holder.straights += leg.straights
    return False


def find_holder(layout: Layout, leg: Leg) -> Leg | Cylinder | None:
    """The leg or the body that holds most of a leg that has not been taken, if they hold it between them."""
    if leg in layout.legs:
        return None
    low, high = (
        (0.0, leg.like.length)
        if leg.is_seeded
        else (leg.reach[0], leg.reach[0] + np.clip(np.ptp(leg.reach), leg.radius, 2 * leg.unit))
    )
    held = _find_holders(layout, leg, marks_along(leg.line, 9, (low, high))[1:-1])
    is_held = held and np.any(list(held.values()), axis=0).mean() > 0.5
    return max(held, key=lambda holder: held[holder].sum()) if is_held else None


def _find_holders(layout: Layout, leg: Leg, marks: Floats) -> dict[Leg | Cylinder, Mask]:
    """For each leg and body nearby, which of some marks along a leg it holds."""
    held: dict[Leg | Cylinder, Mask] = {}
    for other in layout.legs_about(marks[[0, -1]], leg.radius + 0.5):
        if other in layout.legs:
            u, v, along = other.local(marks).T
            girths = [_GIRTH.get(span.label, 0.0) * other.unit for span in other.spans]
            girth = np.take(girths, np.searchsorted([span.high for span in other.spans], along), mode="clip")
            within = (along > other.reach[0]) & (along < other.reach[1])
            is_stem = leg.is_seeded and _is_stem(leg, other)
            held[other] = within & (np.hypot(u, v) < other.radius + 0.4 * leg.radius + girth) | is_stem
    for body in layout.bodies.about(marks[[0, -1]], leg.radius) if leg.is_seeded else ():
        held[body] = np.linalg.norm(marks - body.center, axis=1) < np.hypot(body.radius, body.length / 2)
    return held


def _is_stem(leg: Leg, other: Leg) -> bool:
    """Whether a leg stands on a valve of the other, and stays within the height of a bonnet or an actuator."""
    marks = other.local(np.array([leg.like.start, leg.like.end]))
    heights, valves = np.hypot(marks[:, 0], marks[:, 1]), (span for span in other.spans if span.label == Label.VALVE)
    aside = abs(marks[0, 0] * marks[1, 1] - marks[0, 1] * marks[1, 0]) / leg.like.length
    is_upright = aside < other.radius and np.ptp(heights) > 0.8 * leg.like.length and heights.max() < 7 * other.unit
    return is_upright and any(
        np.abs(marks[:, 2] - span.middle).max() < span.length / 4 + 0.3 * other.unit for span in valves
    )


def _settle_leg(layout: Layout, leg: Leg) -> None:
    """Ends it where it runs into another leg, and joins the two if they are of one size."""
    layout.waiting.pop(leg, None)
    leg.is_guess = False
    middle = leg.like.length / 2 if leg.is_seeded else leg.reach[0]
    for tip in layout.open_tips([leg]):
        met = []
        for other in layout.legs_about(np.array([leg.point_at(middle), tip.point]), leg.radius):
            for facing in (Tip(other, 0), Tip(other, 1)) if other in layout.legs else ():
                behind = layout.links.get(Tip(leg, 1 - tip.side))
                if behind and behind is layout.links.get(Tip(other, 1 - facing.side)):
                    continue  # it has just left that leg, so it cannot run into its far end
                u, v, place = leg.local(facing.point[None])[0]
                far = leg.place_of(other.point_at(other.reach[1 - facing.side]))
                is_met = tip.way * (place - tip.place) < 0.3 * leg.unit and tip.way * (far - middle) > 0
                if is_met and in_line(-facing.outward @ tip.outward, np.hypot(u, v), max(leg.radius, other.radius)):
                    met.append((tip.way * place, facing))
        if met:
            _meet_tips(layout, tip, min(met, key=lambda each: each[0])[1])
    layout.legs[leg] = None
    layout.note(leg)


def _meet_tips(layout: Layout, tip: Tip, other: Tip) -> None:
    """Two legs that overlap part where both read pipe, and as near to the middle of the overlap as may be."""
    leg, place = tip.leg, tip.leg.place_of(other.point)
    if other in layout.links or not same_size(
        leg.radius, other.leg.radius, leg.like.radius_u95, other.leg.like.radius_u95
    ):
        leg.cut(tip.side, min(place, tip.place, key=lambda each: tip.way * each))
        return
    if -tip.outward @ other.outward < np.cos(LEAST_TURN):
        return  # a slight bend, which is weighed as any other
    places = np.clip(np.linspace(place, tip.place, 25), *leg.reach)
    theirs = other.leg.local(leg.line.placed(np.outer(places, (0, 0, 1))))[:, 2]
    scores = -0.2 * np.abs(np.linspace(-1, 1, len(places)))
    for each, at in ((leg, places), (other.leg, theirs)):
        scores += np.interp(at, each.places, each.probabilities[:, Label.PIPE])
    link = Link(tip, other, (places[scores.argmax()], theirs[scores.argmax()]), None, Evidence("straight", {}))
    for end, cut in zip((tip, other), link.places, strict=True):
        end.leg.cut(end.side, cut)
        layout.links[end] = link


def drop_dead_ends(layout: Layout) -> None:
    """A fitting that only a search found must be sure, or lead to something: a volute curves like an elbow too.

    A scrap that goes straight on is the face of the pipe's own end.
    """
    mains = {link.target for link in layout.links.values()}
    for leg in [leg for leg in layout.legs if not leg.is_seeded and Tip(leg, 1) not in layout.links]:
        link, length = layout.links.get(Tip(leg, 0)), np.ptp(leg.reach) / leg.unit
        if link is None or leg in mains or any(span.label != Label.PIPE for span in leg.spans):
            continue
        if (link.confidence < _SURE_ALONE and length < 3) or (link.fitting is None and length < 1):
            del layout.legs[leg]
            for tip in (each for each in (link.tip, link.target) if isinstance(each, Tip)):
                del layout.links[tip]


def restore_straights(layout: Layout) -> None:
    """A long straight keeps the whole length that was measured, where nothing else has come to explain its end."""
    for tip in layout.open_tips(leg for leg in layout.legs if leg.is_seeded and is_long(leg.like)):
        end = tip.side * tip.leg.like.length
        if tip.way * (end - tip.place) > tip.leg.unit:
            marks = marks_along(tip.leg.line, 7, (tip.place, end))
            if not any(
                held.any() for holder, held in _find_holders(layout, tip.leg, marks).items() if holder is not tip.leg
            ):
                tip.leg.cut(tip.side, end)


def part_at_crossings(layout: Layout) -> list[Leg]:
    """Parts each leg that runs through a main, so that it may become two branches. Returns the new halves."""
    halves = []
    for leg in list(layout.legs):
        for main in layout.legs_about(np.array([leg.point_at(place) for place in leg.reach]), leg.radius):
            met = main in layout.legs and meet_axes(leg, main, sum(leg.reach) / 2)
            clear = main.radius + leg.unit
            if met and leg.reach[0] + clear < met[0] < leg.reach[1] - clear and main.reach[0] < met[1] < main.reach[1]:
                if any(link.target is leg for link in layout.links.values()):
                    continue
                halves.append(half := replace(leg, spans=list(leg.spans), straights=list(leg.straights)))
                half.cut(0, met[0] + main.radius)
                leg.cut(1, met[0] - main.radius)
                if link := layout.links.pop(old := Tip(leg, 1), None):
                    new = Tip(half, 1)
                    link = replace(link, tip=new) if link.tip == old else replace(link, target=new)
                    layout.links |= {each: link for each in (link.tip, link.target) if isinstance(each, Tip)}
                layout.legs[half] = None
                layout.note(half)
    return halves

"""From the measured straights to the pipework: legs are read, their tips explained, and the likeliest links taken."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe
from pipefit.piping.graph import Piping
from pipefit.piping.kinds.elbow import RETURN_BEND_DEG, Elbow
from pipefit.piping.tube import nearest_on
from pipefit.scene.trace.assembly import assemble_piping
from pipefit.scene.trace.branches import join_branch
from pipefit.scene.trace.guesses import guess_branch, guess_legs
from pipefit.scene.trace.joins import WIDEST_BEND, join_tips, longest_shadow
from pipefit.scene.trace.layout import Layout, Link
from pipefit.scene.trace.legs import Leg, Tip, is_long
from pipefit.scene.trace.reader import Label
from pipefit.scene.trace.reading import read_straight
from pipefit.scene.trace.room import (
    drop_dead_ends,
    find_holder,
    part_at_crossings,
    restore_straights,
    take_leg,
    take_link,
)
from pipefit.threads import spread_map

_WORTH_A_BRANCH = 0.12  # the probability that the reader gives to one
_LONGEST_CHORD = 5  # radii
_WORTH_GOING_ON = 0.4  # a missed link in line also loses all that lies beyond it; a doubtful branch may be a support
_SURE = 0.9  # no rival is searched for


def trace_piping(source: PointSource, straights: Sequence[Pipe]) -> Piping:
    """The straights with their fittings and all that they lead to, neither sized nor adjusted.

    A straight that turns out to be a piece of a fitting is left out. One whose kind is set, and is not `pipe`, stays
    as it is.
    """
    traced = [each for each in straights if each.kind in (None, "pipe")]
    return assemble_piping(trace_layout(source, traced), [each for each in straights if each not in traced])


def trace_layout(source: PointSource, straights: Sequence[Pipe]) -> Layout:
    """The long straights go first, since a short one may be a valve's body or a hub that their lines pass through."""
    layout = Layout(source, straights)
    seeded = spread_map(partial(_read_seed, layout), straights)
    for leg in sorted(seeded, key=lambda leg: -_length_as_pipe(leg)):
        layout.waiting[leg] = None
        layout.note(leg)
    long = [leg for leg in layout.waiting if is_long(leg.like)]
    likely = [
        leg for leg in layout.waiting if _length_as_pipe(leg) * leg.unit > leg.like.length / 3 and not _is_chord(leg)
    ]
    for legs in (long, likely, list(layout.waiting)):
        _follow_tips(layout, [leg for leg in legs if leg in layout.waiting and take_leg(layout, leg)])
    restore_straights(layout)
    _follow_tips(layout, [*part_at_crossings(layout), *layout.legs], only_mains=True)
    searched = set[Leg]()
    while mains := [leg for leg in layout.legs if leg not in searched]:
        searched.update(mains)
        links = [link for found in spread_map(partial(_search_branches, layout), mains) for link in found]
        _follow_tips(layout, _take_likeliest(layout, links))
    drop_dead_ends(layout)
    return layout


def explain_tip(layout: Layout, tip: Tip, only_mains: bool = False) -> list[Link]:
    """Every explanation of an open tip that the points were asked about, the likeliest first."""
    reach, point = longest_shadow(tip.leg.radius) + WIDEST_BEND * tip.leg.radius, tip.point
    nearby = [leg for leg in layout.legs_about(np.array([point, point]), reach) if leg is not tip.leg]
    links = [join_branch(layout, tip, main) for main in nearby if main in layout.legs]

    def is_settled() -> bool:
        return only_mains or any(link and link.confidence > _SURE for link in links)

    for other in sorted(layout.open_tips(nearby), key=lambda other: math.dist(other.point, point)):
        if math.dist(other.point, point) > (4 * tip.leg.unit if is_settled() else reach) or only_mains:
            break
        is_doubtful = other.leg in layout.waiting and _is_chord(other.leg)
        if not is_doubtful and (link := _join_once(layout, tip, other)) and not find_holder(layout, other.leg):
            links.append(link)
    for leg in () if is_settled() else guess_legs(layout, tip):
        links += [] if find_holder(layout, leg) else [join_tips(layout.source, tip, Tip(leg, 0))]
        if is_settled() and np.ptp(leg.reach) > leg.unit:  # half of a bend fits as well as the whole, but has no leg
            break
    found = sorted(filter(None, links), key=lambda link: -link.confidence)
    return [link for link in found if not any(_is_half_of(link, other) for other in found)]


def _is_half_of(link: Link, other: Link) -> bool:
    """Whether a guessed bend, with no leg to show where it stops, ends on a longer one that is worth taking.

    Half of a return bend is an elbow in its own right.
    """
    half, whole, end = link.fitting, other.fitting, link.target
    if not (isinstance(half, Elbow) and isinstance(whole, Elbow) and isinstance(end, Tip) and is_worth_taking(other)):
        return False
    is_shorter = 1.5 * (half.angle_deg or 0) < (whole.angle_deg or 0) < RETURN_BEND_DEG
    is_on = math.dist(nearest_on(whole.lines[0], end.point)[1], end.point) < end.leg.radius / 4
    return is_shorter and is_on and end.leg.is_guess and bool(np.ptp(end.leg.reach) <= end.leg.unit)


def _join_once(layout: Layout, tip: Tip, other: Tip) -> Link | None:
    """Two tips are weighed from the same one of them, whichever asks, and only once while they stay where they are."""
    first, second = sorted((tip, other), key=lambda each: (-each.leg.radius, -each.leg.like.length, *each.point))
    if (key := (first, second, first.place, second.place)) not in layout.joins:
        layout.joins[key] = join_tips(layout.source, first, second)
    return layout.joins[key]


def _read_seed(layout: Layout, straight: Pipe) -> Leg:
    ends = ((straight.start, -straight.frame_at(0.0)[2]), (straight.end, straight.frame_at(straight.length)[2]))
    before, after = (layout.room_ahead(*end, straight.radius, straight) for end in ends)
    return read_straight(layout.source, straight, (-before, straight.length + after))


def _length_as_pipe(leg: Leg) -> float:
    """How much of its measured straight the reader takes for pipe, in units."""
    read = leg.read_between(0.0, leg.like.length)
    return float(read[:, [Label.PIPE, Label.TEE]].sum(axis=1).mean()) * leg.like.length / leg.unit


def _is_chord(leg: Leg) -> bool:
    """Whether a straight may only be the chord of two bends that meet, which has the axis of neither's end."""
    is_short = leg.like.length < _LONGEST_CHORD * leg.radius and len(leg.spans) == 1
    return is_short and Tip(leg, 0).ahead[Label.ELBOW] + Tip(leg, 1).ahead[Label.ELBOW] > 1


def _follow_tips(layout: Layout, legs: Iterable[Leg], only_mains: bool = False) -> None:
    """In rounds, until no tip leads anywhere new."""
    while tips := layout.open_tips(leg for leg in dict.fromkeys(legs) if leg.like.surface != "inside"):
        explained = spread_map(partial(explain_tip, layout, only_mains=only_mains), tips)
        legs = _take_likeliest(layout, [link for links in explained for link in links])


def _take_likeliest(layout: Layout, links: list[Link]) -> list[Leg]:
    """The one place where rivals are chosen between. Returns the legs whose tips are to be explained next."""
    layout.weighed += links
    new, overtaken = list[Leg](), list[Tip]()
    for link in sorted(
        (link for link in dict.fromkeys(links) if is_worth_taking(link)), key=lambda link: -link.confidence
    ):
        brought = [] if link.tip in overtaken else take_link(layout, link)
        if brought is None and new:  # the leg that it leads to has just come from the other side
            overtaken.append(link.tip)
        new += brought or []
    return new + [tip.leg for tip in overtaken if tip.leg in layout.legs]


def is_worth_taking(link: Link) -> bool:
    return link.confidence > (_WORTH_GOING_ON if isinstance(link.target, Tip) else 0.5)


def _search_branches(layout: Layout, main: Leg) -> list[Link]:
    """Where the reader saw a branch that no leg accounts for."""
    nearby = layout.legs_about(np.array([main.point_at(place) for place in main.reach]), main.radius + 0.3)
    links = (layout.links.get(Tip(leg, side)) for leg in nearby for side in (0, 1))
    taken = np.array([link.places[1] for link in links if link and link.target is main])
    odds, near = main.probabilities[:, Label.TEE], 0.5 * main.unit + 0.3 * main.radius
    places: list[float] = []
    for number in sorted(np.flatnonzero(odds > _WORTH_A_BRANCH), key=lambda number: -odds[number]):
        if main.reach[0] < (place := main.places[number]) < main.reach[1] and np.all(
            np.abs([*taken, *places] - place) > near
        ):
            places.append(place)
    branches = (guess_branch(layout, main, place) for place in places)
    return [link for leg in branches if leg and (link := join_branch(layout, Tip(leg, 0), main))]

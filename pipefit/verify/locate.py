"""Each designed pipe in the scan: the pieces that it was measured on, and what is known of the rest of its length."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipefit import progress
from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.piping.same_size import same_size
from pipefit.scene.detect.lines import stretch_of
from pipefit.threads import thread_map
from pipefit.verify.gauge import Gauge
from pipefit.verify.insulation import size_gap, unknown_depth
from pipefit.verify.matching import Match, Matcher
from pipefit.verify.observation import Observation, observe
from pipefit.verify.pairs import Pair
from pipefit.verify.presence import Evidence, Question, inquire
from pipefit.verify.rays import Place
from pipefit.verify.search import search_near
from pipefit.verify.spans import Span, gaps, shared
from pipefit.verify.stretches import long_gap
from pipefit.verify.tolerances import Tolerances

_CLOSE = 3  # position tolerances
_LEAST_GAP = 0.1
LONGEST_SLEEVE = 0.6


@dataclass(frozen=True, eq=False)
class Located:
    match: Match
    observations: tuple[Observation, ...]
    """No rows where the pipe was not found."""
    own_place: Evidence | None
    """Of a pipe that was not found, or found well away from its place."""
    unseen: tuple[tuple[Span, Evidence], ...]
    """The stretches of a found pipe that have no points, where they are long enough to matter."""
    covers: tuple[Observation, ...] = ()
    """Wider cylinders about it: sleeves, collars and patches of lagging."""


def locate(gauge: Gauge, matcher: Matcher, detected: Sequence[Pipe]) -> tuple[list[Pipe], list[Located], list[int]]:
    """The detected pipes and then those that the search adds, a Located for each design, and the stations set aside."""
    designs, tolerances, reach = matcher.designs, matcher.tolerances, matcher.reach
    pipes = list(detected)
    matches = matcher.match(pipes)
    with progress.stage("Searching near the designed pipes", len(designs)) as advance:
        for design, tolerance, match in zip(designs, tolerances, matches, strict=True):
            close = _CLOSE * tolerance.position
            for place, distance in _places_to_search(design, match, pipes, reach):
                pipes += search_near(gauge, place, close, distance, pipes, unknown_depth(design))
            advance(1)
    if len(pipes) > len(detected):
        matches = matcher.match(pipes)

    def observe_all(index: int) -> tuple[Observation, ...]:
        design, pairs = designs[index], matches[index].pairs
        seen = (observe(gauge, design, pipes[pair.pipe], pair, _room_for(pair, pairs, design)) for pair in pairs)
        return tuple(filter(None, seen))

    with progress.stage("Comparing with the design"):
        observations = thread_map(observe_all, range(len(designs)))
        questions = list(map(_open_questions, designs, tolerances, matches, observations))
        evidence, set_aside = inquire(gauge.source, [each for own in questions for each in own.values()], pipes)
    answers = iter(evidence)
    answered = [{gap: next(answers) for gap in own} for own in questions]
    return pipes, list(map(_settle, designs, matches, observations, answered)), set_aside


def _room_for(pair: Pair, pieces: Sequence[Pair], design: Cylinder) -> Span:
    free = gaps([piece.on_design for piece in pieces if piece is not pair], design.length)
    return max(free, key=lambda gap: shared(gap, pair.on_design), default=pair.on_design)


def _places_to_search(
    design: Cylinder, match: Match, pipes: Sequence[Pipe], reach: float
) -> list[tuple[Cylinder, float]]:
    if not match.pairs:
        return [(_moved(design, match.rack_shift), reach)]
    if match.displaced or size_gap(design, pipes[match.pairs[0].pipe].radius) > 0.5 * design.radius:
        return [(design, 0.0)]  # the right pipe may stand in its place after all
    rest = gaps([pair.on_design for pair in match.pairs], design.length)
    beside = _moved(design, match.pairs[0].offset)
    return [(stretch_of(beside, *gap), 0.0) for gap in rest if gap[1] - gap[0] >= long_gap(design)]


def _moved(cylinder: Cylinder, offset: Floats | None) -> Cylinder:
    return cylinder if offset is None else Cylinder(cylinder.start + offset, cylinder.end + offset, cylinder.radius)


def _open_questions(
    design: Cylinder, tolerances: Tolerances, match: Match, pieces: Sequence[Observation]
) -> dict[Span | None, Question]:
    """List what to ask the rays: about each stretch that has no points, and under None about the pipe's own place."""
    own = {pair.pipe for pair in match.pairs}  # a few points of the pipe itself speak against its absence
    if not pieces:
        # Where the pipe was joined across a shadow, its place is on the measured axis.
        offset = match.pairs[0].offset if match.pairs else match.rack_shift
        return {None: (Place(_moved(design, offset), tolerances.position), own)}
    questions: dict[Span | None, Question] = {}
    if match.displaced:  # it has left this place, so there its points do not
        questions[None] = Place(design, tolerances.position, match.pairs[0].distance + 2 * design.radius), ()
    return questions | {gap: (place, own) for gap, place in _unseen_places(design, tolerances, pieces)}


def _unseen_places(
    design: Cylinder, tolerances: Tolerances, pieces: Sequence[Observation]
) -> Iterator[tuple[Span, Place]]:
    """Each on the line of the nearest piece, which is where the pipe would run on."""
    pipes = [each.pipe for each in _split_covers(design, pieces)[0]]
    for gap in gaps([span for each in pieces for span in each.seen], design.length):
        at_an_end = gap[0] == 0 or gap[1] == design.length
        least = tolerances.length_mm / 4000 if tolerances.length_mm and at_an_end else _LEAST_GAP
        if gap[1] - gap[0] >= min(least, _LEAST_GAP, design.length / 4):
            designed = stretch_of(design, *gap)
            pipe = min(pipes, key=lambda each: math.dist(each.center, designed.center))
            ends = pipe.placed(pipe.local(np.array([designed.start, designed.end])) * [0, 0, 1])
            drift = pipe.end_u95 + (gap[1] - gap[0]) * np.radians(pipe.axis_u95_deg)
            yield gap, Place(Cylinder(ends[0], ends[1], pipe.radius), tolerances.position + drift)


def _split_covers(
    design: Cylinder, pieces: Sequence[Observation]
) -> tuple[tuple[Observation, ...], tuple[Observation, ...]]:
    """Tell the pipe's own pieces from wider ones, which cover it if they are short or take the lesser part of it."""
    own = max(min(each.pipe.radius for each in pieces), design.radius + unknown_depth(design))
    wider = [each for each in pieces if each.pipe.radius > own]
    wide = [each for each in wider if not same_size(each.pipe.radius, own, each.pipe.radius_u95)]
    if sum(each.seen_length for each in wide) > 0.45 * sum(each.seen_length for each in pieces):
        wide = [each for each in wide if each.seen_length <= LONGEST_SLEEVE]
    return tuple(each for each in pieces if each not in wide), tuple(wide)


def _settle(
    design: Cylinder, match: Match, pieces: tuple[Observation, ...], answers: dict[Span | None, Evidence]
) -> Located:
    own_place = answers.get(None)
    if pieces and own_place is not None and own_place.may_hold_the_pipe:
        return Located(replace(match, pairs=()), (), own_place, ())
    if not pieces:
        return Located(match, (), own_place, ())
    own, covers = _split_covers(design, pieces)
    unseen = tuple((gap, evidence) for gap, evidence in answers.items() if gap is not None)
    return Located(match, own, own_place, unseen, covers)

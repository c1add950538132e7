"""From a located pipe to its Check: the deviations, the verdict, and the reasons that no figure shows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.evidence.cautions import FEW_LINES
from pipefit.sizes.nominal import Catalogue, Nominal
from pipefit.verify.alignment import Alignment
from pipefit.verify.checks import WELL_SEEN, Check, Finding
from pipefit.verify.design import DesignPipe
from pipefit.verify.deviations import diameter_by_line, diameter_of, direction_of, offset_of
from pipefit.verify.gauge import Gauge
from pipefit.verify.insulation import known_depth
from pipefit.verify.locate import LONGEST_SLEEVE, Located
from pipefit.verify.observation import Observation
from pipefit.verify.presence import explain
from pipefit.verify.shape_checks import check_shape
from pipefit.verify.sizes import diameter_limits
from pipefit.verify.spans import Span, gaps, stray_from_chord, total
from pipefit.verify.stretches import Stretch, divide_gap, divide_pipe, long_gap
from pipefit.verify.tolerances import Deviation, Tolerances, Verdict, worst
from pipefit.verify.track import Track
from pipefit.verify.wording import as_clause

_GAP_SLACK, _END_SLACK = 0.1, 0.2
_LONGEST_PATCH = 2.0
_NOTABLE_BEND = 0.003
_FEW_POINTS = 80
_ALONE = 0.9
_TOO_SHORT = "It is too short to show an angle, so it is judged by its position."
_POOLED = "Its diameter is the mean of the straights that are joined to it with no reducer."


@dataclass(frozen=True, eq=False)
class Judge:
    gauge: Gauge
    alignment: Alignment
    min_seen: float
    catalogue: Catalogue
    nominals: Mapping[str, Nominal]
    """By a pipe's id. They hold the mean of the measured diameters of its line."""

    def check(self, design: DesignPipe, tolerances: Tolerances, located: Located, corners: Sequence[bool]) -> Check:
        """Measure all but its length, and gather the findings. `corners` says at which ends the design turns."""
        if not located.observations:
            assert located.own_place is not None
            presence, reason = explain(located.own_place)
            found: tuple[Finding] = (("fail" if presence == "missing" else "inconclusive", reason),)
            stretches = tuple(divide_gap((0.0, design.length), located.own_place))
            return Check(design, tolerances, presence, found[0][0], findings=found, stretches=stretches)
        pipes = tuple(self.alignment.in_design(each.pipe) for each in located.observations)
        track = Track.of(design, located.observations, self.alignment)
        diameter = diameter_of(pipes, design, diameter_limits(design, tolerances, self.catalogue))
        line = next(filter(None, (self.nominals[pipe.id].line for pipe in pipes)), None)
        pooled = diameter_by_line(diameter, line, design) if line else None
        diameter, (largest, offset) = pooled or diameter, offset_of(track, tolerances)
        deviations = {"offset": largest, **direction_of(track, design, tolerances, self.alignment)}
        if design.insulation != "unknown":
            deviations["diameter"] = diameter
        shape, notes = check_shape(self.gauge, located.observations, tolerances)
        seen, covered = (_spans_of(pieces, design.length) for pieces in (located.observations, located.covers))
        stretches = divide_pipe(
            design.length, gaps([*seen, *gaps(covered, design.length)], design.length), located.unseen
        )
        absent = tuple(_absent_stretches(design, stretches, corners))
        start, end = design.start + track.along[[0, -1], None] * design.axis + track.offsets[[0, -1]]
        as_built = Cylinder(start, end, design.radius + diameter.value / 2000)
        implied = (known_depth(design) + diameter.value / 2000, diameter.u95 / 2000) if design.insulation else None
        findings: list[Finding] = [
            *map(_describe_absence, absent),
            *self._coverage(total(seen) / design.length),
            *_unseen_stretches(design, stretches),
            *_covers(design, located.covers),
            *_insulation(design, implied, tolerances),
            *self._doubts(located, tolerances),
        ]
        if "angle" not in deviations:
            findings.append(("pass", _TOO_SHORT))
        if "slope" in deviations and self.alignment.method == "best_fit" and self.alignment.tilt_deg > 1e-6:
            findings.append(("inconclusive", "The best fit tilted the scan, which may hide a wrong slope."))
        if pooled:
            findings.append(("pass", _POOLED))
        if largest.verdict == "pass":
            findings += [*_unseen_ends(design, track, tolerances), *self._holds_the_fit(as_built)]
        findings += [("pass", note) for note in (*notes, *_cautions(pipes))]
        return Check(
            design, tolerances, "found", "inconclusive", (), pipes, as_built, deviations | shape, offset, seen,
            track, implied, stretches=stretches, absent=absent,
            findings=tuple(findings), pieces=located.observations,
        )  # fmt: skip

    def _coverage(self, share: float) -> list[Finding]:
        seen = f"Only {math.floor(100 * share)} % of its length was seen"
        if share < self.min_seen:
            return [("inconclusive", f"{seen}, and a pass needs {100 * self.min_seen:.0f} %.")]
        return [("pass", f"{seen}: the figures hold for that part.")] if share < WELL_SEEN else []

    def _holds_the_fit(self, pipe: Cylinder) -> list[Finding]:
        if self.alignment.method != "best_fit" or self.alignment.leverage(pipe.center[None], pipe.axis)[0] < _ALONE:
            return []
        return [
            ("pass", "The best fit rests on this pipe alone in one direction, so an offset that way would not show.")
        ]

    def _doubts(self, located: Located, tolerances: Tolerances) -> list[Finding]:
        match, notes = located.match, []
        if match.rack_shift is not None and match.pairs[0].distance > tolerances.position:
            notes.append(f"Its rack stands {1000 * np.linalg.norm(match.rack_shift):.0f} mm off as a whole.")
        if match.ambiguous:
            notes.append(
                "A neighbour stands in its place, so the rack may instead lack one pipe and have an extra one."
            )
        if match.displaced and not (located.own_place is not None and located.own_place.seen_through):
            notes.append("It is taken to be the nearest pipe that no other design element claims.")
        if any(stray_from_chord(each.centres) > _NOTABLE_BEND for each in located.observations):
            notes.append("It is not straight: the offset is that of its centreline, not of a straight axis.")
        return [("pass", note) for note in notes]


def conclude(check: Check, more: Sequence[Finding], in_progress: bool) -> Check:
    """Give a check its verdict and its notes, from its deviations and its findings."""
    findings = [*check.findings, *more]
    is_due = in_progress and check.missing_length > 0
    if is_due:
        check = replace(check, deviations={name: each for name, each in check.deviations.items() if name != "length"})
        findings = [
            ("inconclusive", f"Not yet installed: {as_clause(words)}.") if limit == "fail" else (limit, words)
            for limit, words in findings
        ]
    verdict = worst([*(each.verdict for each in check.deviations.values()), *(limit for limit, _ in findings)])
    if verdict == "fail" and check.pipes and all(map(_is_flimsy, check.pipes)):
        verdict = "inconclusive"
        findings.insert(
            0, (verdict, "It seems out of tolerance, but its points are too few or too scattered to fail it on.")
        )
    notes = tuple(words for _, words in findings)
    return replace(
        check, verdict=verdict, findings=tuple(findings), notes=notes, is_pending=is_due and verdict != "fail"
    )


def _spans_of(pieces: Sequence[Observation], length: float) -> tuple[Span, ...]:
    return tuple(gaps(gaps([span for each in pieces for span in each.seen], length), length))


def _between(start: float, stop: float) -> str:
    return f"from {start:.2f} m to {stop:.2f} m"


def _absent_stretches(design: Cylinder, stretches: Sequence[Stretch], corners: Sequence[bool]) -> Iterator[Span]:
    """A little may lack at an end, which only a length's tolerance judges, and a bend's worth at a corner."""
    seen = [each for each in stretches if each.state == "seen"]
    for each in (each for each in stretches if each.state == "seen_through"):
        at_ends = each.stop <= seen[0].start, each.start >= seen[-1].stop
        allowed = min(_END_SLACK if any(at_ends) else _GAP_SLACK, design.length / 3)
        if each.length > (long_gap(design) if np.logical_and(at_ends, corners).any() else allowed):
            # Slanting rays end on a wall before they have crossed the last of its place.
            reaches = np.logical_and(at_ends, np.array([each.start, design.length - each.stop]) <= long_gap(design))
            yield 0.0 if reaches[0] else each.start, design.length if reaches[1] else each.stop


def _describe_absence(span: Span) -> Finding:
    return "fail", f"Part of it is missing: the scanner saw through its place {_between(*span)}."


def _unseen_stretches(design: Cylinder, stretches: Sequence[Stretch]) -> Iterator[Finding]:
    """A stretch that something hides leaves a pass standing. One that is empty for no known reason does not."""
    for each in (each for each in stretches if each.length > long_gap(design)):
        where = _between(each.start, each.stop)
        if each.state == "hidden":
            yield "pass", f"It is hidden {where}."
        elif each.state == "no_data":
            limit: Verdict = "inconclusive" if each.length > 2 * long_gap(design) else "pass"
            yield limit, f"It has no points {where}, and no ray shows why: that part may be missing."


def _covers(design: Cylinder, covers: Sequence[Observation]) -> Iterator[Finding]:
    for each in covers:
        where = _between(each.seen[0][0], each.seen[-1][1])
        wider = f"A wider cylinder, {2000 * each.pipe.radius:.0f} mm across, lies about it {where}"
        if each.seen_length <= np.clip(design.length / 4, LONGEST_SLEEVE, _LONGEST_PATCH):
            yield "pass", f"{wider}. It is taken for a sleeve, a collar or lagging."
        else:
            yield "inconclusive", f"{wider}, which may be lagging or a pipe of another size."


def _unseen_ends(design: DesignPipe, track: Track, tolerances: Tolerances) -> list[Finding]:
    """A pipe that is in tolerance where it was seen may be heading out of it."""
    size, u95 = max(
        ((float(np.linalg.norm(offset)), u95) for offset, u95 in map(track.at, (0, design.length))), key=math.fsum
    )
    if size + u95 <= tolerances.position:
        return []
    return [("inconclusive", f"Carried on to its unseen end, it would be {1000 * size:.0f} ± {1000 * u95:.0f} mm off.")]


def _insulation(design: DesignPipe, implied: tuple[float, float] | None, tolerances: Tolerances) -> list[Finding]:
    if implied is None:
        return []
    over_bare = Deviation(2000 * implied[0], 2000 * implied[1], 1000 * tolerances.diameter)
    if over_bare.verdict != "fail":
        advice = "" if design.insulation == "unknown" else " If it is yet to be insulated, give it insulation_mm: 0."
        return [("pass", f"It is designed with insulation, but has the diameter of the bare pipe.{advice}")]
    if over_bare.value < 0:
        return [("inconclusive", f"It is {-over_bare.value:.0f} mm thinner than the bare pipe should be.")]
    if design.insulation_word:
        excess = f"It is {over_bare.value:.0f} mm wider than the bare pipe"
        advice = "If that means insulated, give it insulation_mm in a rule: a thickness, or unknown."
        return [("inconclusive", f"{excess}, and the design's word {design.insulation_word!r} is not known. {advice}")]
    thickness = f"The scan implies {1000 * implied[0]:.1f} ± {1000 * implied[1]:.1f} mm of insulation"
    if design.insulation == "unknown":
        return [("pass", f"{thickness}. The design gives no thickness, so its diameter is not judged.")]
    return [("pass", f"{thickness}, for {1000 * known_depth(design):g} designed.")]


def _is_flimsy(pipe: Pipe) -> bool:
    """So few points can fit a wrong cylinder closely. They do not fit the designed one by chance, so a pass stands."""
    if pipe.rmse > 0.4 * pipe.radius:  # such a haze may wander from one conduit to the next
        return True
    if FEW_LINES in pipe.warnings:
        return pipe.points < 3 * _FEW_POINTS or pipe.inlier_share < 0.9  # it may have left a line out
    return pipe.points < _FEW_POINTS and (pipe.noise_model != "beam" or pipe.arc_deg < 120)


def _cautions(pipes: Sequence[Pipe]) -> list[str]:
    return list(dict.fromkeys(f"{warning[:1].upper()}{warning[1:]}." for pipe in pipes for warning in pipe.warnings))

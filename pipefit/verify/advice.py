"""What the checks show of the job as a whole: its alignment, its rules and its scanners."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Pipe
from pipefit.errors import FitError
from pipefit.piping.tube import across
from pipefit.verify.alignment import Alignment, SharedOffset, shared_offset
from pipefit.verify.best_fit import best_fit
from pipefit.verify.checks import Check, Finding
from pipefit.verify.design import DesignFitting, DesignPipe
from pipefit.verify.insulation import takes_default
from pipefit.verify.pairs import Pair, pairs_within
from pipefit.verify.stretches import long_gap
from pipefit.verify.tolerances import Rule

_NEARBY_EXTRA = 1.0
_MOST_NAMED = 5


def offset_shared_by(checks: Sequence[Check], least: float) -> SharedOffset | None:
    found = [(check.as_built.center - check.design.center, check.design.axis) for check in checks if check.as_built]
    return shared_offset([across(*each) for each in found], [axis for _, axis in found], least)


def describe_offset(offset: SharedOffset) -> str:
    who = f"All {offset.among}" if offset.sharing == offset.among else f"{offset.sharing} of the {offset.among}"
    parts = ", ".join(f"{name} {1000 * value:+z.1f}" for name, value in zip("xyz", offset.shift, strict=True))
    return (
        f"{who} pipes that were found share an offset of {1000 * np.linalg.norm(offset.shift):.1f} mm ({parts}). "
        "It counts in their deviations. If it comes from the scan's registration, set verify.alignment."
    )


def misalignment(checks: Sequence[Check], alignment: Alignment, pipework: Sequence[Pipe]) -> list[str]:
    """Where most pipes are out of place, whether the scan as a whole is."""
    detected = list(map(alignment.in_design, pipework))
    in_place = sum(check.deviations["offset"].verdict != "fail" for check in checks if check.presence == "found")
    if alignment.method == "best_fit" or in_place >= 0.5 * min(len(checks), len(detected)):
        return []
    with suppress(FitError):
        fit = best_fit([check.design for check in checks], detected)
        fitting = sum(residual <= checks[0].tolerances.position for residual in fit.residuals)
        if fitting >= max(2 * in_place, 3):
            middle = np.mean([pipe.center for pipe in detected], axis=0)
            return [
                f"The scan and the design do not share their coordinates: {fitting} pipes would lie in place if the "
                f"scan were moved by {np.linalg.norm(fit.to_design(middle) - middle):,.3f} m and turned by "
                f"{fit.turn_deg:.2f}°. Set verify.alignment before relying on these verdicts."
            ]
    if any(check.presence in ("found", "missing") for check in checks):
        return []
    return ["No designed pipe was found. Check that the design is in the scan's units and coordinates."]


def describe_clashes(designs: Sequence[DesignPipe], clashes: Sequence[Sequence[Pair]]) -> list[str]:
    pairs = [f"{designs[p.design].id} and {designs[p.pipe].id}" for row in clashes for p in row if p.design < p.pipe]
    listed = "; ".join(pairs[:_MOST_NAMED]) + (f"; and {len(pairs) - _MOST_NAMED} more" if pairs[_MOST_NAMED:] else "")
    return [f"The design clashes with itself: {listed} take one place. A built pipe serves only one."] if pairs else []


def describe_surroundings(
    checks: Sequence[Check], clashes: Sequence[Sequence[Pair]], extras: Sequence[Pipe], pipes: Sequence[Pipe]
) -> Iterator[list[Finding]]:
    """Say for each designed pipe what it runs on as, or, if it was not found, what stands in or near its place."""
    others = [*extras, *(pipe for pipe in pipes if pipe.kind != "pipe" and pipe.id)]
    lost = [check.design for check in checks if check.presence != "found"]
    beside = dict(zip(lost, pairs_within(lost, others, _NEARBY_EXTRA), strict=True))
    for check, clash in zip(checks, clashes, strict=True):
        design, own = check.design, {pipe.id for pipe in check.pipes}
        findings: list[Finding] = [
            ("pass", f"The built pipe runs on for {extra.length:.2f} m that no design element claims.")
            for extra in extras
            if extra.id in own
            and min(math.dist(a, b) for a in extra.path for b in (design.start, design.end)) <= long_gap(design)
        ]
        if design in beside and clash:
            findings.append(("inconclusive", f"The design puts {checks[clash[0].pipe].design.id} in the same place."))
        near = [p for p in beside.get(design, ()) if p.overlap >= 0.5 * min(design.length, others[p.pipe].length)]
        near = [p for p in near if p.pipe < len(extras) or p.distance <= design.radius + others[p.pipe].radius]
        if pair := min(near, key=lambda pair: pair.distance, default=None):
            other = others[pair.pipe]
            what = f"{other.id}, {2000 * other.radius:.0f} mm across,"
            is_extra = f"The extra pipe {what} runs {1000 * pair.distance:.0f} mm away."
            is_other = f"The cylinder {what} stands in its place, but is no pipework: its kind is {other.kind}."
            findings.append(("pass", is_extra) if other.kind == "pipe" else ("inconclusive", is_other))
        yield findings


def suggest_sizes(checks: Sequence[Check]) -> list[str]:
    """Where the diameter alone leaves many verdicts open, a coarser question may have an answer."""
    found = [check for check in checks if check.presence == "found"]
    left_open = sum(
        [name for name, each in check.deviations.items() if each.verdict != "pass"] == ["diameter"]
        for check in found
        if check.verdict == "inconclusive" and check.tolerances.diameter_mm != "size"
    )
    if left_open < max(0.15 * len(found), 2):
        return []
    advice = "If it is enough to know that each is the designed size, set verify.diameter_mm: size."
    return [f"The diameter alone leaves {left_open} of the {len(found)} pipes found inconclusive. {advice}"]


def unused_rules(designs: Sequence[DesignPipe | DesignFitting], rules: Sequence[Rule]) -> list[str]:
    return [
        f"Rule {number} of verify.tolerances applies to no pipe of the design."
        for number, rule in enumerate(rules, 1)
        if not any(map(rule.covers, designs))
    ]


def default_insulation(designs: Sequence[DesignPipe], rules: Sequence[Rule], thickness: float) -> list[str]:
    if not thickness or not (taking := sum(takes_default(pipe, rules) for pipe in designs)):
        return []
    return [
        f"The designed diameter of {taking} of the {len(designs)} pipes includes {1000 * thickness:g} mm of insulation "
        "all round, from sizes.insulation_mm."
    ]


def doubtful_scanners(scanners: Floats, set_aside: Collection[int], checks: Sequence[Check]) -> list[str]:
    if set_aside:
        places = ", ".join("({:z.2f}, {:z.2f}, {:z.2f})".format(*scanners[station]) for station in sorted(set_aside))
        return [
            f"The scanner's position {places} was set aside: rays from there would run through pipes that are in the "
            "scan, so they cannot show that one is missing. Give every station's position with --scanner or "
            "input.scanner."
        ]
    if len(scanners) or not any(check.presence == "no_data" for check in checks):
        return []
    return [
        "The scan does not say where the scanner stood, so a missing pipe cannot be told from a hidden one, and "
        "neither fails. Give the positions with --scanner or input.scanner."
    ]

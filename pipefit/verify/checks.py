"""The Check type: one designed pipe against what was measured of it, in the design's frame."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.scene.review.edits import Edit
from pipefit.verify.design import DesignPipe
from pipefit.verify.observation import Observation
from pipefit.verify.presence import Presence
from pipefit.verify.spans import Span, gaps, total
from pipefit.verify.stretches import Stretch, long_gap
from pipefit.verify.tolerances import Deviation, Tolerances, Verdict
from pipefit.verify.track import Track
from pipefit.verify.wording import as_clause, describe_doubt

# Each check's name and the unit of its deviation.
UNITS = {
    "offset": "mm",
    "angle": "deg",
    "diameter": "mm",
    "slope": "percent",
    "ovality": "percent",
    "straightness": "mm",
    "length": "mm",
}
WELL_SEEN = 0.75  # of the length

Finding = tuple[Verdict, str]
"""The best verdict that a fact allows, and the fact in words."""


@dataclass(frozen=True)
class Lapse:
    """A decision that no longer holds, since what it was made on has changed."""

    decision: Edit
    change: str

    def __str__(self) -> str:
        edit = self.decision
        signed = f" ({edit.signature})" if edit.signature else ""
        note = f" Its note was: {edit.note}" if edit.note else ""
        return f"A decision has lapsed. It was {edit.decision} in review{signed}, but {self.change}.{note}"


@dataclass(frozen=True, eq=False)
class Check:
    design: DesignPipe
    """As a scanner would see it: a known insulation is in its radius."""
    tolerances: Tolerances
    presence: Presence
    verdict: Verdict
    notes: tuple[str, ...] = ()
    pipes: tuple[Pipe, ...] = ()
    """Its own stretch of each scanned pipe that it was measured on, under that pipe's id."""
    as_built: Cylinder | None = None
    """Over the stretch that was seen."""
    deviations: Mapping[str, Deviation] = field(default_factory=dict)
    """Without `angle` where it is too short to show one, and without `diameter` under an unknown insulation."""
    offset: Floats | None = None
    """From the designed axis to the built one, where that is largest."""
    seen: tuple[Span, ...] = ()
    track: Track | None = None
    implied_insulation: tuple[float, float] | None = None
    """Of an insulated pipe: the thickness that the scan implies, and its uncertainty."""
    decision: Edit | None = None
    """A person's, which changes nothing above."""
    lapsed: Lapse | None = None
    failed_before: bool = False
    stretches: tuple[Stretch, ...] = ()
    """All of its length, from its start."""
    absent: tuple[Span, ...] = ()
    """Of a pipe that was found, the stretches that are missing: seen through, and more than a fitting may take."""
    findings: tuple[Finding, ...] = ()
    pieces: tuple[Observation, ...] = ()
    """What it was measured on, in the scan's frame."""
    is_pending: bool = False
    """Whether all or part of it is not yet installed, on a job that is in progress."""

    @property
    def remedy(self) -> str:
        absent = [f"install it from {low:.2f} m to {high:.2f} m" for low, high in self.absent]
        return state_remedy(self.presence, self.verdict, self.deviations, absent)

    @property
    def counts(self) -> bool:
        return not self.is_pending

    @property
    def reason(self) -> str:
        causes = [words for limit, words in self.findings if limit == self.verdict]
        return state_reason(self.verdict, self.deviations, UNITS, causes)

    @property
    def missing_length(self) -> float:
        return self.design.length if self.presence == "missing" else total(self.absent)

    @property
    def installed_length(self) -> float:
        """A hidden stretch counts between two that were seen, and at an end if a fitting may take as much."""
        if not (there := [each for each in self.stretches if each.state in ("seen", "covered")]):
            return 0.0
        ends = [(0.0, there[0].start), (there[-1].stop, self.design.length)]
        unknown = [end for end in ends if end[1] - end[0] > long_gap(self.design)]
        return total(gaps([*unknown, *self.absent], self.design.length))

    @property
    def seen_share(self) -> float:
        return total(self.seen) / self.design.length

    @property
    def is_partly_seen(self) -> bool:
        return bool(self.seen_share < WELL_SEEN)

    @property
    def severity(self) -> tuple[int, float]:
        """Sorts the worst first: by verdict, then by how much of a tolerance is used."""
        used = [abs(each.value) / each.tolerance for each in self.deviations.values() if math.isfinite(each.value)]
        return ("fail", "inconclusive", "pass").index(self.verdict) + 2 * self.is_pending, -max(used, default=math.inf)


def state_reason(
    verdict: Verdict, deviations: Mapping[str, Deviation], units: Mapping[str, str], causes: Sequence[str]
) -> str:
    """Say why an element did not pass."""
    figures = [
        each.fault if verdict == "fail" else describe_doubt(name, each, units[name])
        for name, each in deviations.items()
        if each.verdict == verdict
    ]
    return "" if verdict == "pass" else "; ".join(filter(None, [*figures, *map(as_clause, causes)]))


def state_remedy(
    presence: Presence, verdict: Verdict, deviations: Mapping[str, Deviation], more: Sequence[str] = ()
) -> str:
    """Say what to do about an element that failed."""
    steps = (
        ["install it"]
        if presence == "missing"
        else [each.remedy for each in deviations.values() if each.verdict == "fail"]
    )
    return "; ".join(filter(None, [*steps, *more])) if verdict == "fail" else ""


def slope_percent(axis: Floats) -> float:
    """Rise over run, in percent."""
    return float(100 * axis[2] / math.hypot(axis[0], axis[1]))

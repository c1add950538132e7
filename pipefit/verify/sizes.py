"""A diameter judged by its size: it is the designed one, and no other of its catalogue."""

from dataclasses import dataclass
from functools import cache

from pipefit.sizes.catalogues import Size
from pipefit.sizes.nominal import INSULATION_TOLERANCE, Catalogue, allowed
from pipefit.verify.design import DesignPipe
from pipefit.verify.insulation import known_depth
from pipefit.verify.tolerances import Deviation, Tolerances, Verdict

SIZE_RULE = (
    "A diameter that is judged by its size passes when the interval of ± U holds the designed size, as it may be made, "
    "and every other size of its catalogue is at least U farther off than that one. It fails when deviation minus U is "
    "beyond the largest of three margins: how far from its size a pipe may be made, a quarter of the step to the next "
    "size, and U itself."
)


@dataclass(frozen=True, kw_only=True)
class SizeDeviation(Deviation):
    """In millimetres. Its tolerance is the step to the nearer of the next sizes."""

    made: float
    """How far from its size a pipe may be made, with its paint and its insulation."""
    below: float
    above: float
    """The deviations at which the next sizes begin."""

    @property
    def verdict(self) -> Verdict:
        if abs(self.value) - self.u95 > max(self.made, self.tolerance / 4, self.u95):
            return "fail"
        miss = max(abs(self.value) - self.made, 0.0)  # a figure that lies between two sizes speaks for neither
        is_alone = self.below < self.value - self.u95 - miss and self.value + self.u95 + miss < self.above
        return "pass" if is_alone and miss <= self.u95 else "inconclusive"


def diameter_limits(design: DesignPipe, tolerances: Tolerances, catalogue: Catalogue) -> Deviation:
    """Give a deviation of nothing, with the limits that this pipe's diameter is judged by."""
    bare = 2 * (design.radius - known_depth(design))
    if tolerances.diameter_mm != "size" or (sizes := _neighbours(round(bare, 5), catalogue)) is None:
        return Deviation(0.0, 0.0, 1000 * tolerances.diameter)
    smaller, own, larger = sizes
    made = max(abs(limit - bare) for limit in allowed(own)) + INSULATION_TOLERANCE * known_depth(design)
    below = allowed(smaller)[1] - bare if smaller else bare - allowed(larger or own)[0]
    above = allowed(larger)[0] - bare if larger else -below
    return SizeDeviation(
        0.0, 0.0, round(1000 * min(-below, above), 1), made=1000 * made, below=1000 * below, above=1000 * above
    )


@cache
def _neighbours(diameter: float, catalogue: Catalogue) -> tuple[Size | None, Size, Size | None] | None:
    """Find the nearest size that this may be, between the next smaller and larger of its standard."""
    fits = [
        (size, tier) for tier in catalogue.tiers for size in tier if allowed(size)[0] <= diameter <= allowed(size)[1]
    ]
    if not fits:
        return None
    own, tier = min(fits, key=lambda each: round(abs(each[0].outside_diameter - diameter), 4))
    smaller = [size for size in tier if allowed(size)[1] < allowed(own)[0]]
    larger = [size for size in tier if allowed(size)[0] > allowed(own)[1]]
    return (
        (max(smaller, key=allowed, default=None), own, min(larger, key=allowed, default=None))
        if smaller or larger
        else None
    )

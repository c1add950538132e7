"""What a scanner sees of an insulated pipe: the outside of the insulation, whose thickness may not be known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder
from pipefit.piping.same_size import SAME_SIZE
from pipefit.verify.design import DesignPipe, Insulation
from pipefit.verify.tolerances import Rule, Tolerances

_THICKEST = 0.15


def as_scanned(pipe: DesignPipe, rules: Sequence[Rule], default: float) -> DesignPipe:
    """With its insulation settled, and a known one added to its radius.

    A rule counts for more than the design. `default` serves where neither gives a thickness, except in an earlier
    survey, whose radius is already the one that was seen.
    """
    ruled = _ruled(pipe, rules)
    stated = pipe.insulation if ruled is None else ruled
    settled = replace(pipe, insulation=default if default and takes_default(pipe, rules) else stated)
    word = pipe.insulation_word if ruled is None and settled.insulation == "unknown" else ""
    return replace(settled, radius=pipe.radius + known_depth(settled), insulation_word=word)


def takes_default(pipe: DesignPipe, rules: Sequence[Rule]) -> bool:
    return _ruled(pipe, rules) is None and not pipe.radius_u95 and pipe.insulation in (None, "unknown")


def _ruled(pipe: DesignPipe, rules: Sequence[Rule]) -> Insulation:
    return next(
        (rule.insulation for rule in reversed(rules) if rule.insulation is not None and rule.covers(pipe)), None
    )


def known_depth(design: DesignPipe) -> float:
    return 0.0 if design.insulation is None or design.insulation == "unknown" else design.insulation


def unknown_depth(design: Cylinder) -> float:
    """How far outside its radius its surface may rightly lie."""
    return _THICKEST if isinstance(design, DesignPipe) and design.insulation == "unknown" else 0.0


def size_gap(design: Cylinder, radius: float) -> float:
    """How far `radius` is from any that the design allows."""
    return max(design.radius - radius, radius - design.radius - unknown_depth(design), 0.0)


def size_slack(radius: Floats | float, tolerances: Tolerances) -> Floats:
    """The `size_gap` up to which a pipe is of a designed size: it is the same size, or its diameter could pass."""
    return np.maximum(SAME_SIZE * radius, tolerances.diameter / 2)

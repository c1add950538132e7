"""Deviations in plain words: what is wrong, and what to move which way. Reports convert their units."""

import math
from collections.abc import Mapping

import numpy as np

from pipefit.arrays import Floats
from pipefit.verify.tolerances import Deviation

UNIT_SIGNS = {"mm": " mm", "deg": "°", "percent": " %"}


def describe_offset(offset: Floats) -> str:
    """Say where a part lies from its place, as in "25 mm low, 12 mm towards +y"."""
    return _describe_parts(offset, {"+z": "high", "-z": "low"})


def describe_move(offset: Floats, what: str = "it") -> str:
    """Say how to undo an offset, as in "move it 25 mm up, 12 mm towards -y"."""
    return f"move {what} {_describe_parts(-offset, {'+z': 'up', '-z': 'down'})}"


def describe_fall(slope_percent: float) -> str:
    return (
        f"a {'rise' if slope_percent > 0 else 'fall'} of {abs(slope_percent):.2f} %"
        if round(slope_percent, 2)
        else "level"
    )


def describe_doubt(name: str, deviation: Deviation, unit: str) -> str:
    if not math.isfinite(deviation.value + deviation.u95):
        return f"its {name} is not measurable"
    decimals, sign = 1 if unit == "mm" else 2, UNIT_SIGNS[unit]
    figure = f"{deviation.value:z.{decimals}f} ± {deviation.u95:.{decimals}f}{sign}"
    return f"its {name} is off by {figure}, which may be either side of its tolerance of {deviation.tolerance:g}{sign}"


def as_clause(sentence: str) -> str:
    return f"{sentence[:1].lower()}{sentence[1:]}".removesuffix(".")


def _describe_parts(offset: Floats, heights: Mapping[str, str]) -> str:
    """Give the height first, and leave out what is small beside the rest."""
    least = min(max(0.1 * float(np.linalg.norm(offset)), 0.0005), float(np.abs(offset).max()))
    ways = {f"{'+' if offset[i] > 0 else '-'}{'xyz'[i]}": abs(offset[i]) for i in (2, 0, 1) if abs(offset[i]) >= least}
    return ", ".join(f"{1000 * size:,.0f} mm {heights.get(way, f'towards {way}')}" for way, size in ways.items())

"""What the points say of each rival explanation of an open end, or of a body, and the one model that weighs it.

`scripts/train_links.py` fits the weights on simulated plants.
"""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from pipefit.arrays import Floats
from pipefit.scene.trace.clutter import off_walls
from pipefit.scene.trace.legs import Tip
from pipefit.scene.trace.reader import Label, chance_of_line

WEIGHTS = Path(__file__).with_name("links.json")
EvidenceKind = Literal["elbow", "reducer", "tee", "straight", "valve", "flange"]


@dataclass(frozen=True, eq=False)
class Evidence:
    kind: EvidenceKind
    figures: dict[str, float]
    """Each is of the order of one. Lengths are in the `unit` of the leg."""

    @cached_property
    def confidence(self) -> float:
        weights = _load_weights()[self.kind]
        odds = weights["prior"] + sum(weights.get(name, 0.0) * value for name, value in self.figures.items())
        return float(1 / (1 + np.exp(-np.clip(odds, -30, 30))))


@cache
def _load_weights() -> dict[str, dict[str, float]]:
    return json.loads(WEIGHTS.read_text(encoding="utf-8"))


def log_odds(probability: float) -> float:
    return float(np.log((probability + 0.02) / (1.02 - probability)) / 4)


def unseen_length(along: Floats, low: float, high: float, spacing: float) -> float:
    """The summed length of the holes from `low` to `high` that are wider than sampling explains."""
    holes = np.diff(np.concatenate([[low], np.sort(along[(along > low) & (along < high)]), [max(high, low)]]))
    return float(np.maximum(holes - 1.5 * spacing, 0).sum())


def warn_of_unseen(length: float, radius: float) -> tuple[str, ...]:
    return (f"{1000 * length:.0f} mm of the connection was not seen",) if length > max(0.02, radius) else ()


def weigh_tips(tip: Tip, other: Tip, labels: list[Label], gaps: tuple[float, float]) -> dict[str, float]:
    """What the reader saw beyond two tips, which lie `gaps` short of the fitting between them."""
    unit, own = tip.leg.unit, other.leg
    read = sum(span.length for span in own.spans if span.label != Label.PIPE or span.length > own.radius)
    odds = sorted(log_odds(min(each.ahead[labels].sum(), 1.0)) for each in (tip, other))
    return {
        "less_read": odds[0],
        "more_read": odds[1],
        "root_read": log_odds(max(tip.ahead[Label.ROOT], other.ahead[Label.ROOT])),
        "gap": float(np.log1p(sum(max(gap, 0) for gap in gaps) / unit)),
        "overrun": float(np.log1p(sum(max(-gap, 0) for gap in gaps) / unit)),
        "guessed": float(own.is_guess),
        "leg": min(read / own.unit, 3.0) / 3,
        "sureness": float(chance_of_line(own.read_between(*_first_stretch(other))).mean()),
        "bodies": float(any(span.label in (Label.FLANGE, Label.VALVE) for span in own.spans)),
        "noise": min(tip.leg.like.rmse / tip.leg.radius, 0.5) * 2,
    }


def _first_stretch(tip: Tip) -> list[float]:
    return sorted((tip.place, tip.place - 2 * tip.way * tip.leg.unit))


def weigh_surface(
    cells: Floats, along: Floats, heights: Floats, length: float, span: tuple[float, float], band: float, due: float
) -> dict[str, float]:
    """How cells bear out a shape, from 0 to `length` along it. `due` of them lie on a radius' length of its pipe.

    `span` reaches from tip to tip, since a link also claims the pipe that leads to its fitting.
    """
    margin = max(0.8 - length / 2, 0.0)
    about = (along > span[0] - margin - 1) & (along < span[1] + margin + 1) & (heights < 1 + 2 * band)
    cells, along, heights = cells[about], along[about], heights[about]
    # A wall that a tube touches holds a strip of its surface, and speaks neither for it nor against.
    near = off_walls(cells, heights, band) & (heights < band + max(band, 0.3))
    on, body = near & (np.abs(heights) < band), (along > -margin) & (along < length + margin)
    # A flange or a socket may sit right at each port.
    near &= on | (heights < 0) | (np.abs(along - length / 2) < length / 4 + margin)
    halves = np.array([np.count_nonzero(on & body & half) for half in (along < length / 2, along >= length / 2)])
    held, middle = cells[on & body], np.count_nonzero(on & (np.abs(along - length / 2) < (length + 2 * margin) / 6))
    rmse = float(np.sqrt((np.sum(heights[on & body] ** 2) + band**2) / (len(held) + 3)))
    thickness = np.sqrt(max(np.linalg.eigvalsh(np.cov(held.T))[0], 0)) if len(held) > 3 else 0.0
    return {
        "share": (len(held) + 1) / (np.count_nonzero(near & body) + 3),
        "share_about": (np.count_nonzero(on) + 1) / (np.count_nonzero(near) + 3),
        "cells": float(np.log1p(min(len(held), 150)) / 5),
        "density": float(np.log(min((halves.min() + 0.5) / (due * (length / 2 + margin)), 1.0) + 0.03) / 3),
        "hollow": float(max(1 - (middle + 0.5) / (0.05 * due * (length + 2 * margin)), 0.0)),
        "roughness": 2 * rmse / band,
        "roundness": float(min(thickness / rmse, 4.0) / 4),
    }

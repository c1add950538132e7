"""The one decision on what is pipework.

Boosted trees score each straight's evidence. A logistic model then weighs a whole line: its straights, its fittings,
what branches from it, and its company. scripts/train_pipework.py fits both, and writes them to `judge.json`.
"""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import PipeKind
from pipefit.scene.pipework.surroundings import Measures

KINDS: tuple[PipeKind, ...] = ("pipe", "equipment", "structure", "other")
LEAST_CHANCE = 1 / 3
"""A pipe that is lost counts as two that are false."""
MODEL_FILE = Path(__file__).with_name("judge.json")


class LineEvidence(NamedTuple):
    """A score is the mean log odds of some straights for pipework, and 0 where there are none."""

    score: float
    repeated_score: float
    """Its score times the logarithm of the number of its straights: many that agree count for more than one."""
    branch_score: float
    fed: float
    """From 0 to 1: how surely it leaves pipework to the side, where a support would stand plumb."""
    company_score: float
    bolted: float
    """This and the next count its fittings by their confidence, on a logarithmic scale."""
    bends: float


def score_straights(records: Sequence[Measures], model: dict[str, Any] | None = None) -> Floats:
    """(straights, KINDS) log odds: for pipework, and then for each other kind given that it is no pipework."""
    model = model or _load_model()
    evidence = np.array([[record[name] for name in model["evidence"]] for record in records])
    return np.column_stack([_sum_trees(evidence, **model[kind]) for kind in KINDS])


def chance_of_pipework(line: LineEvidence) -> float:
    weights = _load_model()["line"]
    log_odds = weights["base"] + sum(weights[name] * value for name, value in line._asdict().items())
    return float(1 / (1 + np.exp(-log_odds)))


def decide_kind(line: LineEvidence, scores: Floats) -> PipeKind:
    """`scores` are the mean of the line's rows of `score_straights`."""
    return "pipe" if chance_of_pipework(line) >= LEAST_CHANCE else KINDS[1 + int(scores[1:].argmax())]


@cache
def _load_model() -> Any:
    return json.loads(MODEL_FILE.read_text(encoding="utf-8"))


def _sum_trees(evidence: Floats, base: float, trees: list[dict[str, list[float]]]) -> Floats:
    """Each tree is complete, and stored level by level."""
    asks, limits, leaves = (np.array([tree[key] for tree in trees]) for key in ("asks", "limits", "leaves"))
    node, tree = np.zeros((len(evidence), len(trees)), np.int64), np.arange(len(trees))
    while node[0, 0] < asks.shape[1]:
        node = 2 * node + 1 + (np.take_along_axis(evidence, asks[tree, node], 1) > limits[tree, node])
    return base + leaves[tree, node - asks.shape[1]].sum(axis=1)

"""Says what lies at each slice of a line. A small network scores the rivals, and the likeliest sequence is chosen.

`scripts/train_tracer.py` trains the network on simulated lines, and writes its weights.
"""

from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.jit import kernel
from pipefit.scene.trace.slices import with_context

WEIGHTS = Path(__file__).with_name("reader.npz")
_RARITY = 0.6  # the network's own figures already hold some of how rare a change is
_CHANGE = 0.4  # what the likeliest change of label costs, in log odds


class Label(IntEnum):
    """The line goes on through those up to TEE, and ends at the others."""

    PIPE = 0
    FLANGE = 1
    HUB = 2
    VALVE = 3
    INLINE = 4
    COUPLING = 5
    TEE = 6
    REDUCER = 7
    ELBOW = 8
    ROOT = 9
    """Where the line, as a branch, meets its main."""
    CAP = 10
    OTHER = 11
    """A line of another size."""
    NOTHING = 12


BODIES = [Label.VALVE, Label.INLINE, Label.COUPLING]


def score_slices(rows: Floats) -> Floats:
    """For each described slice, the probability of each Label. It is the same whichever way the line is read."""
    every = np.arange(len(rows))
    scores = _apply_network(with_context(rows, every)) + _apply_network(with_context(rows[::-1].copy(), every))[::-1]
    odds = np.exp((scores - scores.max(axis=1, keepdims=True)).astype(np.float64) / 2)
    return odds / odds.sum(axis=1, keepdims=True)


def chance_of_line(probabilities: Floats) -> Floats:
    """For each slice, the probability of the labels through which a line goes on."""
    return probabilities[:, : Label.REDUCER].sum(axis=1)


def shows_no_line(probabilities: Floats) -> Mask:
    return chance_of_line(probabilities) < 0.25


def choose_labels(probabilities: Floats) -> Ints:
    """A change of label costs the more, the rarer it is: a hub leads to a flange, and hardly ever to nothing."""
    return _likeliest_sequence(np.log(probabilities + 1e-4), _load_changes())


@cache
def _load_changes() -> Floats:
    return (_RARITY * _load_weights()[0].astype(np.float64) - _CHANGE) * (1 - np.eye(len(Label)))


def _apply_network(values: Any) -> Any:
    arrays = _load_weights()
    for number, (weights, offsets) in enumerate(zip(arrays[1::2], arrays[2::2], strict=True)):
        values = (np.maximum(values, 0) if number else values) @ weights + offsets
    return values


@cache
def _load_weights() -> list[Floats]:
    """The log probabilities of the changes of label, and then each layer's weights and offsets."""
    with np.load(WEIGHTS) as stored:
        return [stored[name].astype(np.float32) for name in stored.files]


@kernel
def _likeliest_sequence(scores: Floats, changes: Floats) -> Ints:
    """Viterbi's algorithm."""
    totals, came_from = np.zeros(scores.shape[1]), np.empty(scores.shape, np.int64)
    for row in range(len(scores)):
        before = totals.copy()
        for label in range(len(totals)):
            best = label
            for other in range(len(totals)):
                best = other if before[other] + changes[other, label] > before[best] + changes[best, label] else best
            came_from[row, label], totals[label] = best, before[best] + changes[best, label] + scores[row, label]
    labels, label = np.empty(len(scores), np.int64), int(totals.argmax())
    for row in range(len(scores) - 1, -1, -1):
        labels[row], label = label, came_from[row, label]
    return labels

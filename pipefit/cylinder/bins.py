"""Values put in order and into bins, for kernels and for the code between them."""

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.jit import inline, kernel

_BITS, _DIGIT = 32, 8


@inline
def range_of(values: Floats) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for value in values:
        low, high = min(low, value), max(high, value)
    return low, high


@kernel
def rows_in_order(values: Floats, wanted: Mask) -> Ints:
    """The `wanted` rows from the least value up, by a radix sort. Values within 2⁻³² of the range keep their order."""
    keys, count, low, high = np.empty(len(values), np.int64), 0, np.inf, -np.inf
    for i in range(len(values)):
        keys[count], count = i, count + wanted[i]
    for row in keys[:count]:
        low, high = min(low, values[row]), max(high, values[row])
    keys, sorted_keys, rate = keys[:count], np.empty(count, np.int64), (2**_BITS - 1) / max(high - low, 1e-290)
    starts, mask = np.zeros((_BITS // _DIGIT, 2**_DIGIT + 1), np.int64), 2**_DIGIT - 1
    for i in range(count):  # each key holds its row in its 31 lowest bits
        keys[i] |= int((values[keys[i]] - low) * rate) << 31
        for digit in range(_BITS // _DIGIT):
            starts[digit, (keys[i] >> 31 + digit * _DIGIT & mask) + 1] += 1
    for digit in range(_BITS // _DIGIT):
        for value in range(mask):
            starts[digit, value + 1] += starts[digit, value]
        for key in keys:
            value = key >> 31 + digit * _DIGIT & mask
            sorted_keys[starts[digit, value]] = key
            starts[digit, value] += 1
        keys, sorted_keys = sorted_keys, keys
    for i in range(count):
        keys[i] &= 2**31 - 1
    return keys


@kernel
def equal_bins(values: Floats, bins: int) -> Ints:
    """Each value's bin, of `bins` equal ones between the least and the greatest."""
    (low, high), found = range_of(values), np.empty(len(values), np.int64)
    for i in range(len(values)):
        found[i] = min(int((values[i] - low) * (bins / max(high - low, 1e-300))), bins - 1)
    return found


@kernel
def quantile_bins(values: Floats, weights: Floats, bins: int) -> Ints:
    """Each value's bin, of `bins` that hold about equally many of the values that have any weight."""
    low, high, found, held = np.inf, -np.inf, np.empty(len(values), np.int64), np.zeros(32 * bins)
    for i in range(len(values)):
        if weights[i] > 0:
            low, high = min(low, values[i]), max(high, values[i])
    count = below = 0.0
    for i in range(len(values)):
        found[i] = min(int(max(min(values[i], high) - low, 0.0) * (len(held) / max(high - low, 1e-300))), len(held) - 1)
        held[found[i]], count = held[found[i]] + (weights[i] > 0), count + (weights[i] > 0)
    for fine in range(len(held)):
        held[fine], below = (below + held[fine] / 2) * (bins / count), below + held[fine]
    for i in range(len(values)):
        found[i] = min(int(held[found[i]]), bins - 1)
    return found


@kernel
def means_by_rank(values: Floats, others: Floats, wanted: Mask, shares: Floats) -> Floats:
    """The `wanted` rows in order of their `values`, in bins that end at these `shares` of them.

    Returns three rows: each bin's count, its mean value and its mean of the `others`.
    """
    order, means, first = rows_in_order(values, wanted), np.zeros((3, len(shares))), 0
    for number in range(len(shares)):
        stop = int(shares[number] * len(order))
        for row in order[first:stop]:
            means[1, number] += values[row] / (stop - first)
            means[2, number] += others[row] / (stop - first)
        means[0, number], first = stop - first, stop
    return means

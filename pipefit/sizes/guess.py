"""The likeliest size of a pipe and its probability, for when the diameter does not settle on one size."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

from pipefit.sizes.catalogues import Size

_ALIKE = 0.0006
_ROUGHLY = 0.03  # of a diameter: how far wrapping, rust or a poor scan may take a pipe from its size
_OF_A_SIZE = 0.5  # the share of the pipes that no size fits which have one even so
_LAGGING = (0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.08)  # thicknesses, taken as equally common
_WALLS = (0.01, 0.02, 0.03, 0.045, 0.06, 0.08)  # as shares of the outside diameter, likewise


class Chances(NamedTuple):
    sizes: Sequence[Size]
    values: Sequence[float]


class Guess(NamedTuple):
    size: Size
    probability: float
    """That the pipe has this outside diameter, under any of its names."""


def alike(first: Size, second: Size) -> bool:
    """Whether two sizes are one diameter under two names, such as 1 in and DN25."""
    return abs(first.outside_diameter - second.outside_diameter) < _ALIKE


def pick_likeliest(chances: Chances, among: Sequence[Size] = ()) -> Guess:
    """Returns the diameter with the highest chance, under its likeliest name. `among` limits the choice."""
    likeliest = heapq.nlargest(30, range(len(chances.sizes)), key=chances.values.__getitem__)
    ranked = [Guess(chances.sizes[number], chances.values[number]) for number in likeliest]
    sizes = among or [each.size for each in ranked]
    guesses = [Guess(size, sum(chance for other, chance in ranked if alike(size, other))) for size in sizes]
    best = max(guesses, key=lambda guess: guess.probability)
    return next(guess for guess in guesses if alike(guess.size, best.size))._replace(probability=best.probability)


def add_near_misses(chances: Sequence[float], diameter: float, priors: Chances, unexplained: float) -> Chances:
    """Gives part of the `unexplained` chance, that no size fits, to the sizes that lie near `diameter`."""
    pairs = zip(chances, _chances_near([diameter], priors).values, strict=True)
    return Chances(priors.sizes, [own + _OF_A_SIZE * unexplained * near for own, near in pairs])


def guess_under_lagging(diameter: float, priors: Chances, chance_lagged: float) -> Guess:
    """Guesses the pipe inside lagging that measures `diameter`, whose thickness nobody stated."""
    bare = [diameter - 2 * thickness for thickness in _LAGGING if diameter > 2.5 * thickness]
    size, probability = pick_likeliest(_chances_near(bare or [diameter], priors))
    return Guess(size, chance_lagged * probability)


def guess_around_bore(diameter: float, priors: Chances) -> Guess:
    """Guesses the pipe whose bore measures `diameter`. The scan does not show its wall."""
    return pick_likeliest(_chances_near([diameter / (1 - 2 * wall) for wall in _WALLS], priors))


def _chances_near(diameters: Sequence[float], priors: Chances) -> Chances:
    """The chance of each size, if one of `diameters` is roughly the pipe's. The errors follow Student's t with 5."""
    weights = [0.0] * len(priors.sizes)
    for each in diameters:
        misses = [math.log(each / size.outside_diameter) / _ROUGHLY for size in priors.sizes]
        weights = [a + b * (1 + miss**2 / 5) ** -3 for a, b, miss in zip(weights, priors.values, misses, strict=True)]
    total = sum(weights)
    return Chances(priors.sizes, [weight / total for weight in weights])

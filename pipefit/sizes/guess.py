"""The likeliest size of a pipe and its probability, for when the diameter does not settle on one size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipefit.arrays import Floats
from pipefit.sizes.catalogues import Size

_ALIKE = 0.0006
_ROUGHLY = 0.03  # of a diameter: how far wrapping, rust or a poor scan may take a pipe from its size
_OF_A_SIZE = 0.5  # the share of the pipes that no size fits which have one even so
_LAGGING = (0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.08)  # thicknesses, taken as equally common
_WALLS = (0.01, 0.02, 0.03, 0.045, 0.06, 0.08)  # as shares of the outside diameter, likewise


class Chances(NamedTuple):
    sizes: Sequence[Size]
    diameters: Floats
    """The outside diameter of each."""
    values: Floats


class Guess(NamedTuple):
    size: Size
    probability: float
    """That the pipe has this outside diameter, under any of its names."""


def alike(first: Size, second: Size) -> bool:
    """Whether two sizes are one diameter under two names, such as 1 in and DN25."""
    return abs(first.outside_diameter - second.outside_diameter) < _ALIKE


def pick_likeliest(chances: Chances, among: Sequence[Size] = ()) -> Guess:
    """Returns the diameter with the highest chance, under its likeliest name. `among` limits the choice."""
    ranked = np.argsort(-chances.values, kind="stable")[:30]
    among = among or [chances.sizes[number] for number in ranked]
    apart = np.subtract.outer([size.outside_diameter for size in among], chances.diameters[ranked])
    probabilities = ((np.abs(apart) < _ALIKE) * chances.values[ranked]).sum(axis=1)
    best = among[int(probabilities.argmax())]
    return Guess(next(size for size in among if alike(size, best)), float(probabilities.max()))


def add_near_misses(chances: Floats | float, diameter: float, priors: Chances, unexplained: float) -> Chances:
    """Gives part of the `unexplained` chance, that no size fits, to the sizes that lie near `diameter`."""
    return priors._replace(values=chances + _OF_A_SIZE * unexplained * _chances_near([diameter], priors).values)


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
    misses = np.log(np.divide.outer(diameters, priors.diameters)) / _ROUGHLY
    weights = priors.values * ((1 + misses**2 / 5) ** -3).sum(axis=0)
    return priors._replace(values=weights / weights.sum())

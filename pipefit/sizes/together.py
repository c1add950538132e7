"""Many diameters named together: the clear ones show which catalogues a scene is built of, and that settles the rest.

A scene is taken to be built mostly of one catalogue and partly of up to two more, with some lines that are lagged or of
no standard. Every such choice is weighed by Bayes' rule, together with an error that all the diameters share,
and with how much of their intervals the rest of their errors use.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from pipefit.arrays import Floats, Ints, Mask
from pipefit.sizes.catalogues import Size
from pipefit.sizes.guess import Chances, add_near_misses, alike, guess_under_lagging, pick_likeliest
from pipefit.sizes.nominal import Catalogue, Nominal, allowed

# The prior: shares of a scene's lines, and the diameters over which those without a size spread
_MAIN, _OTHERS, _STRAY, _LAGGED, _ODD = 0.55, 0.22, 0.02, 0.14, 0.07
_LAGGED_SPAN, _ODD_SPAN = (0.07, 0.7), (0.015, 2.0)
_TIGHTEST, _TIGHTEST_METRES = 0.01, 0.0008  # steel is often made as true as plastic, so that tells no material
_RIVAL = 0.1  # of a second standard for the main catalogue's material
_NEW_SIZES = 12.0  # a line takes a size by the catalogue's odds as readily as it repeats one of so many other lines

# The decision
_CREDIBLE = 0.8  # the sizes named hold this much of the chance of all sizes
_LIKELY = 0.6  # that it has a size at all, that it is lagged, or that the scene is of one material
_IN_USE = 0.1  # of the lines; a size of such a catalogue need only fit
_PREFERRED = 0.2  # of one diameter's chance; the first of its names that has this much is used

_SHIFTS = np.linspace(-2.4, 2.4, 9)
_SCATTERS = {0.4: 0.25, 0.7: 0.35, 1.1: 0.4}  # of what the intervals allow, with how likely each is
_NEGLIGIBLE = 1e-4
_LOGISTIC_U95 = 3.66


@dataclass(frozen=True)
class Diameter:
    """In metres, under any insulation that was declared."""

    value: float
    u95: float
    shared_u95: float = 0.0
    """The part of `u95` that moves all of a scene's diameters the same way."""


def name_together(diameters: list[Diameter], catalogue: Catalogue) -> list[Nominal]:
    value, u95, shared = np.array([(each.value, each.u95, each.shared_u95) for each in diameters]).T
    u95, shared = np.clip(u95, 1e-5, value), np.minimum(shared, 0.9 * np.minimum(u95, value))
    tier = np.repeat(np.arange(len(catalogue.tiers)), [len(sizes) for sizes in catalogue.tiers])
    in_tier = np.equal.outer(tier, np.arange(len(catalogue.tiers)))
    within = np.array([size.frequency for size in catalogue.sizes])
    within /= (within @ in_tier)[tier]
    scale = np.sqrt(u95**2 - shared**2) / _LOGISTIC_U95
    least, most = np.array([allowed(size) for size in catalogue.sizes]).T
    errors = list(product(_SHIFTS, _SCATTERS))
    densities = [within * _density(value - z * shared / 1.96, k * scale, least, most) for z, k in errors]
    lagged, odd = _LAGGED * _spread(value, _LAGGED_SPAN), _ODD * _spread(np.clip(value, *_ODD_SPAN), _ODD_SPAN)

    mixes, prior, mains = _mixes(catalogue)
    by_tier, votes = [density @ in_tier for density in densities], _votes(value, u95)
    scores = np.array([np.log(mixes @ each.T + lagged + odd) @ votes for each in by_tier]) + np.log(prior)
    scores += np.array([np.log(_SCATTERS[k]) - 0.5 * z**2 for z, k in errors])[:, None]
    posterior = _settled(np.exp(scores - scores.max()), mains)
    chances, shares, total = np.zeros_like(densities[0]), np.zeros_like(by_tier[0]), np.zeros(len(value))
    for weights, density, each in zip(posterior, densities, by_tier, strict=True):
        if weights.max() < _NEGLIGIBLE:
            continue
        others = weights[:, None] / (mixes @ each.T + lagged + odd)  # each mix's weight by the other diameters alone
        expected = others.T @ mixes
        chances, shares, total = chances + expected[:, tier] * density, shares + expected, total + others.sum(axis=0)
    whole = chances.sum(axis=1) + total * (lagged + odd)
    chances, shares, lagged = chances / whole[:, None], (shares / total[:, None])[:, tier], total * lagged / whole
    chances = _favour_sizes_in_use(chances, shares * within)
    nominals = []
    for diameter, own, share, chance in zip(diameters, chances, shares, lagged, strict=True):
        is_within = (least - diameter.u95 <= diameter.value) & (diameter.value <= most + diameter.u95)
        nominal = _decide(diameter, is_within, own, share, chance, catalogue)
        nominals.append(_add_guess(nominal, diameter, own, share * within, chance, catalogue))
    return nominals


def _favour_sizes_in_use(chances: Floats, priors: Floats) -> Floats:
    """A plant is built of few sizes, so each line favours those of the others, as a draw from Pólya's urn does.

    A line's chance of having any size at all stays as it is.
    """
    favoured = chances * (_NEW_SIZES + (chances.sum(axis=0) - chances) / priors)
    return favoured * (chances.sum(axis=1) / np.maximum(favoured.sum(axis=1), 1e-300))[:, None]


def _density(value: Floats, scale: Floats, least: Floats, most: Floats) -> Floats:
    """(diameters, sizes), for a pipe anywhere within its tolerance and an error with heavier tails than a Gaussian."""
    off, half = np.abs(value[:, None] - (least + most) / 2), (most - least) / 2
    half = np.maximum(half, np.maximum(_TIGHTEST * most, _TIGHTEST_METRES))
    below = [0.5 + 0.5 * np.tanh((edge - off) / (2 * scale[:, None])) for edge in (half, -half)]
    return (below[0] - below[1]) / (2 * half)


def _spread(value: Floats, span: tuple[float, float]) -> Floats:
    return ((value >= span[0]) & (value <= span[1])) / (value * np.log(span[1] / span[0]))


def _votes(value: Floats, u95: Floats) -> Floats:
    """Lines of one diameter have one vote between them: two lagged alike do not prove a catalogue."""
    ordered, reach = np.sort(value), u95 + 0.005 * value
    return 1 / (np.searchsorted(ordered, value + reach, "right") - np.searchsorted(ordered, value - reach))


@lru_cache(4)
def _mixes(catalogue: Catalogue) -> tuple[Floats, Floats, Ints]:
    """Each choice of catalogues as its shares of the lines, how likely it is beforehand, and its main material."""
    prevalence = np.array(catalogue.prevalence) / sum(catalogue.prevalence)
    materials = [tier[-1].material.split()[-1:] for tier in catalogue.tiers]
    mixes, prior, mains = [], [], []
    for main, material in enumerate(materials):
        odds = prevalence * [_RIVAL if other == material else 1.0 for other in materials]
        rest = [other for other in range(len(materials)) if other != main]
        for others in ([], *([other] for other in rest), *map(list, combinations(rest, 2))):
            mix = _STRAY * odds
            mix[others] += _OTHERS / max(len(others), 1)
            mix[main] += _MAIN if others else _MAIN + _OTHERS
            mixes.append(mix)
            prior.append(prevalence[main] * (2 * odds[others]).prod())
            mains.append(materials.index(material))
    return np.array(mixes), np.array(prior), np.array(mains)


def _settled(posterior: Floats, mains: Ints) -> Floats:
    """A scan cannot show a material, so the likeliest is assumed for the whole scene, and not doubted at each line."""
    chances = np.bincount(mains, posterior.sum(axis=0))
    kept = posterior * (mains == chances.argmax()) if chances.max() >= _LIKELY * chances.sum() else posterior
    return kept / kept.max()


def _decide(
    diameter: Diameter, is_within: Mask, chances: Floats, shares: Floats, lagged: float, catalogue: Catalogue
) -> Nominal:
    sizes = catalogue.sizes
    groups = _same_diameters(chances, sizes)
    enough = np.searchsorted(np.cumsum([chances[group].sum() for group in groups]), _CREDIBLE * chances.sum()) + 1
    names = [next(i for i in group if chances[i] >= _PREFERRED * chances[group].max()) for group in groups[:enough]]
    fitting = [sizes[i] for i in np.flatnonzero(is_within)]
    fitting.sort(key=lambda size: abs(size.outside_diameter - diameter.value))
    expected = any(is_within[i] and shares[i] >= _IN_USE for group in groups[:enough] for i in group)
    fits = tuple(sizes[i] for i in names) if expected or chances.sum() >= _LIKELY else ()
    in_use = [sizes[i] for i in np.flatnonzero(shares >= min(_IN_USE, shares.max()))]
    nearest = min(fits[:1] or in_use, key=lambda size: abs(size.outside_diameter - diameter.value))
    rest = tuple(size for size in fitting if size not in fits)
    nominal = Nominal(catalogue.name, fits, nearest, diameter.value - nearest.outside_diameter, rest)
    return nominal if fits else replace(nominal, lagged=bool(lagged >= _LIKELY))


def _add_guess(
    nominal: Nominal, diameter: Diameter, chances: Floats, priors: Floats, lagged: float, catalogue: Catalogue
) -> Nominal:
    """`priors` say how often each size is met in this scene, and `lagged` is the chance that the line is lagged."""
    usual = Chances(catalogue.sizes, priors.tolist())
    unexplained = max(float(1 - chances.sum() - lagged), 1e-9)
    guess = pick_likeliest(add_near_misses(chances.tolist(), diameter.value, usual, unexplained), nominal.fits)
    if_lagged = guess_under_lagging(diameter.value, usual, float(lagged)) if nominal.lagged else None
    return replace(nominal, guess=guess, guess_if_lagged=if_lagged)


def _same_diameters(chances: Floats, sizes: tuple[Size, ...]) -> list[list[int]]:
    """The sizes that have any chance, grouped as 1 in and DN25 are. The likeliest group comes first."""
    groups: list[list[int]] = []
    for i in sorted(np.flatnonzero(chances > 1e-4 * chances.max()).tolist(), key=lambda i: -chances[i]):
        if group := next((group for group in groups if _are_one(sizes[group[0]], sizes[i])), None):
            group.append(i)
        else:
            groups.append([i])
    return sorted(map(sorted, groups), key=lambda group: -chances[group].sum())


def _are_one(first: Size, second: Size) -> bool:
    """Two standards for one material may differ by less than a pipe does from either, as 1 in and 25A do."""
    is_near = abs(first.outside_diameter - second.outside_diameter) < _TIGHTEST_METRES
    return alike(first, second) or (is_near and first.material == second.material)

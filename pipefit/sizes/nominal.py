"""From a measured diameter to a nominal size, and from a written size to its outside diameter."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from typing import Any, Literal

from pipefit.errors import InputError
from pipefit.sizes.catalogues import BUILT_IN, INCH, READ_BY_NUMBER, Size
from pipefit.sizes.guess import Chances, Guess, add_near_misses, alike, guess_around_bore, pick_likeliest
from pipefit.sizes.written import SizeUnit, parse_size, tidy

AUTO = "auto"
CATALOGUE_NAMES = (AUTO, *BUILT_IN)

_COATING = 0.0005  # of paint or zinc, on the diameter
INSULATION_TOLERANCE = 0.1  # on the diameter, as a share of the thickness
_SIZELESS = 0.1  # the share of pipes that are of no size, spread evenly over a hundredfold of diameters
_MOST_LISTED = 4
_JIS_MARK = re.compile(r"\d[\s-]*[ab]\b")


@dataclass(frozen=True)
class Catalogue:
    name: str
    tiers: tuple[tuple[Size, ...], ...]
    """In the order of preference. Only `auto` has more than one."""
    prevalence: tuple[float, ...] = (1.0,)
    """How often each tier is met."""

    @cached_property
    def sizes(self) -> tuple[Size, ...]:
        return tuple(size for tier in self.tiers for size in tier)

    @cached_property
    def priors(self) -> Chances:
        """How often each size is met, before anything is known of the scene."""
        totals = [sum(size.frequency for size in tier) * sum(self.prevalence) for tier in self.tiers]
        rows = zip(self.tiers, self.prevalence, totals, strict=True)
        values = [prevalence * size.frequency / total for tier, prevalence, total in rows for size in tier]
        return Chances(self.sizes, values)


@dataclass(frozen=True)
class Nominal:
    """What a catalogue says of one measured diameter."""

    catalogue: str
    fits: tuple[Size, ...]
    """Nearest first."""
    nearest: Size | None = None
    difference: float = 0.0
    """The measured diameter, less its insulation, minus that of `nearest`."""
    alternatives: tuple[Size, ...] = ()
    """With `auto`, the sizes of other materials and standards that fit as well."""
    remark: str = ""
    """Why it has this size or none, where the diameter did not decide."""
    instead: str = ""
    """The label of what fits no size by its nature: a bore, a ribbed pipe, or the kind of what is no pipework."""
    lagged: bool = False
    """Whether lagging is the likeliest reason that no size fits."""
    line: tuple[float, float] | None = None
    """The diameter that was named and its u95, where that is the mean of a line's straights."""
    guess: Guess | None = None
    """The likeliest size. Without it, the one size that fits is certain, as when a person chose it."""
    guess_if_lagged: Guess | None = None
    """The likeliest size under the lagging, which stands in place of `guess` where `lagged` is true."""

    @property
    def status(self) -> Literal["match", "ambiguous", "none"]:
        return "none" if not self.fits else "match" if len(self.fits) == 1 else "ambiguous"

    @property
    def size(self) -> Size | None:
        return self.fits[0] if self.status == "match" else None

    @property
    def likeliest(self) -> Size | None:
        """The size for an export: `size` if there is one, else the best guess. None for what is no pipework."""
        return self._best.size if self._best else None

    @property
    def probability(self) -> float | None:
        """The chance that the pipe has the outside diameter of `likeliest`."""
        return self._best.probability if self._best else None

    @property
    def is_guess(self) -> bool:
        """Whether `likeliest` is only a guess, and must be marked as one."""
        return self.size is None and self.likeliest is not None

    @property
    def likeliest_label(self) -> str:
        """One size for every pipe, marked where it is a guess: "6 in steel", or "2 in steel (guess, 55 %)"."""
        if self.size or not self._best:
            return self.label
        return f"{self._best.size.label} (guess, {100 * self._best.probability:.0f} %)"

    @property
    def _best(self) -> Guess | None:
        certain = Guess(self.size, 1.0) if self.size else None
        return (self.guess_if_lagged if self.lagged else None) or self.guess or certain

    @property
    def label(self) -> str:
        """For a table: "6 in steel", "1/2 in steel or 3/4 in steel", or "no size fits"."""
        if len(self.fits) > 2:
            last = self.fits[2].label if len(self.fits) == 3 else f"{len(self.fits) - 2} more"
            return f"{self.fits[0].label}, {self.fits[1].label} or {last}"
        unsized = self.instead or ("looks lagged" if self.lagged else "no size fits")
        return " or ".join(size.label for size in self.fits) or unsized

    @property
    def note(self) -> str:
        """What a reader should know beside the label; empty for one size of a chosen catalogue."""
        guessed = [f"the likeliest is {self.likeliest_label}"] if self.is_guess else []
        if self.nearest is None:
            return "; ".join([self.remark, *guessed])
        notes = []
        if self.line:
            notes.append(f"its line measures {1000 * self.line[0]:.1f} ± {1000 * self.line[1]:.1f} mm")
        if not self.fits:
            nearest = f"{self.nearest.label} ({1000 * self.nearest.outside_diameter:.1f} mm)"
            none = "no size of the scene's catalogues fits" if self.alternatives else "no size fits"
            notes.append(f"{none}: the nearest is {nearest}, and the pipe is {1000 * self.difference:+.1f} mm from it")
        elif len(self.fits) > 1:
            notes.append(f"the measurement cannot tell these apart: {_listed(self.fits)}")
        if self.lagged:
            notes.append("it looks lagged, so this would be the diameter of its insulation")
        notes += guessed
        if self.catalogue == AUTO and self.fits:
            notes.append("no catalogue was chosen, so the material is assumed")
        if self.alternatives:
            notes.append(f"it {'also fits' if self.fits else 'would fit'} {_listed(self.alternatives)}")
        return "; ".join(notes)

    def as_result(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "label": self.label,
            "catalogue": self.catalogue,
            "outside_diameter_mm": round(1000 * self.size.outside_diameter, 3) if self.size else None,
            "fits": [size.label for size in (*self.fits, *self.alternatives)],
            "likeliest": self.likeliest.label if self.likeliest else None,
            "probability": None if self.probability is None else round(self.probability, 3),
            "note": self.note,
            "lagged": self.lagged,
            "line_diameter_mm": self.line and 1000 * self.line[0],
            "line_diameter_u95_mm": self.line and 1000 * self.line[1],
        }


def load_catalogue(names: str | Sequence[str] = AUTO) -> Catalogue:
    """One built-in catalogue, or several as one. Case is ignored, and spaces or underscores serve as hyphens."""
    keys = tuple(dict.fromkeys(catalogue_key(name) for name in ([names] if isinstance(names, str) else names)))
    for key in keys or ("",):
        if key not in CATALOGUE_NAMES:
            close = get_close_matches(key, CATALOGUE_NAMES, 1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            raise InputError(f"unknown catalogue {key!r}{hint}: choose from {', '.join(CATALOGUE_NAMES)}")
    return _built_in(keys)


def catalogue_key(name: str) -> str:
    return "-".join(name.casefold().replace("_", " ").split())


@cache
def _built_in(keys: tuple[str, ...]) -> Catalogue:
    if AUTO in keys:
        standards = BUILT_IN.values()
        return Catalogue(AUTO, tuple(each.sizes() for each in standards), tuple(each.prevalence for each in standards))
    return Catalogue(", ".join(keys), (tuple(size for key in keys for size in BUILT_IN[key].sizes()),))


def name_size(diameter: float, u95: float = 0.0, catalogue: Catalogue | str = AUTO, insulation: float = 0.0) -> Nominal:
    """The sizes whose tolerance overlaps `diameter` ± `u95` (that of the diameter), under `insulation` this thick."""
    if not (0 < diameter < math.inf and u95 >= 0 and 0 <= insulation < math.inf):
        raise InputError(f"cannot name a size from diameter {diameter}, u95 {u95} and insulation {insulation}")
    catalogue = loaded(catalogue)
    bare, slack = diameter - 2 * insulation, u95 + INSULATION_TOLERANCE * insulation

    def distance(size: Size) -> float:
        return abs(bare - size.outside_diameter)

    def fits(size: Size, allowance: float) -> bool:
        least, most = allowed(size)
        return least - allowance <= bare <= most + allowance

    # A tier that fits only thanks to the uncertainty is no reason to pass over the next.
    best: list[Size] = []
    for tier in catalogue.tiers:
        found = [size for size in tier if fits(size, slack)]
        best += [size for size in found if not any(alike(size, earlier) for earlier in best)]
        if any(fits(size, 0.0) for size in found):
            break
    nearest = min(best or catalogue.sizes, key=distance)
    rest = sorted((size for size in catalogue.sizes if fits(size, slack) and size not in best), key=distance)
    ranked = tuple(sorted(best, key=distance))
    guess = pick_likeliest(_chances_alone(bare, slack, catalogue), ranked) if bare > 0 else None
    return Nominal(catalogue.name, ranked, nearest, bare - nearest.outside_diameter, tuple(rest), guess=guess)


def name_bore(diameter: float, catalogue: Catalogue) -> Nominal:
    """A pipe that was scanned from inside fits no size, but its size can be guessed."""
    remark = "it was scanned from inside, and the catalogues hold outside diameters"
    guess = guess_around_bore(diameter, catalogue.priors)
    return Nominal(catalogue.name, (), remark=remark, instead="bore", guess=guess)


def name_ribbed(diameter: float, catalogue: Catalogue) -> Nominal:
    """The catalogues hold plain pipes. Most ribbed ones are plastic, so that is what `auto` guesses."""
    priors = (load_catalogue("plastic-metric") if catalogue.name == AUTO else catalogue).priors
    guess = pick_likeliest(add_near_misses([0.0] * len(priors.sizes), diameter, priors, 1.0))
    return Nominal(catalogue.name, (), remark="the catalogues hold plain pipes", instead="ribbed", guess=guess)


def _chances_alone(diameter: float, u95: float, catalogue: Catalogue) -> Chances:
    """The chance of each size by Bayes' rule, for a pipe that lies anywhere within its size's tolerance."""
    spread = math.sqrt(2) * max(min(u95, diameter), 1e-5) / 1.96

    def density(size: Size) -> float:
        least, most = allowed(size)
        return (math.erf((most - diameter) / spread) - math.erf((least - diameter) / spread)) / (2 * (most - least))

    weights = [(1 - _SIZELESS) * prior * density(size) for size, prior in zip(*catalogue.priors, strict=True)]
    sizeless = _SIZELESS / (diameter * math.log(100))
    total = sum(weights) + sizeless
    return add_near_misses([weight / total for weight in weights], diameter, catalogue.priors, sizeless / total)


def allowed(size: Size) -> tuple[float, float]:
    """The least and the most that a pipe of this size may measure."""
    return size.outside_diameter - size.under, size.outside_diameter + size.over + _COATING


def outside_diameter(text: str, catalogue: Catalogue | str = AUTO, unit: SizeUnit | None = None) -> float:
    """In metres, of a written size."""
    return size_written(text, catalogue, unit).outside_diameter


def size_written(text: str, catalogue: Catalogue | str = AUTO, unit: SizeUnit | None = None) -> Size:
    """`unit` is that of a bare number, which otherwise must have only one reading."""
    catalogue = loaded(catalogue)
    for tier in _tiers_to_read(text, catalogue):
        found = _sizes_written(text, tier, unit)
        if found and all(alike(found[0], size) for size in found):
            return found[0]
        if found:
            readings = " or ".join(f"{size.label} ({1000 * size.outside_diameter:.1f} mm)" for size in found)
            written = parse_size(text)
            advice = "write its unit" if written and not (written.unit or unit) else "choose one catalogue"
            raise InputError(f"the nominal size {text!r} may be {readings}: {advice}")
    if parse_size(text) is None:
        raise InputError(f"{text!r} is not a nominal size; write one such as DN150, 6 in or 1 1/2 in")
    where = "any built-in catalogue" if catalogue.name == AUTO else f"the catalogue {catalogue.name}"
    raise InputError(f"the nominal size {text!r} is not in {where}")


def _tiers_to_read(text: str, catalogue: Catalogue) -> list[list[Size]]:
    """Under `auto`, 65A is a Japanese size, and a size of a later catalogue is written in full: 1 in conduit."""
    plain, tiers = tidy(text), catalogue.tiers
    marked = tiers if len(tiers) > 1 and _JIS_MARK.search(plain) else ()
    return [
        *([size for size in tier if _JIS_MARK.search(tidy(size.name))] for tier in marked),
        *map(list, tiers[:READ_BY_NUMBER]),
        *([size for size in tier if tidy(size.label) == plain] for tier in tiers[READ_BY_NUMBER:]),
    ]


def unit_of_column(texts: Iterable[str], catalogue: Catalogue | str = AUTO) -> SizeUnit | None:
    """The one unit in which all the bare numbers of a column are sizes: 2, 4, 6 are inches, and 20, 25, 50 are DN."""
    tier = [size for size in loaded(catalogue).tiers[0] if not size.needs_unit]
    bare = {text for text in texts if (written := parse_size(text)) and not written.unit}
    bare = {text for text in bare if _sizes_written(text, tier, None)}
    units: tuple[SizeUnit, ...] = ("in", "mm")
    possible = [unit for unit in units if all(_sizes_written(text, tier, unit) for text in bare)]
    return possible[0] if len(possible) == 1 else None


def _sizes_written(text: str, sizes: Sequence[Size], unit: SizeUnit | None) -> list[Size]:
    plain, written = tidy(text), parse_size(text)
    if named := [size for size in sizes if plain in (tidy(size.name), tidy(size.label))]:
        return named
    if written is None:
        return []
    number, unit = written.number, written.unit or unit

    def in_millimetres(size: Size) -> bool:  # models often hold an inch size converted, as 152.4 for 6 in
        converted = size.inches is not None and number % 1 != 0 and abs(1000 * INCH * size.inches - number) < 0.06
        by_diameter = size.name == f"{number:g} mm" and "dn" not in plain and (unit == "mm" or not size.needs_unit)
        return size.dn == number or converted or by_diameter

    return [
        size for size in sizes if (unit != "mm" and size.inches == number) or (unit != "in" and in_millimetres(size))
    ]


def loaded(catalogue: Catalogue | str) -> Catalogue:
    return load_catalogue(catalogue) if isinstance(catalogue, str) else catalogue


def _listed(sizes: Sequence[Size]) -> str:
    more = f" and {len(sizes) - _MOST_LISTED} more" if len(sizes) > _MOST_LISTED else ""
    return ", ".join(size.label for size in sizes[:_MOST_LISTED]) + more

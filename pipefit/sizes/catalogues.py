"""The built-in catalogues: each standard's sizes, with their names and tolerances, and how often they are met."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from pipefit.sizes import tables

INCH = 0.0254

_DN_OF_INCHES = {0.125: 6, 0.25: 8, 0.375: 10, 0.5: 15, 0.75: 20, 1.25: 32, 1.5: 40, 2.5: 65, 3: 80, 3.5: 90}
_INCHES_OF_DN = {dn: inches for inches, dn in _DN_OF_INCHES.items()}
_DUCT_SHEET = 0.5  # mm, at the least
_UNUSUAL = 0.03  # the frequency of such as 267 mm copper
_LARGEST_COMMON_MM = 200
_AVOIDED = {"1 1/4 in": 0.4, "2 1/2 in": 0.4, "3 1/2 in": _UNUSUAL, "5 in": 0.2}  # by most piping specifications
_AVOIDED_DUCTS = {f"{mm} mm duct": 0.2 for mm in tables.MAKERS_DUCT_BORES}


@dataclass(frozen=True)
class Size:
    """One size of pipe. Lengths are in metres."""

    name: str
    """As it is ordered: 6 in, DN150, 110 mm."""
    outside_diameter: float
    under: float
    over: float
    """How much smaller and larger than `outside_diameter` a pipe may be made."""
    material: str = ""
    inches: float | None = None
    dn: float | None = None
    """The nominal sizes that it answers to, beside its name."""
    needs_unit: bool = False
    """Its bare number is not taken for it: 14 and 16 are inches."""
    frequency: float = 1.0
    """A judgement of how often it is built, against the commonest sizes of its catalogue."""

    @property
    def label(self) -> str:
        return f"{self.name} {self.material}".strip()


@dataclass(frozen=True)
class Standard:
    table: Callable[[], Iterable[Size]]
    prevalence: float
    """A judgement of how often a scene is built of it, against the others."""
    usual_mm: tuple[float, float]

    def sizes(self) -> tuple[Size, ...]:
        return tuple(replace(size, frequency=self._frequency(size)) for size in self.table())

    def _frequency(self, size: Size) -> float:
        mm, (least, most) = 1000 * size.outside_diameter, self.usual_mm
        if not least <= mm <= most:
            return _UNUSUAL
        return min(1.0, (_LARGEST_COMMON_MM / mm) ** 2) * (
            _AVOIDED.get(size.name) or _AVOIDED_DUCTS.get(size.label, 1.0)
        )


def _by_inches(table: Iterable[tuple[float, float]], material: str, least_mm: float, share: float) -> list[Size]:
    sizes = []
    for inches, mm in table:
        whole, part = divmod(Fraction(inches), 1)
        name = " ".join(str(number) for number in (whole, part) if number) + " in"
        tolerance = max(least_mm, share * mm) / 1000
        sizes.append(
            Size(name, mm / 1000, tolerance, tolerance, material, inches, _DN_OF_INCHES.get(inches, 25 * inches))
        )
    return sizes


def _in_inches(table: dict[float, float], material: str, least_mm: float, share: float) -> list[Size]:
    return _by_inches(((inches, 25.4 * outside) for inches, outside in table.items()), material, least_mm, share)


def _by_dn(dn: int, mm: float, under_mm: float, over_mm: float, material: str, name: str = "DN{}") -> Size:
    inches = _INCHES_OF_DN.get(dn, dn / 25 if dn % 25 == 0 else None)
    return Size(name.format(dn), mm / 1000, under_mm / 1000, over_mm / 1000, material, inches, dn)


def _by_diameter(mm: float, under_mm: float, over_mm: float, material: str, dn: float | None) -> Size:
    return Size(f"{mm} mm", mm / 1000, under_mm / 1000, over_mm / 1000, material, dn=dn)


def _schedule(name: str) -> list[tuple[float, float]]:
    from fluids.piping import schedule_lookup

    inches, _, outside, _ = schedule_lookup[name]
    return list(zip(inches, outside, strict=True))


def _steel() -> list[Size]:
    largest = [(inches, round(25.4 * inches)) for inches in range(52, 81, 4)]
    return _by_inches([*_schedule("STD"), *largest], "steel", 0.8, 0.01)


def _steel_by_dn(table: dict[int, float], material: str = "steel", name: str = "DN{}") -> list[Size]:
    return [_by_dn(dn, mm, max(0.5, mm / 100), max(0.5, mm / 100), material, name) for dn, mm in table.items()]


def _ductile_iron() -> list[Size]:
    return _in_inches(tables.DUCTILE_IRON_INCHES, "ductile iron", 1.6, 0.003)


def _metric_ductile_iron() -> list[Size]:
    return [_by_dn(dn, mm, 2.6 + 0.0024 * dn, 1.0, "ductile iron") for dn, mm in tables.METRIC_DUCTILE_IRON.items()]


def _metric_soil_pipe() -> list[Size]:
    return [_by_dn(dn, mm, 1.0 if dn < 125 else 2.0, 2.0, "cast iron") for dn, mm in tables.METRIC_SOIL_PIPE.items()]


def _copper() -> list[Size]:
    return _in_inches({inches: inches + 0.125 for inches in tables.COPPER_INCHES}, "copper", 0.2, 0.001)


def _metric_copper() -> list[Size]:
    sizes = [_by_diameter(mm, 0.2, 0.2, "copper", dn) for mm, dn in tables.METRIC_COPPER.items()]
    return [replace(size, needs_unit=size.name in ("14 mm", "16 mm")) for size in sizes]


def _press_fit() -> list[Size]:
    tolerances = {mm: max(0.2, mm / 200) for mm in tables.PRESS_FIT}
    return [_by_diameter(mm, off, off, "stainless", tables.METRIC_COPPER[mm]) for mm, off in tolerances.items()]


def _metric_plastic() -> list[Size]:
    return [_by_diameter(mm, 0.0, max(0.3, 0.009 * mm), "plastic", mm) for mm in tables.METRIC_PLASTIC]


def _metric_conduit() -> list[Size]:
    return [_by_diameter(mm, 0.5, 0.0, "conduit", mm) for mm in tables.METRIC_CONDUIT]


def _duct() -> list[Size]:
    """Named by its bore, and wider by its sheet."""
    sizes = [
        _by_diameter(mm, 0.5, 1.0 + 0.003 * mm, "duct", mm)
        for mm in sorted(tables.DUCT_BORES + tables.MAKERS_DUCT_BORES)
    ]
    return [replace(size, outside_diameter=size.outside_diameter + 2 * _DUCT_SHEET / 1000) for size in sizes]


READ_BY_NUMBER = 8  # under `auto`, only so many catalogues answer to a size that is written without its material

# In the order in which `auto` prefers them
BUILT_IN: dict[str, Standard] = {
    "steel": Standard(_steel, 0.40, (21, 610)),
    "steel-metric": Standard(lambda: _steel_by_dn(tables.METRIC_STEEL), 0.16, (21, 610)),
    "ductile-iron": Standard(_ductile_iron, 0.05, (0, 660)),
    "ductile-iron-metric": Standard(_metric_ductile_iron, 0.03, (98, 640)),
    "copper": Standard(_copper, 0.04, (15, 105)),
    "copper-metric": Standard(_metric_copper, 0.05, (12, 108)),
    "plastic": Standard(lambda: _by_inches(_schedule("40D1785"), "plastic", 0.3, 0.002), 0.02, (21, 330)),
    "plastic-metric": Standard(_metric_plastic, 0.08, (20, 400)),
    "steel-jis": Standard(lambda: _steel_by_dn(tables.JIS_STEEL, name="{}A"), 0.015, (21, 510)),
    "steel-threaded": Standard(lambda: _steel_by_dn(tables.THREADED_STEEL, "threaded steel"), 0.015, (21, 170)),
    "stainless-press": Standard(_press_fit, 0.02, (15, 108)),
    "conduit": Standard(lambda: _in_inches(tables.CONDUIT_INCHES, "conduit", 0.2, 0.005), 0.05, (0, 60)),
    "conduit-metric": Standard(_metric_conduit, 0.02, (20, 32)),
    "cast-iron": Standard(lambda: _in_inches(tables.SOIL_PIPE_INCHES, "cast iron", 2.3, 0.0), 0.015, (55, 220)),
    "cast-iron-metric": Standard(_metric_soil_pipe, 0.015, (55, 220)),
    "duct": Standard(_duct, 0.02, (100, 810)),
}

"""The standard lengths that a measured fitting may have. The tables are those of steel fittings."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pipefit.arrays import Floats
from pipefit.drawing.skeleton import Edge
from pipefit.io.exports.flanged import GASKET
from pipefit.piping.fitting import Fitting
from pipefit.piping.kinds.flange import FlangeFitting
from pipefit.piping.part import Port
from pipefit.piping.same_size import same_size
from pipefit.piping.tube import angle_between
from pipefit.sizes.fitting_tables import RATINGS, StandardFittings, ValveKind, standard_fittings

_VALVES: tuple[ValveKind, ...] = ("gate", "globe", "check", "ball")
# How far from a standard length a measured one may be, as a share of it. A face is placed well, and a weld
# is not. A hub and a reducer end in plain cylinder and so read short, and a tee's welds hardly show at all.
_ALIKE = {"valve": 0.04, "flange": 0.4, "reducer": 0.45, "tee": math.inf}
_ALIKE_AT_WELDS = 0.2

Lengths = list[tuple[Edge, float]]


def standard_lengths(fitting: Fitting, edges: Sequence[Edge], points: Floats, gasket: float) -> Iterator[list[Lengths]]:
    """Yield each set of a fitting's edges that is settled together, as the choices for it with the likeliest first.

    The edges' directions are the squared ones. An elbow's last choice is its own radius, with both legs alike.
    `gasket` is the share of a gasket that each plate of a flange has within its length.
    """
    sizes = _standard_for(max(fitting.ports[:2], key=lambda port: port.radius))

    def measured(edge: Edge) -> float:
        return float((points[edge.end] - points[edge.start]) @ edge.direction)

    def nearest(own: Sequence[Edge], options: Sequence[float | None]) -> list[Lengths]:
        length = float(np.mean([*map(measured, own)]))
        best = min(filter(None, options), key=lambda option: abs(option - length), default=math.inf)
        is_alike = abs(length / best - 1) <= _ALIKE.get(fitting.kind, _ALIKE_AT_WELDS)
        return [[(edge, best) for edge in own]] if is_alike else []

    forged = (
        [each.center_to_end for each in (sizes.forged("socketed"), sizes.forged("screwed")) if each] if sizes else []
    )
    if fitting.kind == "elbow":
        legs, turn = [edges[0], edges[-1]], math.tan(math.radians(angle_between(*(e.direction for e in edges[:2]))) / 2)
        radii = [sizes.long_radius, sizes.short_radius, *forged] if sizes else []
        standard = nearest(legs, [radius * turn for radius in radii]) if len(edges) == 2 else []
        yield [*standard, [(leg, float(np.mean([*map(measured, legs)]))) for leg in legs]]
    elif sizes is None or len(fitting.ports) > len(fitting.own_ports) or fitting.ports[0].is_tap:
        return
    elif fitting.kind == "tee":
        yield nearest(edges[:2], [sizes.tee_run, *forged])
        yield nearest(edges[2:], [sizes.tee_branch(2 * fitting.ports[2].radius), *forged])
    elif isinstance(fitting, FlangeFitting):
        if neck := sizes.weld_neck(_likeliest_rating(fitting, sizes)):
            yield nearest(edges, [neck.length + GASKET * gasket])
    elif len(edges) == 1:
        ratings = [_likeliest_rating(fitting, sizes)] if fitting.outside_diameter else RATINGS
        valves = [sizes.valve_length(kind, rating) for kind in _VALVES for rating in ratings]
        options: dict[str, Sequence[float | None]] = {"reducer": [sizes.reducer_length], "cap": [sizes.cap_length]}
        yield nearest(edges, valves if fitting.kind == "valve" else options.get(fitting.kind, []))


def _likeliest_rating(fitting: Fitting, sizes: StandardFittings) -> int:
    """The class whose rim is nearest to the fitting's, or with no rim the lightest."""
    rims = {rating: neck.outside_diameter for rating in RATINGS if (neck := sizes.weld_neck(rating))}
    return min(rims, key=lambda rating: abs(rims[rating] - (fitting.outside_diameter or 0.0)), default=RATINGS[0])


def _standard_for(port: Port) -> StandardFittings | None:
    size = port.nominal.likeliest if port.nominal else None
    sizes = None if size and "steel" not in size.material else standard_fittings(2 * port.radius)
    return sizes if sizes and same_size(2 * port.radius, sizes.outside_diameter) else None

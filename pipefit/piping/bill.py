"""The bill of materials: for each size its lengths and counts, and the items as they are ordered."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pipefit.piping.fitting import Fitting
from pipefit.piping.graph import Piping
from pipefit.piping.part import Part, Port, Segment
from pipefit.piping.same_size import same_size

_RUN_THROUGH = ("tee", "flange", "coupling")


@dataclass(frozen=True)
class OrderLine:
    kind: str
    description: str
    quantity: float
    unit: str
    """m, or each."""
    parts: tuple[str, ...]
    """The ids of those that it is for."""


@dataclass(frozen=True)
class BillItem:
    """All pipework of one size. A tee counts with its main, and a reducer with its larger end."""

    size: str
    diameter: float
    """As adjusted: the mean over the length."""
    pipes: int
    straight_length: float
    """Of the segments, and through the tees, flanges and couplings on them."""
    length: float
    """Of the whole centreline."""
    elbows: int
    tees: int
    reducers: int
    flanges: int
    """One by one: a bolted pair is two."""
    valves: int
    cut_length: float
    """Of the segments alone, which is the pipe to cut."""
    gaskets: int
    items: tuple[OrderLine, ...]


@lru_cache(1)  # the result, its tables and its report all ask for it
def make_bill(piping: Piping) -> tuple[BillItem, ...]:
    """The largest size comes first."""
    pipework = [part for part in piping.parts.values() if part.is_pipework]
    size_of = _name_sizes([port for part in pipework for port in part.ports])
    members: defaultdict[str, list[Part]] = defaultdict(list)
    orders: defaultdict[str, list[tuple[str, str, float, str]]] = defaultdict(list)
    lengths: defaultdict[tuple[str, bool], float] = defaultdict(float)
    for part in pipework:
        ports, neighbours = list(part.own_ports), piping.neighbours(part)
        for port, length in zip(ports[1:], part.line_lengths, strict=False):
            for each in (ports[0], port) if port is ports[1] else (port, port):
                lengths[size_of[each], isinstance(part, Segment) or part.kind in _RUN_THROUGH] += length / 2
        if ports[0].is_tap and neighbours[0]:
            ports[0] = neighbours[0].ports[0]
        sizes = [size_of[port] for port in ports]
        size = size_of[max(ports[:2], key=lambda port: port.radius)]
        members[size].append(part)
        if isinstance(part, Fitting):
            orders[size] += [(*line, part.id) for line in part.order_lines(sizes, neighbours)]
        else:
            orders[size].append(("pipe", f"pipe, {size}", part.centreline_length, part.id))
    items = [
        _item(size, parts, orders[size], lengths[size, True], lengths[size, False]) for size, parts in members.items()
    ]
    return tuple(sorted(items, key=lambda item: -item.diameter))


def _item(
    size: str, parts: Sequence[Part], orders: Sequence[tuple[str, str, float, str]], straight: float, rest: float
) -> BillItem:
    alike: defaultdict[tuple[str, str], list[tuple[float, str]]] = defaultdict(list)
    for kind, description, quantity, name in orders:
        if quantity:
            alike[kind, description].append((quantity, name))
    lines, counts = [], Counter[str]()
    for (kind, description), own in sorted(alike.items(), key=lambda each: (each[0][0] != "pipe", each[0])):
        total = sum(quantity for quantity, _ in own)
        counts[kind] += (whole := int(np.ceil(total)))
        amount, unit = (total, "m") if kind == "pipe" else (whole, "each")
        lines.append(OrderLine(kind, description, amount, unit, tuple(dict.fromkeys(name for _, name in own))))
    segments = [part for part in parts if isinstance(part, Segment)]
    weights = [part.centreline_length + 1e-9 for part in segments or parts]
    diameter = float(np.average([2 * part.ports[0].radius for part in segments or parts], weights=weights))
    pipes, cut = len({each.source for each in segments}), float(sum(each.centreline_length for each in segments))
    fittings = {f"{kind}s": counts[kind] for kind in ("elbow", "tee", "reducer", "flange", "valve", "gasket")}
    return BillItem(size, diameter, pipes, straight, straight + rest, cut_length=cut, items=tuple(lines), **fittings)


def _name_sizes(ports: Sequence[Port]) -> dict[Port, str]:
    """The nominal size, marked where it is a guess; with none, the diameter of a group of like ports."""
    names, unsized = {}, list[list[Port]]()
    for port in sorted(ports, key=lambda port: port.radius):
        if (nominal := port.nominal) and nominal.likeliest:
            remark = ", lagged" if nominal.lagged else ""
            names[port] = nominal.likeliest.label + (f" (guess{remark})" if nominal.is_guess else "")
        elif unsized and same_size(unsized[-1][0].radius, port.radius):
            unsized[-1].append(port)
        else:
            unsized.append([port])
    for group in unsized:
        names |= dict.fromkeys(group, f"{2000 * np.mean([port.radius for port in group]):.0f} mm measured")
    return names

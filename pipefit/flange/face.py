"""Where along a plate the sealing face lies: at an open end, or between two flanges."""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats
from pipefit.flange.bolts import Bolts
from pipefit.flange.ends import land_width
from pipefit.flange.evidence import attached, clearance
from pipefit.flange.plate import Plate

# A plate's thickness in edge distances, from bolt circle to rim: most flanges are 0.7 to 1.7, and pairs twice that.
_THINNEST_PAIR, _LIKELY_PAIR = 1.5, 1.95
_HEAVY = 1.35  # from here on a raised face may be of the high kind
_LOW_FACE, _HIGH_FACE = 0.002, 0.007
_UNEQUAL = 0.001  # plates of a pair may put its gasket so far from their middle
_USUAL_GAP = 0.005


@dataclass(frozen=True)
class Face:
    at: float
    """Along the plate's axis."""
    way: int
    """1 if it looks along that axis, or -1."""
    doubt: float
    """How far it may be from there, beyond the errors of what was seen."""
    paired: bool = False
    thickness: float | None = None
    thickness_doubt: float = 0.0
    warning: str | None = None


def find_face(plate: Plate, bolts: Bolts | None, scanners: Floats) -> Face:
    """`scanners` are how far along the plate's axis each stood."""
    (low, high), length, counts = plate.ends.at, plate.ends.length, attached(plate)
    edge_distance = plate.radius - bolts.circle_radius if bolts else 0.011 + 0.08 * plate.radius
    bolted = bolts is not None and bolts.seen_as == "nuts"
    way = 1 if counts[0] >= counts[1] else -1
    if not length:
        return _without_rim(plate, way if any(counts) else 0, bolted, scanners, edge_distance)
    if groove := _groove(plate):
        aside, thickness = groove[0] - (low + high) / 2, (length - groove[1]) / 2
        return Face(groove[0] - aside / 2, way, abs(aside), True, thickness, plate.noise + plate.spacing / 4)
    nuts_would_show = clearance(plate) < edge_distance
    open_ends = [side for side in (0, 1) if plate.ends.flat[side] and not counts[side] and nuts_would_show]
    if open_ends:
        steps = {side: _raised_face(plate, side) for side in open_ends}
        side = max(open_ends, key=lambda side: (steps[side] is not None, steps[side] or 0.0))
        if (step := steps[side]) is not None:
            return Face(plate.ends.at[side] + (2 * side - 1) * step, 2 * side - 1, 0.0, thickness=length)
        way = 2 * side - 1
    ratio = length / edge_distance
    drilled = bolts is not None and not bolted
    paired = not (open_ends or drilled) and ratio > (_THINNEST_PAIR if all(counts) else _LIKELY_PAIR)
    blur = 2 * plate.noise / edge_distance
    sure = all(counts) if paired else bool(open_ends) or drilled or (ratio + blur < _THINNEST_PAIR and any(counts))
    hidden = _HIGH_FACE if ratio > _HEAVY * (1 + paired) else _LOW_FACE
    if not sure:
        warning = "the scan does not show whether this is one flange or a bolted pair: the centre's interval holds both"
        return Face(
            0.0 if paired else way * high, way, length / (2 if any(counts) else 1) + hidden, paired, warning=warning
        )
    if paired:
        return Face((low + high) / 2, way, _UNEQUAL, True, (length - _USUAL_GAP) / 2, hidden + _UNEQUAL)
    warning = "the sealing face was not seen: the centre is level with the rim's edge, and a raised face lies beyond it"
    return Face(way * high, way, hidden + _UNEQUAL, thickness=length, warning=warning)


def _without_rim(plate: Plate, way: int, bolted: bool, scanners: Floats, edge_distance: float) -> Face:
    """One flat side alone is the face if it was seen from the side away from the neck, and otherwise the back."""
    sides = set(np.sign(scanners))
    viewed = int(sides.pop()) if len(sides) == 1 else 0
    steps = {each: _raised_face(plate, (each + 1) // 2) or 0.0 for each in (-1, 1)}
    way = way or viewed or max(steps, key=steps.__getitem__)
    if not bolted and (viewed == way or (not viewed and steps[way] > plate.noise)):
        return Face(way * steps[way], way, 0.0)
    warning = "neither the rim nor for certain the face was seen: the centre may be off by the flange's thickness"
    behind = bolted or viewed == -way
    return Face(behind * way * 1.2 * edge_distance, way, (1 if behind else 2) * edge_distance, bolted, warning=warning)


def _raised_face(plate: Plate, side: int) -> float | None:
    """How far the highest flat ring inside the bolts stands above this side; None if none was seen."""
    around, noise = plate.around, plate.noise
    above = (2 * side - 1) * (around.z - plate.ends.at[side])
    inner = (around.r < plate.radius - 0.8 * land_width(plate.radius)) & (above > -3 * noise)
    inner &= above < _HIGH_FACE + 0.001 + 3 * noise
    rings = (around.r[inner] / max(plate.spacing, 0.03 * plate.radius)).astype(np.int64)
    heights = [each for ring in np.unique(rings) if len(each := above[inner][rings == ring]) >= 6]
    heights = [each for each in heights if np.median(np.abs(each - np.median(each))) < noise]
    if not heights:
        return None
    top = np.median(max(heights, key=lambda each: np.median(each) - 3 * noise / np.sqrt(len(each))))
    return max(float(np.median(np.concatenate([each for each in heights if np.median(each) > top - noise / 2]))), 0.0)


def _groove(plate: Plate) -> tuple[float, float] | None:
    """The middle and the width of a gap in the rim, if it is central and far clearer than any between scan lines."""
    around, (low, high), margin = plate.around, plate.ends.at, 2 * plate.noise
    z = np.sort(around.z[plate.on_rim & (np.abs(around.r - plate.radius) < 1.5 * plate.noise)])
    edges = np.linspace(low + margin, high - margin, 81)
    if edges[-1] <= edges[0]:
        return None
    counts = np.searchsorted(z, edges)
    first, last = np.triu_indices(len(edges), 2)
    found, expected = counts[last] - counts[first], (counts[-1] - counts[0]) * (last - first) / (len(edges) - 1)
    gaps = np.where(found < 0.5 * expected, 0.75 * expected - np.log(4) * found, 0)  # log odds of a quarter the density
    middles = (edges[first] + edges[last]) / 2
    best = np.where(np.abs(middles - (low + high) / 2) < 0.12 * (high - low), gaps, 0).argmax()
    apart = (last <= first[best]) | (first >= last[best])
    if gaps[best] < 8 + 2 * gaps[apart].max(initial=0) or not 0 < first[best] < last[best] < len(edges) - 1:
        return None
    return float(middles[best]), float(edges[last[best]] - edges[first[best]])

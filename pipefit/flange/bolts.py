"""The ring of bolts, from a map of a plate's side: nuts stand on it, and holes leave it empty."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pipefit.arrays import Floats, Mask
from pipefit.cylinder.solver.robust import TUKEY_CUTOFF, Linear, solve_robustly
from pipefit.flange.ends import land_width
from pipefit.flange.plate import Plate
from pipefit.flange.polar import spacing_of

_COUNTS = (4, 6, 8, 10, 12, 16, 20, 24, 28, 32, 36)
_HALF = 64  # cells from the map's centre to the rim
_ANGLES, _PHASES = 720, 30
_SIZES = (0.35, 0.45, 0.58, 0.75, 0.95)  # of a hole's or a nut's radius, in usual distances from bolt to rim
_PITCHES = (1.7, 8.5)  # from bolt to bolt, in distances from bolt to rim: the standards keep to 2 to 7
_LONGEST_GRIP = 5.5  # in the same unit
_EDGE_SECTORS = 16
_ROUNDS = 12
_CLEAR = 0.25  # the contrast at which a bolt counts as seen; a whole hole in a whole side has 1


@dataclass(frozen=True)
class Bolts:
    count: int
    seen: int
    seen_as: Literal["nuts", "holes"]
    circle_radius: float
    angle: float
    """Of one of them, in radians from x towards y of the plate."""
    error: float
    """The standard deviation of the ring's radius, and of its turn as a length along it."""
    size: float
    """The radius of a hole or a nut, roughly."""
    score: float


def find_bolts(plate: Plate) -> Bolts | None:
    rings = [ring for side in (0, 1) if (ring := _on_side(plate, side))]
    rings = [ring for ring in rings if plate.ends.length < _LONGEST_GRIP * (plate.radius - ring.circle_radius)]
    return max(rings, key=lambda ring: ring.score, default=None)


def _on_side(plate: Plate, side: int) -> Bolts | None:
    around, cell = plate.around, plate.radius / _HALF
    above = (2 * side - 1) * (around.z - plate.ends.at[side])
    inside = (around.r < plate.radius + plate.noise) & (around.r > 0.4 * plate.radius)
    usual = min(0.011 + 0.1 * plate.radius, 0.33 * plate.radius)
    on_side = inside & (np.abs(above) < 2.5 * plate.noise) & plate.ends.flat[side if plate.ends.length else 0]
    on_top = inside & (above > 3 * plate.noise + 0.002) & (above < 2.5 * usual)
    flat, standing = _covered(plate, on_side), _covered(plate, on_top)
    bare, sizes = flat & ~standing, [size * usual / cell for size in _SIZES]
    nuts = _best_ring(standing - 0.3 * bare, sizes, plate, "nuts", bare) if standing.any() else None
    if nuts and _outnumber(*_counts(nuts, plate, on_top)):
        return _by_flanks(nuts, plate, above)
    holes = _best_ring(np.where(flat | standing, -1.0, 0.0), sizes, plate, "holes", bare) if flat.any() else None
    if holes and _outnumber(*_counts(holes, plate, on_side)[::-1]):
        return _by_edges(_by_edges(holes, plate, on_side), plate, on_side)
    return None


def _folded(ring: Bolts, plate: Plate, turn: float = 0.0) -> NDArray[np.complex128]:
    """Each point from its nearest bolt, or from a place `turn` pitches on: outwards + i along the circle."""
    pitch = 2 * np.pi / ring.count
    turns = (np.arctan2(plate.around.y, plate.around.x) - ring.angle + (0.5 - turn) * pitch) % pitch - pitch / 2
    return plate.around.r * np.exp(1j * turns) - ring.circle_radius


def _counts(ring: Bolts, plate: Plate, which: Mask) -> list[int]:
    """Of these points at the bolts, and halfway between them."""
    half = min(0.85 * ring.size, 1.1 * ring.circle_radius / ring.count)
    depth = (1.6 if ring.seen_as == "nuts" else 0.85) * ring.size
    places = (_folded(ring, plate, turn)[which] for turn in (0, 0.5))
    return [int(np.count_nonzero(np.hypot(each.imag / half, each.real / depth) < 1)) for each in places]


def _outnumber(many: int, few: int) -> bool:
    """Beyond what the best of all rings tried would by chance."""
    return few < 0.5 * many and many - few > 3.7 * np.sqrt(many + few)


def _by_flanks(ring: Bolts, plate: Plate, above: Floats) -> Bolts:
    """Corrected by a circle through the flanks of all nuts, laid over each other. The map leans to the side seen."""
    around, places, clear = plate.around, _folded(ring, plate), 2.5 * plate.noise + 0.001
    size = max(ring.size, 0.65 * (plate.radius - ring.circle_radius))
    flanks = places[(above > clear) & (above < 0.8 * size) & (np.abs(places) < 1.6 * size) & (around.r < plate.radius)]
    return _through(flanks, ring, size, float(np.hypot(plate.noise, 0.05 * size)))  # a hexagon is no circle


def _by_edges(ring: Bolts, plate: Plate, on_side: Mask) -> Bolts:
    """The same through the edges of all holes. The map takes the space past the rim for part of a hole near it."""
    places = _folded(ring, plate)[on_side]
    places = places[np.abs(places) < 2 * ring.size]
    sector = (np.angle(places) * _EDGE_SECTORS / (2 * np.pi)).round() % _EDGE_SECTORS
    order = np.lexsort((np.abs(places), sector))
    _, first, counts = np.unique(sector[order], return_index=True, return_counts=True)
    edge = places[order[first[counts > 2] + 1]]  # not the very nearest, which may be a mixed pixel
    if len(edge) <= _EDGE_SECTORS // 2:  # a hole's size is not known, so one side does not give its centre
        return ring
    size = float(np.median(np.abs(edge)))
    return _through(edge, ring, size, max(float(np.std(np.diff(np.abs(edge)))), 0.02 * size))


def _through(outline: NDArray[np.complex128], ring: Bolts, size: float, scale: float) -> Bolts:
    """The ring moved to the centre of the circle through a folded outline, unless that is far less sure."""
    start, stiffness = np.array([0, 0, size]), np.eye(3) / (size / 3) ** 2

    def linearise(circle: Floats, turn: int) -> Linear:
        spokes, cutoff = outline - complex(*circle[:2]), max(TUKEY_CUTOFF * scale, size * 0.7**turn)
        slopes = np.column_stack([np.cos(np.angle(spokes)), np.sin(np.angle(spokes)), np.ones(len(spokes))])
        return Linear(np.abs(spokes) - circle[2], slopes, cutoff, scale**-2, stiffness, stiffness @ (start - circle))

    solved = solve_robustly(start, linearise, np.add, _ROUNDS)
    assert solved
    (outwards, along, _), spread = solved.state, np.linalg.inv(solved.normal).diagonal()[:2].max()
    if (error := float(np.sqrt(4 * spread + scale**2 / ring.seen))) > 2 * ring.error:
        return ring
    circle_radius = ring.circle_radius + outwards
    return replace(ring, circle_radius=circle_radius, angle=ring.angle + along / circle_radius, error=error)


def _covered(plate: Plate, which: Mask) -> Mask:
    """The cells of the map that these points cover, with the gaps between neighbours closed."""
    from scipy.ndimage import distance_transform_edt

    places = np.column_stack([plate.around.x[which], plate.around.y[which]]) * _HALF / plate.radius
    empty = np.ones((2 * _HALF + 1,) * 2, bool)
    if len(places) < 10:
        return ~empty
    empty[tuple(np.clip(np.rint(places).astype(np.int64) + _HALF, 0, 2 * _HALF).T)] = False
    return distance_transform_edt(empty) <= max(0.8 * spacing_of(places), 0.5 * plate.spacing * _HALF / plate.radius)


def _contrast(image: Floats, size: float) -> Floats:
    """The mean within `size` of each cell, less that of the ring round it."""
    from scipy.signal import fftconvolve

    reach = int(1.5 * size) + 1
    distances = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1])
    disc, wider = (np.clip(each - distances + 0.5, 0, 1) for each in (size, 1.5 * size))
    return fftconvolve(image, disc / disc.sum() - (wider - disc) / (wider - disc).sum(), "same")


def _sample(image: Floats | Mask, radii: Floats | float, angles: Floats) -> Floats:
    from scipy.ndimage import map_coordinates

    places = [_HALF + radii * np.cos(angles), _HALF + radii * np.sin(angles)]
    return map_coordinates(image.astype(np.float64), places, order=1)


def _best_ring(
    image: Floats, sizes: list[float], plate: Plate, seen_as: Literal["nuts", "holes"], bare: Mask
) -> Bolts | None:
    """The count, circle and turn at which bolts stand out most from the places halfway between them."""
    cell = plate.radius / _HALF
    radii = np.arange(
        max(0.55 * _HALF, _HALF - 1.6 * land_width(plate.radius) / cell), _HALF - min(0.008 / cell, 0.14 * _HALF)
    )
    if not len(radii):
        return None
    maps = [_contrast(image, size) for size in sizes]
    polar = np.array([_sample(each, radii[:, None], np.arange(_ANGLES) * 2 * np.pi / _ANGLES) for each in maps])
    trials = []
    for count in _COUNTS:
        columns = np.rint(np.arange(count * _PHASES) * _ANGLES / (count * _PHASES)).astype(np.int64) % _ANGLES
        sums = polar[..., columns].reshape(len(sizes), len(radii), count, _PHASES).sum(axis=2)
        scores = (sums - np.maximum(np.roll(sums, _PHASES // 2, axis=2), 0)) / np.sqrt(count)
        pitches = 2 * np.pi * radii / count / (_HALF - radii)
        scores[:, (pitches < _PITCHES[0]) | (pitches > _PITCHES[1])] = 0
        size, ring, phase = np.unravel_index(scores.argmax(), scores.shape)
        trials.append(
            (float(scores.max()), count, int(size), float(radii[ring]), 2 * np.pi * phase / (count * _PHASES))
        )
    score, count, kind, radius, angle = max(trials)
    angles = angle + np.arange(count) * 2 * np.pi / count
    contrast = _sample(maps[kind], radius, angles)
    seen = contrast > max(_CLEAR, 0.4 * contrast.max())
    lacking = (_share(bare, radius, angles, 0.5 * sizes[kind]) > 0.8) & ~seen
    if seen.sum() < (5 if count % 4 else 3) or not (seen & np.roll(seen, 1)).any() or lacking.sum() > 0.15 * seen.sum():
        return None

    shifts = np.array([_peak(maps[kind], radius, each, 0.5 * sizes[kind]) for each in angles[seen]])
    outwards, along = shifts.mean(axis=0)
    # What one viewpoint hides, it hides of every bolt alike: that cancels only between opposite bolts.
    lopsided = abs(np.exp(1j * angles[seen]).mean()) * sizes[kind] * (0.25 if seen_as == "nuts" else 0.1)
    error = np.sqrt(shifts.var(axis=0, ddof=1).mean() / seen.sum() + lopsided**2 + (0.06 * sizes[kind]) ** 2)
    circle = cell * (radius + outwards)
    return Bolts(
        count, int(seen.sum()), seen_as, circle, angle + along / radius, cell * float(error), cell * sizes[kind], score
    )


def _share(image: Mask, radius: float, angles: Floats, size: float) -> Floats:
    """Of the cells within about `size` of each place."""
    outwards, along = size * np.mgrid[-1:1:5j, -1:1:5j].reshape(2, -1, 1)
    return _sample(image, radius + outwards, angles + along / radius).mean(axis=0)


def _peak(contrast: Floats, radius: float, angle: float, reach: float) -> Floats:
    """How far outwards, and along the circle, one bolt's own best place is."""
    shifts = reach * np.mgrid[-1:1:15j, -1:1:15j].reshape(2, -1)
    values = _sample(contrast, radius + shifts[0], angle + shifts[1] / radius)
    weights = np.maximum(values - 0.8 * values.max(), 0)
    return shifts @ weights / weights.sum()

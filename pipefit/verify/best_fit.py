"""The rigid motion that lays the scanned pipes on the designed ones, from any starting position.

Two scanned pipes and two designed ones of the same sizes, angle and distance give a candidate. The candidate that
explains the most pipes is refined by iterated closest points between the axes, with a robust loss, so that a pipe
which is out of place does not drag the others with it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations, product

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from pipefit.arrays import Floats, Ints, Mask
from pipefit.cylinder.cylinder import Cylinder
from pipefit.cylinder.solver.robust import TUKEY_CUTOFF, Linear, solve_robustly
from pipefit.errors import FitError
from pipefit.verify.alignment import Alignment, coverage_factor, motion_jacobians, rigid_motion, scatter_of
from pipefit.verify.insulation import size_slack, unknown_depth
from pipefit.verify.tolerances import Tolerances

LEAST_PIPES = 3
_ANCHORS = 10
_CANDIDATES_PER_PAIR = 150
_JUDGES = 40
_FINALISTS = 12
_NEAR = 0.08
_PARALLEL = np.sin(np.radians(15))
_LEAST_SCALE = 0.0005
_UPRIGHT = np.cos(np.radians(10))
_MOST_PAIRS = 400_000
_SEVERAL_POSES = (
    "The design allows several poses of the scan, as a rack or a repeated bay does, so the best fit is ambiguous. It "
    "takes the pose that moves the scan least. Give control points to be sure which pipe is which."
)


class _Lines:
    """Cylinders as arrays, about their own centre."""

    def __init__(self, cylinders: Sequence[Cylinder]) -> None:
        self.origin = np.median([cylinder.center for cylinder in cylinders], axis=0)
        self.centres = np.array([cylinder.center for cylinder in cylinders]) - self.origin
        self.axes = np.array([cylinder.axis for cylinder in cylinders])
        self.radii = np.array([cylinder.radius for cylinder in cylinders])
        self.lengths = np.array([cylinder.length for cylinder in cylinders])


class _Target(_Lines):
    def __init__(self, cylinders: Sequence[Cylinder]) -> None:
        super().__init__(cylinders)
        self.depths = np.array([unknown_depth(cylinder) for cylinder in cylinders])
        counts = np.ceil(self.lengths / max(0.05, self.lengths.sum() / 200_000)).astype(int) + 1
        self.owners = np.repeat(np.arange(len(counts)), counts)
        along = np.concatenate([np.linspace(-0.5, 0.5, count) for count in counts]) * self.lengths[self.owners]
        self.tree = KDTree(self.centres[self.owners] + along[:, None] * self.axes[self.owners])

    def partners(self, centres: Floats, axes: Floats, radii: Floats) -> tuple[Ints, Floats]:
        """The nearest design of each scanned pipe, and the distance to its axis: infinite where it is no partner."""
        distance, sample = self.tree.query(centres, distance_upper_bound=2 * _NEAR)
        partner = self.owners[np.minimum(sample, len(self.owners) - 1)]
        lateral = np.linalg.norm(np.cross(centres - self.centres[partner], self.axes[partner]), axis=-1)
        parallel = np.abs((axes * self.axes[partner]).sum(axis=-1)) > np.cos(np.radians(5))
        return partner, np.where(np.isfinite(distance) & parallel & self.alike(radii, partner), lateral, np.inf)

    def alike(self, radii: Floats, designs: Ints | slice = slice(None)) -> Mask:
        """Whether pipes of these radii could be those designs."""
        own = self.radii[designs]
        return np.abs(radii - np.clip(radii, own, own + self.depths[designs])) <= size_slack(own, Tolerances())


def best_fit(designs: Sequence[Cylinder], pipes: Sequence[Cylinder], levelled: bool | None = None) -> Alignment:
    """A `levelled` scan is only turned about the vertical. So is one that may be, unless a tilt places more pipes."""
    if min(len(designs), len(pipes)) < LEAST_PIPES:
        raise _no_fit(f"it needs {LEAST_PIPES} pipes, and the scan has {len(pipes)} and the design {len(designs)}")
    scan, target = _Lines(sorted(pipes, key=lambda pipe: -pipe.length)), _Target(designs)
    as_it_lies = np.eye(3)[None], np.zeros((1, 3)), (scan.origin - target.origin)[None]
    rotations, anchors, places = map(np.concatenate, zip(as_it_lies, *_candidates(scan, target), strict=True))
    needed = max(LEAST_PIPES, min(len(designs), len(pipes)) // 3)

    def fit(turns: Floats, which: Mask | slice, is_level: bool) -> Alignment | None:
        shifts = places[which] - np.einsum("nij,nj->ni", turns, anchors[which])
        best = np.argsort(-_scores(scan, target, turns, shifts, _JUDGES), kind="stable")[:_FINALISTS]
        fits = (_refine(scan, target, turns[i], shifts[i], is_level) for i in dict.fromkeys([0, *best]))
        enough = [each for each in fits if each and len(each.residuals) >= needed]
        return _choose(scan, target, enough) if enough else None

    upright = rotations[:, 2, 2] > _UPRIGHT
    headings = np.arctan2(rotations[upright, 1, 0], rotations[upright, 0, 0])
    free = fit(rotations, slice(None), False)
    about_z = Rotation.from_rotvec(np.outer(headings, [0, 0, 1])).as_matrix()
    level = None if levelled is False else fit(about_z, upright, True)
    if free is None or (level and len(level.residuals) >= len(free.residuals)):
        if level is None:
            raise _no_fit(f"no position lays {needed} or more of the {len(pipes)} scanned pipes on designed ones")
        return level
    if not levelled:
        tilted = f"The scan does not look level, so the best fit tilts it, by {free.tilt_deg:.2f}°. No slope can pass."
        return replace(free, warnings=(tilted, *free.warnings))
    better = f"{len(free.residuals)} pipes would fit if the scan, which is level, were tilted by {free.tilt_deg:.1f}°"
    if level and free.T_design_scan[2, 2] > _UPRIGHT:
        return level
    if level is None and free.T_design_scan[2, 2] > -_UPRIGHT:
        raise _no_fit(f"{better}. If its z is not up, set input.up")
    level = level or Alignment()
    doubt = (
        f"The best fit is in doubt, so nothing can pass: {better}, and fewer do as it stands. "
        "They may be built the wrong way up. Give control points."
    )
    return replace(level, is_doubtful=True, warnings=(doubt, *level.warnings))


def _no_fit(cause: str) -> FitError:
    return FitError(
        f"no best fit of the scan to the design: {cause}. Check the units, lower detect.min_diameter_mm if the pipes "
        "are thin, or give control points"
    )


def _candidates(scan: _Lines, target: _Target) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Rotations (m, 3, 3), and points of the scan with the places (m, 3) that they go to, for each two anchors."""
    for i, j in combinations(_anchors(scan), 2):
        is_parallel = bool(np.linalg.norm(np.cross(scan.axes[i], scan.axes[j])) < _PARALLEL)
        first, second = _pairs_like(scan, i, j, is_parallel, target)
        origin, frame = _pair_frames(scan, np.array([i]), np.array([j]), is_parallel)
        origins, frames = _pair_frames(target, first, second, is_parallel)
        for one, other in product((1, -1), (1,) if is_parallel else (1, -1)):  # an axis has no sense
            rotations = (frames * np.array([[one], [other], [one * other]])).transpose(0, 2, 1) @ frame[0]
            yield rotations, np.broadcast_to(origin, origins.shape), origins


def _anchors(scan: _Lines) -> list[int]:
    """Long pipes, first those that cross the longest: they fix more than its neighbours in a rack."""
    crossing = np.linalg.norm(np.cross(scan.axes, scan.axes[0]), axis=1) >= _PARALLEL
    chosen = dict.fromkeys([*np.flatnonzero(crossing)[: _ANCHORS // 2].tolist(), *range(len(crossing))])
    return list(chosen)[:_ANCHORS]


def _shape(lines: _Lines, first: Ints, second: Ints, is_parallel: bool) -> tuple[Floats, Floats]:
    """What no rigid motion changes in two lines: their angle and their distance."""
    between, normal = lines.centres[second] - lines.centres[first], np.cross(lines.axes[first], lines.axes[second])
    sine = np.linalg.norm(normal, axis=1)
    if is_parallel:
        return np.arcsin(sine.clip(0, 1)), np.linalg.norm(np.cross(between, lines.axes[first]), axis=1)
    return np.arcsin(sine.clip(0, 1)), np.abs((between * normal).sum(axis=1)) / np.maximum(sine, 1e-9)


def _pairs_like(scan: _Lines, i: int, j: int, is_parallel: bool, target: _Target) -> tuple[Ints, Ints]:
    (angle,), (distance,) = _shape(scan, np.array([i]), np.array([j]), is_parallel)
    firsts, seconds = (np.flatnonzero(target.alike(scan.radii[k])) for k in (i, j))
    if is_parallel and distance < scan.radii[i]:  # two pieces of one line fix no turn about it
        firsts = firsts[:0]
    # In a large design, only the pairs that lie about as close together, and first those of a like length.
    reach = np.linalg.norm(scan.centres[i] - scan.centres[j]) + scan.lengths[i] + scan.lengths[j]
    firsts = firsts[np.argsort(np.abs(target.lengths[firsts] - scan.lengths[i]), kind="stable")]
    tree, reaches = KDTree(target.centres[seconds]), reach + target.lengths[firsts]
    counts = tree.query_ball_point(target.centres[firsts], reaches, return_length=True)
    few = np.cumsum(counts) <= _MOST_PAIRS
    first, near = np.repeat(firsts[few], counts[few]), tree.query_ball_point(target.centres[firsts[few]], reaches[few])
    second = seconds[np.fromiter(chain.from_iterable(near), int)]
    angles, distances = _shape(target, first, second, is_parallel)
    alike = (np.abs(angles - angle) < np.radians(3)) & (np.abs(distances - distance) < _NEAR) & (first != second)
    alike &= (distances >= target.radii[first]) | (not is_parallel)
    first, second = first[alike], second[alike]
    # Ends are a poor guide, since a scan seldom sees them, but they put the likely pairs first.
    apart = np.linalg.norm(target.centres[first] - target.centres[second], axis=1)
    unlike = np.abs(apart - np.linalg.norm(scan.centres[i] - scan.centres[j]))
    unlike += np.abs(target.lengths[first] - scan.lengths[i]) + np.abs(target.lengths[second] - scan.lengths[j])
    likely = np.argsort(unlike, kind="stable")[:_CANDIDATES_PER_PAIR]
    return first[likely], second[likely]


def _pair_frames(lines: _Lines, first: Ints, second: Ints, is_parallel: bool) -> tuple[Floats, Floats]:
    """An origin on the first line and a frame, which move with the two lines."""
    x, origins = lines.axes[first], lines.centres[first]
    between = lines.centres[second] - origins
    z = np.cross(x, between if is_parallel else lines.axes[second])
    squared = np.maximum((z * z).sum(axis=1, keepdims=True), 1e-30)
    if not is_parallel:
        origins = origins + x * (np.cross(between, lines.axes[second]) * z).sum(axis=1, keepdims=True) / squared
    z = z / np.sqrt(squared)
    return origins, np.stack([x, np.cross(z, x), z], axis=1)


def _scores(scan: _Lines, target: _Target, rotations: Floats, shifts: Floats, judges: int) -> Floats:
    """About the number of pipes explained. Scanners are levelled, so of two equal candidates the upright wins."""
    turn = rotations.transpose(0, 2, 1)
    centres, axes = scan.centres[:judges] @ turn + shifts[:, None], scan.axes[:judges] @ turn
    _, distances = target.partners(centres, axes, scan.radii[:judges])
    return (1 - (distances / _NEAR) ** 2).clip(0).sum(axis=1) + 0.4 * rotations[:, 2, 2]


def _choose(scan: _Lines, target: _Target, fits: list[Alignment]) -> Alignment:
    """Choose the best fit, and of several that a symmetric design makes as good, the one that moves the scan least."""
    rotations = np.array([fit.T_design_scan[:3, :3] for fit in fits])
    arrivals = np.array([fit.to_design(scan.origin) for fit in fits])
    scores = _scores(scan, target, rotations, arrivals - target.origin, len(scan.radii))
    good = np.flatnonzero(scores >= scores.max() - 0.3)
    best = fits[min(good, key=lambda i: np.linalg.norm(arrivals[i] - scan.origin) + np.radians(fits[i].turn_deg))]
    ends = scan.origin + scan.centres + 0.5 * scan.lengths[:, None] * scan.axes
    if any(np.abs(fits[i].to_design(ends) - best.to_design(ends)).max() > _NEAR for i in good):
        return replace(best, warnings=(_SEVERAL_POSES,))
    return best


def _refine(scan: _Lines, target: _Target, rotation: Floats, shift: Floats, is_level: bool) -> Alignment | None:
    scale, pivot, sizes, slides = _NEAR / 3, np.zeros(3), np.empty(0), np.empty((0, 3))
    is_free = np.array([not is_level] * 2 + [True] * 4)

    def linearise(motion: tuple[Floats, Floats], _: int) -> Linear | None:
        nonlocal scale, pivot, sizes, slides
        rotation, shift = motion
        centres, axes = scan.centres @ rotation.T + shift, scan.axes @ rotation.T
        partner, distances = target.partners(centres, axes, scan.radii)
        used = distances <= _NEAR
        if used.sum() < LEAST_PIPES:
            return None
        partner, half = partner[used], 0.5 * scan.lengths[used, None] * axes[used]
        ends = np.stack([centres[used] - half, centres[used] + half], axis=1)
        pivot = centres[used].mean(axis=0)
        across = np.eye(3) - target.axes[partner, :, None] * target.axes[partner, None, :]
        residuals = (ends - target.centres[partner, None]) @ across
        jacobians = across[:, None] @ motion_jacobians(ends.reshape(-1, 3) - pivot).reshape(-1, 2, 3, 6)
        sizes = np.sqrt((residuals**2).sum(axis=2).mean(axis=1))
        is_whole = np.abs(scan.lengths[used] - target.lengths[partner]) <= _NEAR
        slides = (target.centres[partner] - centres[used])[is_whole]
        # The scale comes down slowly, so that the fit does not lock on to the pair that it started from.
        scale = max(0.8 * scale, scatter_of(sizes), _LEAST_SCALE)
        return Linear(
            -residuals.ravel(), jacobians.reshape(-1, 6) * is_free, TUKEY_CUTOFF * scale, sizes=np.repeat(sizes, 6)
        )

    def move(motion: tuple[Floats, Floats], step: Floats) -> tuple[Floats, Floats]:
        turn = Rotation.from_rotvec(step[:3]).as_matrix()
        return turn @ motion[0], turn @ (motion[1] - pivot) + pivot + step[3:]

    # Along a rack of parallel pipes nothing holds the scan, and there the pseudo-inverse leaves it where it is.
    solved = solve_robustly((rotation, shift), linearise, move, 40, solve=lambda normal, by: _inverse(normal) @ by)
    if solved is None:
        return None
    (rotation, shift), weights, inverse = solved.state, solved.weights[::6], _inverse(solved.normal)
    # There the ends of the pipes that were seen whole place it instead.
    loose = np.eye(3) - (inverse @ solved.normal)[3:, 3:]
    is_loose = np.trace(loose) > 0.5
    shift = shift + loose @ np.median(slides, axis=0) if is_loose and len(slides) else shift
    # A pipe's two ends are off together, so they count as one observation in each of two directions.
    freedom = max(2 * weights.sum() - 3, 1)
    unit_u95 = coverage_factor(freedom) * float(np.sqrt(weights @ sizes**2 / freedom))
    matrix = rigid_motion(rotation, scan.origin, target.origin + shift)
    warnings = (_SEVERAL_POSES,) if is_loose else ()
    return Alignment("best_fit", matrix, tuple(sizes.tolist()), target.origin + pivot, 2 * inverse, unit_u95, warnings)


def _inverse(normal: Floats) -> Floats:
    """The pseudo-inverse, with turns in units of their lever, so that they compare with shifts."""
    lever = max(np.sqrt(np.trace(normal[:3, :3]) / np.trace(normal[3:, 3:])), _NEAR)
    units = np.array([1 / lever] * 3 + [1.0] * 3)
    return units[:, None] * np.linalg.pinv(units[:, None] * normal * units, rcond=1e-4, hermitian=True) * units

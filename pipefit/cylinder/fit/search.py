"""The search for the one cylinder that some points show best: propose, judge, and take the most surprising."""

from dataclasses import dataclass

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.cylinder.evidence.judge import (
    LEAST_CONFIDENCE,
    PLANE,
    Candidate,
    Judge,
    confidence_in,
    objection_to,
)
from pipefit.cylinder.evidence.shell import depth_seen
from pipefit.cylinder.evidence.side import is_camera_streak
from pipefit.cylinder.fit.bend import Settled, settle
from pipefit.cylinder.fit.local import Local
from pipefit.cylinder.fit.proposals import first_proposal, proposals, surprise
from pipefit.cylinder.fit.trace import traced
from pipefit.cylinder.path import Path
from pipefit.cylinder.solver.near import near_among
from pipefit.cylinder.solver.surface import CURVATURE, heights, surface_of
from pipefit.cylinder.support import BAND, Support
from pipefit.errors import NoCylinderError

_POOL, _JUDGED, _PROPOSED = 40_000, 4000, 3000
_ROUNDS = 4
_WORTH_FOLLOWING = 0.05
_SURE = 0.9
_FLATTEST, _THICKEST_WALL = 0.01, 0.1  # a curvature and a noise, where the points have unit spread


@dataclass(frozen=True, eq=False)
class Found:
    candidate: Candidate
    settled: Settled
    """At unit scale, as `path` is."""
    path: Path | None
    """What straightens it, if it is curved."""
    confidence: float
    held: Mask
    """Among the points that were searched."""

    @property
    def support(self) -> Support:
        return self.settled.support

    @property
    def weight(self) -> float:
        return float(surprise(self.held.mean(), self.support.scale))

    @property
    def is_wall(self) -> bool:
        """A flat sheet, which later rounds can do without."""
        evidence = self.candidate.evidence
        assert evidence is not None
        return self.confidence < LEAST_CONFIDENCE and evidence.wrap < 0.02 and evidence.waviness < 0.8


def search(local: Local, seed: int, judge: Judge = confidence_in) -> Found:
    """A cylinder near the radius given, if any, is preferred to every other."""
    rng = np.random.default_rng(seed)
    pool = local.ordered()
    pool = pool[rng.choice(len(pool), min(_POOL, len(pool)), replace=False)]

    def suits(found: Found) -> bool:
        return local.radius is None or abs(found.support.cylinder.radius / local.radius - 1) < 0.15

    if (first := first_proposal(pool[:_PROPOSED], rng)) and (lone := _tried(local, pool[:_JUDGED], *first, judge)):
        assert lone.candidate.evidence is not None
        if min(lone.confidence, lone.held.mean()) > _SURE and lone.candidate.evidence.waviness < 0.3 and suits(lone):
            return lone
    tried: list[Found] = []
    taken, on_walls = np.zeros((2, len(pool)), bool)
    for round_number in range(1, _ROUNDS + 1):
        sample = pool[~(taken | on_walls)][:_PROPOSED]
        for surface, scale, is_thin in proposals(sample, rng) if len(sample) >= min(20, len(pool)) else ():
            on = np.abs(heights(surface, pool)) <= BAND * scale
            if abs(surface[CURVATURE, 0]) < _FLATTEST and scale < _THICKEST_WALL:
                _add_wall(on_walls, on & is_thin)
            elif not _repeats(on, scale, tried) and (found := _tried(local, pool, surface, scale, judge)):
                tried.append(found)
                _add_wall(on_walls, found.held & (found.is_wall and is_thin))
        accepted = [found for found in tried if found.confidence >= LEAST_CONFIDENCE]
        for found in accepted:
            taken |= found.held
        # Half of the points cannot be beaten; less will do once a further search has found nothing better.
        if any(suits(found) and found.held.sum() > 0.5 / round_number * (~on_walls).sum() for found in accepted):
            break
    if not accepted:
        raise NoCylinderError.because(_cause(tried, on_walls, pool))
    return max(accepted, key=lambda found: (suits(found), found.weight * found.confidence**2))


def _add_wall(on_walls: Mask, wall: Mask) -> None:
    """Unless it is mostly a known one: a thicker copy of the ground would take in a pipe that stands out of it."""
    if np.count_nonzero(wall & on_walls) < 0.5 * np.count_nonzero(wall):
        on_walls |= wall


def _repeats(on: Mask, scale: float, tried: list[Found]) -> bool:
    """Whether these points were tried about as closely, or are part of a cylinder that is all but sure."""
    for found in tried:
        whole = on if found.confidence > _SURE else on | found.held
        if scale > 0.75 * found.support.scale and np.count_nonzero(on & found.held) > 0.9 * np.count_nonzero(whole):
            return True
    return False


def _tried(local: Local, pool: Floats, surface: Floats, scale: float, judge: Judge) -> Found | None:
    """The proposal as it settles, or the curved pipe of which it is a piece."""
    found = _judged(local, pool, surface, scale, None, judge)
    if found is None or found.confidence < _WORTH_FOLLOWING or found.held.mean() > 0.95:
        return found
    piece = found.support
    if (path := traced(near_among(pool), piece.cylinder, piece.scale, int(found.held.sum()))) is None:
        return found
    straight = path.as_straight(piece.cylinder.radius)
    curved = _judged(local, path.straightened(pool), surface_of(straight, straight.center), piece.scale, path, judge)
    return curved if curved is not None and curved.confidence >= min(found.confidence, LEAST_CONFIDENCE) else found


def _judged(local: Local, pool: Floats, surface: Floats, scale: float, path: Path | None, judge: Judge) -> Found | None:
    curvature = surface[CURVATURE, 0]
    about = np.flatnonzero(
        np.sign(curvature) * heights(surface, pool) <= depth_seen(1 / max(abs(curvature), 1e-9), BAND * scale)
    )
    try:
        settled = settle(pool[about[:_JUDGED]], surface.copy(), scale, (0.02,))
    except NoCylinderError:
        return None
    candidate = local.candidate(settled.support, False, 0.0 if path is None else path.curvature / local.unit)
    if candidate.evidence is None or is_camera_streak(candidate.cylinder, [local.cloud.points], local.cloud.scanners):
        return None
    cylinder, band = settled.support.cylinder, settled.support.band + settled.bow
    u, v, along = cylinder.local(pool[about]).T
    held = np.zeros(len(pool), bool)
    held[about] = (
        (np.abs(np.hypot(u, v) - cylinder.radius) <= band) & (along >= -band) & (along <= cylinder.length + band)
    )
    return Found(candidate, settled, path, judge(candidate), held)


def _cause(tried: list[Found], on_walls: Mask, pool: Floats) -> str:
    """What most of the points are instead."""
    if on_walls.mean() > 0.6:
        thickness, width, _ = np.sqrt(np.maximum(np.linalg.eigvalsh(np.cov(pool[on_walls].T)), 0))
        return PLANE if width > 12 * thickness else "the points lie on several planes"
    return objection_to(max(tried, key=lambda found: found.weight).candidate.evidence if tried else None)

"""From seeds to pieces: unbroken stretches of pipe, roughly measured."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipefit import progress
from pipefit.arrays import Floats, Ints, Mask
from pipefit.cloud.index import IndexedCloud
from pipefit.cloud.spheres import Spheres, near_segment, spheres_of, squared_to_segment
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.cylinder.evidence.judge import Candidate, Judge
from pipefit.cylinder.evidence.record import gather_evidence
from pipefit.cylinder.evidence.shell import depth_seen
from pipefit.cylinder.solver.surface import AXIS, CURVATURE
from pipefit.cylinder.support import BAND
from pipefit.jit import any_int, kernel
from pipefit.scene.detect.grow import free_points_about, grow
from pipefit.scene.detect.seeds import Seeds
from pipefit.scene.detect.steps import split_at_step
from pipefit.threads import thread_map

LEAST_LENGTH = 1.6  # radii: a flange or a collar is shorter, a mug is longer
_CLEAR = 0.9  # a confidence that leaves little doubt
_PROMISING = 0.2  # the whole pipe is judged again, with more care
_LONG = 40  # radii; the more that a piece is longer, the more is lost with it, and the less it need promise
_SURE_STRAND, _FEWEST_ON_STRAND = 0.8, 80
_FIRST_ENDS = np.array([[-0.9], [0.9]])  # in sizes of the seed
_WAVE, _LOOK_AHEAD = 48, 3000
_LIKE = np.log(1.2)  # a seed's radius is far rougher than a measured one
_TRIES, _HOPELESS = 2, 0.001  # the second is a confidence; that of a pipe between two that touch it is higher
_SWOLLEN, _THICKEST_SWOLLEN = 1.15, 0.08  # a ratio of radii, and a radius


@dataclass(frozen=True, eq=False)
class _Trial:
    """What a seed grew into, and the pieces of pipe in that."""

    ends: Floats
    radius: float
    band: float
    pieces: list[Pipe]
    promise: float = 0.0
    """The confidence in it, even where that was too low for a piece."""

    @property
    def confidence(self) -> float:
        return max((piece.confidence for piece in self.pieces), default=0.0)


def grow_pieces(index: IndexedCloud, seeds: Seeds, judge: Judge) -> list[Pipe]:
    """A piece claims its points, and two trials rule out the seeds on them that have about their radius.

    A hopeless trial does that at once, and for all seeds of its level: most are edges, which would be tried over and
    over. Those of another level stay, since a thin pipe may have swelled into a wall.
    Seeds grow side by side, in waves that do not depend on the number of threads.
    """
    free, tries = np.ones(len(index.cloud), bool), np.full(len(seeds.points), _TRIES)
    by_place = np.argsort(seeds.points, kind="stable")
    places, logs = index.cloud.points[seeds.points], np.log(np.abs(seeds.surfaces[:, CURVATURE, 0]))
    seed_spheres, waiting = spheres_of(places[by_place]), np.arange(len(places))
    pieces: list[Pipe] = []
    with progress.stage("Growing pipes", len(waiting)) as advance:
        while len(waiting):
            wave = _next_wave(waiting[:_LOOK_AHEAD], places, seeds.surfaces, seeds.sizes)
            trials = thread_map(partial(_tried, index.spheres, free, seeds, judge), wave)
            for seed, trial in zip(wave, trials, strict=True):
                if free[seeds.points[seed]]:
                    pieces += trial.pieces
                    for piece in trial.pieces:
                        free[_on(index.spheres, piece.path, piece.radius, 1.15 * piece.band())] = False
                    on = by_place[_on(seed_spheres, trial.ends, trial.radius, trial.band)]
                    is_like = np.abs(logs[on] - logs[seed]) < _LIKE
                    tries[on[is_like]] -= 1
                    if trial.promise < _HOPELESS:
                        tries[on[is_like | (seeds.sizes[on] == seeds.sizes[seed])]] = 0
            tries[wave] = 0
            left = waiting[(tries[waiting] > 0) & free[seeds.points[waiting]]]
            advance(len(waiting) - len(left))
            waiting = left
    return pieces


@kernel
def _next_wave(waiting: Ints, places: Floats, surfaces: Floats, sizes: Floats) -> Ints:
    """The first seeds that lie off each other's lines, since those on one line would grow into the same piece."""
    wave, lines, count = np.empty(_WAVE, np.int64), np.empty((_WAVE, 2, 3)), 0
    for seed in waiting:
        if count == _WAVE:
            break
        for other in range(count):
            reach = 2.2 / abs(surfaces[wave[other], CURVATURE, 0]) + sizes[wave[other]]
            if squared_to_segment(places, seed, lines[other]) <= reach**2:
                break
        else:
            for k in range(3):
                half = 40 * sizes[seed] * surfaces[seed, AXIS, k]
                lines[count, 0, k], lines[count, 1, k] = places[seed, k] - half, places[seed, k] + half
            wave[count], count = seed, count + 1
    return wave[:count]


@kernel
def _on(spheres: Spheres, ends: Floats, radius: float, band: float) -> Ints:
    """The rows within `band` of the surface, between its ends."""
    rows, count = near_segment(spheres, ends, radius + band, any_int(0)), 0
    for row in rows:
        ahead = behind = 0.0
        for k in range(3):
            ahead += (spheres.points[row, k] - ends[0, k]) * (ends[1, k] - ends[0, k])
            behind += (spheres.points[row, k] - ends[1, k]) * (ends[1, k] - ends[0, k])
        rows[count] = row
        count += ahead >= 0 >= behind and squared_to_segment(spheres.points, row, ends) >= max(radius - band, 0) ** 2
    return rows[:count]


def _tried(spheres: Spheres, free: Mask, seeds: Seeds, judge: Judge, seed: int) -> _Trial:
    """A thin pipe beside a wall swells into it, as each fit takes in more of the wall. Then its band is held narrow."""
    trial, scale = _grown(spheres, free, seeds, judge, seed, np.inf), float(seeds.scales[seed])
    has_swollen = trial.radius * abs(seeds.surfaces[seed, CURVATURE, 0]) > _SWOLLEN and trial.band > 8 * scale
    if not has_swollen or trial.confidence > _CLEAR or trial.radius > _THICKEST_SWOLLEN:
        return trial
    return max(trial, _grown(spheres, free, seeds, judge, seed, 1.2 * scale), key=lambda each: each.confidence)


def _grown(spheres: Spheres, free: Mask, seeds: Seeds, judge: Judge, seed: int, most_scale: float) -> _Trial:
    surface, place, size = seeds.surfaces[seed].copy(), spheres.points[seeds.points[seed]], float(seeds.sizes[seed])
    ends = place + _FIRST_ENDS * (size * surface[AXIS])
    if math.isnan(scale := grow(spheres, free, surface, float(seeds.scales[seed]), most_scale, ends)):
        return _Trial(np.array([place, place]), 0.0, size, [])
    line = Cylinder(ends[0], ends[1], 1 / abs(surface[CURVATURE, 0]))
    pieces, promise = list[Pipe](), 0.0
    if line.length >= LEAST_LENGTH * line.radius:
        points = free_points_about(spheres, free, ends, line.radius + depth_seen(line.radius, BAND * scale))
        pieces = _pieces_of(points, line, scale, judge)
        promise = max((piece.confidence for piece in pieces), default=0.0)
        pieces = [each for each in pieces if each.confidence * max(each.length / each.radius / _LONG, 1) > _PROMISING]
    if seeds.are_strands[seed]:  # every edge in a sparse scan is a strand too, and a few scan lines fit any circle
        pieces = [piece for piece in pieces if piece.confidence > _SURE_STRAND and piece.points >= _FEWEST_ON_STRAND]
    return _Trial(ends, line.radius, 1.3 * BAND * scale, pieces, promise)


def _pieces_of(points: Floats, line: Cylinder, scale: float, judge: Judge) -> list[Pipe]:
    evidence = gather_evidence(line.local(points), line.radius, line.length, scale, True)
    if evidence is None:
        return []
    if evidence.rounder > 1 and (sizes := split_at_step(points, line, scale)):
        return [piece for each in sizes for piece in _pieces_of(points, *each, judge)]
    confidence = judge(Candidate(line, scale, evidence))
    radius_u95 = line.radius * (2.5 * evidence.radius_error + 0.5 * evidence.radius_spread + evidence.noise**2)
    tilt = scale * (12 / evidence.points**0.5 + evidence.waviness) / line.length
    piece = Pipe(
        *(line.start, line.end, line.radius),
        radius_u95=radius_u95,
        axis_u95_deg=float(np.degrees(tilt)),
        center_u95=radius_u95 + 0.1 * scale,
        end_u95=radius_u95 + 0.5 * tilt * line.length,
        rmse=scale,
        arc_deg=evidence.arc_deg,
        points=int(evidence.points),
        inlier_share=1 / (1 + evidence.around),
        noise_model="orthogonal",
        confidence=confidence,
    )
    return [piece]

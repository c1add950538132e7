"""All that speaks for or against a straight being pipework, measured once: its shape, its company and its points."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe
from pipefit.cylinder.path import bow_of
from pipefit.scene.pipework.surroundings import UNKNOWN, Measures, measure_surroundings
from pipefit.scene.pipework.upright import find_up, skew_of
from pipefit.sizes.nominal import load_catalogue
from pipefit.threads import spread_map

COMPANY = 2.0
"""Straights within about this many metres are each other's company."""

_PARALLEL, _SQUARE = np.cos(np.radians(6)), np.cos(np.radians(50))


def gather_evidence(source: PointSource, pipes: Sequence[Pipe], nearby: Sequence[Sequence[int]]) -> list[Measures]:
    """One record for each straight. `nearby` lists the company of each."""
    up = find_up(source, pipes)
    pipes = [pipe if pipe.axis @ up >= 0 else _reverse(pipe) for pipe in pipes]
    noise = float(np.quantile([pipe.rmse for pipe in pipes], 0.3)) + 2e-4
    ends, radii = np.array([(pipe.start, pipe.end) for pipe in pipes]), np.array([pipe.radius for pipe in pipes])
    crookedness = np.array([skew_of(pipe.axis, up) + 4 * bow_of(pipe.path) / pipe.length for pipe in pipes])
    records = spread_map(partial(measure_surroundings, source, up=up), pipes)
    for number, (pipe, others) in enumerate(zip(pipes, map(list, nearby), strict=True)):
        own = _measure_shape(pipe, noise, up) | _measure_company(pipe, ends[others], radii[others])
        own["crooked_company"] = np.median(crookedness[others]) if len(others) > 1 else UNKNOWN
        records[number] = own | records[number]
    return records


def _reverse(pipe: Pipe) -> Pipe:
    return replace(
        pipe, start=pipe.end, end=pipe.start, centreline=None if pipe.centreline is None else pipe.path[::-1]
    )


def _measure_shape(pipe: Pipe, noise: float, up: Floats) -> Measures:
    sizes = np.array([size.outside_diameter for size in load_catalogue("steel").sizes])
    return {
        "diameter": 2 * pipe.radius,
        "length": pipe.length,
        "slenderness": pipe.length / (2 * pipe.radius),
        "rise": float(pipe.axis @ up),
        "skew": float(skew_of(pipe.axis, up)),
        "bow": bow_of(pipe.path) / pipe.length,
        "roughness": pipe.rmse / noise,
        "off_size": np.abs(np.log(2 * pipe.radius / sizes)).min(),
    }


def _measure_company(pipe: Pipe, ends: Floats, radii: Floats) -> Measures:
    """Pipes go on into each other. A frame's members end on each other, cross, and repeat."""
    local = (ends - pipe.start) @ pipe.frame_at(pipe.length / 2).T
    spans, ratios = local[:, 1] - local[:, 0], radii / pipe.radius
    lengths = np.linalg.norm(spans, axis=1)
    ways, middles = spans / lengths[:, None], local.mean(axis=1)
    aside, is_like = np.hypot(middles[:, 0], middles[:, 1]), np.abs(np.log(ratios)) < 0.3
    is_parallel, is_square = np.abs(ways[:, 2]) > _PARALLEL, np.abs(ways[:, 2]) < _SQUARE
    in_line = is_parallel & is_like & (aside < pipe.radius + 0.02 * np.abs(middles[:, 2]))
    stagger = np.abs(np.sort(local[..., 2], axis=1) - (0, pipe.length)).max(axis=1)
    is_twin = is_parallel & is_like & ~in_line & (stagger < 0.08 + 0.1 * pipe.length)

    # Where each other axis passes this one: how far along each, how far apart, and how far past an end of each.
    its = -(local[:, 0, :2] * ways[:, :2]).sum(axis=1) / np.maximum(1 - ways[:, 2] ** 2, 1e-9)
    passes = local[:, 0] + its[:, None] * ways
    past_own = np.abs(passes[:, 2] - pipe.length / 2) - pipe.length / 2
    past_its, slack = np.abs(its - lengths / 2) - lengths / 2, 0.06 + 2 * (radii + pipe.radius)
    meets = is_square & (np.hypot(passes[:, 0], passes[:, 1]) < 1.3 * (radii + pipe.radius))
    meets &= np.maximum(past_own, past_its) < slack + 0.05
    at_own_end, at_its_end = past_own > -0.06, past_its > -0.06
    is_corner = meets & at_own_end & at_its_end
    return {
        "twins": float(is_twin.sum()),
        "twin_gap": aside[is_twin].min(initial=2 * COMPANY),
        "bends": float((is_corner & is_like & (np.minimum(past_own, past_its) > 0.5 * pipe.radius)).sum()),
        "corners": float(is_corner.sum()),
        "crossings": float((meets & ~at_own_end & ~at_its_end).sum()),
        "branches": float((meets & ~at_own_end & at_its_end).sum()),
        "hosts": float((meets & at_own_end & ~at_its_end).sum()),
        "widest_met": ratios[meets].max(initial=0),
        "met_at_head": ratios[meets & at_own_end & (passes[:, 2] > pipe.length / 2)].max(initial=0),
    }

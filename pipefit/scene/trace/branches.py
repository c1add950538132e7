"""Explains a tip as the root of a branch: on a main that passes before it, or on the back of an elbow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.source import PointSource
from pipefit.cylinder.geometry import Cylinder
from pipefit.piping.kinds.tee import Tee
from pipefit.piping.part import Port
from pipefit.scene.trace.evidence import Evidence, log_odds, unseen_length, warn_of_unseen, weigh_tips
from pipefit.scene.trace.joins import longest_shadow
from pipefit.scene.trace.layout import Layout, Link, in_line
from pipefit.scene.trace.legs import Leg, Tip, spacing_on, surface_band
from pipefit.scene.trace.reader import Label

_LEAST_SINE = np.sin(np.radians(20))
_LARGEST_BRANCH = 1.15  # as a share of its main


class Meeting(NamedTuple):
    """Where the axis of a branch meets that of its main."""

    on_branch: float
    on_main: float
    offset: float
    sine: float


def meet_axes(leg: Leg, main: Leg, near: float) -> Meeting | None:
    """With the leg's axis as it runs at the place `near`."""
    point, axis, at = leg.point_at(near), leg.direction_at(near), main.place_of(leg.point_at(near))
    between, along = point - main.point_at(at), main.direction_at(at)
    cosine = float(axis @ along)
    sine = float(np.sqrt(max(1 - cosine**2, 0)))
    if sine < _LEAST_SINE or leg.radius > _LARGEST_BRANCH * main.radius:
        return None
    on_main = float(between @ along - cosine * (between @ axis)) / sine**2
    on_leg = cosine * on_main - float(between @ axis)
    offset = float(np.linalg.norm(between + on_leg * axis - on_main * along))
    leeway = max(0.7 * (main.radius - leg.radius), 0) + 0.4 * leg.radius + 0.003 + leg.like.rmse
    is_met = offset < leeway and main.reach[0] - main.radius < at + on_main < main.reach[1] + main.radius
    return Meeting(near + on_leg, at + on_main, offset, sine) if is_met else None


def join_branch(layout: Layout, tip: Tip, main: Leg) -> Link | None:
    """Its fitting is set on the main. Whether it is a whole tee is settled when the parts are put together."""
    r = tip.leg.radius
    if met := meet_axes(tip.leg, main, tip.place):
        read = main.read_between(met.on_main - r, met.on_main + r)
        arm = min(met.on_main - main.reach[0], main.reach[1] - met.on_main)
        figures = {"tee_read": log_odds(read[:, Label.TEE].max()), "at_end": float(np.clip(2.8 - 2 * arm / r, 0, 2))}
        far = Tip(main, int(met.on_main > np.mean(main.reach)))  # a tee's run leads on, and does not just stop
        leads_on = far in layout.links or main.spans[-far.side].label not in (Label.PIPE, Label.TEE)
        leads_on = leads_on or far.ahead[[Label.ELBOW, Label.REDUCER, Label.CAP]].max() > 0.5
        figures["stub"] = float(arm < 2 * main.unit and not leads_on)
        figures["valve_read"] = log_odds(read[:, Label.VALVE].mean())
        clear = (main.radius + r * np.sqrt(1 - met.sine**2)) / met.sine  # from here on, it is outside the main
        return _weigh_root(layout.source, tip, main, met, clear, figures)
    for far in (Tip(main, 0), Tip(main, 1)):  # a dummy leg or a drain carries on the axis of one end of its elbow
        bend = link.fitting if (link := layout.links.get(far)) and isinstance(link.target, Tip) else None
        if bend and bend.bend_radius and r <= _LARGEST_BRANCH * main.radius:
            u, v, corner = tip.leg.local(bend.center[None])[0]
            if in_line(-far.outward @ tip.outward, np.hypot(u, v), main.radius):
                back = np.sqrt(main.radius**2 + 2 * main.radius * bend.bend_radius) - np.linalg.norm(
                    bend.center - far.point
                )
                met = Meeting(corner, main.place_of(bend.center), float(np.hypot(u, v)), 1.0)
                figures = {"tee_read": 0.0, "at_end": 0.0, "stub": 0.0, "valve_read": -1.0}
                return _weigh_root(layout.source, tip, main, met, max(back, 0) + 0.7 * r, figures)
    return None


def _weigh_root(
    source: PointSource, tip: Tip, main: Leg, met: Meeting, clear: float, figures: dict[str, float]
) -> Link | None:
    leg, r, root = tip.leg, tip.leg.radius, met.on_branch
    gap, outside = tip.way * (root - tip.place) - clear, tip.way * (root - leg.reach[1 - tip.side]) - clear
    if not -2 * clear - leg.unit < gap < longest_shadow(r) or outside < -0.2 * clear:
        return None
    stub = Cylinder(leg.point_at(root), leg.point_at(root) - (clear + max(gap, 0) + leg.unit) * tip.outward, r)
    along, angles, heights = stub.unroll(source.near(stub.start, stub.end, 2 * r + 0.01).points)
    band, spacing = surface_band(leg.like, r), spacing_on(leg.like)
    beyond = (along > clear + surface_band(main.like, main.radius)) & (along < stub.length)
    on = beyond & (heights > -band) & (heights < band + 0.6 * r)  # a boss is thicker than its pipe
    under = np.count_nonzero((along > 0.5 * clear) & (along < clear + band) & (heights < -0.2 * r - band))
    unseen = unseen_length(along[on], clear, stub.length - leg.unit / 2, spacing)
    outer = heights[beyond & (along > stub.length - leg.unit / 2) & (heights < 0.5 * r + band)]
    leads_on = any(span.label not in (Label.PIPE, Label.TEE) for span in leg.spans) or not leg.is_guess
    figures |= weigh_tips(tip, tip, [Label.ROOT], (gap, 0.0)) | {
        "elbow_read": log_odds(tip.ahead[Label.ELBOW]),
        "unseen": float(np.log1p(2 * unseen / leg.unit)),
        "skew": met.offset / (main.radius + leg.like.rmse),
        "odd_turn": min(float(np.degrees(np.arccos(met.sine))) / 15, 1.0),
        "share": (np.count_nonzero(on) + 1) / (np.count_nonzero(beyond) + 3),
        "cells": float(np.log1p(min(int(on.sum()), 150)) / 5),
        # Across a gap: is the main's wall seen where the branch would hide it, and is the edge unlike a shadow's?
        "wall_seen": min(under / (3 + 0.7 * (r / spacing) ** 2), 1.0) * min(unseen / (2 * spacing), 1.0),
        "cut_square": _squareness(along[on], angles[on], spacing) * min(unseen / (4 * spacing), 1.0),
        # A hanger or a post, unlike a branch, leads to no fitting.
        "bare": 0.0 if leads_on else 1 - Tip(leg, 1).ahead[[Label.ELBOW, Label.REDUCER, Label.CAP]].max(),
        "roughness": float(np.sqrt(np.mean(np.minimum(np.append(outer / band, 0.5) ** 2, 4)))),
        # The search for straights misses a long one only in much noise.
        "overlooked": leg.is_guess * min(outside / (5 * leg.unit), 1.0) * max(1 - 5 * leg.like.rmse / r, 0.0),
        "short": float(np.clip(2 - outside / leg.unit, 0, 2)),
    }
    place, tap = root - tip.way * clear, Port(main.point_at(met.on_main), tip.outward, main.radius, is_tap=True)
    angle, angle_u95 = float(np.degrees(np.arcsin(met.sine))), float(np.hypot(leg.tilt_u95_deg, main.tilt_u95_deg))
    tee = Tee.between(tap, Port(leg.point_at(place), -tip.outward, r), angle_deg=angle, angle_u95_deg=angle_u95)
    rmse = float(np.sqrt(np.mean(heights[on] ** 2))) if on.any() else 0.0
    tee = replace(tee, offset=met.offset, points=int(on.sum()), rmse=rmse, warnings=warn_of_unseen(unseen, r))
    return Link(tip, main, (place, met.on_main), tee, Evidence("tee", figures))


def _squareness(along: Floats, angles: Floats, spacing: float) -> float:
    """Near 1 where a pipe's points start at one place all round, and 0 where its edge is ragged or hardly seen."""
    sectors = np.floor(angles * 4 / np.pi)
    starts = [along[sectors == sector].min() for sector in np.unique(sectors) if np.sum(sectors == sector) > 5]
    return float(np.clip(2 - np.ptp(starts) / spacing, 0, 1)) if len(starts) > 2 else 0.0

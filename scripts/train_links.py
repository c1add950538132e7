"""Fits the weights with which the tracer chooses between links, and doubts valves and flanges, on simulated plants.

The shipped weights of those two come from `--kinds valve flange --plants 24 --cuts 16`.
"""

import argparse
import json
import math
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, product
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from pipefit.cloud.index import IndexedCloud
from pipefit.piping.kinds.elbow import RETURN_BEND_DEG
from pipefit.piping.tube import angle_between, unit
from pipefit.scene.detect.find import DetectSettings, find_pipes
from pipefit.scene.trace.dividing import divide_leg
from pipefit.scene.trace.evidence import WEIGHTS, Evidence
from pipefit.scene.trace.layout import Layout, Link
from pipefit.scene.trace.legs import Leg, Tip
from pipefit.scene.trace.pieces import Piece
from pipefit.scene.trace.tracing import trace_layout
from pipefit.simulate.built import cached_cut
from pipefit.simulate.plant import cached_plant

INSTRUMENTS = ("tls", "merged", "slam", "phone")
PRIORS = Path(__file__).parent / "tracer" / "link_priors.json"
"""Weights that were set by judgement. They hold what the examples rarely show, such as an empty gap."""
SPREAD = 0.7


def is_true(link: Link, things: list[dict]) -> bool:
    """Whether the truth has its fitting there, on pipes of its sizes; or, with no fitting, one size all the way."""
    kind, radius = link.evidence.kind, link.tip.leg.radius
    if kind == "straight":
        marks = np.linspace(link.tip.point, link.target.point, 9)
        stretches = [
            np.array(
                [thing["start"], thing["end"]] if "start" in thing else (thing.get("ends", [thing["center"]]) * 2)[:2]
            )
            for thing in things
            if thing["kind"] not in ("elbow", "reducer", "round") and abs(thing["radius"] / radius - 1) < 0.15
        ]
        return bool(stretches) and np.min([distances_to(marks, *ends) for ends in stretches], axis=0).max() < radius
    radii = [port.radius for port in link.fitting.ports]
    for thing in (thing for thing in things if thing["kind"] == kind):
        if np.linalg.norm(link.fitting.center - thing["center"]) < 0.7 * max(radii) + 0.01:
            arms = [unit(np.subtract(end, thing["center"])) for end in thing.get("ends", ())]
            is_aimed = kind != "tee" or -link.tip.outward @ (arms[-1] if arms else thing["direction"]) > 0.9
            if kind == "elbow":
                turn = angle_between(-arms[0], arms[1]) if arms else thing["angle_deg"]
                is_aimed = abs(turn - link.fitting.angle_deg) < 6
            sized = {"elbow": radii, "reducer": [max(radii)], "tee": []}[kind]
            if is_aimed and all(abs(each / thing["radius"] - 1) < 0.17 for each in sized):
                return True
    return False


def distances_to(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    shares = np.clip((points - start) @ (end - start) / (np.sum((end - start) ** 2) + 1e-12), 0, 1)
    return np.linalg.norm(points - start - shares[:, None] * (end - start), axis=1)


def cost_of(weights: np.ndarray, signed: np.ndarray, prior: np.ndarray) -> tuple[float, np.ndarray]:
    """Of a logistic regression that is held to its prior, which scikit-learn's cannot be; and the gradient."""
    odds, departure = signed @ weights, (weights - prior) / SPREAD
    return np.logaddexp(0, -odds).sum() + departure @ departure / 2, departure / SPREAD - expit(-odds) @ signed


def fit_weights(examples: Iterable[tuple[Evidence, bool]], kinds: Iterable[str]) -> None:
    examples = list(examples)
    weights, priors = (json.loads(path.read_text(encoding="utf-8")) for path in (WEIGHTS, PRIORS))
    for kind in kinds or priors:
        figures, answers = zip(*((each.figures, answer) for each, answer in examples if each.kind == kind), strict=True)
        prior = np.array([priors[kind].get(name, 0.0) for name in ("prior", *figures[0])])
        values = np.array([[1.0, *each.values()] for each in figures])
        signed = np.where(answers, 1.0, -1.0)[:, None] * values
        fitted = minimize(cost_of, prior, args=(signed, prior), jac=True).x
        weights[kind] = dict(zip(("prior", *figures[0]), fitted.round(2).tolist(), strict=True))
        print(f"{kind}: {sum(answers)} true of {len(answers)}; {np.mean(signed @ fitted > 0):.3f} judged rightly")
    WEIGHTS.write_text(json.dumps(weights, indent=1) + "\n", encoding="utf-8")


def gather_examples(layout: Layout, things: list[dict]) -> list[tuple[Evidence, bool]]:
    """Every link that was weighed and every valve and flange that was read, with whether it is there."""
    examples = [(link.evidence, is_true(link, things)) for link in layout.weighed if is_listed(link, things)]
    for leg in layout.legs:
        is_open = tuple(Tip(leg, side) not in layout.links for side in (0, 1))
        pieces = divide_leg(layout.source, replace(leg, spans=list(leg.spans)), (), is_open)
        examples += [(piece.evidence, is_there(piece, leg, things)) for piece in pieces if piece.evidence]
    return examples


def is_there(piece: Piece, leg: Leg, things: list[dict]) -> bool:
    """A meter that is taken for a valve is a body all the same, and the truth may not list a body's own flanges."""
    half = (piece.high - piece.low) / 2
    reaches = dict.fromkeys(("valve", "inline"), half if piece.kind == "valve" else half + 2 * leg.unit)
    reaches |= {"flange": half + leg.unit} if piece.kind == "flange" else {}
    return any(
        math.dist(thing["center"], piece.figures["center"]) < reaches[thing["kind"]]
        for thing in things
        if thing["kind"] in reaches
    )


def is_listed(link: Link, things: list[dict]) -> bool:
    """The truth leaves out the joints of railings and posts, and has two elbows where a scan shows a return bend."""
    if link.evidence.kind == "elbow" and link.fitting.angle_deg > RETURN_BEND_DEG:
        return False
    rounds = [thing for thing in things if thing["kind"] == "round"]
    return not any(
        distances_to(leg.point_at(np.mean(leg.reach))[None], *np.array([each["start"], each["end"]]))[0] < leg.radius
        for leg in (link.tip.leg, getattr(link.target, "leg", link.target))
        for each in rounds
        if abs(each["radius"] / leg.radius - 1) < 0.3
    )


def main(options: argparse.Namespace) -> None:
    cuts = (cached_cut(options.cache, INSTRUMENTS[n % len(INSTRUMENTS)], n + 1) for n in range(options.cuts))
    plants = (cached_plant(options.cache, *each, "small") for each in product(INSTRUMENTS, range(options.plants)))
    examples = []
    for scan in chain(cuts, plants):
        source = IndexedCloud(scan.cloud)
        examples += gather_examples(trace_layout(source, find_pipes(source, DetectSettings())), scan.truth["things"])
    fit_weights(examples, options.kinds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", type=int, default=8)
    parser.add_argument("--plants", type=int, default=4, help="for each instrument")
    parser.add_argument("--kinds", nargs="*", default=(), help="fit only these, and keep the others' weights")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "plants", help="for the scans")
    main(parser.parse_args())

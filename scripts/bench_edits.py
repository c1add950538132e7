"""How well a review's edits measure what is pointed at, on the reference data's simulated plants.

Each true fitting is taken out if it was detected, and then added at its centre. The controls add a fitting where the
scan shows none: a body to bare pipe, and an elbow whose points were taken away. Ends are cut back and extended again.
"""

import argparse
import json
import math
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from benchmarking import reference_data

from pipefit import read_cloud
from pipefit.arrays import Floats
from pipefit.cloud.cloud import Cloud
from pipefit.cloud.index import IndexedCloud
from pipefit.piping.edits import Draft
from pipefit.piping.graph import Piping
from pipefit.piping.part import End
from pipefit.piping.record import piping_record, read_piping
from pipefit.scene.detect.find import DetectSettings, find_pipes
from pipefit.scene.laying.surveyor import Surveyor
from pipefit.scene.review.editor import Editor
from pipefit.scene.review.edits import Edit
from pipefit.scene.review.places import place_of, place_of_end
from pipefit.scene.review.reviewed import Reviewed
from pipefit.scene.survey import survey_piping
from pipefit.sizes.nominal import loaded

SCANS = ("designed/header.laz", "designed/process.laz", "plant/slam.laz", "plant/phone.laz")
KINDS = ("elbow", "reducer", "tee", "flange", "valve")


class Trials:
    """For each kind of trial, rows of: whether it applied, whether it was measured, its error, and its CPU time."""

    def __init__(self, source: IndexedCloud, piping: Piping, count: int) -> None:
        self.source, self.piping, self.count = source, piping, count
        self.noise = float(np.median([pipe.rmse for pipe in piping.straights]))
        self.rows = defaultdict[str, list[Any]](list)

    def some(self, things: list[Any]) -> list[Any]:
        return things[:: len(things) // self.count + 1]

    def edit(self, before: Piping, source: IndexedCloud, action: str, at: Floats, **keys: Any) -> tuple[Piping, float]:
        editor, started = Editor(Surveyor(source, self.noise), loaded("auto")), time.process_time()
        after = editor.apply(Reviewed(before), Edit(action, tuple(at), **keys), with_sizes=False).piping
        return after, time.process_time() - started

    def add(self, trial: str, before: Piping, kind: str, at: Floats, source: IndexedCloud | None = None) -> None:
        after, seconds = self.edit(before, source or self.source, "add_fitting", at, kind=kind)
        new = [each for each in after.fittings if each.kind == kind and each.id not in before.parts]
        errors = [1000 * math.dist(each.center, at) for each in new if each.origin == "measured"]
        self.rows[trial].append((bool(new), bool(errors), min(errors, default=np.nan), seconds))

    def add_true(self, things: list[dict[str, Any]]) -> None:
        for kind in KINDS:
            own = [t for t in things if t["kind"] == kind and t["points"] >= 100 and not t.get("of_valve")]
            near = [(t, [f for f in self.piping.fittings if is_at(f.center, t) and f.kind == kind]) for t in own]
            for true, found in self.some([each for each in near if each[1]]) + [each for each in near if not each[1]]:
                before = self.piping
                if found:
                    before = self.edit(before, self.source, "remove_fitting", place_of(found[0]))[0]
                self.add(f"{kind}, {'found' if found else 'missed'}", before, kind, np.array(true["center"]))

    def add_false(self, things: list[dict[str, Any]]) -> None:
        lines = [np.array([t["start"], t["end"]]) for t in things if t["kind"] == "pipe" and t["points"] >= 100]
        for line in self.some([line for line in lines if math.dist(*line) > 1]):
            for kind in ("flange", "valve"):
                self.add(f"{kind} on bare pipe", self.piping, kind, 0.6 * line[0] + 0.4 * line[1])
        for elbow in self.some([each for each in self.piping.fittings if each.kind == "elbow"]):
            points, draft = self.source.near(elbow.center, elbow.center, 1.5).points, Draft(self.piping)
            away = np.linalg.norm(points[:, None] - elbow.lines[0], axis=2).min(axis=1)
            draft.remove(elbow.id)
            hidden = IndexedCloud(Cloud(points[away > 1.5 * elbow.ports[0].radius]))
            self.add("elbow with no points", draft.finish(), "elbow", place_of(elbow), hidden)

    def extend_ends(self) -> None:
        """An extension counts as measured where less than a fifth of it is drawn."""
        long = [each for each in self.piping.segments if each.is_pipework and each.via is None and each.measurement]
        for segment in self.some([each for each in long if each.centreline_length > 1 and len(each.ports) == 2]):
            draft, (first, last) = Draft(), segment.ports
            draft.move(End(draft.add(segment), 1), middle := (first.point + last.point) / 2)
            self.extend("extend over its points", draft.finish(), middle - 0.01 * last.outward, last.point)
        for port in self.some([self.piping.port(end) for end in self.piping.open_ends]):
            self.extend("extend past an open end", self.piping, place_of_end(port), port.point + 0.4 * port.outward)

    def extend(self, trial: str, before: Piping, at: Floats, to: Floats) -> None:
        after, seconds = self.edit(before, self.source, "extend", at, to=tuple(to))
        drawn = sum(pipe.drawn_length for pipe in after.pipes) / math.dist(at, to)
        self.rows[trial].append((after is not before, after is not before and drawn < 0.2, np.nan, seconds))


def is_at(place: Floats, true: dict[str, Any]) -> bool:
    return math.dist(place, true["center"]) < max(true["radius"], 0.04)


def detect_once(source: IndexedCloud, kept: Path | None) -> Piping:
    if kept and kept.exists():
        return read_piping(json.loads(kept.read_bytes()))
    piping = survey_piping(source, find_pipes(source, DetectSettings()))
    if kept:
        kept.write_text(json.dumps(piping_record(piping)), encoding="utf-8")
    return piping


def run_trials(scan: Path, count: int, folder: Path | None) -> None:
    source, things = IndexedCloud(read_cloud(scan)), json.loads(scan.with_suffix(".json").read_bytes())["things"]
    trials = Trials(source, detect_once(source, folder and folder / f"{scan.stem}.json"), count)
    trials.add_true(things)
    trials.add_false(things)
    trials.extend_ends()
    print(f"{scan.name:26}{'tried':>6}{'applied':>9}{'measured':>10}{'median mm':>11}{'CPU s':>7}")
    for trial, rows in trials.rows.items():
        applied, measured, errors, seconds = np.array(rows, float).T
        error = f"{np.nanmedian(errors):.1f}" if np.isfinite(errors).any() else ""
        counts = f"{len(rows):6}{applied.sum():9.0f}{measured.sum():10.0f}"
        print(f"  {trial:24}{counts}{error:>11}{np.median(seconds):7.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", nargs="*", default=SCANS, help="in the reference data")
    parser.add_argument("--count", type=int, default=15, help="the most of each trial, besides every missed fitting")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the detections for the next run")
    arguments = parser.parse_args()
    for name in arguments.scans:
        run_trials(reference_data() / name, arguments.count, arguments.keep)

"""Set the factors between the sources of error and the 95 % intervals, or report how often those hold.

Without --report it writes pipefit/cylinder/uncertainty/calibration.json, from simulated plants and crops on the tuning
seeds and from the reference data's plants, which come from another simulator.
"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from benchmarking import reference_data
from scores import FIRST_REPORT_SEED, FIRST_TUNING_SEED, print_table
from scores.intervals import Sample, Trial, trials_of

from pipefit import PipefitError, read_cloud
from pipefit.cloud.cloud import Cloud
from pipefit.cloud.flats import flats_of_scene
from pipefit.cloud.index import IndexedCloud
from pipefit.cloud.quality import DEFAULT_OVALITY_PERCENT
from pipefit.cylinder.cylinder import Cylinder
from pipefit.cylinder.fit.local import Local
from pipefit.cylinder.fit.measure import measure_found
from pipefit.cylinder.fit.search import search
from pipefit.cylinder.uncertainty.intervals import CALIBRATION_FILE, calibration, independent
from pipefit.cylinder.uncertainty.learning import learn_quality
from pipefit.cylinder.uncertainty.scene import flats_beside
from pipefit.scene.detect.find import DetectSettings, find_pieces, measure_pieces
from pipefit.simulate.instruments import INSTRUMENTS
from pipefit.simulate.objects import scan_object
from pipefit.simulate.plant import PLANT_INSTRUMENTS, cached_plant

KINDS = ("pipe", "oval", "rough", "lagged")
REFERENCE_PLANTS = ("plant/tls.e57", "plant/merged.laz", "plant/slam.laz", "plant/phone.laz")
REFERENCE_PLANTS += ("designed/header.laz", "designed/process.laz")


def plant_trials(group: str, cloud: Cloud, things: list[dict]) -> Iterator[Trial]:
    source, settings = IndexedCloud(cloud), DetectSettings()
    pipes = measure_pieces(source, find_pieces(source, settings), settings)
    bare = [each for each in things if each["kind"] == "pipe" and not each["lagged"]]
    truths = [Cylinder(np.array(each["start"]), np.array(each["end"]), each["radius"]) for each in bare]
    return trials_of(group, pipes, learn_quality(pipes, flats_of_scene(source), DEFAULT_OVALITY_PERCENT), truths)


def crop_trials(seeds: range) -> Iterator[tuple[str, Trial]]:
    """With each one's kind. Kinds and instruments take turns."""
    for seed in seeds:
        kind, instrument = KINDS[seed % len(KINDS)], list(INSTRUMENTS)[seed % len(INSTRUMENTS)]
        scan = scan_object(seed, kind, instrument, points=2500)
        with suppress(PipefitError):
            local = Local.about(scan.cloud)
            pipe = measure_found(local, search(local, 0))
            quality = learn_quality([pipe], flats_beside(scan.cloud, pipe), DEFAULT_OVALITY_PERCENT)
            for trial in trials_of(f"crop, {instrument}", [pipe], quality, scan.cylinders):
                if len(scan.cloud.scanners) == 1:  # a lone station's shift is the user's instrument term
                    trial.sources["noise"] = trial.sources["noise"] + independent(0.8 * INSTRUMENTS[instrument].shift)
                yield kind, trial


def main(options: argparse.Namespace) -> None:
    first, trials = FIRST_REPORT_SEED if options.report else FIRST_TUNING_SEED, list[Trial]()
    for instrument in PLANT_INSTRUMENTS:
        for seed in range(first, first + options.plants):
            scan = cached_plant(options.cache, instrument, seed)
            trials += plant_trials(f"plant, {instrument}", scan.cloud, scan.truth["things"])
    for path in () if options.report else (reference_data() / name for name in REFERENCE_PLANTS):
        things = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))["things"]
        trials += plant_trials(f"reference, {path.stem}", read_cloud(path), things)
    crops = list(crop_trials(range(first, first + options.crops)))
    sample = Sample(trials + [trial for _, trial in crops])
    factors = calibration() if options.report else sample.best_factors(0.95)
    if not options.report:
        CALIBRATION_FILE.write_text(json.dumps(factors, indent=1) + "\n", encoding="utf-8")
    print_table("The shares that the intervals hold, and medians", sample.rows(factors))
    print_table("The crops by kind", Sample([replace(trial, group=kind) for kind, trial in crops]).rows(factors))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--report", action="store_true", help="use the seeds that are kept for reported figures")
    parser.add_argument("--plants", type=int, default=24, help="for each instrument; a plant's pipes err together")
    parser.add_argument("--crops", type=int, default=300)
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "plants", help="for plant scans")
    main(parser.parse_args())

"""The detect task: every pipe of a scene, with its fittings, runs and bill of materials."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from pipefit import progress
from pipefit.cloud.source import PointSource
from pipefit.cylinder.uncertainty.scene import quality_of
from pipefit.io.atomic import write_text
from pipefit.io.scans import read_originals
from pipefit.pipeline.config.keys import Config
from pipefit.pipeline.placing import read_options
from pipefit.pipeline.placing_errors import piping_as_placed
from pipefit.pipeline.review.apply import load_edits, reviewed_survey
from pipefit.pipeline.tasks.model_exports import writing_exports
from pipefit.pipeline.tasks.results import load_sizes, model_record, page_details
from pipefit.pipeline.tasks.task import Job, Task
from pipefit.report.detect import detect_report
from pipefit.report.detect_tables import detect_tables
from pipefit.scene.review.edits import Edit
from pipefit.sizes.nominal import Catalogue


def prepare(config: Config) -> Task:
    return partial(_run, load_sizes(config), load_edits(config))


def _run(catalogue: Catalogue, edits: Sequence[Edit], job: Job[PointSource]) -> dict[str, Any]:
    config = job.config
    piping, reviewed = reviewed_survey(job, catalogue, edits)
    piping = piping_as_placed(piping, job.scan)
    quality = quality_of(piping.straights)
    originals = job.originals or read_originals(config.input.scans, read_options(config.input, job.scan))
    exports = writing_exports(job.folder, config, piping, originals, job.aside)
    with exports as left_out, progress.stage("Writing the report"):
        record, warnings = model_record(piping), [*quality.warnings, *left_out]
        details = page_details(job) | {"warnings": [*job.warnings, *warnings]}
        page = detect_report(job.source, piping, quality, reviewed, **details)
        write_text(job.folder / "report.html", page)
    if not piping.parts and not reviewed.removed:
        limits = f"{config.detect.min_diameter_mm:g} to {config.detect.max_diameter_mm:g} mm"
        warnings.insert(0, f"no pipe of {limits} was found in this scan")
    return {
        **record,
        "quality": quality.as_result(),
        **reviewed.record(),
        "warnings": [*warnings, *reviewed.warnings],
        "tables": detect_tables(piping),
    }

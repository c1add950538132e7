"""From the pipes that a run finds to its Piping, by way of the config's review."""

import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipefit.cloud.source import PointSource
from pipefit.cylinder.cylinder import Pipe
from pipefit.cylinder.uncertainty.intervals import with_instrument
from pipefit.cylinder.uncertainty.scene import allow_for, assess_scene, quality_of
from pipefit.io.review_file import read_review
from pipefit.pipeline.config.keys import Config
from pipefit.pipeline.review.found import found_key, keep_earlier_ids, write_found
from pipefit.pipeline.tasks.task import Job
from pipefit.piping.footprint import Footprint
from pipefit.piping.graph import Piping
from pipefit.scene.laying.surveyor import Surveyor
from pipefit.scene.review.editor import Editor
from pipefit.scene.review.edits import Edit
from pipefit.scene.review.reviewed import Reviewed
from pipefit.scene.survey import survey_piping
from pipefit.sizes.nominal import Catalogue

_USUAL_NOISE = 0.002  # where no pipe was found that could tell


class Detection:
    """A scan's Piping before any edit, and after each. As a Job's `find_pipes`, it spares each build the work."""

    def __init__(self, source: PointSource, piping: Piping, config: Config, catalogue: Catalogue) -> None:
        self.source, self.piping, self.config = source, piping, config
        noise = float(np.median([pipe.rmse for pipe in piping.straights] or [_USUAL_NOISE]))
        self.editor = Editor(
            Surveyor(source, noise, self._with_allowances), catalogue, config.sizes.insulation_mm / 1000
        )
        self._steps, self._guard = [Reviewed(piping)], threading.Lock()
        self._added: dict[str, Footprint] = {}

    def __call__(self) -> list[Pipe]:
        return self.piping.straights

    @property
    def unedited(self) -> Piping:
        """With the parts that edits added among its retired, each as it first was, so that they get their ids again."""
        return self._with_added(self.piping)

    def edited(self, edits: Sequence[Edit]) -> Reviewed:
        """Only the edits from the first one that differs from the last call's are applied again."""
        with self._guard:
            for number, edit in enumerate(edits, 1):
                if number < len(self._steps) and self._steps[number].outcomes[-1].edit == edit:
                    continue
                before = self._steps[number - 1]
                before = replace(before, piping=self._with_added(before.piping))
                is_followed = edit.action == "set_size" and any(
                    edit.group == e.group is not None and e.action == edit.action for e in edits[number:]
                )
                after = self.editor.apply(before, edit, with_sizes=not is_followed)
                self._steps[number:] = [after]
                for name in after.piping.parts.keys() - before.piping.parts.keys() - self.piping.parts.keys():
                    self._added.setdefault(name, Footprint.of(after.piping.parts[name]))
            return self._steps[len(edits)]

    def _with_added(self, piping: Piping) -> Piping:
        retired = {each.id: each for each in piping.retired} | self._added
        return replace(piping, retired=tuple(each for name, each in retired.items() if name not in piping.parts))

    def _with_allowances(self, pipe: Pipe) -> Pipe:
        """Widen a pipe's intervals as detection widened those of the others."""
        uncertainty = self.config.uncertainty
        if self.piping.straights:
            pipe = allow_for(quality_of(self.piping.straights), self.source, pipe)
        else:
            pipe = assess_scene(self.source, [pipe], uncertainty.ovality_percent)[0][0]
        return with_instrument(pipe, uncertainty.instrument_mm / 1000)


def load_edits(config: Config) -> list[Edit]:
    return [] if config.review is None else read_review(config.review)


def reviewed_survey(job: Job[PointSource], catalogue: Catalogue, edits: Sequence[Edit]) -> tuple[Piping, Reviewed]:
    """Also keeps what was found, for `pipefit review`."""
    config, detection = job.config, job.find_pipes
    if not isinstance(detection, Detection):
        found = survey_piping(job.source, job.find_pipes(), catalogue, config.sizes.insulation_mm / 1000)
        detection = Detection(job.source, keep_earlier_ids(found, config.output.dir), config, catalogue)
    reviewed = replace(detection.edited(edits), file=str(config.review) if config.review else None)
    write_found(job.folder, detection.unedited, found_key(config, job.hashes))
    return reviewed.piping, reviewed

"""One scan through the stages: read, crop, remove outliers, run the task.

The methods of ScanWork are what a worker is asked to run. They write only into the run's workspace.
"""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from pipefit import __version__
from pipefit.errors import PipefitError, ReadError, WriteError
from pipefit.io.atomic import write_text
from pipefit.io.exports.strict_json import write_json
from pipefit.pipeline.batch.assistant import assistants
from pipefit.pipeline.batch.compiling import compile_together
from pipefit.pipeline.config.keys import Config
from pipefit.pipeline.kept_tiles import KeptTiles
from pipefit.pipeline.opening import Opening, OpenScan, budget_of
from pipefit.pipeline.output_folder import CONFIG_FILE, RESULT_FILE, OutputFolder, new_folder, removed_on_failure
from pipefit.pipeline.reading import hash_files, hashing
from pipefit.pipeline.tasks.task import Aside, Job, Task, in_turn, prepare_task
from pipefit.report.table import Table
from pipefit.threads import one_blas_thread
from pipefit.units import showing

if TYPE_CHECKING:
    from pipefit.cylinder.cylinder import Pipe
    from pipefit.io.tiles.store import TileStore
    from pipefit.scene.detect.find import DetectSettings

SCHEMA_VERSION = 1

_ALWAYS_WRITTEN = (RESULT_FILE, CONFIG_FILE, "report.html")
_BIM_MODULES = ("bcf", "ezdxf", "ifcopenshell")  # once they are installed, a rerun has exports to add


@dataclass(frozen=True)
class Staged:
    """A whole result, waiting in the workspace."""

    folder: Path
    fingerprint: str
    tables: Sequence[Table]


@dataclass(frozen=True)
class NeedsRoom:
    """The scan is larger than its share of the memory."""

    at_once: int
    """How many of its size fit side by side; 0 if it needs tiles."""


@dataclass(frozen=True)
class Tiled:
    """A scan in tiles on disk, which wait to be searched."""

    opened: OpenScan
    fingerprint: str
    at_once: int


@dataclass(frozen=True)
class ScanWork:
    config: Config
    """Of this scan alone: its output.dir is the scan's own folder."""
    workspace: Path
    force: bool

    @property
    def kept_tiles(self) -> KeptTiles:
        return KeptTiles.of(self.config, self.workspace.parent)

    def attempt(self, at_once: int) -> Staged | NeedsRoom | None:
        """The whole job, if the scan fits in memory beside others. None means that its earlier result stands."""
        with hashing(self.config.input.scans) as hashes:
            if not self._is_due(hashes):
                return None
            with self._task() as (task, side_hashes):
                budget, opening = budget_of(self.config), Opening(self.config)
                if opening.fits_in(budget.share(at_once)):
                    return self._stage(task, side_hashes, opening.finish(self.workspace, hashes))
                points = opening.only_count(budget.most_points)
                return NeedsRoom(0 if points > budget.most_points else budget.at_once(points))

    def start(self) -> Staged | Tiled | None:
        """With the whole budget: the whole job, or for a scene that is too large, its tiles."""
        with hashing(self.config.input.scans) as hashes:
            if not self._is_due(hashes):
                return None
            with assistants(self.config) as others, self._task() as (task, side_hashes):
                kept, budget = self.kept_tiles, budget_of(self.config)
                opened = kept.scan(self._fingerprint(hashes())) if kept.folder.exists() else None
                opened = opened or Opening(self.config, is_alone=True).finish(self.workspace, hashes)
                if opened.tiled:
                    return Tiled(opened, self._fingerprint(opened.hashes), budget.at_once(budget.points_per_tile))
                with others.sharing(opened.source, self.workspace, budget.half_spare(opened.points_used)):
                    return self._stage(task, side_hashes, opened, aside=others.aside)

    def find_in_tile(self, store: "TileStore", number: int) -> "list[Pipe]":
        from pipefit.cloud.index import IndexedCloud
        from pipefit.scene.detect.find import find_pieces

        with one_blas_thread():
            return find_pieces(IndexedCloud(store.load(store.tiles[number])), detect_settings(self.config))

    def finish(self, opened: OpenScan, pieces: "list[Pipe]") -> Staged:
        from pipefit.scene.detect.find import measure_scene

        measure = partial(measure_scene, opened.source, pieces, detect_settings(self.config))
        return self.restage(opened, partial(_with_scale, opened, measure))

    def open(self) -> OpenScan:
        """The first half of a run, for a caller that has its pipes already."""
        with hashing(self.config.input.scans) as hashes, self._naming_the_scan():
            return Opening(self.config).finish(self.workspace, hashes)

    def restage(self, opened: OpenScan, find_pipes: "Callable[[], list[Pipe]]") -> Staged:
        """The second half, with the design, catalogue and review as they are now."""
        with self._task() as (task, side_hashes):
            return self._stage(task, side_hashes, opened, find_pipes)

    def stands(self, opened: OpenScan) -> bool:
        """Whether `restage` would only make the result that is there."""
        return not self._is_due(lambda: opened.hashes)

    def _is_due(self, hashes: Callable[[], dict[str, str]]) -> bool:
        """Waits for the hashes only if there is a result to compare them with."""
        if not self.workspace.is_dir():
            raise WriteError(f"a worker cannot see {self.workspace.parent}: all need the same paths to shared storage")
        output = OutputFolder(self.config.output.dir)
        may_stand = not self.force and output.manifest().fingerprint is not None
        if may_stand and output.is_done(self._fingerprint(hashes() | hash_files(self.config.side_files()))):
            return False
        output.check_free(_ALWAYS_WRITTEN)
        return True

    def _fingerprint(self, hashes: dict[str, str]) -> str:
        """Of all that decides the result. Where and by how many workers it is made does not."""
        keys = self.config.model_dump(mode="json", exclude={"output": {"dir"}, "batch": True})
        tiling = self.config.batch.memory_gb if self.config.is_scene_task else None
        exporters = [name for name in _BIM_MODULES if self.config.is_scene_task and find_spec(name)]
        everything = json.dumps([__version__, keys, tiling, exporters, hashes], sort_keys=True)
        return hashlib.sha256(everything.encode()).hexdigest()

    @contextmanager
    def _task(self) -> Iterator[tuple[Task, dict[str, str]]]:
        """With the hashes of its side files from before it read them, so that a later change is never taken as done."""
        side_hashes, task = hash_files(self.config.side_files()), prepare_task(self.config)
        with self._naming_the_scan(), one_blas_thread():
            yield task, side_hashes

    @contextmanager
    def _naming_the_scan(self) -> Iterator[None]:
        try:
            yield
        except WriteError as error:  # name the file where the user would look for it
            private = re.escape(f"{self.workspace}{os.sep}") + r"\w+"
            raise WriteError(re.sub(private, lambda _: str(self.config.output.dir), str(error))) from None
        except PipefitError as error:
            named = (self.config.input.scans[0], *self.config.side_files())
            if isinstance(error, ReadError) or str(error).startswith(tuple(map(str, named))):
                raise
            raise type(error)(f"{named[0]}: {error}") from None

    def _find_pipes(self, opened: OpenScan) -> "list[Pipe]":
        from pipefit.scene.detect.find import find_pipes

        return _with_scale(opened, partial(find_pipes, opened.source, detect_settings(self.config)))

    def _stage(
        self,
        task: Task,
        side_hashes: dict[str, str],
        opened: OpenScan,
        find_pipes: "Callable[[], list[Pipe]] | None" = None,
        aside: Aside = in_turn,
    ) -> Staged:
        if find_pipes is None:
            compile_together(self.config.task, self.config.batch.memory_gb)
        hashes, find_pipes = opened.hashes | side_hashes, find_pipes or partial(self._find_pipes, opened)
        with removed_on_failure(new_folder(self.workspace)) as folder:
            read = opened.scan, opened.warnings, hashes, opened.source
            job = Job(self.config, *read, find_pipes, folder, aside, opened.originals)
            with showing(self.config.output.units):
                found = task(job)
            tables = found.pop("tables", ())
            head = {"schema_version": SCHEMA_VERSION, "pipefit_version": __version__, "task": self.config.task}
            warnings = list(dict.fromkeys([*opened.warnings, *found.pop("warnings", ())]))
            scan = {"scan": opened.scan, "points_used": opened.points_used, "warnings": warnings}
            write_json(folder / RESULT_FILE, head | scan | found)
            write_text(folder / CONFIG_FILE, self.config.as_yaml())
        return Staged(folder, self._fingerprint(hashes), tables)


def _with_scale(opened: OpenScan, find_pipes: "Callable[[], list[Pipe]]") -> "list[Pipe]":
    from pipefit.pipeline.placing_errors import with_scale

    return [with_scale(pipe, opened.scan) for pipe in find_pipes()]


def detect_settings(config: Config) -> "DetectSettings":
    from pipefit.scene.detect.find import DetectSettings

    return DetectSettings(
        min_diameter=config.detect.min_diameter_mm / 1000,
        max_diameter=config.detect.max_diameter_mm / 1000,
        instrument_u95=config.uncertainty.instrument_mm / 1000,
        ovality_percent=config.uncertainty.ovality_percent,
    )

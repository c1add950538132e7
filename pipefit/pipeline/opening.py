"""A scan made ready for a task: read, cropped and filtered, in memory or in tiles on disk."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from pipefit.cloud.cloud import Cloud
from pipefit.io.scans import join_chunks
from pipefit.io.scans.originals import KeptOriginals, Original
from pipefit.pipeline.batch.budget import Budget
from pipefit.pipeline.config.keys import Config
from pipefit.pipeline.filtering import filtered_tiles, remove_outliers
from pipefit.pipeline.output_folder import new_folder, removed_on_failure
from pipefit.pipeline.reading import ScanReader, size_of

_FIT_BYTES_PER_POINT = 300
_KEPT_SHARE = 0.05  # of the memory, as the size of the files


@dataclass(frozen=True)
class OpenScan:
    source: Any
    """A Cloud; for detect and verify an IndexedCloud or a TileStore."""
    scan: dict[str, Any]
    """The `scan` object of `result.json`."""
    warnings: tuple[str, ...]
    hashes: dict[str, str]
    """Of the scan's files, by path."""
    points_used: int
    tiled: bool
    originals: Sequence[Original] | None = None


def budget_of(config: Config) -> Budget:
    if not config.is_scene_task:
        return Budget(config.batch.memory_gb, _FIT_BYTES_PER_POINT)
    from pipefit.scene.detect.find import BYTES_PER_POINT

    return Budget(config.batch.memory_gb, BYTES_PER_POINT)


def _is_worth_keeping(config: Config) -> bool:
    """Those of a large file would only be read to be dropped."""
    return config.task == "detect" and size_of(config.input.scans) < _KEPT_SHARE * config.batch.memory_gb * 1e9


class Opening:
    """Reads as far as it takes to know whether the scan fits, and then the rest."""

    def __init__(self, config: Config, *, is_alone: bool = False) -> None:
        """A scan that `is_alone` in the memory may keep what its labelled cloud needs of its files."""
        self._config, self._reader = config, ScanReader(config, needs_up=config.task != "sections")
        self._kept = KeptOriginals(budget_of(config).half_spare) if is_alone and _is_worth_keeping(config) else None
        keep = self._kept.add if self._kept else None
        # The scan's warnings are the result's, so the cloud must not pass them on to each pipe.
        self._rest = (replace(chunk, warnings=()) for chunk in self._reader.chunks(keep))
        self._held: list[Cloud] = []

    def fits_in(self, points: int) -> bool:
        while self._reader.kept <= points and (chunk := next(self._rest, None)) is not None:
            self._held.append(chunk)
        return self._reader.kept <= points

    def only_count(self, enough: int) -> int:
        """Gives up the points. Exact up to `enough`; past that, some number that is past it too."""
        self._held.clear()
        while self._reader.kept <= enough and next(self._rest, None) is not None:
            pass
        return self._reader.kept

    def finish(self, workspace: Path, hashes: Callable[[], dict[str, str]]) -> OpenScan:
        """A scene that is too large for the budget goes into a new folder in `workspace`."""
        config, budget = self._config, budget_of(self._config)
        source: Any
        if tiled := config.is_scene_task and not self.fits_in(budget.most_points):
            with removed_on_failure(new_folder(workspace)) as folder:
                source = filtered_tiles(self._chunks(), folder, budget.points_per_tile, config)
        else:
            source = remove_outliers(join_chunks(self._chunks()), config)
        used = len(source)
        if config.is_scene_task and not tiled:
            from pipefit.cloud.index import IndexedCloud

            source = IndexedCloud(source)
        described, originals = self._reader.describe(hashes()), self._kept.blocks if self._kept else None
        return OpenScan(source, described, self._reader.warnings, hashes(), used, tiled, originals)

    def _chunks(self) -> Iterator[Cloud]:
        """Lets go of each as it is passed on."""
        return chain((self._held.pop(0) for _ in range(len(self._held))), self._rest)

"""What a task is given, and what it hands back.

Each task is a module `pipefit.pipeline.tasks.<name>` with one function, `prepare(config) -> Task`. It reads what the
task needs besides the scan, so that a wrong design or catalogue fails before the long work. The Task that it returns
writes `report.html` and its other files into `job.folder`, and returns its keys of `result.json`.
Under `tables` it may add `report.table.Table`s for the terminal, which stay out of the file.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, TypeVar, cast

if TYPE_CHECKING:
    from pipefit.cylinder.cylinder import Pipe
    from pipefit.io.scans.originals import Original
    from pipefit.pipeline.config.keys import Config

Source = TypeVar("Source")
Value = TypeVar("Value")


class Aside(Protocol):
    def __call__(self, call: Callable[[], Value], /) -> Callable[[], Value]:
        """Start a call that can be pickled, on another core if one is free. Call what this returns for its value."""


def in_turn(call: Callable[[], Value]) -> Callable[[], Value]:
    value = call()
    return lambda: value


@dataclass(frozen=True)
class Job(Generic[Source]):
    """One scan, read, cropped and filtered."""

    config: "Config"
    """With this scan's overrides applied."""
    scan: dict[str, Any]
    """The `scan` object of `result.json`."""
    warnings: tuple[str, ...]
    """Met so far. They lead the result's `warnings`, and those that the task returns under that key follow."""
    hashes: dict[str, str]
    """The SHA-256 of each scan file and of every other file that the config names, by path."""
    source: Source
    """For fit and sections a Cloud; for detect and verify a PointSource, in memory or in tiles on disk."""
    find_pipes: "Callable[[], list[Pipe]]"
    """For detect and verify: detects every pipe in `source`, with the config's limits."""
    folder: Path
    """Empty and private. Its files move into the output folder together, once the task has returned."""
    aside: Aside = in_turn
    originals: "Sequence[Original] | None" = None
    """The scan as its files hold it, where there was room to keep that."""


Task: TypeAlias = Callable[[Job], dict[str, Any]]


def prepare_task(config: "Config") -> Task:
    return cast(Task, import_module(f"pipefit.pipeline.tasks.{config.task.replace('-', '_')}").prepare(config))

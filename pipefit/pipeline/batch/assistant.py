"""More processes for one large scene. They share its measuring and tracing, and one writes the model.

Between its kernels that work is Python, at which threads would take turns. Whatever an assistant fails at, for whatever
reason, the run does itself: so they decide how long it takes, and nothing else.
"""

import pickle
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from pipefit.errors import PipefitError
from pipefit.pipeline.batch.budget import PROCESS_BYTES
from pipefit.pipeline.batch.parcels import Parcel, store_scene, work_on
from pipefit.pipeline.batch.workers import Call, LocalWorkers, Value, WorkerError
from pipefit.pipeline.config.keys import Config
from pipefit.pipeline.output_folder import new_folder
from pipefit.pipeline.reading import size_of
from pipefit.pipeline.tasks.task import in_turn
from pipefit.threads import in_background, spreading, thread_count, thread_limit, wait_for
from pipefit.units import System, showing, shown_system

_FEWEST_BYTES = 5_000_000  # a smaller scan is done before a second process is ready
_FEWEST_ITEMS = 12  # fewer are done before they could be sent
_GOLDEN = 0.618034
_MOST_PROCESSES = 12
_WRITERS = ("pipefit.pipeline.tasks.model_exports", "ifcopenshell", "ezdxf")


class _Assistant:
    """One process, whose jobs a thread hands to it in their order."""

    def __init__(self) -> None:
        self._worker, self.jobs = LocalWorkers(1), ThreadPoolExecutor(1)

    def call(self, call: Call[Value]) -> Value | PipefitError:
        return self._worker.call(call, threads=1)

    def close(self) -> None:
        self._worker.close()
        self.jobs.shutdown(cancel_futures=True)


class Assistants:
    def __init__(self, count: int, writers: Sequence[str] = ()) -> None:
        self._all = [_Assistant() for _ in range(count)]
        self._writers = writers
        self._folder: Path | None = None
        for assistant in self._all:
            assistant.jobs.submit(assistant.call, _load_searches)

    @contextmanager
    def sharing(self, scene: object, workspace: Path, spare_bytes: float) -> Iterator[None]:
        """Within this block, `threads.spread_map` is shared with the first and with all that there is room for."""
        while len(self._all) > 1 + max(spare_bytes // PROCESS_BYTES, 0):
            self._all.pop().close()
        if not self._all:
            yield
            return
        self._folder = new_folder(workspace)
        stored = in_background(partial(store_scene, scene, self._folder / "scene"))
        for assistant in self._all:
            assistant.jobs.submit(lambda each: each.call(stored()), assistant)
        try:
            with spreading(partial(self._map, scene)):
                yield
        finally:
            with suppress(Exception):  # or it would write into a folder that is being removed
                stored()

    def aside(self, call: Call[Value], /) -> Call[Value]:
        """A Job's `aside`."""
        if not self._all:
            return in_turn(call)
        # Pickled at once: the caller goes on to fill its arguments' caches, which would upset a later pickling.
        answer = self._all[0].jobs.submit(self._all[0].call, partial(_call_pickled, pickle.dumps(call), shown_system()))

        def result() -> Value:
            if isinstance(value := wait_for(answer), WorkerError):
                return call()
            if isinstance(value, PipefitError):
                raise value
            return value  # type: ignore[no-any-return]

        return result

    def close(self) -> None:
        for assistant in self._all:
            assistant.close()
        if self._folder:  # only now, since Windows keeps a file that is mapped
            shutil.rmtree(self._folder, ignore_errors=True)

    def _map(
        self, scene: object, function: Callable[[Any], Any], items: Sequence[Any], advance: Callable[[int], None]
    ) -> list[Any]:
        results: dict[int, Any] = {}
        shares = _Shares(len(items), len(self._all) + 1)

        def serve(assistant: _Assistant, parcel: Parcel) -> None:
            content: bytes | None = parcel.content
            while numbers := shares.take(assistant):
                if not isinstance(answer := assistant.call(partial(work_on, content, numbers)), bytes):
                    return
                results.update(zip(numbers, parcel.unpack_results(answer), strict=True))
                advance(len(numbers))
                content = None

        serving = {}
        if len(items) >= _FEWEST_ITEMS:
            parcel = Parcel(scene, function, items)
            serving = {each: each.jobs.submit(serve, each, parcel) for each in self._all}
        if self._writers:  # after its first map the run follows curves alone, and a core is free
            self._all[0].jobs.submit(self._all[0].call, partial(_load, self._writers))
            self._writers = ()
        with thread_limit(1):
            for number in iter(shares.take_last, None):
                results[number] = function(items[number])
                advance(1)
            for assistant in shares.takers:  # and not for one that is still loading
                with suppress(Exception):
                    wait_for(serving[assistant])
            return [results[number] if number in results else function(item) for number, item in enumerate(items)]


class _Shares:
    """Assistants take ever fewer items at once, and the run takes one at a time. The slow ones often come together."""

    def __init__(self, count: int, cores: int) -> None:
        self._left = sorted(range(count), key=lambda number: number * _GOLDEN % 1)
        self._cores, self._guard = cores, threading.Lock()
        self.takers: set[_Assistant] = set()

    def take(self, taker: _Assistant) -> list[int]:
        with self._guard:
            count = len(self._left) // (4 * self._cores) + 1
            taken, self._left = self._left[:count], self._left[count:]
            if taken:
                self.takers.add(taker)
            return taken

    def take_last(self) -> int | None:
        with self._guard:
            return self._left.pop() if self._left else None


def assistants(config: Config) -> "closing[Assistants]":
    """As many as the scan is worth, and as the cores, `batch.workers` and the memory allow."""
    is_worth_it = config.is_scene_task and size_of(config.input.scans) >= _FEWEST_BYTES
    room = int(config.batch.memory_gb * 1e9 / 2 / PROCESS_BYTES)
    count = is_worth_it * (min(thread_count(), config.batch.workers or thread_count(), room, _MOST_PROCESSES) - 1)
    return closing(Assistants(count, _WRITERS if config.task == "detect" else ()))


def _call_pickled(call: bytes, units: System) -> Any:
    with showing(units):
        return pickle.loads(call)()


def _load_searches() -> None:
    """With a first kernel, for which Numba loads most of itself."""
    _load(["pipefit.scene.detect.find", "pipefit.scene.survey"])
    import_module("pipefit.cylinder.bins").equal_bins(np.zeros(1), 1)


def _load(modules: Sequence[str]) -> None:
    for name in modules:
        with suppress(ImportError):
            import_module(name)

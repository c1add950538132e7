"""Threads for the compiled kernels.

Kernels release the GIL and run on plain threads. Numba's own `parallel=True` compiles several times slower, and its
thread pools are not safe under `fork` or when called from two threads, as they are in a batch.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import cache, partial
from importlib import import_module
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_AHEAD = 2
_local = threading.local()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """How many threads the caller may use: its `thread_limit`, else `NUMBA_NUM_THREADS`, else every core."""
    if limit := getattr(_local, "limit", None):
        return limit
    setting = os.environ.get("NUMBA_NUM_THREADS", "")
    return int(setting) if setting.isdigit() and int(setting) > 0 else available_cores()


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Let work started from this thread use at most `count` threads."""
    previous = getattr(_local, "limit", None)
    _local.limit = max(1, count)
    try:
        yield
    finally:
        _local.limit = previous


@cache
def _thread_pools() -> Any:
    import_module("scipy.linalg")  # loads NumPy's BLAS and its own: only a loaded one can be limited
    return import_module("threadpoolctl").ThreadpoolController()


class _BlasLimit:
    """The setting is the whole process's, so the first caller in makes it and the last one out undoes it."""

    guard = threading.Lock()
    callers = 0
    limiter: Any = None


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The matrices here are thin. BLAS threads only spin against ours, and change the last digits with their number."""
    with _BlasLimit.guard:
        if _BlasLimit.callers == 0:
            _BlasLimit.limiter = _thread_pools().limit(limits=1, user_api="blas")
        _BlasLimit.callers += 1
    try:
        yield
    finally:
        with _BlasLimit.guard:
            _BlasLimit.callers -= 1
            if _BlasLimit.callers == 0:
                _BlasLimit.limiter.restore_original_limits()


def in_background(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start `work` on a thread that never holds up an exit. Call what this returns for its result or its error."""
    future: Future[Result] = Future()
    threads = thread_count()

    def run() -> None:
        try:
            with thread_limit(threads):
                future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], daemon=True).start()
    return partial(wait_for, future)


def wait_for(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], timeout=0.2)  # on Windows, Ctrl-C cannot end a wait that has no timeout
    return future.result()


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` over `items`, in their order. Calls nested in it stay on their thread."""
    items = list(items)
    workers = min(thread_count(), len(items))
    if workers <= 1:
        return [function(item) for item in items]
    waiting, results, errors = deque(enumerate(items)), dict[int, Result](), dict[int, BaseException]()

    def work() -> None:
        """With no future for each item, which would cost more than a small one's own work."""
        with thread_limit(1), suppress(IndexError):
            while not errors:
                number, item = waiting.popleft()
                try:
                    results[number] = function(item)
                except Exception as error:
                    errors[number] = error

    with ThreadPoolExecutor(workers - 1) as pool:
        others = [pool.submit(copy_context().run, work) for _ in range(workers - 1)]
        try:
            work()
        finally:
            waiting.clear()  # as after Ctrl-C
    for other in others:
        other.result()
    if errors:
        raise errors[min(errors)]
    return [results[number] for number in range(len(items))]


def spread_map(
    function: Callable[[Item], Result], items: Iterable[Item], advance: Callable[[int], None] = lambda done: None
) -> list[Result]:
    """`thread_map` for work that holds the GIL much of the time. Where a run has more processes, they share it.

    So `function` and `items` must pickle, and `function` must change nothing. `advance` is told of each result.
    """
    if (spread := getattr(_local, "spread", None)) and thread_count() > 1:
        return list(spread(function, list(items), advance))

    def counted(item: Item) -> Result:
        result = function(item)
        advance(1)
        return result

    return thread_map(counted, items)


@contextmanager
def spreading(spread: Callable[[Any, list[Any], Callable[[int], None]], list[Any]]) -> Iterator[None]:
    """Let `spread` do this thread's calls of `spread_map`."""
    _local.spread = spread
    try:
        yield
    finally:
        _local.spread = None


def mapped_ahead(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, with the next two results being made while the caller uses this one."""
    if thread_count() == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(_AHEAD) as pool:
        coming: deque[Future[Result]] = deque()
        for item in items:
            coming.append(pool.submit(_alone, function, item))
            if len(coming) > _AHEAD:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()


def _alone(function: Callable[[Item], Result], item: Item) -> Result:
    with thread_limit(1):
        return function(item)


def run_in_chunks(kernel: Callable[..., Any], count: int, *arguments: Any, chunk: int = 1024) -> None:
    """Call `kernel(first, stop, *arguments)` over `range(count)`; the kernel writes its rows of the outputs.

    The chunks do not depend on the number of threads, so neither does the result.
    """
    thread_map(lambda first: kernel(first, min(first + chunk, count), *arguments), range(0, count, chunk))

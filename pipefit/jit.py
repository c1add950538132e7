"""The one way to compile a kernel: cached, free of the GIL, with IEEE division."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from pipefit import progress

Function = TypeVar("Function", bound=Callable[..., Any])

any_int = cast(Callable[[int], int], np.int64)
"""Wraps a constant that one kernel passes to another, which Numba would otherwise compile again for that value."""

_ONCE = "This happens once; later runs load them from a cache."
_EACH_TIME = "This happens in every run, since there is no folder to cache them in, or this Numba is too new for it."


@cache
def source_digest() -> str:
    digest, package = hashlib.sha256(), Path(__file__).parent
    for path in sorted(package.rglob("*.py")):
        digest.update(path.relative_to(package).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _package_cache() -> Any:
    """The class of the kernels' caches. It is built on Numba's private names, and is None where those have changed."""
    try:
        from numba.core.caching import FunctionCache, IndexDataCacheFile
        from numba.core.sigutils import normalize_signature

        plain = FunctionCache(source_digest.__wrapped__)
        for name in ("load_overload", "save_overload", "cache_path", "_cache_file"):
            getattr(plain, name)  # or ours would not be called, and Numba's own would hand out stale code
    except Exception:  # also where there is no folder to cache in
        return None

    class PackageCache(FunctionCache):
        """Numba watches only a kernel's own file, though it builds in the kernels and constants of others."""

        def load_overload(self, sig: Any, *rest: Any, **more: Any) -> Any:
            with suppress(Exception):  # whatever is wrong with the cache, the kernel can be compiled
                self._choose_file(sig)
                return super().load_overload(sig, *rest, **more)
            return None

        def save_overload(self, sig: Any, *rest: Any, **more: Any) -> None:
            with suppress(Exception):  # a full disk costs the next run some time, and this one nothing
                self._choose_file(sig)
                super().save_overload(sig, *rest, **more)
                _remove_outdated(Path(self.cache_path))

        def _choose_file(self, sig: Any) -> None:
            """One for each source and signature, so that no parallel run pairs an index with other code."""
            signature = hashlib.sha256(repr(normalize_signature(sig)[0]).encode()).hexdigest()[:6]
            name = f"{self._impl.filename_base}.{source_digest()}.{signature}"
            self._cache_file = IndexDataCacheFile(self.cache_path, name, source_digest())

    return PackageCache


def _remove_outdated(folder: Path) -> None:
    for path in folder.glob("*.nb[icn]"):
        if source_digest() not in path.name:
            path.unlink(missing_ok=True)


def note_path(name: str) -> Path:
    """For a note about the cache, which goes out of date with it."""
    return _notes_folder() / f"{name}.{sys.implementation.cache_tag}.{numba.__version__}.{source_digest()}.nbn"


@cache
def _notes_folder() -> Path:
    if _package_cache() is None:
        raise OSError("the kernels are not cached")
    folder = Path(_package_cache()(note_path).cache_path)
    _remove_outdated(folder)
    return folder


@cache
def _undocumented_options() -> dict[str, bool]:
    """Leaving out the C wrapper saves compiling time, but Numba refuses an option that it does not know."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "no_cfunc_wrapper"):
            return {"no_cfunc_wrapper": True}
    return {}


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", **_undocumented_options()}
    dispatcher: Any = numba.njit(function, **options)
    if _package_cache() is not None:
        with suppress(Exception):  # such as where neither the kernel's folder nor the user's is writable
            dispatcher._cache = _package_cache()(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    return _compiled(function)


def inline(function: Function) -> Function:
    """A small function that LLVM folds into the kernels that call it."""
    return _compiled(function, forceinline=True)


def summing(function: Function) -> Function:
    """An inlined function whose sums may be taken in any order, so that its loops run on several points at once.

    The order is fixed when it is compiled. NaN and infinity keep their meaning.
    """
    return _compiled(function, forceinline=True, fastmath={"reassoc", "contract"})


@inline
def xyz(points: NDArray[np.float64], i: int) -> tuple[float, float, float]:
    """Row i of an (n, 3) array. Only with a stride that it knows can LLVM load several rows at once."""
    flat = points.flat
    return flat[3 * i], flat[3 * i + 1], flat[3 * i + 2]


def _announce_compiling() -> None:
    """Says once why the first run is slow. Loading from the cache raises no event."""
    from numba.core import event

    class CompileNotice(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            with suppress(AttributeError, LookupError, TypeError):
                if not self.said and started.data["dispatcher"].py_func.__module__.startswith("pipefit."):
                    self.said = True
                    progress.notice(f"Compiling the numerical kernels. {_ONCE if _package_cache() else _EACH_TIME}")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", CompileNotice())


with suppress(Exception):  # the kernels work without the notice
    _announce_compiling()

"""The first stage: read and crop in one pass, and describe the scan as it was read."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.cloud.cloud import Cloud
from pipefit.cloud.crop import crop
from pipefit.errors import InputError, ReadError
from pipefit.io.exports.strict_json import plain
from pipefit.io.scans import files_of, read_chunks
from pipefit.io.scans.read import Keep
from pipefit.io.text import unreadable
from pipefit.pipeline.config.keys import Config
from pipefit.pipeline.output_folder import sha256_of
from pipefit.pipeline.placing import place_scan, read_options
from pipefit.report.numbers import vector
from pipefit.threads import in_background

_MARK_EVERY = 97  # points, to find their middle from


class ScanReader:
    """Once `chunks` is exhausted, `describe` and `warnings` are complete."""

    def __init__(self, config: Config, *, needs_up: bool = False) -> None:
        self._keys, self._needs_up, self._placing = config.input, needs_up, place_scan(config)
        self._marks: list[Floats] = []
        self._read = self.kept = 0
        self._low, self._high = np.full(3, np.inf), np.full(3, -np.inf)
        self._last = Cloud(np.empty((0, 3)))

    @property
    def warnings(self) -> tuple[str, ...]:
        return *self._last.warnings, *self._placing.warnings

    def chunks(self, keep: Keep | None = None) -> Iterator[Cloud]:
        keys, options = self._keys, read_options(self._keys, self._placing.record)
        for chunk in read_chunks(keys.scans, options, needs_up=self._needs_up, keep=keep):
            self._read += len(chunk)
            self._low = np.minimum(self._low, [column.min() for column in chunk.points.T])
            self._high = np.maximum(self._high, [column.max() for column in chunk.points.T])
            if keys.scanner is not None:
                chunk = replace(chunk.with_scanners(keys.scanner), stations=None)
            if keys.crop is not None:
                chunk = crop(chunk, keys.crop.min, keys.crop.max)
            self.kept += len(chunk)
            if self._placing.record:
                self._marks.append(chunk.points[::_MARK_EVERY].copy())
            self._last = replace(chunk, points=np.empty((0, 3)), stations=None)
            yield chunk
        if self.kept == 0:
            raise InputError(
                "no point lies in input.crop. The box is in metres, "
                f"and the scan spans [{vector(self._low, 3)}] to [{vector(self._high, 3)}]"
            )

    def describe(self, hashes: dict[str, str]) -> dict[str, Any]:
        """The `scan` object of a result."""
        files = [{"path": str(path), "sha256": hashes[str(path)]} for path in self._keys.scans]
        content = {"points": self._read, "min": self._low, "max": self._high, "units": self._last.units}
        merged = {"files": files} if len(files) > 1 else {}
        if self._placing.record:
            content |= self._placing.record | {"middle": np.median(np.concatenate(self._marks), axis=0)}
        return plain(files[0] | content | {"scanners": self._last.scanners} | merged)


def describe_scan(config: Config) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The `scan` object and the warnings, without holding the points."""
    reader = ScanReader(config, needs_up=True)
    with hashing(config.input.scans) as hashes:
        for _ in reader.chunks():
            pass
        return reader.describe(hashes()), reader.warnings


def size_of(paths: Iterable[Path]) -> int:
    """In bytes; 0 if one cannot be read, which reading will report."""
    with suppress(OSError):
        return sum(path.stat().st_size for path in paths)
    return 0


@contextmanager
def hashing(paths: Iterable[Path]) -> Iterator[Callable[[], dict[str, str]]]:
    """Hash the files beside the work that reads them. Call what it yields to wait for the hashes."""
    wanted = True
    try:
        yield in_background(lambda: hash_files(takewhile(lambda _: wanted, paths)))
    finally:
        wanted = False


def hash_files(paths: Iterable[Path]) -> dict[str, str]:
    hashes = {}
    for path in paths:
        try:
            if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device may never end
                raise ReadError(f"{path}: not a regular file")
            digests = [sha256_of(file) for file in files_of(path)]
            hashes[str(path)] = (
                digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
            )
        except OSError as error:
            raise unreadable(path, error) from None
    return hashes

"""The one way in: any format to finite float64 metres, in chunks or whole."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib import import_module
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pipefit import progress
from pipefit.cloud.cloud import UNKNOWN_STATION, Cloud
from pipefit.errors import InputError, ReadError
from pipefit.io.kinds import index_of
from pipefit.io.scans.audit import Audit
from pipefit.io.scans.formats import PACKED, look_at
from pipefit.io.scans.levelling import Sample, level_by
from pipefit.io.scans.memory import CloudBuffer, points_that_fit, too_many
from pipefit.io.scans.options import ReadOptions
from pipefit.io.scans.poses import Up, turned
from pipefit.io.scans.scan_file import Block, ScanFile
from pipefit.io.text import unreadable

AnyPath = str | os.PathLike[str]
Keep = Callable[[Path, ScanFile, Block], None]
"""Is given each block with all that its file holds beside the points."""

_Y_UP = (
    "in glTF y points up, while slopes and designs take z as up. Set input.up to y to turn the scan, "
    "or to z if it is upright already"
)


def read_cloud(
    path: AnyPath | Sequence[AnyPath],
    units: str | None = None,
    *,
    columns: Sequence[int | str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    up: Up = None,
    scale: float | None = None,
) -> Cloud:
    """Read a scan, or merge a list of them into one scene.

    Args:
        path: An E57, LAS, LAZ, PLY, PCD, PTS, PTX, XYZ, CSV, TXT, ASC, NPY, OBJ, STL, glTF, GLB or Draco file,
            COLMAP's points3D, a Potree cloud's folder, or a .zip or .gz with one of them in it.
        units: The file's unit: m, mm, cm, ft, us-ft or in. By default its own, else metres.
        columns: For delimited text, the columns of x, y and z: header names, or numbers that count from 1.
        encoding: For text with no byte-order mark.
        decimal: For text, "." or ",".
        up: The file's axis that points up, to be turned to z: x, y, z, -x, -y or -z. A glTF or GLB has y.
            It may also be any direction [x, y, z], or "auto" to level the scan by its floor and walls.
        scale: What to multiply every length by, for a photogrammetry model that has no scale of its own.

    Returns:
        A Cloud: `points` (n, 3) and `scanners` (k, 3) in float64 metres, and `warnings` worth showing.

    Raises:
        PipefitError: The file cannot be read exactly. The message names it and the cause.
    """
    if not (isinstance(up, str) and up == "auto"):
        return read_scene(path, ReadOptions(units, columns, encoding, decimal, up, scale))
    options, sample = ReadOptions(units, columns, encoding, decimal, None, scale), Sample()
    for scan, chunk in scene_chunks(path, options):
        sample.add(scan, chunk.points)
    upright, remark = level_by(sample)
    cloud = read_scene(path, replace(options, up=upright.up.tolist()))
    return replace(cloud, warnings=(*cloud.warnings, remark))


def read_scene(paths: AnyPath | Sequence[AnyPath], options: ReadOptions | None = None) -> Cloud:
    """Several files as one cloud in memory."""
    buffer, limit = CloudBuffer(), points_that_fit()
    current = None
    for scan, chunk in scene_chunks(paths, options or ReadOptions(), limit):
        if current is None and scan.whole is not None:
            buffer = CloudBuffer(scan.whole)
        expected = len(buffer) + max(len(chunk), 0 if scan is current else scan.declared_points)
        if expected > limit:
            raise scan.error(too_many(expected, limit))
        buffer.reserve(expected)
        buffer.append(chunk)
        current = scan
    return buffer.cloud()


def read_chunks(
    paths: AnyPath | Sequence[AnyPath],
    options: ReadOptions | None = None,
    *,
    needs_up: bool = False,
    keep: Keep | None = None,
) -> Iterator[Cloud]:
    """Several files as one scene, in chunks that are never empty.

    Each chunk carries the scanners and warnings met so far, so the last has them all. A file that turns out to be
    damaged raises after some of its chunks have come. `needs_up` asks for a warning where z may not point up.
    """
    return (chunk for _, chunk in scene_chunks(paths, options or ReadOptions(), needs_up=needs_up, keep=keep))


def join_chunks(chunks: Iterable[Cloud]) -> Cloud:
    """One cloud from the chunks of `read_chunks`, filtered or not, without holding the points twice."""
    buffer, limit = CloudBuffer(), points_that_fit()
    for chunk in chunks:
        if len(buffer) + len(chunk) > limit:
            raise ReadError(too_many(len(buffer) + len(chunk), limit))
        buffer.append(chunk)
    return buffer.cloud()


def scene_chunks(
    paths: AnyPath | Sequence[AnyPath],
    options: ReadOptions,
    most_in_place: int = 0,
    needs_up: bool = False,
    keep: Keep | None = None,
) -> Iterator[tuple[ScanFile, Cloud]]:
    """Each chunk with the file that it came from."""
    scans = open_scans(paths, options)
    scans[0][0].most_in_place = most_in_place if len(scans) == 1 else 0
    scene = Cloud(np.empty((0, 3)))
    for number, (scan, module) in enumerate(scans):
        before, path, scan.with_appearance = scene, scan.path, keep is not None
        for block in checked_blocks(scan, module):
            if keep:
                keep(path, scan, block)
            if needs_up and scan.is_y_up and options.up is None:
                scan.warn(_Y_UP)
            own = turned(np.reshape(scan.scanners, (-1, 3)) * scan.scale, options.up)
            scanners = np.concatenate([before.scanners, own])
            station = UNKNOWN_STATION if block.station is None else len(before.scanners) + block.station
            needs_stations = len(scanners) > 0 or len(scans) > 1
            scene = Cloud(
                block.points,
                scanners,
                np.full(len(block.points), station, np.int32) if needs_stations else None,
                before.units if number else options.units or scan.units or "m",
                (*before.warnings, *scan.warnings),
            )
            yield scan, scene


def open_scans(paths: AnyPath | Sequence[AnyPath], options: ReadOptions) -> list[tuple[ScanFile, str]]:
    """Each file and the module that reads it. All are looked at first: a missing last file should not cost an hour."""
    files = [(index_of(label) or label, label) for label in _listed(paths)]
    looks = [(path, label, *look_at(path, label)) for path, label in files]
    return [(ScanFile(path, label, options, size), module) for path, label, module, size in looks]


def checked_blocks(scan: ScanFile, module: str) -> Iterator[Block]:
    """Finite points in metres. Runs one block behind the reader, so that the last comes after the last warning."""
    audit, waiting = Audit(scan), None
    try:
        with ExitStack() as stack:
            module = _unpack(scan, stack) if module == PACKED else module
            blocks = stack.enter_context(closing(import_module(f"{__package__}.{module}").read_blocks(scan)))
            first = list(islice(blocks, 1))  # after which the header's count is known
            advance = stack.enter_context(progress.stage(f"Reading {scan.label.name}", scan.declared_points or None))
            for block in chain(first, blocks):
                advance(len(block.points))
                if len((block := audit.finite(block)).points):
                    if waiting is not None:
                        yield waiting
                    waiting = _in_scene(scan, block)
    except OSError as error:
        raise unreadable(scan.label, error) from None
    except MemoryError:
        raise scan.error("there is not enough memory to read it") from None
    if waiting is None:
        raise scan.error("the file holds no points" + (" with finite coordinates" if audit.dropped else ""))
    audit.conclude(scan.unit_length)
    yield waiting


def _unpack(scan: ScanFile, stack: ExitStack) -> str:
    from pipefit.io.scans.packed import unpacked

    scan.path, scan.label = stack.enter_context(unpacked(scan.path))
    module, scan.size = look_at(scan.path, scan.label)
    if module == PACKED:
        raise scan.error("this is an archive within an archive. Unpack it first")
    return module


def _in_scene(scan: ScanFile, block: Block) -> Block:
    points, scale = block.points, scan.scale
    if scale != (1.0, 1.0, 1.0):
        points *= scale[0] if scale[0] == scale[2] else scale
    if scan.options.up is not None:
        points[:] = turned(points, scan.options.up)
    return block


def _listed(paths: AnyPath | Sequence[AnyPath]) -> list[Path]:
    listed = list(paths) if isinstance(paths, list | tuple) else [paths]
    if not listed or not all(isinstance(path, str | os.PathLike) and "\0" not in str(path) for path in listed):
        raise InputError(f"path must be a file's path or a list of them, not {paths!r:.60}")
    return [Path(path) for path in listed]  # type: ignore[arg-type]

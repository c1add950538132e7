"""A scan's points with what its file holds beside them, for giving the cloud back as it came."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.io.scans.appearance import Levels
from pipefit.io.scans.options import ReadOptions
from pipefit.io.scans.poses import Up, turned_back
from pipefit.io.scans.read import AnyPath, checked_blocks, open_scans
from pipefit.io.scans.scan_file import Block, ScanFile


@dataclass(frozen=True, eq=False)
class Original:
    """Some points of one file. Its blocks may differ in what they hold: points sampled from faces have no colour."""

    path: Path
    points: Floats
    """(n, 3) in metres, as `read_chunks` gives them."""
    units: str
    metres_per_unit: Floats
    """(3,), along the file's axes."""
    up: Up
    intensity: Levels | None
    """(n,)."""
    colour: Levels | None
    """(n, 3)."""
    records: Any
    """Of a LAS file, laspy's point records with every field; else None."""
    header: Any
    """Of a LAS file, laspy's header; else None."""
    crs: str
    """Of an E57 file, the text that names its coordinate system, if it has any."""

    def in_file(self, points: Floats | None = None) -> Floats:
        """These points, or others of the scene, in the file's own units and on its own axes."""
        return turned_back(self.points if points is None else points, self.up) / self.metres_per_unit


def read_originals(paths: AnyPath | Sequence[AnyPath], options: ReadOptions | None = None) -> Iterator[Original]:
    """The same points as `read_chunks` gives, in the same order."""
    options = options or ReadOptions()
    for scan, module in open_scans(paths, options):
        scan.with_appearance, path = True, scan.path
        yield from (_original_of(path, scan, block) for block in checked_blocks(scan, module))


def _original_of(path: Path, scan: ScanFile, block: Block) -> Original:
    units, scale = scan.options.units or scan.units or "m", np.array(scan.scale)
    extras = block.intensity, block.colour, block.records, scan.las_header, scan.crs
    return Original(path, block.points, units, scale, scan.options.up, *extras)


class KeptOriginals:
    """What a first reading passes on, for as long as it has `room` in bytes. That spares a second one."""

    def __init__(self, room: Callable[[int], float]) -> None:
        """`room` is told the number of points so far."""
        self.blocks: list[Original] | None = []
        self._room, self._points, self._bytes = room, 0, 0

    def add(self, path: Path, scan: ScanFile, block: Block) -> None:
        arrays = (block.points, block.intensity, block.colour, getattr(block.records, "array", None))
        self._points += len(block.points)
        self._bytes += sum(each.nbytes for each in arrays if each is not None)
        if self.blocks is not None and self._bytes <= self._room(self._points):
            self.blocks.append(_original_of(path, scan, block))
        else:
            self.blocks = None

"""The model as triangles, and as a binary PLY in float64 with the labels and colours of the labelled cloud."""

import colorsys
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pipefit.arrays import Floats, Ints
from pipefit.cylinder.cylinder import Cylinder, frame_about
from pipefit.errors import InputError
from pipefit.io.atomic import atomic_path
from pipefit.piping.footprint import number_of
from pipefit.piping.graph import Piping
from pipefit.piping.part import Part, Segment
from pipefit.piping.tube import Tube, unit

_SAG = 0.0001  # metres that a facet may lie within the true surface
_FEWEST_SIDES, _MOST_SIDES = 16, 360
_GOLDEN_TURN = 0.381966
_GREY = (150, 150, 150)
_PLY_TYPES = {"<f8": "double", "<f4": "float", "|u1": "uchar"}


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Floats
    normals: Floats
    labels: Ints
    """Each vertex's pipe or part, from 1."""
    triangles: Ints
    """Anticlockwise from outside."""


def label_colours(pipes: int) -> NDArray[np.uint8]:
    """(pipes + 1, 3): grey for no pipe, then hues that differ widely from one pipe to the next."""
    return np.array([_GREY, *map(_label_colour, range(1, pipes + 1))], np.uint8)


def _label_colour(number: int) -> tuple[int, ...]:
    hue, value = (0.08 + (number - 1) * _GOLDEN_TURN) % 1, 0.95 - 0.2 * ((number - 1) % 2)
    return tuple(round(255 * level) for level in colorsys.hsv_to_rgb(hue, 0.85, value))


def pipe_mesh(pipes: Sequence[Cylinder]) -> Mesh:
    """Tubes with open ends, since a scan does not say that a pipe is closed."""
    paths = [getattr(pipe, "path", np.array([pipe.start, pipe.end])) for pipe in pipes]
    return tube_mesh([[Tube.along(path, pipe.radius)] for pipe, path in zip(pipes, paths, strict=True)])


def tube_mesh(groups: Sequence[Iterable[Tube]], sag: float = _SAG, capped: Sequence[bool] = ()) -> Mesh:
    """Each group has its own label. A cap has vertices of its own, on its rim."""
    pieces: list[tuple[Floats, Floats, Ints]] = [(np.empty((0, 3)), np.empty((0, 3)), np.empty((0, 3), np.int64))]
    labels = [0]
    for number, tubes in enumerate(groups):
        for tube in tubes:
            vertices, normals, wall, caps = tube_surface(tube, sag)
            pieces.append((vertices, normals, wall))
            if capped and capped[number]:
                rims, corners = np.unique(caps, return_inverse=True)
                outward = np.repeat([-tube.tangents[0], tube.tangents[-1]], len(rims) // 2, axis=0)
                pieces.append((vertices[rims], outward, corners.reshape(-1, 3)))
            labels += [number + 1] * (len(pieces) - len(labels))
    counts = [len(piece[0]) for piece in pieces]
    triangles = [piece[2] + first for piece, first in zip(pieces, np.cumsum([0, *counts]), strict=False)]
    vertices, normals = np.vstack([piece[0] for piece in pieces]), np.vstack([piece[1] for piece in pieces])
    return Mesh(vertices, normals, np.repeat(labels, counts), np.vstack(triangles))


def tube_surface(tube: Tube, sag: float) -> tuple[Floats, Floats, Ints, Ints]:
    """The vertices, their normals, the triangles of the wall, and those that would close its two ends."""
    sides = min(max(math.ceil(math.pi * math.sqrt(tube.radii.max() / (2 * sag))), _FEWEST_SIDES), _MOST_SIDES)
    across = [frame_about(tube.tangents[0])[0]]
    for tangent in tube.tangents[1:]:  # carried along, so that the tube does not twist
        turned = across[-1] - (across[-1] @ tangent) * tangent
        across.append(turned / max(np.sqrt(turned @ turned), 1e-12))
    u, angles = np.array(across), 2 * np.pi * np.arange(sides)[:, None] / sides
    outward = np.cos(angles) * u[:, None] + np.sin(angles) * np.cross(tube.tangents, u)[:, None]
    vertices = tube.path[:, None] + tube.radii[:, None, None] * outward
    taper = (tube.radii[0] - tube.radii[-1]) / max(np.linalg.norm(tube.path[-1] - tube.path[0]), 1e-6)
    normals = unit(outward + taper * tube.tangents[:, None])
    return vertices.reshape(-1, 3), normals.reshape(-1, 3), *_triangles(len(u), sides)


@lru_cache(256)
def _triangles(rings: int, sides: int) -> tuple[Ints, Ints]:
    ring = np.arange(rings * sides).reshape(-1, sides)
    after = np.roll(ring, -1, axis=1)
    wall = [
        np.stack(corners, axis=-1) for corners in ((ring[:-1], after[:-1], after[1:]), (ring[:-1], after[1:], ring[1:]))
    ]
    fan = np.column_stack([np.zeros(sides - 2, np.int64), np.arange(1, sides - 1), np.arange(2, sides)])
    return np.reshape(wall, (-1, 3)), np.vstack([fan[:, ::-1], fan + ring[-1, 0]])


def part_labels(parts: Sequence[Part]) -> tuple[Ints, NDArray[np.uint8]]:
    """A row for no part and one for each: the numbers of its pipe, its fitting and its kind; and its colour."""

    def row(part: Part) -> tuple[int, ...]:
        numbers = (number_of(part.source), 0) if isinstance(part, Segment) else (0, number_of(part.id))
        return (*numbers, part.style.number, *(_label_colour(numbers[0]) if part.kind == "pipe" else part.style.colour))

    table = np.array([(0, 0, 0, *_GREY), *map(row, parts)], np.int64)
    return table[:, :3], table[:, 3:].astype(np.uint8)


def write_mesh(path: Path | str, piping: Piping) -> None:
    if Path(path).suffix.lower() != ".ply":
        raise InputError(f"{path}: the mesh is written as .ply")
    parts = list(piping.parts.values())
    mesh = tube_mesh([part.tubes for part in parts], _SAG, [part.is_solid for part in parts])
    labels, colours = part_labels(parts)
    layout = np.dtype(
        [
            *((name, "<f8") for name in "xyz"),
            *((name, "<f4") for name in ("nx", "ny", "nz")),
            *((name, "u1") for name in ("red", "green", "blue")),
            # CloudCompare loads a property with this prefix as a scalar field.
            *((f"scalar_{name}", "<f4") for name in ("pipe", "fitting", "kind")),
        ]
    )
    columns = [*mesh.vertices.T, *mesh.normals.T, *colours[mesh.labels].T, *labels[mesh.labels].T]
    faces = np.empty(len(mesh.triangles), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, mesh.triangles
    lines = [
        "ply",
        "format binary_little_endian 1.0",
        "comment pipefit, metres",
        f"element vertex {len(mesh.vertices)}",
    ]
    lines += [f"property {_PLY_TYPES[layout[name].str]} {name}" for name in layout.names or ()]
    lines += [f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header", ""]
    with atomic_path(path) as partial:
        vertices = np.rec.fromarrays(columns, dtype=layout)
        partial.write_bytes("\n".join(lines).encode("ascii") + vertices.tobytes() + faces.tobytes())

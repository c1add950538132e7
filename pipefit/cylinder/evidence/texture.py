"""Whether the cloud itself, patch by patch, lies along a candidate and curves with it, or only crosses it."""

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.evidence.shell import FINEST_NOISE, HEIGHT, X, Y, Z
from pipefit.cylinder.solver.patch import fit_plane
from pipefit.cylinder.solver.surface import NORMAL
from pipefit.jit import kernel

_PATCHES = 32
_WANTED = 28  # points in a patch
_LEAST_WIDTH = 0.3
_ALIGNED = np.cos(np.radians(15))


@kernel
def _patch(rows: Floats, centre: Floats, width: float, reach: float, share: float, patch: Floats, count: int) -> int:
    """Add this share of the rows about a point to `patch`, as across, along (shrunk to `width`) and height."""
    cos, sin, due = centre[X] / (1 + centre[HEIGHT] + 1e-12), centre[Y] / (1 + centre[HEIGHT] + 1e-12), 0.5
    middle, shrink, near, found = centre[Z], width / reach, np.empty(len(rows), np.int64), 0
    for i in range(len(rows)):  # with no branch, which could not be foreseen
        near[found] = i
        found += (rows[i, X] - cos) ** 2 + (rows[i, Y] - sin) ** 2 + ((rows[i, Z] - middle) * shrink) ** 2 < width**2
    for i in near[:found]:
        due += share
        if due >= 1:
            patch[count, 0], patch[count, 1] = cos * rows[i, Y] - sin * rows[i, X], (rows[i, Z] - middle) * shrink
            patch[count, 2], count, due = rows[i, HEIGHT], count + 1, due - 1
    return count


@kernel
def texture(
    on: Floats, off: Floats, off_weight: float, band: float, noise: float
) -> tuple[float, float, float, float, float]:
    """Spacing; the patches' mean tilt and the share that is aligned; their thickness; how much rounder than flat."""
    width, patches, none = max(_LEAST_WIDTH, 1.5 * band), min(_PATCHES, len(on)), len(on) - len(on)
    patch, plane, held = np.empty((len(on) + len(off), 3)), np.empty((5, 3)), 0.0
    for number in range(patches // 2):
        held += _patch(on, on[(2 * number + 1) * len(on) // patches], width, width, 1.0, patch, none) / (patches // 2)
    # A sparse patch is drawn out along the axis, where neither a pipe nor a beam changes.
    reach = width * max(_WANTED / max(held - 1, 0.5), 1.0)
    tilt = aligned = thickness = rounder = used = 0.0
    for number in range(patches):
        centre = on[(2 * number + 1) * len(on) // (2 * patches)]
        count = _patch(on, centre, width, reach, min(1 / max(off_weight, 1e-9), 1.0), patch, none)
        count = _patch(off, centre, width, reach, min(off_weight, 1.0), patch, count)
        if count < 6:
            continue
        unrolled = np.sqrt(fit_plane(patch[:count], plane) ** 2 * count / (count - 3) + FINEST_NOISE**2)
        upright = abs(plane[NORMAL, 2])
        for i in range(count):
            patch[i, 2] = np.sqrt(max((1 + patch[i, 2]) ** 2 - patch[i, 0] ** 2, 0.0))
        flat = np.sqrt(fit_plane(patch[:count], plane) ** 2 * count / (count - 3) + FINEST_NOISE**2)
        tilt, aligned, used = tilt + np.sqrt(max(1 - upright**2, 0.0)), aligned + (upright > _ALIGNED), used + 1
        thickness, rounder = (
            thickness + np.log(unrolled / np.hypot(noise, FINEST_NOISE)),
            rounder + np.log(flat / unrolled),
        )
    used = max(used, 1.0)
    return width * np.sqrt(np.pi / held), tilt / used, aligned / used, np.exp(thickness / used), np.exp(rounder / used)

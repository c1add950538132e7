"""Where the radius changes along a line. From one side, a tilted cylinder can pass for two sizes in a row."""

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.covariance import RADIUS
from pipefit.cylinder.cylinder import Cylinder
from pipefit.cylinder.solver.small_algebra import add_equation, solve_normal
from pipefit.cylinder.solver.surface import cylinder_of, refine, surface_of
from pipefit.cylinder.support import BAND
from pipefit.jit import kernel, xyz
from pipefit.piping.same_size import same_wall
from pipefit.scene.detect.extent import band_for, thinned
from pipefit.scene.detect.lines import stretch_of

_SLICES = 24


def split_at_step(points: Floats, line: Cylinder, scale: float) -> list[tuple[Cylinder, float]]:
    """The line's two sizes with their noise scales, or nothing if it has one."""
    sizes = [size for part in _parts(points, line, scale) if (size := _refitted(points, part, scale))]
    # A neighbour's points may suggest a step, which a robust fit of each side does not bear out.
    return [] if len(sizes) == 2 and same_wall(sizes[0][0].radius, sizes[1][0].radius) else sizes


def _parts(points: Floats, line: Cylinder, scale: float) -> list[Cylinder]:
    step, change, error = _find_step(line.local(points), float(line.radius), line.length, float(scale))
    if same_wall(line.radius, line.radius - change, 4 * error):
        return []
    return [stretch_of(line, 0, step - line.radius / 2), stretch_of(line, step + line.radius / 2, line.length)]


@kernel
def _find_step(local: Floats, radius: float, length: float, scale: float) -> tuple[float, float, float]:
    """Where two cylinders would fit best, how their radii differ, and the error of that. Zeros if one fits as well."""
    rows, count, low, high, squares = np.empty((len(local), 4)), 0, np.inf, -np.inf, 0.0
    for i in range(len(local)):
        u, v, along = xyz(local, i)
        distance = np.sqrt(u * u + v * v)
        if abs(distance - radius) <= BAND * scale + 0.06 * radius and 0 <= along <= length and distance > 0:
            rows[count, 0], rows[count, 1], rows[count, 2] = u / distance, v / distance, along
            rows[count, 3], count, squares = distance - radius, count + 1, squares + (distance - radius) ** 2
            low, high = min(low, along), max(high, along)
    if count < 200 or length < 6 * radius or low == high:
        return 0.0, 0.0, 0.0
    slices, row = np.zeros((_SLICES, 6, 5)), np.ones(5)
    for i in range(count):
        along = rows[i, 2] - 0.5 * (low + high)
        row[0], row[1], row[2], row[3] = rows[i, 0], rows[i, 1], rows[i, 0] * along, rows[i, 1] * along
        add_equation(slices[min(int((along / (high - low) + 0.5) * _SLICES), _SLICES - 1)], row, rows[i, 3], 1.0)
    best, step = 0.1 * squares, (0.0, 0.0, 0.0)
    for cut in range(1, _SLICES):
        if min(cut, _SLICES - cut) / _SLICES * (high - low) >= max(2.5 * radius, 0.1 * (high - low)):
            before, after = _fit_slices(slices[:cut]), _fit_slices(slices[cut:])
            if before[0] + after[0] > best:
                best = before[0] + after[0]
                error = np.sqrt(max(squares - best, 0) / count * (before[2] + after[2]))
                step = low + cut / _SLICES * (high - low), abs(before[1] - after[1]), error
    return step


@kernel
def _fit_slices(slices: Floats) -> tuple[float, float, float]:
    """The squares that one cylinder explains in these slices, its change of radius, and the variance of that."""
    system, step, explained = np.zeros((6, 5)), np.empty(5), 0.0
    for number in range(len(slices)):
        for j in range(6):
            for k in range(5):
                system[j, k] += slices[number, j, k]
    solve_normal(system, step)
    for k in range(5):
        explained += system[5, k] ** 2
    return explained, step[RADIUS], system[RADIUS, RADIUS] ** -2 if system[RADIUS, RADIUS] < np.inf else np.inf


def _refitted(points: Floats, line: Cylinder, scale: float) -> tuple[Cylinder, float] | None:
    """With its noise scale, from the points between its ends alone."""
    along, _, height = line.unroll(points)
    own = points[(along >= 0) & (along <= line.length) & (np.abs(height) < 2 * BAND * scale + 0.06 * line.radius)]
    if len(own) < 20:
        return None
    surface = surface_of(line, own.mean(axis=0))
    scale = refine(thinned(own, 2000), surface, scale + 0.02 * line.radius, 30, 0.02, True)
    fitted = cylinder_of(surface)
    if not (np.isfinite(scale) and 0.5 < fitted.radius / line.radius < 2 and abs(fitted.axis @ line.axis) > 0.9):
        return None
    ends = fitted.placed(fitted.local(np.array([line.start, line.end])) * (0, 0, 1))
    return Cylinder(ends[0], ends[1], fitted.radius), band_for(scale, fitted.radius) / BAND

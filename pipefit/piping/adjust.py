"""Least squares over the runs: where the ports must lie for joined parts to agree with each other and their points.

The unknowns are a point and a direction at each joint or open port, and a radius for each line. Each measured straight
is observed with its full covariance, each port loosely where it was found, and each part adds its conditions.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, diags_array, vstack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pipefit.arrays import Floats, Ints
from pipefit.cylinder.cylinder import frame_about
from pipefit.piping.conditions import Condition, kink
from pipefit.piping.edits import Draft
from pipefit.piping.fitting import Fitting
from pipefit.piping.graph import Piping
from pipefit.piping.lines import find_lines
from pipefit.piping.part import End, Port, Segment
from pipefit.piping.same_size import SAME_SIZE
from pipefit.piping.tube import across, unit

NOT_ADJUSTED = "the parts of its run could not be made to agree, so they stand as they were found"

_FIRM = 1e-5  # the standard deviation of a condition that holds, in metres or radians
_PLACED, _AIMED = 0.01, 0.1  # likewise, of a port as it was found
_YIELD = 2.0  # a weight of this over the miss squared closes a miss of up to 2.8 sigma, and frees a larger one
_ROUNDS, _SETTLED = 20, 1e-6
_NUDGE = 1e-7


def adjust_piping(piping: Piping) -> Piping:
    """The Piping with its ports adjusted. What its parts measured stays as it is."""
    if not piping.joints:
        return piping
    adjustment, draft = Adjustment(piping), Draft(piping)
    for name, part in piping.parts.items():
        if any(piping.neighbours(part)):
            ends = (End(name, number) for number in range(len(part.ports)))
            draft.put(name, part.with_ports([adjustment.port(end) for end in ends]))
            if isinstance(part, Fitting) and adjustment.is_lost(End(name, 0)):
                draft.change(name, warnings=(*part.warnings, NOT_ADJUSTED))
    return draft.finish()


@dataclass(frozen=True, eq=False)
class _Equations:
    """Alike misses of n parts, each a function of a few of the unknowns."""

    columns: Ints
    miss: Callable[[Floats], Floats]
    """From k sets of those unknowns (k, n, c) to the misses (k, n, m)."""
    weight: float | None
    """None for misses that hold only as far as the points agree."""

    def linearise(self, unknowns: Floats) -> tuple[Floats, coo_array]:
        count = self.columns.shape[1]
        nudged = self.miss(unknowns[self.columns] + _NUDGE * np.eye(count + 1, count, -1)[:, None])
        misses, slopes = nudged[0], np.moveaxis(nudged[1:] - nudged[0], 0, -1) / _NUDGE
        rows, columns = np.broadcast_arrays(np.arange(misses.size).reshape(*misses.shape, 1), self.columns[:, None])
        return misses, coo_array((slopes.ravel(), (rows.ravel(), columns.ravel())), (misses.size, len(unknowns)))

    def weigh(self, misses: Floats, is_first: bool) -> Floats:
        if self.weight is not None:
            return np.full(misses.size, self.weight)
        return np.repeat((not is_first) * _YIELD / ((misses**2).sum(axis=1) + _FIRM**2), misses.shape[1])


class Adjustment:
    """The solved adjustment of a Piping, about its middle."""

    def __init__(self, piping: Piping) -> None:
        self._piping, self._origin = piping, piping.middle
        self._start: list[float] = []
        self._sigmas: list[float] = []
        self._columns: dict[End, list[int]] = {}
        """Of each port: its point, its direction, and its radius."""
        self._signs: dict[End, float] = {}
        self._add_unknowns()
        self._equations = [*self._observe_straights(), *self._gather_conditions()]
        self._solve()

    def port(self, end: End) -> Port:
        own = self._unknowns[self._columns[end]]
        point, outward = self._origin + own[:3], self._signs[end] * unit(own[3:6])
        return replace(self._piping.port(end), point=point, outward=outward, radius=own.item(6))

    def is_lost(self, end: End) -> bool:
        """Whether a port's run did not settle, so that it stands as it was found."""
        return bool(self._is_lost[self._columns[end]].any())

    def covariance(self, ends: Sequence[End]) -> Floats:
        """(7 k, 7 k) of the point, the outward direction and the radius of each of k ports."""
        columns = np.ravel([self._columns[end] for end in ends])
        signs = np.ravel([np.repeat([1, self._signs[end], 1], [3, 3, 1]) for end in ends])
        picked = np.zeros((len(self._unknowns), len(columns)))
        picked[columns, np.arange(len(columns))] = signs
        return picked.T @ self._normals.solve(picked)

    def _add_unknowns(self) -> None:
        """Joined ports share a point, and a direction too unless two lengths of pipe meet, where a line may kink."""
        piping = self._piping
        for line in find_lines(piping):
            radius = self._add([line.diameter.value / 2], SAME_SIZE * line.diameter.value)
            for end in line.ends:
                port, other = piping.port(end), piping.joined.get(end)
                met = self._columns.get(other) if other else None
                point = met[:3] if met else self._add(port.point - self._origin, _PLACED)
                if met and other and not self._are_pipes(end, other):
                    self._columns[end], self._signs[end] = [*met[:6], *radius], -self._signs[other]
                else:
                    self._columns[end], self._signs[end] = [*point, *self._add(port.outward, _AIMED), *radius], 1.0

    def _add(self, values: Iterable[float], sigma: float) -> list[int]:
        first = len(self._start)
        self._start.extend(values)
        self._sigmas += [sigma] * (len(self._start) - first)
        return list(range(first, len(self._start)))

    def _are_pipes(self, *ends: End) -> bool:
        return all(isinstance(self._piping.parts[end.part], Segment) for end in ends)

    def _observe_straights(self) -> list[_Equations]:
        """The segments of one straight share its weight by their lengths."""
        columns, centres, frames, radii, whiteners = [], [], [], [], []
        for segments in self._piping.segments_of.values():
            whole = sum(segment.centreline_length + _FIRM for segment in segments)
            for segment in segments:
                if (pipe := segment.measurement) and np.isfinite(covariance := pipe.covariance).all():
                    whitener = np.linalg.inv(np.linalg.cholesky(covariance + _FIRM**2 * np.eye(5)))
                    if segment.via is not None or pipe.centreline is not None:  # a hose shows its radius alone
                        whitener = np.diag([0, 0, 0, 0, (covariance[4, 4] + _FIRM**2) ** -0.5])
                    whiteners.append(whitener * np.sqrt((segment.centreline_length + _FIRM) / whole))
                    columns.append(self._columns[End(segment.id, 0)])
                    centres.append(pipe.center - self._origin)
                    frames.append(frame_about(pipe.axis))
                    radii.append(pipe.radius)
        centre, frame, radius, whiten = map(np.array, (centres, frames, radii, whiteners))

        def miss(own: Floats) -> Floats:
            point, ahead = ((frame @ each[..., None])[..., 0] for each in (own[..., :3] - centre, own[..., 3:6]))
            tilt = ahead[..., :2] / np.copysign(np.maximum(np.abs(ahead[..., 2:]), _AIMED), ahead[..., 2:])
            errors = np.dstack([point[..., :2] - tilt * point[..., 2:], tilt, own[..., 6] - radius])
            return (whiten @ errors[..., None])[..., 0]

        return [_Equations(np.array(columns), miss, 1.0)] if columns else []

    def _gather_conditions(self) -> list[_Equations]:
        ports: defaultdict[tuple[Condition, int], list[list[End]]] = defaultdict(list)
        for name, part in self._piping.parts.items():
            own = [End(name, number) for number in range(len(part.own_ports))]
            for condition in part.conditions:
                ports[condition, len(own)].append(own)
            for number in range(len(own), len(part.ports)) if len(part.lines[0]) == 2 else ():
                ports[Condition(_beside_axis), 2].append([own[0], End(name, number)])
        ports[Condition(kink, False), 2] += [list(joint) for joint in self._piping.joints if self._are_pipes(*joint)]
        return [self._as_equations(condition, each) for (condition, _), each in ports.items() if each]

    def _as_equations(self, condition: Condition, parts: list[list[End]]) -> _Equations:
        columns = np.array([[self._columns[end][:6] for end in ends] for ends in parts])
        signs = np.array([[[self._signs[end]] for end in ends] for ends in parts])

        def miss(own: Floats) -> Floats:
            ports = own.reshape(-1, *columns.shape[1:])
            outward = np.tile(signs, (len(own), 1, 1)) * unit(ports[..., 3:])
            return condition.miss(ports[..., :3], outward).reshape(*own.shape[:2], -1)

        return _Equations(columns.reshape(len(parts), -1), miss, _FIRM**-2 if condition.is_firm else None)

    @cached_property
    def _prior(self) -> Floats:
        return np.array(self._sigmas) ** -2

    def _solve(self) -> None:
        start = self._unknowns = np.array(self._start)
        for round in range(_ROUNDS):
            misses, slopes = zip(*(each.linearise(self._unknowns) for each in self._equations), strict=True)
            weights = np.concatenate([e.weigh(m, not round) for e, m in zip(self._equations, misses, strict=True)])
            design = vstack(slopes).tocsr()
            weighed = design.T @ diags_array(weights)
            self._normals = splu(normals := (weighed @ design + diags_array(self._prior)).tocsc())
            pull = weighed @ np.concatenate([each.ravel() for each in misses]) + self._prior * (self._unknowns - start)
            self._unknowns = self._unknowns - (change := self._normals.solve(pull))
            if round and np.abs(change).max() < _SETTLED:
                break
        runs = connected_components(normals, directed=False)[1]
        self._is_lost = np.isin(runs, runs[~(np.abs(change) < _PLACED)])
        self._unknowns = np.where(self._is_lost, start, self._unknowns)


def _beside_axis(points: Floats, outward: Floats) -> Floats:
    """How far a tap lies from the axis of its host."""
    return across(points[:, 1] - points[:, 0], outward[:, 0])

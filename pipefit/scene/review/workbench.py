"""The model while one edit is made on it."""

import math
from dataclasses import dataclass, field

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.path import Path
from pipefit.errors import InputError
from pipefit.piping.fitting import Fitting
from pipefit.piping.graph import Piping
from pipefit.piping.part import End, Part, Segment
from pipefit.piping.tube import distances_along, point_along
from pipefit.scene.laying.fitter import Fitter
from pipefit.scene.laying.leads import try_leads
from pipefit.scene.review.places import find_part, name_of
from pipefit.sizes.nominal import Catalogue


class NothingToDoError(Exception):
    """The model already is as the edit asks, as when a later detection finds what a review had added."""


@dataclass(eq=False)
class Workbench(Fitter):
    before: Piping
    catalogue: Catalogue
    insulation: float
    removed: list[Part]
    """By this edit and the earlier ones. They are still named by their places, or their edits would hit a neighbour."""
    named: list[str] = field(default_factory=list)
    """The ids of the straights and fittings that the edit is about."""
    warning: str = ""

    def find_pipe(self, at: Floats) -> Segment:
        """The segment at a place. One that runs through a tee or a flange there counts too."""
        part = find_part(at, [*self.before.segments, *(each for each in self.removed if isinstance(each, Segment))])
        if part is None and isinstance(fitting := find_part(at, self.before.fittings), Fitting):
            sides = {getattr(each, "source", None) for each in self.before.neighbours(fitting)[:2]}
            part = self.before.neighbours(fitting)[0] if len(sides) == 1 else None
        if not isinstance(part, Segment):
            raise InputError("the model has no pipe there")
        if part in self.removed:
            raise InputError("an earlier edit removed that pipe")
        self.named.append(part.source)
        return part

    def take_out(self, names: list[str], *, only_unjoin: bool = False) -> None:
        """Take parts out of their runs, and with them the fittings that are then on no pipe, or set on nothing."""
        draft, neighbours = self.draft, [n for name in names for n in self.before.neighbours(self.before.parts[name])]
        for name in names:
            for port in reversed(range(len(draft.parts[name].ports))):
                draft.unjoin(End(name, port))
        loose = [] if only_unjoin else list(names)
        for part in (each for each in neighbours if isinstance(each, Fitting)):
            run = draft.connected_to(part.id)
            is_bare = not any(isinstance(draft.parts[name], Segment) for name in run)
            loose += run if is_bare else [part.id] if part.ports[0].is_tap else []
        for name in dict.fromkeys(loose):
            self.removed.append(self.before.parts[name])
            draft.remove(name)

    def fill_gap(self, at: Floats) -> list[Part]:
        """Connect the open ends between which a place lies, preferring what the scan shows. Returns the new parts."""
        ports = {end: self.before.port(end) for end in self.before.open_ends}
        facing = (end for end, port in ports.items() if (at - port.point) @ port.outward > 0)
        near = [end for end in facing if math.dist(at, ports[end].point) < 12 * ports[end].radius]
        filling: list[Part] = []
        for draft, new in try_leads(self.before, near, self.surveyor, is_told=True):
            changed = [part for name, part in draft.parts.items() if part is not self.before.parts.get(name)]
            is_seen = all(part.origin != "drawn" for part in new)
            if (is_seen or not filling) and find_part(at, changed, reach=0.5):
                self.draft, filling = draft, new or changed
                if is_seen:
                    break
        return filling

    def find_clash(self) -> str:
        """A warning, if a part that the edit added runs inside one that it left alone."""
        for part in (
            each for name, each in self.draft.parts.items() if each.is_pipework and name not in self.before.parts
        ):
            ends = (self.draft.joined.get(End(part.id, number)) for number in range(len(part.ports)))
            beside = {end.part for end in ends if end}
            for _, other in self.find_obstacles(part.lines[0], part.ports[0].radius):
                if self.draft.parts.get(other.id) is other and other.id not in beside and other.is_pipework:
                    return f"{name_of(part)} runs through {name_of(other)}"
        return ""

    def find_obstacles(self, path: Floats, radius: float) -> list[tuple[float, Part]]:
        """The parts that a centreline would run inside, each with how far along it does so."""
        length = distances_along(path)[-1]
        marks = np.linspace(0, length, int(4 * length / radius) + 3)[1:-1]
        places, found = point_along(path, marks), []
        for part in self.before.parts.values():
            if (
                np.linalg.norm(places - part.ports[0].point, axis=1).min()
                < part.centreline_length + 2 * part.ports[0].radius
            ):
                for line in (Path.through(line) for line in part.lines if np.diff(line, axis=0).any(axis=1).all()):
                    u, v, along = line.local(places).T
                    is_inside = (np.hypot(u, v) < part.ports[0].radius) & (along > 0) & (along < line.length)
                    found += [(mark, part) for mark in marks[is_inside]]
        return sorted(found, key=lambda each: each[0])

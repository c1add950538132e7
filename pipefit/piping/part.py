"""A part of a Piping: a segment of pipe or a fitting, with the ports at which it is joined. Lengths are in metres."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Pipe
from pipefit.piping.conditions import STRAIGHT, STRAIGHT_IF_SEEN_SO, Condition
from pipefit.piping.tube import Tube, distances_along, nearest_on, point_along, unit
from pipefit.sizes.nominal import Nominal

Origin = Literal["measured", "inferred", "drawn", "designed"]
Value = str | float | int | bool | None


class End(NamedTuple):
    """Names one port: the id of its part, and its place among that part's ports."""

    part: str
    port: int


@dataclass(frozen=True, eq=False)
class Port:
    """Where a part ends, in the adjusted geometry. Two ports that are joined have one point, except in a design."""

    point: Floats
    outward: Floats
    radius: float
    nominal: Nominal | None = None
    is_tap: bool = False
    """It lies on a centreline, where a branch is set on. Both the host and the set-on tee have one there."""

    def facing(self) -> "Port":
        """The port that a part needs to meet this one."""
        return replace(self, outward=-self.outward)


class Style(NamedTuple):
    """How a kind of part is named and shown in the exports."""

    number: int
    """In the labelled cloud and the mesh. A number keeps its meaning in every release."""
    colour: tuple[int, int, int]
    ifc: tuple[str, str]
    """The entity and its predefined type."""
    pcf: tuple[str, str] = ("", "")
    """The component and its symbol key."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    id: str = ""
    """P3 or F7; P3.2 is another segment of the straight P3. A Draft gives one to a part that has none."""
    kind: str
    ports: tuple[Port, ...]
    """The two ends of its line, then a tee's branch, then the taps of whatever is set on it."""
    origin: Origin = "measured"
    guid: str = ""
    """Its IFC GlobalId."""
    run: str = ""
    """The id of its run, which a Draft keeps up to date. It is empty for what is no pipework."""
    line: str = ""
    """The name that a review or a design gives to its run."""
    name: str = ""
    tag: str = ""
    """What the exports show in place of the id, such as that of the designed pipe that it stands for."""
    group: str = ""
    """Picks its colour and its layer in the exports: a verdict, extra or design."""
    insulation: float | Literal["unknown"] | None = None
    """As a design states it: a thickness, 0 for none, or None where nothing is said."""
    properties: Mapping[str, Value] = field(default_factory=dict)
    """Exported as they are, so a key carries its unit, as in `Offset_mm`."""

    is_solid: ClassVar[bool] = False
    """Whether its tubes stand for a body, and not for a wall with open ends."""
    keeps_size: ClassVar[bool] = True
    """Whether its first two ports are expected to be of one size."""
    closed_ports: ClassVar[tuple[int, ...]] = ()

    @property
    def label(self) -> str:
        return self.name or self.tag or self.id

    @property
    def is_pipework(self) -> bool:
        return True

    @property
    def nominal(self) -> Nominal | None:
        return self.ports[0].nominal

    @property
    def own_ports(self) -> tuple[Port, ...]:
        """Its ports without the taps of the branches that are set on it."""
        return tuple(port for number, port in enumerate(self.ports) if not (port.is_tap and number))

    @property
    def style(self) -> Style:
        raise NotImplementedError

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return STRAIGHT_IF_SEEN_SO

    @property
    def lines(self) -> tuple[Floats, ...]:
        """Its centreline from the first port to the second, and then a tee's branch."""
        return (np.array([port.point for port in self.ports[:2]]),)

    @property
    def tubes(self) -> tuple[Tube, ...]:
        first, last = self.ports[:2]
        return (Tube.between(first.point, last.point, first.radius, last.outward),)

    @cached_property
    def line_lengths(self) -> tuple[float, ...]:
        return tuple(float(distances_along(line)[-1]) for line in self.lines)

    @property
    def centreline_length(self) -> float:
        return sum(self.line_lengths)

    def section_at(self, place: Floats) -> tuple[float, Port]:
        """How far along its centreline the nearest point to a place lies, and a port there that faces onwards."""
        (along, point), last = nearest_on(self.lines[0], place), self.ports[1]
        before, after = point_along(self.lines[0], along + np.array([-1, 1]) * last.radius)
        return along, replace(last, point=point, outward=unit(after - before))

    def with_ports(self, ports: Sequence[Port]) -> Self:
        return replace(self, ports=tuple(ports))

    def moved(self, transform: Floats) -> Self:
        """Carried by a rigid 4 x 4 transform."""
        return replace(self, ports=tuple(carried(port, transform, ["point"], ["outward"]) for port in self.ports))


_CYLINDER_STYLES = {
    "pipe": Style(1, (70, 130, 190), ("IfcPipeSegment", "RIGIDSEGMENT"), ("PIPE", "")),
    "equipment": Style(2, (140, 120, 100), ("IfcBuildingElementProxy", "NOTDEFINED")),
    "structure": Style(3, (70, 75, 85), ("IfcMember", "NOTDEFINED")),
    "other": Style(9, (110, 140, 100), ("IfcBuildingElementProxy", "NOTDEFINED")),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Segment(Part):
    """A length of pipe from port to port, or a cylinder that is no pipework and is joined to nothing."""

    kind: str = "pipe"
    source: str = ""
    """The id of its straight. Segments share one where a straight runs on through a tee or a bolted pair."""
    straight: Pipe | None = None
    """Its straight as measured, as far as it was seen. None for one that was never measured."""
    via: Floats | None = None
    """(k, 3) the points of a curved centreline that lie between its ports."""
    size: str | None = None
    """As a person wrote it. It stands for the segment's whole line."""

    @classmethod
    def between(cls, start: Floats, end: Floats, radius: float, **fields: Any) -> "Segment":
        axis = unit(end - start)
        return cls(ports=(Port(start, -axis, radius), Port(end, axis, radius)), **fields)

    @classmethod
    def of(cls, pipe: Pipe, **fields: Any) -> "Segment":
        """The whole of a measured pipe."""
        tangents = Tube.along(pipe.path, pipe.radius).tangents
        ports = (Port(pipe.start, -tangents[0], pipe.radius), Port(pipe.end, tangents[-1], pipe.radius))
        via = None if pipe.centreline is None else pipe.centreline[1:-1]
        return replace(cls(kind=pipe.kind or "pipe", ports=ports, straight=pipe, via=via), **fields)

    @property
    def is_pipework(self) -> bool:
        return self.kind == "pipe"

    @property
    def is_bore(self) -> bool:
        """Whether its radius is that of the inside of a pipe."""
        return self.straight is not None and self.straight.surface == "inside"

    @property
    def measurement(self) -> Pipe | None:
        """Its straight, if that was measured on its own points."""
        return self.straight if self.origin == "measured" else None

    @property
    def style(self) -> Style:
        return _CYLINDER_STYLES[self.kind]

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return STRAIGHT if self.via is None else ()

    @property
    def lines(self) -> tuple[Floats, ...]:
        return (np.array([self.ports[0].point, *(() if self.via is None else self.via), self.ports[1].point]),)

    @property
    def tubes(self) -> tuple[Tube, ...]:
        return super().tubes if self.via is None else (Tube.along(self.lines[0], self.ports[0].radius),)

    def moved(self, transform: Floats) -> Self:
        straight = self.straight and self.straight.transformed(transform[:3, :3], transform[:3, 3])
        return replace(carried(super().moved(transform), transform, ["via"]), straight=straight)


def carried(record: Any, transform: Floats, places: Sequence[str], directions: Sequence[str] = ()) -> Any:
    """A dataclass with the named places and directions under a rigid transform."""
    known = {name: value for name in (*places, *directions) if (value := getattr(record, name)) is not None}
    turn, shift = transform[:3, :3], transform[:3, 3]
    return replace(record, **{name: value @ turn.T + shift * (name in places) for name, value in known.items()})

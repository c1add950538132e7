"""The only way in which a Piping is built or changed: a Draft takes the edits, and `finish` gives the result."""

from collections import Counter
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.piping.fitting import Fitting
from pipefit.piping.footprint import Footprint, global_id, number_of
from pipefit.piping.graph import Piping
from pipefit.piping.part import End, Part, Port, Segment
from pipefit.piping.tube import SHORTEST, distances_along, nearest_on, unit


class Draft:
    """Read `parts` and `joined` freely, and change them only through the methods. No edit renames another part."""

    def __init__(self, piping: Piping | None = None) -> None:
        piping = piping or Piping()
        self.parts, self.joined = dict(piping.parts), dict(piping.joined)
        self._guid, self._retired = piping.guid, {each.id: each for each in piping.retired}
        self._last = Counter[str]()
        self._note(*self.parts, *self._retired, *{part.run for part in self.parts.values()})
        self._note(*{each.run for each in piping.retired})

    def port(self, end: End) -> Port:
        return self.parts[end.part].ports[end.port]

    def add(self, part: Part) -> str:
        """Adds a part that is joined to nothing, and returns its id. One that stood there before gets its id back."""
        if not part.id:
            part = self._with_id(part)
        if isinstance(part, Segment) and not part.source:
            part = replace(part, source=part.id)
        if part.id in self.parts:
            raise ValueError(f"two parts have the id {part.id}")
        self._retired.pop(part.id, None)
        self._note(part.id, part.run)
        self.parts[part.id] = part
        return part.id

    def change(self, name: str, /, **fields: Any) -> None:
        self.parts[name] = replace(self.parts[name], **fields)

    def put(self, name: str, part: Part) -> None:
        """Puts a part in another's place, under its ids. The joints stay as far as it has open ports for them."""
        old = self.parts[name]
        for number in (*range(len(part.ports), len(old.ports)), *part.closed_ports):
            self.unjoin(End(name, number))
        self.parts[name] = replace(part, id=name, guid=old.guid, run=old.run, line=old.line)

    def remove(self, name: str) -> None:
        """Takes a part out. Its neighbours stay where they are, with open ends."""
        for number in reversed(range(len(self.parts[name].ports))):
            self.unjoin(End(name, number))
        part = self.parts.pop(name)
        if part.guid:
            self._retired[name] = Footprint.of(part)

    def join(self, end: End, other: End, *, across_gap: bool = False) -> None:
        """Joins two open ports. `end` moves to the point of `other`, unless a design has a gasket or a socket there."""
        if end in self.joined or other in self.joined or end == other:
            raise ValueError(f"{end} and {other} are not two open ports")
        self.move(end, self.port(end if across_gap else other).point)
        self.joined |= {end: other, other: end}

    def unjoin(self, end: End) -> None:
        """Opens the joint at a port, if it has one. The tap that a host had for it goes."""
        if other := self.joined.pop(end, None):
            del self.joined[other]
            for tap in (each for each in (end, other) if each.port and self.port(each).is_tap):
                ports = self.parts[tap.part].ports
                self.change(tap.part, ports=ports[: tap.port] + ports[tap.port + 1 :])
                for number in range(tap.port + 1, len(ports)):
                    self._rejoin(End(tap.part, number), End(tap.part, number - 1))

    def move(self, end: End, point: Floats, outward: Floats | None = None) -> None:
        """Moves a port, and with it the one that it is joined to."""
        for each, sign in ((end, 1), (self.joined.get(end), -1)):
            if each and not (outward is None and np.array_equal(self.port(each).point, point)):
                part, port = self.parts[each.part], self.port(each)
                moved = replace(port, point=point, outward=port.outward if outward is None else sign * outward)
                self.parts[each.part] = part.with_ports((*part.ports[: each.port], moved, *part.ports[each.port + 1 :]))

    def set_on(self, tee: str, host: str) -> None:
        """Joins a set-on tee, whose first port is a tap, to the nearest place on the centreline of `host`."""
        inlet, part = self.parts[tee].ports[0], self.parts[host]
        self.change(host, ports=(*part.ports, replace(inlet.facing(), point=nearest_on(part.lines[0], inlet.point)[1])))
        self.join(End(tee, 0), End(host, len(part.ports)))

    def split(self, name: str, at: Floats, *, own_straight: bool = False) -> str:
        """Cuts a segment in two at the place nearest to `at`, and returns the id of the part at its second port.

        The two stay joined. They share one straight, unless the new one is to have its `own_straight`.
        """
        segment = self._segment(name)
        path, (first, last) = segment.lines[0], segment.ports[:2]
        (along, point), marks = nearest_on(path, at), distances_along(path)
        before, after = path[1:-1][marks[1:-1] < along - SHORTEST], path[1:-1][marks[1:-1] > along + SHORTEST]
        ahead = unit([*after, last.point][0] - [first.point, *before][-1]) if len(path) > 2 else last.outward
        cut, tees = replace(last, point=point, outward=ahead), self._take_off(name)
        new: dict[str, Any] = {"id": "", "guid": "", "source": "" if own_straight else segment.source}
        other = self.add(replace(segment, ports=(cut.facing(), last), via=after if len(after) else None, **new))
        self.change(name, ports=(first, cut), via=before if len(before) else None)
        self._rejoin(End(name, 1), End(other, 1))
        self.join(End(other, 0), End(name, 1))
        for tee in tees:
            self.set_on(tee, name if nearest_on(path, self.parts[tee].ports[0].point)[0] < along else other)
        return other

    def merge(self, name: str, other: str) -> None:
        """Makes a segment reach on to the far port of another in line with it, which goes."""
        kept, gone = self._segment(name), self._segment(other)
        gaps = np.linalg.norm(kept.lines[0][[0, -1], None] - gone.lines[0][[0, -1]], axis=2)
        near, its_near = map(int, np.unravel_index(gaps.argmin(), gaps.shape))
        tees = self._take_off(other)
        if kept.via is not None or gone.via is not None:
            path = np.vstack([kept.lines[0][:: 2 * near - 1], gone.lines[0][:: 1 - 2 * its_near][1:]])
            self.change(name, via=path[:: 2 * near - 1][1:-1])
        self.unjoin(End(name, near))
        self.move(End(name, near), gone.ports[1 - its_near].point, gone.ports[1 - its_near].outward)
        self._rejoin(End(other, 1 - its_near), End(name, near))
        self.remove(other)
        for tee in tees:
            self.set_on(tee, name)

    def insert(self, fitting: Fitting, name: str) -> str:
        """Puts a fitting into a segment, in place of the stretch between its first two ports, and returns its id.

        What is left on either side stays one straight. Where nothing is left, the fitting takes over the joint.
        """
        segment, added = self._segment(name), self.add(fitting)
        places = [nearest_on(segment.lines[0], port.point)[0] for port in fitting.ports[:2]]
        ports = (0, 1) if fitting.ports[1].outward @ segment.ports[1].outward >= 0 else (1, 0)
        has_rest = [places[ports[0]] >= SHORTEST, segment.centreline_length - places[ports[1]] >= SHORTEST]
        middle = (fitting.ports[0].point + fitting.ports[1].point) / 2
        sides = [name, self.split(name, middle) if all(has_rest) else name]
        for side in sorted((0, 1), key=has_rest.__getitem__):
            if has_rest[side]:
                self.unjoin(End(sides[side], 1 - side))
                self.join(End(sides[side], 1 - side), End(added, ports[side]))
            elif beyond := self.joined.get(End(name, side)):
                self.unjoin(beyond)
                self.join(End(added, ports[side]), beyond)
        if not any(has_rest):
            for tee in self._take_off(name):
                self.set_on(tee, added)
            self.remove(name)
        return added

    def finish(self) -> Piping:
        """The Piping, with each part's run and GlobalId, and each fitting's pipes, brought up to date."""
        parts, runs = {}, self._name_runs()
        for name, part in self.parts.items():
            guid = part.guid or global_id(name, Footprint.of(part).ends.round(2).tolist())
            fields: dict[str, Any] = {"pipes": self._pipes_at(part)} if isinstance(part, Fitting) else {}
            fields |= {"run": runs.get(name, ""), "guid": guid}
            is_current = all(getattr(part, key) == value for key, value in fields.items())
            parts[name] = part if is_current else replace(part, **fields)
        joints = tuple(sorted((end, other) for end, other in self.joined.items() if end < other))
        guid = self._guid or global_id(*(part.guid for part in parts.values()))
        return Piping(parts, joints, guid, tuple(self._retired.values()))

    def connected_to(self, name: str) -> list[str]:
        """The ids of a part's whole run, in the order of a walk from it that takes each main before its branches."""
        found, waiting = dict[str, None](), [name]
        while waiting:
            if (name := waiting.pop()) not in found:
                found[name] = None
                ends = (self.joined.get(End(name, number)) for number in range(len(self.parts[name].ports)))
                waiting += reversed([end.part for end in ends if end])
        return list(found)

    def each_run(self) -> list[list[str]]:
        """The ids of the parts of each run, the longest run first."""
        runs, seen = [], set[str]()
        for name, part in self.parts.items():
            if part.is_pipework and name not in seen:
                runs.append(self.connected_to(name))
                seen.update(runs[-1])
        return sorted(runs, key=lambda run: -sum(self.parts[name].centreline_length for name in run))

    def _name_runs(self) -> dict[str, str]:
        """Each run keeps the id that most of its length had. Where one falls apart, the longest piece keeps it."""
        named, taken, numbers = dict[str, str](), {""}, count(self._last["R"] + 1)
        for run in self.each_run():
            lengths: dict[str, float] = {}
            for part in (self.parts[name] for name in run if self.parts[name].run not in taken):
                lengths[part.run] = lengths.get(part.run, 0) + part.centreline_length
            taken.add(name := max(lengths, key=lengths.__getitem__, default="") or f"R{next(numbers)}")
            named |= dict.fromkeys(run, name)
        return named

    def _pipes_at(self, fitting: Fitting) -> tuple[str, ...]:
        """The straights at its ports, seen through flanges and past the fittings that a set-on tee sits on."""
        found = []
        for number in (0, 2, 1) if len(fitting.own_ports) == 3 else (0, 1):
            end = self.joined.get(End(fitting.id, number))
            for _ in range(2):
                if end and self.parts[end.part].kind == "flange" and end.port < 2:
                    end = self.joined.get(End(end.part, 1 - end.port))
            found.append(part.source if end and isinstance(part := self.parts[end.part], Segment) else "")
        if len(found) == 3 and not found[0]:
            found.reverse()
        return tuple(dict.fromkeys(filter(None, found)))

    def _with_id(self, part: Part) -> Part:
        source = part.source if isinstance(part, Segment) else ""
        own = Footprint.of(part)
        free = [each for each in self._retired.values() if not source or each.source == source]
        earlier = max(free, key=own.likeness, default=None)
        if earlier and own.likeness(earlier) > 0.5 and (source or not self._has_straight(earlier.source)):
            fields: dict[str, Any] = {"source": earlier.source} if earlier.source else {}
            return replace(part, id=earlier.id, guid=earlier.guid, run=part.run or earlier.run, **fields)
        if source:
            names = (f"{source}.{number}" for number in count(2))
            return replace(part, id=next(n for n in names if n not in self.parts and n not in self._retired))
        letter = "P" if isinstance(part, Segment) else "F"
        return replace(part, id=f"{letter}{self._last[letter] + 1}")

    def _has_straight(self, source: str) -> bool:
        return any(isinstance(part, Segment) and part.source == source for part in self.parts.values())

    def _note(self, *names: str) -> None:
        for name in names:
            self._last[name[:1]] = max(self._last[name[:1]], number_of(name))

    def _segment(self, name: str) -> Segment:
        segment = self.parts[name]
        assert isinstance(segment, Segment)
        return segment

    def _take_off(self, host: str) -> list[str]:
        """Unjoins the tees that are set on a part, and returns their ids."""
        taps = range(len(self.parts[host].own_ports), len(self.parts[host].ports))
        tees = [self.joined[End(host, number)].part for number in taps]
        for tee in tees:
            self.unjoin(End(tee, 0))
        return tees

    def _rejoin(self, old: End, new: End) -> None:
        if other := self.joined.pop(old, None):
            self.joined |= {new: other, other: new}

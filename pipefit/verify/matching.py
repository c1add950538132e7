"""Which measured pipe is which designed one.

The closest pairs are settled first, and a stretch of a scanned pipe serves one line of the design. So a pipe that
stands in its place is never taken by a neighbour that is missing. A rack that moved as a whole is the exception:
there every pipe may stand nearest to its neighbour's place, and the rack's shift is found before the pairs are.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder, Pipe
from pipefit.piping.same_size import SAME_SIZE
from pipefit.verify.insulation import size_gap, size_slack, unknown_depth
from pipefit.verify.pairs import Pair, is_alongside, pairs_within
from pipefit.verify.spans import shared
from pipefit.verify.tolerances import Tolerances

_PARALLEL_DEG = 3.0
_RACK_GAP = 0.5
_MAY_SHARE = 0.25  # of the shorter of two designed pipes that follow each other
_NEXT_SLOT = 0.8  # of a rack's pitch: a pipe this far along the rack stands in another slot


@dataclass(frozen=True, eq=False)
class Match:
    pairs: tuple[Pair, ...] = ()
    """The pieces of one pipe, the best first."""
    rack_shift: Floats | None = None
    """Set where the pipe's rack moved as a whole."""
    displaced: bool = False
    """Its axis is well outside its place, even with its rack's shift, so it could be another pipe."""
    ambiguous: bool = False
    """Another pipe of the shifted rack stands in its place."""


class Matcher:
    def __init__(self, designs: Sequence[Cylinder], tolerances: Sequence[Tolerances], reach: float) -> None:
        self.designs, self.tolerances, self.reach = designs, tolerances, reach
        beside = pairs_within(designs, designs, _RACK_GAP, _PARALLEL_DEG)
        rows = [[pair for pair in row if pair.pipe != pair.design] for row in beside]
        self.neighbours = [list(filter(self._side_by_side, row)) for row in rows]
        self.clashes = [list(filter(self._clash, row)) for row in rows]
        self.pipes: Sequence[Cylinder] = ()

    def match(self, pipes: Sequence[Cylinder]) -> list[Match]:
        """Give a Match for each design. Only pipework serves."""
        self.pipes = pipes
        serves = [not isinstance(pipe, Pipe) or pipe.kind in (None, "pipe") for pipe in pipes]
        rows = pairs_within(self.designs, pipes, 2 * self.reach)
        candidates = [[pair for pair in row if serves[pair.pipe]] for row in rows]
        pairs: list[Pair] = []
        shifts: dict[int, Floats] = {}
        for rack in self._racks():
            of_rack = [pair for design in rack for pair in candidates[design] if self._overlaps_enough(pair)]
            pairs += of_rack
            if len(rack) > 1 and (shift := self._rack_shift(rack, of_rack)) is not None:
                shifts |= dict.fromkeys(rack, shift)
        chosen = self._assign(pairs, shifts)
        return [self._describe(chosen.get(i, []), shifts.get(i), candidates[i]) for i in range(len(self.designs))]

    def same_size(self, pair: Pair) -> bool:
        design, pipe = self.designs[pair.design], self.pipes[pair.pipe]
        return bool(size_gap(design, pipe.radius) <= size_slack(design.radius, self.tolerances[pair.design]))

    def _side_by_side(self, pair: Pair) -> bool:
        first, second = self.designs[pair.design], self.designs[pair.pipe]
        apart = pair.distance > max(first.radius, second.radius)
        return apart and is_alongside(pair.overlap, first.length, second.length)

    def _clash(self, pair: Pair) -> bool:
        """Whether two designed pipes take one place, for more than the overlap at a joint. A sleeve is no clash."""
        inner, outer = sorted((self.designs[pair.design], self.designs[pair.pipe]), key=lambda each: each.radius)
        cuts = outer.radius * (1 - SAME_SIZE) - inner.radius < pair.distance < outer.radius
        return cuts and pair.overlap > min(4 * outer.radius, _MAY_SHARE * min(inner.length, outer.length))

    def _overlaps_enough(self, pair: Pair) -> bool:
        design, pipe = self.designs[pair.design], self.pipes[pair.pipe]
        shorter = min(design.length, pipe.length)
        if self.same_size(pair) and not (unknown_depth(design) and pipe.length < 2 * pipe.radius):
            return is_alongside(pair.overlap, shorter)
        # A short piece of another size is a coupling, a flange or a valve.
        return pair.overlap >= max(0.5 * shorter, min(8 * pipe.radius, 0.5 * design.length))

    def _racks(self) -> Iterator[list[int]]:
        links = np.array([(pair.design, pair.pipe) for row in self.neighbours for pair in row], int).reshape(-1, 2)
        graph = coo_array((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(len(self.designs),) * 2)
        count, labels = connected_components(graph, directed=False)
        return (np.flatnonzero(labels == label).tolist() for label in range(count))

    def _rack_shift(self, rack: list[int], pairs: list[Pair]) -> Floats | None:
        """The shift that the rack's pipes share, if it explains them better than their standing in place."""
        alike = list(filter(self.same_size, pairs))
        shift = self._commonest_offset(alike)
        if shift is None:
            return None
        in_place, shifted = self._assign(pairs, {}), self._assign(pairs, dict.fromkeys(rack, shift))
        if len(shifted) == len(in_place):
            cost = sum(self._cost(found[0], shift) for found in shifted.values())
            return shift if cost < sum(self._cost(found[0], None) for found in in_place.values()) else None
        if len(shifted) < len(in_place):
            return None
        # With one pipe gained and others to spare, the design may as well show only a part of a wider rack.
        used = {pair.pipe for found in shifted.values() for pair in found}
        spare = any(pair.pipe not in used for pair in alike)
        standing = sum(self._in_place(found[0]) for found in in_place.values())
        return None if spare and standing >= len(shifted) - 1 else shift

    def _commonest_offset(self, pairs: list[Pair]) -> Floats | None:
        """The offset that most pairs share, and among equals the smallest; None if no offset does as well."""
        if not pairs:
            return None
        offsets = np.array([pair.offset for pair in pairs])
        designs, pipes = np.array([(pair.design, pair.pipe) for pair in pairs]).T
        within = np.array([self.tolerances[design].position for design in designs])
        best, most = None, len(set(designs[np.linalg.norm(offsets, axis=1) <= within]))
        order = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")
        for offset in offsets[order[:: len(order) // 400 + 1]]:
            agree = np.linalg.norm(offsets - offset, axis=1) <= within
            if (count := len(set(designs[agree]))) > most and len(set(pipes[agree])) > 1:
                best, most = np.median(offsets[agree], axis=0), count
        return best

    def _assign(self, pairs: list[Pair], shifts: dict[int, Floats]) -> dict[int, list[Pair]]:
        of_design: dict[int, list[Pair]] = {}
        of_pipe: dict[int, list[Pair]] = defaultdict(list)
        allowed = [pair for pair in pairs if self._within_reach(pair, shifts.get(pair.design))]
        for pair in sorted(allowed, key=lambda pair: self._cost(pair, shifts.get(pair.design))):
            free = all(
                shared(pair.on_pipe, rival.on_pipe) <= _MAY_SHARE * min(pair.overlap, rival.overlap)
                for rival in of_pipe[pair.pipe]
            )
            if free and all(self._continues(pair, piece) for piece in of_design.get(pair.design, ())):
                of_design.setdefault(pair.design, []).append(pair)
                of_pipe[pair.pipe].append(pair)
        return of_design

    def _cost(self, pair: Pair, shift: Floats | None) -> float:
        design, pipe = self.designs[pair.design], self.pipes[pair.pipe]
        swing = 0.25 * pair.overlap * np.radians(pair.angle_deg)
        unshared = self.tolerances[pair.design].position * (1 - pair.overlap / design.length)
        return float(np.linalg.norm(_beyond(pair, shift)) + swing + 2 * size_gap(design, pipe.radius) + unshared)

    def _in_place(self, pair: Pair) -> bool:
        return self.same_size(pair) and pair.distance <= self.tolerances[pair.design].position

    def _touches(self, pair: Pair, shift: Floats | None) -> bool:
        radii = self.designs[pair.design].radius, self.pipes[pair.pipe].radius
        slack = self.tolerances[pair.design].position if max(radii) <= 2 * min(radii) else 0.0
        return bool(np.linalg.norm(_beyond(pair, shift)) <= sum(radii) + slack)

    def _within_reach(self, pair: Pair, shift: Floats | None) -> bool:
        offset = _beyond(pair, shift)
        if np.linalg.norm(offset) <= self.tolerances[pair.design].position:
            return True
        if any(abs(offset @ other.offset) >= _NEXT_SLOT * other.distance**2 for other in self.neighbours[pair.design]):
            return False
        return self._touches(pair, shift) or (self.same_size(pair) and bool(np.linalg.norm(offset) <= self.reach))

    def _continues(self, pair: Pair, piece: Pair) -> bool:
        """Whether two measured pipes can be pieces of one, before and after a shadow or a joint."""
        if shared(pair.on_design, piece.on_design) > 0.5 * min(pair.overlap, piece.overlap):
            return False
        apart = abs(sum(pair.on_design) - sum(piece.on_design)) / 2
        swing = apart * np.radians(min(pair.angle_deg, piece.angle_deg))
        allowed = 2 * self.designs[pair.design].radius + 2 * self.tolerances[pair.design].position + swing
        return bool(np.linalg.norm(pair.offset - piece.offset) <= allowed)

    def _describe(self, pairs: list[Pair], shift: Floats | None, candidates: list[Pair]) -> Match:
        if not pairs:
            return Match(rack_shift=shift)
        stand_ins = (other for other in candidates if other not in pairs and self._in_place(other))
        ambiguous = shift is not None and not self._in_place(pairs[0]) and any(stand_ins)
        design = pairs[0].design
        near = max(self.designs[design].radius, 3 * self.tolerances[design].position)
        return Match(tuple(pairs), shift, bool(np.linalg.norm(_beyond(pairs[0], shift)) > near), ambiguous)


def _beyond(pair: Pair, shift: Floats | None) -> Floats:
    return pair.offset if shift is None else pair.offset - shift

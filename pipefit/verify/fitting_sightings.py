"""A designed fitting as the scan shows it. Arguments and answers are in the design's frame."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pipefit.arrays import Floats, Mask
from pipefit.cylinder.cylinder import Cylinder
from pipefit.flange.along_pipe import flange_near
from pipefit.piping.fitting import Fitting
from pipefit.piping.graph import Piping
from pipefit.piping.part import End, Part, Segment
from pipefit.piping.same_size import same_size
from pipefit.scene.detect.lines import stretch_of
from pipefit.verify.alignment import Alignment
from pipefit.verify.checks import Check
from pipefit.verify.design import DesignFitting, DesignPipe
from pipefit.verify.fitting_places import Leg, body_of, shift_by
from pipefit.verify.gauge import Gauge
from pipefit.verify.leftovers import leftovers
from pipefit.verify.pipe_ends import PipeEnd, find_end

_SLICES = 4
_BARE = 0.9  # of the points about plain pipe; the rest are mixed pixels
_LOOSELY = 0.3  # of the radius: sockets and the bend's own curve leave the plain tube by so much
_ABOVE = 0.03  # any flange or valve stands out from its pipe by more than this
_SOCKET = 0.012  # the wall of a small fitting
_THINNEST = 0.01  # models also class threaded collars as flanges, and those hardly stand out
_LEAST_NOISE = 0.001
_GASKET = 0.003  # a bolted pair is measured at its middle, and designed as two faces so far apart
_WIDEST_JOINT = 0.04  # with an orifice plate or a spacer in it
_SAME_WAY = np.cos(np.radians(20))
_SLIDE = 0.1  # along its pipe; farther off, the nearest flange may as well be the next one


@dataclass(frozen=True, eq=False)
class Sighting:
    center: Floats
    shift: Floats
    """From its designed place."""
    center_u95: float
    normal: Floats | None = None
    normal_u95_deg: float = 0.0


@dataclass(frozen=True, eq=False)
class Spotter:
    gauge: Gauge
    alignment: Alignment
    detected: Sequence[Fitting]
    """Those of the scan's Piping that were measured, carried into the design's frame."""
    reach: float
    design: Piping = field(default_factory=Piping)
    checks: Mapping[str, Check] = field(default_factory=dict)
    """Of the designed pipes, by id."""

    def sight(self, fitting: DesignFitting, legs: Sequence[Leg], rivals: Floats) -> Sighting | None:
        """`rivals` are the centres of the other designed fittings of its kind: one that is nearer has the claim."""
        if fitting.kind in ("elbow", "tee") and (joint := self._joint(fitting, legs)) is not None:
            return joint
        shift = shift_by(legs)[0]
        is_flange = fitting.kind == "flange"
        found = self._flange(fitting, legs, shift, rivals) if is_flange else self._detected(fitting, legs, shift)
        if found is None:
            return None
        own, *others = np.linalg.norm(np.vstack([fitting.center, rivals]) + shift - found.center, axis=1)
        return found if own <= min(others, default=np.inf) + 2 * _GASKET else None

    def flange_legs(self, fitting: DesignFitting, sightings: Mapping[str, Sighting]) -> list[Leg]:
        """A flange that is welded straight on to an elbow or a tee gives the axis of that port."""
        return [
            Leg(seen.normal, part.ports[0].radius, seen.shift, math.hypot(seen.center_u95, swing))
            for part in self._neighbours(fitting)
            if (seen := sightings.get(part.id)) and seen.normal is not None
            if (swing := math.dist(seen.center, fitting.center) * math.radians(seen.normal_u95_deg))
        ]

    def _neighbours(self, fitting: DesignFitting) -> list[Part]:
        part = self.design.parts.get(fitting.id)
        return list(filter(None, self.design.neighbours(part))) if part else []

    def sight_by_ends(self, valve: DesignFitting, sightings: Mapping[str, Sighting]) -> Sighting | None:
        """Place a valve by what is joined to it: a fitting that was found, or a pipe that ends at its body."""
        ends: list[tuple[Floats, float, float]] = []
        for part in self._neighbours(valve):
            if part.id in sightings and part.kind != "valve":
                ends.append((sightings[part.id].shift, sightings[part.id].center_u95, part.ports[0].radius))
            elif isinstance(part, Segment) and (check := self.checks.get(part.source)) and check.track:
                side = int((valve.center - check.design.center) @ check.design.axis > 0)
                if (end := self.end_of(check, side)) and end.is_step:
                    across, u95 = check.track.at(side * check.design.length)
                    shift = across + (2 * side - 1) * end.beyond * check.design.axis
                    u95 = math.hypot(u95, end.u95_in_fitting(check.design.radius))
                    ends.append((shift, u95, check.pipes[0].radius))
        if not ends:
            return None
        shifts, u95s, radii = map(np.array, zip(*ends, strict=True))
        shift = np.average(shifts, axis=0, weights=u95s**-2)
        # Ends that disagree belong to a valve of another length, whose middle may lie with either.
        apart = np.hypot(u95s.min(), (np.linalg.norm(shifts - shift, axis=1) - u95s).max().clip(0))
        body = body_of(valve, radii.max(), shift)
        height = self._heights(stretch_of(body, body.length / 4, 0.75 * body.length), body.radius + _ABOVE)[1]
        return Sighting(valve.center + shift, shift, float(apart)) if _is_most(height > 3 * self._noise) else None

    def joined_to(self, pipe: DesignPipe, side: int) -> Part | None:
        """Give the designed part at a pipe's start (side 0) or its end (side 1)."""
        ends = [End(segment.id, port) for segment in self.design.segments_of.get(pipe.id, ()) for port in (0, 1)]
        last = max(ends, key=lambda end: (2 * side - 1) * (self.design.port(end).point @ pipe.axis), default=None)
        other = last and self.design.joined.get(last)
        return other and self.design.parts[other.part]

    def end_of(self, check: Check, side: int) -> PipeEnd | None:
        design = self.alignment.in_scan(check.design)
        piece = min(check.pieces, key=lambda each: math.dist(each.pipe.center, design.end if side else design.start))
        expected = piece.pipe.local(np.array([design.start, design.end]))[side, 2]
        return find_end(self.gauge, piece.pipe, piece.whole, side ^ int(piece.pipe.axis @ design.axis < 0), expected)

    def _joint(self, fitting: DesignFitting, legs: Sequence[Leg]) -> Sighting | None:
        """Where the built axes meet, if a tube joins them there."""
        shift, u95 = shift_by(legs)
        if u95 > self.reach:
            return None
        body = body_of(fitting, legs[-1].radius, shift)
        band, body = _LOOSELY * body.radius + 2 * self._noise, self.alignment.in_scan(body)
        cloud, on_wall = leftovers(self.gauge.source, body, body.radius + 2 * band + _SOCKET, ())
        height = body.unroll(cloud.points[~on_wall])[2]
        is_tube = _is_most((height >= -band) & (height <= band + _SOCKET))
        return Sighting(fitting.center + shift, shift, u95) if is_tube else None

    def _flange(self, fitting: DesignFitting, legs: Sequence[Leg], shift: Floats, rivals: Floats) -> Sighting | None:
        if (radius := fitting.radius or min((leg.radius for leg in legs), default=None)) is None:
            return None
        start, ahead = self.alignment.to_scan(fitting.center + shift + np.outer([0, 1], fitting.axis))
        flange = flange_near(self.gauge.source, start, ahead - start, radius, self._noise, min(self.reach, _SLIDE))
        if flange is None:
            return None
        centre, tip = self.alignment.to_design(flange.center + np.outer([0, 1], flange.normal))
        u95 = np.linalg.norm([flange.center_u95, self.gauge.instrument_u95, flange.paired * _GASKET / 2])
        face = fitting.center
        if fitting.normal is None:  # the design does not say which end is its face, so the scan does
            away = np.linalg.norm(fitting.ports - centre, axis=1)
            face = fitting.ports[away.argmin() if flange.paired else (fitting.ports @ (tip - centre)).argmax()]
        elif flange.warnings and not flange.paired and (tip - centre) @ fitting.normal < 0:
            # Its face was not seen, and a valve's body may pass for its neck, so either end may be the face.
            u95 = np.hypot(u95, flange.span[1] - flange.span[0])
        apart = np.linalg.norm(rivals - face, axis=1)
        if flange.paired and apart.min(initial=np.inf) <= _WIDEST_JOINT:  # a pair is measured at its middle
            face = (face + rivals[apart.argmin()]) / 2
        return Sighting(centre, centre - face, float(u95), tip - centre, flange.normal_u95_deg)

    def _detected(self, fitting: DesignFitting, legs: Sequence[Leg], shift: Floats) -> Sighting | None:
        alike = [each for each in self.detected if each.kind == fitting.kind and self._lies_like(each, fitting)]
        centres = np.reshape([each.center for each in alike], (-1, 3))
        away = np.linalg.norm(centres - fitting.center - shift, axis=1)
        if away.min(initial=np.inf) > self.reach:
            return None
        across = min((leg.u95 for leg in legs), default=self.gauge.instrument_u95)
        found, designed_length = alike[away.argmin()], np.linalg.norm(fitting.ports[-1] - fitting.ports[0])
        # A valve that reads too long or too short has one end wrong, and so its middle by half of that.
        # Where no two axes cross, the centre of an elbow or a tee rests on its curved body alone.
        radius, socket = found.ports[0].radius, 0.0 if found.outside_diameter else _SOCKET * (fitting.kind == "valve")
        misread = 0.5 * (found.length - designed_length) if fitting.kind == "valve" else _LOOSELY * radius
        u95 = math.hypot(across, 3 * found.rmse, misread, socket)
        return Sighting(found.center, found.center - fitting.center, u95)

    def _lies_like(self, found: Fitting, fitting: DesignFitting) -> bool:
        """An elbow or a tee that opens other ways, or a fitting of another size, is the next one along the line."""
        radius = found.own_ports[-1].radius
        if not same_size(radius, fitting.branch_radius or fitting.radius or radius):
            return bool(fitting.insulation)
        if fitting.kind == "valve":
            return True
        built, designed = np.array([port.outward for port in found.own_ports]), fitting.ports - fitting.center
        sizes = np.outer(np.linalg.norm(designed, axis=1), np.linalg.norm(built, axis=1))
        return bool((designed @ built.T >= _SAME_WAY * sizes).any(axis=1).all())

    def is_plain_pipe(self, fitting: DesignFitting, leg: Leg) -> bool:
        """Whether the pipe's own surface runs on through the place of a flange or a valve, with nothing on it."""
        body = body_of(fitting, leg.radius, leg.offset)
        if body.length < _THINNEST:
            return False
        band = 3 * self._noise + leg.u95
        along, height = self._heights(body, 2 * band + _ABOVE)
        is_on, slices = np.abs(height) <= band, along * _SLICES // body.length
        return all(_is_most(is_on[slices == each]) for each in range(_SLICES)) and bool(is_on.mean() >= _BARE)

    @property
    def _noise(self) -> float:
        return max(self.gauge.quality.noise or 0.0, _LEAST_NOISE)

    def _heights(self, body: Cylinder, depth: float) -> tuple[Floats, Floats]:
        """Of the points between its ends and up to `depth` above it: how far along, and how far above."""
        body = self.alignment.in_scan(body)
        along, _, height = body.unroll(self.gauge.source.near(body.start, body.end, body.radius + depth).points)
        between = (along >= 0) & (along <= body.length)
        return along[between], height[between]


def _is_most(points: Mask) -> bool:
    """Whether these are more than half of all, by more than two standard deviations of an even split."""
    return bool(2 * points.sum() - len(points) > 2 * math.sqrt(len(points)))

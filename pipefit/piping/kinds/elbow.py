"""An elbow: a circular arc that is tangent to the lines on both sides. Its two ends may differ in size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pipefit.arrays import Floats
from pipefit.piping.conditions import Condition, off_arc
from pipefit.piping.fitting import Fitting, Neighbours
from pipefit.piping.part import Style
from pipefit.piping.tube import SHORTEST, Tube, across, angle_between, unit
from pipefit.sizes.fitting_tables import standard_fittings

RETURN_BEND_DEG = 150
"""Beyond this the axes meet so far away that the middle of the arc serves as the centre."""

_STEP_DEG = 7.5
_STOCK_ANGLES, _STOCK_WITHIN_DEG = (11.25, 22.5, 30, 45, 60, 90, 180), 3.0
_STOCK_RADII = {"short radius": 1.0, "long radius": 1.5, "3D": 3.0, "5D": 5.0}  # in nominal diameters


@dataclass(frozen=True, eq=False, kw_only=True)
class Elbow(Fitting):
    kind: str = "elbow"

    STYLE = Style(4, (240, 240, 240), ("IfcPipeFitting", "BEND"), ("ELBOW", "ELBW"))

    @classmethod
    def standard_length(cls, diameter: float) -> float:
        return math.pi / 2 * cls.standard_radius(diameter)

    @staticmethod
    def standard_radius(diameter: float) -> float:
        """The bend radius of a long-radius elbow."""
        table = standard_fittings(diameter)
        return table.long_radius if table else 1.5 * diameter

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """The chord of a tangent arc halves the turn, which also puts both axes in one plane."""
        return (Condition(off_arc),)

    def figures_of_ports(self) -> dict[str, Any]:
        first, last = self.ports[:2]
        angle = angle_between(-first.outward, last.outward)
        chord, half = math.dist(first.point, last.point), max(math.radians(angle) / 2, 1e-6)
        radius, leg = chord / (2 * math.sin(half)), chord / (2 * math.cos(half))
        corner = (first.point + last.point - leg * (first.outward + last.outward)) / 2
        center = self._arc(np.array([0.5]))[0] if angle > RETURN_BEND_DEG else corner
        return {"center": center, "angle_deg": angle, "bend_radius": radius, "length": 2 * half * radius}

    @property
    def lines(self) -> tuple[Floats, ...]:
        first, last = self.ports[:2]
        steps = max(2, round(angle_between(-first.outward, last.outward) / _STEP_DEG))
        return (np.array([first.point, *self._arc(np.arange(1, steps) / steps), last.point]),)

    @cached_property
    def line_lengths(self) -> tuple[float, ...]:
        return (self.figures_of_ports()["length"],)

    @property
    def tubes(self) -> tuple[Tube, ...]:
        first, last = self.ports[:2]
        if math.dist(first.point, last.point) < SHORTEST:  # a mitre
            return super().tubes
        return (Tube.along(self.lines[0], first.radius, last.radius),)

    def order_lines(self, sizes: Sequence[str], neighbours: Neighbours) -> list[tuple[str, str, float]]:
        elbow = self.adjusted
        angle = min(_STOCK_ANGLES, key=lambda stock: abs(stock - (elbow.angle_deg or 0)))
        if abs(angle - (elbow.angle_deg or 0)) > _STOCK_WITHIN_DEG:
            angle = round(elbow.angle_deg or 0)
        ratio = 1.5 * max(elbow.bend_radius or 0, SHORTEST) / self.standard_radius(max(self.diameters))
        radius = min(_STOCK_RADII, key=lambda name: abs(math.log(_STOCK_RADII[name] / ratio)))
        return [("elbow", f"elbow, {angle:g}°, {radius}, {' × '.join(dict.fromkeys(sizes))}", 1)]

    def _arc(self, shares: Floats) -> Floats:
        """The points at these shares of the way from the first port to the second."""
        first, last = self.ports[:2]
        chord, half = last.point - first.point, max(math.radians(angle_between(-first.outward, last.outward)) / 2, 1e-6)
        bulge, turns = unit(across(-first.outward - last.outward, unit(chord))), (2 * shares[:, None] - 1) * half
        offsets = np.sin(turns) * chord + (np.cos(turns) - math.cos(half)) * np.linalg.norm(chord) * bulge
        return (first.point + last.point) / 2 + offsets / (2 * math.sin(half))

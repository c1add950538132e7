"""How the scan is carried onto the design, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal, TypeVar, cast

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import stdtrit

from pipefit.arrays import Floats
from pipefit.cylinder.cylinder import Cylinder, Pipe, frame_about
from pipefit.cylinder.solver.robust import TUKEY_CUTOFF, Linear, solve_robustly
from pipefit.errors import ConfigError
from pipefit.piping.part import carried

AnyCylinder = TypeVar("AnyCylinder", bound=Cylinder)

_LEAST_SPREAD = 0.01  # of control points across their line, as a share of that along it
_BLUNDER, _LEAST_BLUNDER = 3, 0.005  # times the uncertainty that the other points leave it; metres
_WORST_CONTROL_POINT = 0.25  # metres; past it a point is mistyped or mispaired, not badly picked


@dataclass(frozen=True, eq=False)
class Alignment:
    method: Literal["none", "transform", "control_points", "best_fit"] = "none"
    T_design_scan: Floats = field(default_factory=lambda: np.eye(4))
    residuals: tuple[float, ...] = ()
    """Of each control point, or of each pipe in a best fit."""
    pivot: Floats = field(default_factory=lambda: np.zeros(3))
    cofactors: Floats = field(default_factory=lambda: np.zeros((6, 6)))
    """Of a turn about `pivot` and a shift, in the design's frame."""
    unit_u95: float = 0.0
    """The uncertainty of one control point or one pipe in one direction, which scales the cofactors."""
    warnings: tuple[str, ...] = ()
    is_doubtful: bool = False
    """Whether the pose may be wrong altogether, so that nothing can pass."""

    def to_design(self, points: Floats) -> Floats:
        return points @ self.T_design_scan[:3, :3].T + self.T_design_scan[:3, 3]

    def to_scan(self, points: Floats) -> Floats:
        return (points - self.T_design_scan[:3, 3]) @ np.linalg.inv(self.T_design_scan[:3, :3]).T

    def in_design(self, cylinder: AnyCylinder) -> AnyCylinder:
        return _carried(cylinder, self.T_design_scan)

    def in_scan(self, cylinder: AnyCylinder) -> AnyCylinder:
        return _carried(cylinder, np.linalg.inv(self.T_design_scan).astype(np.float64))

    @property
    def turn_deg(self) -> float:
        return float(np.degrees(Rotation.from_matrix(self.T_design_scan[:3, :3]).magnitude()))

    @property
    def tilt_deg(self) -> float:
        return float(np.degrees(np.arctan2(np.hypot(*self.T_design_scan[:2, 2]), self.T_design_scan[2, 2])))

    def leverage(self, points: Floats, axis: Floats) -> Floats:
        """The most that the alignment would follow a lateral move of each point: 1 where nothing else holds it."""
        across = frame_about(axis)[:2] @ motion_jacobians(points - self.pivot)
        return np.linalg.eigvalsh(across @ self.cofactors @ across.transpose(0, 2, 1))[:, -1].clip(0)

    def position_u95(self, points: Floats, axis: Floats) -> Floats:
        """What the alignment adds to the uncertainty of `points` across `axis`, all in the design's frame."""
        return self.unit_u95 * np.sqrt(self.leverage(points, axis))

    def angle_u95_deg(self, axis: Floats, in_slope: bool = False) -> float:
        across = frame_about(axis)[: 1 if in_slope else 2]
        largest = max(np.linalg.eigvalsh(across @ self.cofactors[:3, :3] @ across.T)[-1], 0)
        return float(np.degrees(self.unit_u95 * np.sqrt(largest)))


def _carried(cylinder: AnyCylinder, transform: Floats) -> AnyCylinder:
    if isinstance(cylinder, Pipe):
        return cast(AnyCylinder, cylinder.transformed(transform[:3, :3], transform[:3, 3]))
    return cast(AnyCylinder, carried(cylinder, transform, ["start", "end"]))


def motion_jacobians(arms: Floats) -> Floats:
    """(n, 3, 6): how points at `arms` from a pivot move under a small turn about it and a shift."""
    turns = np.cross(np.eye(3), arms[:, None, :]).transpose(0, 2, 1)
    return np.concatenate([turns, np.broadcast_to(np.eye(3), turns.shape)], axis=2)


def rigid_motion(rotation: Floats, scan_point: Floats, design_point: Floats) -> Floats:
    """The 4 x 4 matrix that turns by `rotation` and takes the one point to the other."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation, design_point - rotation @ scan_point
    return matrix


def coverage_factor(degrees_of_freedom: float) -> float:
    return float(stdtrit(max(degrees_of_freedom, 1), 0.975))


def scatter_of(sizes: Floats) -> float:
    """The standard deviation in each of two directions, from the median of a Rayleigh distribution."""
    return float(np.median(sizes)) / 1.177


def from_control_points(scan: Floats, design: Floats) -> Alignment:
    """Fit the rigid motion between two lists of the same points, (n, 3) each. A blunder is named and left out."""
    if not (_is_spread(scan) and _is_spread(design)):
        raise ConfigError("verify.alignment.control_points lie on one line, which leaves the turn about it open")
    fit, choices = _fit_points(scan, design), _find_blunders(scan, design)
    if len(choices) == 1 and len(scan) > 4:  # three points that agree prove too little
        ((wrong, fit),) = choices
        misses = np.linalg.norm(fit.to_design(scan) - design, axis=1)
        warnings = tuple(
            "Control point {}, at ({:z.3f}, {:z.3f}, {:z.3f}) m in the design, is {:,.0f} mm from where the others put "
            "it, and was left out. Check its coordinates.".format(i + 1, *design[i], 1000 * misses[i])
            for i in wrong
        )
        return replace(fit, residuals=tuple(misses.tolist()), warnings=warnings)
    if max(fit.residuals) > _WORST_CONTROL_POINT:
        raise ConfigError(
            f"verify.alignment.control_points do not fit each other: point {np.argmax(fit.residuals) + 1} is left "
            f"{max(fit.residuals):,.3f} m off. Check that each is the same point in both, and that both are in metres"
        )
    suspects = " or ".join(str(i + 1) for i in sorted({i for wrong, _ in choices for i in wrong}))
    doubt = (
        f"Control point {suspects} seems wrong. It is kept, and widens every interval. Check it, or give more points."
    )
    return replace(fit, warnings=(doubt,) if choices else ())


def _find_blunders(scan: Floats, design: Floats) -> list[tuple[list[int], Alignment]]:
    """List the ways to leave out one point, or else two, such that the rest agree and show those to be far off."""
    for count in (1, 2)[: (len(scan) - 2) // 2]:
        found = []
        for wrong in map(list, combinations(range(len(scan)), count)):
            if _is_spread(rest := np.delete(scan, wrong, axis=0)):
                fit = _fit_points(rest, np.delete(design, wrong, axis=0))
                misses = np.linalg.norm(fit.to_design(scan[wrong]) - design[wrong], axis=1)
                held = np.max([fit.position_u95(design[wrong], axis) for axis in np.eye(3)], axis=0)
                if (misses > np.maximum(_BLUNDER * np.hypot(held, fit.unit_u95), _LEAST_BLUNDER)).all():
                    found.append((wrong, fit))
        if found:
            return found
    return []


def _is_spread(points: Floats) -> bool:
    along, across, _ = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(across > _LEAST_SPREAD * along)


def _fit_points(scan: Floats, design: Floats) -> Alignment:
    scan_centre, pivot = scan.mean(axis=0), design.mean(axis=0)
    rotation = Rotation.align_vectors(design - pivot, scan - scan_centre)[0].as_matrix()
    residuals = np.linalg.norm((scan - scan_centre) @ rotation.T - (design - pivot), axis=1)
    jacobian, freedom = motion_jacobians(design - pivot).reshape(-1, 6), 3 * len(scan) - 6
    unit_u95 = coverage_factor(freedom) * float(np.sqrt(residuals @ residuals / freedom))
    matrix = rigid_motion(rotation, scan_centre, pivot)
    cofactors = np.linalg.inv(jacobian.T @ jacobian).astype(np.float64)
    return Alignment("control_points", matrix, tuple(residuals.tolist()), pivot, cofactors, unit_u95)


@dataclass(frozen=True, eq=False)
class SharedOffset:
    shift: Floats
    """From the design to the scanned pipes, in the design's frame."""
    sharing: int
    among: int


def shared_offset(offsets: Sequence[Floats], axes: Sequence[Floats], least: float) -> SharedOffset | None:
    """The one shift, of `least` or more, that explains most of the lateral offset of nearly all pipes."""
    if len(offsets) < 2:
        return None
    lateral, directions = np.array(offsets), np.array(axes)
    across = np.eye(3) - directions[:, :, None] * directions[:, None, :]

    def linearise(shift: Floats, turn: int) -> Linear:
        misses = lateral - across @ shift
        sizes = np.linalg.norm(misses, axis=1)
        cutoff = max(TUKEY_CUTOFF * scatter_of(sizes), least) if turn else np.inf
        return Linear(misses.ravel(), across.reshape(-1, 3), cutoff, sizes=np.repeat(sizes, 3))

    solved = solve_robustly(np.zeros(3), linearise, np.add, 10, solve=lambda a, b: np.linalg.lstsq(a, b, 0.01)[0])
    assert solved
    shift, size = solved.state, float(np.linalg.norm(solved.state))
    sharing = np.linalg.norm(lateral - across @ shift, axis=1) <= 0.5 * size
    showing = sharing & (np.linalg.norm(across @ shift, axis=1) >= 0.5 * size)  # a pipe hides a shift along itself
    if size < least or sharing.mean() < 0.7 or showing.sum() < 2:
        return None
    return SharedOffset(shift, int(sharing.sum()), len(lateral))

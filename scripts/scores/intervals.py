"""Measured pipes beside their truth, with the sources of their errors apart, and the factors that suit them best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from pipefit.cloud.quality import Quality
from pipefit.cylinder.cylinder import Cylinder, Pipe, frame_about
from pipefit.cylinder.uncertainty.allowance import allowance_for
from pipefit.cylinder.uncertainty.intervals import calibration
from scores import Row

# The scatter of the biweight's estimate over what its weighted residuals suggest. Then the share of the correction for
# smoothing that is in doubt, and the share of its reach that hides shifts, since the simulator knows only one of the
# ways in which software smooths. The models of ribs, glints and double skins state their own doubts, and the datum is
# the mean of independent shifts.
_STATED = {"noise": 1.12, "smoothing": 0.5, "blur": 0.35, "skin": 1.0, "datum": 1.0}
FIGURES = ("radius", "direction", "centre", "end")


@dataclass(frozen=True)
class Trial:
    group: str
    errors: np.ndarray
    """Of the five figures, after every correction but that for smoothing."""
    shrinkage: float
    length: float
    sources: dict[str, np.ndarray]


def trials_of(group: str, pipes: Sequence[Pipe], quality: Quality, truths: Sequence[Cylinder]) -> Iterator[Trial]:
    """One for each of these unassessed, straight pipes that lies on a true one."""
    for pipe in pipes:
        true = next((true for true in truths if _lies_on(pipe, true)), None)
        if true is None or pipe.patches is None or pipe.centreline is not None:
            continue
        fitted, allowance = pipe.patches.cylinder, allowance_for(pipe, pipe.patches, quality)
        across, axis = frame_about(fitted.axis)[:2], true.axis * np.sign(true.axis @ fitted.axis)
        offset = fitted.center - true.placed(true.local(fitted.center) * (0, 0, 1))
        errors = np.concatenate([across @ offset, -across @ axis, [fitted.radius - true.radius]]) + allowance.step
        yield Trial(group, errors, allowance.shrinkage, fitted.length, pipe.patches.own_errors | allowance.sources)


def _lies_on(pipe: Pipe, true: Cylinder) -> bool:
    """As score_plant.py has it."""
    u, v, along = true.local(pipe.center)
    return bool(
        abs(true.axis @ pipe.axis) > np.cos(np.radians(5))
        and 0 < along < true.length
        and np.hypot(u, v) < max(0.5 * true.radius, 0.008)
        and abs(pipe.radius - true.radius) < max(0.1 * true.radius, 0.003)
    )


class Sample:
    """Trials as arrays, so that any factors can be tried on them at once."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.names = list(calibration())
        self.groups = np.array([trial.group for trial in trials])
        self.errors, self.shrinkage, lengths = (
            np.array([getattr(trial, name) for trial in trials]) for name in ("errors", "shrinkage", "length")
        )
        sources = np.array([[trial.sources.get(name, np.zeros((5, 5))) for name in self.names] for trial in trials])
        # The pairs of figures that are judged as vectors: the tilt, the centre, and each end.
        shift, tilt, half = np.eye(5)[:2], np.eye(5)[2:4], lengths[:, None, None] / 2
        self.pairs = np.stack([tilt + 0 * half, shift + 0 * half, shift + half * tilt, shift - half * tilt], axis=1)
        self.radius = sources[:, :, 4, 4]
        self.planar = np.einsum("npai,nsij,npbj->npabs", self.pairs, sources, self.pairs, optimize=True)
        self.misses = np.linalg.norm(np.einsum("npai,ni->npa", self.pairs, self.errors), axis=2)

    def judged(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(n, 4) errors and half-widths of the FIGURES."""
        (xx, xy), (_, yy) = np.moveaxis(self.planar @ factors**2, (2, 3), (0, 1))
        most, least = ((xx + yy) / 2 + sign * np.hypot((xx - yy) / 2, xy) for sign in (1, -1))
        widths = np.sqrt(most) * (1.96 + 0.49 * np.maximum(least / most, 0) ** 1.5)
        radius = np.abs(self.errors[:, 4] + factors[self.names.index("shrinkage")] * self.shrinkage)
        return tuple(
            np.column_stack([first, rest[:, :2], rest[:, 2:].max(axis=1)])
            for first, rest in ((radius, self.misses), (1.96 * np.sqrt(self.radius @ factors**2), widths))
        )

    def best_factors(self, share: float) -> dict[str, float]:
        """By the quantile score of the logarithms, which is least for the narrowest intervals that hold this share."""
        _, group, counts = np.unique(self.groups, return_inverse=True, return_counts=True)
        weights = 1 / counts[group]

        def score(factors: np.ndarray) -> float:
            errors, widths = self.judged(factors)
            beyond = np.logaddexp(0, 30 * np.log(errors / widths + 1e-9)) / 30
            return float(weights @ (np.log(widths) + beyond / (1 - share)).mean(axis=1) / weights.sum())

        fixed = _STATED | {"shrinkage": self._shrinkage()}
        bounds = [(fixed.get(name, 0), fixed.get(name, 5)) for name in self.names]
        best = minimize(score, [fixed.get(name, 0.5) for name in self.names], bounds=bounds, options={"ftol": 1e-6})
        return dict(zip(self.names, best.x.round(2).tolist(), strict=True))

    def _shrinkage(self) -> float:
        """From the third of the smoothed pipes that shrank most, where it stands out from their other errors."""
        most = self.shrinkage > np.quantile(self.shrinkage[self.shrinkage > 0], 2 / 3)
        return float(np.median(-self.errors[most, 4] / self.shrinkage[most]))

    def rows(self, factors: dict[str, float]) -> Iterator[Row]:
        errors, widths = self.judged(np.array([factors[name] for name in self.names]))
        for group in dict.fromkeys(self.groups):
            own = self.groups == group
            held = dict(zip(FIGURES, (errors <= widths)[own].mean(axis=0).tolist(), strict=True))
            error, radius, _, centre = 1000 * np.median(np.column_stack([errors[own, 0], widths[own, :3]]), axis=0)
            medians = {"radius_error_mm": error, "radius_u95_mm": radius, "center_u95_mm": centre}
            yield {"scans": group, "pipes": int(own.sum()), **held, **medians}

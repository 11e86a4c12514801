"""Nonlinear least squares for a few parameters. scipy has it, but takes 0.4 s to import."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dryerdaq.analysis.interval import Array, student_95

Mask = NDArray[np.bool_]
Model = Callable[..., Array]
"""Takes each parameter as a column of trial values, and gives a row of predictions a trial."""

_STEP = 1e-6
_SETTLED = 1e-4
"""The gain, in variances of one point, under which a fit ends: 1 % of a standard error."""
_LEAST_SQUARES = 1e-20  # of values near 1; below it lies the floats' rounding


@dataclass(frozen=True, slots=True)
class Fit:
    values: Array
    residuals: Array
    slopes: Array
    """The derivative of each prediction by each parameter, a row a parameter."""
    held: Mask | bool = False
    settled: bool = True

    @property
    def squares(self) -> float:
        return max(float(self.residuals @ self.residuals), _LEAST_SQUARES)

    @property
    def correlation(self) -> float:
        """Of each residual with the next. Noise gives about 0, and a wrong model nearly 1."""
        return max(float(self.residuals[1:] @ self.residuals[:-1]) / self.squares, 0.0)

    @property
    def independent(self) -> float:
        """How many independent points these are worth: residuals that run together are fewer."""
        return len(self.residuals) * (1 - self.correlation) / (1 + self.correlation)

    @property
    def misfit(self) -> float:
        """The root mean square of the part of the residuals that is smoother than noise can be."""
        count = len(self.residuals)
        smooth = self.correlation if self.correlation > 2 / math.sqrt(count) else 0.0
        return math.sqrt(smooth * self.squares / count)

    def moves(self, *shifts: Array) -> Array:
        """How far each independent error, at 95 %, moves each parameter: a row a parameter.

        The errors are those of the noise, and then the `shifts`, which move all points at once.
        """
        free = ~np.broadcast_to(self.held, len(self.values))
        scale = np.linalg.norm(self.slopes[free], axis=1, keepdims=True) + 1e-100
        axes, singular, points = np.linalg.svd(self.slopes[free] / scale, full_matrices=False)
        inverse = np.zeros((len(self.values), len(singular)))
        inverse[free] = axes / np.maximum(singular, 1e-12) / scale
        freedom = max(self.independent - len(singular), 2.0)
        noise = student_95(freedom) * math.sqrt(self.squares / freedom)
        return np.column_stack([inverse * noise, *(inverse @ (points @ each) for each in shifts)])

    def widths(self, *shifts: Array) -> Array:
        """Half of each parameter's 95 % interval."""
        return np.asarray(np.linalg.norm(self.moves(*shifts), axis=1))


def aicc(squares: float, points: float, parameters: int) -> float:
    """Akaike's criterion for small samples. The noise counts as one more parameter."""
    estimated = parameters + 1
    penalty = 2 * estimated * points / max(points - estimated - 1, 1.0)
    return points * math.log(squares / points) + penalty


def least_squares(
    model: Model,
    start: Sequence[float],
    observed: Array,
    lowest: Sequence[float] | float = -math.inf,
    highest: Sequence[float] | float = math.inf,
    most_steps: int = 30,
) -> Fit:
    """Levenberg-Marquardt within bounds. Parameters that are not linear should be of order 1.

    A parameter whose bounds are equal is held.
    """
    low, high = np.asarray(lowest), np.asarray(highest)
    held = np.broadcast_to(low == high, len(start))
    trials = _STEP * np.eye(len(start), len(start) + 1, 1) * ~held[:, None]

    def at(values: Array) -> Fit | None:
        values = np.minimum(np.maximum(values, low), high)
        predicted = model(*(values[:, None] + trials)[:, :, None])
        if not np.abs(predicted).max() < 1e50:
            return None
        return Fit(values, observed - predicted[0], (predicted[1:] - predicted[0]) / _STEP, held)

    with np.errstate(all="ignore"):  # a trial may overflow, and is then refused
        best, damping, rise = at(np.array(start, dtype=float)), 1e-3, 2.0
        if best is None:
            return Fit(
                np.array(start), observed, np.zeros((len(start), len(observed))), settled=False
            )
        for _ in range(most_steps):
            pull, normal = best.slopes @ best.residuals, best.slopes @ best.slopes.T
            free = np.where(pull < 0, best.values > low, best.values < high)
            if not free.all():
                pull, normal = pull * free, normal * np.outer(free, free)
            scale, squares = np.diag(normal.diagonal() + 1e-30), best.squares
            step = np.linalg.solve(normal + damping * scale, pull)
            hoped = float(step @ (2 * pull - normal @ step))
            small = hoped < _SETTLED * squares / len(observed)
            tried = at(best.values + step)
            gain = squares - tried.squares if tried else 0.0
            if tried and gain > 0:
                best, rise = tried, 2.0
                # Nielsen's rule: trust the next step as far as this one kept its promise.
                damping *= max(0.1, 1 - (2 * min(gain / hoped, 1.0) - 1) ** 3)
                if small and _at_minimum(best, free):
                    return best
            elif small:
                return best
            else:
                damping, rise = damping * rise, 2 * rise
            damping = max(damping, 1e-12)
    return replace(best, settled=_at_minimum(best, free))


def _at_minimum(fit: Fit, free: Mask) -> bool:
    """Whether an undamped step would move the fit by under a tenth of a standard error."""
    slopes = fit.slopes[free].T
    slopes = slopes / (np.linalg.norm(slopes, axis=0) + 1e-100)
    moved = slopes @ np.linalg.lstsq(slopes, fit.residuals, rcond=None)[0]
    return bool(moved @ moved < 0.01 * fit.squares / max(fit.independent, 1.0))

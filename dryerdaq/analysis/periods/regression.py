"""Least squares under noise of unknown size and colour.

Each fit is made under every colour of noise, from white to a random walk. The results are averaged
by the colours' restricted likelihoods, so correlated noise widens an interval by itself.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.screening.bins import MOST_BINS
from dryerdaq.analysis.screening.curve import Curve

_TINY = 1e-30
_ROUNDING = 1e-12


def _colours() -> tuple[Array, Array]:
    """For each colour, the matrix that whitens it, and the log of its prior weight times the
    matrix's determinant. Both serve any number of points, through their leading part."""
    index = np.arange(MOST_BINS + 1)
    lag, walk = abs(index[:, None] - index), np.minimum.outer(index, index) + 1.0
    white = np.eye(len(index))
    priors, covariances = map(
        np.array,
        zip(
            (0.5, white),
            (0.12, 0.5**lag),
            (0.08, 0.8**lag),
            (0.1, white + 0.02 * walk),
            (0.08, white + 0.3 * walk),
            (0.08, walk),
            (0.04, walk - white / 6),  # a walk that is averaged over each bin
            strict=True,
        ),
    )
    # All are scaled to the same third differences, which is how a curve's noise is first guessed.
    third = np.array([1.0, -3.0, 3.0, -1.0])
    covariances *= (20 / (covariances[:, :4, :4] @ third @ third))[:, None, None]
    whiteners = np.tril(np.linalg.inv(np.linalg.cholesky(covariances)))
    determinants = np.log(np.diagonal(whiteners, axis1=1, axis2=2)).cumsum(axis=1)
    return whiteners, np.log(priors)[:, None] + determinants


_WHITENERS, _LOG_WEIGHTS = _colours()


@dataclass(frozen=True, slots=True)
class Axes:
    """A curve seen from its last point, newest first, in units that keep the algebra accurate."""

    curve: Curve
    x: Array
    """From 0 at the last point to -1 at the first."""
    y: Array
    span: float
    size: float

    @classmethod
    def of(cls, curve: Curve) -> "Axes":
        time, loss = curve.time[::-1], curve.loss[::-1]
        span, y = float(time[0] - time[-1]), loss - loss[0]
        size = max(float(np.abs(y).max()), _TINY)
        return cls(curve, (time - time[0]) / span, y / size, span, size)

    def whiten(self, columns: Array) -> Array:
        """Rows of `columns`, and y after them, as (colour, point, column) with white noise."""
        n = len(self.x)
        weighted = np.concatenate((columns, self.y[None])) * self.curve.weight[::-1]
        return _WHITENERS[:, :n, :n] @ weighted.T

    def variance(self, residual: Array, freedom: Array | float) -> tuple[Array, Array]:
        """The noise's variance from a sum of squares, and the log likelihood that goes with it."""
        curve, squared_size = self.curve, self.size * self.size
        total = residual + (curve.noise_freedom * curve.noise / squared_size + _TINY)
        freedom = freedom + curve.noise_freedom
        variance = np.maximum(total / freedom, curve.least_noise / squared_size)
        return variance, -0.5 * (freedom * np.log(variance) + total / variance)


@lru_cache(maxsize=MOST_BINS)
def _masks(lengths: tuple[int, ...], points: int) -> tuple[NDArray[np.int_], Array]:
    counts = np.array(lengths)
    return counts, (np.arange(points) < counts[:, None]).astype(float)


def fit_windows(axes: Axes, columns: Array, lengths: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Fit y to the rows of `columns` over each window. The first three judge the noise.

    Returns, by colour and window: the Cholesky factor of the normal equations with y last, the
    noise's variance, and the colour's probability.
    """
    counts, masks = _masks(lengths, len(axes.x))
    white = axes.whiten(columns)
    colours, points, width = white.shape
    products = (white[:, :, :, None] * white[:, :, None, :]).reshape(colours, points, -1)
    normal = masks @ products
    diagonal = normal[:, :, :: width + 1]
    diagonal *= 1 + _ROUNDING
    diagonal += _TINY
    factor = np.asarray(np.linalg.cholesky(normal.reshape(colours, -1, width, width)), float)
    residual = (factor[:, :, -1, 3:] ** 2).sum(axis=2)
    variance, evidence = axes.variance(residual, (counts - 3).astype(float))
    evidence += _LOG_WEIGHTS[:, counts - 1]
    evidence -= np.log(factor[:, :, 0, 0] * factor[:, :, 1, 1] * factor[:, :, 2, 2])
    chance = np.exp(evidence - evidence.max(axis=0))
    return factor, variance, chance / chance.sum(axis=0)


def average(values: Array, variances: Array, chance: Array) -> tuple[Array, Array]:
    """The mean and standard error over the colours, which are the second axis."""
    mean = (values * chance).sum(axis=1)
    return mean, np.sqrt(((variances + (values - mean[:, None]) ** 2) * chance).sum(axis=1))


@dataclass(frozen=True, slots=True)
class Rivals:
    """Rival explanations, each one more term beside the same base, by colour and rival."""

    chance: Array
    size: Array
    """The rival's coefficient."""
    error: Array
    slope: Array
    """The mean slope of the base beside it."""
    last_slope: Array
    """The base's slope at the last point."""


def fit_rivals(axes: Axes, rivals: Array, typical: float, tilt: float) -> Rivals:
    """Fit a line plus each row of `rivals` in turn, and weigh the fits against each other.

    A rival's coefficient is expected to be about `typical`. The line may sag: `tilt` is the
    expected coefficient of x².
    """
    x, curve = axes.x, axes.curve
    base = [np.ones_like(x), x, x * (x + 1)]
    count = len(base)
    white = axes.whiten(np.concatenate((base, rivals)))
    crossed = white[:, :, :count].transpose(0, 2, 1) @ white
    normal, crossed = crossed[:, :, :count], crossed[:, :, count:]
    ridge = curve.noise / (axes.size * tilt) ** 2 + _TINY
    normal[:, -1, -1] += ridge
    fitted = np.linalg.solve(normal, crossed)
    left = white[:, :, count:] - white[:, :, :count] @ fitted
    left = np.concatenate((left, -(ridge**0.5) * fitted[:, -1:]), axis=1)
    squares = (left * left).sum(axis=1)
    own, total = squares[:, :-1] + _TINY, squares[:, -1:]
    shared = (left[:, None, :, -1] @ left)[:, 0, :-1]
    size = shared / own
    residual = np.maximum(total - size * shared, _ROUNDING * total)
    variance, evidence = axes.variance(residual, len(x) - 3.0)
    squared_error = variance / own
    evidence += (_LOG_WEIGHTS[:, len(x) - 1] - 0.5 * np.linalg.slogdet(normal)[1])[:, None]
    evidence -= 0.5 * np.log(own + variance / typical**2) + np.log1p((size / typical) ** 2)
    chance = np.exp(evidence - evidence.max())
    slope, sag = fitted[:, 1:, -1:].transpose(1, 0, 2) - size * fitted[:, 1:, :-1].transpose(
        1, 0, 2
    )
    return Rivals(chance / chance.sum(), size, np.sqrt(squared_error), slope, slope + sag)

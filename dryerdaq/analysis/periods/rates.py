"""The measured rates of a curve, and how far they may be from its shape."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.periods.shapes import CELLS, EDGES
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.screening.slopes import Slope
from dryerdaq.analysis.screening.swing import suspected_swing
from dryerdaq.analysis.screening.track import OUTLIER, RATE_SLACK

_MEMORY = 0.25
"""A real rate wanders from any shape. This is the share of the run for which it stays off."""
_FLICKER = 0.1
"""The part of the wander's variance that is new in every interval."""
_LEAST_LEVEL = 0.02
"""A rate near zero wanders as one of this share of the mean rate does."""
KINDS: Array = np.array(
    [
        # The prior; the wander as a share of the rate; white noise and random walk as multiples of
        # a weighing's variance; whether the last weighing, or an earlier one, is an outlier; and
        # whether the pan swings.
        (0.18, 0.007, 1.2, 0.02, 0, 0, 0),
        (0.08, 0.007, 0.5, 2.0, 0, 0, 0),
        (0.07, 0.02, 0.2, 0.0, 0, 0, 0),
        (0.26, 0.02, 1.2, 0.02, 0, 0, 0),
        (0.10, 0.02, 0.5, 2.0, 0, 0, 0),
        (0.15, 0.06, 1.0, 0.02, 0, 0, 0),
        (0.06, 0.06, 0.5, 2.0, 0, 0, 0),
        (0.03, 0.18, 0.5, 0.02, 0, 0, 0),
        (0.04, 0.01, 1.2, 0.02, 1, 0, 0),
        (0.02, 0.01, 1.2, 0.02, 0, 1, 0),
        (0.01, 0.02, 1.2, 0.02, 0, 0, 1),
        (0.01, 0.06, 1.0, 0.02, 1, 1, 1),
    ]
)
"""Kinds of run, from a steady laboratory dryer to one in the open."""
GENEROUS = -1
"""The kind under which no likely shape is missed."""

_APART = np.abs(CELLS[:, None] - CELLS) * math.sqrt(3) / _MEMORY
_WANDER = (1 + _APART) * np.exp(-_APART)  # Matérn's covariance


@dataclass(frozen=True, slots=True)
class Rates:
    """Rates as shares of the `peak`. Each is a mean of the cells, weighted by a row of `mix`."""

    values: Array
    mix: Array
    covariances: Array
    """One for each of `KINDS`."""
    peak: float


def _passed(x: Array) -> Array:
    """How much of each cell lies before each moment."""
    return np.clip(x[:, None] - EDGES[:-1], 0.0, EDGES[1:] - EDGES[:-1])


def measure(curve: Curve, slopes: Sequence[Slope]) -> Rates:
    """The rates between groups of points, two cells to a group, and then the slopes."""
    span = float(curve.time[-1] - curve.time[0])
    x, counts = (curve.time - curve.time[0]) / span, curve.weight**2
    means = (np.arange(len(CELLS) // 2)[:, None] == EDGES[2:-1:2].searchsorted(x)) * counts
    means = means[means.any(axis=1)]
    means /= means.sum(axis=1, keepdims=True)
    at, loss, mean_rate = means @ x, means @ curve.loss, curve.lost() / span
    steps = (means[1:] - means[:-1]) / (at[1:] - at[:-1])[:, None]
    mix = steps @ _passed(x)
    values, later = steps @ curve.loss / span, steps.cumsum(axis=1)
    white, walk = steps / counts @ steps.T, later @ later.T / counts.mean()
    # The screening lets a weighing pass that is off by its noise and a share of the loss due.
    slip = OUTLIER**2 * curve.noise / span**2 + (RATE_SLACK * mean_rate * (x[-1] - x[-2])) ** 2
    kinks = np.abs(np.diff(np.diff(curve.loss) / np.diff(x))) * x[1:-1]
    outliers = [slip * np.outer(*[steps[:, i] / counts[i]] * 2) for i in (-1, kinks.argmax() + 1)]
    variance, swing = curve.noise / span**2, steps @ suspected_swing(curve) @ steps.T / span**2
    noises = np.array([white * variance, walk * variance, *outliers, swing])

    surely_lost = loss[1:] - loss[0] - 3 * math.sqrt(curve.noise / counts[0])
    peak = max(float((surely_lost / (at[1:] - at[0])).max()) / span, mean_rate)
    # The wander is in proportion to the rate nearby, with noisy rates counting less.
    near = np.exp(-np.abs(CELLS[:, None] - (at[1:] + at[:-1]) / 2) * len(CELLS) / 2)
    near /= np.sqrt(noises[0].diagonal() + (KINDS[:, 1].max() * values) ** 2 + (peak / 1e3) ** 2)
    level = np.abs(near @ values) / near.sum(axis=1) + _LEAST_LEVEL * mean_rate

    known = np.zeros(len(values))
    if slopes := [s for s in slopes if curve.time[0] <= s.start_s and s.end_s <= curve.time[-1]]:
        start, end, rate, error = np.array(slopes).T
        start, end = (start - curve.time[0]) / span, (end - curve.time[0]) / span
        mix = np.concatenate((mix, (_passed(end) - _passed(start)) / (end - start)[:, None]))
        # A weighing is made of fewer polls than a slope, so it is no surer.
        noises[0] += white * max(np.median(error * (end - start)) ** 2 - variance, 0.0)
        values, known = np.append(values, rate), np.append(known, error**2)
        noises = np.pad(noises, ((0, 0), (0, len(slopes)), (0, len(slopes))))
    scaled = mix * level
    wander = scaled @ _WANDER @ scaled.T + np.diag(_FLICKER * scaled.sum(axis=1) ** 2)
    covariances = KINDS[:, 1, None, None] ** 2 * wander + np.diag(known)
    covariances += (KINDS[:, 2:] @ noises.reshape(len(noises), -1)).reshape(covariances.shape)
    return Rates(values / peak, mix, covariances / peak**2, peak)

"""The effective diffusivity of a load, and the Biot number of its surface."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from dryerdaq.analysis.interval import Array, Interval
from dryerdaq.analysis.kinetics.least_squares import Fit, least_squares
from dryerdaq.analysis.kinetics.ratio import LEAST_POINTS, Drying, Ratio
from dryerdaq.analysis.physics.diffusion import late_decay, moisture_ratio

_FIRST_TERM_UNDER = {"slab": 0.6, "cylinder": 0.45, "sphere": 0.35, "cube": 0.3}
"""The moisture ratio under which the later terms of the series hardly bend ln MR."""
_FIRST_TERM_OVER = 0.05
_STEEPNESS = ((0.02 / 1.02) ** 2, (10_000 / 10_001) ** 2)
"""Bi from 0.02 to 10,000. Beyond these the curve no longer changes its shape."""
_MOST_FACTOR = 3.0
"""A diffusivity that is in doubt by more than this factor is not determined."""
_LEAST_WARMING, _MOST_WARMING = (1e-4, 0.1), (0.1, 0.95)
"""A warm-up's time constant as a share of the run, and by what share it slows the start."""
_WARM_UP_DOUBT = 0.2
_SURE = 9.0
"""The gain in χ² from which a warm-up counts as shown: chance gives it once in a hundred runs."""
_POOR = 0.002
"""The misfit, as a share of the water, past which a load does not dry as the series says."""


class Body(NamedTuple):
    shape: str
    depth: float
    """L, in m: from the surface to the centre, or to a sealed face."""
    doubt: float
    """Its relative uncertainty, at 95 %."""

    def diffusivity(self, decay: Interval) -> Interval:
        """D from D/L², with the doubt of L added."""
        value, low, high = decay.times(self.depth**2)
        below, above = (math.hypot(math.log(end / value), 2 * self.doubt) for end in (low, high))
        return Interval(value, value * math.exp(-below), value * math.exp(above))


@dataclass(frozen=True, slots=True)
class Slope:
    """D as most papers take it. It leaves out the surface's resistance, so the true D is higher."""

    diffusivity: Interval
    slope_per_s: float
    r_squared: float
    points: int


@dataclass(frozen=True, slots=True)
class Series:
    diffusivity: Interval | None
    """None if the weighings do not determine it."""
    biot: Interval
    """Its ends are 0 and infinite where the weighings set no limit."""
    warm_up_s: float
    """The time constant of the load's warming, or 0 if the curve shows none."""
    fits: bool
    """Whether the load dries as the series says."""
    r_squared: float
    points: int


def fit_slope(ratio: Ratio, falling_min: float, body: Body) -> Slope | None:
    """The slope of ln MR in the falling period, where the series' first term alone is left."""
    falling = ratio.minutes >= falling_min
    seconds, water = ratio.minutes[falling] * 60, ratio.values[falling]
    if not len(water):
        return None
    lowest = max(_FIRST_TERM_OVER * water[0], 2 * ratio.equilibrium_doubt, 0.0)
    used = (lowest < water) & (water <= _FIRST_TERM_UNDER[body.shape] * water[0])
    if (count := int(used.sum())) < 3:
        return None
    time, water = seconds[used] - seconds[used].mean(), water[used]
    logs = np.log(water)
    slope = float(time @ logs / (time @ time))
    if slope >= 0:
        return None
    line = np.array([np.ones(count), time])
    fit = Fit(np.array([logs.mean(), slope]), logs - logs.mean() - slope * time, line)
    width = fit.widths(np.log1p(-ratio.equilibrium_doubt / water))[1]
    factor = math.exp(min(width / -slope, 10.0))
    decay = Interval(1, 1 / factor, factor).times(-slope / late_decay(body.shape))
    return Slope(body.diffusivity(decay), slope, 1 - fit.squares / float(logs.var() * count), count)


def _biot(steepness: float) -> float:
    """The series' later terms grow nearly in step with (Bi/(1 + Bi))², the `steepness`."""
    return 1 / (1 / math.sqrt(steepness) - 1)


def fit_series(drying: Drying, body: Body, driest: float, known: float | None) -> Series | None:
    """Fits D, Bi, the first mass, and the equilibrium mass unless that is `known`.

    The parameters are those that the curve shows directly, so that their errors are near normal:
    its last rate of decay, and how steeply it starts (see `_biot`).
    """
    if len(drying.left) < LEAST_POINTS:
        return None
    span, left, shape = float(drying.seconds[-1]), drying.left, body.shape
    x = drying.seconds / span

    @cache
    def curve(log_rate: float, steepness: float, warm_up: float, cold: float) -> Array:
        biot = _biot(steepness)
        warm = x + cold * warm_up * np.expm1(-x / warm_up) if warm_up else x
        return moisture_ratio(shape, math.exp(log_rate) / late_decay(shape, biot) * warm, biot)

    def model(
        log_rate: Array, steepness: Array, first: Array, end: Array, *warming: Array
    ) -> Array:
        curves = np.array([curve(*each) for each in np.hstack([log_rate, steepness, *warming])])
        return np.asarray(end + (first - end) * curves)

    floor = drying.share(driest if known is None else known)
    ends = (min(floor, 0.0), math.inf) if known is None else (floor, floor)

    def fitted(start: Sequence[float], warms: bool) -> Fit:
        least = [-7.0, _STEEPNESS[0], -math.inf, ends[0], *(_LEAST_WARMING if warms else (0, 0))]
        most = [14.0, _STEEPNESS[1], math.inf, ends[1], *(_MOST_WARMING if warms else (0, 0))]
        return least_squares(model, start, left, least, most, most_steps=40)

    area = float(np.diff(x) @ (left[1:] + left[:-1])) / 2
    plain = fitted(
        [-math.log(min(max(1.3 * area, 1e-3), 1.0)), 0.7, 1.0, 0.0, 0.0, 0.0], warms=False
    )
    if _room_at_start(plain, x) < _SURE:
        return _series(plain, drying, body, plain)
    # A load that starts cold dries slowly at first, which would pass for a surface's resistance.
    # Least squares then has several minima, so it starts from a short warm-up and a long one.
    log_rate, steepness, first, end = plain.values[:4]
    starts = [(steepness, 0.02), ((1 + steepness) / 2, 0.15)]
    cold = min(
        (
            fitted([log_rate, steep, first, end, share * math.exp(-log_rate), 0.6], warms=True)
            for steep, share in starts
        ),
        key=lambda fit: fit.squares,
    )
    if (plain.squares / cold.squares - 1) * cold.independent > _SURE:
        return _series(cold, drying, body, plain)
    return _series(plain, drying, body, plain)


def _room_at_start(fit: Fit, x: Array) -> float:
    """About how much χ² any other course of the start could gain. It saves needless fits."""
    shapes = np.vstack([fit.slopes, np.exp(-np.outer([300, 100, 30, 10], x))]).T
    moved = shapes @ np.linalg.lstsq(shapes, fit.residuals, rcond=None)[0]
    return float(moved @ moved) / fit.squares * len(x)


def _series(fit: Fit, drying: Drying, body: Body, plain: Fit) -> Series:
    """D and Bi round the edge of the region in which the fit's first two parameters may lie."""
    # The warm-up's true course is not known, so a part of the correction for it is in doubt.
    moves = np.column_stack([fit.moves(), _WARM_UP_DOUBT * (fit.values - plain.values)])[:2]
    axes, lengths, _ = np.linalg.svd(moves, full_matrices=False)
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    edge = axes * lengths @ np.array([np.cos(turn), np.sin(turn)])
    log_rates, steepness = fit.values[:2, None] + np.column_stack([[0, 0], edge])
    biots = [_biot(each) for each in np.clip(steepness, *_STEEPNESS)]
    logs = log_rates - np.log([late_decay(body.shape, each) for each in biots])
    biot = Interval(
        biots[0],
        min(biots) if steepness.min() > _STEEPNESS[0] else 0.0,
        max(biots) if steepness.max() < _STEEPNESS[1] else math.inf,
    )
    span, count, diffusivity = float(drying.seconds[-1]), len(drying.left), None
    # Noise alone can give a small Bi that is just clear of zero.
    clear = biot.low > biot.value / 2 or biot.low > 1
    if clear and np.abs(logs - logs[0]).max() < math.log(_MOST_FACTOR):
        decay = Interval(*np.exp([logs[0], logs.min(), logs.max()]).tolist())
        diffusivity = body.diffusivity(decay.times(1 / span))
    r_squared = 1 - fit.squares / (float(drying.left.var()) * count)
    warm_up_s = float(fit.values[4]) * span
    return Series(diffusivity, biot, warm_up_s, fit.misfit < _POOR, r_squared, count)

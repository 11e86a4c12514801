"""Weighs the shapes by how well each explains the curve so far. See docs/detection.md.

The measured rate is a shape times an unknown size, plus a start that dies away, a slow wander that
no shape follows, and the balance's noise. All but the shape are integrated out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.rates import GENEROUS, KINDS, Rates, measure
from dryerdaq.analysis.periods.shapes import CELLS, Shapes, prior_shapes
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.screening.slopes import Slope

_STARTS: Array = np.geomspace(0.02, 2.5, 8)
"""How long the start may last, as shares of the run so far."""
_BURST = 0.35
"""The standard deviation of the start's first rate, as a share of the peak rate."""
_LONGEST_START, _SHORTEST_START = 0.3, 0.005
"""How long it usually lasts, in the shape's own time."""
_LEAST_SIZE = 0.05
"""Of the peak rate. Under it, the start would pass for the whole curve, with no water to go."""
_TERMS = 4
"""Enough for a start with a spike and a hump."""
_FREEDOM = 8.0
"""Errors follow Student's t, so that a curve that no shape fits makes nothing sure."""
_KEPT = 160
"""So many of the likely shapes are weighed in full. More change few calls."""
_BOUND_WATER, _STOPS_WET = 0.06, 0.25
"""The usual share of a load's water that stays in it, and the share of loads that keep any."""
_MISSES = 0.03
"""The odds that someone sets a target which the load cannot reach."""
_LEAST_WATER, _MOST_WATER = 0.03, 0.8
"""With no dry mass given, the shares of what the balance reads between which most losses lie."""
_PROBE_SPANS = np.array([0.4, 0.7, 0.97])
"""Shares of the run so far: a probe between the first two is compared with it since the last."""
_PROBE_ERROR, _PROBE_ODDS = 0.05, 20.0
"""What a surface probe can tell of the rate, and the most that it may change the odds by."""


@cache
def _start_terms() -> Array:
    """For each length of the start, the main terms of a random curve that has died away by then.

    It is smooth in the logarithm of time, so that a spike may come before a longer hump.
    """
    time = CELLS / _STARTS[:, None]
    envelope, scale = _BURST * np.exp(-time - 1.5 * time**2), np.log(time + 0.1)
    alike = np.exp(-((scale[:, :, None] - scale[:, None]) ** 2) / 1.5)
    sizes, terms = np.linalg.eigh(envelope[:, :, None] * alike * envelope[:, None])
    largest: Array = terms[:, :, -_TERMS:] * np.sqrt(sizes[:, None, -_TERMS:])
    return largest.swapaxes(1, 2)


@dataclass(frozen=True, slots=True)
class Posterior:
    """`weight` has a row for each of the start's time constants, and a column a shape."""

    shapes: Shapes
    weight: Array
    size: Array
    """The plateau's rate, by shape."""
    left: Array
    """The water still to go, by shape."""
    lost: float
    wander: float
    start_s: float
    span_s: float

    @property
    def settled(self) -> Array:
        """When the start has died away, as a share of the run so far, by row."""
        return _STARTS[:, None]

    def mean(self, values: NDArray[Any], given: NDArray[Any] | float = 1.0) -> float:
        weight = self.weight * given
        return float((weight * values).sum() / (weight.sum() + 1e-300))

    def given_surface(self, air: AirRecord) -> "Posterior":
        """A surface that has warmed counts for the shapes whose rate fell as much.

        One that has not counts for nothing, as a probe may lie deep or stay wet.
        """
        first, last, latest = self.start_s + self.span_s * _PROBE_SPANS
        ratio = air.surface_ratio((first, last), (latest, math.inf))
        if ratio is None or ratio > 1 - _PROBE_ERROR:
            return self
        before = self.shapes.rates[:, _PROBE_SPANS.searchsorted(CELLS) == 1].mean(axis=1)
        miss = (self.shapes.rate / before - ratio) / (_PROBE_ERROR / 2 + (1 - ratio) / 4)
        weight = self.weight * (1 + _PROBE_ODDS * np.exp(-(miss**2) / 2))
        return replace(self, weight=weight / weight.sum())


def _evidence(
    rates: Rates, covariances: Array, starts: Array, shapes: NDArray[np.float32]
) -> tuple[Array, Array]:
    """The log likelihood and the best size, by covariance, start and shape."""
    kinds, count = covariances.shape[:2]
    whiten = np.linalg.inv(np.linalg.cholesky(covariances))
    mix, y = whiten @ rates.mix, whiten @ rates.values[:, None]
    # The start is a Gaussian term of low rank, taken out by Woodbury's identity.
    start = starts @ mix.swapaxes(1, 2)[:, None]
    inner = np.linalg.cholesky(start @ start.swapaxes(2, 3) + np.eye(_TERMS))
    start = np.linalg.inv(inner) @ start
    volume = np.log(whiten.diagonal(0, 1, 2)).sum(1)[:, None] - np.log(inner.diagonal(0, 2, 3)).sum(
        2
    )
    rest = (y[:, None] - start.swapaxes(2, 3) @ (start @ y[:, None]))[..., 0]
    yy, g = (rest @ y).astype(np.float32), mix.astype(np.float32) @ shapes.T
    gy = np.maximum(rest.astype(np.float32) @ g, 1e-10)
    taken = start.reshape(kinds, -1, count).astype(np.float32) @ g
    taken = taken.reshape(kinds, len(starts), _TERMS, -1)
    gg = np.einsum("kis,kis->ks", g, g)[:, None] * 1.00001 + 1e-20
    size = gy / (gg - np.einsum("kmis,kmis->kms", taken, taken))
    explained = size * gy
    log = -(_FREEDOM + count - 1) / 2 * np.log(_FREEDOM + np.abs(yy - explained))
    # Any size is as likely as its double, down to the least.
    log += np.log(np.clip(size / _LEAST_SIZE, 1e-6, 1.0) ** 2 / np.sqrt(explained + 1))
    return log + volume[:, :, None].astype(np.float32), size


def _water_prior(total: Array, first_mass: float, basis: Basis) -> Array:
    """The density of the logarithm of all that the load will lose."""
    if basis.water:
        kept = 1 - total / basis.water
        usual = (1 - _STOPS_WET) / _BOUND_WATER * np.exp(-np.abs(kept) / _BOUND_WATER)
        beyond = np.exp(-((np.minimum(kept, 0.0) / (_BOUND_WATER / 2)) ** 2))
        misses = total < first_mass - (basis.target or first_mass)
        return (usual + _STOPS_WET) * beyond * (1 - kept) * np.where(misses, _MISSES, 1.0) + 1e-4
    if first_mass <= basis.zero:
        return np.ones_like(total)
    share = np.minimum(total / (first_mass - basis.zero), 10.0)
    density: Array = np.minimum(share / _LEAST_WATER, 1.0) ** 2 / (1 + (share / _MOST_WATER) ** 10)
    return density + 1e-3


def weigh(curve: Curve, lost: float, basis: Basis, slopes: Sequence[Slope] = ()) -> Posterior:
    """`curve` is the latest part of a run that has `lost` so much, and has lost some itself."""
    rates, span = measure(curve, slopes), float(curve.time[-1] - curve.time[0])

    def posterior(
        shapes: Shapes, covariances: Array, starts: slice, log_prior: Array
    ) -> tuple[Array, Array]:
        log, size = _evidence(rates, covariances, _start_terms()[starts], shapes.rates)
        start = (_STARTS[starts, None] * shapes.age).astype(np.float32)
        slow = (start / _LONGEST_START) ** 2
        prior = 1 / ((1 + slow * slow) * (1 + _SHORTEST_START / start))
        # The quickest start stands for all that are quicker still, and for none.
        prior[0] += 1 + np.log(1 + start[0] / _SHORTEST_START)
        log += log_prior.astype(np.float32)
        weight = np.exp(np.maximum(log - log.max(), -40.0)) * prior
        mass = weight.sum(axis=(0, 1))
        best = (weight * size).sum(axis=(0, 1)) / mass * np.float64(rates.peak)
        total = lost + best * span * shapes.left / shapes.age
        weight = weight * _water_prior(total, curve.first_mass, basis).astype(np.float32)
        return weight / weight.sum(), best

    # All shapes are tried under one generous noise, and a draw from the likely ones under each.
    every = prior_shapes()
    rough, _ = posterior(
        every, rates.covariances[None, GENEROUS], slice(1, None, 3), every.log_prior
    )
    expected = rough.sum(axis=(0, 1), dtype=float) ** 0.5
    expected *= _KEPT / expected.sum()
    kept = np.flatnonzero(np.diff(np.floor(expected.cumsum() + 0.5), prepend=0.0))
    shapes = every[kept]
    prior = np.log(KINDS[:, 0, None, None])
    drawn = shapes.log_prior - np.log(np.minimum(expected[kept], 1.0))
    weight, size = posterior(shapes, rates.covariances, slice(None), prior + drawn)
    wander = float(weight.sum(axis=(1, 2)) @ KINDS[:, 1])
    left, start_s = size * span * shapes.left / shapes.age, float(curve.time[0])
    return Posterior(
        shapes, weight.sum(axis=0, dtype=float) + 1e-100, size, left, lost, wander, start_s, span
    )

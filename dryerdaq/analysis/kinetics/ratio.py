"""A run's moisture ratio, MR = (m − m_e)/(m_0 − m_e), and the equilibrium m_e that it needs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.kinetics.least_squares import Fit, aicc, least_squares

_MOST_POINTS = 512
"""More weighings than this are thinned evenly, which keeps a summary quick."""
LEAST_POINTS = 8
"""For a fit of four parameters."""
_AT_REST = 0.001
"""A load that loses under this share of its water in the last quarter of its time is at rest."""
_DRY = 0.005
"""The moisture ratio under which a weighing says nothing of how the load dried."""
_STRETCHES = (0.6, 0.35, 0.2, 0.1)
"""Later and later stretches, each by the share of the loss that is still to come at its start."""
_CLOSE = 2e-4
"""A misfit, as a share of the loss, that is too small to matter."""
_UNSEEN = 0.5
"""The doubt, as a share of the loss still to come, of a load that has kept to no one law."""
_NOISIEST = 1 / 6
"""The scatter, as a share of the loss, at which the loss may be mere noise."""
_VAGUE = 0.25
"""The doubt, as a share of the loss, past which an equilibrium is of no use."""


@dataclass(frozen=True, slots=True)
class Drying:
    """Weighings up to when the load came to rest. Later ones would only add the balance's drift."""

    seconds: Array
    """Since the first weighing."""
    left: Array
    """The share of the loss that is still to come: 1 at the first weighing, 0 at the last."""
    last_mass: float
    lost: float

    @classmethod
    def of(cls, time: Array, mass: Array) -> "Drying | None":
        """None unless the load clearly got lighter."""
        kept = _until_rest(time - time[0], mass)
        time, mass = _thinned(time[:kept]), _thinned(mass[:kept])
        last, lost = float(mass[-1]), float(mass[0] - mass[-1])
        if len(time) < 3 or not lost > np.ptp(mass) / 4:
            return None
        drying = cls(time - time[0], (mass - last) / lost, last, lost)
        return drying if drying.noise() < _NOISIEST else None

    def share(self, mass: float) -> float:
        """A mass on the scale of `left`."""
        return (mass - self.last_mass) / self.lost

    def noise(self) -> float:
        """One weighing's standard deviation, from the median third difference."""
        third = np.sort(np.abs(np.diff(self.left, 3)))
        return float(third[len(third) // 2]) / 0.6745 / math.sqrt(20) if len(third) else 0.0


def _thinned(values: Array) -> Array:
    return values[:: math.ceil(len(values) / _MOST_POINTS)]


def _until_rest(seconds: Array, mass: Array) -> int:
    """How many weighings there are until the load is surely at rest, and for good."""
    loss, last = mass[0] - mass, np.arange(1, len(mass) + 1)
    sums = np.concatenate(([0.0], loss.cumsum()))
    first, middle = seconds.searchsorted(seconds / 2), seconds.searchsorted(seconds * 0.75)
    counts = np.maximum(middle - first, 1), last - middle
    before, after = (sums[middle] - sums[first]) / counts[0], (sums[1:] - sums[middle]) / counts[1]
    steps = np.sort(np.abs(np.diff(loss, 2)))
    noise = 0.6 * float(steps[len(steps) // 2]) if len(steps) else 0.0
    doubt = 2 * noise * np.sqrt(1 / counts[0] + 1 / counts[1])
    # A pause is no rest, so nearly all of the run's loss must lie behind.
    rests = (after - before + doubt < _AT_REST * after) & (after > 0.95 * after.max())
    rests &= (middle > first) & (last >= 2 * LEAST_POINTS)
    return int(rests.argmax()) + 1 if rests.any() else len(mass)


@dataclass(frozen=True, slots=True)
class Ratio:
    """The moisture ratio at each weighing until the load is dry."""

    minutes: Array
    values: Array
    first_mass: float
    equilibrium_mass: float
    equilibrium_from: str
    """ "setting", "forecast" (from the weighings) or "dry_mass"."""
    first_doubt: float
    equilibrium_doubt: float
    """Half of a 95 % interval, as a moisture ratio."""

    def shifts(self) -> tuple[Array, Array]:
        """How the doubts in m_0 and m_e move the whole curve."""
        return self.first_doubt * self.values, self.equilibrium_doubt * (1 - self.values)


class _Level(NamedTuple):
    """On the scale of `Drying.left`, with half of its 95 % interval."""

    value: float
    doubt: float


class _Ends(NamedTuple):
    first: _Level
    equilibrium: _Level
    fits: bool
    """Whether the curve that gave them leaves only noise."""


def moisture_ratio(drying: Drying, driest: float, equilibrium: float | None) -> Ratio | None:
    """`driest` is the reading with no water left, or −inf; `equilibrium`, the reading if known.

    None if nothing tells the equilibrium.
    """
    whole, noise = _extrapolate(drying.seconds, drying.left), drying.noise()
    first = _Level(1.0, 2 * noise)
    # The first weighing's noise would tilt the whole curve, so a good fit takes its place.
    if whole.fits and abs(whole.first.value - 1) < 3 * noise:
        first = whole.first
    floor = min(drying.share(driest), 0.0)
    if equilibrium is not None:
        end, source = _Level(drying.share(equilibrium), 0.0), "setting"
    else:
        end, source = _equilibrium(drying, whole), "forecast"
        if end.doubt > _VAGUE or end.value + end.doubt < floor:
            end, source = _Level(floor, 0.0), "dry_mass"
        end = _Level(max(end.value, floor), end.doubt)
    free = first.value - end.value
    if not 0.1 < free < 1e6:
        return None
    values = (drying.left - end.value) / free
    kept = max(int((values > _DRY).sum()) + 1, 2 * LEAST_POINTS)
    masses = (drying.last_mass + level.value * drying.lost for level in (first, end))
    return Ratio(
        drying.seconds[:kept] / 60,
        values[:kept],
        next(masses),
        next(masses),
        source,
        first.doubt / free,
        end.doubt / free,
    )


def _equilibrium(drying: Drying, whole: _Ends) -> _Level:
    """From the whole curve if a smooth decay fits it, or else from the longest end that fits."""
    if whole.fits:
        return whole.equilibrium
    found, count = [whole], len(drying.left)
    starts = {min(int((drying.left > share).sum()), count - LEAST_POINTS) for share in _STRETCHES}
    for start in sorted(each for each in starts if each > 0):
        found.append(_extrapolate(drying.seconds[start:], drying.left[start:]))
        if found[-1].fits:
            break
    # A short stretch may tell nothing, and a longer one must then do.
    value, doubt = next(
        (each.equilibrium for each in found[::-1] if each.equilibrium.doubt < _VAGUE),
        whole.equilibrium,
    )
    return _Level(value, math.hypot(doubt, _UNSEEN * value))


def _extrapolate(seconds: Array, left: Array) -> _Ends:
    """Fits Lewis's law, Page's and two exponentials, with both ends free."""
    x = (seconds - seconds[0]) / (seconds[-1] - seconds[0])
    # The area under exp(−k·t) is 1/k.
    area = float(np.diff(x) @ (left[1:] + left[:-1] - 2 * left[-1])) / 2
    rate = math.log(min(max((left[0] - left[-1]) / max(area, 1e-9), 1.0), 1e3))

    def page(first: Array, end: Array, log_k: Array, log_n: Array | float = 0.0) -> Array:
        return np.asarray(end + (first - end) * np.exp(-((np.exp(log_k) * x) ** np.exp(log_n))))

    def two_terms(first: Array, end: Array, log_k: Array, log_g: Array, quick: Array) -> Array:
        slow = (first - end - quick) * np.exp(-np.exp(log_k) * x)
        return np.asarray(end + slow + quick * np.exp(-np.exp(log_g) * x))

    fits = [least_squares(page, [left[0], left[-1], rate], left)]
    if len(x) >= LEAST_POINTS:
        fits.append(least_squares(page, [left[0], left[-1], rate, 0.0], left))
    first, end, rate, *log_n = fits[-1].values
    if log_n and log_n[0] < 0:  # it slows down as diffusion does
        start = [first, end, rate + log_n[0], rate + 2, (first - end) * -math.expm1(2 * log_n[0])]
        fits.append(least_squares(two_terms, start, left))
    return _weighed([fit for fit in fits if fit.settled])


def _weighed(fits: list[Fit]) -> _Ends:
    """The best fit's ends. Their doubt allows for the others, by their Akaike weights."""
    if not fits:
        return _Ends(_Level(1.0, math.inf), _Level(0.0, math.inf), fits=False)
    points = max(fit.independent for fit in fits)
    scores = np.array([aicc(fit.squares, points, len(fit.values)) for fit in fits])
    best, weights = fits[int(scores.argmin())], np.exp((scores.min() - scores) / 2)
    apart = np.array([fit.values[:2] - best.values[:2] for fit in fits])
    # That Lewis's law fits best does not show that Page's n is exactly 1.
    widths = (fits[:2][-1] if len(best.values) == 3 else best).widths()[:2]
    doubts = np.sqrt(widths**2 + weights @ (2 * apart) ** 2 / weights.sum())
    first, end = map(_Level, best.values[:2].tolist(), doubts.tolist())
    return _Ends(first, end, best.misfit < _CLOSE)

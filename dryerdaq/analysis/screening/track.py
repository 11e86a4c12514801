"""Follows the accepted weighings, to tell where the next one should be."""

from bisect import bisect
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median

from dryerdaq.analysis.screening.curve import Record
from dryerdaq.analysis.screening.thinned import Weighing

OUTLIER = 6.5
"""In mean residuals. That is 7 standard deviations of a weighing, which chance never reaches."""
ROUNDING = 2.5
"""In steps of the display: one each for the weighing and the rate, and a margin."""
RATE_SLACK = 0.25
"""The share by which a rate may change between two weighings, as at a knee, unquestioned."""
CLEAR_LOSS = 3.0
"""In tolerances. A rate taken over such a loss is good to about 10 %."""
_MEMORY = 16
"""In weighings: enough to know the noise to 15 %, and few enough to follow it."""
_MEAN_PER_MEDIAN = 1.3
"""Of the size of a residual. It is 1.18 for normal noise, and more among a few."""
_AT_REST = 0.1
"""The share of the run's mean rate under which drying is all but over, or has paused."""


def rates(weighings: Sequence[Weighing]) -> list[float]:
    return [(m0 - m1) / (t1 - t0) for (t0, m0), (t1, m1) in pairwise(weighings)]


def centre(weighings: Sequence[Weighing]) -> Weighing:
    return fmean(time for time, _ in weighings), fmean(mass for _, mass in weighings)


def robust_residual(weighings: Sequence[Weighing], quantile: float = 0.5) -> float:
    """The mean residual of a few weighings, by medians, so that jumps among them do not count."""
    rate = median(rates(weighings))
    sizes = sorted(abs(m0 - m1 - rate * (t1 - t0)) for (t0, m0), (t1, m1) in pairwise(weighings))
    return _MEAN_PER_MEDIAN * sizes[int(quantile * len(sizes))]


class Track:
    """One load's `record`, its rate of loss, and the mean `residual` of a weighing.

    The rate is taken over the last clear loss: one interval of a hand-written log, or thousands
    of a fast and noisy one.
    """

    def __init__(self, first: Weighing, rate: float, residual: float, resolution: float) -> None:
        self.record = Record()
        self.record.add(*first)
        self.first = self.last = self._mark = first
        self.rate, self.residual, self.resolution = rate, residual, resolution
        self.fastest = self._span = self._miss = 0.0
        self._known_from = 5  # the residuals of the opening
        self.tolerance = self._tolerance()
        """The most that noise and rounding move one weighing from the last."""

    def _tolerance(self) -> float:
        # Wider while the noise is known from few weighings, as Student's t is.
        return OUTLIER * self.residual * (1 + 3 / self._known_from) + ROUNDING * self.resolution

    def offer(self, time: float, mass: float, force: bool = False) -> bool:
        """Accept a weighing if it is where the rate, or the rate and its last change, put it."""
        then, before = self.last
        expected = self.rate * (time - then)
        miss, tolerance = mass - before + expected, self.tolerance
        residual = min(abs(miss), abs(miss - self._miss))
        beyond = residual - tolerance - RATE_SLACK * abs(expected)
        if beyond > 0 and beyond > self.rate_error() * (time - then - self._span):
            if not force:
                return False
            # A change point says nothing of the noise, and the rate starts afresh from it.
            residual, self._mark, self._span = self.residual, self.last, 0.0
        self.last, self._miss = (time, mass), miss
        self.record.add(time, mass)
        self._known_from += 1
        residual = min(residual, tolerance or residual)
        self.residual += (residual - self.residual) / min(self._known_from, _MEMORY)
        self.tolerance = self._tolerance()
        span, loss = time - self._mark[0], self._mark[1] - mass
        if abs(loss) > CLEAR_LOSS * tolerance:
            self.rate, self._span, self._mark = loss / span, span, self.last
            self.fastest = max(self.fastest, self.rate)
        elif span > self._span:
            self.rate, self._span = loss / span, span
        return True

    def miss(self, weighing: Weighing) -> float:
        """By how much a weighing is heavier than the rate makes it."""
        return weighing[1] - self.last[1] + self.rate * (weighing[0] - self.last[0])

    def rate_over(self, seconds: float) -> float:
        """The rate by which to bridge so long a time: from as long a time, if that is longer."""
        if seconds <= self._span:
            return self.rate
        latest = self.record.kept.latest
        start = latest[max(bisect(latest, (self.last[0] - seconds, 0.0)) - 1, 0)]
        return rates([start, self.last])[0] if self.last[0] - start[0] > self._span else self.rate

    def rate_error(self) -> float:
        """At about 95 %."""
        return self.tolerance / 2 / self._span if self._span else abs(self.rate)

    def lost(self) -> float:
        return self.first[1] - self.last[1]

    def at_rest(self) -> bool:
        return self.rate * (self.last[0] - self.first[0]) < _AT_REST * self.lost()

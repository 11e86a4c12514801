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
LEAST_CHANGES = 5
"""Of the reading, to know its noise: the fewest whose median passes over a spike."""
_STUDENT = 3.0
"""Known from n weighings, the noise is widened by a share of this over n, as by Student's t."""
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


def roughness(weighings: Sequence[Weighing]) -> float:
    """The noise of five or more weighings, however their curve bends, from third differences."""
    rate, times = rates(weighings), [time for time, _ in weighings]
    thirds = (
        abs(rate[i] - 2 * rate[i + 1] + rate[i + 2]) * (times[i + 2] - times[i + 1])
        for i in range(len(rate) - 2)
    )
    return median(thirds) / 3  # √20 standard deviations, times the median of a normal's size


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
        self._known_from = LEAST_CHANGES
        self.tolerance = OUTLIER * residual * (1 + _STUDENT / LEAST_CHANGES) + ROUNDING * resolution
        """The most that noise and rounding move one weighing from the last."""

    def offer(self, time: float, mass: float, force: bool = False) -> bool:
        """Accept a weighing if it is where the rate, or the rate and its last change, put it."""
        # This runs for every sample, so it avoids calls, even to `min`.
        then, before = self.last
        due = self.rate * (time - then)
        miss, tolerance, mean = mass - before + due, self.tolerance, self.residual
        residual, if_bending = abs(miss), abs(miss - self._miss)
        if if_bending < residual:
            residual = if_bending
        if residual > tolerance:
            beyond = residual - tolerance - RATE_SLACK * abs(due)
            residual = tolerance or residual  # one weighing must not blow the noise up
            if beyond > max(self.rate_error() * (time - then - self._span), 0.0):
                if not force:
                    return False
                # A change point says nothing of the noise, and the rate starts afresh from it.
                residual, self._mark, self._span = mean, self.last, 0.0
        self.last, self._miss = (time, mass), miss
        self.record.add(time, mass)
        self._known_from = count = self._known_from + 1
        self.residual = mean = mean + (residual - mean) / (count if count < _MEMORY else _MEMORY)
        self.tolerance = OUTLIER * mean * (1 + _STUDENT / count) + ROUNDING * self.resolution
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

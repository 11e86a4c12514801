"""The drying curve that all inference reads: water lost against time, a point a bin."""

from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.screening.bins import MOST_BINS, Bins
from dryerdaq.analysis.screening.thinned import Thinned

_MEDIAN_OF_CHI_SQUARE = 0.455
_RECENT = 40
"""The noise is judged from so many of the latest points."""
_BEYOND_NOISE = 6.0
"""In standard deviations. The range of a hundred noisy points is about five."""
PLAIN_LOSS = 30.0
"""In standard deviations. From such a loss, a rest can be told from drying."""
MOST_WEIGHINGS = 4096
LATEST = 256
_DRY, _WET_AGAIN = 0.01, 0.05
"""Shares of the water lost: what a load at rest may still lose, and what shows that it dries on."""


@dataclass(frozen=True, slots=True)
class Curve:
    time: Array
    loss: Array
    """Since `first_mass`."""
    weight: Array
    """The root of the number of readings behind a point."""
    spread: Array
    """The variance of their times."""
    first_mass: float
    noise: float
    """A first guess at one reading's variance, worth `noise_freedom` degrees of freedom."""
    noise_freedom: float
    least_noise: float
    """The variance that rounding alone gives a reading."""

    def __len__(self) -> int:
        return len(self.time)

    def part(self, first: int, last: int) -> "Curve":
        """The points from `first` to `last`, both included."""
        kept = slice(first, last + 1)
        return self._with(self.time[kept], self.loss[kept], self.weight[kept], self.spread[kept])

    def mirrored(self) -> "Curve":
        """The curve run backwards, with the same rates: its start becomes an end."""
        return self._with(-self.time[::-1], -self.loss[::-1], self.weight[::-1], self.spread[::-1])

    def index(self, time: float) -> int:
        """The first point at or after `time`, or else the last."""
        return min(int(self.time.searchsorted(time)), len(self.time) - 1)

    def loss_at(self, time: float) -> float:
        return float(np.interp(time, self.time, self.loss))

    def lost(self) -> float:
        """The water lost since the load was heaviest."""
        return float(self.loss[-1] - self.loss.min())

    def scatter(self) -> float:
        """The standard deviation of a typical point."""
        return float(self.noise**0.5 / np.median(self.weight))

    def has_dried(self) -> bool:
        """Whether the loss is more than noise could make it."""
        return self.lost() > _BEYOND_NOISE * self.scatter()

    def off_line(self, until: float) -> tuple[Array, float]:
        """Each point's distance from the line through those before `until`, and their scatter."""
        count = max(int(self.time.searchsorted(until)), 3)
        x, y = self.time - self.time[:count].mean(), self.loss - self.loss[:count].mean()
        off: Array = y - x * (x[:count] @ y[:count] / (x[:count] @ x[:count]))
        return off, float(np.sqrt(off[:count] @ off[:count] / (count - 2)))

    def _with(self, time: Array, loss: Array, weight: Array, spread: Array) -> "Curve":
        noise = (self.noise, self.noise_freedom, self.least_noise)
        return Curve(time, loss, weight, spread, self.first_mass, *noise)


class Record:
    """The accepted weighings of a load, from which its curve is drawn."""

    def __init__(self) -> None:
        self._bins = Bins()
        self.kept = Thinned(MOST_WEIGHINGS, LATEST)
        self._roughness: list[float] = []
        self._merges = 0

    def __len__(self) -> int:
        return len(self._bins)

    def keep_drying(self, curve: Curve) -> float:
        """Once most of the `curve` is of a load at rest, its drying keeps the bins that it has.

        Or else a night of flat readings would merge an hour's drying into one point. Returns the
        time up to which bins are kept.
        """
        bins, lost = self._bins, curve.lost()
        left = np.abs(curve.loss[-1] - curve.loss)
        if bins.kept_until > -np.inf:
            if left[curve.index(bins.kept_until)] > _WET_AGAIN * lost:
                bins.kept_until = -np.inf
        elif (
            2 * len(curve) >= MOST_BINS and lost > PLAIN_LOSS * curve.noise**0.5 / curve.weight[-1]
        ):
            dry = int((left <= _DRY * lost).argmax())
            if 2 * dry <= len(curve):
                bins.kept_until = float(curve.time[dry])
        return bins.kept_until

    def add(self, time: float, mass: float) -> None:
        self._bins.add(time, mass)
        self.kept.add((time, mass))

    def weighings(self) -> tuple[Array, Array]:
        """Times and masses from the first to the last, evenly thinned beyond `MOST_WEIGHINGS`."""
        times, masses = np.array(self.kept.ending_with(1)).reshape(-1, 2).T
        return times, masses

    def curve(self, resolution: float, movement: float) -> Curve:
        """`movement` is the mean residual of a reading. Needs at least one reading."""
        bins = self._bins
        counts, times, spreads, masses = np.array(bins.columns())
        # Rounding averages out over a bin only as often as the display changes within it.
        changing = movement / resolution if resolution else 1.0
        typical = bins.counts[-1] if bins.counts else 1
        least = resolution**2 / 12 / min(max(changing, 1 / typical), 1.0)
        least = max(least, (1e-12 * float(masses[0])) ** 2)  # a float is rounded too
        recent = sorted(self._update_roughness()[-_RECENT:])
        noise = recent[len(recent) // 2] / _MEDIAN_OF_CHI_SQUARE if recent else 0.0
        freedom = min(len(recent) ** 2 / 64, 4.0)
        first = float(masses[0])
        weights = np.sqrt(counts)
        return Curve(
            times, first - masses, weights, spreads, first, max(noise, least), freedom, least
        )

    def _update_roughness(self) -> list[float]:
        """Squared third differences, each scaled to one reading's variance.

        They cancel any parabola, however the points are spaced, and their median passes over knees.
        """
        bins = self._bins
        if self._merges != bins.merges:
            self._merges, self._roughness = bins.merges, []
        for i in range(len(self._roughness), len(bins.counts) - 3):
            t0, t1, t2, t3 = bins.times[i : i + 4]
            m0, m1, m2, m3 = bins.values[i : i + 4]
            n0, n1, n2, n3 = bins.counts[i : i + 4]
            a, b, c = t1 - t0, t2 - t1, t3 - t2
            w1, w2 = 1 / (a * b * (b + c)), -1 / ((a + b) * b * c)
            w3 = 1 / ((a + b + c) * (b + c) * c)
            third = w1 * (m1 - m0) + w2 * (m2 - m0) + w3 * (m3 - m0)
            variance = (w1 + w2 + w3) ** 2 / n0 + w1 * w1 / n1 + w2 * w2 / n2 + w3 * w3 / n3
            self._roughness.append(third * third / variance)
        return self._roughness

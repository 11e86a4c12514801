"""A few weighings in a row, judged on their own: their rate, their noise, and which belong."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median

Weighing = tuple[float, float]
"""A time and a mass."""

SURPRISES = 6.5
"""A weighing is suspect past this many mean surprises, which is 7 standard deviations of noise."""


def pace(weighings: Sequence[Weighing]) -> tuple[float, float]:
    """The median rate of loss, and the typical surprise of a weighing given the one before."""
    steps = [(t1 - t0, m0 - m1) for (t0, m0), (t1, m1) in pairwise(weighings)]
    rate = median(loss / interval for interval, loss in steps)
    return rate, 1.3 * median(abs(loss - rate * interval) for interval, loss in steps)


def joined_to_last(weighings: Sequence[Weighing], rate: float, tolerance: float) -> list[Weighing]:
    """Those that lead up to the last without a jump, at anything from no rate to twice `rate`."""
    kept = [weighings[-1]]
    for time, mass in reversed(weighings):
        later, then = kept[-1]
        expected = rate * (later - time)
        if time < later and abs(mass - then - expected) <= tolerance + abs(expected):
            kept.append((time, mass))
    return kept[::-1]


def loss_across(weighings: Sequence[Weighing]) -> tuple[float, float]:
    """The loss from the first third to the last third, and the time that it took."""
    third = max(len(weighings) // 3, 1)
    (t0, m0), (t1, m1) = centre(weighings[:third]), centre(weighings[-third:])
    return m0 - m1, t1 - t0


def centre(weighings: Sequence[Weighing]) -> Weighing:
    return fmean(time for time, _ in weighings), fmean(mass for _, mass in weighings)

"""What the polls between two samples say of the slope, and how surely."""

import math
from collections.abc import Sequence
from statistics import fmean, linear_regression, median

LEAST_POLLS = 24
"""Four to a block. With fewer between them, the samples hold nearly all that is known."""
_BLOCKS, _STUDENT = 6, 2.776 / 1.96
"""Few enough that each block averages a swing; and Student's t for them, over the normal's."""
_COVERED = 0.8
"""The share of the interval that the polls must span, to stand for it."""
_SPIKE = 10.0
"""In median distances from the line: 7 standard deviations of normal noise."""
_LEAST_READINGS = 4
"""A display that showed fewer different readings tells only of its own steps."""

Point = tuple[float, float]
"""A time and a value."""


def slope_of(points: Sequence[Point], interval_s: float) -> tuple[float, float] | None:
    """The slope per second and its standard error, or None if the polls are too few to say.

    A swinging pan makes neighbouring polls alike, so their scatter would promise too much. The
    error comes from the means of a few long blocks instead. A tare or a knee widens it too.
    """
    if len(points) < LEAST_POLLS or points[-1][0] - points[0][0] < _COVERED * interval_s:
        return None
    if len({value for _, value in points}) < _LEAST_READINGS:
        return None
    count = len(points)
    blocks = [points[i * count // _BLOCKS : (i + 1) * count // _BLOCKS] for i in range(_BLOCKS)]
    if len({block[0][0] for block in blocks}) < _BLOCKS:  # a stream's lines came in one burst
        return None
    medians = [(median(t for t, _ in block), median(v for _, v in block)) for block in blocks]
    rough, _ = _line(medians)
    kept = [_without_spikes(block, rough) for block in blocks]
    slope, error = _line([(fmean(t for t, _ in each), fmean(v for _, v in each)) for each in kept])
    _, if_independent = _line([point for block in kept for point in block])
    return slope, max(_STUDENT * error, if_independent)


def _without_spikes(block: Sequence[Point], slope: float) -> list[Point]:
    levels = [value - slope * (time - block[0][0]) for time, value in block]
    middle = median(levels)
    reach = _SPIKE * median(abs(level - middle) for level in levels)
    return [each for each, level in zip(block, levels, strict=True) if abs(level - middle) <= reach]


def _line(points: Sequence[Point]) -> tuple[float, float]:
    """The least-squares slope, and its standard error if the points are independent."""
    centre = fmean(time for time, _ in points)
    times, values = [time - centre for time, _ in points], [value for _, value in points]
    slope, level = linear_regression(times, values)
    misses = sum((v - level - slope * t) ** 2 for t, v in zip(times, values, strict=True))
    return slope, math.sqrt(misses / (len(points) - 2) / sum(t * t for t in times))

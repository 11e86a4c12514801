"""A value with its 95 % interval."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Interval(NamedTuple):
    """A best `value` and the ends of its 95 % interval. An end that is not known is infinite."""

    value: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def ends(self) -> tuple[float | None, float | None]:
        low, high = (end if math.isfinite(end) else None for end in self[1:])
        return low, high

    def times(self, factor: float) -> "Interval":
        """The same in another unit. `factor` is positive."""
        return Interval(self.value * factor, self.low * factor, self.high * factor)

    def minus(self, zero: float) -> "Interval":
        """The same from another zero."""
        return Interval(self.value - zero, self.low - zero, self.high - zero)


def around(value: float, half_width: float) -> Interval:
    return Interval(value, value - half_width, value + half_width)


def student_95(freedom: Any) -> Any:
    """Student's t for a two-sided 95 % interval, as in tables at 1 and 2, else within 1 %."""
    return 1.96 + (2.372 + (2.823 + (1.669 + 3.882 / freedom) / freedom) / freedom) / freedom

"""What only a whole column of times can tell: day from month, midnights, and summer time."""

import numpy as np
from numpy.typing import NDArray

from dryerdaq.daq.logs.cells.dates import DAY_S, ORDERS
from dryerdaq.daq.logs.cells.numbers import Floats

_HOUR_S = 3600.0
_YEAR_2000_S = 946_684_800
_LEAP_DAY = 59


def choose_order(readings: Floats) -> list[str]:
    """Which of `ORDERS` may be right, given the times that each leads to.

    A wrong order makes impossible dates, runs backwards, or leaps a month at every midnight.
    """
    if np.array_equal(readings[:, 0], readings[:, 1]) and np.array_equal(*readings.T[1:]):
        return list(ORDERS)
    faults = {}
    for order, column in zip(ORDERS, readings.T, strict=True):
        steps = np.diff(column[~np.isnan(column)])
        days = np.abs(steps) / DAY_S
        # Weighings once a month are plausible; a month's pause in hourly ones is not.
        hourly = ((days > 0) & (days < 1)).any() and np.median(days) < 2
        faults[order] = (
            int(np.isnan(column).sum() + (days > (25 if hourly else 350)).sum()),
            min(int((steps < 0).sum()), int((steps > 0).sum())),
        )
    return [order for order in ORDERS if faults[order] == min(faults.values())]


def past_midnight(clock: Floats, period: float) -> Floats:
    """Times of a clock that starts again after `period`, made to run on."""
    rows = np.flatnonzero(~np.isnan(clock))
    known = clock[rows]
    if len(known) < 2 or known.max() > period:
        return clock
    if period == DAY_S and known.min() >= _HOUR_S and known.max() < 13 * _HOUR_S:
        period /= 2  # twelve hours, with no AM or PM
    steps = np.diff(known)
    direction = -1 if (steps < 0).sum() > 2 * (steps > 0).sum() else 1  # newest first
    steps *= direction
    # A short step back is a row out of order, or the end of summer time.
    slack = min(max(3 * float(np.median(np.abs(steps))), period / 20), period / 4)
    turns = (steps < -slack).astype(float) - (steps > period - min(slack, period / 20))
    running = clock.copy()
    running[rows[1:]] += np.cumsum(turns) * period * direction
    return running


def with_days(days: Floats, clock: Floats) -> Floats:
    """Dates, in each of `ORDERS`, joined with clock times. A blank date follows from the last."""
    dated = ~np.isnan(days).all(axis=1) & ~np.isnan(clock)
    if not dated.any():
        return days + clock[:, None]
    last = np.maximum.accumulate(np.where(dated, np.arange(len(clock)), np.argmax(dated)))
    running = past_midnight(clock, DAY_S)
    since = running - running[last] + clock[last]
    return days[last] + since[:, None]


def without_year(seconds: Floats) -> Floats:
    """Dates that were all read as of the year 2000, made to run on over New Year."""
    rows = np.flatnonzero(~np.isnan(seconds))
    day = (seconds[rows] - _YEAR_2000_S) // DAY_S
    leap = bool((day == _LEAP_DAY).any())
    years = np.concatenate([[0], np.cumsum(np.diff(day) < -180)])[: len(rows)]
    running = seconds.copy()
    running[rows] += (years * (365 + leap) - ((day > _LEAP_DAY) & (not leap))) * DAY_S
    return running


def summer_time_changes(seconds: Floats) -> NDArray[np.intp]:
    """The rows of steadily logged local times at which the clock jumps by an hour.

    Clocks change in the small hours of a Sunday, in March or April and September to November.
    """
    steps = np.diff(seconds)
    usual = float(np.median(steps)) if len(steps) > 4 else 0.0
    if not 0 < usual <= _HOUR_S / 2:
        return np.empty(0, np.intp)
    rows = np.flatnonzero(np.abs(np.abs(steps - usual) - _HOUR_S) <= usual / 2) + 1
    before = seconds[rows - 1]
    month = before.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    sunday = (before // DAY_S + 4) % 7 == 0
    # The last row before the jump stands just before 1, 2, 3 or 4 o'clock.
    on_the_hour = _HOUR_S - before % _HOUR_S <= 1.5 * usual
    night = before % DAY_S < 4 * _HOUR_S
    changes: NDArray[np.intp] = rows[
        sunday & night & on_the_hour & np.isin(month, (3, 4, 9, 10, 11))
    ]
    return changes

"""Clock times that look like plain numbers."""

import numpy as np

from dryerdaq.daq.logs.cells.dates import DAY_S
from dryerdaq.daq.logs.cells.numbers import Floats

_FEWEST = 5


def may_be_days(values: Floats) -> bool:
    """Whether numbers with many decimals, taken as days, are all whole seconds."""
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST or not 0 < values.max() < 30 or _is_whole(values * 1000, 1e-6):
        return False
    # With five decimals a time is still within a second, which shows in whole minutes.
    return _is_whole(values * DAY_S, 0.05) or _is_whole(values * 1440, 0.008)


def may_be_dotted(values: Floats) -> bool:
    """Whether readings are evenly spaced only if 0.55 and 1.00 are five minutes apart."""
    values = np.unique(values[~np.isnan(values)])
    if len(values) < _FEWEST or not _is_whole(values * 100, 1e-6) or (values % 1 > 0.595).any():
        return False
    return _unevenness(from_dotted(values)) < _unevenness(values) / 2


def from_dotted(values: Floats) -> Floats:
    """1.30 as 90."""
    parts: Floats = np.floor(values) * 60 + (values % 1 * 100).round(6)
    return parts


def _is_whole(values: Floats, within: float) -> bool:
    return bool((np.abs(values - values.round()) < within).all())


def _unevenness(values: Floats) -> float:
    steps = np.maximum(np.diff(values), 1e-9)
    return float(np.abs(np.diff(np.log(steps))).sum().round(6))

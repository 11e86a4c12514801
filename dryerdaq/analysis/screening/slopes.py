"""The rate between two samples, as the balance's polls between them gave it."""

from typing import NamedTuple

from dryerdaq.analysis.model import Values
from dryerdaq.analysis.screening.thinned import Weighing
from dryerdaq.analysis.screening.track import RATE_SLACK


class Slope(NamedTuple):
    start_s: float
    end_s: float
    rate: float
    error: float
    """The rate's standard error."""


def slope_in(values: Values, start_s: float, end_s: float) -> Slope | None:
    """That of the sample at `end_s`, if it has one."""
    if "mass_slope" not in values or not values.get("mass_slope_error", 0.0) > 0:
        return None
    return Slope(start_s, end_s, -values["mass_slope"], values["mass_slope_error"])


def borne_out(values: Values, before: Weighing, weighing: Weighing) -> bool:
    """Whether the polls saw the load lose this much steadily, so that it was no jump."""
    if not (slope := slope_in(values, before[0], weighing[0])):
        return False
    rate = (before[1] - weighing[1]) / (slope.end_s - slope.start_s)
    return abs(rate - slope.rate) + slope.error < RATE_SLACK * rate

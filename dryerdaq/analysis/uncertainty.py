"""Carries the inputs' uncertainty through a calculation, and writes its results down."""

import math
from collections.abc import Callable, Mapping

from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.kind import Result

Numbers = Mapping[str, float]


def propagate(
    model: Callable[[Numbers], Numbers], inputs: Numbers, errors: Numbers, *, linear: bool = False
) -> dict[str, Interval]:
    """Each result of `model` with its 95 % interval, from independent 95 % `errors` of its inputs.

    Each input is moved by its error, up and down, and the shifts are added in quadrature (Moffat's
    sequential perturbation). A result that ceases to exist under such a move is not determined by
    these inputs, and is left out. A `linear` model is moved up only, at half the cost.
    """
    best = model(inputs)
    below, above = dict.fromkeys(best, 0.0), dict.fromkeys(best, 0.0)
    for name, error in sorted(errors.items()):  # a sum's last digit depends on the order
        if not error or name not in inputs:
            continue
        up = model({**inputs, name: inputs[name] + error})
        down = None if linear else model({**inputs, name: inputs[name] - error})
        for result, value in best.items():
            rise = up.get(result, math.nan) - value
            fall = -rise if down is None else down.get(result, math.nan) - value
            if math.isnan(rise + fall):
                below[result] = math.nan
            elif rise or fall:
                below[result] = math.hypot(below[result], min(rise, fall, 0.0))
                above[result] = math.hypot(above[result], max(rise, fall, 0.0))
    return {
        result: Interval(value, value - below[result], value + above[result])
        for result, value in best.items()
        if math.isfinite(abs(value) + below[result] + above[result])
    }


def _names(name: str, unit: str) -> tuple[str, str, str]:
    """The three fields of an interval, such as h_w_m2k, h_low_w_m2k and h_high_w_m2k."""
    tail = f"_{unit}" if unit else ""
    return f"{name}{tail}", f"{name}_low{tail}", f"{name}_high{tail}"


def with_bounds(name: str, suffix: str, label: str, unit: str) -> list[Result]:
    """Declares the fields of an interval. `suffix` is the unit as their names spell it."""
    value, low, high = _names(name, suffix)
    return [
        Result(value, label, unit, bounds=(low, high)),
        Result(low, f"{label}, low", unit, is_bound=True),
        Result(high, f"{label}, high", unit, is_bound=True),
    ]


def as_fields(name: str, unit: str, interval: Interval | None) -> dict[str, float]:
    """An interval as fields of an estimate."""
    pairs = zip(_names(name, unit), interval or (), strict=False)
    return {field: number for field, number in pairs if math.isfinite(number)}

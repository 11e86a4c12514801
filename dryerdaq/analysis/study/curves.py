"""A condition's curves: the mean of its replicates', with their standard deviation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.kinetics.laws import LAWS
from dryerdaq.analysis.kinetics.least_squares import least_squares
from dryerdaq.analysis.kinetics.results import LawFit
from dryerdaq.analysis.study.models import fit_of
from dryerdaq.analysis.study.results import Curve, Curves
from dryerdaq.analysis.study.run import Run

_FITTED_POINTS = 120
_LEAST_SPAN = 0.5
"""A trace that spans less of the longest is left out, as it would cut the mean short."""

Trace = tuple[ArrayLike, ArrayLike]


def curves_of(runs: Sequence[Run], model: str | None) -> Curves:
    ratio = averaged([(run.layer.minutes, run.layer.moisture_ratio) for run in runs if run.layer])
    fit = next(filter(None, (fit_of(run, model) for run in runs)), None)
    per_solid, in_grams = [], []
    for run in runs:
        rates, layer = run.load.rate_curve, run.layer
        if rates and rates.moisture_db:
            per_solid.append((rates.moisture_db, rates.rate_db_min, rates.doubt_db_min))
        if rates and rates.water_lost_g and layer and layer.first_mass_g is not None:
            ratios = [layer.ratio(layer.first_mass_g - lost, None) for lost in rates.water_lost_g]
            in_grams.append((ratios, rates.rate_g_min, rates.doubt_g_min))
    return Curves(
        moisture_ratio=ratio,
        fitted_ratio=_fitted(ratio, fit) if ratio and fit else None,
        product_temperature_c=averaged([run.probe for run in runs]),
        rate_db_min=_rates(per_solid),
        rate_g_min=_rates(in_grams),
    )


def too_short(runs: Sequence[Run]) -> list[Run]:
    """The replicates whose moisture ratio is not in their mean curve."""
    spans = [(run, run.layer.minutes[-1]) for run in runs if run.layer]
    return [run for run, span in spans if span < _LEAST_SPAN * max(each for _, each in spans)]


def averaged(traces: Sequence[Trace]) -> Curve | None:
    """At the points of the longest trace, as far as all the others reach."""
    if not (usable := [(x, y) for x, y in map(_rising, traces) if len(x) > 1]):
        return None
    grid = max((x for x, _ in usable), key=lambda x: float(np.ptp(x)))
    usable = [(x, y) for x, y in usable if np.ptp(x) >= _LEAST_SPAN * np.ptp(grid)]
    if len(usable) == 1:
        return Curve(x=_listed(grid), mean=_listed(usable[0][1]))
    from scipy.interpolate import PchipInterpolator

    first, last = max(x[0] for x, _ in usable), min(x[-1] for x, _ in usable)
    if first >= last:
        return None
    grid = np.unique(grid.clip(first, last))
    # Straight lines between weighings that are far apart would lie above a drying curve.
    values = np.array([PchipInterpolator(x, y)(grid) for x, y in usable])
    mean, sd = values.mean(axis=0), values.std(axis=0, ddof=1)
    return Curve(x=_listed(grid), mean=_listed(mean), sd=_listed(sd))


def _fitted(ratio: Curve, fit: LawFit) -> Curve:
    """The law of one replicate's `fit`, fitted to the mean of all."""
    law, values = LAWS[fit.model].function, [each.value for each in fit.parameters.values()]
    if ratio.sd:
        minutes = np.array(ratio.x)
        sizes = np.where(values, np.abs(values), 1.0)  # so that all steps are relative
        found = least_squares(
            lambda *shares: law(minutes, *map(np.multiply, shares, sizes)),
            (values / sizes).tolist(),
            np.array(ratio.mean),
        )
        values = (found.values * sizes).tolist()
    # Closer together at the start, where the curve bends most.
    drawn = ratio.x[-1] * np.linspace(0, 1, _FITTED_POINTS) ** 2
    return Curve(x=_listed(drawn), mean=_listed(law(drawn, *values)))


def _rates(traces: Sequence[Sequence[Sequence[float | None]]]) -> Curve | None:
    """From moistures, rates and their doubts. Only a lone run's doubts are kept."""
    curve = averaged([(np.array(x), np.array(rate)) for x, rate, _ in traces])
    if curve and len(traces) == 1:
        doubts = _rising((np.array(traces[0][0]), np.array(traces[0][2])))[1]
        return replace(curve, doubt=doubts.tolist())
    return curve


def _rising(trace: Trace) -> tuple[Array, Array]:
    """By rising x. A moisture falls, and where it does not, as at the end, points are dropped."""
    x, y = (np.asarray(each, dtype=float) for each in trace)
    if len(x) < 2:
        return x, y
    onward = x if x[-1] >= x[0] else -x
    kept = np.diff(np.maximum.accumulate(onward), prepend=-np.inf) > 0
    order = np.argsort(x[kept])
    return x[kept][order], y[kept][order]


def _listed(values: Array) -> list[float]:
    return [float(f"{value:.6g}") for value in values]

"""Fits each thin-layer law to a run's moisture ratio, and ranks them."""

import math
from collections.abc import Sequence

import numpy as np

from dryerdaq.analysis.interval import Array, Interval, around
from dryerdaq.analysis.kinetics.laws import LAWS, Law
from dryerdaq.analysis.kinetics.least_squares import Fit, Mask, aicc, least_squares
from dryerdaq.analysis.kinetics.ratio import Ratio
from dryerdaq.analysis.kinetics.results import LawFit
from dryerdaq.analysis.wording import figure

_UNDETERMINED = math.log(10)
"""A parameter that the noise leaves in doubt by a factor of ten is not worth reporting."""
_WIDEST_LOG = 50.0


def fit_laws(ratio: Ratio) -> tuple[list[LawFit], dict[str, str]]:
    """The fits, best AICc first, and why each other law has none."""
    minutes, observed, count = ratio.minutes, ratio.values, len(ratio.values)
    # The area under exp(−k·t) is the fall in MR, over k.
    area = float(np.diff(minutes) @ (observed[1:] + observed[:-1])) / 2
    rate = max(1 - observed[-1], 0.01) / max(area, minutes[-1] / 1000)
    found: dict[str | None, tuple[Array, float]] = {None: (np.array([rate]), 0.0)}
    fits, skipped = [], {}
    for name, law in LAWS.items():
        size = len(law.parameters)
        if count < size + 3:
            skipped[name] = f"It needs {size + 3} weighings, and the run has {count}."
            continue
        if law.after in skipped:
            skipped[name] = f"It builds on {law.after}, which has no fit."
            continue
        logs = np.array([each in law.positive.split() for each in law.parameters])
        with np.errstate(all="ignore"):
            guesses = law.guesses(*found[law.after][0])
        fit = min((_fit(law, logs, each, ratio) for each in guesses), key=lambda fit: fit.squares)
        # Two ways to write one curve tie exactly, and so keep their order.
        squares = found[law.after][1] if law.same_curve else fit.squares
        found[name] = np.exp(fit.values, out=fit.values.copy(), where=logs), squares
        rmse = math.sqrt(squares / count)
        # Judged as if all the residuals were noise: a law that fits badly is still reported.
        widths = fit.widths() * math.sqrt(max(fit.independent, 1.0) / count)
        if not fit.settled or (widths[logs] > _UNDETERMINED).any():
            skipped[name] = (
                f"The weighings do not determine its parameters: very different values fit "
                f"about as well, with an RMSE of {figure(rmse)}."
            )
            continue
        intervals = map(_interval, fit.values.tolist(), fit.widths(*ratio.shifts()).tolist(), logs)
        fits.append(
            LawFit(
                model=name,
                formula=law.formula,
                parameters=dict(zip(law.parameters, intervals, strict=True)),
                aicc=aicc(squares, count, size),
                rmse=rmse,
                r_squared=1 - squares / (float(observed.var()) * count),
                reduced_chi_squared=squares / (count - size),
            )
        )
    return sorted(fits, key=lambda fit: fit.aicc), skipped


def _fit(law: Law, logs: Mask, guess: Sequence[float], ratio: Ratio) -> Fit:
    """The parameters marked in `logs` are fitted as their logarithms."""

    def model(*values: Array) -> Array:
        each = (np.exp(value) if log else value for value, log in zip(values, logs, strict=True))
        return law.function(ratio.minutes, *each)

    start = [
        math.log(max(value, 1e-300)) if log else value
        for value, log in zip(guess, logs, strict=True)
    ]
    bounds = np.where(logs, 2 * _WIDEST_LOG, np.inf)
    return least_squares(model, start, ratio.values, (-bounds).tolist(), bounds.tolist())


def _interval(value: float, width: float, log: bool) -> Interval:
    if not log:
        return around(value, width)
    return Interval(*map(math.exp, around(value, min(width, _WIDEST_LOG))))

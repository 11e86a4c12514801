"""The activation energy: D = D₀·exp(−Ea/(R·T)), with T the air's temperature in K."""

import math
from collections.abc import Sequence

import numpy as np

from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.study.conditions import Group, label_text, series
from dryerdaq.analysis.study.measures import measures_of
from dryerdaq.analysis.study.regression import lacks_fit, straight_line
from dryerdaq.analysis.study.results import Arrhenius, Basis
from dryerdaq.analysis.study.run import Labels

GAS_CONSTANT_KJ = 8.314462618e-3
ZERO_C = 273.15
_LEAST_SPAN_K = 4.0
"""Temperatures closer than this are one set point."""
_WIDEST_LOG = 300.0

_Runs = Sequence[tuple[float, float]]
"""Each run's air temperature and diffusivity."""


def arrhenius(groups: Sequence[Group], basis: Basis) -> tuple[list[Arrhenius], list[str]]:
    """A fit for each series of conditions that differ in temperature alone, and warnings."""
    fits, doubts = [], []
    for labels, own in series(groups, ["air_temperature"]):
        runs = sorted(
            (run.air_temperature, value)
            for group in own
            for run in group.runs
            if run.air_temperature is not None
            and (value := measures_of(run, basis).diffusivity_m2_s)
        )
        if runs and max(np.diff([each for each, _ in runs]), default=0) >= _LEAST_SPAN_K:
            fit, doubt = _fit(labels, runs)
            fits.append(fit)
            doubts += [f"The Arrhenius fit{_of(labels)} {doubt}"] * bool(doubt)
    if not fits and basis.diffusivity_from and len(groups) > 1:
        doubts.append(
            "There is no activation energy. It needs conditions that differ in the air's "
            "temperature alone: logged, or given with its unit as in 'air_temperature=60 degC'."
        )
    return fits, doubts


def _of(labels: Labels) -> str:
    return f" of {label_text(labels)}" if labels else ""


def _fit(labels: Labels, runs: _Runs) -> tuple[Arrhenius, str]:
    """Through every run, so that the interval has the replicates' scatter in it."""
    celsius, values = np.array(runs).T
    x, logs = -1 / (GAS_CONSTANT_KJ * (celsius + ZERO_C)), np.log(values)
    energy, log_d0 = straight_line(x, logs)
    residuals = logs - energy.value * x - log_d0.value
    levels = np.split(residuals, np.flatnonzero(np.diff(celsius) >= _LEAST_SPAN_K) + 1)
    doubt = ""
    if len(levels) == 2:
        doubt = "has two temperatures, which cannot show whether the line is straight."
    elif lacks_fit(levels, 2):
        doubt = "bends by more than the replicates scatter. Its energy is a mean over the range."
    fit = Arrhenius(
        labels=labels,
        runs=len(runs),
        activation_energy_kj_mol=energy,
        d0_m2_s=Interval(*map(math.exp, log_d0 if log_d0.high < _WIDEST_LOG else log_d0[:1])),
        r_squared=1 - float(residuals.var() / logs.var()) if logs.var() else 0.0,
        temperatures_c=celsius.tolist(),
        diffusivities_m2_s=values.tolist(),
    )
    return fit, doubt

"""From runs to a study: groups them, and gathers every result across them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from statistics import fmean

import numpy as np

from dryerdaq.analysis.study import results
from dryerdaq.analysis.study.arrhenius import arrhenius
from dryerdaq.analysis.study.conditions import Group, grouped, keys_of
from dryerdaq.analysis.study.curves import curves_of, too_short
from dryerdaq.analysis.study.heat import correlation_errors, nusselt_fits
from dryerdaq.analysis.study.measures import basis_of, doubts_of, measures_of
from dryerdaq.analysis.study.models import fit_of, ranked
from dryerdaq.analysis.study.results import Basis, Measures, Spread, Study
from dryerdaq.analysis.study.run import Run, names
from dryerdaq.analysis.study.scatter import anova, spread, standing_apart


def compare(runs: Sequence[Run], by: Sequence[str] = ()) -> Study:
    """`runs` have different names. Those that agree in the keys `by` are replicates."""
    groups, doubts = grouped(runs, by)
    basis, models = basis_of(groups), ranked(runs)
    model = models[0].model if models else None
    measures = {run.name: measures_of(run, basis) for run in runs}
    spreads: list[dict[str, Spread | None]] = [{} for _ in groups]
    tests, outliers = [], []
    for key in (each.name for each in fields(Measures)):
        known = [_known(group.runs, measures, key) for group in groups]
        samples = [list(own.values()) for own in known]
        test, letters = anova(key, samples)
        tests += [test] if test else []
        outliers += _outliers(key, known)
        for own, values, signs in zip(spreads, samples, letters, strict=True):
            own[key] = spread(values, signs)
    energies, of_energies = arrhenius(groups, basis)
    fits, of_fits = nusselt_fits(groups, basis)
    if short := [run for group in groups for run in too_short(group.runs)]:
        doubts.append(f"Too short beside a replicate to be in the mean curve: {names(short)}.")
    return Study(
        by=list(groups[0].labels),
        keys=keys_of(runs),
        simulated=any(run.simulated for run in runs),
        basis=basis,
        conditions=[
            _condition(group, Measures(**own), model)
            for group, own in zip(groups, spreads, strict=True)
        ],
        anova=tests,
        outliers=outliers,
        models=models,
        arrhenius=energies,
        correlations=correlation_errors(groups, basis),
        nusselt_fits=fits,
        runs=[_row(run, group, basis, model) for group in groups for run in group.runs],
        warnings=[*_copies(runs), *doubts, *doubts_of(runs, basis), *of_energies, *of_fits],
    )


def _known(
    runs: Sequence[Run], measures: Mapping[str, Measures[float]], key: str
) -> dict[str, float]:
    values = {run.name: getattr(measures[run.name], key) for run in runs}
    return {name: value for name, value in values.items() if value is not None}


def _outliers(key: str, known: Sequence[Mapping[str, float]]) -> list[results.Outlier]:
    found = []
    for condition, place in standing_apart([list(own.values()) for own in known]):
        others = dict(known[condition])
        name = list(others)[place]
        value = others.pop(name)
        mean = fmean(others.values())
        found.append(results.Outlier(run=name, result_key=key, value=value, others=mean))
    return found


def _spreads(pairs: Iterable[tuple[str, float]]) -> dict[str, Spread]:
    values = defaultdict(list)
    for name, value in pairs:
        values[name].append(value)
    return {name: found for name, own in values.items() if (found := spread(own))}


def _condition(group: Group, measures: Measures[Spread], model: str | None) -> results.Condition:
    runs = group.runs
    fits = filter(None, (fit_of(run, model) for run in runs))
    heatings = filter(None, (getattr(run.results, "heating", None) for run in runs))
    return results.Condition(
        labels=group.labels,
        runs=len(runs),
        run_names=[run.name for run in runs],
        measures=measures,
        best_model=next((each.model for each in ranked(runs)), None),
        parameters=_spreads((k, each.value) for fit in fits for k, each in fit.parameters.items()),
        h_by_method_w_m2k=_spreads(
            (method, h.value_w_m2k.value) for run in runs for method, h in run.results.h.items()
        ),
        heating_r_squared=spread([heating.r_squared for heating in heatings]),
        curves=curves_of(runs, model),
    )


def _row(run: Run, group: Group, basis: Basis, model: str | None) -> results.RunRow:
    layer, fit = run.layer, fit_of(run, model)
    return results.RunRow(
        run=run.name,
        labels=group.labels,
        air_temperature_c=run.air_temperature,
        measures=measures_of(run, basis),
        best_model=layer.best_fit.model if layer else None,
        moisture_ratio=layer.moisture_ratio if layer and fit else (),
        fitted_ratio=fit.at(np.array(layer.minutes)).round(5).tolist() if layer and fit else (),
        warnings=run.results.warnings,
    )


def _copies(runs: Sequence[Run]) -> list[str]:
    """A log that was named or imported twice would pass for a perfect replicate."""
    alike = defaultdict(list)
    for run in runs:
        rates = run.load.rate_curve
        if curve := (*(rates.water_lost_g or rates.moisture_db if rates else ()), *run.probe[1]):
            alike[*curve, *(rates.time_s if rates else ())].append(run)
    return [
        f"These runs hold the same readings, so they are no true replicates: {names(own)}."
        for own in alike.values()
        if len(own) > 1
    ]

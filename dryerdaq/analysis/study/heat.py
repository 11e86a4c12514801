"""h across conditions: correlations against the measured h, and correlations fitted to it."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from statistics import fmean

from dryerdaq.analysis.results import PredictedH
from dryerdaq.analysis.study import correlate
from dryerdaq.analysis.study.conditions import AIR_NAMES, Group, series
from dryerdaq.analysis.study.measures import measured_h
from dryerdaq.analysis.study.results import Basis, CorrelationError, NusseltFit
from dryerdaq.analysis.study.run import Labels, Run
from dryerdaq.errors import InputError

_FORMS = {"power": "nusselt_a", "pi": "pi_constants", "re-pr-di": "re_pr_di_constants"}
"""A form is fitted for the dryers that have a setting for its constants."""


def correlation_errors(groups: Sequence[Group], basis: Basis) -> list[CorrelationError]:
    """For each series of conditions that differ only in their air (the tunnel paper's Table 7)."""
    found = []
    for labels, own in series(groups, AIR_NAMES):
        means = defaultdict(list)
        for group in own:
            for method, pairs in _pairs(group.runs, basis).items():
                means[method].append([fmean(each) for each in zip(*pairs, strict=True)])
        columns = {method: list(zip(*rows, strict=True)) for method, rows in means.items()}
        errors = {method: correlate.mean_relative_error(*both) for method, both in columns.items()}
        found += [
            CorrelationError(
                labels=labels,
                rank=rank,
                method=method,
                conditions=len(means[method]),
                mean_relative_error_pct=errors[method],
                measured_w_m2k=columns[method][0],
                predicted_w_m2k=columns[method][1],
            )
            for rank, method in enumerate(sorted(errors, key=errors.__getitem__), 1)
        ]
    return found


def _pairs(runs: Sequence[Run], basis: Basis) -> dict[str, list[tuple[float, float]]]:
    """By correlation: the measured and the predicted h of each run that has both."""
    pairs = defaultdict(list)
    for run in runs:
        if (measured := measured_h(run, basis)) and measured.value_w_m2k.value > 0:
            for method, h in run.results.h.items():
                if isinstance(h, PredictedH):
                    pairs[method].append((measured.value_w_m2k.value, h.value_w_m2k.value))
    return pairs


def nusselt_fits(groups: Sequence[Group], basis: Basis) -> tuple[list[NusseltFit], list[str]]:
    """Each form that a series can tell, and warnings."""
    fits, doubts = [], []
    for labels, own in series(groups, AIR_NAMES):
        runs = [run for group in own for run in group.runs if measured_h(run, basis)]
        for form, key in _FORMS.items():
            with suppress(InputError):
                suited = [run for run in runs if hasattr(run.settings, key)]
                fit, lacks_fit = _fit(labels, suited, form, basis)
                fits.append(fit)
                doubts += [f"{fit.formula}: {correlate.LACK_OF_FIT}"] * lacks_fit
    return fits, list(dict.fromkeys(doubts))


def _fit(labels: Labels, runs: Sequence[Run], form: str, basis: Basis) -> tuple[NusseltFit, bool]:
    each, with_dincer = [], form == "re-pr-di"
    for run in runs:
        keys = [key for key, value in vars(run.settings).items() if value is not None]
        with suppress(InputError):
            of_run = run.name, run.results, run.settings, keys
            each.append(correlate.point_of(*of_run, basis.h_method, with_dincer)[0])
    points = correlate.average_replicates(each)
    fit = correlate.FORMS[form](points, correlate.USUAL_PRANDTL_EXPONENT)
    groups = enumerate(correlate.pi_groups(each) if form == "pi" else (), 1)
    measured = [point.nusselt for point in points]
    found = NusseltFit(
        labels=labels,
        form=form,
        formula=fit.formula,
        constants=fit.constants,
        held=fit.held,
        mean_relative_error_pct=correlate.mean_relative_error(measured, fit.predicted),
        groups={f"pi_{number}": values.tolist() for number, values in groups},
    )
    return found, fit.lacks_fit

"""The thin-layer models, ranked over many runs."""

from collections.abc import Sequence
from statistics import fmean

from dryerdaq.analysis.kinetics.laws import LAWS
from dryerdaq.analysis.kinetics.results import LawFit
from dryerdaq.analysis.study.results import ModelRank
from dryerdaq.analysis.study.run import Run


def fit_of(run: Run, model: str | None) -> LawFit | None:
    return next((fit for fit in run.layer.fits if fit.model == model), None) if run.layer else None


def ranked(runs: Sequence[Run]) -> list[ModelRank]:
    """By the mean of each run's own ranking, so that a run with many weighings counts only once.

    A model comes last in a run that it could not be fitted to.
    """
    layers = [run.layer for run in runs if run.layer and run.layer.fits]
    found = []
    for model in LAWS:
        pairs = [(fit, each) for each in layers for fit in each.fits if fit.model == model]
        ranks = [1 + sum(other.aicc < fit.aicc for other in each.fits) for fit, each in pairs]
        if pairs:
            ranks += [len(LAWS)] * (len(layers) - len(pairs))
            found.append((fmean(ranks), [fit for fit, _ in pairs]))
    return [
        ModelRank(
            rank=rank,
            model=fits[0].model,
            formula=fits[0].formula,
            runs=len(fits),
            mean_rank=mean_rank,
            r_squared=fmean(fit.r_squared for fit in fits),
            rmse=fmean(fit.rmse for fit in fits),
            reduced_chi_squared=fmean(fit.reduced_chi_squared or 0.0 for fit in fits),
        )
        for rank, (mean_rank, fits) in enumerate(sorted(found, key=lambda each: each[0]), 1)
    ]

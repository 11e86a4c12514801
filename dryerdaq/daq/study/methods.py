"""What was done to this study's data, in words for a paper's section on methods."""

import re
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from dryerdaq.analysis.study.conditions import label_text
from dryerdaq.analysis.study.results import Study
from dryerdaq.analysis.wording import words
from dryerdaq.daq.present.figures.plot import Plot
from dryerdaq.daq.present.terminal import printable
from dryerdaq.daq.study.tables import MADE_UP

_MOST_NAMED = 12
_EQUILIBRIUM = {
    "forecast": "extrapolated from the last weighings",
    "dry_mass": "taken as the dry mass",
    "setting": "that of the equilibrium moisture given",
}


def methods(study: Study) -> str:
    """One paragraph. It speaks only of what the study has."""
    parts = (_runs, _kinetics, _diffusion, _heat, _statistics)
    return " ".join(sentence for part in parts for sentence in part(study))


def methods_markdown(study: Study, plots: Sequence[Plot]) -> str:
    captions = [f"- `{plot.name}`: {_escaped(plot.caption)}" for plot in plots]
    lines = ["# Methods", "", _escaped(methods(study))]
    return "\n".join([*lines, *(["", "## Captions", "", *captions] if plots else []), ""])


def _escaped(text: str) -> str:
    """Labels stay text."""
    return re.sub(r"([\\`*<\[$~]|(?<!\w)_|&(?=#?\w+;))", r"\\\1", printable(text))


def _has(study: Study, key: str) -> bool:
    return any(getattr(each.measures, key) for each in study.conditions)


def _runs(study: Study) -> Iterator[str]:
    counts = [each.runs for each in study.conditions]
    each = f"{min(counts)}" + f" to {max(counts)}" * (min(counts) < max(counts))
    program = f"dryerdaq {version('dryerdaq')}"
    yield from [MADE_UP] * study.simulated
    if len(counts) > 1:
        named = "; ".join(label_text(each.labels) for each in study.conditions)
        which = f" ({named})" * (len(counts) <= _MOST_NAMED)
        yield (
            f"{len(study.runs)} runs in {len(counts)} conditions{which}, {each} in each, "
            f"were analysed with {program}."
        )
    else:
        yield f"{'One run was' if counts == [1] else f'{each} runs were'} analysed with {program}."
    if study.left_out:
        yield f"Left out by choice: {', '.join(study.left_out)}."
    if study.failed:
        yield f"Not usable: {', '.join(each.run for each in study.failed)}."


def _kinetics(study: Study) -> Iterator[str]:
    basis = study.basis
    if study.models:
        best = study.models[0]
        origin = ", or else ".join(_EQUILIBRIUM.get(each, each) for each in basis.equilibrium_from)
        yield (
            "Weighings were screened for disturbances. The moisture ratio was "
            "MR = (m − m_e)/(m_0 − m_e), where m is the mass, m_0 the first mass and m_e the "
            f"equilibrium mass, which was {origin}. {len(study.models)} thin-layer models were "
            "fitted to each run by non-linear least squares, ranked in each run by the corrected "
            "Akaike information criterion (AICc), and then by their mean rank over the runs. The "
            f"first was the {words(best.model)} model, {best.formula}, with t in minutes. A curve "
            "of a condition is the mean of its replicates' curves, and the line in its figure "
            "is that model fitted to the mean."
        )
        yield "Drying rates were the slope of a penalised spline through the weighings."
    if _has(study, "rate_g_min") or _has(study, "rate_db_min"):
        yield "A constant-rate period was given its mean rate, from a straight line."
    if _has(study, "critical_moisture_db"):
        yield "The critical moisture was the moisture at the end of that period."
    if _has(study, "drying_time_min"):
        end = f"MR = {basis.dry_at_ratio}" if basis.dry_at_ratio else "the target moisture"
        yield f"The drying time ran from the first weighing to {end}, by interpolation."
    if _has(study, "specific_energy_kwh_kg"):
        yield (
            "The specific energy was the logged power, integrated from the first weighing to the "
            "last, divided by the water removed; it is also given for the drying time alone."
        )


def _diffusion(study: Study) -> Iterator[str]:
    formulas = "; or ".join(study.basis.diffusivity_formulas)
    depth = "L is the distance from the surface to the centre, or to a sealed face"
    if study.basis.diffusivity_from == "series":
        yield (
            "The effective diffusivity D was fitted, together with the mass Biot number Bi, to "
            f"Crank's series for Fick's second law with a resistance at the surface: {formulas}. "
            f"{depth}; D and the size were taken as constant."
        )
    elif study.basis.diffusivity_from:
        yield (
            "The apparent diffusivity D was taken from the first term of Crank's series, in the "
            f"falling-rate period: {formulas}. {depth}; resistance at the surface and shrinkage "
            "were neglected."
        )
    if study.arrhenius:
        yield (
            "The activation energy Ea of D = D_0·exp(−Ea/(R·T)) was found by linear regression of "
            "ln D on 1/T over the single runs, with T the air's temperature in kelvin."
        )


def _heat(study: Study) -> Iterator[str]:
    if method := study.basis.h_method:
        formula = f", {study.basis.h_formula}" if study.basis.h_formula else ""
        yield f"The heat transfer coefficient h was that of the {words(method)} method{formula}."
    if study.correlations:
        yield (
            "Correlations were ranked by their mean relative error over the n conditions, "
            "E = (100/n)·Σ|h_measured − h_predicted|/h_measured."
        )
    if forms := dict.fromkeys(fit.formula for fit in study.nusselt_fits):
        yield f"These were fitted to the single runs by least squares: {'; '.join(forms)}."


def _statistics(study: Study) -> Iterator[str]:
    if all(each.runs == 1 for each in study.conditions):
        return
    yield (
        "Results are means of replicates, with their standard deviation and a 95 % confidence "
        "interval from Student's t."
    )
    if study.anova:
        yield (
            "Conditions were compared by one-way analysis of variance and the Tukey-Kramer test, "
            "at the 5 % level; means that share a letter do not differ significantly."
        )
    if apart := dict.fromkeys(each.run for each in study.outliers):
        yield (
            "By their studentized residuals, these runs stood apart from their replicates, and "
            f"were kept: {', '.join(apart)}."
        )

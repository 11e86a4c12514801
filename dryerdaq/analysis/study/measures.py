"""What each run is measured by. A choice of method is made once, for all runs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dryerdaq.analysis.heat.headline import broken_premise
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.kinetics.summary import SLOPE_FORMULAS
from dryerdaq.analysis.results import HEstimate
from dryerdaq.analysis.study.conditions import Group
from dryerdaq.analysis.study.results import Basis, Measures
from dryerdaq.analysis.study.run import Run, names
from dryerdaq.analysis.wording import G_PER_KG, words

_DRY_RATIOS = (0.05, 0.1, 0.2, 0.3, 0.5)
"""Under 0.05 the curve is so flat that the doubt in the equilibrium rules the time."""


def basis_of(groups: Sequence[Group]) -> Basis:
    runs = [run for group in groups for run in group.runs]
    weighed = [[run for run in group.runs if run.layer] for group in groups]
    at_target = _most(weighed, lambda run: _minutes_to(run, _target_ratio(run)) is not None)
    ratio = next((r for r in _DRY_RATIOS if _most(weighed, _reaches(r))), None)
    methods = Counter(filter(None, (run.results.headline_h for run in runs))).most_common(1)
    sized = [[run for run in group.runs if run.load.diffusivity] for group in groups]
    source = "series" if _most(sized, _has_series) else "slope" if any(sized) else None
    basis = Basis(
        dry_at_ratio=None if at_target else ratio,
        dry_at_target=at_target,
        h_method=methods[0][0] if methods else None,
        diffusivity_from=source,
        equilibrium_from=sorted({run.layer.equilibrium_from for run in runs if run.layer}),
    )
    formulas = (
        found.formula if source == "series" else SLOPE_FORMULAS[found.shape]
        for run in runs
        if (found := run.load.diffusivity) and (source == "slope" or _has_series(run))
    )
    return replace(
        basis,
        diffusivity_formulas=list(dict.fromkeys(formulas)),
        h_formula=next((h.formula for run in runs if (h := measured_h(run, basis))), ""),
    )


def measures_of(run: Run, basis: Basis) -> Measures[float]:
    plateau, layer, found = run.results.constant_rate, run.layer, run.load.diffusivity
    ratio = _target_ratio(run) if basis.dry_at_target else basis.dry_at_ratio
    minutes, mean_rate, energy = _minutes_to(run, ratio), None, None
    if layer and minutes and ratio and layer.first_mass_g and layer.equilibrium_mass_g is not None:
        water_g = (layer.first_mass_g - layer.equilibrium_mass_g) * (1 - ratio)
        mean_rate = water_g / minutes
        if (rates := run.load.rate_curve) and rates.energy_kwh:
            kwh = np.interp(layer.start_s + 60 * minutes, rates.time_s, rates.energy_kwh)
            energy = float(kwh) / water_g * G_PER_KG
    apparent = _value(found.apparent_m2_s) if found else None
    by_series = basis.diffusivity_from == "series"
    full = found.value_m2_s.value if found and _has_series(run) else None
    h, heating = measured_h(run, basis), getattr(run.results, "heating", None)
    return Measures(
        rate_g_min=_value(plateau.rate_g_min) if plateau else None,
        rate_db_min=plateau.rate_db_min if plateau else None,
        critical_moisture_db=_value(plateau.critical_moisture_db) if plateau else None,
        drying_time_min=minutes,
        mean_rate_g_min=mean_rate,
        h_w_m2k=h.value_w_m2k.value if h else None,
        diffusivity_m2_s=full if by_series else apparent,
        apparent_diffusivity_m2_s=apparent if by_series else None,
        specific_energy_kwh_kg=run.load.energy.specific_kwh_kg if run.load.energy else None,
        energy_to_dry_kwh_kg=energy,
        heating_coefficient_per_s=heating.coefficient_per_s.value if heating else None,
    )


def measured_h(run: Run, basis: Basis) -> HEstimate | None:
    """By the study's method, if the run can be trusted for it."""
    h = run.results.h.get(basis.h_method or "")
    leads = run.results.headline_h == basis.h_method
    return h if h and (leads or (run.results.headline_h and not broken_premise(h))) else None


def doubts_of(runs: Sequence[Run], basis: Basis) -> list[str]:
    """Why a value is absent from some runs, or in doubt."""
    told = defaultdict(list)
    for run in runs:
        own, h = measures_of(run, basis), measured_h(run, basis)
        if run.layer and own.drying_time_min is None:
            told["There is no drying time, as the load did not dry far enough"].append(run)
        if run.results.headline_h and not h:
            told[f"There is no h by the study's method, {words(basis.h_method or '')}"].append(run)
        for flag in h.flags if h else ():
            told[f"h is flagged {flag}"].append(run)
        if run.load.diffusivity and own.diffusivity_m2_s is None:
            other = "apparent" if basis.diffusivity_from == "series" else "full series'"
            told[f"Only the {other} diffusivity is known, which is not in the mean"].append(run)
        if basis.diffusivity_from and (why := run.load.kinetics_skipped.get("diffusivity")):
            told[f"There is no diffusivity ({why})"].append(run)
    doubts = [f"{what}: {names(which)}." for what, which in told.items()]
    if basis.diffusivity_from == "slope":
        doubts.append(
            "The diffusivity is the apparent one in all runs, from the slope of ln MR, as too few "
            "of them show the surface's resistance apart. The true one may be higher."
        )
    elif not basis.diffusivity_from and any(run.layer for run in runs):
        why = next(run.load.kinetics_skipped.get("diffusivity", "") for run in runs if run.layer)
        doubts.append(f"There is no diffusivity. {why}")
    return doubts


def _most(conditions: Sequence[Sequence[Run]], holds: Callable[[Run], bool]) -> bool:
    """Whether it holds for half or more of each condition's runs. One odd run decides nothing."""
    return any(conditions) and all(2 * sum(map(holds, runs)) >= len(runs) for runs in conditions)


def _has_series(run: Run) -> bool:
    return run.load.diffusivity is not None and "apparent" not in run.load.diffusivity.flags


def _reaches(ratio: float) -> Callable[[Run], bool]:
    return lambda run: _minutes_to(run, ratio) is not None


def _value(interval: Interval | None) -> float | None:
    return None if interval is None else interval.value


def _target_ratio(run: Run) -> float | None:
    if run.layer is None or run.settings is None:
        return None
    dry, wet = run.settings.target_moisture_db, run.settings.target_moisture_wb
    return run.layer.ratio(None, dry if wet is None else wet / (1 - wet))


def _minutes_to(run: Run, ratio: float | None) -> float | None:
    """From the first weighing until the moisture ratio first falls to `ratio`."""
    if run.layer is None or ratio is None or ratio <= 0:
        return None
    values = np.array(run.layer.moisture_ratio)
    if not (after := int(np.argmax(values <= ratio))):
        return None
    ends = values[[after, after - 1]]
    if ends[0] > 0:  # late in a run, the logarithm is the straighter between two weighings
        ends, ratio = np.log(ends), float(np.log(ratio))
    return float(np.interp(ratio, ends, [run.layer.minutes[after], run.layer.minutes[after - 1]]))

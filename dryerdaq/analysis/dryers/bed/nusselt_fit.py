"""A and B of Nu = A·Re^B·Pr^(1/3), from a run whose air flow is stepped (Eq. 43, Fig. 4)."""

import math
from collections.abc import Sequence
from statistics import correlation, linear_regression, pvariance

from dryerdaq.analysis.dryers.bed import transfer
from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.points import Point
from dryerdaq.analysis.dryers.bed.results import FlowStep, NusseltFit
from dryerdaq.analysis.interval import Interval, student_95
from dryerdaq.analysis.signals import Means
from dryerdaq.analysis.uncertainty import Numbers, propagate

_FEWEST_STEPS = 3
_LEAST_SPAN = 1.5
"""The greatest flow over the least. Over less, the line's slope is mostly error."""


def fit_steps(
    settings: BedSettings, steps: Sequence[Sequence[Point]]
) -> tuple[list[FlowStep], NusseltFit | None, str]:
    """Each step's coefficients, the line through them, and why there is no line or no A."""
    if len(steps) < 2:
        return [], None, ""
    rows, usable = [], []
    for points in steps:
        results, flags = transfer.adiabatic_mean(settings, points)
        values = {name: interval.value for name, interval in results.items()}
        known = values if settings.contact_area else {}
        row = FlowStep(
            start_s=points[0].block.start_s,
            end_s=points[-1].time,
            air_flux_kg_m2s=values.get("air_flux"),
            inlet_temperature_c=values.get("inlet_temperature"),
            alpha_v_w_m3k=results.get("alpha_v"),
            sigma_v_kg_m3s=results.get("sigma_v"),
            h_w_m2k=results.get("alpha"),
            reynolds=known.get("reynolds"),
            nusselt_per_prandtl=results.get("nusselt_per_prandtl") if known else None,
            flags=flags,
        )
        rows.append(row)
        if row.alpha_v_w_m3k and row.air_flux_kg_m2s and "not_adiabatic" not in flags:
            usable.append((row.air_flux_kg_m2s, Means(p.block.values for p in points).values))
    fluxes = [flux for flux, _ in usable]
    fit = None
    if len(fluxes) >= _FEWEST_STEPS and max(fluxes) >= _LEAST_SPAN * min(fluxes):
        fit = _fit(settings, [readings for _, readings in usable])
    if fit is None:
        reason = (
            f"It needs {_FEWEST_STEPS} adiabatic steps with an α_v, and flows that differ by a "
            f"factor of {_LEAST_SPAN:g}."
        )
        return rows, None, reason
    return rows, fit, "" if fit.nusselt_a else "A needs a known surface: contact_area."


def _fit(settings: BedSettings, steps: Sequence[Numbers]) -> NusseltFit | None:
    """A probe's error is the same in every step, so the whole line is moved by each in turn."""
    # With no surface known, α_v against the flow still has the slope B.
    names = (
        ("reynolds", "nusselt_per_prandtl") if settings.contact_area else ("air_flux", "alpha_v")
    )
    errors = transfer.stated_errors(settings, set().union(*steps))
    unmoved = {name: float(name.endswith("_factor")) for name in errors}

    def logarithms(moved: Numbers) -> list[list[float]]:
        factors = {name: moved[name] for name in moved if unmoved[name]}
        offset = ({role: step[role] + moved.get(role, 0.0) for role in step} for step in steps)
        rows = [transfer.model(settings, readings | factors) for readings in offset]
        return [[math.log(row[name]) for row in rows if names[1] in row] for name in names]

    def line(moved: Numbers) -> Numbers:
        x, y = logarithms(moved)
        if len(x) < len(steps):
            return {}
        slope, intercept = linear_regression(x, y)
        return {"b": slope, "log_a": intercept}

    if not (found := propagate(line, unmoved, errors)):
        return None
    x, y = logarithms(unmoved)
    freedom, explained = len(x) - 2, correlation(x, y) ** 2 if pvariance(y) else 1.0
    misfit = max(1 - explained, 0.0) * pvariance(y) / pvariance(x) / freedom
    b_error = student_95(freedom) * math.sqrt(misfit)
    log_a = _widened(found["log_a"], b_error * math.sqrt(sum(v * v for v in x) / len(x)))
    known = settings.contact_area is not None
    return NusseltFit(
        nusselt_a=Interval(*(math.exp(min(end, 100.0)) for end in log_a)) if known else None,
        nusselt_b=_widened(found["b"], b_error),
        fitted_reynolds=[math.exp(min(x)), math.exp(max(x))] if known else None,
        steps=len(x),
    )


def _widened(interval: Interval, error: float) -> Interval:
    value, low, high = interval
    return Interval(
        value, value - math.hypot(value - low, error), value + math.hypot(high - value, error)
    )

"""From a run's weighings to its thin-layer fits and its diffusivity, or why it has none."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dryerdaq.analysis.interval import Array, Interval
from dryerdaq.analysis.kinetics.diffusivity import Body, Series, Slope, fit_series, fit_slope
from dryerdaq.analysis.kinetics.ranking import fit_laws
from dryerdaq.analysis.kinetics.ratio import Drying, Ratio, moisture_ratio
from dryerdaq.analysis.kinetics.results import BestFit, Diffusivity, ThinLayer
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.results import PeriodSpan
from dryerdaq.analysis.settings import SIZE_OF_SHAPE, LoadSettings
from dryerdaq.analysis.wording import G_PER_KG

_LEAST_WEIGHINGS = 4
_PAST_EQUILIBRIUM = 0.05
"""The share of its loss by which a load may end under the equilibrium that the user gave."""
_POINTS_DRAWN = 100
SLOPE_FORMULAS = {
    "slab": "D = −4·L²/π² · d(ln MR)/dt",
    "cylinder": "D = −L²/2.405² · d(ln MR)/dt",
    "sphere": "D = −L²/π² · d(ln MR)/dt",
    "cube": "D = −4·L²/(3·π²) · d(ln MR)/dt",
}
_SERIES_FORMULAS = {
    "slab": "MR = Σ C·exp(−β²·D·t/L²), with β·tan β = Bi",
    "cylinder": "MR = Σ C·exp(−β²·D·t/L²), with β·J1(β)/J0(β) = Bi",
    "sphere": "MR = Σ C·exp(−β²·D·t/L²), with 1 − β·cot β = Bi",
    "cube": "MR = (Σ C·exp(−β²·D·t/L²))³, with β·tan β = Bi",
}
_NO_EQUILIBRIUM = (
    "The weighings do not show where the load is heading. Dry it for longer, or give dry_mass."
)
_NO_FALL = "Too little of the falling period was weighed. Dry for longer, or weigh more often."
_WARNINGS = {
    "apparent": "The curve does not tell the resistance at the surface (the Biot number) from that "
    "inside the load. The diffusivity is the apparent one: the true one is higher, perhaps many "
    "times. Use thicker pieces or faster air, and dry to the end.",
    "poor_fit": "The load does not dry as diffusion with a constant D and size would, so the "
    "diffusivity is a rough one. Check shape, and that the log starts when drying does.",
}


@dataclass(frozen=True, slots=True)
class Kinetics:
    thin_layer: ThinLayer | None = None
    diffusivity: Diffusivity | None = None
    skipped: Mapping[str, str] = field(default_factory=dict)
    """Why either is absent."""
    warnings: Sequence[str] = ()


def _without(reason: str) -> Kinetics:
    return Kinetics(skipped={"thin_layer": reason, "diffusivity": reason})


def fit_kinetics(
    time: Array, mass: Array, basis: Basis, settings: LoadSettings, periods: Sequence[PeriodSpan]
) -> Kinetics:
    """`time` and `mass` are the accepted weighings."""
    if len(time) < _LEAST_WEIGHINGS:
        return _without(f"It needs {_LEAST_WEIGHINGS} weighings, and the run has {len(time)}.")
    if (drying := Drying.of(time, mass)) is None:
        return _without("The load did not end lighter than it began, beyond the weighings' noise.")
    known = None
    if settings.equilibrium_moisture_db is not None and basis.dry_mass:
        known = basis.driest + basis.dry_mass * settings.equilibrium_moisture_db
        if drying.share(known) > _PAST_EQUILIBRIUM:
            return _without(
                "The load got drier than equilibrium_moisture_db. Check that, dry_mass and tare."
            )
    if (ratio := moisture_ratio(drying, basis.driest, known)) is None:
        return _without(_NO_EQUILIBRIUM)
    start_s = float(time[0])
    if (layer := _thin_layer(ratio, start_s, basis)) is None:
        return _without("The weighings follow no drying curve.")
    if (body := _body(settings)) is None:
        reason = f"It needs the setting {SIZE_OF_SHAPE[settings.shape]}."
        return Kinetics(layer, skipped={"diffusivity": reason})
    # The series starts from an even moisture, and has no constant rate.
    steady_until = [each.end_s for each in periods if each.period is Period.CONSTANT_RATE]
    series = None if steady_until else fit_series(drying, body, basis.driest, known)
    falls = [each.start_s for each in periods if each.period is Period.FALLING_RATE]
    falling_s = next((each for each in falls if each >= max(steady_until, default=each)), None)
    slope = None if falling_s is None else fit_slope(ratio, (falling_s - start_s) / 60, body)
    if (found := _diffusivity(body, series, slope)) is None:
        return Kinetics(layer, skipped={"diffusivity": _NO_FALL})
    warnings = [] if steady_until else [_WARNINGS[flag] for flag in found.flags]
    return Kinetics(layer, found, warnings=warnings)


def _thin_layer(ratio: Ratio, start_s: float, basis: Basis) -> ThinLayer | None:
    fits, skipped = fit_laws(ratio)
    if not fits:
        return None
    first, last = (
        (mass - basis.zero) * G_PER_KG if basis.in_kg else None
        for mass in (ratio.first_mass, ratio.equilibrium_mass)
    )
    drawn = slice(None, None, math.ceil(len(ratio.values) / _POINTS_DRAWN))
    return ThinLayer(
        start_s=start_s,
        end_s=start_s + float(ratio.minutes[-1]) * 60,
        points=len(ratio.values),
        first_mass_g=first,
        equilibrium_mass_g=last,
        first_moisture_db=basis.moisture(ratio.first_mass),
        equilibrium_moisture_db=basis.moisture(ratio.equilibrium_mass),
        equilibrium_from=ratio.equilibrium_from,
        fits=fits,
        skipped=skipped,
        best_fit=BestFit(model=fits[0].model, parameters=fits[0].parameters),
        minutes=ratio.minutes[drawn].round(5).tolist(),
        moisture_ratio=ratio.values[drawn].round(5).tolist(),
    )


def _body(settings: LoadSettings) -> Body | None:
    shape = settings.shape
    if (size := getattr(settings, SIZE_OF_SHAPE[shape])) is None:
        return None
    halved = shape == "cube" or (shape == "slab" and settings.drying_faces == "both")
    return Body(shape, size / 2 if halved else size, settings.size_uncertainty)


def _diffusivity(body: Body, series: Series | None, slope: Slope | None) -> Diffusivity | None:
    apparent = slope.diffusivity if slope else None
    inputs = {"depth_m": body.depth, "slope_per_s": slope.slope_per_s if slope else None}
    if series and (value := series.diffusivity):
        if not series.fits and apparent:
            # What bends the curve may not be the surface, and D is then nearer the apparent one.
            value = Interval(
                value.value, min(value.low, apparent.low), max(value.high, apparent.high)
            )
        return Diffusivity(
            value_m2_s=value,
            biot=series.biot,
            apparent_m2_s=apparent,
            shape=body.shape,
            flags=[] if series.fits else ["poor_fit"],
            r_squared=series.r_squared,
            formula=_SERIES_FORMULAS[body.shape],
            inputs=inputs | {"points": series.points, "warm_up_s": series.warm_up_s},
        )
    if slope is None:
        return None
    return Diffusivity(
        value_m2_s=slope.diffusivity,
        biot=series.biot if series and series.fits and series.biot.high < math.inf else None,
        apparent_m2_s=apparent,
        shape=body.shape,
        flags=["apparent"],
        r_squared=slope.r_squared,
        formula=SLOPE_FORMULAS[body.shape],
        inputs=inputs | {"points": slope.points},
    )

"""h from the slope of the heating curve, and whether the method's assumptions hold."""

import math
from statistics import fmean
from typing import NamedTuple

from dryerdaq.analysis.dryers.tunnel.heating import HeatingFit
from dryerdaq.analysis.dryers.tunnel.settings import TunnelSettings
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.physics import composition
from dryerdaq.analysis.physics.properties import latent_heat
from dryerdaq.analysis.results import HEstimate

_TOLERATED_BIAS = 0.05
_GOOD_R_SQUARED = 0.98
_LUMPED_LAG = 1.03  # a slab's at a Biot number of 0.2, where the method reads 6 % low
_WET = 0.2
"""With a larger share of water, a food is wet enough to evaporate freely as it warms."""
_STALL = 0.5
"""A load whose warming slows to this share of its first pace is held back by evaporation."""

_WARNINGS = {
    "evaporation": "{evidence} The slope method ignores it, so h from heating_slope is too low.",
    "evaporation_unchecked": "The slope method ignores evaporation, and without a mass and an area "
    "that cannot be checked. If the load lost water as it warmed, h from heating_slope is too low.",
    "poor_fit": "The heating curve is not one exponential (R² = {fit.r_squared:.2f}), as the "
    "slope method takes it to be.",
    "air_unsteady": "The air's temperature moved while the load warmed, which bends the heating "
    "curve. Put the load into a dryer that is already hot.",
    "lag": "The lag factor is {fit.lag_factor:.3g}. Either the log began before the load went in, "
    "or the load's inside trails its surface and h from heating_slope is too low.",
    "properties_out_of_range": "Properties from the composition hold up to 150 °C. Give density "
    "and specific_heat for hotter air.",
}


def heating_slope(coefficient: float, density: float, specific_heat: float, depth: float) -> float:
    """h = C·ρ·c_p·V/A, W/m²K, where `depth` is V/A (Jurendić and others, Eq. 8).

    It holds for a load that has one temperature throughout and loses no water.
    """
    return coefficient * density * specific_heat * depth


def load_properties(settings: TunnelSettings, temperature: float) -> tuple[float, float]:
    """ρ and c_p as given, or else from the composition: the mean of before and after drying."""
    stages = [stage for stage in (settings.composition, settings.composition_after) if stage]
    temperature = min(max(temperature, 0.0), composition.HOTTEST_FOOD)
    return (
        settings.density or fmean([composition.density(each, temperature) for each in stages]),
        settings.specific_heat
        or fmean([composition.specific_heat(each, temperature) for each in stages]),
    )


def missing_settings(settings: TunnelSettings) -> str | None:
    """Why these settings can give no h, if they cannot."""
    needs = []
    if not (settings.thickness or settings.volume):
        needs.append("the setting thickness")
    if not (settings.composition or (settings.density and settings.specific_heat)):
        needs.append("either composition, or density and specific_heat")
    return f"It needs {' and '.join(needs)}." if needs else None


class SlopeH(NamedTuple):
    value: float
    interval: tuple[float, float] | None
    """None where a flag says that the method's own error is larger than any of measurement."""
    flags: list[str]
    fit: HeatingFit
    density: float
    specific_heat: float
    depth: float
    evaporation_share: float | None

    def estimate(self) -> HEstimate:
        inputs = {
            "heating_coefficient_per_s": self.fit.coefficient,
            "density_kg_m3": self.density,
            "specific_heat_j_kgk": self.specific_heat,
            "volume_per_area_m": self.depth,
        }
        if self.evaporation_share is not None:
            inputs["evaporation_share_pct"] = 100 * self.evaporation_share
        value = Interval(self.value, *self.interval or ())
        return HEstimate(
            value_w_m2k=value, flags=self.flags, formula="h = C·ρ·c_p·V/A", inputs=inputs
        )

    def warnings(self) -> list[str]:
        evidence = (
            "The load is wet, or its probe stalled far below the air, so water evaporated as it "
            "warmed. Weigh the load to measure that."
            if self.evaporation_share is None
            else f"Evaporation took {self.evaporation_share:.0%} of the heat while the load warmed."
        )
        known = {"evidence": evidence, "fit": self.fit}
        return [_WARNINGS[flag].format(**known) for flag in self.flags]


def slope_h(fit: HeatingFit, settings: TunnelSettings) -> SlopeH:
    """For settings of which none is missing. Properties are at the air's temperature."""
    density, specific_heat = load_properties(settings, fit.air)
    area = settings.area
    depth = settings.volume / area if settings.volume and area else settings.thickness or 0.0
    h = heating_slope(fit.coefficient, density, specific_heat, depth)
    share = None
    evaporates = settings.first_water > _WET or fit.coefficient < _STALL * fit.first_coefficient
    if fit.evaporation is not None and area:
        latent = fit.evaporation * latent_heat(min(max(fit.air - fit.gap, 0.0), 200.0))
        share = latent / (latent + h * area * fit.gap)
        evaporates = share > _TOLERATED_BIAS
    doubts = {
        "evaporation": evaporates,
        "poor_fit": fit.r_squared < _GOOD_R_SQUARED,
        "air_unsteady": abs(fit.air_trend) > _TOLERATED_BIAS * fit.coefficient * fit.gap,
        "lag": fit.lag_factor > _LUMPED_LAG,
        "properties_out_of_range": fit.air > composition.HOTTEST_FOOD
        and not (settings.density and settings.specific_heat),
    }
    flags = [flag for flag, raised in doubts.items() if raised]
    interval = None
    if not flags:
        # An offset δ between the two probes moves C by δ/gap of itself.
        offset = math.sqrt(2) * settings.temperature_uncertainty / fit.gap
        error = math.hypot(fit.scatter, offset, settings.heat_capacity_uncertainty)
        interval = (h * max(1 - error, 0.0), h * (1 + error) / (1 - (share or 0.0)))
    if share is None and not evaporates:
        flags.append("evaporation_unchecked")
    return SlopeH(h, interval, flags, fit, density, specific_heat, depth, share)

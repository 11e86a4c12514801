"""h from the heat that the load takes up, all of which is put down to the air's convection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dryerdaq.analysis.heat.uptake import Flows
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.physics.properties import latent_heat
from dryerdaq.analysis.results import HEstimate
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.analysis.wording import G_MIN_PER_KG_S

_LEAST_FORCE_K = 1.0


@dataclass(frozen=True, slots=True)
class Skipped:
    """Why a method gives no h. `flag` is set where the load is to blame, and not the set-up."""

    reason: str
    flag: str | None = None


NO_FORCE = Skipped(
    "The surface is too near the air's temperature, or above it. Check both sensors, and that the "
    "wet bulb is wet.",
    "low_driving_force",
)
_NO_HEAT = Skipped("The heat that the load takes up is lost in the noise.", "low_heat_flow")


def least_force(settings: LoadSettings) -> float:
    """The smallest T_air − T_surface that gives an h: twice its own uncertainty."""
    return max(2 * math.sqrt(2) * settings.temperature_uncertainty, _LEAST_FORCE_K)


def balance_h(
    flows: Flows, area: float, settings: LoadSettings, source: str, flags: Sequence[str] = ()
) -> HEstimate | Skipped:
    """h = (λ·rate + sensible heat) / (A·(T_air − T_surface)), in W/m²K.

    With no sensible heat it is the constant-rate method of Wami and Ibrahim.
    """
    rate, sensible, force = flows.rate, flows.sensible, flows.air - flows.surface
    each = settings.temperature_uncertainty
    force_error = math.hypot(each, flows.surface_error or each)
    if force < max(least_force(settings), 2 * force_error):
        return NO_FORCE
    latent = latent_heat(flows.surface)
    heat, heat_width = latent * rate.value, latent * (rate.high - rate.value)
    inputs = {
        "rate_g_min": rate.value * G_MIN_PER_KG_S,
        "latent_heat_j_kg": latent,
        "area_m2": area,
        "air_temperature_c": flows.air,
        "surface_temperature_c": flows.surface,
    }
    if sensible:
        heat += sensible.value
        # A tenth, as neither the specific heat nor the load's inside is measured.
        heat_width = math.hypot(heat_width, sensible.high - sensible.value, sensible.value / 10)
        inputs["sensible_heat_w"] = sensible.value
    if heat <= heat_width:
        return _NO_HEAT
    h = heat / (area * force)
    of_heat, of_area = heat_width / heat, settings.area_uncertainty
    of_force = force_error / force
    # What divides h raises it further than it lowers it.
    low = h * max(1 - math.hypot(of_heat, of_area / (1 + of_area), of_force / (1 + of_force)), 0)
    high = h * (1 + math.hypot(of_heat, of_area * (1 + of_area), of_force / (1 - of_force)))
    taken = "(λ·rate + C·dT_surface/dt)" if sensible else "λ·rate"
    return HEstimate(
        value_w_m2k=Interval(h, low, high),
        flags=tuple(flags),
        formula=f"h = {taken} / (A·(T_air − T_surface))",
        surface_temperature_from=source,
        inputs=inputs,
    )

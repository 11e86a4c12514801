"""The equations of Molnár and Szentgyörgyi (1983), by their numbers, and the orifice's.

Temperatures are in °C, all else in SI. `flux` is the flow of dry air per m² of bed.
"""

import math
from collections.abc import Callable

from dryerdaq.analysis.physics.humid_air import Air, dry_density, humid_heat, humidity_ratio
from dryerdaq.analysis.physics.properties import (
    air_conductivity,
    air_prandtl,
    air_viscosity,
    latent_heat,
)

PUBLISHED_NUSSELT = (6.26e-4, 0.84)
"""A and B of Eq. 47. They give α near 0.1 W/m²K, far below any plausible value."""


def drying_rate(flow: float, inlet: Air, outlet: Air) -> float:
    """kg/s, from the `flow` of dry air (Eq. 34)."""
    return flow * (outlet.ratio - inlet.ratio)


def mean_moisture(initial: float, removed: float, dry_mass: float) -> float:
    """Dry basis, from the integral of the drying rate (Eq. 35)."""
    return initial - removed / dry_mass


def transfer_units(inlet: float, outlet: float, surface: float) -> float | None:
    """The change over the log-mean driving force, of humidity or temperature (Eqs. 8 and 17).

    None unless the outlet lies between the inlet and the surface.
    """
    if not (inlet < outlet < surface or inlet > outlet > surface):
        return None
    return math.log((surface - inlet) / (surface - outlet))


def volumetric_mass_transfer(
    flux: float, height: float, inlet: Air, outlet: Air, surface: Air
) -> float | None:
    """σ_v, kg/m³s (Eq. 12; in a shallow bed it becomes Eq. 39)."""
    units = transfer_units(inlet.ratio, outlet.ratio, surface.ratio)
    return units and flux * units / height


def volumetric_heat_transfer(
    flux: float, height: float, inlet: Air, outlet: Air, surface: Air
) -> float | None:
    """α_v, W/m³K (Eq. 21; in a shallow bed it becomes Eq. 38)."""
    units = transfer_units(inlet.temperature, outlet.temperature, surface.temperature)
    return units and flux * humid_heat((inlet.ratio + outlet.ratio) / 2) * units / height


def cooled_wall_transfer_units(inlet: Air, outlet: Air, bulbs: tuple[float, float]) -> float | None:
    """The transfer units of a wet bed whose wall takes heat too; not the paper's.

    The water taken up shows the heat that reached the bed. Its driving force is each air's own
    wet-bulb depression. With equal wet `bulbs` this is Eq. 17.
    """
    before, after = inlet.temperature - bulbs[0], outlet.temperature - bulbs[1]
    if not (before > after > 0 and outlet.ratio > inlet.ratio):
        return None
    heat = (outlet.ratio - inlet.ratio) * (latent_heat(bulbs[0]) + 1860 * (before + after) / 2)
    cooling = heat / humid_heat((inlet.ratio + outlet.ratio) / 2)
    return cooling * math.log(before / after) / (before - after)


def psychrometric_ratio(alpha_v: float, sigma_v: float, inlet: Air, outlet: Air) -> float:
    """α/(σ·c_nG), which is 1 for water in air (Eq. 48)."""
    return alpha_v / (sigma_v * humid_heat((inlet.ratio + outlet.ratio) / 2))


def drying_surface(
    inlet: Air, outlet: Air, humidity: Callable[[float], float], pressure: float
) -> Air | None:
    """T_f and Y_f after the adiabatic period (Eqs. 36 and 37).

    The surface lies on the line through the inlet and outlet air, where the material is in
    equilibrium with it. `humidity` is the isotherm at the bed's moisture, against temperature.
    """
    if outlet.temperature >= inlet.temperature or outlet.ratio <= inlet.ratio:
        return None
    slope = (outlet.ratio - inlet.ratio) / (outlet.temperature - inlet.temperature)

    def on_line(temperature: float) -> float:
        return outlet.ratio + slope * (temperature - outlet.temperature)

    def excess(temperature: float) -> float:
        return humidity_ratio(temperature, humidity(temperature), pressure) - on_line(temperature)

    temperature = _rising_root(excess, outlet.temperature)
    return None if temperature is None else Air(temperature, on_line(temperature))


def _rising_root(function: Callable[[float], float], highest: float) -> float | None:
    """The temperature below `highest` where a rising `function` is zero: a guarded secant."""
    low, high = -60.0, highest
    at_high = function(high)
    if at_high <= 0 or function(low) >= 0:
        return None
    last, at_last, guess = high, at_high, min(high - 1.0, 40.0)
    for _ in range(60):
        if not low < guess < high:
            guess = (low + high) / 2
        value = function(guess)
        low, high = (low, guess) if value > 0 else (guess, high)
        step = value * (guess - last) / (value - at_last) if value != at_last else high - low
        last, at_last, guess = guess, value, guess - step
        if abs(step) < 1e-6:
            break
    return guess


def contact_surface(
    alpha_v: float, flux: float, porosity: float, temperature: float, a: float, b: float
) -> float:
    """m² per m³ of bed, where Nu = A·Re^B·Pr^(1/3) holds with `a` and `b` (Eq. 42)."""
    prandtl_term = math.cbrt(air_prandtl(temperature))
    group = alpha_v * porosity / (air_conductivity(temperature) * a * prandtl_term)
    return math.pow(group * math.pow(air_viscosity(temperature) / flux, b), 1 / (2 - b))


def reynolds(flux: float, surface: float, temperature: float) -> float:
    """On the pores' equivalent diameter, from the `surface` per m³ of bed (Eqs. 41 and 43)."""
    return flux / (surface * air_viscosity(temperature))


def nusselt(alpha: float, surface: float, porosity: float, temperature: float) -> float:
    """On the pores' equivalent diameter, porosity/surface (Eqs. 41 and 43)."""
    return alpha * porosity / (surface * air_conductivity(temperature))


def leaf_surface(surface: float, stem_surface: float) -> float:
    """The stems take part with all their geometric surface, the leaves with the rest (Eq. 46)."""
    return surface - stem_surface


def orifice_flow(
    drop: float, bore: float, duct: float, coefficient: float, air: Air, pressure: float
) -> float:
    """kg of dry air a second through an orifice plate, in the form of ISO 5167-2.

    m = C/√(1 − β⁴)·ε·(π/4)·d²·√(2·ρ·Δp), for a `drop` of up to a quarter of the pressure.
    """
    beta4 = (bore / duct) ** 4
    expansion = 1 - (0.351 + 0.256 * beta4 + 0.93 * beta4**2) * (
        1 - math.pow(1 - drop / pressure, 1 / 1.4)
    )
    density = dry_density(air, pressure) * (1 + air.ratio)
    opening = coefficient / math.sqrt(1 - beta4) * expansion * math.pi / 4 * bore**2
    return opening * math.sqrt(2 * density * drop) / (1 + air.ratio)

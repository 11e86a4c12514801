"""The equations of contact drying of starch on a rotating cylinder, by the paper's numbers.

Temperatures are in °C, all else in SI.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dryerdaq.analysis.interval import student_95
from dryerdaq.analysis.physics import properties

STEFAN_BOLTZMANN = 5.670374419e-8
REYNOLDS_RANGE = (10_000.0, 34_500.0)
PUBLISHED_NUSSELT = (0.569, 0.691)
PUBLISHED_LAYER_CONDUCTIVITY = 3.29


def dry_basis(wet_basis: float) -> float:
    return wet_basis / (1 - wet_basis)


def reynolds(air_speed: float, diameter: float, temperature: float, pressure: float) -> float:
    """Re on the drum's diameter, for air at `temperature`."""
    density = properties.air_density(temperature, pressure)
    return density * air_speed * diameter / properties.air_viscosity(temperature)


def convection(
    air_speed: float,
    diameter: float,
    temperature: float,
    pressure: float,
    constants: tuple[float, float] = PUBLISHED_NUSSELT,
) -> float:
    """h_c = A·Re^B·k/d, W/m²K (Eqs. 9 and 10). The published A and B are for `REYNOLDS_RANGE`."""
    a, b = constants
    nusselt = a * math.pow(reynolds(air_speed, diameter, temperature, pressure), b)
    return nusselt * properties.air_conductivity(temperature) / diameter


def radiation(film: float, room: float, emissivity: float) -> float:
    """h_r = ε·σ·(T_film⁴ − T_room⁴)/(T_film − T_room), W/m²K: a grey film in a large room."""
    hot, cold = film + properties.ZERO_C_IN_K, room + properties.ZERO_C_IN_K
    return emissivity * STEFAN_BOLTZMANN * (hot * hot + cold * cold) * (hot + cold)


def evaporation(dry_load: float, rate: float, film: float, air: float) -> float:
    """h_w = load·|dX/dt|·r/(T_film − T_air), W/m²K. The paper tabulates h_w, with no formula.

    `dry_load` is in kg of dry solid per m², and `rate` in kg of water per kg of it per second.
    """
    return dry_load * rate * properties.latent_heat(film) / (film - air)


def inner_resistance(
    condensing_h: float, wall: float, wall_conductivity: float, film: float, conductivity: float
) -> float:
    """1/h_1 + δ_1/k_1 + δ_2/k_2, m²K/W: from the steam to the film's surface (Eq. 2)."""
    return 1 / condensing_h + wall / wall_conductivity + film / conductivity


def overall(resistance: float, combined: float) -> float:
    """U, W/m²K, from 1/U = `inner_resistance` + 1/h_com (Eq. 2, a flat wall)."""
    return 1 / (resistance + 1 / combined)


def film_flux(gradient: float, layer_conductivity: float | None) -> float:
    """q = −k·dT/dx at the film's surface, W/m² (Eq. 11). With no k, the paper's."""
    return -(layer_conductivity or PUBLISHED_LAYER_CONDUCTIVITY) * gradient


def steam_flux(steam_flow: float, latent_heat: float, area: float) -> float:
    """q = m·r/A, W/m² (Eq. 12), for dry saturated steam."""
    return steam_flow * latent_heat / area


def efficiency(film: float, steam: float) -> float:
    """The share of the steam's heat flux that leaves through the film."""
    return film / steam


class Parabola(NamedTuple):
    """y = constant + slope·x + curvature·x². `slope_error` is at 95 %."""

    constant: float
    slope: float
    curvature: float
    slope_error: float


def fit_parabola(x: Sequence[float], y: Sequence[float], y_error: float = 0.0) -> Parabola:
    """Least squares through four or more points, the form of Eqs. 5 to 8.

    The slope's error is that of the misfit and of each y's own 95 % `y_error`.
    """
    powers = np.vander(np.asarray(x), 3, increasing=True)
    weights = np.linalg.pinv(powers)
    terms = weights @ y
    freedom = len(x) - 3
    misfit = student_95(freedom) * math.sqrt(np.sum((powers @ terms - y) ** 2) / freedom)
    constant, slope, curvature = map(float, terms)
    return Parabola(
        constant, slope, curvature, math.hypot(misfit, y_error) * math.hypot(*weights[1])
    )

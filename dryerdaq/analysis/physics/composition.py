"""Density and specific heat of a food from what it is made of (Choi and Okos), from 0 to 150 °C.

A composition maps a component to its mass fraction. Fractions are used as given, as Jurendić and
others do. The coefficients are those that reproduce their Table 4; their Table 3 misprints some.
"""

from collections.abc import Mapping

HOTTEST_FOOD = 150.0

# a + b·T + c·T², with T in °C.
_DENSITY_KG_M3 = {
    "water": (997.18, 3.1439e-3, -3.7574e-3),
    "protein": (1329.9, -0.5184, 0.0),
    "fat": (925.59, -0.41757, 0.0),
    "carbohydrate": (1599.1, -0.31046, 0.0),
    "ash": (2423.8, -0.28063, 0.0),
}
_SPECIFIC_HEAT_J_KGK = {
    "water": (4176.2, -9.0864e-2, 5.4731e-3),
    "protein": (2008.2, 1.2089, -1.3129e-3),
    "fat": (1984.2, 1.4733, -4.8008e-3),
    "carbohydrate": (1548.8, 1.9625, -5.9399e-3),
    "ash": (1092.6, 1.8896, -3.6817e-3),
}
COMPONENTS = tuple(_DENSITY_KG_M3)


def _at(temperature: float, a: float, b: float, c: float) -> float:
    return a + temperature * (b + temperature * c)


def density(composition: Mapping[str, float], temperature: float) -> float:
    """ρ = 1/Σ(x/ρ), kg/m³, of a food without pores."""
    return 1 / sum(x / _at(temperature, *_DENSITY_KG_M3[name]) for name, x in composition.items())


def specific_heat(composition: Mapping[str, float], temperature: float) -> float:
    """c_p = Σ(x·c_p), J/kgK."""
    return sum(x * _at(temperature, *_SPECIFIC_HEAT_J_KGK[name]) for name, x in composition.items())

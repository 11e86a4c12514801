"""Sorption isotherms: the relative humidity over a material, from its dry-basis moisture.

Each takes three constants, the moisture in kg/kg and the temperature in °C. The two modified
equations take their constants as ASABE D245 tabulates them, for moisture in per cent.
"""

import math
from collections.abc import Callable, Sequence

_LARGEST_EXPONENT = 50.0


def gab(constants: Sequence[float], moisture: float, temperature: float) -> float:
    """X = X_m·C·K·φ/((1 − K·φ)·(1 − K·φ + C·K·φ)), solved for φ. Constants: X_m, C, K."""
    monolayer, c, k = constants
    b = c * (monolayer / moisture - 1) + 2
    return min(2 / (b + math.sqrt(max(b * b + 4 * (c - 1), 0.0))) / k, 1.0)


def modified_henderson(constants: Sequence[float], moisture: float, temperature: float) -> float:
    """φ = 1 − exp(−A·(T + C)·M^B). Constants: A, B, C."""
    a, b, c = constants
    return -math.expm1(-a * max(temperature + c, 0.0) * _exp(b * math.log(100 * moisture)))


def modified_halsey(constants: Sequence[float], moisture: float, temperature: float) -> float:
    """φ = exp(−exp(A + B·T)/M^C). Constants: A, B, C."""
    a, b, c = constants
    return math.exp(-_exp(a + b * temperature - c * math.log(100 * moisture)))


def _exp(exponent: float) -> float:
    return math.exp(min(exponent, _LARGEST_EXPONENT))


ISOTHERMS: dict[str, Callable[[Sequence[float], float, float], float]] = {
    "gab": gab,
    "modified_henderson": modified_henderson,
    "modified_halsey": modified_halsey,
}
POSITIVE_CONSTANTS = {"gab": (0, 1, 2), "modified_henderson": (0, 1), "modified_halsey": (2,)}
"""Which of each isotherm's constants must be above zero."""

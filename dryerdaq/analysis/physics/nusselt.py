"""Dimensionless groups, and the Nusselt correlations of the batch and tunnel papers. All in SI."""

import math
from collections.abc import Sequence

from dryerdaq.errors import InputError

PI_MODEL_FACTOR = 0.0355
PI_MODEL_CONSTANTS = (6.37, 68.88, 0.059)
# Printed with delta = +2.635, which gives a Nu near 1e20.
RE_PR_DI_CONSTANTS = (29.388, -0.762, -92.278, -2.635)


def reynolds(density: float, speed: float, length: float, viscosity: float) -> float:
    """Re = ρ·v·D/µ."""
    return density * speed * length / viscosity


def dincer_number(speed: float, heating_per_s: float, thickness: float) -> float:
    """Di = v/(C·L), with the heating coefficient C in 1/s (Jurendić and others, Eq. 3)."""
    return speed / (heating_per_s * thickness)


def power_law(re: float, pr: float, a: float, b: float, c: float) -> float:
    """Nu = A·Re^B·Pr^C."""
    return a * math.pow(re, b) * math.pow(pr, c)


def check_nusselt(a: float | None, b: float | None, fitted: Sequence[float] | None) -> None:
    """Refuse a rig's own constants, with the range of Re that they fit, unless they are whole."""
    if (a is None) != (b is None):
        given, missing = ("a", "b") if b is None else ("b", "a")
        raise InputError(f"nusselt_{given}: it needs nusselt_{missing} too. Give both.")
    if fitted is not None and (len(fitted) != 2 or fitted[0] > fitted[1]):
        raise InputError("fitted_reynolds: give the least and the greatest, like [40, 200].")


def dittus_boelter(re: float, pr: float) -> float:
    """Nu = 0.023·Re^0.8·Pr^0.4, of turbulent flow in a pipe: Re from 10,000, on its diameter."""
    return power_law(re, pr, 0.023, 0.8, 0.4)


def pi_lines(re: float, pr: float, a: float, b: float, c: float) -> float:
    """Nu = a + Pr·(b + c·Re): the lines of π3 on π1 and on π2, added and multiplied out."""
    return a + pr * (b + c * re)


def pi_model(re: float, pr: float) -> float:
    """h·D/k = 0.0355·(6.37 + Pr·(68.88 + 0.059·Re)) (Wami and Ibrahim, Eq. 25).

    Here k is the product's conductivity and D the chamber's diameter. It was fitted to plantain
    chips in air of 42 to 66 °C and 0.66 to 1.2 m/s, at Re from 10,000 to 20,200.
    """
    return PI_MODEL_FACTOR * pi_lines(re, pr, *PI_MODEL_CONSTANTS)


def dincer(di: float) -> float:
    """Nu = 2.2893e-4·Di^1.0047 (Jurendić and others, Eq. 4), used for Di of 3,000 to 60,000."""
    return 2.2893e-4 * math.pow(di, 1.0047)


def re_pr(re: float, pr: float) -> float:
    """Nu = 0.0366·Re^0.8·Pr^0.33 (Jurendić and others, Eq. 5), for Re from 10,000."""
    return power_law(re, pr, 0.0366, 0.8, 0.33)


def re_pr_di(re: float, pr: float, di: float, constants: Sequence[float]) -> float:
    """Nu = α + Re^β·Pr^γ·Di^δ (Jurendić and others, Eq. 11), given α, β, γ and δ.

    The paper's are for Re from 10,000, Di of 3,000 to 60,000, 60 to 100 °C and 0.5 to 1.5 m/s.
    """
    alpha, beta, gamma, delta = constants
    return alpha + math.exp(beta * math.log(re) + gamma * math.log(pr) + delta * math.log(di))

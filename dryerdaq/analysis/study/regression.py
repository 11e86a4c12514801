"""Least squares through runs, with intervals from their scatter."""

import math
from collections.abc import Sequence

import numpy as np

from dryerdaq.analysis.interval import Array, Interval
from dryerdaq.errors import InputError

_CHANCE = 0.01
"""A misfit that the replicates' scatter would give more rarely than this is real."""
_ROUNDING = 1e-9


def straight_line(x: Sequence[float] | Array, y: Sequence[float] | Array) -> list[Interval]:
    """The slope and the intercept of y on x, with their 95 % intervals."""
    return linear(np.column_stack([x, np.ones(len(x))]), np.asarray(y))


def linear(design: Array, y: Array) -> list[Interval]:
    """The constants by which the columns of `design` give y."""
    scale = np.linalg.norm(design, axis=0)
    constants = np.linalg.lstsq(design / scale, y, rcond=None)[0] / scale
    return intervals(constants, design, y - design @ constants)


def intervals(constants: Array, slopes: Array, residuals: Array) -> list[Interval]:
    """`slopes` says how each residual changes with each constant."""
    from scipy.special import stdtrit

    scale = np.linalg.norm(slopes, axis=0)
    _, singular, axes = np.linalg.svd(slopes / np.maximum(scale, 1e-300), full_matrices=False)
    if singular[-1] < 1e-9 or scale.min() < 1e-100:
        raise InputError(
            "many different constants fit these runs equally well. "
            "Add runs at other conditions, or use --form power."
        )
    if not (freedom := len(residuals) - len(constants)):
        return [Interval(value) for value in constants.tolist()]
    deviation = math.sqrt(residuals @ residuals / freedom)
    errors = deviation * np.linalg.norm(axes.T / singular, axis=1) / scale
    halves = stdtrit(freedom, 0.975) * errors
    return [
        Interval(value, value - half, value + half)
        for value, half in zip(constants.tolist(), halves.tolist(), strict=True)
    ]


def lacks_fit(residuals: Sequence[Array], constants: int) -> bool:
    """Whether conditions lie further off a fit than their replicates' scatter explains (F test).

    `residuals` are by condition. They are relative, or of logarithms.
    """
    from scipy.special import fdtrc

    off = sum(len(own) * float(own.mean()) ** 2 for own in residuals)
    scatter = sum(len(own) * float(own.var()) for own in residuals)
    between, within = len(residuals) - constants, sum(len(own) - 1 for own in residuals)
    if between < 1 or within < 1 or scatter < _ROUNDING**2:
        return False
    return bool(fdtrc(between, within, off / between / (scatter / within)) < _CHANCE)

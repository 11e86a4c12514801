"""Diffusion out of a body whose surface has a resistance (Crank, The Mathematics of Diffusion).

MR = Σ C·exp(−β²·Fo), with Fo = D·t/L² and Bi = k·L/D. L is a slab's half-thickness, the radius,
or half a cube's side. The moisture starts uniform; D, the size and the air stay the same.
"""

import math
from functools import cache

import numpy as np

from dryerdaq.analysis.interval import Array

_DIMENSIONS = {"slab": 1, "cylinder": 2, "sphere": 3, "cube": 1}
_TERMS, _FEW = 50, 8
"""Only the first moments need more than a few terms."""
_SPENT = 30.0
"""The exponent past which a term is as good as zero."""


def moisture_ratio(shape: str, fourier: Array, biot: float) -> Array:
    """The share of the free water that is left. `biot` is at least 0.001, and may be infinite."""
    dimensions = _DIMENSIONS[shape]
    squares = _roots(dimensions, biot) ** 2
    weights = 2 * dimensions / (squares * (squares / biot**2 + 1 + (2 - dimensions) / biot))
    # One more term stands for all the later ones, with their sum and their mean time constant.
    weights = np.append(weights, 1 - weights.sum())
    squares = np.append(squares, 3 * squares[-1])
    ratio = _sum(fourier, squares[:_FEW], weights[:_FEW])
    early = fourier * squares[_FEW] < _SPENT
    ratio[early] += _sum(fourier[early], squares[_FEW:], weights[_FEW:])
    return ratio**3 if shape == "cube" else ratio  # a cube is three slabs at right angles


def _sum(fourier: Array, squares: Array, weights: Array) -> Array:
    return np.exp(-np.minimum(np.outer(fourier, squares), _SPENT)) @ weights


def late_decay(shape: str, biot: float = math.inf) -> float:
    """−d(ln MR)/d(Fo) once only the first term is left: π²/4 for a slab with no resistance."""
    return float(_roots(_DIMENSIONS[shape], biot)[0]) ** 2 * (3 if shape == "cube" else 1)


def _roots(dimensions: int, biot: float) -> Array:
    """The first roots of β·tan β = Bi, β·J1(β)/J0(β) = Bi, or 1 − β·cot β = Bi.

    Each reads tan φ(β) = Bi/β, so the roots lie where φ − arctan(Bi/β) passes 0, π, 2π and so on.
    """
    beta, angle = _angles(dimensions)
    roots: Array = np.interp(np.arange(_TERMS) * np.pi, angle - np.arctan(biot / beta), beta)
    roots[0] = _refined(float(roots[0]), dimensions, biot)
    return roots


def _refined(root: float, dimensions: int, biot: float) -> float:
    """One step of Newton's method. At a low Bi, all that tells Bi is in this root's last digits."""
    # Each equation's left side is β²/(d − β²/(d + 2 − β²/(d + 4 − ...))), for d dimensions.
    fraction = math.inf
    for term in range(dimensions + 24, dimensions - 1, -2):
        fraction = term - root**2 / fraction
    inverse = fraction / root**2
    slope = ((root * inverse) ** 2 + 1 + (2 - dimensions) * inverse) / root
    return root + (inverse - 1 / biot) / slope


@cache
def _angles(dimensions: int) -> tuple[Array, Array]:
    """A table of φ against β. It is so nearly straight that it can be interpolated."""
    beta = np.geomspace(0.03, (_TERMS + 1) * np.pi, 2000)
    if dimensions == 1:
        return beta, beta
    if dimensions == 2:
        # Bessel's integrals by the midpoint rule, since importing scipy takes 0.4 s.
        sines = np.sin((np.arange(56) + 0.5) * np.pi / 112)
        phases = np.outer(beta, sines)
        even, odd = np.cos(phases).sum(axis=1), np.sin(phases) @ sines
    else:
        even, odd = np.sin(beta), np.sin(beta) / beta - np.cos(beta)
    return beta, np.unwrap(np.arctan2(odd, even))

"""Thin-layer drying laws fitted to a finished run, and the effective diffusivity."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.interval import Array, Interval, around, student_95


@dataclass(frozen=True, kw_only=True)
class LawFit:
    model: str = result("Model")
    formula: str = result("Formula")
    parameters: Mapping[str, Interval] = result("Parameters", fitted=True)
    aicc: float = result("AICc")
    rmse: float = result("RMSE")
    r_squared: float = result("R²")


@dataclass(frozen=True, kw_only=True)
class BestFit:
    model: str = result("Model")
    parameters: Mapping[str, Interval] = result("Parameters", fitted=True, inline=True)


@dataclass(frozen=True, kw_only=True)
class ThinLayer:
    time_unit: str = result("Unit of t", default="min")
    start_s: float = result("Start", "s")
    points: int = result("Points")
    equilibrium_from: str = result("Equilibrium from")
    fits: Sequence[LawFit] = result("Fits, the best first", default=())
    best_fit: BestFit = result("Best fit")


@dataclass(frozen=True, kw_only=True)
class Diffusivity:
    value_m2_s: Interval = result("Effective diffusivity", "m²/s")
    r_squared: float = result("R²")
    formula: str = result("Formula")
    inputs: Mapping[str, float] = result("Inputs", default={})


@dataclass(frozen=True, slots=True)
class _Law:
    name: str
    formula: str
    parameters: str
    """Which of a, k, n, b and c are free in MR = a·exp(−k·t^n) + b·t + c."""


_LAWS = (
    _Law("lewis", "MR = exp(−k·t)", "k"),
    _Law("page", "MR = exp(−k·t^n)", "kn"),
    _Law("henderson_pabis", "MR = a·exp(−k·t)", "ak"),
    _Law("logarithmic", "MR = a·exp(−k·t) + c", "akc"),
    _Law("midilli", "MR = a·exp(−k·t^n) + b·t", "aknb"),
)
_NAMES = "aknbc"
_FIRST_TERM = (0.05, 0.6)
"""The moisture ratios between which the first term of the diffusion series is fitted."""


def fit_laws(minutes: Array, ratio: Array, doubt: float) -> list[LawFit]:
    """Each law's least-squares fit to the moisture ratio, best AICc first. t is in minutes.

    `doubt` is the uncertainty of the equilibrium, as a moisture ratio.
    """
    if ratio.var() < 1e-12:
        return []
    span, count = float(minutes[-1]), len(ratio)
    x = np.maximum(minutes / span, 1e-300)
    # The area under exp(−k·t) is 1/k, which starts every law near its answer.
    area = float(np.diff(x) @ (ratio[1:] + ratio[:-1]) / 2)
    start = np.array([1.0, 1 / min(max(area, 1e-3), 1.0), 1.0, 0.0, 0.0])
    fits = []
    for law in _LAWS:
        free = [_NAMES.index(name) for name in law.parameters]
        estimated = len(free) + 1  # the noise is estimated too
        if count <= estimated + 1:
            continue
        best, squares = _least_squares(lambda p: _misfit(p, x, ratio), start, free)
        moves = np.zeros((len(_NAMES), count + 1))
        residuals, derivatives = _misfit(best, x, ratio)
        moves[free] = _moves(residuals, derivatives[free], doubt * (1 - ratio))
        found = _in_minutes(best, moves, span)
        squares = max(squares, 1e-24)
        penalty = 2 * estimated * count / (count - estimated - 1)
        fits.append(
            LawFit(
                model=law.name,
                formula=law.formula,
                parameters={name: found[name] for name in law.parameters},
                aicc=count * math.log(squares / count) + penalty,
                rmse=math.sqrt(squares / count),
                r_squared=1 - squares / (float(ratio.var()) * count),
            )
        )
    return sorted(fits, key=lambda fit: fit.aicc)


def _moves(residuals: Array, derivatives: Array, shift: Array) -> Array:
    """How far each independent error, at 95 %, moves each parameter: a row a parameter.

    The errors are the points' noise, and last the `shift` of all by a wrong equilibrium.
    """
    free, count = derivatives.shape
    inverse = np.linalg.pinv(derivatives.T)
    squares = float(residuals @ residuals) + 1e-300
    # Residuals that run together count as fewer points.
    alike = max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0)
    freedom = max(count * (1 - alike) / (1 + alike) - free, 2.0)
    noise = student_95(freedom) * math.sqrt(squares / freedom)
    return np.column_stack((inverse * noise, inverse @ shift))


def _in_minutes(best: Array, moves: Array, span: float) -> dict[str, Interval]:
    """The parameters with their intervals, from those for a time that runs from 0 to 1."""
    a, k, n, b, c = best.tolist()
    of_a, of_k, of_n, of_b, of_c = moves
    # k is in doubt by a factor, and more so for n's doubt, as its unit is 1/min^n.
    factor = math.exp(min(math.hypot(*(of_k / k - of_n * math.log(span))), 50.0))
    k *= math.exp(-n * math.log(span))
    return {
        "a": around(a, math.hypot(*of_a)),
        "k": Interval(k, k / factor, k * factor),
        "n": around(n, math.hypot(*of_n)),
        "b": around(b, math.hypot(*of_b)).times(1 / span),
        "c": around(c, math.hypot(*of_c)),
    }


def _misfit(parameters: Array, x: Array, ratio: Array) -> tuple[Array, Array]:
    """The residuals of the general law, and its derivatives by each parameter."""
    a, k, n, b, c = parameters
    power = x**n
    decay = np.exp(-k * power)
    by_k = -a * power * decay
    derivatives = np.array([decay, by_k, by_k * k * np.log(x), x, np.ones_like(x)])
    return ratio - (a * decay + b * x + c), derivatives


def _least_squares(
    misfit: Callable[[Array], tuple[Array, Array]], start: Array, free: list[int]
) -> tuple[Array, float]:
    """Levenberg-Marquardt, here so that the daemon need not load scipy when a run stops."""
    best, damping = start, 1e-3
    residuals, derivatives = misfit(best)
    for _ in range(200):
        normal = derivatives[free] @ derivatives[free].T
        trial = best.copy()
        damped = normal + np.diag(damping * normal.diagonal() + 1e-20)
        trial[free] += np.linalg.solve(damped, derivatives[free] @ residuals)
        allowed = 0 < trial[1] < 1e9 and 0.05 < trial[2] < 10
        tried = misfit(trial) if allowed else (2 * residuals, derivatives)
        gain = float(residuals @ residuals - tried[0] @ tried[0])
        if gain > 0:
            best, (residuals, derivatives), damping = trial, tried, max(damping / 5, 1e-10)
        else:
            damping *= 5
        if 0 < gain < 1e-10 * float(residuals @ residuals) or damping > 1e8:
            break
    return best, float(residuals @ residuals)


def fit_diffusivity(
    seconds: Array, free_water: Array, doubt: float, depth: float
) -> Diffusivity | None:
    """D from the slope of ln MR in the falling period: MR = 8/π²·exp(−π²·D·t / (4·L²)) (Crank).

    For a slab that does not shrink, with its surface at equilibrium. `depth` is L, the longest way
    out, in m. `free_water` is the mass above equilibrium, which is uncertain by `doubt`.
    """
    lowest, highest = (end * float(free_water[0]) for end in _FIRST_TERM)
    used = (max(lowest, 2 * doubt) < free_water) & (free_water <= highest)
    if (count := int(used.sum())) < 3:
        return None
    time, water = seconds[used] - seconds[used].mean(), free_water[used]
    slope, *others = (
        float(time @ np.log(water + off) / (time @ time)) for off in (0, doubt, -doubt)
    )
    if slope >= 0:
        return None
    logs = np.log(water)
    residuals = logs - logs.mean() - slope * time
    error = math.sqrt(residuals @ residuals / (count - 2) / (time @ time)) * student_95(count - 2)
    width = math.hypot(error, max(abs(other - slope) for other in others))
    factor = 4 * depth**2 / math.pi**2
    return Diffusivity(
        value_m2_s=Interval(-slope, max(-slope - width, 0.0), width - slope).times(factor),
        r_squared=1 - float(residuals.var() / logs.var()),
        formula="D = −4·L²/π² · d(ln MR)/dt",
        inputs={"depth_m": depth, "slope_per_s": slope, "points": count},
    )

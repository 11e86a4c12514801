"""Fits a Nusselt correlation to runs at different conditions. See docs/correlate.md."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.physics.nusselt import pi_lines
from dryerdaq.errors import InputError

Floats = NDArray[np.float64]

USUAL_PRANDTL_EXPONENT = 1 / 3
_LEAST_SPAN = 1.1  # of a group's largest value to its least, for its exponent to be fitted
_SAME_PRANDTL = 0.002  # air's changes this much in about 15 K
_SAME_DINCER = 0.15  # it rests on a measured heating coefficient, so replicates scatter


class Point(NamedTuple):
    """One run, or the mean of several. All its groups are positive."""

    runs: tuple[str, ...]
    reynolds: float
    prandtl: float
    nusselt: float
    dincer: float | None = None
    conductivity_ratio: float | None = None
    """The product's thermal conductivity over the air's, if π1 is to use the product's."""


@dataclass(frozen=True)
class Fit:
    formula: str
    constants: dict[str, Interval]
    """Those that were fitted, each with its 95 % interval."""
    held: dict[str, float]
    predicted: list[float]
    """Nu at each point."""
    settings: dict[str, float | dict[str, float]]
    """The constants as a rig's config names them."""


def mean_relative_error(measured: Sequence[float], predicted: Sequence[float]) -> float:
    """E = (100/n)·Σ|measured − predicted|/measured, in % (Jurendić and others, Eq. 13)."""
    return 100 * fmean(abs(m - p) / m for m, p in zip(measured, predicted, strict=True))


def average_replicates(points: Sequence[Point], tolerance: float = 0.05) -> list[Point]:
    """One point for each condition, by rising Re. Replicates' Re agree within `tolerance`."""

    def alike(first: Point, other: Point) -> bool:
        return (
            math.isclose(first.reynolds, other.reynolds, rel_tol=tolerance)
            and math.isclose(first.prandtl, other.prandtl, rel_tol=_SAME_PRANDTL)
            and math.isclose(first.dincer or 0, other.dincer or 0, rel_tol=_SAME_DINCER)
        )

    groups: list[list[Point]] = []
    for point in sorted(points, key=lambda point: point.reynolds):
        if group := next((group for group in groups if alike(group[0], point)), None):
            group.append(point)
        else:
            groups.append([point])
    return [
        Point(
            tuple(run for point in group for run in point.runs),
            fmean(point.reynolds for point in group),
            fmean(point.prandtl for point in group),
            fmean(point.nusselt for point in group),
            fmean(point.dincer or 0 for point in group) or None,
            _mean_ratio(group),
        )
        for group in groups
    ]


def _mean_ratio(group: Sequence[Point]) -> float | None:
    ratios = [point.conductivity_ratio for point in group if point.conductivity_ratio]
    return fmean(ratios) if len(ratios) == len(group) else None


def prandtl_varies(points: Sequence[Point]) -> bool:
    """Whether these points can tell the exponent of Pr. In air they never can."""
    return len(points) > 2 and _own_span(_log(points, "prandtl"), [_log(points, "reynolds")])


def fit_power_law(points: Sequence[Point], prandtl_exponent: float | None) -> Fit:
    """Nu = A·Re^B·Pr^C, by least squares on logarithms. C is fitted if it is given as None."""
    logs, known = _regressors(points, {"B": "reynolds", "C": "prandtl"}, "C", prandtl_exponent)
    design = np.column_stack([np.ones(len(points)), *logs.values()])
    (log_a, *exponents), fitted = _linear(design, _log(points, "nusselt") - known)
    if not -600 < log_a.low <= log_a.high < 600:
        raise InputError("these runs follow no power law. Check their Nu, and add runs.")
    constants = {"A": Interval(*map(math.exp, log_a)), **dict(zip(logs, exponents, strict=True))}
    held = {} if prandtl_exponent is None else {"C": prandtl_exponent}
    values = {name: constant.value for name, constant in constants.items()} | held
    return Fit(
        "Nu = A·Re^B·Pr^C",
        constants,
        held,
        np.exp(fitted + known).tolist(),
        {f"nusselt_{name.lower()}": value for name, value in values.items()},
    )


def straight_line(x: Sequence[float] | Floats, y: Sequence[float] | Floats) -> list[Interval]:
    """The slope and the intercept of y on x, with their 95 % intervals."""
    return _linear(np.column_stack([x, np.ones(len(x))]), np.asarray(y))[0]


def fit_pi_lines(points: Sequence[Point]) -> Fit:
    """Lines of π3 = Nu/(Re·Pr) on π1 = (k/k_air)/(Re·Pr) and on π2 = 1/Re (Wami and Ibrahim).

    Each line predicts Nu. The model is their mean. With the product's k, `alpha` is the factor of
    the paper's Eq. 25, h = α·(k/D)·(slope_1 + Pr·(slope_2 + Re·the sum of the intercepts)).
    """
    _require_points(points, 2)
    _require_span("reynolds", _log(points, "reynolds"), [])
    re, pr, nu = (np.exp(_log(points, name)) for name in ("reynolds", "prandtl", "nusselt"))
    # One kind of k for all: the air's, unless every run has the product's.
    of_product = _mean_ratio(points) is not None
    ratio = np.array([point.conductivity_ratio if of_product else 1.0 for point in points])
    _require_span("reynolds", np.log(re * pr / ratio), [])
    slope_1, intercept_1 = straight_line(ratio / (re * pr), nu / (re * pr))
    slope_2, intercept_2 = straight_line(1 / re, nu / (re * pr))
    a, b, c = slope_1.value / 2, slope_2.value / 2, (intercept_1.value + intercept_2.value) / 2
    calibrated = {}
    if of_product:
        calibrated["alpha"] = pi_factor(points, 2 * a, 2 * b, 2 * c)
    a *= float(ratio.mean())  # a rig's pi_lines are on the air's k
    return Fit(
        "π3 = slope_1·π1 + intercept_1 and π3 = slope_2·π2 + intercept_2",
        {
            "slope_1": slope_1,
            "intercept_1": intercept_1,
            "slope_2": slope_2,
            "intercept_2": intercept_2,
            **calibrated,
        },
        {},
        (a + pr * (b + c * re)).tolist(),
        {"pi_constants": {"a": a, "b": b, "c": c}},
    )


def pi_factor(points: Sequence[Point], a: float, b: float, c: float) -> Interval:
    """The mean α with which h = α·(k/D)·(a + Pr·(b + c·Re)) gives each point's h."""
    factors = [
        each.nusselt
        / (each.conductivity_ratio or 1.0)
        / pi_lines(each.reynolds, each.prandtl, a, b, c)
        for each in points
    ]
    return _linear(np.ones((len(points), 1)), np.array(factors))[0][0]


def fit_re_pr_di(points: Sequence[Point], prandtl_exponent: float | None) -> Fit:
    """Nu = α + Re^β·Pr^γ·Di^δ, by least squares on relative errors. γ is fitted if None.

    The form is not linear, so its intervals are those of its tangent at the best fit.
    """
    from scipy.optimize import least_squares

    groups = {"beta": "reynolds", "gamma": "prandtl", "delta": "dincer"}
    logs, known = _regressors(points, groups, "gamma", prandtl_exponent)
    design, nu = np.column_stack(list(logs.values())), np.exp(_log(points, "nusselt"))

    def power(constants: Floats) -> Floats:
        return np.exp(np.minimum(design @ constants[1:] + known, 100.0))

    def errors(constants: Floats) -> Floats:
        return np.asarray((constants[0] + power(constants)) / nu - 1)

    def slopes(constants: Floats) -> Floats:
        return np.column_stack([1 / nu, design * (power(constants) / nu)[:, None]])

    # For a given α the rest is a log-linear fit. Several starts, as there are local minima.
    starts = [
        np.array([alpha, *np.linalg.lstsq(design, np.log(nu - alpha) - known, rcond=None)[0]])
        for alpha in nu.min() * np.array([-10, -1, 0, 0.5, 0.9, 0.99])
    ]
    tries = [least_squares(errors, start, slopes, x_scale="jac", max_nfev=2000) for start in starts]
    best = min(tries, key=lambda attempt: attempt.cost)
    if not best.success:
        raise InputError("no constants of this form settle on these runs. Try --form power.")
    intervals = _intervals(best.x, slopes(best.x), errors(best.x))
    constants = dict(zip(["alpha", *logs], intervals, strict=True))
    held = {} if prandtl_exponent is None else {"gamma": prandtl_exponent}
    values = {name: constant.value for name, constant in constants.items()} | held
    return Fit(
        "Nu = alpha + Re^beta·Pr^gamma·Di^delta",
        constants,
        held,
        (best.x[0] + power(best.x)).tolist(),
        {"re_pr_di_constants": {name: values[name] for name in ["alpha", *groups]}},
    )


FORMS: dict[str, Callable[[Sequence[Point], float | None], Fit]] = {
    "power": fit_power_law,
    "pi": lambda points, _: fit_pi_lines(points),
    "re-pr-di": fit_re_pr_di,
}


def _log(points: Sequence[Point], group: str) -> Floats:
    return np.log(np.array([getattr(point, group) for point in points], dtype=np.float64))


def _regressors(
    points: Sequence[Point], groups: dict[str, str], prandtl: str, held: float | None
) -> tuple[dict[str, Floats], Floats]:
    """The logarithm of the group under each free exponent, and the held part of ln Nu."""
    free = {name: group for name, group in groups.items() if held is None or name != prandtl}
    _require_points(points, 1 + len(free))
    logs = {name: _log(points, group) for name, group in free.items()}
    # Each group alone first, so that the message names the one that does not vary.
    for name, group in free.items():
        _require_span(group, logs[name], [])
    for name, group in reversed(free.items()):
        _require_span(group, logs[name], [log for other, log in logs.items() if other != name])
    return logs, (held or 0.0) * _log(points, "prandtl")


def _require_points(points: Sequence[Point], constants: int) -> None:
    if len(points) <= constants:
        runs = sum(len(point.runs) for point in points)
        raise InputError(
            f"too few runs: {constants} constants and their intervals need {constants + 1} "
            f"different conditions, and these {runs} have {len(points)}. "
            "Add runs at other air speeds."
        )


def _own_span(log: Floats, others: list[Floats]) -> bool:
    """Whether a group varies enough in a way that the `others` do not explain."""
    design = np.column_stack([np.ones(len(log)), *others])
    unexplained = log - design @ np.linalg.lstsq(design, log, rcond=None)[0]
    return bool(np.ptp(unexplained) >= math.log(_LEAST_SPAN))


def _require_span(group: str, log: Floats, others: list[Floats]) -> None:
    if _own_span(log, others):
        return
    symbol, cure = {
        "reynolds": ("Re", "Add runs at other air speeds."),
        "prandtl": ("Pr", "In air it never varies more: hold it with --prandtl-exponent 1/3."),
        "dincer": ("Di", "Add runs with other products or thicknesses, or use --form power."),
    }[group]
    if others:
        why = f"{symbol} only moves in step with the other groups"
    else:
        why = f"{symbol} varies by only {math.expm1(np.ptp(log)):.1%}, where 10% is the least"
    raise InputError(f"these runs cannot tell how Nu depends on {symbol}: {why}. {cure}")


def _linear(design: Floats, y: Floats) -> tuple[list[Interval], Floats]:
    """Least squares: the constants, and the fitted y."""
    scale = np.linalg.norm(design, axis=0)
    constants = np.linalg.lstsq(design / scale, y, rcond=None)[0] / scale
    return _intervals(constants, design, y - design @ constants), design @ constants


def _intervals(constants: Floats, slopes: Floats, residuals: Floats) -> list[Interval]:
    from scipy.special import stdtrit

    scale = np.linalg.norm(slopes, axis=0)
    _, singular, axes = np.linalg.svd(slopes / np.maximum(scale, 1e-300), full_matrices=False)
    if singular[-1] < 1e-9 or scale.min() < 1e-100:
        raise InputError(
            "many different constants fit these runs equally well. "
            "Add runs at other conditions, or use --form power."
        )
    freedom = len(residuals) - len(constants)
    deviation = math.sqrt(residuals @ residuals / freedom)
    errors = deviation * np.linalg.norm(axes.T / singular, axis=1) / scale
    halves = stdtrit(freedom, 0.975) * errors
    return [
        Interval(value, value - half, value + half)
        for value, half in zip(constants.tolist(), halves.tolist(), strict=True)
    ]

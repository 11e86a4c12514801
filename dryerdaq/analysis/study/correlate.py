"""Fits a Nusselt correlation to runs at different conditions. See docs/correlate.md.

A fit is given the conditions, and goes through every run of them, so that its intervals have the
replicates' scatter in them.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dryerdaq.analysis.interval import Array, Interval
from dryerdaq.analysis.physics.nusselt import pi_lines, power_law, re_pr_di
from dryerdaq.analysis.physics.properties import air_conductivity
from dryerdaq.analysis.results import NO_REYNOLDS, PredictedH, RunResults
from dryerdaq.analysis.study.regression import intervals, lacks_fit, linear, straight_line
from dryerdaq.errors import InputError, suggest

USUAL_PRANDTL_EXPONENT = 1 / 3
_LEAST_SPAN = 1.1  # of a group's largest value to its least, for its exponent to be fitted
_SAME_PRANDTL = 0.002  # air's changes this much in about 15 K
_SAME_DINCER = 0.15  # it rests on a measured heating coefficient, so replicates scatter
LACK_OF_FIT = (
    "The conditions lie further off the fit than their replicates scatter. The form does not suit "
    "them, and its intervals may be too narrow."
)


class Point(NamedTuple):
    """One run, or the mean of several. All its groups are positive."""

    runs: tuple[str, ...]
    reynolds: float
    prandtl: float
    nusselt: float
    dincer: float | None = None
    conductivity_ratio: float | None = None
    """The product's thermal conductivity over the air's, if π1 is to use the product's."""
    replicates: Sequence["Point"] = ()
    """The runs, if it is their mean."""


@dataclass(frozen=True)
class Fit:
    formula: str
    constants: dict[str, Interval]
    """Those that were fitted, each with its 95 % interval."""
    held: dict[str, float]
    settings: dict[str, float | dict[str, float]]
    """The constants as a rig's config names them."""
    predicted: list[float]
    """Nu at each point."""
    lacks_fit: bool
    """Whether the conditions lie further off it than their replicates' scatter explains."""


def point_of(
    name: str,
    results: RunResults,
    settings: object,
    keys: Collection[str],
    method: str | None,
    with_dincer: bool,
) -> tuple[Point, str]:
    """A run's groups, and the method of the h in its Nu. `keys` are the settings that were set."""
    flow = results.measured_flow(keys)
    if not flow.reynolds or not flow.prandtl:
        raise InputError(NO_REYNOLDS)
    if not flow.h_method:
        raise InputError("it has no measured h. Its report says why.")
    if not flow.nusselt:
        raise InputError("it has no Nu, which needs the setting nusselt_length.")
    if with_dincer and not flow.dincer:
        raise InputError("it has no Di, which needs a tunnel's heating curve and thickness.")
    measured = {
        name: h.value_w_m2k.value for name, h in results.h.items() if not isinstance(h, PredictedH)
    }
    method = method or flow.h_method
    if method not in measured:
        raise InputError(f"it has no h measured by {method[:80]!r}. {suggest(method, measured)}")
    if (nusselt := flow.nusselt * (measured[method] / measured[flow.h_method])) <= 0:
        raise InputError("its h is not above zero.")
    dincer, ratio = flow.dincer if with_dincer else None, None
    if (own := getattr(settings, "product_conductivity", None)) and flow.air_temperature_c:
        ratio = own / air_conductivity(flow.air_temperature_c)
    return Point((name,), flow.reynolds, flow.prandtl, nusselt, dincer, ratio), method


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
            group,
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
    free = _free(points, {"B": "reynolds", "C": "prandtl"}, "C", prandtl_exponent)
    runs = _runs(points)
    design = np.column_stack([np.ones(len(runs)), *(_log(runs, group) for group in free.values())])
    known = (prandtl_exponent or 0.0) * _log(runs, "prandtl")
    log_a, *exponents = linear(design, _log(runs, "nusselt") - known)
    if not -600 < log_a.low <= log_a.high < 600:
        raise InputError("these runs follow no power law. Check their Nu, and add runs.")
    constants = {"A": Interval(*map(math.exp, log_a)), **dict(zip(free, exponents, strict=True))}
    held = {} if prandtl_exponent is None else {"C": prandtl_exponent}
    values = {name: constant.value for name, constant in constants.items()} | held
    return Fit(
        "Nu = A·Re^B·Pr^C",
        constants,
        held,
        {f"nusselt_{name.lower()}": value for name, value in values.items()},
        *_judged(
            points, 1 + len(free), lambda at: power_law(at.reynolds, at.prandtl, *values.values())
        ),
    )


def pi_groups(points: Sequence[Point]) -> tuple[Array, Array, Array]:
    """π1 = (k/k_air)/(Re·Pr), π2 = 1/Re and π3 = Nu/(Re·Pr) (Wami and Ibrahim)."""
    re, pr, nu = (np.exp(_log(points, name)) for name in ("reynolds", "prandtl", "nusselt"))
    # One kind of k for all: the air's, unless every run has the product's.
    ratio = np.exp(_log(points, "conductivity_ratio")) if _mean_ratio(points) else 1.0
    return ratio / (re * pr), 1 / re, nu / (re * pr)


def fit_pi_lines(points: Sequence[Point]) -> Fit:
    """Lines of π3 on π1 and on π2. Each predicts Nu, and the model is their mean.

    With the product's k, `alpha` is the factor of the paper's Eq. 25,
    h = α·(k/D)·(slope_1 + Pr·(slope_2 + Re·the sum of the intercepts)).
    """
    _require_points(points, 2)
    for group in pi_groups(points)[1::-1]:
        _require_span("reynolds", np.log(group), [])
    pi_1, pi_2, pi_3 = pi_groups(runs := _runs(points))
    slope_1, intercept_1 = straight_line(pi_1, pi_3)
    slope_2, intercept_2 = straight_line(pi_2, pi_3)
    a, b, c = slope_1.value / 2, slope_2.value / 2, (intercept_1.value + intercept_2.value) / 2
    calibrated = {}
    if ratio := _mean_ratio(runs):
        calibrated["alpha"] = pi_factor(runs, 2 * a, 2 * b, 2 * c)
        a *= ratio  # a rig's pi_lines are on the air's k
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
        {"pi_constants": {"a": a, "b": b, "c": c}},
        *_judged(points, 2, lambda at: pi_lines(at.reynolds, at.prandtl, a, b, c)),
    )


def pi_factor(points: Sequence[Point], a: float, b: float, c: float) -> Interval:
    """The mean α with which h = α·(k/D)·(a + Pr·(b + c·Re)) gives each point's h."""
    factors = [
        each.nusselt
        / (each.conductivity_ratio or 1.0)
        / pi_lines(each.reynolds, each.prandtl, a, b, c)
        for each in points
    ]
    return linear(np.ones((len(points), 1)), np.array(factors))[0]


def fit_re_pr_di(points: Sequence[Point], prandtl_exponent: float | None) -> Fit:
    """Nu = α + Re^β·Pr^γ·Di^δ, by least squares on relative errors. γ is fitted if None.

    The form is not linear, so its intervals are those of its tangent at the best fit.
    """
    from scipy.optimize import least_squares

    groups = {"beta": "reynolds", "gamma": "prandtl", "delta": "dincer"}
    free, runs = _free(points, groups, "gamma", prandtl_exponent), _runs(points)
    design = np.column_stack([_log(runs, group) for group in free.values()])
    known, nu = (prandtl_exponent or 0.0) * _log(runs, "prandtl"), np.exp(_log(runs, "nusselt"))

    def power(constants: Array) -> Array:
        return np.exp(np.minimum(design @ constants[1:] + known, 100.0))

    def errors(constants: Array) -> Array:
        return np.asarray((constants[0] + power(constants)) / nu - 1)

    def slopes(constants: Array) -> Array:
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
    found = intervals(best.x, slopes(best.x), errors(best.x))
    constants = dict(zip(["alpha", *free], found, strict=True))
    held = {} if prandtl_exponent is None else {"gamma": prandtl_exponent}
    values = {name: constant.value for name, constant in constants.items()} | held
    values = {name: values[name] for name in ["alpha", *groups]}
    return Fit(
        "Nu = alpha + Re^beta·Pr^gamma·Di^delta",
        constants,
        held,
        {"re_pr_di_constants": values},
        *_judged(
            points,
            len(found),
            lambda at: re_pr_di(at.reynolds, at.prandtl, at.dincer or 1, [*values.values()]),
        ),
    )


FORMS: dict[str, Callable[[Sequence[Point], float | None], Fit]] = {
    "power": fit_power_law,
    "pi": lambda points, _: fit_pi_lines(points),
    "re-pr-di": fit_re_pr_di,
}


def _log(points: Sequence[Point], group: str) -> Array:
    return np.log(np.array([getattr(point, group) for point in points], dtype=np.float64))


def _runs(points: Sequence[Point]) -> list[Point]:
    return [run for point in points for run in point.replicates or [point]]


def _judged(
    points: Sequence[Point], constants: int, nusselt: Callable[[Point], float]
) -> tuple[list[float], bool]:
    errors = [np.array([nusselt(run) / run.nusselt - 1 for run in _runs([at])]) for at in points]
    return list(map(nusselt, points)), lacks_fit(errors, constants)


def _free(
    points: Sequence[Point], groups: dict[str, str], prandtl: str, held: float | None
) -> dict[str, str]:
    """The group under each exponent that is fitted. The conditions must be able to tell them."""
    free = {name: group for name, group in groups.items() if held is None or name != prandtl}
    _require_points(points, 1 + len(free))
    logs = {name: _log(points, group) for name, group in free.items()}
    # Each group alone first, so that the message names the one that does not vary.
    for name, group in free.items():
        _require_span(group, logs[name], [])
    for name, group in reversed(free.items()):
        _require_span(group, logs[name], [log for other, log in logs.items() if other != name])
    return free


def _require_points(points: Sequence[Point], constants: int) -> None:
    if len(points) <= constants:
        runs = sum(len(point.runs) for point in points)
        raise InputError(
            f"too few runs: {constants} constants and their intervals need {constants + 1} "
            f"different conditions, and these {runs} have {len(points)}. "
            "Add runs at other air speeds."
        )


def _own_span(log: Array, others: list[Array]) -> bool:
    """Whether a group varies enough in a way that the `others` do not explain."""
    design = np.column_stack([np.ones(len(log)), *others])
    unexplained = log - design @ np.linalg.lstsq(design, log, rcond=None)[0]
    return bool(np.ptp(unexplained) >= math.log(_LEAST_SPAN))


def _require_span(group: str, log: Array, others: list[Array]) -> None:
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

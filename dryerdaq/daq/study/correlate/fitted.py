"""A set of runs, and the result of fitting a correlation to them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.study import correlate
from dryerdaq.analysis.study.correlate import Fit, Point
from dryerdaq.errors import InputError

MOST_RUNS = 2000
_EXPONENTS = ("B", "C", "beta", "gamma", "delta")
_DRYER_OF_FORM = {"power": "batch", "pi": "batch", "re-pr-di": "tunnel"}


@dataclass(frozen=True)
class Gathered:
    runs: list[Point]
    warnings: list[str]
    dryer: str | None = None
    h_method: str | None = None
    simulated: bool = False


def fitted(
    gathered: Gathered, form: str, prandtl_exponent: str | None, tolerance: float
) -> dict[str, Any]:
    """The result, ready for JSON."""
    dryer = gathered.dryer or _DRYER_OF_FORM[form]
    keys = dryer_kind(dryer).setting
    points = correlate.average_replicates(gathered.runs, tolerance)
    # A rig with no key for the exponent of Pr can only take constants fitted at the usual one.
    fixed = form == "power" and "nusselt_a" in keys and "nusselt_c" not in keys
    exponent = _exponent(prandtl_exponent, form, not fixed and correlate.prandtl_varies(points))
    fit = correlate.FORMS[form](points, exponent)
    span = [points[0].reynolds, max(point.reynolds for point in points)]
    settings = dict(fit.settings)
    if fixed and math.isclose(exponent or 0, correlate.USUAL_PRANDTL_EXPONENT):
        del settings["nusselt_c"]
    warnings = [*gathered.warnings, *_doubts(fit, gathered.h_method)]
    config = []
    if settings.keys() <= keys.keys():
        config = [f"{key} = {_toml(value)}" for key, value in settings.items()]
        if "fitted_reynolds" in keys:
            config.append(f"fitted_reynolds = [{_toml(span[0])}, {_toml(span[1])}]")
    else:
        warnings.append(f"A {dryer} rig has no settings for the constants of this fit.")
    return {
        "form": form,
        "formula": fit.formula,
        "h_method": gathered.h_method,
        "simulated": gathered.simulated,
        "runs": len(gathered.runs),
        "constants": {
            name: {"value": value, "ci": [low, high]}
            for name, (value, low, high) in fit.constants.items()
        },
        "held": fit.held,
        "mean_relative_error_pct": correlate.mean_relative_error(
            [point.nusselt for point in points], fit.predicted
        ),
        "reynolds_range": span,
        "points": [
            {key: value for key, value in point._asdict().items() if key != "replicates"}
            | {"nusselt_predicted": predicted}
            for point, predicted in zip(points, fit.predicted, strict=True)
        ],
        "dryer": dryer,
        "config": config,
        "warnings": warnings,
    }


def _exponent(typed: str | None, form: str, can_be_fitted: bool) -> float | None:
    """The exponent at which Pr is held, or None to fit it."""
    if typed is None:
        return None if can_be_fitted else correlate.USUAL_PRANDTL_EXPONENT
    if form == "pi":
        raise InputError("--prandtl-exponent: the Pi-group lines have no exponent. Leave it out.")
    if typed == "fit":
        return None
    try:
        exponent = float(Fraction(typed)) if "/" in typed else float(typed.replace(",", "."))
    except (ValueError, ZeroDivisionError, OverflowError):
        exponent = math.nan
    if not -5 <= exponent <= 5:
        raise InputError(
            f"--prandtl-exponent {typed[:40]!r}: give `fit`, or a number from -5 to 5 such as 1/3."
        )
    return exponent


def _doubts(fit: Fit, h_method: str | None) -> list[str]:
    doubts = [
        f"The interval of {name} includes zero: these runs do not show that its group matters."
        for name, (_, low, high) in fit.constants.items()
        if name in _EXPONENTS and low < 0 < high
    ]
    if fit.lacks_fit:
        doubts.append(correlate.LACK_OF_FIT)
    if min(fit.predicted) <= 0:
        doubts.append("The fit gives a negative Nu at some of the runs. Try --form power.")
    if "delta" in fit.constants and h_method in (None, "heating_slope"):
        doubts.append(
            "Where Nu comes from the heating slope, it and Di rest on the same heating "
            "coefficient, so their agreement is partly built in."
        )
    return doubts


def _toml(value: float | dict[str, float]) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{name} = {_toml(each)}" for name, each in value.items()) + " }"
    return f"{value:.6g}"

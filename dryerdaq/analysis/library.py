"""The analysis for notebooks and scripts: it checks what the daemon checks before it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.kind import DryerKind, Setting
from dryerdaq.analysis.model import Analysis, Estimate, Event
from dryerdaq.errors import InputError, suggest

if TYPE_CHECKING:
    from dryerdaq.analysis.results import RunResults


def start_analysis(dryer: str = "batch", **settings: Any) -> Analysis:
    """Begin the live analysis of one run.

    `settings` are the keys of a rig's config, as numbers in SI with temperatures in °C:
    `start_analysis("batch", area=0.0264, dry_mass=0.0246)`.
    """
    kind = dryer_kind(dryer)
    checked = {}
    for key, value in settings.items():
        if key not in kind.setting:
            raise InputError(
                f"{key}: a {dryer} dryer has no such key. {suggest(key, kind.setting)}"
            )
        try:
            if value is not None:
                checked[key] = _checked(value, kind.setting[key])
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    return _Checked(kind, kind.start(kind.settings(**checked)))


def _checked(value: Any, spec: Setting) -> Any:
    def number(each: Any) -> float:
        if not math.isfinite(found := _float(each)):
            raise InputError(f"{each!r} is not a number. Give one in {spec.unit or 'SI'}.")
        return spec.within_bounds(found, each)

    match spec.shape:
        case "list" if isinstance(value, Iterable):
            return tuple(map(number, value))
        case "table" if isinstance(value, Mapping):
            return {spec.chosen(name): number(each) for name, each in value.items()}
        case "word":
            return spec.chosen(value)
        case "number":
            return number(value)
        case "flag" if value in (True, False):
            return bool(value)
    raise InputError(f"{value!r} is not a {spec.shape}. Give one.")


def _float(value: Any) -> float:
    try:
        return math.nan if value is None else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{value!r} is not a number. Give it in SI, with no unit.") from None


class _Checked(Analysis):
    def __init__(self, kind: DryerKind, analysis: Analysis) -> None:
        self._kind, self._analysis = kind, analysis
        self._last_s = -math.inf

    def update(self, elapsed_s: float, values: Mapping[str, Any]) -> Sequence[Event]:
        """As `Analysis.update`, but None and NaN may stand for a gap."""
        elapsed_s = _float(elapsed_s)
        if not (self._last_s < elapsed_s < math.inf and elapsed_s >= 0):
            raise InputError(
                f"elapsed_s is {elapsed_s:g}. It must be 0 or more and later than the last "
                "sample's: sort the samples, and drop repeated times."
            )
        known = {}
        for role, value in values.items():
            if role not in self._kind.role:
                raise InputError(f"{role!r} is not a role. {suggest(role, self._kind.role)}")
            if math.isfinite(number := _float(value)):
                known[role] = number
        self._last_s = elapsed_s
        return self._analysis.update(elapsed_s, known)

    def estimate(self) -> Estimate:
        return self._analysis.estimate()

    def results(self) -> "RunResults":
        return self._analysis.results()

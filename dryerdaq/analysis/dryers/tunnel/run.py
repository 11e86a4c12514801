"""The live analysis of a tunnel run: a weighed load, its heating curve and the stop rule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.dryers.tunnel.heating import (
    LEAST_GAP_K,
    LEAST_POINTS,
    HeatingCurve,
    HeatingFit,
)
from dryerdaq.analysis.dryers.tunnel.settings import RE_PR_DI_NAMES, TunnelSettings
from dryerdaq.analysis.dryers.tunnel.slope import SlopeH, missing_settings, slope_h
from dryerdaq.analysis.dryers.tunnel.stop_rule import StopRule
from dryerdaq.analysis.heat.duct import AirStream, Correlation
from dryerdaq.analysis.heat.duct.declarations import COLDEST_AIR, HOTTEST_AIR
from dryerdaq.analysis.heat.headline import broken_premise, with_headline
from dryerdaq.analysis.heat.methods import MERITS
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Analysis, Estimate, Event, Values
from dryerdaq.analysis.physics import nusselt
from dryerdaq.analysis.results import headline_fields
from dryerdaq.analysis.weighed import LoadResults, WeighedLoad

_TURBULENT = {"reynolds": (10_000, math.inf)}
_DINCER = {"dincer": (3_000, 60_000)}
_AIR_TRIED = {"air_temperature": (60, 100), "air_speed": (0.5, 1.5)}
# The paper's own method leads where the balance shows that it holds, and else as a last resort.
_CHECKED = {"heating_slope": "The load warmed as one body, and lost too little water to matter."}
_UNCHECKED = {"heating_slope": "The load warmed as one body. It holds only if no water was lost."}


def _correlations(settings: TunnelSettings, length: float | None) -> list[Correlation]:
    own = settings.re_pr_di_constants
    constants = [own[name] for name in RE_PR_DI_NAMES] if own else nusselt.RE_PR_DI_CONSTANTS
    return [
        Correlation(
            method="dincer",
            formula="h = (k/L)·2.2893e-4·Di^1.0047",
            nusselt=nusselt.dincer,
            groups=("dincer",),
            length=length,
            holds_for=_DINCER,
        ),
        Correlation(
            method="re_pr",
            formula="h = (k/L)·0.0366·Re^0.8·Pr^0.33",
            nusselt=nusselt.re_pr,
            length=length,
            holds_for=_TURBULENT,
            flags=() if length == settings.duct_diameter else ("mixed_lengths",),
        ),
        Correlation(
            method="re_pr_di",
            formula="h = (k/L)·({:g} + Re^{:g}·Pr^{:g}·Di^{:g})".format(*constants),
            nusselt=partial(nusselt.re_pr_di, constants=constants),
            groups=("reynolds", "prandtl", "dincer"),
            length=length,
            holds_for=settings.fitted_range if own else _TURBULENT | _DINCER | _AIR_TRIED,
            flags=() if own else ("doubtful_constants",),
        ),
    ]


@dataclass(frozen=True, kw_only=True)
class Heating:
    coefficient_per_s: Interval = result("Heating coefficient", "1/s")
    lag_factor: float = result("Lag factor")
    r_squared: float = result("R²")
    points: int = result("Points")
    start_s: float = result("Start", "s")
    end_s: float = result("End", "s")


@dataclass(frozen=True, kw_only=True)
class TunnelResults(LoadResults):
    heating: Heating | None = result("Heating")


class TunnelRun(Analysis):
    def __init__(self, settings: TunnelSettings) -> None:
        self._settings = settings
        self._missing = missing_settings(settings)
        self._load = WeighedLoad(settings)
        length = settings.nusselt_length or settings.thickness
        self._air = AirStream(settings, length, _correlations(settings, length))
        self._curve = HeatingCurve(settings.heating_window)
        self._probed = False
        self._final: tuple[HeatingFit | None, SlopeH | None] | None = None
        self._stop = StopRule(settings.stop_loss, settings.stop_interval)
        self._events: list[Event] = []

    def update(self, elapsed_s: float, values: Values) -> Sequence[Event]:
        values = self._air.update(elapsed_s, values)
        events = self._load.update(elapsed_s, values)
        mass = values.get("mass")
        if (product := values.get("product_temperature")) is not None:
            air = values.get("air_temperature", math.inf)
            if COLDEST_AIR <= air <= HOTTEST_AIR and COLDEST_AIR <= product <= HOTTEST_AIR:
                self._probed = True
                if self._curve.update(elapsed_s, air, product, mass):
                    events = [*events, *self._heated(elapsed_s)]
        watching = self._stop.watching and not self._load.frozen
        if mass is not None and watching and (end := self._stop.update(elapsed_s, mass)):
            self._events.append(end)
            return [*events, end]
        return events

    def _heating(self) -> tuple[HeatingFit | None, SlopeH | None]:
        if self._curve.complete and self._final:
            return self._final
        fit = self._curve.fit()
        return fit, slope_h(fit, self._settings) if fit and not self._missing else None

    def _heated(self, elapsed_s: float) -> list[Event]:
        self._final = None
        fit, h = self._final = self._heating()
        if fit is None:
            return []
        message = f"The load has heated: C = {fit.coefficient:.3g} 1/s"
        if h:
            flags = f" ({', '.join(h.flags)})" if h.flags else ""
            message += f", h from its slope {h.value:.3g} W/m²K{flags}"
        details = {"heating_coefficient_per_s": fit.coefficient, "lag_factor": fit.lag_factor}
        self._events.append(Event("heated", fit.end_s, elapsed_s, message, details))
        return self._events[-1:]

    def estimate(self) -> Estimate:
        estimate = self._load.estimate()
        fit, h = self._heating()
        if fit:
            estimate["heating_coefficient_per_s"] = fit.coefficient
            estimate["lag_factor"] = fit.lag_factor
        if h:
            estimate["h_heating_slope_w_m2k"] = h.value
            slope = h.estimate()
            if flag := broken_premise(slope):
                if "h_w_m2k" not in estimate:
                    estimate.setdefault("h_flags", flag)
            elif not h.flags or "h_w_m2k" not in estimate:
                for name in ("h_low_w_m2k", "h_high_w_m2k", "h_flags"):
                    estimate.pop(name, None)
                estimate |= headline_fields("heating_slope", slope)
        self._air.add_to_estimate(estimate, fit.coefficient if fit else None)
        return estimate

    def results(self) -> TunnelResults:
        load = self._load.results()
        during = None
        fit, h = self._heating()
        results = replace(
            TunnelResults(**vars(load)),
            heating=_describe(fit) if fit else None,
            events=sorted([*load.events, *self._events], key=lambda event: event.raised_s),
        )
        if h:
            methods = {**load.h, "heating_slope": h.estimate()}
            results = replace(results, h=methods, warnings=[*load.warnings, *h.warnings()])
            results = with_headline(results, MERITS | _UNCHECKED if h.flags else _CHECKED | MERITS)
            if results.headline_h == "heating_slope":
                during = h.fit.start_s, h.fit.end_s
        else:
            reason = self._missing if fit and self._missing else self._why_no_fit()
            results = replace(results, h_skipped={**load.h_skipped, "heating_slope": reason})
        return self._air.added_to(results, during, fit.coefficient if fit else None)

    def _why_no_fit(self) -> str:
        if not self._probed:
            return "It needs the inputs product_temperature and air_temperature."
        return (
            f"There is no heating curve. The load must start {LEAST_GAP_K:g} K or more below the "
            f"air, and {LEAST_POINTS} samples must show it catching up."
        )


def _describe(fit: HeatingFit) -> Heating:
    spread = Interval(1.0, max(1 - fit.scatter, 0.0), 1 + fit.scatter)
    return Heating(
        coefficient_per_s=spread.times(fit.coefficient),
        lag_factor=fit.lag_factor,
        r_squared=fit.r_squared,
        points=fit.points,
        start_s=fit.start_s,
        end_s=fit.end_s,
    )

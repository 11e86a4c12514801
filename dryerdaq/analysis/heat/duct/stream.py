"""Follows the air through a run, and sets each correlation's h beside the measured one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import TypeVar

from dryerdaq.analysis.heat.duct.correlation import Correlation, Flow
from dryerdaq.analysis.heat.duct.declarations import (
    COLDEST_AIR,
    FASTEST_AIR,
    HOTTEST_AIR,
    DuctSettings,
)
from dryerdaq.analysis.heat.duct.history import History
from dryerdaq.analysis.heat.methods import CONSTANT_RATE, LEWIS
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Estimate, Values
from dryerdaq.analysis.physics import nusselt, properties
from dryerdaq.analysis.results import AirFlow, PredictedH, RunResults

Results = TypeVar("Results", bound=RunResults)

_ANEMOMETERS_AGREE = 0.2
_CURES = {
    "reynolds": "Re needs the setting duct_diameter.",
    "dincer": "Di needs the setting thickness, and a heating curve.",
}


class AirStream:
    """`length` is the L in Nu = h·L/k. The user's own power law joins `correlations`, if set."""

    def __init__(
        self, settings: DuctSettings, length: float | None, correlations: Sequence[Correlation]
    ) -> None:
        self._settings = settings
        self._length = length
        self._correlations = [
            (each, f"h_{each.method}_w_m2k", f"{each.method}_deviation_pct")
            for each in [*correlations, *_power_law(settings, length)]
        ]
        self._temperatures, self._first, self._second = History(), History(), History()
        self._latest: tuple[float | None, float | None, float | None] = (None, None, None)

    def update(self, elapsed_s: float, values: Values) -> Values:
        """Take a sample. Returns it, with the configured air temperature if it has none."""
        # A reading that no dryer's air can have is a logger's error code, and is passed over.
        if (temperature := values.get("air_temperature")) is None:
            if (temperature := self._settings.air_temperature) is not None:
                values = {**values, "air_temperature": temperature}
        elif COLDEST_AIR <= temperature <= HOTTEST_AIR:
            self._temperatures.add(elapsed_s, temperature)
        else:
            temperature = None
        if (first := values.get("air_speed")) is not None:
            first = _note_speed(self._first, elapsed_s, first)
        if (second := values.get("air_speed_2")) is not None:
            second = _note_speed(self._second, elapsed_s, second)
        self._latest = (temperature, first, second)
        return values

    def _speed(self, first: float | None, second: float | None) -> float | None:
        if first is None or second is None:
            reading = second if first is None else first
        else:
            reading = (first + second) / 2
        if reading is None:
            return self._settings.air_speed
        return reading * self._settings.air_speed_factor

    def _flow(self, speed: float, temperature: float, heating_per_s: float | None) -> Flow:
        settings = self._settings
        reynolds = dincer = None
        if settings.duct_diameter:
            density = properties.air_density(temperature, settings.pressure)
            viscosity = properties.air_viscosity(temperature)
            reynolds = nusselt.reynolds(density, speed, settings.duct_diameter, viscosity)
        if heating_per_s and settings.thickness:
            dincer = nusselt.dincer_number(speed, heating_per_s, settings.thickness)
        conductivity = properties.air_conductivity(temperature)
        prandtl = properties.air_prandtl(temperature)
        return Flow(speed, temperature, conductivity, prandtl, reynolds, dincer)

    def add_to_estimate(self, estimate: Estimate, heating_per_s: float | None = None) -> None:
        """Add the last sample's groups and correlations. The measured h is the headline."""
        temperature, first, second = self._latest
        if (speed := self._speed(first, second)) is None:
            return
        estimate["load_air_speed_m_s"] = speed
        if not speed or temperature is None:
            return
        flow = self._flow(speed, temperature, heating_per_s)
        estimate["prandtl"] = flow.prandtl
        if flow.reynolds:
            estimate["reynolds"] = flow.reynolds
        if flow.dincer:
            estimate["dincer"] = flow.dincer
        measured = float(estimate.get("h_w_m2k", 0.0))
        if measured > 0 and self._length:
            estimate["nusselt"] = measured * self._length / flow.conductivity
        for correlation, h_field, deviation_field in self._correlations:
            if h := correlation.h(flow):
                estimate[h_field] = h
                if measured > 0:
                    estimate[deviation_field] = _deviation_pct(h, measured)

    def added_to(
        self,
        results: Results,
        during: tuple[float, float] | None = None,
        heating_per_s: float | None = None,
    ) -> Results:
        """With `flow` and the correlations, for the mean air `during` the headline's measuring."""
        method, during = results.headline_h, during or _stretch(results)
        first, second = self._first.mean(*during), self._second.mean(*during)
        if first is not None and second is not None:
            results = replace(results, warnings=[*results.warnings, *_disagreement(first, second)])
        speed, temperature = self._speed(first, second), self._temperatures.mean(*during)
        if temperature is None:
            temperature = self._settings.air_temperature
        methods, skipped = dict(results.h), dict(results.h_skipped)
        if not speed or temperature is None:
            skipped |= {each.method: _why_no_flow(speed) for each, _, _ in self._correlations}
            return replace(results, h_skipped=skipped)
        flow = self._flow(speed, temperature, heating_per_s)
        measured = methods[method].value_w_m2k.value if method else None
        length = self._length
        air_flow = AirFlow(
            air_speed_m_s=speed,
            air_temperature_c=temperature,
            reynolds=flow.reynolds,
            prandtl=flow.prandtl,
            dincer=flow.dincer,
            nusselt=measured * length / flow.conductivity if measured and length else None,
            h_method=method,
            reynolds_length_m=self._settings.duct_diameter,
            nusselt_length_m=length,
        )
        for correlation, _, _ in self._correlations:
            if h := correlation.h(flow):
                methods[correlation.method] = _predicted(correlation, flow, h, measured)
            else:
                skipped[correlation.method] = _why_no_h(correlation, flow)
        return replace(results, flow=air_flow, h=methods, h_skipped=skipped)


def _stretch(results: RunResults) -> tuple[float, float]:
    """The constant-rate period, unless h leads from elsewhere."""
    plateau = results.constant_rate
    if plateau is None or results.headline_h not in (CONSTANT_RATE, LEWIS):
        return -math.inf, math.inf
    return plateau.start_s or 0.0, plateau.end_s.value if plateau.end_s else math.inf


def _note_speed(history: History, elapsed_s: float, speed: float) -> float | None:
    if not 0 <= speed <= FASTEST_AIR:
        return None
    history.add(elapsed_s, speed)
    return speed


def _power_law(settings: DuctSettings, length: float | None) -> list[Correlation]:
    a, b, c = settings.nusselt_a, settings.nusselt_b, settings.nusselt_c
    if a is None or b is None:
        return []
    own = Correlation(
        method="power_law",
        formula=f"h = (k/L)·{a:g}·Re^{b:g}·Pr^{c:g}",
        nusselt=lambda re, pr: nusselt.power_law(re, pr, a, b, c),
        length=length,
        holds_for=settings.fitted_range,
    )
    return [own]


def _deviation_pct(predicted: float, measured: float) -> float:
    return 100 * (predicted - measured) / measured


def _predicted(
    correlation: Correlation, flow: Flow, h: float, measured: float | None
) -> PredictedH:
    return PredictedH(
        value_w_m2k=Interval(h),
        flags=correlation.flags_in(flow),
        deviation_pct=_deviation_pct(h, measured) if measured else None,
        formula=correlation.formula,
        inputs={
            **{name: getattr(flow, name) for name in correlation.groups},
            "conductivity_w_mk": correlation.conductivity or flow.conductivity,
            "length_m": correlation.length,
        },
    )


def _why_no_flow(speed: float | None) -> str:
    if speed is None:
        return "It needs the air's speed: the input air_speed, or the setting of that name."
    if speed == 0:
        return "The anemometer reads zero. Check it and the fan."
    return "It needs the air's temperature: the input air_temperature, or the setting of that name."


def _why_no_h(correlation: Correlation, flow: Flow) -> str:
    cures = [_CURES[name] for name in correlation.groups if getattr(flow, name) is None]
    if correlation.length is None and not cures:
        cures = ["Nu needs the setting nusselt_length."]
    return " ".join(cures) or "Its constants give no possible h in this air. Check them."


def _disagreement(first: float, second: float) -> list[str]:
    if abs(first - second) <= _ANEMOMETERS_AGREE * fmean([first, second]):
        return []
    return [
        f"The anemometers disagree: {first:.3g} and {second:.3g} m/s. "
        "Re and every correlation rest on their mean."
    ]

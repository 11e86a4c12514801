"""The batch tray dryer of Wami and Ibrahim. See docs/dryers/batch.md."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.heat.duct import (
    DUCT_RESULTS,
    DUCT_ROLES,
    AirStream,
    Correlation,
    DuctSettings,
    correlation_results,
    require_all,
)
from dryerdaq.analysis.heat.duct.pi_groups import PiGroups, pi_groups
from dryerdaq.analysis.heat.watch import HEAT_EVENTS
from dryerdaq.analysis.kind import DryerKind, Stage, setting
from dryerdaq.analysis.model import Analysis, Estimate, Event, Values
from dryerdaq.analysis.physics import nusselt
from dryerdaq.analysis.weighed import LOAD_RESULTS, LOAD_ROLES, LoadResults, WeighedLoad

_PI_NAMES = ("a", "b", "c")


@dataclass(frozen=True, kw_only=True)
class BatchSettings(DuctSettings):
    product_conductivity: float | None = setting(
        "Thermal conductivity of the product, for π1 and the published Pi model", "W/mK", above=0
    )
    pi_constants: Mapping[str, float] | None = setting(
        "a, b and c of your own Pi-group lines, Nu = a + Pr·(b + c·Re)",
        shape="table",
        choices=_PI_NAMES,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_all("pi_constants", self.pi_constants, _PI_NAMES)


@dataclass(frozen=True, kw_only=True)
class BatchResults(LoadResults):
    pi_groups: PiGroups | None = result("Pi groups")


def _correlations(settings: BatchSettings, length: float | None) -> list[Correlation]:
    correlations = [
        Correlation(
            method="dittus_boelter",
            formula="h = (k/L)·0.023·Re^0.8·Pr^0.4",
            nusselt=nusselt.dittus_boelter,
            length=length,
            holds_for={"reynolds": (10_000, math.inf)},
            flags=() if length == settings.duct_diameter else ("mixed_lengths",),
        )
    ]
    if settings.product_conductivity:
        published = Correlation(
            method="pi_model",
            formula="h = 0.0355·(k_product/D)·(6.37 + Pr·(68.88 + 0.059·Re))",
            nusselt=nusselt.pi_model,
            length=settings.duct_diameter,
            conductivity=settings.product_conductivity,
            holds_for={
                "reynolds": (10_000, 20_200),
                "air_speed": (0.66, 1.2),
                "air_temperature": (42, 66),
            },
        )
        correlations.append(published)
    if settings.pi_constants:
        a, b, c = (settings.pi_constants[name] for name in _PI_NAMES)
        own = Correlation(
            method="pi_lines",
            formula=f"h = (k/L)·({a:g} + Pr·({b:g} + {c:g}·Re))",
            nusselt=lambda re, pr: nusselt.pi_lines(re, pr, a, b, c),
            length=length,
            holds_for=settings.fitted_range,
        )
        correlations.append(own)
    return correlations


class BatchRun(Analysis):
    """A weighed load, with what the correlations predict beside its measured h."""

    def __init__(self, settings: BatchSettings) -> None:
        self._settings = settings
        self._load = WeighedLoad(settings)
        length = settings.nusselt_length or settings.duct_diameter
        self._air = AirStream(settings, length, _correlations(settings, length))

    def update(self, elapsed_s: float, values: Values) -> Sequence[Event]:
        return self._load.update(elapsed_s, self._air.update(elapsed_s, values))

    def estimate(self) -> Estimate:
        estimate = self._load.estimate()
        self._air.add_to_estimate(estimate)
        return estimate

    def results(self) -> BatchResults:
        load = self._air.added_to(self._load.results())
        groups = pi_groups(load, self._settings.product_conductivity)
        results = BatchResults(**vars(load), pi_groups=groups)
        if self._settings.product_conductivity:
            return results
        skipped = {**results.h_skipped, "pi_model": "It needs the setting product_conductivity."}
        return replace(results, h_skipped=skipped)


KIND = DryerKind(
    name="batch",
    settings=BatchSettings,
    roles=(*LOAD_ROLES, *DUCT_ROLES),
    results=(
        *LOAD_RESULTS,
        *DUCT_RESULTS,
        *correlation_results("dittus_boelter", "Dittus-Boelter"),
        *correlation_results("pi_model", "the published Pi model"),
        *correlation_results("pi_lines", "your Pi-group lines"),
    ),
    run_results=BatchResults,
    schedule=(Stage(every_s=180.0, for_s=3 * 3600.0),),
    start=BatchRun,
    needs_one_of=("mass", "moisture"),
    events=HEAT_EVENTS,
)

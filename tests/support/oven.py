"""A toy kind of dryer in one module: an oven that heats a block, whose warming gives h."""

import math
from dataclasses import dataclass

from dryerdaq.analysis.declared import live_fields, live_results, result
from dryerdaq.analysis.interval import Interval, around
from dryerdaq.analysis.kind import TEMPERATURE, DryerKind, Role, Stage, setting
from dryerdaq.analysis.model import Analysis
from dryerdaq.analysis.results import H_RESULTS, AirFlow, HEstimate, RunResults, headline_fields

OVEN_C = 100.0
BLOCK_J_M2K = 5000.0


@dataclass(frozen=True, kw_only=True)
class OvenSettings:
    reynolds: float = setting("Re of the oven's fan", default=1e4)


@dataclass(frozen=True, kw_only=True)
class Warming:
    lag_s: Interval | None = result("Lag of the block", "s")
    browning_mm: float | None = result("Depth of the crust", "mm")


@dataclass(frozen=True, kw_only=True)
class OvenResults(RunResults):
    warming: Warming | None = result("Warming of the block")


class Oven(Analysis):
    def __init__(self, settings):
        self._settings, self._gaps = settings, []

    def update(self, elapsed_s, values):
        self._gaps.append((elapsed_s, OVEN_C - values["block_temperature"]))
        return []

    def estimate(self):
        found = self.results()
        if not found.headline:
            return {}
        return live_fields(found.warming) | headline_fields(found.headline_h, found.headline)

    def results(self):
        if len(self._gaps) < 2:
            return OvenResults(samples=len(self._gaps))
        (start, first), (end, last) = self._gaps[0], self._gaps[-1]
        lag = (end - start) / math.log(first / last)
        h = BLOCK_J_M2K / lag
        return OvenResults(
            samples=len(self._gaps),
            warming=Warming(lag_s=around(lag, lag / 50), browning_mm=1.25),
            h={"block": HEstimate(value_w_m2k=around(h, h / 50), formula="h = C/τ")},
            flow=AirFlow(
                reynolds=self._settings.reynolds, prandtl=0.7, nusselt=h, h_method="block"
            ),
        )


KIND = DryerKind(
    name="oven",
    settings=OvenSettings,
    roles=(Role("block_temperature", TEMPERATURE, "A probe in the block"),),
    results=(*H_RESULTS, *live_results(Warming)),
    run_results=OvenResults,
    schedule=(Stage(every_s=60.0),),
    start=Oven,
    needs_one_of=("block_temperature",),
)

"""All that the figures and tables of a run are made from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.results import HEstimate, PredictedH, RunResults
from dryerdaq.daq.present.report.markup import Html, tag
from dryerdaq.daq.present.report.quantities import estimated, method_name
from dryerdaq.daq.present.report.series import Series
from dryerdaq.daq.times import duration_text

Events = Sequence[Mapping[str, Any]]


class Method(NamedTuple):
    name: str
    h: HEstimate
    is_headline: bool


@dataclass(frozen=True)
class RunView:
    name: str
    kind: DryerKind
    series: Series
    events: Events
    results: RunResults | None
    """None while the run is open: then all is as it was called live."""

    @property
    def latest(self) -> dict[str, Any]:
        last = self.series.last
        return {**last.estimate, **last.values} if last else {}

    @property
    def duration_s(self) -> float:
        return self.series.last.elapsed_s if self.series.last else 0.0

    @property
    def has_hindsight(self) -> bool:
        return bool(self.results and self.results.periods)

    def periods(self) -> list[tuple[str, float, float]]:
        """Each period with its start and end."""
        if self.results and self.has_hindsight:
            return [(span.period.value, span.start_s, span.end_s) for span in self.results.periods]
        calls = [e for e in self.events if e["kind"] in ("period", "period_withdrawn")]
        starts = [(calls[0].get("from") if calls else self.latest.get("period"), 0.0)]
        for call in calls:
            starts = [start for start in starts if start[1] < call["at_s"]]
            if not starts or starts[-1][0] != call.get("to"):
                starts.append((call.get("to"), call["at_s"]))
        ends = [*(at_s for _, at_s in starts[1:]), self.duration_s]
        return [(p, start, end) for (p, start), end in zip(starts, ends, strict=True) if p]

    def critical_moisture(self) -> Interval | None:
        if self.results is None:
            return live_interval(self.kind, self.latest, "critical_moisture_db")
        plateau = self.results.constant_rate
        return plateau.critical_moisture_db if plateau else None

    def methods(self) -> list[Method]:
        """h by each method, the headline's first."""
        if self.results is None:
            return sorted(self._live_methods().values(), key=lambda each: not each.is_headline)
        headline = self.results.headline_h
        return [
            Method(method_name(self.kind, method), h, method == headline)
            for method, h in sorted(self.results.h.items(), key=lambda pair: pair[0] != headline)
        ]

    def _live_methods(self) -> dict[str, Method]:
        latest, methods = self.latest, {}
        for field in estimated(self.kind):
            method = field.removeprefix("h_").removesuffix("_w_m2k")
            if field == f"h_{method}_w_m2k" and field in self.series.quantities and field in latest:
                deviation = latest.get(f"{method}_deviation_pct")
                h = PredictedH(value_w_m2k=Interval(latest[field]), deviation_pct=deviation)
                methods[method] = Method(method_name(self.kind, method), h, False)
        withdrawals = [e["raised_s"] for e in self.events if e["kind"] == "period_withdrawn"]
        for method, row in self.series.last_by_method.items():
            name, led = method_name(self.kind, method), self._led_with(row.estimate)
            if led and row is self.series.last:
                methods[method] = Method(name, led, True)
            elif led and method not in methods and row.elapsed_s >= max(withdrawals, default=0.0):
                methods[method] = Method(
                    f"{name}, as of {duration_text(row.elapsed_s)}", led, False
                )
        return methods

    def _led_with(self, estimate: Mapping[str, Any]) -> HEstimate | None:
        h = live_interval(self.kind, estimate, "h_w_m2k")
        return HEstimate(value_w_m2k=h, flags=flags_of(estimate)) if h else None


def live_interval(kind: DryerKind, estimate: Mapping[str, Any], field: str) -> Interval | None:
    if field not in estimate or field not in kind.result:
        return None
    low, high = kind.result[field].bounds or ("", "")
    return Interval(estimate[field], estimate.get(low, -math.inf), estimate.get(high, math.inf))


def flags_of(estimate: Mapping[str, Any]) -> list[str]:
    return [flag for flag in estimate.get("h_flags", "").split(",") if flag]


def gap_starts(events: Events) -> list[float]:
    """When the daemon began to miss samples."""
    return [event["at_s"] for event in events if event["kind"] == "gap" and event.get("missed")]


def entry_times(events: Events) -> list[float]:
    return [event["at_s"] for event in events if event["kind"] == "record"]


def thinning_note(view: RunView) -> Html | None:
    text = (
        f"The figures show some of the {view.series.samples:,} samples: the highest and lowest of "
        "each short stretch, those beside a gap, and the last. Results and exports use all."
    )
    return tag("p.quiet", text) if view.series.thinned else None

"""All that the figures and tables of a run are made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.model import Summary
from dryerdaq.daq.present.report.markup import Html, tag
from dryerdaq.daq.present.report.quantities import estimated, method_name
from dryerdaq.daq.present.report.series import Series
from dryerdaq.daq.times import duration_text

Events = Sequence[Mapping[str, Any]]


class Method(NamedTuple):
    """h by one method. `formula` and `inputs` come only with a summary."""

    name: str
    value: float
    interval: Sequence[float] | None
    flags: Sequence[str]
    is_headline: bool
    deviation_pct: float | None
    formula: str
    inputs: Mapping[str, Any]


@dataclass(frozen=True)
class RunView:
    name: str
    kind: DryerKind
    series: Series
    events: Events
    summary: Summary | None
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
        return bool(self.summary and self.summary.get("periods"))

    def periods(self) -> list[tuple[str, float, float]]:
        """Each period with its start and end."""
        if self.summary and self.has_hindsight:
            return [
                (p["period"], p["start_s"], self.duration_s if p["end_s"] is None else p["end_s"])
                for p in self.summary["periods"]
            ]
        calls = [e for e in self.events if e["kind"] in ("period", "period_withdrawn")]
        starts = [(calls[0].get("from") if calls else self.latest.get("period"), 0.0)]
        for call in calls:
            starts = [start for start in starts if start[1] < call["at_s"]]
            if not starts or starts[-1][0] != call.get("to"):
                starts.append((call.get("to"), call["at_s"]))
        ends = [*(at_s for _, at_s in starts[1:]), self.duration_s]
        return [(p, start, end) for (p, start), end in zip(starts, ends, strict=True) if p]

    def methods(self) -> list[Method]:
        """h by each method, the headline's first."""
        entries = self._live_h() if self.summary is None else self.summary.get("h", {})
        # The analysis chooses: with hindsight where its summary says, else as at the last sample.
        chosen = [
            ((self.summary or {}).get("flow") or {}).get("h_method"),
            self.latest.get("h_method"),
        ]
        # Failing that, one with an interval, which no correlation has.
        chosen += [method for method, entry in entries.items() if entry.get("ci_w_m2k")]
        headline = next((method for method in chosen if method in entries), None)
        return [
            Method(
                method_name(self.kind, method)
                + (f", as of {duration_text(entry['until_s'])}" if "until_s" in entry else ""),
                entry["value_w_m2k"],
                entry.get("ci_w_m2k"),
                entry.get("flags") or (),
                method == headline,
                entry.get("deviation_pct"),
                entry.get("formula", ""),
                entry.get("inputs", {}),
            )
            for method, entry in sorted(entries.items(), key=lambda pair: pair[0] != headline)
        ]

    def _live_h(self) -> dict[str, dict[str, Any]]:
        latest, entries = self.latest, {}
        for field in estimated(self.kind):
            method = field.removeprefix("h_").removesuffix("_w_m2k")
            is_method = field == f"h_{method}_w_m2k" and field in self.series.quantities
            if is_method and field in latest:
                entries[method] = {"value_w_m2k": latest[field]}
                if (deviation := latest.get(f"{method}_deviation_pct")) is not None:
                    entries[method]["deviation_pct"] = deviation
        withdrawals = [e["raised_s"] for e in self.events if e["kind"] == "period_withdrawn"]
        for method, row in self.series.last_by_method.items():
            if row is self.series.last:
                entries[method] = _headline(row.estimate)
            elif method not in entries and row.elapsed_s >= max(withdrawals, default=0.0):
                entries[method] = _headline(row.estimate) | {"until_s": row.elapsed_s}
        return {method: entry for method, entry in entries.items() if entry["value_w_m2k"]}


def _headline(estimate: Mapping[str, Any]) -> dict[str, Any]:
    ends = [estimate.get("h_low_w_m2k"), estimate.get("h_high_w_m2k")]
    return {
        "value_w_m2k": estimate.get("h_w_m2k"),
        "ci_w_m2k": None if None in ends else ends,
        "flags": flags_of(estimate),
    }


def flags_of(estimate: Mapping[str, Any]) -> list[str]:
    return [flag for flag in estimate.get("h_flags", "").split(",") if flag]


def gap_starts(events: Events) -> list[float]:
    """When the daemon began to miss samples."""
    return [event["at_s"] for event in events if event["kind"] == "gap" and event.get("missed")]


def thinning_note(view: RunView) -> Html | None:
    text = (
        f"The figures show some of the {view.series.samples:,} samples: the highest and lowest of "
        "each short stretch, those beside a gap, and the last. Results and exports use all."
    )
    return tag("p.quiet", text) if view.series.thinned else None

"""A run's summary as plain text, to paste into a lab book.

The parts that all dryers share have a wording of their own. Any other section is laid out from
its keys, which carry their units, so a new kind of dryer needs nothing here.
"""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from dryerdaq.analysis.model import Summary
from dryerdaq.daq.present.figures import cell, label_and_unit, time_unit, with_interval, words

_WIDTH = 100
_MOST_EVENTS = 20
_MOST_ROWS = 24
_WORDED = {"source", "samples", "constant_rate", "periods", "h", "h_skipped", "events", "warnings"}
_TITLES = {
    "thin_layer": "Thin-layer models",
    "curves": "Fitted curves, as coefficients from the constant term up",
}
_ENDINGS = {
    "critical_moisture": "ended at the critical moisture",
    "conditions_changed": "ended because the conditions changed",
    None: "still going at the end",
}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")

Pairs = list[tuple[str, str]]


def summary_text(summary: Summary) -> str:
    """The text has no markup, no control characters and no final newline."""
    return _Text(summary).whole()


class _Text:
    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        moments = [event["raised_s"] for event in summary.get("events", ())]
        moments += [period["end_s"] or 0 for period in summary.get("periods", ())]
        self._unit, self._unit_s = time_unit(max(moments, default=3600))

    def whole(self) -> str:
        summary = self._summary
        own = {key: value for key, value in summary.items() if key not in _WORDED}
        sections = {key: value for key, value in own.items() if _is_section(value)}
        rest = {key: value for key, value in own.items() if key not in sections}
        parts = [
            self._opening(),
            self._constant_rate(),
            self._h(),
            _titled("Other results", self._entries(rest)),
            *(self._section(key, value) for key, value in sections.items()),
            _titled("Periods, with hindsight", self._periods()),
            _titled("Events, as called live", self._events()),
            _titled("Warnings", _bullets(summary.get("warnings", ()))),
            ["In brackets: 95 % intervals. Times count from the first sample."],
        ]
        return "\n\n".join(
            "\n".join(_CONTROL.sub(" ", line).rstrip() for line in part) for part in parts if part
        )

    def _time(self, seconds: float) -> str:
        return f"{seconds / self._unit_s:.1f} {self._unit}"

    def _opening(self) -> list[str]:
        samples = f"{self._summary.get('samples', 0):,} samples"
        source = self._summary.get("source")
        if not source:
            return [samples]
        name = "standard input" if source["file"] == "-" else source["file"]
        sheet = f", sheet {source['sheet']!r}" if source["sheet"] else ""
        start = f", from {source['start'].replace('T', ' ')}" if source["start"] else ""
        pairs = [
            (words(role), f"{column['header']!r}, read as {column['read_as']}")
            for role, column in source["columns"].items()
        ]
        if source["code_page"]:
            pairs.append(("encoding", f"taken to be {source['code_page']}"))
        if source["settings"]:
            pairs.append(("settings", cell(source["settings"])))
        return _titled(f"{name}{sheet}: {source['dryer']} dryer, {samples}{start}", _aligned(pairs))

    def _constant_rate(self) -> list[str]:
        if "constant_rate" not in self._summary:
            return []
        if not (found := self._summary["constant_rate"]):
            return ["No constant-rate period was found."]
        details = dict(found)
        start, end, ended_by = (details.pop(key, None) for key in ("start_s", "end_s", "ended_by"))
        title, ends = "Constant-rate period", details.pop("end_ci_s", None)
        if start is not None:
            until = " on" if end is None else f" to {self._time(end)}"
            if ends:
                until += f" ({ends[0] / self._unit_s:.1f} to {ends[1] / self._unit_s:.1f})"
            title += f": from {self._time(start)}{until}, {_ENDINGS.get(ended_by, cell(ended_by))}"
        return [title, *_indented(self._entries(details))]

    def _h(self) -> list[str]:
        pairs = []
        for method, entry in self._summary.get("h", {}).items():
            text = with_interval(entry["value_w_m2k"], entry.get("ci_w_m2k"), "W/m²K")
            if entry.get("deviation_pct") is not None:
                text += f", {entry['deviation_pct']:+.0f} % from the measured h"
            if entry.get("flags"):
                text += f"; flags: {cell(entry['flags'])}"
            pairs.append((words(method), text))
        methods = defaultdict(list)
        for method, reason in self._summary.get("h_skipped", {}).items():
            methods[reason].append(words(method))
        skipped = [f"Not by {', '.join(names)}: {reason}" for reason, names in methods.items()]
        return _titled("Heat transfer coefficient h", [*_aligned(pairs), *_bullets(skipped)])

    def _section(self, key: str, value: Any) -> list[str]:
        title = _TITLES.get(key) or words(key)
        body = self._entries(value) if isinstance(value, Mapping) else self._table(value)
        return _titled(title[:1].upper() + title[1:], body)

    def _entries(self, entries: Mapping[str, Any]) -> list[str]:
        intervals = {key: name for key in entries if (name := interval_key(key, entries))}
        pairs, nested = [], []
        for key, value in entries.items():
            if value in (None, [], {}) or key in intervals.values():
                continue
            if _is_section(value):
                nested += self._section(key, value)
            else:
                pairs.append(self._entry(key, value, entries.get(intervals.get(key, ""))))
        return [*_aligned(pairs), *nested]

    def _entry(self, key: str, value: Any, interval: Sequence[float] | None) -> tuple[str, str]:
        label, unit = label_and_unit(key)
        if isinstance(value, bool) or not isinstance(value, int | float):
            return f"{label}, in {unit}" if unit else label, cell(value)
        if unit == "s" and abs(value) >= 180:
            value, unit = value / self._unit_s, self._unit
            interval = [end and end / self._unit_s for end in interval] if interval else None
        return label, with_interval(value, interval, unit)

    def _table(self, records: Sequence[Mapping[str, Any]]) -> list[str]:
        keys = list(
            dict.fromkeys(
                key
                for record in records
                for key, value in record.items()
                if value not in (None, []) and key != "formula" and "ci" not in key.split("_")
            )
        )
        labels, units = zip(*map(label_and_unit, keys), strict=True) if keys else ((), ())
        rows = [labels, *([units] if any(units) else [])]
        rows += [tuple(cell(record.get(key)) for key in keys) for record in records[:_MOST_ROWS]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)) for row in rows]
        return lines + _more(len(records) - _MOST_ROWS)

    def _periods(self) -> list[str]:
        def until(end: float | None) -> str:
            return " on" if end is None else f" to {self._time(end)}"

        periods = self._summary.get("periods", ())
        pairs = [
            (words(p["period"]), self._time(p["start_s"]) + until(p["end_s"])) for p in periods
        ]
        return _aligned(pairs[:_MOST_EVENTS]) + _more(len(pairs) - _MOST_EVENTS)

    def _events(self) -> list[str]:
        events = self._summary.get("events", ())
        # Where there are too many, the transitions come first.
        shown = sorted(events, key=lambda event: event["kind"] == "disturbance")[:_MOST_EVENTS]
        pairs = [
            (self._time(event["raised_s"]), event.get("message") or words(event["kind"]))
            for event in sorted(shown, key=lambda event: event["raised_s"])
        ]
        return _aligned(pairs) + _more(len(events) - _MOST_EVENTS)


def _is_section(value: Any) -> bool:
    return isinstance(value, Mapping) or (
        isinstance(value, list) and bool(value) and all(isinstance(v, Mapping) for v in value)
    )


def interval_key(key: str, entries: Mapping[str, Any]) -> str | None:
    """The key of a value's interval: rate_ci_g_min for rate_g_min, ci_m2_s for value_m2_s."""
    parts = key.split("_")
    names = ["_".join([*parts[:cut], "ci", *parts[cut:]]) for cut in range(1, len(parts) + 1)]
    if parts[0] == "value":
        names.append("_".join(["ci", *parts[1:]]))
    return next((name for name in names if name in entries), None)


def _titled(title: str, lines: list[str]) -> list[str]:
    return [title, *_indented(lines)] if lines else []


def _indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"  {line}" for line in lines)


def _aligned(pairs: Pairs) -> list[str]:
    width = max((len(label) for label, _ in pairs), default=0) + 2
    return [line for label, text in pairs for line in _hanging(label.ljust(width), text)]


def _bullets(sentences: Iterable[str]) -> list[str]:
    return [line for sentence in sentences for line in _hanging("- ", sentence)]


def _hanging(lead: str, text: str) -> list[str]:
    """Wrapped, unless it holds a flag that someone will want to copy whole."""
    if " --" in text or not text.strip():
        return [lead + text]
    indent = " " * len(lead)
    return textwrap.wrap(
        text, _WIDTH - 2, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )


def _more(count: int) -> list[str]:
    return [f"... and {count:,} more, which the JSON summary lists"] if count > 0 else []

"""A run's results as plain text, to paste into a lab book."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from dryerdaq.analysis.declared import from_json
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.model import Summary
from dryerdaq.analysis.results import H_UNIT, PredictedH, RunResults
from dryerdaq.analysis.wording import time_unit, with_interval, words
from dryerdaq.daq.present.outline import Quantity, Section, own_sections, section
from dryerdaq.daq.present.report.markup import typed
from dryerdaq.daq.present.terminal import printable

_WIDTH = 100
_MOST_EVENTS = 20
_MOST_ROWS = 24
_ENDINGS = {
    "critical_moisture": "ended at the critical moisture",
    "conditions_changed": "ended because the conditions changed",
    None: "still going at the end",
}

Pairs = list[tuple[str, str]]


def summary_text(summary: Summary, kind: DryerKind) -> str:
    """The text has no markup, no control characters and no final newline."""
    results = from_json(kind.run_results, summary)
    return paragraphs([_opening(results.samples, summary.get("source")), *_Text(results).parts()])


def paragraphs(parts: Iterable[list[str]]) -> str:
    return "\n\n".join(
        "\n".join(printable(line).rstrip() for line in part) for part in parts if part
    )


def _opening(count: int, source: Mapping[str, Any] | None) -> list[str]:
    samples = "1 sample" if count == 1 else f"{count:,} samples"
    if not source:
        return [samples]
    name = "standard input" if source["file"] == "-" else source["file"]
    sheet = f", sheet {source['sheet']!r}" if source["sheet"] else ""
    start = f", from {source['start'].replace('T', ' ')}" if source["start"] else ""
    pairs = [
        (words(role), f"{column['header']!r}, read as {column['read_as']}")
        for role, column in source["columns"].items()
    ]
    if source.get("run"):
        pairs.insert(0, ("run", source["run"]))
    if source["code_page"]:
        pairs.append(("encoding", f"taken to be {source['code_page']}"))
    if source["settings"]:
        pairs.append(("settings", typed(source["settings"])))
    return _titled(f"{name}{sheet}: {source['dryer']} dryer, {samples}{start}", _aligned(pairs))


class _Text:
    def __init__(self, results: RunResults) -> None:
        self._results = results
        moments = [event.raised_s for event in results.events]
        moments += [period.end_s for period in results.periods]
        self._unit, self._unit_s = time_unit(max(moments, default=3600))

    def parts(self) -> list[list[str]]:
        return [
            self._constant_rate(),
            self._h(),
            *map(section_lines, own_sections(self._results)),
            _titled("Periods, with hindsight", self._periods()),
            _titled("Events, as called live", self._events()),
            _titled("Warnings", _bullets(self._results.warnings)),
            ["In brackets: 95 % intervals. Times count from the first sample."],
        ]

    def _time(self, seconds: float) -> str:
        return f"{seconds / self._unit_s:.1f} {self._unit}"

    def _constant_rate(self) -> list[str]:
        if not (found := self._results.constant_rate):
            return ["No constant-rate period was found."]
        title = "Constant-rate period"
        if found.start_s is not None:
            until = f" to {self._time(found.end_s.value)}" if found.end_s else " on"
            if found.end_s and None not in found.end_s.ends:
                until += " ({1:.1f} to {2:.1f})".format(*found.end_s.times(1 / self._unit_s))
            ending = _ENDINGS.get(found.ended_by) or f"ended by {words(found.ended_by or '')}"
            title += f": from {self._time(found.start_s)}{until}, {ending}"
        details = section(title, found, without=("start_s", "end_s", "ended_by"))
        return section_lines(details) or [title]

    def _h(self) -> list[str]:
        results, pairs = self._results, []
        for method, h in results.h.items():
            text = with_interval(h.value_w_m2k.value, h.value_w_m2k.ends, H_UNIT)
            if isinstance(h, PredictedH) and h.deviation_pct is not None:
                text += f", {h.deviation_pct:+.0f} % from the measured h"
            if h.flags:
                text += f"; flags: {', '.join(map(words, h.flags))}"
            pairs.append((words(method), text))
        methods = defaultdict(list)
        for method, reason in results.h_skipped.items():
            methods[reason].append(words(method))
        remarks = [f"Not by {', '.join(names)}: {reason}" for reason, names in methods.items()]
        if results.h and (results.headline_h or results.headline_h_reason):
            chosen = words(results.headline_h or "none")
            remarks.insert(0, f"The h to report: {chosen}. {results.headline_h_reason or ''}")
        return _titled("Heat transfer coefficient h", [*_aligned(pairs), *_bullets(remarks)])

    def _periods(self) -> list[str]:
        pairs = [
            (words(span.period), f"{self._time(span.start_s)} to {self._time(span.end_s)}")
            for span in self._results.periods
        ]
        return _aligned(pairs[:_MOST_EVENTS]) + _more(len(pairs) - _MOST_EVENTS)

    def _events(self) -> list[str]:
        events = self._results.events
        # Where there are too many, the transitions come first.
        shown = sorted(events, key=lambda event: event.kind == "disturbance")[:_MOST_EVENTS]
        pairs = [
            (self._time(event.raised_s), event.message or words(event.kind))
            for event in sorted(shown, key=lambda event: event.raised_s)
        ]
        return _aligned(pairs) + _more(len(events) - _MOST_EVENTS)


def section_lines(part: Section) -> list[str]:
    pairs = [(each.heading, each.text()) for each in part.quantities]
    nested = [line for each in part.sections for line in section_lines(each)]
    return _titled(part.title, [*_aligned(pairs), *_table(part), *nested])


def _table(part: Section) -> list[str]:
    """Intervals and formulas would make it too wide for a terminal, and are left to the report."""

    def brief(cell: Quantity | None) -> str:
        if cell and isinstance(cell.value, list):
            cell = cell._replace(value=[each._replace(ends=()) for each in cell.value])
        return cell.text(with_unit=False).partition(" (" if cell.ends else "\n")[0] if cell else "-"

    heads = part.columns
    rows = [[head.label for head in heads], [head.unit for head in heads]]
    rows = [*filter(any, rows), *([brief(cell) for cell in row] for row in part.rows[:_MOST_ROWS])]
    columns = [column for column in zip(*rows, strict=True) if column[0] != "Formula"]
    widths = [max(map(len, column)) for column in columns]
    lines = ["  ".join(map(str.ljust, row, widths)) for row in zip(*columns, strict=True)]
    return lines + _more(len(part.rows) - _MOST_ROWS)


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

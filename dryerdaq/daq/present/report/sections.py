"""A run's results and events as tables.

Beyond what all dryers share, a summary is laid out from its keys, which carry their units.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dryerdaq.analysis.model import Summary
from dryerdaq.daq.present.figures import cell, label_and_unit, with_interval, words
from dryerdaq.daq.present.readable import interval_key
from dryerdaq.daq.present.report.markup import Content, Html, badge, card, joined, pairs, table, tag
from dryerdaq.daq.present.report.markup import sentence_case as capital
from dryerdaq.daq.present.report.quantities import estimated, method_name, numbered, period_name
from dryerdaq.daq.present.report.view import Events, Method, RunView
from dryerdaq.daq.times import duration_text

_SHARED = {"source", "samples", "constant_rate", "periods", "h", "h_skipped", "events", "warnings"}
_MOST_ROWS = 60
_TONES = {"note": "note", "period": "good", "target_reached": "good"} | dict.fromkeys(
    ("disturbance", "gap", "limit", "instrument", "analysis_failed", "period_withdrawn"), "warning"
)


def results(view: RunView) -> Html:
    """Of an open run, the latest estimate; of any other, its summary."""
    if view.summary is None:
        return _latest(view)
    summary = view.summary
    own = {key: value for key, value in summary.items() if key not in _SHARED}
    sections = {key: value for key, value in own.items() if _is_section(value)}
    rest = {key: value for key, value in own.items() if key not in sections}
    told = "with hindsight" if view.has_hindsight else "as called live"
    return joined(
        _h(view, summary),
        card("Constant-rate period", _constant_rate(summary)),
        card(f"Periods, {told}", _periods(view)),
        card("Other results", _entries(rest)),
        (
            card(capital(words(key)), _section(key, value), wide=_has_table(value))
            for key, value in sorted(sections.items(), key=lambda pair: _has_table(pair[1]))
        ),
    )


def event_list(title: str, events: Events, most: int, newest_first: bool = False) -> Html:
    """Where there are more than `most`, the notes and the latest are kept."""
    kept = sorted(events, key=lambda event: (event["kind"] != "note", -event["raised_s"]))[:most]
    chosen = set(map(id, kept))
    shown = [event for event in events if id(event) in chosen]
    items = joined(map(_event, reversed(shown) if newest_first else shown))
    return card(title, items and tag("ol.events", items), _more(len(events) - most), wide=True)


def _event(event: Mapping[str, Any]) -> Html:
    late = event["raised_s"] - event["at_s"] >= 1 and event["kind"] != "gap"
    known = tag("span.quiet", f" (known at {duration_text(event['raised_s'])})") if late else None
    return tag(
        "li",
        tag("span.when", duration_text(event["at_s"])),
        badge(words(event["kind"]), _TONES.get(event["kind"], "plain")),
        tag("span.said", event.get("message", ""), known),
    )


def _latest(view: RunView) -> Html:
    latest, numbers = view.latest, estimated(view.kind)
    found = []
    for result in view.kind.results:
        if (value := latest.get(result.name)) in (None, "") or numbered(result.name):
            continue
        if result.text:
            found.append((result.label, cell(value.split(","))))
        elif quantity := numbers.get(result.name):
            ends = [latest.get(end) for end in quantity.bounds or ()]
            found.append((result.label, _figure(value, ends, result.unit)))
    return card("The latest estimate in full", pairs(found), wide=True)


def _h(view: RunView, summary: Summary) -> Html:
    skipped = [
        tag("li", f"{method_name(view.kind, method)}: {reason}")
        for method, reason in summary.get("h_skipped", {}).items()
    ]
    return card(
        "Heat transfer coefficient h, and what stands behind it",
        list(map(_method, view.methods())) or tag("p", "No method gave a value."),
        [tag("h4", "Left out"), tag("ul.quiet", skipped)] if skipped else None,
        wide=True,
    )


def _method(method: Method) -> Html:
    remarks = ["no interval is known"] * (not method.interval)
    if method.deviation_pct is not None:
        remarks.insert(0, f"{method.deviation_pct:+.0f} % from the measured h")
    return tag(
        "div.method",
        tag(
            "div",
            tag("h4", method.name),
            tag("p.figure", with_interval(method.value, method.interval, "W/m²K")),
            tag("p.quiet", "; ".join(remarks)) if remarks else None,
            (badge(words(flag), "warning") for flag in method.flags),
        ),
        tag("div", tag("p.formula", method.formula), _entries(method.inputs)),
    )


def _constant_rate(summary: Summary) -> Content:
    found = summary.get("constant_rate")
    if not found:
        return tag("p", "None was found.")
    return _entries({**found, "ended_by": found.get("ended_by") or "still going at the end"})


def _periods(view: RunView) -> Html:
    periods = view.periods()
    listed = pairs(
        (period_name(period), f"{duration_text(start)} to {duration_text(end)}")
        for period, start, end in periods[:_MOST_ROWS]
    )
    return joined(listed, _more(len(periods) - _MOST_ROWS))


def _is_section(value: Any) -> bool:
    records = value if isinstance(value, list) else [value]
    return bool(records) and all(isinstance(record, Mapping) for record in records)


def _has_table(section: Any) -> bool:
    return isinstance(section, list) or any(map(_is_section, section.values()))


def _section(key: str, value: Any) -> Html:
    return _entries(value) if isinstance(value, Mapping) else _records(words(key), value)


def _known(entries: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each key that has a value, with that value and its interval."""
    intervals = {key: name for key in entries if (name := interval_key(key, entries))}
    for key, value in entries.items():
        if value not in (None, [], {}) and key not in intervals.values():
            yield key, value, entries.get(intervals.get(key, ""))


def _entries(entries: Mapping[str, Any]) -> Html:
    plain, nested = [], []
    for key, value, interval in _known(entries):
        label, unit = label_and_unit(key)
        if _is_section(value):
            nested.append(joined(tag("h4", capital(words(key))), _section(key, value)))
        else:
            plain.append((capital(label), _figure(value, interval, unit)))
    return joined(pairs(plain), nested)


def _records(title: str, records: Sequence[Mapping[str, Any]]) -> Html:
    rows = [
        {key: (value, interval) for key, value, interval in _known(record)}
        for record in records[:_MOST_ROWS]
    ]
    used = {key for row in rows for key in row}
    keys = [key for key in dict.fromkeys(k for record in records for k in record) if key in used]
    header = [[capital(label), tag("span.unit", unit)] for label, unit in map(label_and_unit, keys)]
    body = ([_cell(*row[key]) if key in row else "–" for key in keys] for row in rows)
    return joined(table(title, header, body), _more(len(records) - _MOST_ROWS))


def _cell(value: Any, interval: Any) -> Content:
    """The interval goes under its value, to keep the table narrow."""
    if isinstance(value, Mapping) and isinstance(interval, Mapping):
        return [tag("div", f"{key} = {_figure(value[key], interval[key], '')}") for key in value]
    shown, _, ends = _figure(value, interval, "").partition(" (") if interval else ("", "", "")
    return [shown, tag("span.unit", f"({ends}")] if ends else cell(value)


def _figure(value: Any, interval: Sequence[Any] | None, unit: str) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return f"{cell(value)} {unit}".rstrip()
    if unit != "s" or value < 180:
        return with_interval(value, interval, unit)
    ends = [duration_text(end) for end in interval or () if end is not None]
    return duration_text(value) + (f" ({' to '.join(ends)})" if len(ends) == 2 else "")


def _more(count: int) -> Html | None:
    text = f"{count:,} more are not shown. The JSON export lists all."
    return tag("p.quiet", text) if count > 0 else None

"""A run's results and events as tables."""

from collections.abc import Mapping
from typing import Any

from dryerdaq.analysis.results import H_UNIT, PredictedH, RunResults
from dryerdaq.analysis.wording import with_interval, words
from dryerdaq.daq.present.outline import Quantity, Section, own_sections, section
from dryerdaq.daq.present.report.markup import Content, Html, badge, card, joined, pairs, table, tag
from dryerdaq.daq.present.report.markup import sentence_case as capital
from dryerdaq.daq.present.report.quantities import method_name, numbered, period_name
from dryerdaq.daq.present.report.view import Events, Method, RunView
from dryerdaq.daq.times import duration_text

_MOST_ROWS = 60
_TONES = {"note": "note", "period": "good", "target_reached": "good"} | dict.fromkeys(
    ("disturbance", "frozen", "gap", "limit", "instrument", "analysis_failed", "period_withdrawn"),
    "warning",
)


def results(view: RunView) -> Html:
    """Of an open run, the latest estimate; of any other, its summary."""
    if (found := view.results) is None:
        return _latest(view)
    plateau = section("Constant-rate period", found.constant_rate) if found.constant_rate else None
    if plateau and found.constant_rate and not found.constant_rate.ended_by:
        plateau.quantities.append(Quantity("Ended by", "still going at the end"))
    told = "with hindsight" if view.has_hindsight else "as called live"
    return joined(
        _h(view, found),
        card("Constant-rate period", _section(plateau) if plateau else tag("p", "None was found.")),
        card(f"Periods, {told}", _periods(view)),
        map(section_card, sorted(own_sections(found), key=_is_wide)),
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
    latest, found = view.latest, Section("The latest estimate in full")
    for name, result in view.kind.result.items():
        if (value := latest.get(name)) in (None, "") or numbered(name):
            continue
        shown = words(value).replace(",", ", ") if result.text else value
        ends = [latest.get(end) for end in result.bounds or ()]
        found.quantities.append(Quantity(result.label, shown, result.unit, ends))
    return card(found.title, _section(found), wide=True)


def _h(view: RunView, found: RunResults) -> Html:
    skipped = [
        tag("li", f"{method_name(view.kind, method)}: {reason}")
        for method, reason in found.h_skipped.items()
    ]
    return card(
        "Heat transfer coefficient h, and what stands behind it",
        tag("p", found.headline_h_reason) if found.h and found.headline_h_reason else None,
        list(map(_method, view.methods())) or tag("p", "No method gave a value."),
        [tag("h4", "Left out"), tag("ul.quiet", skipped)] if skipped else None,
        wide=True,
    )


def _method(method: Method) -> Html:
    h, ends = method.h, method.h.value_w_m2k.ends
    remarks = ["the h to report"] * method.is_headline + ["no interval is known"] * (None in ends)
    if isinstance(h, PredictedH) and h.deviation_pct is not None:
        remarks.insert(0, f"{h.deviation_pct:+.0f} % from the measured h")
    rest = section("", h, without=("value_w_m2k", "flags", "formula", "deviation_pct"))
    inputs = [*rest.quantities, *(each for inner in rest.sections for each in inner.quantities)]
    return tag(
        "div.method",
        tag(
            "div",
            tag("h4", method.name),
            tag("p.figure", with_interval(h.value_w_m2k.value, ends, H_UNIT)),
            tag("p.quiet", "; ".join(remarks)) if remarks else None,
            (badge(words(flag), "warning") for flag in h.flags),
        ),
        tag("div", tag("p.formula", h.formula), _section(Section("", inputs))),
    )


def _periods(view: RunView) -> Html:
    periods = view.periods()
    listed = pairs(
        (period_name(period), f"{duration_text(start)} to {duration_text(end)}")
        for period, start, end in periods[:_MOST_ROWS]
    )
    return joined(listed, _more(len(periods) - _MOST_ROWS))


def section_card(part: Section) -> Html:
    return card(capital(part.title), _section(part), wide=_is_wide(part))


def _is_wide(part: Section) -> bool:
    return bool(part.rows or part.sections)


def section_table(part: Section, most: int | None = None) -> Html:
    header = [[capital(head.label), tag("span.unit", head.unit)] for head in part.columns]
    return table(part.title, header, ([_cell(each) for each in row] for row in part.rows[:most]))


def _section(part: Section) -> Html:
    return joined(
        pairs((capital(each.heading), each.text()) for each in part.quantities),
        section_table(part, _MOST_ROWS),
        _more(len(part.rows) - _MOST_ROWS),
        ([tag("h4", capital(inner.title)), _section(inner)] for inner in part.sections),
    )


def _cell(cell: Quantity | None) -> Content:
    """The interval goes under its value, to keep the table narrow."""
    if cell is None:
        return "–"
    if isinstance(cell.value, list):
        return [tag("div", cell._replace(value=[each]).text()) for each in cell.value]
    shown, _, ends = cell.text(with_unit=False).partition(" (" if cell.ends else "\n")
    return [shown, tag("span.unit", f"({ends}") if ends else None]


def _more(count: int) -> Html | None:
    text = f"{count:,} more are not shown. The JSON export lists all."
    return tag("p.quiet", text) if count > 0 else None

"""Describes a run's figures. static/charts.js draws them, on the page and in the report alike.

A chart has an `id`, a `title`, a `note`, the axis titles `x` and `y`, and `lines`. It may have
shaded `spans`, `marks` for events and a `rule` across it. A line has a `name`, `x`, `y` and a
`style`; it may have `low` and `high`. A null breaks a line.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dryerdaq.analysis.weighed.rate_curve import RateCurve
from dryerdaq.analysis.weighed.results import LoadResults
from dryerdaq.analysis.wording import figure, label_and_unit, time_unit, words
from dryerdaq.daq.present.report.bed import bed_charts
from dryerdaq.daq.present.report.markup import sentence_case
from dryerdaq.daq.present.report.quantities import Plotted, numbered, period_name
from dryerdaq.daq.present.report.rim import layer_chart, rim_charts
from dryerdaq.daq.present.report.series import HIGH, LOW, MOISTURE, TIME, VALUE
from dryerdaq.daq.present.report.view import RunView

Chart = dict[str, Any]

_RATES = ("drying_rate_g_min", "drying_rate_db_min")
_UNMARKED = ("run_started", "run_finished", "period")
_MOST_MARKS = 150
_AS_LIVE = "As estimated at each sample."
_BAND = "The band is the 95 % interval."
_HINDSIGHT = f"With hindsight; a constant-rate period is at its mean rate. {_BAND}"


def charts(view: RunView, other: RunView | None = None, span_s: float = 0.0) -> list[Chart]:
    """The figures of `view`, with the lines of `other` laid over them. The first is the widest.

    Those marked `further` are not of the first rank. The unit of time suits `span_s` at least.
    """
    unit = time_unit(max(view.duration_s, other.duration_s if other else 0.0, span_s))
    own = _Charts(view, *unit).all()
    if other:
        theirs = {chart["id"]: chart for chart in _Charts(other, *unit).all()}
        for chart in own:
            if (match := theirs.get(chart["id"])) and match["y"] == chart["y"]:
                chart["overlay"] = {"name": other.name, "over": view.name, "lines": match["lines"]}
    return own


class _Charts:
    def __init__(self, view: RunView, unit: str, unit_s: float) -> None:
        self._view, self._unit, self._unit_s = view, unit, unit_s
        known = view.series.quantities
        self._known = {field: each for field, each in known.items() if view.series.has(field)}
        self._drawn: set[str] = set()
        self._is_batchwise = any(result.name == "period" for result in view.kind.results)
        self._rates = view.results.rate_curve if isinstance(view.results, LoadResults) else None
        self._spans = [
            {"from": start / unit_s, "to": end / unit_s, "key": period, "name": period_name(period)}
            for period, start, end in view.periods()
        ]

    def all(self) -> list[Chart]:
        first = [
            self._drying_curve(),
            self._rate_curve(),
            *rim_charts(self._view),
            layer_chart(self._view),
            self._rate_in_time(),
            *self._temperatures(),
            *self._inlet_and_outlet(),
            *bed_charts(self._view, lambda field: self._line(self._known[field], MOISTURE)),
            self._h_by_method(),
            self._h_in_time(),
        ]
        further = [chart | {"further": True} for chart in self._others()]
        # A table of the rim's points has no course in time.
        timed = self._is_batchwise or self._view.duration_s or not self._view.results
        return [chart for chart in [*first, *further] if chart and (timed or "until" not in chart)]

    def _first(self, *fields: str) -> Plotted | None:
        return next((self._known[field] for field in fields if field in self._known), None)

    def _drying_curve(self) -> Chart | None:
        weighed = ["mass_g"] if "mass" in self._view.kind.needs_one_of else []
        quantity = self._first(*weighed, "moisture_db", "water_removed_g", "mass_g")
        chart = self._alone(quantity, "Drying curve" if self._is_batchwise else "")
        if chart:
            told = "with hindsight" if self._view.has_hindsight else "as called live"
            chart["note"] += f" Periods are shaded {told}." * bool(self._spans)
            chart |= {"marks": self._marks(), "wide": True}
            chart["note"] += " The marks under it are events and notes." * bool(chart["marks"])
        return chart

    def _rate_curve(self) -> Chart | None:
        rate, moisture = self._first(*_RATES), self._first("moisture_db")
        if not (rate and moisture and self._is_batchwise):
            return None
        line = self._line(rate, against=MOISTURE)
        note = _note([line], [rate])
        if self._rates and self._rates.moisture_db:
            line, note = _hindsight(self._rates, rate, self._rates.moisture_db), _HINDSIGHT
        chart: Chart = {
            "id": "rate_curve",
            "title": "Rate curve",
            "note": f"{note} The run moves from right to left.",
            "x": moisture.axis,
            "y": rate.axis,
            "lines": [line],
            "from_zero": True,
        }
        if critical := self._view.critical_moisture():
            band = None if None in critical.ends else critical.ends
            name = f"Critical point, {figure(critical.value)} kg/kg"
            chart["rule"] = {"x": critical.value, "band": band, "name": name}
        return chart

    def _rate_in_time(self) -> Chart | None:
        chart = self._alone(rate := self._first(*_RATES))
        if chart and rate and self._rates:
            times = np.array(self._rates.time_s) / self._unit_s
            chart |= {"lines": [_hindsight(self._rates, rate, times)], "note": _HINDSIGHT}
        return chart

    def _temperatures(self) -> Iterator[Chart]:
        """Together, but for a row of numbered probes, which gets a chart of its own."""
        celsius = [each for each in self._known.values() if each.unit == "°C"]
        families = _families(celsius)
        rows = {family: members for family, members in families.items() if len(members) > 2}
        if rest := [q for family in families if family not in rows for q in families[family]]:
            rest = list(map(_briefly, rest))
            yield self._against_time("temperatures", "Temperatures", "Temperature (°C)", rest)
        for family, members in rows.items():
            yield self._family(family, members)

    def _inlet_and_outlet(self) -> Iterator[Chart]:
        for field, inlet in self._known.items():
            outlet = self._known.get(field.replace("inlet_", "outlet_"))
            if field.startswith("inlet_") and outlet and field not in self._drawn:
                label, unit = label_and_unit(field.removeprefix("inlet_"))
                axis = f"{sentence_case(label)} ({unit})"
                yield self._against_time(field, "Inlet and outlet air", axis, [inlet, outlet])

    def _h_by_method(self) -> Chart | None:
        methods = self._view.methods()
        if len(methods) < 2:
            return None
        values = [method.h.value_w_m2k.value for method in methods]
        ends = [method.h.value_w_m2k.ends for method in methods]
        line = {
            "name": "h",
            "style": "ranked",
            "x": values,
            "y": [method.name for method in methods],
            "low": [low for low, _ in ends],
            "high": [high for _, high in ends],
        }
        is_wide = min(values) > 0 and max(values) > 10 * min(values)
        return {
            "id": "h_by_method",
            "title": "h by each method",
            "note": "A whisker is the 95 % interval, where one is known.",
            "x": "h (W/m²K)" + ", log scale" * is_wide,
            "y": "",
            "log_x": is_wide,
            "lines": [line],
        }

    def _h_in_time(self) -> Chart | None:
        chart = self._alone(self._first("h_w_m2k"), "Heat transfer coefficient")
        if chart and len(self._view.series.last_by_method) > 1:
            chart["note"] += " The method changes as the run goes on."
        return chart

    def _others(self) -> Iterator[Chart]:
        """All else that was measured, and each other result that has an interval."""
        rest = [
            each
            for field, each in self._known.items()
            if field not in self._drawn and (each.measured or each.bounds or field == "moisture_db")
        ]
        for family, members in _families(rest).items():
            if members[0].unit != "s":
                yield self._family(family, members)

    def _family(self, family: str, members: list[Plotted]) -> Chart:
        if len(members) == 1:
            return self._against_time(family, members[0].label, members[0].axis, members)
        label = sentence_case(label_and_unit(family)[0])
        chart = self._against_time(family, label, f"{label} ({members[0].unit})", members)
        if len(members) > 2:
            chart["graded"] = True
            for line in chart["lines"]:
                line["name"] = line["name"].removeprefix(f"{label} ")
        return chart

    def _alone(self, quantity: Plotted | None, title: str = "") -> Chart | None:
        if quantity is None:
            return None
        chart = self._against_time(
            quantity.field, title or quantity.label, quantity.axis, [quantity]
        )
        return chart | {"from_zero": quantity.field in (*_RATES, "h_w_m2k")}

    def _against_time(self, key: str, title: str, axis: str, shown: Sequence[Plotted]) -> Chart:
        lines = [self._line(each) for each in shown]
        if any(each.measured for each in shown):
            # An estimate often lies right on a measurement, which must still show.
            lines = [ln | {"style": "dotted"} if ln["style"] == "line" else ln for ln in lines]
        self._drawn.update(each.field for each in shown)
        return {
            "id": key,
            "title": title,
            "note": _note(lines, shown),
            "x": f"Time ({self._unit})",
            "y": axis,
            "unit_s": self._unit_s,
            "until": self._view.duration_s / self._unit_s,
            "lines": lines,
            "spans": self._spans,
        }

    def _line(self, quantity: Plotted, against: int = TIME) -> dict[str, Any]:
        points = self._view.series.line(quantity.field)
        points[:, TIME] /= self._unit_s
        # Seven digits are more than a screen shows, and half the bytes.
        columns = np.ascontiguousarray(points.T, dtype=np.float32)
        line = {
            "name": quantity.label,
            "style": "dots" if quantity.measured else "line",
            "x": columns[against],
            "y": columns[VALUE],
        }
        has_band = np.isfinite(columns[LOW]).any()
        return line | {"low": columns[LOW], "high": columns[HIGH]} if has_band else line

    def _marks(self) -> list[dict[str, Any]]:
        events = [event for event in self._view.events if event["kind"] not in _UNMARKED]
        events.sort(key=lambda event: (event["kind"] != "note", -event["at_s"]))
        return [
            {
                "x": event["at_s"] / self._unit_s,
                "kind": event["kind"],
                "text": f"{sentence_case(words(event['kind']))}: {event.get('message', '')}",
            }
            for event in events[:_MOST_MARKS]
        ]


def _hindsight(rates: RateCurve, shown: Plotted, x: ArrayLike) -> dict[str, Any]:
    in_grams = shown.field == _RATES[0]
    rate = np.array(rates.rate_g_min if in_grams else rates.rate_db_min)
    doubt = np.array(rates.doubt_g_min if in_grams else rates.doubt_db_min)
    points = np.array([x, rate, rate - doubt, rate + doubt], dtype=np.float32)
    columns = dict(zip(("x", "y", "low", "high"), points, strict=True))
    return {"name": shown.label, "style": "line", **columns}


def _briefly(temperature: Plotted) -> Plotted:
    name = temperature.label if temperature.measured else label_and_unit(temperature.field)[0]
    return replace(temperature, label=sentence_case(name.replace(" temperature", "")))


def _families(quantities: Sequence[Plotted]) -> dict[str, list[Plotted]]:
    families = defaultdict(list)
    for each in quantities:
        family, _ = numbered(each.field) or (each.field, 0)
        families[family].append(each)
    return families


def _note(lines: Sequence[dict[str, Any]], shown: Sequence[Plotted]) -> str:
    estimates = [each.label.lower() for each in shown if not each.measured]
    if not estimates:
        return "As measured."
    if len(estimates) < len(shown):
        return f"As measured. Estimated: {', '.join(estimates)}."
    return f"{_AS_LIVE} {_BAND}" if any("low" in line for line in lines) else _AS_LIVE

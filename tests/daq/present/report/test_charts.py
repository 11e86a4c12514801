import dataclasses
import re

import pytest

from dryerdaq.analysis.declared import from_json
from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.kind import MASS, TEMPERATURE, Result, Role
from dryerdaq.analysis.uncertainty import with_bounds
from dryerdaq.daq.present.export import Row
from dryerdaq.daq.present.report.charts import charts
from dryerdaq.daq.present.report.quantities import plotted
from dryerdaq.daq.present.report.series import Series
from dryerdaq.daq.present.report.tiles import final_tiles, live_tiles
from dryerdaq.daq.present.report.view import RunView

BATCH = dryer_kind("batch")


def view_of(samples, kind=BATCH, events=(), summary=None, every_s=60.0):
    """A sample is its values and its estimate."""
    series = Series(plotted(kind, {field: 0 for values, _ in samples for field in values}))
    series.add(Row(None, at * every_s, *sample, {}) for at, sample in enumerate(samples))
    return RunView("a run", kind, series, events, summary and from_json(kind.run_results, summary))


def by_id(described):
    return {chart["id"]: chart for chart in described}


def text_of(html):
    return " ".join(re.sub("<[^>]*>", " ", html).split())


def call(kind, to, at_s, raised_s, was=None):
    return {"kind": kind, "to": to, "from": was, "at_s": at_s, "raised_s": raised_s}


def test_a_withdrawn_period_is_no_longer_shaded():
    events = [
        call("period", "constant_rate", 120, 300, was="warm_up"),
        call("period", "falling_rate", 400, 500),
    ]
    samples = [({"mass_g": 1.0}, {})] * 11
    assert view_of(samples, events=events).periods() == [
        ("warm_up", 0, 120),
        ("constant_rate", 120, 400),
        ("falling_rate", 400, 600),
    ]
    events.append(call("period_withdrawn", "falling_rate", 120, 550))
    shaded = view_of(samples, events=events).periods()
    assert shaded == [("warm_up", 0, 120), ("falling_rate", 120, 600)]


def test_hindsight_replaces_the_live_calls_and_says_so():
    summary = {"periods": [{"period": "falling_rate", "start_s": 60, "end_s": 600}]}
    events = [call("period", "constant_rate", 120, 300, was="warm_up")]
    curve = charts(view_of([({"mass_g": 1.0}, {})] * 11, events=events, summary=summary))[0]
    assert [(s["key"], s["from"], s["to"]) for s in curve["spans"]] == [("falling_rate", 1, 10)]
    assert "with hindsight" in curve["note"]


def test_the_rate_curve_has_its_band_and_the_critical_point():
    def estimate(moisture, rate):
        ends = {"drying_rate_low_g_min": rate - 0.25, "drying_rate_high_g_min": rate + 0.25}
        ends |= {"critical_moisture_low_db": 1.4, "critical_moisture_high_db": 1.7}
        known = {"moisture_db": moisture, "drying_rate_g_min": rate, "critical_moisture_db": 1.5}
        return {}, known | ends

    chart = by_id(charts(view_of([estimate(2.0, 1.0), estimate(1.0, 0.5)])))["rate_curve"]
    (line,) = chart["lines"]
    drawn = [line[key].tolist() for key in ("x", "y", "low", "high")]
    assert drawn == [[2, 1], [1, 0.5], [0.75, 0.25], [1.25, 0.75]]
    assert (chart["rule"]["x"], chart["rule"]["band"]) == (1.5, (1.4, 1.7))


def test_an_overlay_shares_the_longer_runs_unit_of_time():
    samples = [({"mass_g": 1.0}, {})] * 3
    curve = charts(view_of(samples, every_s=1800), view_of(samples, every_s=36_000))[0]
    assert curve["x"] == "Time (h)"
    assert curve["lines"][0]["x"].tolist() == [0, 0.5, 1]
    assert curve["overlay"]["lines"][0]["x"].tolist() == [0, 10, 20]


def test_an_earlier_h_is_dated_and_a_withdrawn_one_is_dropped():
    samples = [
        ({}, {"h_w_m2k": 34.0, "h_low_w_m2k": 33.0, "h_high_w_m2k": 35.0, "h_method": method})
        for method in ("constant_rate", "constant_rate", "energy_balance")
    ]
    assert [(each.name, each.h.value_w_m2k.ends) for each in view_of(samples).methods()] == [
        ("Energy balance", (33.0, 35.0)),
        ("Constant rate, as of 1 min 00 s", (33.0, 35.0)),
    ]
    withdrawn = [call("period_withdrawn", "falling_rate", 0, 120)]
    assert [each.name for each in view_of(samples, events=withdrawn).methods()] == [
        "Energy balance"
    ]


def test_the_rim_comes_from_the_numbered_fields():
    values = {"film_temperature_1_c": 85.0, "film_temperature_2_c": 120.0}
    estimate = {"travel_1_s": 1.0, "travel_2_s": 2.5, "feed_moisture_db": 1.8, "moisture_2_db": 0.2}
    estimate |= {"u_1_w_m2k": 180.0, "u_1_low_w_m2k": 170.0, "u_1_high_w_m2k": 190.0}
    found = by_id(charts(view_of([(values, estimate)], dryer_kind("drum"))))
    (moisture,), (film,), (u,) = (
        found[f"rim_{key}"]["lines"] for key in ("moisture_db", "temperature_c", "h_com_w_m2k")
    )
    assert (moisture["x"], moisture["y"]) == ([0.0, 1.0, 2.5], [1.8, None, 0.2])
    assert film["y"] == [None, 85.0, 120.0]
    assert (u["name"], u["low"], u["high"]) == ("U", [None, 170.0, None], [None, 190.0, None])


def test_a_new_kind_of_dryer_is_shown_from_its_declarations():
    kind = dataclasses.replace(
        BATCH,
        name="freeze",
        roles=(Role("mass", MASS, ""), Role("shelf_temperature", TEMPERATURE, "")),
        results=(
            Result("stage", "Stage", text=True),
            *with_bounds("front", "mm", "Ice front", "mm"),
        ),
        needs_one_of=("mass",),
    )
    estimate = {"stage": "primary", "front_mm": 4.2, "front_low_mm": 3.9, "front_high_mm": 4.5}
    view = view_of([({"mass_g": 9.0, "shelf_temperature_c": -20.0}, estimate)] * 2, kind)
    assert [chart["y"] for chart in charts(view)] == [
        "Mass (g)",
        "Temperature (°C)",
        "Ice front (mm)",
    ]
    shown = text_of(live_tiles(kind, estimate, None))
    assert shown == "Stage Primary Ice front 4.20 mm 3.90 to 4.50 (95 %)"


@pytest.mark.parametrize(
    ("estimate", "scheduled_s", "expected"),
    [
        ({}, None, "Time left – no forecast"),
        ({}, 5400, "Time left 1 h 30 min until the schedule ends"),
        (
            {"time_to_target_s": 0.0, "time_to_target_high_s": 0.0},
            5400,
            "Time left Done the target is reached",
        ),
        (
            {"time_to_target_s": 0.0, "time_to_target_low_s": 0.0, "time_to_target_high_s": 40.0},
            None,
            "Time left 0 s 0 s to 40 s (95 %) to the target, a forecast",
        ),
        (
            {"time_to_target_s": 3590.0, "time_to_target_low_s": 1500.0},
            None,
            "Time left 1 h 00 min 25 min or more (95 %) to the target, a forecast",
        ),
    ],
)
def test_time_left_says_what_it_counts_to(estimate, scheduled_s, expected):
    assert text_of(live_tiles(BATCH, estimate, scheduled_s)).endswith(expected)


def test_a_correlation_is_never_shown_as_the_runs_h():
    summary = {"h": {"dittus_boelter": {"value_w_m2k": 37.0, "ci_w_m2k": None, "flags": []}}}
    shown = text_of(final_tiles(view_of([({"mass_g": 1.0}, {})], summary=summary)))
    assert shown.endswith("Constant rate – no such period h – not measured")


def test_the_runs_h_is_by_the_method_that_the_analysis_chose():
    found = {"constant_rate": 31.0, "energy_balance": 45.0, "heating_slope": 44.0}
    summary = {"h": {m: {"value_w_m2k": h, "ci_w_m2k": [h - 5, h + 5]} for m, h in found.items()}}

    def leading():
        return view_of([({}, {})], summary=summary).methods()[0].h.value_w_m2k.value

    assert leading() == 31.0
    summary["flow"] = {"h_method": "heating_slope"}
    assert leading() == 44.0
    summary |= {"headline_h": "energy_balance", "headline_h_reason": "The load was still warming."}
    assert leading() == 45.0


def test_the_period_comes_with_its_probability_and_never_as_certain():
    def shown(probability):
        estimate = {"period": "falling_rate", "period_probability": probability}
        return text_of(live_tiles(BATCH, estimate, None)).replace("\xa0", " ")

    assert shown(0.72).startswith("Period Falling rate probability 72 %")
    assert shown(1.0).startswith("Period Falling rate probability 99 %")

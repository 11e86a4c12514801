"""Measured runs against their model-made labels: as they are, thinned, rescaled and cut short."""

import json
from dataclasses import replace
from functools import cache

import pytest

from dryerdaq.daq.config.settings import split_assignments
from dryerdaq.daq.logs.log import Request, read_log
from dryerdaq.daq.logs.replay import replay


@cache
def read(folder):
    """Each label with its log, read with the label's flags."""
    runs = []
    for label in json.loads((folder / "labels.json").read_text(encoding="utf-8")):
        args = label.get("args", [])
        flags = {"--column": [], "--set": [], "--sheet": [None]}
        for flag, value in zip(args[::2], args[1::2], strict=True):
            flags[flag].append(value)
        request = Request(
            columns=split_assignments(flags["--column"], "--column"),
            settings=split_assignments(flags["--set"], "--set"),
            sheet=flags["--sheet"][-1],
        )
        runs.append((label, read_log(str(folder / label["file"]), request)))
    return runs


def rows(log, kept):
    values = {field: column[kept] for field, column in log.values.items()}
    return replace(log, elapsed_s=log.elapsed_s[kept], values=values)


def calls(summary, period):
    events = (event for event in summary["events"] if event["kind"] == "period")
    return [event["raised_s"] / 60 for event in events if event["to"] == period]


def check_verdict(label, summary):
    found, name = summary["constant_rate"], label["file"]
    if label["verdict"] == "none":
        assert found is None and not calls(summary, "constant_rate"), name
    elif label["verdict"] == "constant":
        assert found, name
        tolerance = label.get("rate_tolerance", 0.03)
        assert found["rate_g_min"] == pytest.approx(label["rate_g_min"], rel=tolerance), name
        assert found["ended_by"] == label.get("ended_by", "critical_moisture"), name
        if "end_min" in label:
            assert label["end_min"][0] <= found["end_s"] / 60 <= label["end_min"][1], name


def test_every_run_is_read_as_labelled(real_runs):
    for label, log in read(real_runs):
        summary, name = replay(log), label["file"]
        check_verdict(label, summary)
        if "alert_by_min" in label:
            (begun,), (ended,) = calls(summary, "constant_rate"), calls(summary, "falling_rate")
            assert begun <= ended and label["end_min"][0] <= ended <= label["alert_by_min"], name
        if "h_w_m2k" in label:
            low, high = label["h_w_m2k"]
            assert low <= summary["h"]["constant_rate"]["value_w_m2k"] <= high, name
        assert summary["warnings"] or not label.get("warns"), name


@pytest.mark.parametrize(("first", "every"), [(1, 2), (2, 3), (0, 5)])
def test_a_long_run_is_read_alike_when_thinned(real_runs, first, every):
    for label, log in read(real_runs):
        if label["verdict"] != "either" and len(log.elapsed_s) > 50 * every:
            check_verdict(label, replay(rows(log, slice(first, None, every))))


def test_a_run_is_read_alike_at_another_scale_and_zero(real_runs):
    for label, log in read(real_runs):
        if label["verdict"] == "either":
            continue
        values = log.values | {"mass_g": log.values["mass_g"] * 453.6 - 1e5}
        settings = replace(log.settings, dry_mass=None, tare=None)
        other = replace(log, elapsed_s=log.elapsed_s * 7, values=values, settings=settings)
        plain, scaled = replay(log)["constant_rate"], replay(other)["constant_rate"]
        assert (plain is None) == (scaled is None), label["file"]
        if plain:
            rate = scaled["rate_g_min"] * 7 / 453.6
            assert rate == pytest.approx(plain["rate_g_min"], rel=0.005), label["file"]


def test_a_run_cut_short_within_its_plateau_has_no_end(real_runs):
    for label, log in read(real_runs):
        if "end_min" in label:
            summary = replay(rows(log, log.elapsed_s <= label["end_min"][0] * 60))
            found, name = summary["constant_rate"], label["file"]
            assert found["rate_g_min"] == pytest.approx(label["rate_g_min"], rel=0.06), name
            assert found["ended_by"] is None and not calls(summary, "falling_rate"), name


def test_the_live_calls_come_in_time_on_forty_more_runs(real_runs):
    falls = constants = withdrawn = 0
    for label, log in read(real_runs / "more"):
        summary = replay(log)
        fell, begun = calls(summary, "falling_rate"), calls(summary, "constant_rate")
        if due := label.get("alert_by_min", label.get("falling_by_min")):
            earliest = label.get("falling_after_min", label.get("end_min", [0])[0])
            falls += bool(fell) and earliest <= fell[0] <= due
        constants += bool(begun) and begun[-1] <= label.get("constant_by_min", -1)
        withdrawn += sum(event["kind"] == "period_withdrawn" for event in summary["events"])
    # One under the manual's 30 of 34 and 13 of 15, as another BLAS may round a close call away.
    assert falls >= 29 and constants >= 12 and withdrawn <= 6

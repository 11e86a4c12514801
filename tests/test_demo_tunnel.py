"""The tunnel's demo: the real daemon and drivers against the simulated dryer."""

import csv
import io
import json
from datetime import datetime
from itertools import pairwise

import pytest

from tests.support.system import dryerdaq


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Its summary, and its samples as they were stored."""
    folder = tmp_path_factory.mktemp("tunnel")
    played = dryerdaq("demo", "tunnel", "--json", "--speed", 100_000, "--data-dir", folder)
    assert played.returncode == 0, played.stderr
    config = ("--config", folder / "dryerdaq.toml")
    exported = dryerdaq("export", "latest", *config)
    (run,) = json.loads(dryerdaq("runs", "--json", *config).stdout)
    return json.loads(played.stdout), list(csv.DictReader(io.StringIO(exported.stdout))), run


def test_stored_timestamps_follow_the_papers_schedule(demo):
    times = [datetime.fromisoformat(row["time"]) for row in demo[1]]
    minutes = [(time - times[0]).total_seconds() / 60 for time in times]
    assert len(minutes) > 70
    assert minutes == [*range(60), *range(60, 60 + 5 * (len(minutes) - 60), 5)]


def test_it_stops_at_the_first_three_small_losses(demo):
    summary, rows, run = demo
    grams = [float(row["mass_g"]) for row in rows]
    small = [round(before - after, 6) < 0.01 for before, after in pairwise(grams)]
    begun = small.index(False, 5)
    assert [n for n in range(begun, len(small)) if all(small[n - 2 : n + 1])] == [len(small) - 1]
    assert run["ended_by"] == "stop_rule"
    (stop,) = (event for event in summary["events"] if event["kind"] == "stop_rule")
    assert stop["raised_s"] == float(rows[-1]["elapsed_s"])


def test_h_is_recovered_and_all_four_estimates_are_given(demo):
    summary = demo[0]
    assert {"heating_slope", "dincer", "re_pr", "re_pr_di"} <= summary["h"].keys()
    assert summary["water_lost_g"] > 25
    assert "evaporation" in summary["h"]["heating_slope"]["flags"]
    assert summary["headline_h"] == "energy_balance"
    assert summary["headline_h_w_m2k"] == pytest.approx(45, rel=0.05)
    for method, truth in summary["truth"]["h_w_m2k"].items():
        assert summary["h"][method]["value_w_m2k"] == pytest.approx(truth, rel=0.05)
    assert "heated" in [event["kind"] for event in summary["events"]]
    assert "falling_rate" in [event.get("to") for event in summary["events"]]

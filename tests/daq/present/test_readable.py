import pytest

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.daq.present.readable import summary_text
from tests.support.example_rigs import example_rig, play, start

SUMMARY = {
    "samples": 37,
    "constant_rate": {
        "start_s": 0,
        "end_s": 4080,
        "ended_by": "critical_moisture",
        "rate_g_min": 0.64612,
        "rate_ci_g_min": [0.6312, 0.6634],
        "flux_kg_m2h": None,
    },
    "h": {"constant_rate": {"value_w_m2k": 34.21, "ci_w_m2k": [31.0, 37.4], "flags": ["a_doubt"]}},
    "h_skipped": {"pi_model": "It needs more.", "re_pr": "It needs more."},
    "balance": {"steam_use_kg_h": 268.04, "steam_use_ci_kg_h": [260.0, 276.0]},
    "events": [{"kind": "period", "at_s": 4080, "raised_s": 4680, "message": "Falling rate."}],
    "warnings": ["A cell says \x1b[2J[bold]."],
}


def test_the_whole_text():
    assert summary_text(SUMMARY, dryer_kind("drum")).splitlines() == [
        "37 samples",
        "",
        "Constant-rate period: from 0.0 min to 68.0 min, ended at the critical moisture",
        "  Drying rate  0.646 g/min (0.631 to 0.663)",
        "",
        "Heat transfer coefficient h",
        "  constant rate  34.2 W/m²K (31.0 to 37.4); flags: a doubt",
        "  - The h to report: constant rate.",
        "  - Not by Pi model, Re-Pr: It needs more.",
        "",
        "Balance",
        "  Steam use  268 kg/h (260 to 276)",
        "",
        "Events, as called live",
        "  78.0 min  Falling rate.",
        "",
        "Warnings",
        "  - A cell says  [2J[bold].",
        "",
        "In brackets: 95 % intervals. Times count from the first sample.",
    ]


def test_many_disturbances_do_not_hide_a_transition():
    knocks = [
        {"kind": "disturbance", "at_s": n, "raised_s": n, "message": "A knock."} for n in range(500)
    ]
    text = summary_text(SUMMARY | {"events": knocks + SUMMARY["events"]}, dryer_kind("drum"))
    assert "Falling rate." in text
    assert "and 481 more" in text


@pytest.mark.parametrize("kind", dryer_names())
def test_every_dryer_shows_each_h_and_no_raw_data(kind):
    analysis, dryer, roles = example_rig(kind)
    play(analysis, dryer, roles, range(0, 7200, 30))
    summary = analysis.summary()
    text = summary_text(summary, dryer_kind(kind))
    shown = text.partition("Heat transfer coefficient h\n")[2].partition("\n\n")[0]
    assert shown.count("W/m²K") >= len(summary["h"]) > 0
    assert not any(raw in text for raw in ("None", "{", "_ci", " ci "))


@pytest.mark.parametrize("kind", dryer_names())
def test_a_run_with_no_samples_has_a_text(kind):
    assert summary_text(start(kind).summary(), dryer_kind(kind)).startswith("0 samples")

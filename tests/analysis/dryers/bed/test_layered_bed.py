"""The bed's analysis against the layered model of leaf and stem."""

import math
import random

import pytest
from pytest import approx

from tests.support.example_runs import assert_sound, events, example_run

AIR = ["air_temperature", "wet_bulb", "outlet_temperature", "outlet_wet_bulb"]
HYGROMETERS = ["air_temperature", "humidity", "outlet_temperature", "outlet_humidity", "air_speed"]


@pytest.fixture(scope="module")
def run():
    return example_run("bed")


@pytest.fixture(scope="module")
def samples(run):
    return run.samples(roles=[*AIR, "orifice_pressure"])


@pytest.fixture(scope="module")
def analysis(run):
    return run.analyse()


def test_the_coefficients_and_surfaces_are_recovered(run, analysis):
    summary, truth = analysis.summary(), run.truth
    h = summary["h"]["constant_rate"]
    assert h["value_w_m2k"] == approx(truth["h_w_m2k"]["constant_rate"], rel=0.02)
    for key in ("alpha_v_w_m3k", "contact_surface_m2_m3", "water_removed_g"):
        assert summary[key] == approx(truth[key], rel=0.02)
    assert summary["leaf_surface_m2_m3"] == approx(truth["leaf_surface_m2_m3"], rel=0.04)
    assert summary["psychrometric_ratio"] == approx(1, abs=0.02)
    assert summary["constant_rate"]["rate_g_min"] == approx(truth["rate_g_min"], rel=0.01)
    assert summary["balance"]["ratio"] == approx(1, abs=0.04)
    assert (summary["warnings"], summary["headline_h"]) == ([], "constant_rate")
    assert_sound("bed", analysis)


def test_the_periods_follow_each_other(run):
    analysis = run.analyse(run.samples(1.3 * run.dryer.duration_s))
    called = events(analysis, "period", "period_withdrawn")
    assert [event["to"] for event in called] == ["constant_rate", "falling_rate", "equilibrium"]
    assert "h = " in called[0]["message"]
    # The truth is when the first thin layer of stems turns critical. The rate falls 3 % in 900 s.
    assert 0 < called[1]["raised_s"] - run.truth["constant_rate_end_s"] < 900
    ended_s = analysis.summary()["constant_rate"]["end_s"]
    assert 0 < ended_s - run.truth["constant_rate_end_s"] < 900


def test_after_the_period_the_apparent_coefficient_falls_and_the_surface_warms(run, samples):
    rows = run.analyse(samples).summary()["falling_rate"]
    assert rows[0]["alpha_v_w_m3k"] == approx(run.truth["alpha_v_w_m3k"], rel=0.15)
    assert rows[-1]["alpha_v_w_m3k"] < rows[0]["alpha_v_w_m3k"] / 2
    assert rows[-1]["surface_temperature_c"] > rows[0]["surface_temperature_c"] + 1
    live = run.analyse(samples[:90]).estimate()
    assert (live["transfer_method"], live["transfer_flags"]) == ("isotherm", "apparent,deep_bed")


@pytest.mark.parametrize("every_s", [10, 180])
def test_humidity_probes_and_an_anemometer_on_any_schedule(run, every_s):
    summary = run.analyse(run.samples(6000, every_s, HYGROMETERS)).summary()
    assert summary["alpha_v_w_m3k"] == approx(run.truth["alpha_v_w_m3k"], rel=0.04)
    assert summary["constant_rate"]["ended_by"] == "critical_moisture"


def test_without_a_flow_there_are_periods_and_a_ratio_but_no_rate(run):
    summary = run.analyse(run.samples(roles=AIR)).summary()
    assert summary["constant_rate"]["rate_g_min"] is None
    assert summary["psychrometric_ratio"] == approx(1, abs=0.02)
    assert summary["h_skipped"] == {"constant_rate": "It needs the air flow."}


def test_intervals_hold_the_truth_when_sensors_are_off_as_stated(run, samples):
    draw, truth, held = random.Random(3), run.truth, []
    for _ in range(40):
        bias = {role: draw.gauss(0, 0.1) for role in AIR}
        off = [(t, {r: v + bias.get(r, 0) for r, v in row.items()}) for t, row in samples[:45]]
        summary = run.analyse(
            off,
            discharge_coefficient=0.61 * draw.gauss(1, 0.025),
            bed_height=f"{0.3 * draw.gauss(1, 0.025)} m",
        ).summary()
        alpha_v, rate = summary["alpha_v_ci_w_m3k"], summary["constant_rate"]["rate_ci_g_min"]
        held.append(alpha_v[0] < truth["alpha_v_w_m3k"] < alpha_v[1])
        held.append(rate[0] < truth["rate_g_min"] < rate[1])
    assert sum(held) >= 72


def test_a_wrong_flow_is_caught_by_the_balance_and_by_the_anemometer(run):
    analysis = run.analyse(run.samples(5000), discharge_coefficient=0.8)
    assert len(events(analysis, "balance_mismatch", "flow_mismatch")) == 2
    assert analysis.summary()["balance"]["ratio"] == approx(0.8 / 0.61, rel=0.05)


def test_error_codes_leave_the_water_as_it_was(run, samples):
    codes = {20: -100.0, 33: 85.0, 60: 0.0, 90: 3276.7, 120: 85.0}
    spoilt = [
        (t, row | dict.fromkeys(AIR[2:], codes[place]) if place in codes else row)
        for place, (t, row) in enumerate(samples)
    ]
    clean, found = (run.analyse(rows).summary() for rows in (samples, spoilt))
    assert found["water_removed_g"] == approx(clean["water_removed_g"], rel=1e-3)
    assert len(found["events"]) == len(clean["events"])


def test_a_gap_widens_the_waters_interval_and_is_told(run, samples):
    clean, found = (run.analyse(s).summary() for s in (samples, samples[:70] + samples[130:]))
    low, high = found["water_removed_ci_g"]
    assert low < clean["water_removed_ci_g"][0] < run.truth["water_removed_g"] < high
    assert any("unknown for 61 min" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("inlet", "outlet"), [(-0.015, 0.015), (-0.004, 0.015), (-0.02, 0.02), (-0.04, 0.03)]
)
def test_biased_hygrometers_never_announce_a_target_that_is_not_reached(run, inlet, outlet):
    biased = run.flawed(bias={"humidity": inlet, "outlet_humidity": outlet})
    analysis, wet = run.analyse([], target_moisture_db=0.6), 0.78 / 0.22
    for t, values in biased.samples(roles=HYGROMETERS):
        told = [event.kind for event in analysis.update(t, values)]
        true = (run.dryer.measure("mass", t) - 2.5 - 0.9) / 0.9
        assert "target_reached" not in told or true < 0.6
        if t % 1800 == 0:
            assert analysis.estimate().get("moisture_high_db", wet) > true - 0.03  # the load's heat
    assert "Weigh a sample" in events(analysis, "target_possible")[0]["message"]


@pytest.mark.parametrize(("wall_loss", "probes"), [(2, "0.1 K"), (5, "0.2 K"), (9, "0.5 K")])
def test_heat_lost_through_the_wall_is_an_alarm_and_its_h_does_not_lead(run, wall_loss, probes):
    samples = run.flawed(wall_loss=wall_loss).samples(5400, roles=[*AIR, "air_speed"])
    analysis = run.analyse(samples, temperature_uncertainty=probes)
    summary, (alarm,) = analysis.summary(), events(analysis, "wet_bulb_mismatch")
    assert (alarm["state"], "through the wall" in alarm["message"]) == ("raised", True)
    assert alarm["raised_s"] < run.truth["constant_rate_end_s"]
    assert (summary["headline_h"], "h_w_m2k" in analysis.estimate()) == (None, False)
    assert "adiabatic line" in summary["headline_h_reason"]
    assert summary["alpha_v_ci_w_m3k"][0] < run.truth["alpha_v_w_m3k"] < summary["alpha_v_w_m3k"]


def test_a_loss_that_the_probes_cannot_prove_is_still_within_the_interval(run):
    samples = run.flawed(wall_loss=4).samples(3000, roles=[*AIR, "air_speed"])
    summary = run.analyse(samples, temperature_uncertainty="0.5 K").summary()
    assert summary["warnings"] == []
    assert summary["alpha_v_ci_w_m3k"][0] < run.truth["alpha_v_w_m3k"] < summary["alpha_v_w_m3k"]


def test_a_bed_that_loses_heat_all_night_keeps_its_results(run):
    samples = run.flawed(wall_loss=5).samples(86_400, 120, [*AIR, "air_speed"])
    periods = [span["period"] for span in run.analyse(samples).summary()["periods"]]
    assert periods[-3:] == ["constant_rate", "falling_rate", "equilibrium"]


HEAVY = {"dry_mass": "2.5 kg", "contact_area": "7 m2"}


def stepped(*flows):
    return lambda t: (55.0, flows[min(int(t / 900), len(flows) - 1)])


@pytest.mark.parametrize(
    "flaws",
    [
        {"loaded_at": 36.0},
        {"air": lambda t: (55.0 - 12 * (t > 2500), 1.0)},
        {"air": lambda t: (45.0 + 12 * (t > 2500), 1.0)},
        {"air": lambda t: (55.0 + 3 * math.sin(t / 150), 1.0)},
        {"air": stepped(0.5, 0.7, 1, 1.4, 2, 1)},
    ],
    ids=["warm hay", "heater lowered", "heater raised", "thermostat", "flow stepped"],
)
def test_nothing_falls_and_no_alarm_sounds_while_every_layer_is_wet(flaws):
    run = example_run("bed", **HEAVY).flawed(**flaws)
    summary = run.analyse(run.samples(run.truth["constant_rate_end_s"])).summary()
    assert "falling_rate" not in str([summary["events"], summary["periods"]])
    assert (summary["warnings"], summary["headline_h"]) == ([], "constant_rate")


@pytest.mark.parametrize("flows", [(0.5, 0.7, 1, 1.4, 2), (2, 1.4, 1, 0.7, 0.5)])
def test_a_stepped_flow_gives_each_steps_coefficients_and_the_line_through_them(flows):
    run = example_run("bed", **HEAVY).flawed(air=stepped(*flows), loaded_at=26.0)
    summary = run.analyse(samples := run.samples(4500)).summary()
    truth = [run.truth["alpha_v_w_m3k"] * flow**0.6 for flow in flows]
    assert [step["alpha_v_w_m3k"] for step in summary["steps"]] == approx(truth, rel=0.03)
    for step, alpha_v in zip(summary["steps"], truth, strict=True):
        low, high = step["sigma_v_ci_kg_m3s"]
        assert low < alpha_v / 1030 < high < 2 * low
    for call in events(run.analyse(samples), "period"):
        assert call["raised_s"] - call["at_s"] < 1000  # none is dated back past a step
    fit = summary["nusselt_fit"]
    assert fit["nusselt_b_ci"][0] < 0.6 < fit["nusselt_b_ci"][1] < fit["nusselt_b_ci"][0] + 0.1
    # Set as the rig's own, the constants give the surface back.
    own = {key: fit[key] for key in ("nusselt_a", "nusselt_b", "fitted_reynolds")}
    unknown = run.analyse(samples, contact_area=None, **own).summary()
    assert unknown["contact_surface_m2_m3"] == approx(7 / 0.075, rel=0.02)
    assert unknown["nusselt_fit"]["nusselt_a"] is None
    assert "contact_area" in unknown["skipped"]["nusselt_fit"]

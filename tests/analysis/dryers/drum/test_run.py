"""The drum's analysis over a simulated run, whole and spoilt."""

import pickle
import random

import pytest
from pytest import approx

from dryerdaq.errors import InputError
from tests.support.example_rigs import start
from tests.support.example_runs import assert_sound, events, example_run, fed

MOISTURES = [*(f"moisture_{point}" for point in range(1, 6)), "outlet_moisture"]
SET_FIELDS = ["feed_moisture_db", *(f"travel_{point}_s" for point in range(1, 7))]


@pytest.fixture(scope="module")
def run():
    return example_run("drum")


@pytest.fixture(scope="module")
def analysis(run):
    return run.analyse()


def without(run, *roles, until_s=1500):
    return run.samples(until_s, roles=[role for role in run.roles if role not in roles])


def test_each_h_is_recovered_and_in_its_interval(run, analysis):
    found = analysis.summary()["h"]
    assert found.keys() == run.truth["h_w_m2k"].keys()
    for method, truth in run.truth["h_w_m2k"].items():
        assert found[method]["value_w_m2k"] == approx(truth, rel=0.03)
        assert found[method]["ci_w_m2k"][0] < truth < found[method]["ci_w_m2k"][1]
        assert found[method]["flags"] == []
    assert analysis.summary()["warnings"] == []
    assert_sound("drum", analysis)


def test_the_balances_and_the_critical_point_are_recovered(run, analysis):
    summary, truth = analysis.summary(), run.truth
    for key in ("drying_rate_g_min", "steam_use_kg_h", "steam_per_water", "film_flux_w_m2"):
        assert summary["balance"][key] == approx(truth[key], rel=0.01)
    zone = summary["constant_rate"]
    assert zone["critical_travel_s"] == approx(truth["critical_travel_s"], abs=0.25)
    assert zone["critical_moisture_db"] == approx(truth["critical_moisture_db"], abs=0.12)
    assert summary["steam"]["emptyings"] == 5


def test_the_upset_raises_each_event_once_each_way(run, analysis):
    begins, ends = run.truth["upset_s"]

    def raised(kind):
        return [event["raised_s"] for event in events(analysis, kind)]

    assert raised("steady_state_lost") == approx([begins + 60, ends + 60], abs=60)
    assert len(raised("steady_state_reached")) == 3
    assert raised("outlet_moisture_out_of_band") == approx([0, begins + 100], abs=100)
    later, back = events(analysis, "critical_point_moved")
    assert begins < later["raised_s"] < ends < back["raised_s"]
    assert later["to_travel_s"] > back["to_travel_s"] + 0.3


def test_intervals_hold_the_truth_when_sensors_are_off_as_stated(run):
    draw, samples, held = random.Random(5), run.samples(900), []
    for _ in range(40):
        bias = {role: draw.gauss(0, 0.25) for role in run.roles if "temperature" in role}
        bias |= {role: draw.gauss(0, 0.001) for role in MOISTURES}
        off = [(t, {r: v + bias.get(r, 0) for r, v in values.items()}) for t, values in samples]
        found = run.analyse(off, feed_rate=f"{275 * draw.gauss(1, 0.025)} kg/h").summary()["h"]
        low, high = found["combined"]["ci_w_m2k"]
        held.append(low < run.truth["h_w_m2k"]["combined"] < high)
    assert sum(held) >= 35


def test_spot_moistures_are_held_until_they_are_too_old(run):
    analysis = run.analyse(without(run, *MOISTURES, until_s=700))
    assert "outlet_moisture" in analysis.summary()["h_skipped"]["combined"]
    fed(analysis, [(701 + n, {r: run.dryer.measure(r, 700)}) for n, r in enumerate(MOISTURES)])
    truth = approx(run.truth["h_w_m2k"]["combined"], rel=0.04)
    assert analysis.estimate()["h_w_m2k"] == truth
    assert analysis.summary()["h"]["combined"]["value_w_m2k"] == truth
    later = without(run, *MOISTURES, until_s=2600)
    fed(analysis, later[71:170])
    assert analysis.estimate()["moisture_age_s"] == 1690 - 701
    assert "h_flags" not in analysis.estimate()
    fed(analysis, later[170:235])
    assert analysis.estimate()["h_flags"] == "old_moisture"
    fed(analysis, later[235:])
    assert not {"h_w_m2k", "moisture_wb", "u_1_w_m2k"} & analysis.estimate().keys()


def test_one_spot_value_out_of_band_is_told_at_once_and_one_spike_is_not():
    spot = start("drum", outlet_moisture_max="6 %")
    assert [e.kind for e in spot.update(5.0, {"outlet_moisture": 0.07})] == [
        "outlet_moisture_out_of_band"
    ]
    samples = [(t, {"outlet_moisture": 0.3 if t == 50 else 0.05}) for t in range(0, 100, 10)]
    assert fed(start("drum", outlet_moisture_max="6 %"), samples).summary()["events"] == []


def test_a_pressure_that_does_not_say_what_it_is_is_not_used(run):
    analysis = run.analyse(without(run, "steam_temperature"), steam_pressure_reference=None)
    summary = analysis.summary()
    assert "steam_saturation_c" not in analysis.estimate()
    assert "steam_pressure_reference" in summary["h_skipped"]["overall_steam"]
    assert "steam_pressure_reference" in summary["warnings"][0]


def test_the_wrong_reference_is_named(run):
    analysis = run.analyse(run.samples(1500), steam_pressure_reference="absolute")
    (event,) = events(analysis, "steam_mismatch")
    assert "would agree if the pressure were gauge" in event["message"]
    assert analysis.summary()["h"]["overall_steam"]["flags"] == ["steam_mismatch"]


def test_with_moisture_at_the_ends_only_there_is_a_flagged_mean_and_no_local_value(run):
    estimate = run.analyse(without(run, *MOISTURES[:-1])).estimate()
    assert estimate["h_flags"] == "moisture_interpolated"
    assert not {"h_w_6_w_m2k", "u_6_w_m2k", "critical_travel_s"} & estimate.keys()
    assert estimate["drying_rate_g_min"] == approx(run.truth["drying_rate_g_min"], rel=0.01)


def test_a_dead_thermocouple_costs_the_means_but_not_the_other_points(run):
    analysis = run.analyse(without(run, "film_temperature_3"))
    assert analysis.summary()["h_skipped"]["combined"] == "It needs film_temperature_3."
    assert [n for n in range(1, 7) if f"u_{n}_w_m2k" not in analysis.estimate()] == [3]


def test_error_codes_change_no_result(run):
    samples = run.samples(1500)
    clean = run.analyse(samples).summary()
    for place, code in zip(range(62, 150, 9), [-200, 3276.7, 0.0, -127, 1372] * 2, strict=True):
        samples[place][1].update(film_temperature_2=code, steam_temperature=code)
    spoilt = run.analyse(samples).summary()
    assert spoilt["events"] == clean["events"]
    assert spoilt["h"]["combined"]["ci_w_m2k"] == approx(clean["h"]["combined"]["ci_w_m2k"], 1e-3)
    assert any("film_temperature_2 was left out of 10" in text for text in spoilt["warnings"])


def test_air_outside_the_correlations_range_is_flagged(run):
    samples = [(t, values | {"air_speed": 1.5}) for t, values in run.samples(700)]
    assert run.analyse(samples).estimate()["h_flags"] == "reynolds_out_of_range"


@pytest.mark.parametrize(("leak", "feed"), [(0.7, 275), (0.45, 275), (1.0, 275), (0.0, 550)])
def test_steam_too_little_for_the_evaporation_is_an_alarm_and_no_h_leads(run, leak, feed):
    analysis = run.analyse(run.flawed(leak=leak).samples(1500), feed_rate=f"{feed} kg/h")
    (alarm,), summary = events(analysis, "too_little_steam"), analysis.summary()
    assert alarm["raised_s"] == events(analysis, "steady_state_reached")[0]["raised_s"]
    assert alarm["state"] == "raised"
    assert any("evaporation alone needs 1.06" in warning for warning in summary["warnings"])
    assert (summary["headline_h"], "h_w_m2k" in analysis.estimate()) == (None, False)
    assert "steam is too little" in summary["headline_h_reason"]
    assert summary["h"]["radiation"]["flags"] == []


def test_that_alarm_clears_when_the_leak_is_mended(run):
    samples = run.flawed(leak=0.6).samples(1310) + run.samples(1790)[132:]
    analysis = run.analyse(samples)
    assert [e["state"] for e in events(analysis, "too_little_steam")] == ["raised", "cleared"]
    assert analysis.estimate()["h_method"] == "combined"


def test_a_sound_drum_has_no_steam_alarm_through_its_upset_with_sensors_off_as_stated(run):
    off = run.flawed(bias={"steam_temperature": 0.5, "outlet_moisture": -0.002}, leak=0.01)
    analysis = run.analyse(off.samples(), feed_rate="289 kg/h")
    assert events(analysis, "too_little_steam", "steam_mismatch") == []
    assert analysis.summary()["headline_h"] == "combined"


@pytest.mark.parametrize("sampled", [True, False], ids=["instruments lost", "daemon off"])
def test_a_steady_state_does_not_outlast_its_readings(run, sampled):
    samples = run.samples(1500)
    analysis = run.analyse(samples + [(t, {}) for t in range(1510, 4000, 10) if sampled])
    if sampled:
        assert analysis.estimate().keys() <= {"steady_state", "steam_total_kg", *SET_FIELDS}
        assert analysis.estimate()["steady_state"] == "unknown"
    fed(analysis, [(t, samples[-1][1]) for t in range(4000, 4100, 10)])
    assert analysis.estimate()["steady_state"] == "unsteady"
    assert analysis.summary()["steady_state"]["end_s"] == approx(1500, abs=60)


def test_a_measured_speed_moves_the_points(run):
    samples = [(t, values | {"drum_speed": 0.25}) for t, values in run.samples(100)]
    assert run.analyse(samples).estimate()["travel_6_s"] == 3.0


def test_a_cold_drum_is_idle_and_has_no_h(run):
    cold = {role: 21.0 for role in run.roles if "temperature" in role}
    analysis = run.analyse([(t, cold) for t in range(0, 900, 10)])
    assert analysis.estimate()["steady_state"] == "idle"
    assert analysis.summary()["h"] == {}
    assert analysis.summary()["events"] == []


@pytest.mark.parametrize("every_s", [1, 60])
def test_the_schedule_does_not_change_the_result(run, every_s):
    found = run.analyse(run.samples(1700, every_s)).summary()
    assert len(found["steady_states"]) == 1
    for method, truth in run.truth["h_w_m2k"].items():
        assert found["h"][method]["value_w_m2k"] == approx(truth, rel=0.03)


def test_memory_stops_growing_and_reading_results_changes_nothing(run):
    steady = {role: run.dryer.measure(role, 1500) for role in run.roles}
    analysis = run.analyse([(t, steady) for t in range(0, 3000, 10)])
    early = pickle.dumps(analysis)
    assert_sound("drum", analysis)
    assert pickle.dumps(analysis) == early
    fed(analysis, [(t, steady) for t in range(3000, 60_000, 10)])
    assert len(pickle.dumps(analysis)) < 1.1 * len(early)


@pytest.mark.parametrize(
    "typed",
    [
        {"point_angles": ["90 deg", "45 deg"]},
        {"point_angles": [f"{n}0 deg" for n in range(1, 10)]},
        {"layer_distances": ["0 mm", "5 mm"]},
        {"point_times": ["1 s"], "point_angles": ["45 deg"]},
        {"nusselt_b": 0.6},
        {"layer_profile_2": ["80 degC", "50 degC"]},
        {"dry_load": "18 g/m2", "feed_rate": "275 kg/h"},
        {"outlet_moisture_min": "8 %", "outlet_moisture_max": "5 %"},
    ],
)
def test_settings_that_contradict_are_refused_by_name(typed):
    with pytest.raises(InputError, match=f"^{next(iter(typed))}: "):
        start("drum", **typed)

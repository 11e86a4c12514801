"""The bed's periods, from outlet air that follows a given course."""

import csv
import math
import pickle
import random

import pytest
from pytest import approx

from tests.support.example_rigs import start
from tests.support.example_runs import assert_sound, events, fed

FLOW = {"area": "1 m2", "bed_height": "0.3 m"}
LOAD = {"dry_mass": "5 kg", "initial_moisture_db": 3.0}


def readings(saturation, inlet=50.0, speed=0.16):
    """Adiabatic air that goes the share `saturation` of the way to its wet bulb."""
    bulb = 24.0 + 0.27 * (inlet - 50)
    return {
        "air_temperature": inlet,
        "wet_bulb": bulb,
        "outlet_temperature": inlet - saturation * (inlet - bulb),
        "outlet_wet_bulb": bulb,
        "air_speed": speed,
    }


def following(course, minutes, **typed):
    return fed(start("bed", **FLOW | typed), [(60 * m, course(m)) for m in range(minutes)])


def calls(analysis):
    return [(e["kind"], e["to"]) for e in events(analysis, "period", "period_withdrawn")]


def knee(minute):
    return 0.8 * math.exp(-max(minute - 100, 0) / 50)


@pytest.mark.parametrize("seed", range(5))
def test_noisy_probes_raise_each_period_once(seed):
    noise = random.Random(seed)

    def course(minute):
        return {r: v + noise.gauss(0, 0.15 * (v > 1)) for r, v in readings(knee(minute)).items()}

    analysis = following(course, 400)
    assert [to for _, to in calls(analysis)] == ["constant_rate", "falling_rate", "equilibrium"]
    assert analysis.summary()["constant_rate"]["end_s"] / 60 == approx(100, abs=6)


def test_a_heater_that_is_turned_down_is_no_critical_point():
    analysis = following(lambda m: readings(0.8, inlet=50.0 if m < 70 else 42.0), 110)
    assert [to for _, to in calls(analysis)] == ["constant_rate", "warm_up", "constant_rate"]
    first = analysis.summary()["constant_rate"]
    assert (first["ended_by"], first["critical_moisture_db"]) == ("conditions_changed", None)
    assert first["end_s"] / 60 == approx(69, abs=1)


def test_more_air_is_no_critical_point():
    analysis = following(lambda m: readings(0.8) if m < 70 else readings(0.7, speed=0.25), 78)
    assert analysis.summary()["constant_rate"]["ended_by"] == "conditions_changed"


def test_a_cycling_heater_does_not_end_the_period():
    analysis = following(lambda m: readings(0.8, inlet=50 + 1.5 * math.sin(m / 2)), 200)
    assert calls(analysis) == [("period", "constant_rate")]


def test_a_hatch_that_is_open_for_one_sample_calls_nothing():
    analysis = following(lambda m: readings(0.5 if m == 45 else 0.8), 90, **LOAD)
    assert calls(analysis) == [("period", "constant_rate")]
    assert analysis.estimate()["period_probability"] > 0.8


@pytest.mark.parametrize("lost", [{}, readings(0.8, speed=0.0)], ids=["no readings", "fan off"])
def test_a_period_is_not_shown_long_after_its_last_reading(lost):
    analysis = following(lambda m: readings(0.8) if m < 60 else lost, 65)
    assert analysis.estimate()["period"] == "constant_rate"
    fed(analysis, [(60 * m, lost) for m in range(65, 75)])
    assert not {"period", "period_probability", "alpha_v_w_m3k"} & analysis.estimate().keys()
    assert analysis.summary()["periods"][-1]["end_s"] == 59 * 60
    fed(analysis, [(60 * m, readings(0.8)) for m in range(75, 90)])
    assert analysis.estimate()["period"] == "constant_rate"


def slow_fall(minute):
    return readings(0.8 * math.exp(-minute / 600))


def test_a_slow_fall_is_never_called_constant_where_the_water_is_known():
    analysis = following(slow_fall, 900, dry_mass="20 kg", initial_moisture_db=2.7)
    assert calls(analysis) == [("period", "falling_rate")]
    assert analysis.summary()["constant_rate"] is None


@pytest.mark.parametrize("level_min", [15, 40])
def test_a_level_start_that_removes_little_is_called_and_then_withdrawn(level_min):
    analysis = following(lambda m: slow_fall(max(m - level_min, 0)), 900)
    assert calls(analysis)[0] == ("period", "constant_rate")
    assert [e["withdrawn"] for e in events(analysis, "period_withdrawn")] == ["constant_rate"]
    summary = analysis.summary()
    assert (summary["constant_rate"], summary["alpha_v_w_m3k"]) == (None, None)
    assert [span["period"] for span in summary["periods"]] == ["falling_rate"]


def test_a_wick_that_dries_is_an_alarm_until_it_is_wetted():
    dry = {"outlet_wet_bulb": 27.0}
    analysis = following(lambda m: readings(0.7) | (dry if m >= 30 else {}), 45)
    assert analysis.estimate()["air_flags"] == "wet_bulb_mismatch"
    fed(analysis, [(60 * m, readings(0.7)) for m in range(45, 60)])
    raised, cleared = events(analysis, "wet_bulb_mismatch")
    assert (raised["at_s"], raised["state"], cleared["state"]) == (1800, "raised", "cleared")
    assert "outlet's wick" in raised["message"]
    assert "air_flags" not in analysis.estimate()


@pytest.mark.parametrize("dry_from", [0, 30])
def test_an_inlet_wick_that_is_wholly_dry_is_an_alarm_and_the_interval_holds_the_water(dry_from):
    def course(minute):
        return readings(0.7) | ({"wet_bulb": 49.8} if minute >= dry_from else {})

    analysis = following(course, 60)
    assert analysis.estimate()["air_flags"] == "wet_bulb_mismatch,outlet_drier"
    true = following(lambda m: readings(0.7), 60).estimate()["water_removed_g"]
    assert analysis.estimate()["water_removed_high_g"] > 0.95 * true


@pytest.mark.parametrize("settles_min", [15, 60])
def test_a_cold_load_on_its_way_to_the_wet_bulb_is_no_alarm(settles_min):
    def cold(minute):
        under = 6 * math.exp(-minute / settles_min)
        return readings(0.7 + under / 26) | {"outlet_wet_bulb": 24 - 0.7 * under}

    assert events(following(cold, 6 * settles_min, **LOAD), "wet_bulb_mismatch") == []


def test_an_empty_bed_before_loading_is_no_period():
    analysis = following(lambda m: readings(0.0 if m < 60 else 0.8), 100)
    assert calls(analysis) == [("period", "constant_rate")]
    assert analysis.summary()["constant_rate"]["start_s"] / 60 == approx(61, abs=2)


def test_memory_stops_growing_and_reading_results_changes_nothing():
    analysis = following(lambda m: readings(0.8), 4096)
    early = pickle.dumps(analysis)
    assert_sound("bed", analysis)
    assert pickle.dumps(analysis) == early
    fed(analysis, [(60 * m, readings(0.8)) for m in range(4096, 9000)])
    assert len(pickle.dumps(analysis)) < 1.2 * len(early)


def test_a_real_log_whose_inlet_probe_is_not_in_the_inlet_air(real_runs):
    roles = {"outlet_temperature": 1, "outlet_humidity": 2, "air_temperature": 5, "humidity": 6}
    analysis = start("bed")
    with (real_runs / "fluid-bed-air.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            values = {r: float(row[f"sensor{n}"]) / (1 if n % 2 else 100) for r, n in roles.items()}
            analysis.update(int(row["sampleTimeStamp"]) / 1000, values)
    summary = analysis.summary()
    assert (summary["constant_rate"], summary["h"]) == (None, {})
    raised = {event["kind"] for event in summary["events"] if event.get("state") == "raised"}
    assert raised == {"wet_bulb_mismatch", "outlet_drier"}
    assert "drying_rate_g_min" not in analysis.estimate()


@pytest.mark.parametrize("seed", [*range(12), 37, 45, 57, 58])
@pytest.mark.parametrize("change_min", [-math.inf, 38])
def test_the_noise_of_cool_air_is_no_fall_with_or_without_a_slow_change(change_min, seed):
    noise = random.Random(seed)

    def course(minute):
        lag = 0.13 * math.exp((change_min - minute) / 7) if minute >= change_min else 0.0
        exact = readings(0.61 - lag, inlet=46.0 if minute < change_min else 34.0)
        return {r: round(v + noise.gauss(0, 0.05), 1) if v > 1 else v for r, v in exact.items()}

    analysis = following(course, 90, dry_mass="3 kg", initial_moisture_db=3.0)
    assert "falling_rate" not in [to for _, to in calls(analysis)]

import json
import math

import pytest

from dryerdaq.analysis.dryers.batch import KIND
from dryerdaq.analysis.heat.duct.history import History
from dryerdaq.errors import InputError
from tests.support.example_rigs import example_rig, play, start

SCHEDULE = range(0, 10_801, 180)
AIR = {"air_temperature": 60.0, "air_speed": 1.0}
# Air at 60 °C and 1 m/s in a duct of 0.3 m, by CoolProp.
RE, PR, K = 15_816, 0.70338, 0.028804


def after(values, **settings):
    run = start("batch", **{"duct_diameter": "0.3 m"} | settings)
    run.update(0.0, values)
    return run


@pytest.mark.parametrize("seed", range(3))
def test_the_simulators_h_is_recovered_and_set_beside_the_correlations(seed):
    run, dryer, roles = example_rig("batch", seed)
    events = play(run, dryer, roles, SCHEDULE)
    periods = [event.details["to"] for event in events if event.kind == "period"]
    assert periods[:2] == ["constant_rate", "falling_rate"]
    summary = run.summary()
    for method, truth in dryer.truth()["h_w_m2k"].items():
        assert summary["h"][method]["value_w_m2k"] == pytest.approx(truth, rel=0.03)
    measured, model = (summary["h"][name] for name in ("constant_rate", "pi_model"))
    ratio = model["value_w_m2k"] / measured["value_w_m2k"]
    assert model["deviation_pct"] == pytest.approx(100 * (ratio - 1))
    assert summary["flow"]["air_speed_m_s"] == pytest.approx(0.92, rel=0.005)
    assert summary["flow"]["nusselt"] == pytest.approx(34 * 0.033 / 0.0284, rel=0.03)
    assert set(run.estimate()) <= {result.name for result in KIND.results}
    assert {"nusselt", "dittus_boelter_deviation_pct"} <= set(run.estimate())


def test_the_groups_are_those_of_the_plateau_when_the_fan_is_turned_down_later():
    run, dryer, roles = example_rig("batch")
    for elapsed_s in SCHEDULE:
        values = {role: dryer.measure(role, elapsed_s) for role in roles}
        if elapsed_s > 6000:
            values["air_speed"] = values["air_speed_2"] = 1.0
        run.update(float(elapsed_s), values)
    assert run.summary()["flow"]["air_speed_m_s"] == pytest.approx(0.92, rel=0.005)
    assert run.estimate()["load_air_speed_m_s"] == pytest.approx(0.188)


def test_groups_and_own_correlations():
    estimate = after(
        AIR,
        nusselt_length="20 mm",
        nusselt_a=0.1,
        nusselt_b=0.6,
        pi_constants={"a": 3, "b": 4, "c": 0.002},
    ).estimate()
    assert (estimate["reynolds"], estimate["prandtl"]) == pytest.approx((RE, PR), rel=2e-3)
    expected = [0.1 * RE**0.6 * PR ** (1 / 3) * K / 0.02, (3 + PR * (4 + 0.002 * RE)) * K / 0.02]
    found = [estimate["h_power_law_w_m2k"], estimate["h_pi_lines_w_m2k"]]
    assert found == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("values", "speed"),
    [
        ({"air_speed": 4.0, "air_speed_2": 4.4}, 2.1),
        ({"air_speed_2": 4.4}, 2.2),
        ({"air_speed": -200.0, "air_speed_2": 4.4}, 2.2),
        ({}, 0.7),  # the setting is already at the load
    ],
)
def test_the_speed_at_the_load(values, speed):
    run = after(values, air_speed_factor=0.5, air_speed="0.7 m/s", air_temperature="60 degC")
    assert run.estimate()["load_air_speed_m_s"] == pytest.approx(speed)
    assert run.summary()["flow"]["air_speed_m_s"] == pytest.approx(speed)


def test_a_speed_that_was_noted_once_serves_the_summary_but_is_not_repeated_live():
    run = after(AIR)
    run.update(180.0, {"air_temperature": 60.0})
    assert "reynolds" not in run.estimate()
    assert run.summary()["flow"]["reynolds"] == pytest.approx(RE, rel=2e-3)


def test_a_dead_anemometer_is_pointed_out():
    warnings = after(AIR | {"air_speed_2": 0.0}).summary()["warnings"]
    assert any("anemometers disagree: 1 and 0 m/s" in warning for warning in warnings)


def test_use_outside_a_range_is_flagged():
    own = {"nusselt_a": 0.1, "nusselt_b": 0.6, "fitted_reynolds": [9000, 21000]}
    run = after({"air_temperature": 90.0, "air_speed": 0.3}, product_conductivity="1 W/mK", **own)
    h = run.summary()["h"]
    assert h["dittus_boelter"]["flags"] == h["power_law"]["flags"] == ["reynolds_out_of_range"]
    assert h["pi_model"]["flags"] == [
        f"{name}_out_of_range" for name in ("reynolds", "air_speed", "air_temperature")
    ]


@pytest.mark.parametrize(
    ("values", "settings", "method", "reason"),
    [
        ({"air_temperature": 60.0}, {}, "dittus_boelter", "air_speed"),
        ({"air_speed": 1.0}, {}, "dittus_boelter", "air_temperature"),
        (AIR | {"air_temperature": 3276.7}, {}, "dittus_boelter", "air_temperature"),
        (AIR | {"air_speed": 0.0}, {}, "dittus_boelter", "reads zero"),
        (AIR, {}, "dittus_boelter", "duct_diameter"),
        (AIR, {"duct_diameter": "1 m"}, "pi_model", "product_conductivity"),
        (AIR, {"duct_diameter": "1 m", "nusselt_a": 1, "nusselt_b": 500}, "power_law", "constants"),
    ],
)
def test_a_method_is_left_out_with_its_reason(values, settings, method, reason):
    run = start("batch", **settings)
    run.update(0.0, values)
    summary = run.summary()
    assert reason in summary["h_skipped"][method]
    assert method not in summary["h"]
    assert f"h_{method}_w_m2k" not in run.estimate()
    json.dumps([summary, run.estimate()], allow_nan=False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"nusselt_a": 0.1}, "nusselt_b: it is missing"),
        ({"pi_constants": {"a": 1}}, "pi_constants: it lacks b, c"),
        ({"fitted_reynolds": [2, 1]}, "fitted_reynolds: give the least"),
    ],
)
def test_half_a_correlation_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        start("batch", **settings)


def test_history_gives_the_mean_of_a_stretch_of_a_long_run():
    history = History()
    for second in range(100_000):
        history.add(float(second), 5.0 if 20_000 <= second <= 30_000 else 1.0)
    assert history.mean(20_000, 30_000) == 5.0
    assert history.mean(31_000, math.inf) == 1.0
    assert history.mean(-math.inf, math.inf) == pytest.approx(1.40004)

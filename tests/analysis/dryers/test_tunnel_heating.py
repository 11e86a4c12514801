import json
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.analysis.dryers.tunnel import KIND
from dryerdaq.errors import InputError
from tests.support.example_rigs import example_rig, play, start

SCHEDULE = [*range(0, 3600, 60), *range(3600, 86_400, 300)]
LOAD = {"thickness": "5 mm", "density": "1200 kg/m3", "specific_heat": "2500 J/kgK"}
NEARLY_DRY = {"dry_mass": "46.9 g", "specific_heat": "1855 J/kgK"}
C, H = 0.002, 30.0


def product(elapsed_s):
    return 80 - 60 * math.exp(-C * max(elapsed_s, 0))


def heat(curve=product, air=lambda _: 80.0, times=SCHEDULE[:80], more=None, **settings):
    run = start("tunnel", **LOAD | settings)
    for t in times:
        run.update(
            float(t), {"air_temperature": air(t), "product_temperature": curve(t)} | (more or {})
        )
    return run


def slope(run):
    return run.summary()["h"]["heating_slope"]


def test_temperatures_alone_give_the_slope():
    run = heat()
    estimate, summary = run.estimate(), run.summary()
    assert estimate["heating_coefficient_per_s"] == pytest.approx(C)
    assert estimate["lag_factor"] == pytest.approx(1)
    assert estimate["h_w_m2k"] == slope(run)["value_w_m2k"] == pytest.approx(H)
    assert estimate["h_low_w_m2k"] < H < estimate["h_high_w_m2k"]
    assert (estimate["h_method"], estimate["h_flags"]) == ("heating_slope", "evaporation_unchecked")
    assert [event["kind"] for event in summary["events"]] == ["heated"]
    assert {"dincer", "re_pr", "re_pr_di"} <= set(summary["h_skipped"])


def test_the_fit_runs_live():
    assert heat(times=range(0, 361, 60)).estimate()["h_w_m2k"] == pytest.approx(H)


def test_all_four_estimates():
    constants = {"alpha": 2, "beta": 0.5, "gamma": 1, "delta": -0.25}
    run = heat(more={"air_speed": 1.0}, duct_diameter="0.5 m", re_pr_di_constants=constants)
    re, pr, di, k = 23_788, 0.70165, 100_000, 0.030225  # air at 80 °C, by CoolProp
    expected = {
        "heating_slope": H,
        "dincer": 2.2893e-4 * di**1.0047 * k / 0.005,
        "re_pr": 0.0366 * re**0.8 * pr**0.33 * k / 0.005,
        "re_pr_di": (2 + re**0.5 * pr * di**-0.25) * k / 0.005,
    }
    summary, estimate = run.summary(), run.estimate()
    for method, h in expected.items():
        assert summary["h"][method]["value_w_m2k"] == pytest.approx(h, rel=2e-3)
        assert estimate[f"h_{method}_w_m2k"] == pytest.approx(h, rel=2e-3)
    assert summary["flow"]["dincer"] == pytest.approx(di)
    assert summary["h"]["dincer"]["flags"] == ["dincer_out_of_range"]
    assert summary["h"]["re_pr_di"]["flags"] == []
    assert set(estimate) <= {result.name for result in KIND.results}


def test_the_published_constants_are_marked_doubtful():
    summary = heat(more={"air_speed": 1.0}, duct_diameter="0.5 m").summary()
    assert summary["h"]["re_pr_di"]["flags"] == ["doubtful_constants", "dincer_out_of_range"]


def test_properties_from_a_composition_and_a_volume():
    mixture = "water=56%, protein=3.5%, carbohydrate=38.9%, fat=0.53%, ash=0.15%"
    run = start("tunnel", composition=mixture, volume="39.3 mL", area="78.5 cm2")
    for t in SCHEDULE[:30]:
        run.update(float(t), {"air_temperature": 80.0, "product_temperature": product(t)})
    assert slope(run)["value_w_m2k"] == pytest.approx(C * 1168.03 * 3089 * 39.3 / 7850, rel=1e-3)


def test_a_set_point_can_stand_for_the_air():
    run = start("tunnel", air_temperature="80 degC", **LOAD)
    for t in SCHEDULE[:30]:
        run.update(float(t), {"product_temperature": product(t)})
    assert slope(run)["value_w_m2k"] == pytest.approx(H)


@pytest.mark.parametrize(
    ("curve", "flag"),
    [
        (lambda t: product(t - 600), "lag"),  # the log began before the load went in
        (lambda t: 80.0 if t < 600 else product(t - 600), None),  # the probe hung in the air
        (lambda t: 0.0 if t == 240 else product(t), None),
        (lambda t: 79.9 if t == 240 else product(t), None),
        (lambda t: -200.0 if 240 <= t <= 360 else product(t), None),
    ],
)
def test_mishaps_leave_the_slope_right(curve, flag):
    h = slope(heat(curve))
    assert h["value_w_m2k"] == pytest.approx(H)
    assert h["flags"] == [*filter(None, [flag]), "evaporation_unchecked"]


def test_a_thick_slab_is_flagged_and_has_its_lag_factor():
    """The centre of a slab at a Biot number of 1, by the first three terms of its series."""
    terms = [(1.1191, 0.8603), (-0.1517, 3.4256), (0.0466, 6.4373)]

    def centre(t):
        return 80 - 60 * min(sum(a * math.exp(-(root**2) * t / 600) for a, root in terms), 1)

    summary = heat(centre).summary()
    assert summary["heating"]["lag_factor"] == pytest.approx(1.1191, rel=0.01)
    assert summary["heating"]["coefficient_per_s"] == pytest.approx(0.8603**2 / 600, rel=0.01)
    assert "lag" in summary["h"]["heating_slope"]["flags"]
    assert summary["h"]["heating_slope"]["ci_w_m2k"] is None
    assert summary["headline_h"] is None


def test_air_that_is_still_warming_is_flagged():
    ramp = 0.005  # K/s, which the load follows at a distance of ramp / C

    def curve(t):
        return product(t) + ramp * (t - (1 - math.exp(-C * t)) / C)

    assert "air_unsteady" in slope(heat(curve, air=lambda t: 80 + ramp * t))["flags"]


@pytest.mark.parametrize(("every_s", "memory"), [(60, 0.0), (10, 0.0), (10, 0.8)])
def test_the_interval_of_c_covers_the_truth(every_s, memory):
    draw, covered = random.Random(1), 0
    for _ in range(200):
        error = draw.gauss(0, 0.2)

        def noisy(t):
            nonlocal error
            error = memory * error + draw.gauss(0, 0.2 * math.sqrt(1 - memory**2))
            return product(t) + error

        low, high = heat(noisy, times=range(0, 1000, every_s)).summary()["heating"][
            "coefficient_ci_per_s"
        ]
        covered += low <= C <= high
        assert high - low < 0.2 * C
    assert covered >= 180


@pytest.mark.parametrize("seed", range(3))
def test_the_simulators_h_is_recovered(seed):
    run, dryer, roles = example_rig("tunnel", seed, **NEARLY_DRY)
    events = play(run, dryer, roles, SCHEDULE)
    summary, truth = run.summary(), dryer.truth()
    for method, h in truth["h_w_m2k"].items():
        assert summary["h"][method]["value_w_m2k"] == pytest.approx(h, rel=0.05)
    low, high = slope(run)["ci_w_m2k"]
    assert low < truth["h_w_m2k"]["heating_slope"] < high
    assert slope(run)["flags"] == []
    assert summary["headline_h"] == run.estimate()["h_method"] == "heating_slope"
    assert events[-1].kind == "stop_rule"
    assert events[-1].at_s == pytest.approx(truth["dry_s"], abs=1200)


def test_asking_for_results_changes_nothing():
    (asked, dryer, roles), quiet = example_rig("tunnel"), example_rig("tunnel")[0]
    for t in SCHEDULE[:40]:
        assert play(asked, dryer, roles, [t]) == play(quiet, dryer, roles, [t])
        asked.estimate()
        if t % 300 == 0:
            asked.summary()
    assert (asked.estimate(), asked.summary()) == (quiet.estimate(), quiet.summary())


def test_a_wet_load_makes_the_slope_read_low_and_it_says_so():
    run, dryer, roles = example_rig("tunnel")
    play(run, dryer, roles, SCHEDULE)
    assert "heating_slope" not in dryer.truth()["h_w_m2k"]
    assert slope(run)["value_w_m2k"] < 45 / 3
    assert "evaporation" in slope(run)["flags"]
    assert run.summary()["h"]["energy_balance"]["value_w_m2k"] == pytest.approx(45, rel=0.05)
    assert run.summary()["headline_h"] == run.summary()["flow"]["h_method"] == "energy_balance"
    assert run.estimate().get("h_method") != "heating_slope"
    assert slope(run)["ci_w_m2k"] is None
    assert any(warning.startswith("Evaporation took") for warning in run.summary()["warnings"])


@pytest.mark.parametrize("told", [{}, {"initial_moisture_wb": "56 %"}])
def test_without_a_balance_a_wet_load_has_no_h_to_report(told):
    run, dryer, roles = example_rig("tunnel", dry_mass=None, **told)
    roles.remove("mass")
    for t in SCHEDULE[:100]:
        play(run, dryer, roles, [t])
        if told or t >= 900:  # an untold load shows its water only as its warming slows
            assert "h_w_m2k" not in run.estimate()
    summary = run.summary()
    assert (summary["headline_h"], summary["headline_h_w_m2k"]) == (None, None)
    assert "evaporation" in slope(run)["flags"]
    assert "evaporation" in summary["headline_h_reason"]
    assert run.estimate()["h_flags"] == "evaporation"


def test_the_energy_balance_takes_the_loads_specific_heat():
    """A dry layer of 47.1 g at 2500 J/kgK, where the solid's default would be 1500."""
    run = heat(more={"mass": 0.0471}, area="78.5 cm2", dry_mass="47 g")
    assert run.summary()["h"]["energy_balance"]["value_w_m2k"] == pytest.approx(H, rel=0.02)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: start("tunnel", **LOAD), "product_temperature"),
        (lambda: heat(lambda t: 78.0), "no heating curve"),
        (lambda: heat(lambda t: product(30 * t)), "no heating curve"),
    ],
)
def test_without_a_curve_the_slope_is_left_out(make, reason):
    assert reason in make().summary()["h_skipped"]["heating_slope"]


def test_without_properties_there_is_a_coefficient_but_no_h():
    run = start("tunnel")
    for t in SCHEDULE[:30]:
        run.update(float(t), {"air_temperature": 80.0, "product_temperature": product(t)})
    assert run.estimate()["heating_coefficient_per_s"] == pytest.approx(C)
    reason = run.summary()["h_skipped"]["heating_slope"]
    assert "thickness" in reason
    assert "composition" in reason


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"composition": {"protein": 0.1}}, "add up to 10.0%"),
        ({"composition": {"water": 56, "fat": 44}}, "out of range"),
        ({"composition_after": {"water": 1}}, "needs composition"),
        ({"volume": "1 L"}, "needs area"),
        ({"heating_window": [0.2, 0.9]}, "Z falls"),
        ({"re_pr_di_constants": {"alpha": 1}}, "lacks beta, gamma, delta"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        start("tunnel", **settings)


READINGS = st.fixed_dictionaries(
    {},
    optional={
        "air_temperature": st.floats(-300, 4000) | st.just(80.0),
        "product_temperature": st.floats(-300, 4000) | st.floats(20, 80),
        "air_speed": st.floats(-10, 500),
        "mass": st.floats(-1, 1),
    },
)


@given(st.lists(READINGS, max_size=40))
def test_any_readings_give_finite_results(samples):
    run = start("tunnel", duct_diameter="0.5 m", area="0.01 m2", **LOAD)
    for index, values in enumerate(samples):
        run.update(60.0 * index, values)
        json.dumps(run.estimate(), allow_nan=False)
    json.dumps(run.summary(), allow_nan=False)

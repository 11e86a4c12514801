import re

import numpy as np
import psychrolib
import pytest

from tests.support.weighings import (
    BOUND,
    DRY,
    FIRST_NET,
    KNEE_S,
    KNOWN,
    PAPER_TIMES,
    RATE,
    TARE,
    Played,
    tray,
    weighed,
)

LATENT = {28: 2434.6e3, 29.5: 2431.0e3, 30: 2429.8e3, 30.5: 2428.6e3}  # steam tables, J/kg
MASS = weighed(tray(PAPER_TIMES))


def expected_h(air, surface):
    return LATENT[surface] * RATE / (KNOWN["area"] * (air - surface))


def play(settings=None, **roles):
    return Played(PAPER_TIMES, KNOWN | (settings or {}), mass=MASS, **roles)


def humidity_at(air, bulb):
    psychrolib.SetUnitSystem(psychrolib.SI)
    return psychrolib.GetRelHumFromTWetBulb(air, bulb, 101_325)


@pytest.mark.parametrize("lacking", range(5))
def test_the_surface_temperature_comes_from_the_best_source(lacking):
    sources = [
        ("surface_temperature", 30, 30),
        ("product_temperature", 30.5, 30.5),
        ("wet_bulb", 30, 30),
        ("humidity", humidity_at(60, 29.5), 29.5),
        ("setting", np.nan, 28),
    ][lacking:]
    roles = {role: value for role, value, _ in sources}
    run = play({"surface_temperature": 28}, air_temperature=60, **roles)
    source, _, surface = sources[0]
    h = run.summary["h"]["constant_rate"]
    assert h["surface_temperature_from"] == source
    assert h["value_w_m2k"] == pytest.approx(expected_h(60, surface), rel=0.003)
    assert h["flags"] == (["assumed_surface_temperature"] if source == "setting" else [])
    assert run.at(3600)["h_w_m2k"] == pytest.approx(expected_h(60, surface), rel=0.005)


def test_the_interval_holds_the_stated_uncertainties():
    def relative_width(**settings):
        h = play(settings, air_temperature=60, wet_bulb=30).summary["h"]["constant_rate"]
        return (h["ci_w_m2k"][1] - h["ci_w_m2k"][0]) / 2 / h["value_w_m2k"]

    assert relative_width(temperature_uncertainty=0, area_uncertainty=0) < 0.003
    both = relative_width(temperature_uncertainty=1, area_uncertainty=0.05)
    assert both == pytest.approx(np.hypot(np.sqrt(2) / 30, 0.05), rel=0.02)


def test_outside_its_period_h_is_flagged():
    run = play(air_temperature=60, wet_bulb=np.where(PAPER_TIMES < KNEE_S + 600, 30, 50))
    for estimate in run.estimates:
        within = estimate.get("period") == "constant_rate"
        assert ("h_constant_rate_w_m2k" in estimate) == within
        assert "h_w_m2k" not in estimate or ("h_flags" not in estimate) == within
    assert run.at(900)["h_flags"] == "provisional"
    assert run.at(9000)["h_flags"] == "outside_constant_rate"
    assert run.at(9000)["h_w_m2k"] == pytest.approx(expected_h(60, 30), rel=0.005)


def test_the_alerts_name_period_rate_and_h():
    constant, falling, _ = play(air_temperature=60, wet_bulb=30).of_kind("period")
    assert re.fullmatch(
        r"Constant rate since 0 s: 0\.60?1? g/min, h 30\.7 W/m²K\.", constant.message
    )
    assert falling.message.startswith("Falling rate since ")
    assert "after a constant 0.6 g/min" in falling.message
    assert "h 30.7 W/m²K at the constant rate" in falling.message


@pytest.mark.parametrize("bulb", [59.5, 60, 65])
def test_a_driving_force_near_zero_gives_a_flag_and_no_number(bulb):
    run = play(air_temperature=60, wet_bulb=bulb)
    assert np.isnan(run.field("h_w_m2k")).all()
    assert run.at(3600)["h_flags"] == "low_driving_force"
    assert run.summary["h"] == {}
    assert "too near" in run.summary["h_skipped"]["constant_rate"]
    assert "too near" in run.summary["warnings"][0]


def test_error_codes_and_rare_readings_of_the_air_do_no_harm():
    air = np.full_like(PAPER_TIMES, 60)
    air[[7, 12, 20]] = -200, 0, 3276.7
    noted_once = np.where(PAPER_TIMES == 0, 30, np.nan)
    h = play(air_temperature=air, wet_bulb=noted_once).summary["h"]["constant_rate"]
    assert h["value_w_m2k"] == pytest.approx(expected_h(60, 30), rel=0.003)


@pytest.mark.parametrize(
    ("settings", "roles", "needs"),
    [
        ({"area": None}, {"air_temperature": 60, "wet_bulb": 30}, "area"),
        ({}, {"wet_bulb": 30}, "air_temperature"),
        ({}, {"air_temperature": 60}, "wet_bulb"),
    ],
)
def test_a_skipped_method_says_what_it_needs(settings, roles, needs):
    assert needs in play(settings, **roles).summary["h_skipped"]["constant_rate"]


def test_the_energy_balance_gives_h_while_a_load_warms_and_its_rate_falls():
    h, air, area, step = 25.0, 70.0, KNOWN["area"], 1.0
    water, surface, rows = FIRST_NET - DRY, 15.0, []
    for _ in range(6000):  # a lumped load whose water leaves faster as it warms
        rows.append((TARE + DRY + water, surface))
        rate = (water - BOUND) * 1e-5 * (surface - 15)
        heat = h * area * (air - surface) - (2.501e6 - 2370 * surface) * rate
        surface += step * heat / (1500 * DRY + 4186 * water)
        water -= step * rate
    mass, surface = np.array(rows[::5]).T
    mass, time = weighed(mass, noise=2e-6, step=1e-6), np.arange(0, 6000, 5.0)
    run = Played(time, KNOWN, mass=mass, air_temperature=air, surface_temperature=surface)
    assert run.summary["h"]["energy_balance"]["value_w_m2k"] == pytest.approx(h, rel=0.01)
    live = run.field("h_energy_balance_w_m2k")[(time > 100) & (time < 5000)]
    assert live == pytest.approx(h, rel=0.08)
    assert run.at(4000)["h_method"] == "energy_balance"
    blind = Played(
        time, {"area": area}, mass=mass, air_temperature=air, surface_temperature=surface
    )
    assert blind.summary["h"]["energy_balance"]["flags"] == ["no_sensible_heat"]


def test_a_surface_that_drifts_over_the_plateau_flags_its_h():
    drifting = play(air_temperature=75, surface_temperature=30 + 15 * PAPER_TIMES / KNEE_S)
    assert drifting.summary["h"]["constant_rate"]["flags"] == ["surface_not_steady"]


def test_a_level_rate_gives_no_h_while_much_of_the_heat_warms_the_solid():
    """2 kg at 1500 J/kgK takes 45 kJ to rise 15 K, beside 116 kJ to evaporate 48 g."""
    heavy = {"dry_mass": 2.0, "tare": TARE + DRY - 2.0}
    warming = play(heavy, air_temperature=75, surface_temperature=30 + 15 * PAPER_TIMES / KNEE_S)
    assert "still changing" in warming.summary["h_skipped"]["constant_rate"]
    assert "energy_balance" in warming.summary["h"]

"""The batch and tunnel simulators obey the balances that they claim to."""

import json
from statistics import fmean, stdev

import psychrolib
import pytest

from dryerdaq.drivers.simulated.dryers import simulate_dryer
from dryerdaq.drivers.simulated.dryers.batch import BatchDryer
from dryerdaq.drivers.simulated.wet_load import Air, Flaws

KINDS = ["batch", "tunnel"]


def mean(dryer, role, elapsed_s):
    return fmean(dryer.measure(role, elapsed_s + n / 100) for n in range(-50, 51))


@pytest.mark.parametrize(("temperature", "water"), [(54.45, 0.0129), (100, 0.008), (22, 0.0129)])
def test_moist_air_agrees_with_psychrolib(temperature, water):
    psychrolib.SetUnitSystem(psychrolib.SI)
    air, state = Air(temperature, water, 101_325), (temperature, water, 101_325)
    assert air.wet_bulb == pytest.approx(psychrolib.GetTWetBulbFromHumRatio(*state), abs=0.02)
    assert air.humidity == pytest.approx(psychrolib.GetRelHumFromHumRatio(*state), rel=2e-3)


@pytest.mark.parametrize(
    "settings", [{}, {"area": 1.5, "dry_mass": 0.4, "tare": 2.0}, {"area": 0.01, "dry_mass": 1e-4}]
)
def test_any_tray_shows_every_period_in_three_hours(settings):
    dryer = simulate_dryer("batch", settings)
    truth = dryer.truth()

    def share_of_plateau(minute):
        lost = mean(dryer, "mass", minute * 60) - mean(dryer, "mass", (minute + 3) * 60)
        return lost * 1e3 / 3 / truth["rate_g_min"]

    assert share_of_plateau(0) < 0.6
    assert [share_of_plateau(15), share_of_plateau(70)] == pytest.approx([1, 1], abs=0.015)
    assert 0.2 < share_of_plateau(90) < 0.6
    assert share_of_plateau(170) < 0.015
    assert mean(dryer, "surface_temperature", 3000) == pytest.approx(28, abs=0.05)


def test_the_heat_that_a_wet_layer_takes_is_what_warms_and_dries_it():
    settings = {"dry_mass": 0.022, "density": 1275, "specific_heat": 3000}
    dryer = simulate_dryer("tunnel", settings)
    times = range(5, 1800, 10)
    gap = sum(10 * (100 - dryer.measure("product_temperature", t)) for t in times)
    water = mean(dryer, "mass", 0) - mean(dryer, "mass", 1800)
    warming = 0.05 * 3000 * (mean(dryer, "product_temperature", 1800) - 20)
    assert 45 * 7.85e-3 * gap == pytest.approx(warming + 2.32e6 * water, rel=0.015)


@pytest.mark.parametrize("kind", KINDS)
def test_readings_are_seeded_noisy_and_defined_at_any_time(kind):
    settings = {"tare": 0.1, "dry_mass": 0.047, "air_speed_factor": 0.5}
    dryer, twin, other = (simulate_dryer(kind, settings, seed) for seed in (1, 1, 2))
    assert dryer.measure("mass", 99) == twin.measure("mass", 99) != other.measure("mass", 99)
    assert stdev(dryer.measure("air_temperature", 5000 + n) for n in range(300)) == pytest.approx(
        0.05, rel=0.2
    )
    assert mean(dryer, "mass", -100) == pytest.approx(mean(dryer, "mass", 0), abs=1e-5)
    assert 0.147 < mean(dryer, "mass", 3e6) < 0.147 + 0.05 * 0.047
    speeds = [mean(dryer, role, 100) for role in ("air_speed", "air_speed_2")]
    assert fmean(speeds) * 0.5 == pytest.approx(dryer.truth()["air_speed_m_s"], rel=2e-3)
    assert dryer.measure("steam_pressure", 0) is None
    json.dumps(dryer.truth(), allow_nan=False)


def test_other_heat_lifts_the_surface_until_evaporation_spends_it():
    flaws = Flaws(emissivity=0.9, wall_temperature=120, tray_h=10)
    dryer = BatchDryer({"area": 0.02}, 0, flaws)
    surface = mean(dryer, "surface_temperature", 1800)
    rate = (mean(dryer, "mass", 1500) - mean(dryer, "mass", 2100)) / 600
    radiation = 0.9 * 5.67e-8 * (393.15**4 - (surface + 273.15) ** 4)
    assert surface > 28 + 4
    assert 2.42e6 * rate / 0.02 == pytest.approx(44 * (54.45 - surface) + radiation, rel=0.01)


def test_a_load_that_shrinks_dries_with_its_area_and_stays_at_the_wet_bulb():
    dryer = BatchDryer({}, 0, Flaws(shrinkage=0.8))
    dry, first = dryer.truth()["dry_mass_g"] / 1e3, mean(dryer, "mass", 0)
    left = (mean(dryer, "mass", 4000) - dry) / (first - dry)
    rate_g_min = (mean(dryer, "mass", 3700) - mean(dryer, "mass", 4300)) * 100
    area = (0.2 + 0.8 * left) ** (2 / 3)
    assert rate_g_min == pytest.approx(dryer.truth()["rate_g_min"] * area, rel=0.01)
    assert mean(dryer, "surface_temperature", 4000) == pytest.approx(28, abs=0.05)


def test_sensors_that_lie():
    dryer = BatchDryer({}, 0, Flaws(wick_dries_s=(3000, 6000), bias={"air_temperature": -1}))
    bulbs = [mean(dryer, "wet_bulb", elapsed_s) for elapsed_s in (2900, 5900, 6100)]
    assert bulbs == pytest.approx([28, (28 + 54.45) / 2, 28], abs=0.05)
    assert mean(dryer, "air_temperature", 5000) == pytest.approx(53.45, abs=0.02)

import subprocess
import sys

import pytest

from dryerdaq.analysis.physics import properties

CELSIUS = [0.02, *range(5, 201, 5)]


@pytest.fixture(scope="module")
def coolprop():
    from CoolProp import CoolProp  # takes seconds, so not while tests are collected

    return CoolProp


@pytest.mark.parametrize(
    ("function", "key"),
    [
        (properties.air_density, "D"),
        (properties.air_viscosity, "V"),
        (properties.air_conductivity, "L"),
        (properties.air_specific_heat, "C"),
        (properties.air_prandtl, "Prandtl"),
    ],
)
def test_air_agrees_with_coolprop(coolprop, function, key):
    expected = [coolprop.PropsSI(key, "T", t + 273.15, "P", 101_325, "Air") for t in CELSIUS]
    assert [function(t) for t in CELSIUS] == pytest.approx(expected, rel=1e-3)


def test_air_is_thinner_on_a_mountain(coolprop):
    expected = coolprop.PropsSI("D", "T", 333.15, "P", 70_000, "Air")
    assert properties.air_density(60, 70_000) == pytest.approx(expected, rel=1e-3)


def test_water_and_steam_agree_with_coolprop(coolprop):
    for t in CELSIUS:
        pressure, steam, water = (
            coolprop.PropsSI(key, "T", t + 273.15, "Q", quality, "Water")
            for key, quality in [("P", 0), ("H", 1), ("H", 0)]
        )
        assert properties.latent_heat(t) == pytest.approx(steam - water, rel=1e-3)
        assert properties.saturation_pressure(t) == pytest.approx(pressure, rel=1e-3)
        assert properties.saturation_temperature(pressure) == pytest.approx(t, abs=0.02)


@pytest.mark.parametrize("pressure", [70_000, 101_325])
@pytest.mark.parametrize("vapour", [0, 300, 2000, 10_000, 40_000])
def test_wet_bulb_agrees_with_coolprop(coolprop, vapour, pressure):
    for t in range(20, 201, 10):
        humidity = vapour / properties.saturation_pressure(t)
        if humidity <= 1:
            water = 0.621945 * vapour / (pressure - vapour)
            expected = coolprop.HAPropsSI("B", "T", t + 273.15, "W", water, "P", pressure) - 273.15
            assert properties.wet_bulb(t, humidity, pressure) == pytest.approx(expected, abs=0.2)


def test_a_frozen_wet_bulb(coolprop):
    expected = coolprop.HAPropsSI("B", "T", 275.15, "R", 0.3, "P", 101_325) - 273.15
    assert properties.wet_bulb(2, 0.3) == pytest.approx(expected, abs=0.05)


def test_saturated_air_is_at_its_wet_bulb():
    assert properties.wet_bulb(45, 1.0) == pytest.approx(45, abs=1e-9)


@pytest.mark.parametrize(("t", "humidity"), [(60, 1.2), (60, -0.1), (150, 0.5), (250, 0.001)])
def test_air_that_cannot_exist_or_is_too_hot_is_refused(t, humidity):
    with pytest.raises(ValueError, match=r"cannot have|range"):
        properties.wet_bulb(t, humidity)


def test_a_notebook_may_use_psychrolib_in_other_units():
    script = (
        "import psychrolib as p; p.SetUnitSystem(p.IP);"
        "from dryerdaq.analysis.physics.properties import saturation_pressure as ours;"
        "theirs = p.GetSatVapPres(212); p.SetUnitSystem(p.IP); print(theirs, ours(100))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert [float(word) for word in printed.split()] == pytest.approx([14.71, 101_418], rel=1e-3)

"""The bed's formulas against closed forms. Air comes from PsychroLib, which the analysis reaches
only for the vapour pressure."""

import math

import psychrolib
import pytest
from pytest import approx

from dryerdaq.analysis.dryers.bed import formulas
from dryerdaq.analysis.physics import isotherms
from dryerdaq.analysis.physics.humid_air import Air
from dryerdaq.errors import InputError
from tests.support.example_rigs import start
from tests.support.example_runs import events, fed

psychrolib.SetUnitSystem(psychrolib.SI)
P = 101_325.0
BED = {"area": "1 m2", "bed_height": "0.3 m", "air_flow": "0.171 kg/s"}


def adiabatic(units, inlet=50.0, ratio=0.008):
    """Readings of air that goes `units` transfer units along its adiabatic line."""
    bulb = psychrolib.GetTWetBulbFromHumRatio(inlet, ratio, P)
    return {
        "air_temperature": inlet,
        "humidity": psychrolib.GetRelHumFromHumRatio(inlet, ratio, P),
        "outlet_temperature": bulb + (inlet - bulb) * math.exp(-units),
        "outlet_wet_bulb": bulb,
    }


def steady(readings, **typed):
    return fed(start("bed", **BED | typed), [(60 * minute, readings) for minute in range(31)])


@pytest.mark.parametrize("units", [0.7, 1.5, 2.5])
def test_volumetric_coefficients_of_an_adiabatic_bed(units):
    summary = steady(adiabatic(units), humidity_uncertainty="0.5 %").summary()
    assert summary["alpha_v_w_m3k"] == approx(0.171 * 1028 * units / 0.3, rel=0.005)
    assert summary["sigma_v_kg_m3s"] == approx(0.171 * units / 0.3, rel=0.015)
    assert summary["psychrometric_ratio"] == approx(1, abs=0.015)
    assert summary["constant_rate"]["ended_by"] is None


def test_rate_and_mean_moisture_from_the_air_alone():
    readings = adiabatic(1.5)
    leaving = (readings["outlet_temperature"], readings["outlet_wet_bulb"], P)
    rate = 0.171 * (psychrolib.GetHumRatioFromTWetBulb(*leaving) - 0.008)
    typed = {"dry_mass": "4 kg", "initial_moisture_wb": "75 %", "target_moisture_db": 2.5}
    analysis = steady(readings, **typed)
    assert analysis.estimate()["drying_rate_g_min"] == approx(rate * 6e4)
    assert analysis.estimate()["moisture_db"] == approx(3 - rate * 1800 / 4)
    possible, reached = events(analysis, "target_possible", "target_reached")
    assert 0 <= possible["at_s"] - 0.5 * 4 / rate < 60
    assert reached["moisture_db"] < reached["moisture_high_db"] <= 2.5


def test_humidity_may_be_measured_before_the_heater():
    readings = adiabatic(1.5)
    del readings["humidity"]
    readings["ambient_temperature"] = 18.0
    readings["ambient_humidity"] = psychrolib.GetRelHumFromHumRatio(18.0, 0.008, P)
    assert steady(readings).estimate()["inlet_humidity_ratio_g_kg"] == approx(8)


def test_saturated_outlet_air_gives_a_rate_but_no_coefficient():
    summary = steady(adiabatic(6)).summary()
    assert summary["constant_rate"]["rate_g_min"] > 0
    assert summary["alpha_v_w_m3k"] is None
    assert "too near saturation" in summary["skipped"]["alpha_v"]


def test_a_coarse_humidity_probe_loses_sigma_v_before_alpha_v():
    summary = steady(adiabatic(2.5)).summary()
    assert (summary["sigma_v_kg_m3s"], bool(summary["alpha_v_w_m3k"])) == (None, True)
    assert "too near saturation" in summary["skipped"]["sigma_v"]


def test_air_above_100_c():
    # ASHRAE's line from a wet bulb of 45 °C.
    readings = {"wet_bulb": 45.0, "outlet_wet_bulb": 45.0, "air_temperature": 150.0}
    estimate = steady(readings | {"outlet_temperature": 45 + 105 / math.e}).estimate()
    assert estimate["bed_surface_c"] == approx(45, abs=0.01)
    assert estimate["alpha_v_w_m3k"] == approx(0.171 * 1075 / 0.3, rel=0.01)


@pytest.mark.parametrize(
    ("dry", "wet"), [(30.0, 40.0), (90.0, 5.0), (150.0, 110.0)], ids=["over", "under", "boiling"]
)
def test_impossible_air_gives_no_number(dry, wet):
    analysis = steady(adiabatic(1) | {"outlet_temperature": dry, "outlet_wet_bulb": wet})
    assert analysis.estimate() == {}
    assert "In 31 of 31 samples" in analysis.summary()["warnings"][0]


def test_orifice_flow_worked_by_hand():
    # Dry air at 20 °C is 1.2041 kg/m³; β = 0.5 gives 1/√(1 − β⁴) = 1.0328 and ε = 0.99867.
    expected = 0.61 * 1.0328 * 0.99867 * 1.9635e-3 * math.sqrt(2 * 1.2041 * 500)
    assert formulas.orifice_flow(500, 0.05, 0.1, 0.61, Air(20, 0), P) == approx(expected, rel=1e-4)


def test_equation_42_inverts_the_nusselt_correlation():
    # Air at 40 °C: k = 0.02735 W/mK, µ = 1.917e-5 Pa·s, Pr = 0.7055.
    surface, porosity = 150.0, 0.9
    nusselt = 0.3 * (0.171 / (surface * 1.917e-5)) ** 0.6 * 0.7055 ** (1 / 3)
    alpha_v = nusselt * 0.02735 / (porosity / surface) * surface
    assert formulas.contact_surface(alpha_v, 0.171, porosity, 40, 0.3, 0.6) == approx(150, 2e-3)


def test_the_published_constants_give_a_flagged_surface_and_no_h():
    summary = steady(adiabatic(1.5), porosity=0.9).summary()
    assert 0.05 < summary["alpha_v_w_m3k"] / summary["contact_surface_m2_m3"] < 0.2
    assert summary["transfer_flags"] == ["published_constants"]
    assert "nusselt_a" in summary["h_skipped"]["constant_rate"]


def test_sigma_v_gives_the_same_contact_surface_as_alpha_v():
    typed = {"porosity": 0.9, "nusselt_a": 0.2, "nusselt_b": 0.6, "humidity_uncertainty": "0.5 %"}
    summary = steady(adiabatic(1.5), **typed).summary()
    assert summary["surface_by_sigma_m2_m3"] == approx(summary["contact_surface_m2_m3"], rel=0.01)


def test_a_few_stalks_that_follow_equation_47_give_its_constants_back():
    # Air at 48 °C: k = 0.02794 W/mK, µ = 1.954e-5 Pa·s, Pr = 0.7046; c = 1022 J/kgK.
    samples, surface, height = [], 400.0, 0.3
    for step, flux in enumerate([0.05, 0.1, 0.171, 0.3]):
        nusselt = 6.26e-4 * (flux / (surface * 1.954e-5)) ** 0.84 * 0.7046 ** (1 / 3)
        units = nusselt * 0.02794 * surface**2 * height / (flux * 1022)
        speed = flux * psychrolib.GetMoistAirVolume(50, 0.008, P)
        readings = adiabatic(units) | {"air_speed": speed}
        samples += [(600 * step + 60 * minute, readings) for minute in range(10)]
    typed = {"contact_area": "120 m2", "temperature_uncertainty": "0.05 K"}
    summary = fed(start("bed", **BED | typed), samples).summary()
    fit = summary["nusselt_fit"]
    assert (fit["nusselt_a"], fit["nusselt_b"]) == approx((6.26e-4, 0.84), rel=0.01)
    assert [step["air_flux_kg_m2s"] for step in summary["steps"]] == approx(
        [0.05, 0.1, 0.171, 0.3], rel=1e-3
    )


def test_a_known_surface_gives_h_directly():
    h = steady(adiabatic(1.0), contact_area="20 m2", porosity=1).summary()["h"]["constant_rate"]
    assert h["value_w_m2k"] == approx(0.171 * 1027 / 20, rel=0.005)
    assert h["inputs"]["reynolds"] == approx(0.171 * 0.3 / (20 * 1.925e-5), rel=0.005)


def test_own_constants_outside_their_range_are_flagged():
    typed = {"porosity": 0.9, "nusselt_a": 0.2, "nusselt_b": 0.6, "fitted_reynolds": [300, 900]}
    assert steady(adiabatic(1.5), **typed).estimate()["h_flags"] == "reynolds_out_of_range"


def gab_moisture(humidity, monolayer, c, k):
    return monolayer * c * k * humidity / ((1 - k * humidity) * (1 + (c - 1) * k * humidity))


ISOTHERMS = {
    "gab": ((0.07, 12, 0.85), lambda h, t: gab_moisture(h, 0.07, 12, 0.85)),
    "modified_henderson": (
        (8.65e-5, 1.86, 49.8),
        lambda h, t: (-math.log(1 - h) / (8.65e-5 * (t + 49.8))) ** (1 / 1.86) / 100,
    ),
    "modified_halsey": (
        (3.0, -0.005, 1.4),
        lambda h, t: (math.exp(3.0 - 0.005 * t) / -math.log(h)) ** (1 / 1.4) / 100,
    ),
}


@pytest.mark.parametrize("name", ISOTHERMS)
@pytest.mark.parametrize("humidity", [0.05, 0.5, 0.9])
def test_each_isotherm_inverts_its_usual_form(name, humidity):
    constants, moisture = ISOTHERMS[name]
    assert isotherms.ISOTHERMS[name](constants, moisture(humidity, 35), 35) == approx(humidity)


@pytest.mark.parametrize("name", ISOTHERMS)
@pytest.mark.parametrize("units", [0.05, 1.2])
def test_equations_37_to_39_find_a_known_surface(name, units):
    constants, moisture = ISOTHERMS[name]
    inlet, surface = Air(55, 0.008), Air(36, psychrolib.GetHumRatioFromRelHum(36, 0.4, P))
    outlet = Air(*(s + (i - s) * math.exp(-units) for i, s in zip(inlet, surface, strict=True)))

    def isotherm(temperature):
        return isotherms.ISOTHERMS[name](constants, moisture(0.4, 36), temperature)

    found = formulas.drying_surface(inlet, outlet, isotherm, P)
    assert found == approx(surface, rel=1e-5)
    sigma_v = formulas.volumetric_mass_transfer(0.171, 0.3, inlet, outlet, found)
    assert sigma_v == approx(0.171 * units / 0.3, rel=1e-4)
    if units < 0.1:  # Eq. 38 as printed, with arithmetic means
        mean = (inlet.temperature + outlet.temperature) / 2
        printed = 0.171 * 1021 / 0.3 * (outlet.temperature - 55) / (36 - mean)
        alpha_v = formulas.volumetric_heat_transfer(0.171, 0.3, inlet, outlet, found)
        assert alpha_v == approx(printed, rel=1e-3)


@pytest.mark.parametrize(
    "typed",
    [
        {"nusselt_a": 0.2},
        {"isotherm": "gab"},
        {"isotherm_constants": [0.07, 12], "isotherm": "gab"},
        {"isotherm_constants": [0.07, 12, 0], "isotherm": "gab"},
        {"orifice_diameter": "0.2 m", "duct_diameter": "0.1 m"},
        {"initial_moisture_wb": 0.7, "initial_moisture_db": 3},
        {"fitted_reynolds": [200, 40]},
    ],
)
def test_settings_that_contradict_are_refused_by_name(typed):
    with pytest.raises(InputError, match=f"^{next(iter(typed))}: "):
        start("bed", **typed)

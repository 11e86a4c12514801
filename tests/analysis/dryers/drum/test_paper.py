"""The drum paper's figures, computed from its inputs."""

import pytest
from pytest import approx

from dryerdaq.analysis.dryers.drum import formulas
from tests.support.example_rigs import start
from tests.support.example_runs import assert_sound, fed

FILM = (80, 81, 82, 84, 89, 96)  # Table 1
MOISTURE = (0.54, 0.41, 0.295, 0.185, 0.10, 0.05)
LAYER = (85.0, 50.4, 37.8, 34.2, 31.6, 30.2)  # Table 2's mean row
H_COM = (497, 358, 214, 153, 109, 65)  # Table 3
H_W = (475, 335, 189, 128, 87, 41)
SETTINGS = {
    "diameter": "1220 mm",
    "area": "11.5 m2",
    "drum_speed": "7.5 rpm",
    "point_angles": [f"{45 * point} deg" for point in range(1, 7)],
    "feed_moisture": "65 %",
    "dry_load": "18.6 g/m2",
    "wall_thickness": "35 mm",
    "film_thickness": "0.25 mm",
    "film_conductivity": "0.0806 W/mK",
    "layer_distances": [f"{mm} mm" for mm in (0, 5, 10, 20, 30, 40)],
    "steam_pressure_reference": "absolute",
}


def numbered(name, values):
    return {f"{name}_{point}": float(value) for point, value in enumerate(values, 1)}


def papers_drum(**changes):
    readings = {
        "steam_pressure": 4e5,
        "steam_temperature": 140.0,
        "air_temperature": 20.0,
        "air_speed": 0.35,
        **numbered("film_temperature", FILM),
        **numbered("moisture", MOISTURE),
        **numbered("layer_temperature", LAYER),
    }
    samples = [(t, readings | {"condensate": 268 / 3600 * t}) for t in range(0, 600, 10)]
    return fed(start("drum", **SETTINGS | changes), samples)


@pytest.fixture(scope="module")
def summary():
    return papers_drum().summary()


def column(summary, key):
    return [row[key] for row in summary["rim"][1:]]


def test_equations_5_7_and_8(summary):
    curves = summary["curves"]
    assert curves["moisture_pct"] == approx([66.167, -14.196, 0.637], abs=5e-4)
    assert curves["film_temperature_c"] == approx([82.40, -2.721, 0.821], abs=5e-4)
    assert curves["layer_temperature_c"] == approx([75.51, -3611.89, 64595.88], abs=5e-3)


def test_equation_6(summary):
    found = summary["curves"]["rate_db_s"]
    assert found[0] == approx(0.744, abs=5e-4)
    for t in range(7):  # the printed parabola does not quite follow from Table 1
        ours = sum(constant * t**power for power, constant in enumerate(found))
        assert ours == approx(0.744 - 0.168 * t + 0.008 * t * t, abs=0.017)


def test_a_rigs_own_nusselt_constants_replace_the_papers(summary):
    own = papers_drum(nusselt_a=0.3, nusselt_b=0.6).summary()
    reynolds, papers = summary["rim"][1]["reynolds"], summary["rim"][1]["h_c_w_m2k"]
    assert own["rim"][1]["h_c_w_m2k"] == approx(papers * 0.3 / 0.569 * reynolds**-0.091)
    assert own["h"]["convection"]["formula"].startswith("h_c = 0.3·Re^0.6·")
    ranged = papers_drum(nusselt_a=0.3, nusselt_b=0.6, fitted_reynolds=[1e3, 5e3]).summary()
    flags = [each["h"]["convection"]["flags"] for each in (own, ranged)]
    assert flags == [[], ["reynolds_out_of_range"]]


def test_weighed_condensate_outranks_a_stated_steam_use():
    assert papers_drum(steam_use="400 kg/h").estimate()["steam_use_kg_h"] == approx(268)


def test_dry_basis_rates(summary):
    expected = [0.683, 0.479, 0.276, 0.191, 0.116, 0.058]
    assert column(summary, "rate_db_s") == approx(expected, abs=6e-4)


def test_the_rate_is_constant_for_the_first_second_and_then_falls(summary):
    assert column(summary, "period") == ["constant_rate"] + 5 * ["falling_rate"]
    low, high = summary["constant_rate"]["critical_travel_ci_s"]
    assert low < 1.0 < high
    assert summary["constant_rate"]["flags"] == ["single_stretch"]


def test_overall_coefficient_from_table_3():
    resistance = formulas.inner_resistance(1e4, 0.035, 46, 0.25e-3, 0.0806)
    assert resistance == approx(3.96e-3, abs=5e-6)
    assert [round(formulas.overall(3.96e-3, h)) for h in H_COM] == [167, 148, 116, 95, 76, 52]
    assert round(formulas.overall(3.96e-3, 233)) == 121


def test_heat_fluxes_and_efficiency(summary):
    film = formulas.film_flux(-3611, formulas.PUBLISHED_LAYER_CONDUCTIVITY)
    steam = formulas.steam_flux(268 / 3600, 2136e3, 11.5)
    assert (film, steam) == approx((11_880, 13_825), rel=2e-4)
    assert formulas.efficiency(film, steam) == approx(0.859, abs=5e-4)
    # From the readings, with r at saturation where the paper has 2136 kJ/kg.
    found = [summary["balance"][key] for key in ("film_flux_w_m2", "steam_flux_w_m2", "efficiency")]
    assert found == approx([11_880, 13_825, 0.859], rel=3e-3)


def test_the_poor_fit_of_equation_8_shows_in_the_interval(summary):
    low, high = summary["balance"]["surface_gradient_ci_k_m"]
    assert low < (50.4 - 85.0) / 0.005 < -3612 < high


def test_convection_by_the_temperature_chosen(summary):
    hot, cold = (formulas.convection(0.35, 1.22, at, 101_325) for at in (85, 20))
    assert (hot, cold) == approx((13.3, 14.4), abs=0.06)
    assert hot < summary["h"]["convection"]["value_w_m2k"] < cold
    assert summary["h"]["convection"]["flags"] == []


def test_radiation():
    assert formulas.radiation(85, 20, 1.0) == approx(7.9, abs=0.05)
    assert formulas.radiation(85, 20, 0.91) == approx(7.2, abs=0.05)


def test_evaporation_against_table_3(summary):
    at_points = [
        formulas.evaporation(0.0186, rate, film, 20)
        for rate, film in zip(column(summary, "rate_db_s"), FILM, strict=True)
    ]
    assert at_points[:4] == approx(H_W[:4], rel=0.03)
    assert at_points[4:] == approx(H_W[4:], rel=0.22)
    assert column(summary, "h_w_w_m2k") == approx(at_points, rel=0.06)


def test_u_from_the_readings_is_near_table_4(summary):
    assert column(summary, "u_w_m2k")[:4] == approx([167, 150, 117, 96], rel=0.02)
    assert summary["h"]["overall_steam"]["value_w_m2k"] == approx(13_825 / (143.6 - 20), rel=3e-3)


def test_steam_per_water_is_in_the_papers_range(summary):
    assert 1.2 < summary["balance"]["steam_per_water"] < 1.6
    assert summary["balance"]["steam_use_kg_h"] == approx(268)


@pytest.mark.parametrize(("reference", "printed"), [("absolute", 143.6), ("gauge", 151.9)])
def test_saturation_at_4_bar(reference, printed):
    analysis = papers_drum(steam_pressure_reference=reference)
    found = analysis.estimate()["steam_saturation_c"]
    assert found == approx(printed, abs=0.1)
    assert_sound("drum", analysis)

"""Wami and Ibrahim's figures, from their inputs."""

from statistics import fmean

import pytest

from dryerdaq.analysis.physics import nusselt
from dryerdaq.analysis.physics.properties import latent_heat
from dryerdaq.analysis.study.correlate import Point, pi_factor
from dryerdaq.analysis.study.regression import straight_line
from tests.support.example_rigs import start
from tests.support.weighings import PAPER_TIMES, samples, tray, weighed

# Table 3: °C, m/s, kg/m³, Pa·s, Re, Pr, h.
TABLE_3 = [
    (66.00, 0.66, 1.0383, 202.1e-7, 10070.64, 0.702, 25.5297),
    (60.10, 0.79, 1.0516, 200.18e-7, 12325.75, 0.7022, 30.0116),
    (54.45, 0.92, 1.0646, 198.4e-7, 14661.86, 0.7028, 34.4787),
    (48.25, 1.07, 1.0749, 196.9e-7, 17348.53, 0.703, 39.4635),
    (42.00, 1.20, 1.0982, 193.6e-7, 20216.86, 0.705, 44.6411),
]
ANEMOMETERS = [(3.60, 3.40), (4.20, 4.20), (5.00, 4.80), (5.65, 5.75), (6.40, 6.40)]
PI_1 = [0.001121, 0.0009245, 0.0007842, 0.0006681, 0.0005831]
PI_2 = [0.0000993, 0.0000811, 0.0000696, 0.0000572, 0.0000495]
PI_3 = [0.03696, 0.03583, 0.03492, 0.03402, 0.03361]
RUNS = [(42.00, 2.85e-6), (54.45, 2.88e-6), (66.00, 2.93e-6)]  # air in °C, rate in kg/s


def in_the_papers_dryer(row, **settings):
    run = start("batch", air_speed_factor=0.188, duct_diameter="0.297 m", **settings)
    first, second = ANEMOMETERS[row]
    run.update(0.0, {"air_temperature": TABLE_3[row][0], "air_speed": first, "air_speed_2": second})
    return run.summary()


def measured_h(air, rate, area):
    """As the paper has it, with λ at 0 °C where the product takes it at the surface."""
    run = start("batch", area=area, surface_temperature="28 degC", air_temperature=f"{air} degC")
    for elapsed_s in range(0, 10_801, 180):
        lost = rate * elapsed_s - rate * max(elapsed_s - 5400, 0) ** 2 / 10_800
        run.update(float(elapsed_s), {"mass": 0.06 - lost})
    return run.summary()["h"]["constant_rate"]["value_w_m2k"] * 2501e3 / latent_heat(28)


def test_the_chambers_speed_of_table_2():
    speeds = [in_the_papers_dryer(row)["flow"]["air_speed_m_s"] for row in range(5)]
    assert speeds == pytest.approx([0.66, 0.79, 0.92, 1.07, 1.20], abs=0.005)


def test_reynolds_numbers_of_table_3():
    for _, speed, density, viscosity, printed, _, _ in TABLE_3:
        assert nusselt.reynolds(density, speed, 0.297, viscosity) == pytest.approx(printed, abs=0.1)


def test_lines_through_the_pi_groups_of_table_4():
    for groups, slope, intercept in [(PI_1, 6.371, 0.0299), (PI_2, 68.89, 0.0302)]:
        fitted = straight_line(groups, PI_3)
        assert fitted[0].value == pytest.approx(slope, rel=1e-4)
        assert fitted[1].value == pytest.approx(intercept, abs=5e-5)


def test_the_pi_groups_of_table_4_through_a_run():
    """The paper's air is up to 2 % lighter than tables give."""
    settings = {"product_conductivity": "0.23 W/mK", "nusselt_length": "35 mm"}
    found = [in_the_papers_dryer(row, **settings)["pi_groups"] for row in range(5)]
    assert [each["pi_1"] for each in found] == pytest.approx(PI_1, rel=0.025)
    assert [each["pi_2"] for each in found] == pytest.approx(PI_2, rel=0.04)
    assert [each["pi_3_dittus_boelter"] for each in found] == pytest.approx(PI_3, rel=0.04)


def test_pi_3_of_a_run_is_its_stanton_number():
    air = {"air_temperature": "60 degC", "air_speed": "1 m/s", "duct_diameter": "0.3 m"}
    run = start("batch", area="0.0264 m2", surface_temperature="28 degC", **air)
    for elapsed_s, values in samples(PAPER_TIMES, mass=weighed(tray(PAPER_TIMES))):
        run.update(elapsed_s, values)
    summary = run.summary()
    # Air at 60 °C, by CoolProp: 1.0596 kg/m³, 1008.0 J/kgK and 0.028804 W/mK.
    groups, capacity = summary["pi_groups"], 1.0596 * 1008.0
    assert groups["pi_3"] == pytest.approx(summary["headline_h_w_m2k"] / capacity, rel=0.002)
    assert groups["pi_1"] == pytest.approx(0.028804 / 0.3 / capacity, rel=0.002)


def test_alpha_against_dittus_boelter_after_equation_25():
    printed = [0.03694, 0.03552, 0.03402]
    points = [Point((), re, pr, h / 1.4647) for *_, re, pr, h in TABLE_3[::2]]
    assert pi_factor(points, 6.37, 68.88, 0.059).value == pytest.approx(0.03550, abs=1e-5)
    settings = {"product_conductivity": "0.435 W/mK", "nusselt_length": "35 mm"}
    found = [in_the_papers_dryer(row, **settings)["pi_groups"]["alpha"] for row in (0, 2, 4)]
    assert found == pytest.approx(printed, rel=0.045)


def test_the_pi_model_with_the_plantains_conductivity():
    h = [1.4647 * nusselt.pi_model(row[4], row[5]) for row in TABLE_3[::2]]
    assert h == pytest.approx([24.53, 34.46, 46.58], abs=0.01)  # the last is printed as 45.57
    assert fmean(h) == pytest.approx(35.19, abs=0.01)


def test_the_pi_model_through_a_run_differs_only_by_the_airs_properties():
    summaries = [in_the_papers_dryer(row, product_conductivity="0.435 W/mK") for row in (0, 2, 4)]
    entries = [summary["h"]["pi_model"] for summary in summaries]
    assert [h["value_w_m2k"] for h in entries] == pytest.approx([24.53, 34.46, 46.58], rel=0.03)
    assert [h["flags"] for h in entries] == [[], [], []]


def test_dittus_boelter_of_table_3_needs_two_lengths():
    for (*_, viscosity, re, pr, _), expected in [(TABLE_3[0], 3.1), (TABLE_3[4], 5.2)]:
        conductivity = 1008 * viscosity / pr
        h = nusselt.dittus_boelter(re, pr) * conductivity / 0.297
        assert h == pytest.approx(expected, abs=0.05)
    one = [in_the_papers_dryer(row)["h"]["dittus_boelter"] for row in (0, 4)]
    assert [h["value_w_m2k"] for h in one] == pytest.approx([3.1, 5.2], rel=0.02)
    assert one[0]["flags"] == []
    for row in range(5):
        two = in_the_papers_dryer(row, nusselt_length="35 mm")["h"]["dittus_boelter"]
        assert two["value_w_m2k"] == pytest.approx(TABLE_3[row][6], rel=0.04)
        assert two["flags"] == ["mixed_lengths"]


def test_h_of_each_run_with_the_printed_area():
    h = [measured_h(air, rate, "0.030795 m2") for air, rate in RUNS]
    assert h == pytest.approx([16.53, 8.84, 6.26], rel=0.01)


def test_the_published_mean_is_that_of_both_faces_of_six_chips():
    h = [measured_h(air, rate, "0.010264 m2") for air, rate in RUNS]
    assert fmean(h) == pytest.approx(31.64, rel=0.01)

"""The figures of Jurendić and others, from their inputs."""

import pytest

from dryerdaq.analysis.dryers.tunnel.settings import TunnelSettings
from dryerdaq.analysis.dryers.tunnel.slope import load_properties
from dryerdaq.analysis.physics import composition, nusselt
from dryerdaq.analysis.physics.properties import air_density, air_prandtl, air_viscosity
from dryerdaq.analysis.study.correlate import mean_relative_error
from tests.support.example_rigs import start


def mixture(*percentages):
    names = ("water", "protein", "carbohydrate", "fat", "ash")
    return {name: share / 100 for name, share in zip(names, percentages, strict=True)}


# Tables 1 and 2: before and after drying.
MIXTURES = {
    1: (mixture(56, 3.5, 38.9, 0.53, 0.15), mixture(2.75, 7.83, 86.98, 1.18, 0.34)),
    2: (mixture(61, 6.3, 27, 4.76, 0.79), mixture(2.67, 15.75, 67.45, 11.88, 1.97)),
    3: (mixture(65, 2.7, 30.2, 0.89, 0.25), mixture(1.97, 7.74, 87.09, 2.57, 0.73)),
}
# Mixture, °C, then ρ and c_p before, after and on average.
TABLE_4 = [
    (1, 100, 1155.44, 3107, 1516.57, 1777, 1336.01, 2442),
    (1, 80, 1168.03, 3089, 1523.98, 1759, 1346.01, 2424),
    (1, 60, 1178.16, 3072, 1531.17, 1737, 1354.67, 2404),
    (2, 100, 1093.97, 3273, 1381.53, 1855, 1237.75, 2564),
    (2, 80, 1106.53, 3255, 1389.88, 1837, 1248.21, 2546),
    (2, 60, 1116.69, 3238, 1398.05, 1816, 1257.37, 2527),
    (3, 100, 1108.68, 3332, 1495.64, 1778, 1302.16, 2555),
    (3, 80, 1121.60, 3314, 1502.93, 1759, 1312.27, 2537),
    (3, 60, 1131.90, 3298, 1510.06, 1738, 1320.98, 2518),
]
# Table 5's h for each mixture: from the slope, from Nu(Di), and from Nu(Re, Pr, Di).
TABLE_5 = {
    1: (
        [334.41, 261.03, 225.12, 394.79, 306.70, 179.45, 156.32, 128.64, 123.75],
        [11.95, 8.21, 4.07, 6.57, 5.86, 4.17, 15.75, 11.15, 6.09],
        [232.42, 203.77, 206.53, 414.15, 243.31, 204.08, 207.74, 188.27, 181.02],
    ),
    2: (
        [277.69, 196.76, 182.48, 198.62, 197.03, 160.49, 154.10, 150.93, 139.80],
        [10.65, 9.57, 6.62, 12.34, 7.90, 6.51, 14.10, 9.82, 5.12],
        [249.19, 194.49, 178.39, 228.51, 206.71, 178.86, 215.55, 193.22, 188.76],
    ),
    3: (
        [277.81, 236.22, 212.93, 216.39, 183.11, 131.50, 181.28, 176.29, 129.72],
        [53.87, 39.59, 19.99, 83.55, 64.26, 38.42, 92.17, 52.30, 38.97],
        [185.47, 176.19, 168.11, 184.85, 175.87, 167.62, 184.78, 175.96, 167.61],
    ),
}
FROM_RE_PR = [832.31, 620.60, 370.04] * 3
TABLE_7 = {1: [95.77, 187.14, 25.06], 2: [94.90, 233.17, 16.44], 3: [71.22, 215.28, 17.45]}


@pytest.mark.parametrize("row", TABLE_4)
def test_properties_of_table_4(row):
    number, temperature, *printed = row
    before, after = MIXTURES[number]
    computed = [
        function(stage, temperature)
        for stage in (before, after)
        for function in (composition.density, composition.specific_heat)
    ]
    settings = TunnelSettings(composition=before, composition_after=after)
    assert [*computed, *load_properties(settings, temperature)] == pytest.approx(printed, abs=1)


@pytest.mark.parametrize("number", TABLE_7)
def test_errors_of_table_7(number):
    slope, from_di, from_all = TABLE_5[number]
    errors = [mean_relative_error(slope, model) for model in (from_di, FROM_RE_PR, from_all)]
    assert errors == pytest.approx(TABLE_7[number], abs=0.01)


def test_nu_of_re_and_pr_with_the_papers_conductivity():
    reynolds = nusselt.reynolds(air_density(60), 0.5, 0.5, air_viscosity(60))
    conductance = nusselt.re_pr(reynolds, air_prandtl(60)) * 0.0285
    assert conductance / 0.005 == pytest.approx(367, abs=1)
    assert conductance / 0.5 == pytest.approx(3.7, abs=0.05)


def test_nu_of_re_and_pr_through_a_run_is_on_the_thickness():
    run = start("tunnel", thickness="5 mm", duct_diameter="0.5 m")
    run.update(0.0, {"air_temperature": 60.0, "air_speed": 0.5})
    assert run.estimate()["h_re_pr_w_m2k"] == pytest.approx(370.04, rel=0.01)


def test_nu_of_di_agrees_with_table_5_within_the_rounding_of_c():
    """Mixture 1 at 80 °C and 1.5 m/s, whose C is printed as 0.07."""
    low, high = (
        nusselt.dincer(nusselt.dincer_number(1.5, c, 0.005)) * 0.0299 / 0.005
        for c in (0.075, 0.065)
    )
    assert low < 6.57 < high


def test_eq_14_has_the_right_size_only_with_a_negative_delta():
    groups = (13_180, 0.703, 5000)
    assert nusselt.re_pr_di(*groups, (29.388, -0.762, -92.278, 2.635)) > 1e19
    assert 167 < nusselt.re_pr_di(*groups, nusselt.RE_PR_DI_CONSTANTS) * 0.0285 / 0.005 < 415

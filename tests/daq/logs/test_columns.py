import re
import shlex

import pytest

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.daq.logs.log import Request, read_log
from dryerdaq.errors import InputError
from tests.support.logs import GRAMS, assert_clean, read, rows, save_xlsx


def column(folder, header, cells, **request):
    lines = "".join(f"{row};{cell}\n" for row, cell in enumerate(cells))
    return read(folder, f"t/min;{header}\n{lines}", **request)


@pytest.mark.parametrize(
    ("header", "grams"),
    [
        ("Mass (g)", 2),
        ("mass_kg", 2000),
        ("W/g", 2),
        ("Weight [mg]", 0.002),
        ("Weight, lbs", 907.18474),
        ("weight in grams", 2),
        ("NetWeightKg", 2000),
        ("Wet mass (g)", 2),
        ("Weight (net) (g)", 2),
        ("Sample A (g)", 2),
        ("Mass (carat)", 0.4),
    ],
)
def test_headers_of_mass(tmp_path, header, grams):
    assert column(tmp_path, header, [2, 1]).values["mass_g"][0] == pytest.approx(grams)


@pytest.mark.parametrize(
    ("header", "field", "value"),
    [
        ("Air temp [°F]", "air_temperature_c", 10),
        ("Dry bulb (℃)", "air_temperature_c", 50),
        ("T_oven_C", "air_temperature_c", 50),
        ("Wet bulb air temperature (deg C)", "wet_bulb_c", 50),
        ("Twb/ºC", "wet_bulb_c", 50),
        ("Core temperature (K)", "product_temperature_c", -223.15),
        ("Product surface °C", "surface_temperature_c", 50),
        ("RH", "humidity_pct", 50),
        ("Relative humidity (%RH)", "humidity_pct", 50),
        ("Air velocity (km/h)", "air_speed_m_s", 50 / 3.6),
        ("Air speed 2 m/s", "air_speed_2_m_s", 50),
    ],
)
def test_headers_of_other_roles(tmp_path, header, field, value):
    log = column(tmp_path, f"m/g;{header}", ["2;50", "1;50"])
    assert log.values.keys() == {"mass_g", field}
    assert log.values[field][0] == pytest.approx(value)


@pytest.mark.parametrize(
    "header",
    [
        "Tare (g)",
        "Dry mass (g)",
        "Weight loss (g)",
        "Drying rate (g/min)",
        "rate_g_min",
        "Time step (min)",
        "Ambient air temperature (°C)",
        "Air temperature setpoint (°C)",
        "Absolute humidity (g/m3)",
        "Moisture (%)",
    ],
)
def test_a_column_that_only_sounds_like_a_role_is_passed_over(tmp_path, header):
    log = read(tmp_path, f"Time (min);{header};Weight (g)\n" + rows("{0};{0};{1}"))
    assert_clean(log)
    assert (list(log.values), log.warnings) == (["mass_g"], [])


@pytest.mark.parametrize("name", dryer_names())
@pytest.mark.parametrize("spelling", ["{0.field}", "{0.name} ({0.measure.unit})"])
def test_every_role_of_every_dryer_is_known_by_its_name(tmp_path, name, spelling):
    roles = [
        role for role in dryer_kind(name).roles if role.name != "moisture" and not role.from_polls
    ]
    numbers = [10.0 + index for index in range(len(roles))]
    header = ";".join(map(spelling.format, roles))
    log = column(tmp_path, header, [";".join(map(str, numbers))] * 2, dryer=name)
    assert {field: values[0] for field, values in log.values.items()} == {
        role.field: number for role, number in zip(roles, numbers, strict=True)
    }


def test_a_group_name_serves_the_columns_under_it(tmp_path):
    header = "Time (min),Mass (g),Temperature (°C),\n,,dry bulb,wet bulb\n"
    log = read(tmp_path, header + rows("{},{},60,35"))
    assert (log.values["air_temperature_c"][0], log.values["wet_bulb_c"][0]) == (60, 35)


def follow(message):
    """The first flag that a message offers, as the columns of a request."""
    words = shlex.split(re.search(r"--column ('[^']*'|\S*[^\s.])", message)[0])
    return dict([words[1].split("=", 1)])


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("Left (g);Right (g)", ["9;2", "8;1"], r"'Left \(g\)', 'Right \(g\)' may be the mass"),
        ("Mass (g);Mass (g)", ["9;2", "8;1"], r"2 Mass \(g\), 3 Mass \(g\) may be the mass"),
        ("Weight", [9, 8], "'Weight' has no unit"),
        ("d1", [9, 8], "no column is plainly the mass"),
    ],
)
def test_the_flag_that_a_message_offers_settles_it(tmp_path, header, cells, message):
    with pytest.raises(InputError, match=message) as refusal:
        column(tmp_path, header, cells)
    log = column(tmp_path, header, cells, columns=follow(str(refusal.value)))
    assert log.values["mass_g"].tolist() == [9, 8]


@pytest.mark.parametrize("header", ["Temperature (°C)", "Air temp", "Air A (°C);Air B (°C)"])
def test_a_doubtful_optional_role_is_said_and_does_not_block(tmp_path, header):
    cells = ["2;59;60", "1;59;60"] if ";" in header else ["2;60", "1;60"]
    log = column(tmp_path, f"m/g;{header}", cells)
    assert list(log.values) == ["mass_g"]
    log = column(tmp_path, f"m/g;{header}", cells, columns=follow(log.warnings[0]))
    assert log.values["air_temperature_c"][0] == 60


def test_a_role_can_be_turned_off(tmp_path):
    log = column(tmp_path, "m/g;RH (%)", ["2;50", "1;50"], columns={"humidity": "none"})
    assert list(log.values) == ["mass_g"]


@pytest.mark.parametrize("typed", ["Scale: A", "scale: a:g", "2"])
def test_a_header_may_hold_a_colon(tmp_path, typed):
    log = column(tmp_path, "Scale: A", ["2 g", "1 g"], columns={"mass": typed})
    assert log.values["mass_g"].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"mas": "m/g"}, "no such role. Did you mean 'mass'"),
        ({"mass": "weight"}, "no column is called 'weight'.*'t/min', 'm/g'"),
        ({"mass": "m/g:min"}, "is in min, which is no unit of mass"),
    ],
)
def test_a_wrong_flag_is_explained(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        column(tmp_path, "m/g", [2, 1], columns=columns)


@pytest.mark.parametrize(("header", "sign"), [("Weight loss (g)", 1), ("Mass change (g)", -1)])
def test_mass_lost_becomes_a_falling_mass(tmp_path, header, sign):
    log = column(tmp_path, header, [sign * (GRAMS[0] - grams) for grams in GRAMS])
    assert log.values["mass_g"].tolist() == [grams - GRAMS[0] for grams in GRAMS]


def test_loss_in_each_interval_is_not_taken_for_the_total(tmp_path):
    with pytest.raises(InputError, match="running sum"):
        column(tmp_path, "Weight loss (g)", [0, 5, 5, 5, 5, 4, 3, 2, 1])


def test_moisture_from_mass_lost_needs_the_mass_at_the_start(tmp_path):
    with pytest.raises(InputError, match="initial_mass=250 g"):
        column(tmp_path, "Water lost (g)", [0, 1, 2], settings={"dry_mass": "10 g"})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("moisture_db", [4, 1]),
        ("moisture_kg_kg", [4, 1]),
        ("X (kg water/kg dry solid)", [4, 1]),
        ("MC (% d.b.)", [400, 100]),
        ("Moisture content, % wet basis", [80, 50]),
        ("MCwb", [0.8, 0.5]),
        ("干基含水量X/kg·kg^(-1)", [4, 1]),
    ],
)
def test_moisture_goes_to_a_dry_basis(tmp_path, header, cells):
    assert column(tmp_path, header, cells).values["moisture_kg_kg"] == pytest.approx([4, 1])


def test_moisture_on_no_basis_is_named(tmp_path):
    with pytest.raises(InputError, match=r"dry or a wet basis.*'moisture=Moisture \(%\):wb'"):
        column(tmp_path, "Moisture (%)", [80, 50])
    log = column(tmp_path, "Moisture (%)", [80, 50], columns={"moisture": "Moisture (%):wb"})
    assert log.values["moisture_kg_kg"] == pytest.approx([4, 1])


@pytest.mark.parametrize("role", ["feed_moisture", "outlet_moisture", "moisture_1"])
def test_a_role_on_a_wet_basis_takes_a_column_on_a_dry_one(tmp_path, role):
    header = f"{role} (% db);steam_pressure_pa"
    log = column(tmp_path, header, ["400;1", "100;1"], dryer="drum")
    assert log.values[f"{role}_pct"] == pytest.approx([80, 50])


@pytest.mark.parametrize(
    ("header", "cells", "field", "expected"),
    [
        ("Weight loss (%)", [0, 10, 40], "mass_g", [250, 225, 150]),
        ("Mass change, %", [0, -10, -40], "mass_g", [250, 225, 150]),
        ("Weight loss (%)", ["0 %", "0,2 %", "0,4 %"], "mass_g", [250, 249.5, 249]),
        ("Weight (%)", [100, 90, 60], "mass_g", [250, 225, 150]),
        ("Mass (g/g)", [1, 0.9, 0.6], "mass_g", [250, 225, 150]),
        ("MR", [1, 0.5, 0.1], "moisture_kg_kg", [4.2, 2.1, 0.42]),
        ("Moisture ratio", [1, 0.5, 0.1], "moisture_kg_kg", [4.2, 2.1, 0.42]),
    ],
)
def test_a_share_asks_for_its_whole_and_the_flag_it_names_works(
    tmp_path, header, cells, field, expected
):
    with pytest.raises(InputError, match="is a share of the first") as refusal:
        column(tmp_path, header, cells)
    (typed,) = shlex.split(str(refusal.value).partition("--column")[2].removesuffix("."))
    log = column(tmp_path, header, cells, columns=dict([typed.split("=")]))
    assert log.values[field].tolist() == pytest.approx(expected)


def test_a_mass_lost_in_per_cent_gives_a_net_mass_and_needs_no_tare(tmp_path):
    flags = {"columns": {"mass_lost": "2:% of 0.25 kg"}, "settings": {"dry_mass": "50 g"}}
    log = column(tmp_path, "WL", [0, 10, 40], **flags)
    assert log.values["mass_g"].tolist() == pytest.approx([250, 225, 150])


@pytest.mark.parametrize(
    ("unit", "said"),
    [("%", "is a share of"), ("% of 250", "has no unit"), ("% of -2 g", "cannot be a share")],
)
def test_a_share_with_no_usable_whole_is_refused(tmp_path, unit, said):
    with pytest.raises(InputError, match=said):
        column(tmp_path, "WL", [0, 10, 40], columns={"mass_lost": f"WL:{unit}"})


def test_a_workbook_s_small_per_cents_may_be_fractions(tmp_path):
    cells = [["Time (min)", "Weight loss (%)"], [0, 0], [5, 0.1], [10, 0.4]]
    with pytest.raises(InputError, match=r":% of 250 g.*fractions.*:ratio of 250 g"):
        read_log(save_xlsx(tmp_path / "log.xlsx", {"run": cells}), Request())

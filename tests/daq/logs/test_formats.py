"""Instruments' and services' files, each holding the same log."""

import json

import numpy as np
import pytest

from dryerdaq.daq.logs.log import Request, find_runs
from dryerdaq.errors import InputError
from tests.support.logs import GRAMS, MINUTES, MOMENTS, assert_clean, read, rows

FIRST = GRAMS[0]
RESULTS = {
    "%MC": lambda m: 100 * (1 - m / FIRST),
    "%L": lambda m: 100 * (1 - m / FIRST),
    "%DC": lambda m: 100 * m / FIRST,
    "%R": lambda m: 100 * m / FIRST,
    "%AM": lambda m: 100 * (FIRST / m - 1),
    "%RG": lambda m: 100 * (FIRST / m - 1),
    "%AD": lambda m: 100 * FIRST / m,
}


def exact(value):
    return f"{value:.12f}"


def labview(x_columns, names, units, body, samples=8):
    return (
        f"LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{x_columns}\n***End_of_Header***\t\n"
        + segment(names, units, body, samples)
    )


def segment(names, units, body, samples=8, clock="10:00:00"):
    return (
        f"Channels\t2\t\nSamples\t{samples}\t\nDate\t2025/01/09\t\nTime\t{clock}.5\t\n"
        f"Y_Unit_Label\t{units}\t\nX0\t0.0E+0\t\nDelta_X\t600.000000\t\n***End_of_Header***\t\n"
        f"X_Value\t{names}\tComment\n{body}"
    )


def influx(field, values, table):
    annotations = "#datatype,string,long,dateTime:RFC3339,double,string\n#default,_result,,,,\n"
    body = (f",,{table},{t:%FT%TZ},{v},{field}\n" for t, v in zip(MOMENTS, values, strict=True))
    return annotations + ",result,table,_time,_value,_field\n" + "".join(body) + "\n"


FORMS = {
    "strip in grams": "Start weight 1030.5 g\n" + rows("{}:00 min   {} g").partition("\n")[2],
    "signed strip": "IniWt + 1030.5 g\n----\n" + rows("{:4.1f} min +  {} g") + "70.0 min + 7 %L\n",
    "strip with commas": "Startgewicht 1030,5 g\n" + rows("{},0 min  {} g").replace(".", ","),
    "table with a heater": "Drying Time: 70 min\n\n"
    + rows(lambda t, m: f"{t // 60:02}:{t % 60:02}:00   105C   {m} g"),
    "first weight at the foot": "TEST ID: 7\n"
    + rows(lambda t, m: f"{t // 60:02}:{t % 60:02}:00 105 C {exact(RESULTS['%MC'](m))}%MC")
    + "Initial Weight: 1030.5 g\nFinal Weight: 955.5 g\n",
    "a negative moisture": "Wet weight 1030.5 g\n"
    + rows(lambda t, m: f"{t}:00 min -{exact(RESULTS['%MC'](m))} %MC"),
    **{
        f"strip in {code}": "Start weight 1030.5 g\n"
        + rows(lambda t, m, code=code: f"{t}:00 min {exact(RESULTS[code](m))} {code}")
        for code in RESULTS
    },
    **{
        f"printout of {name}": f"TIME 11:40\nUNIT {name}\n\nWet W(g)  1030.5\n\n TIME  {name}(%)\n"
        + rows(lambda t, m, c=code: f" {t // 60:02}:{t % 60:02}:00  {exact(RESULTS[c](m))}")
        for name, code in {"M/W": "%MC", "D/W": "%DC", "M/D": "%AM", "W/D": "%AD"}.items()
    },
    "netzsch": "#SAMPLE MASS /mg:,1030500\n#REFERENCE MASS /mg:,20\n\n##Temp./°C,Time/min,Mass/%\n"
    + rows(lambda t, m: f"{30 + t},{t},{exact(100 * m / FIRST)}"),
    "netzsch from zero": "#SAMPLE MASS /mg:1030500\n##Time/min;Mass(subtr.2)/%\n"
    + rows(lambda t, m: f"{t};{exact(100 * m / FIRST - 100)}"),
    "stare": "Curve Values:\n   Index       t      Ts     Value\n"
    "             [s]    [°C]       [%]\n"
    + rows(lambda t, m: f"{t // 10:8}{t * 60:8}    30.5 {exact(100 * m / FIRST)}")
    + "\nSample:\n  paste 2, 1030500.0000 mg\n",
    "ta": "Size\t9.0\tmg\nSig1\tTime (min)\nSig2\tWeight (g)\nStartOfData\n-3.00\t1.0\n"
    + rows("{}\t{}"),
    "labview": labview("One", "Air\tLoad cell", "Deg C\tg", rows(lambda t, m: f"{t * 60}\t9\t{m}")),
    "labview with no times": labview("No", "Mass", "grams", rows("\t{1}")),
    "labview with a time each": labview(
        "Multi", "Air\tX_Value\tMass", "Deg C\t\tg", rows(lambda t, m: f"{t}\t9\t{t * 60}\t{m}")
    ).replace("Deg C", "V"),
    "labview in segments": labview("One", "Mass", "g", f"0\t{FIRST}\n", 1)
    + rows(lambda t, m: segment("Mass", "g", f"0\t{m}", 1, f"{10 + t // 60}:{t % 60:02}:00")).split(
        f"{FIRST}\n"
    )[1],
    "monitor with millis": "Ready\n" + rows(lambda t, m: f"millis: {t * 60_000}, weight: {m} g"),
    "monitor, a line each": rows("Time: {} min\nWeight: {} g\n---"),
    "monitor with no colons": rows("{:%H:%M:%S}.5 -> Weight {} g", MOMENTS),
    "monitor of a table": "23:19:00.1 -> raw,mass_g\n" + rows("{:%H:%M:%S}.5 -> 7,{}", MOMENTS),
    "monitor of bare weights": rows("{:%H:%M:%S}.5 -> {} g", MOMENTS),
    "monitor of json": rows('{:%H:%M:%S}.5 -> {{"mass_g": {}, "rssi": -60}}', MOMENTS),
    "json lines with units": rows('{{"t_min": {}, "load": {{"value": {}, "unit": "g"}}}}'),
    "json lines of readings": rows(
        '{{"t_min": {0}, "name": "weight", "value": {1}, "unit": "g"}}\n'
        '{{"t_min": {0}, "name": "battery", "value": 3.3, "unit": "V"}}'
    ),
    "json columns": json.dumps({"t_min": MINUTES, "mass_g": GRAMS}),
    "json split": json.dumps(
        {"columns": ["t_min", "mass_g"], "data": list(zip(MINUTES, GRAMS, strict=True))}
    ),
    "monitor with messages": rows(
        "{0:%H:%M:%S}.1 -> Weight: {1} g\n{0:%H:%M:%S}.2 -> No probe\n{0:%H:%M:%S}.3 -> --", MOMENTS
    ),
    "monitor with a counter": rows("[{} min] Weight: {} g"),
    "influx": influx("rssi", [-60] * 8, 0) + influx("mass_g", GRAMS, 1),
    "grafana": '"Time","Weight"\n' + rows("{},{} g", MOMENTS),
    "thingspeak": json.dumps(
        {
            "channel": {"field1": "Weight (g)"},
            "feeds": [
                {"created_at": f"{t:%FT%TZ}", "entry_id": 1, "field1": str(m)}
                for t, m in zip(MOMENTS, GRAMS, strict=True)
            ],
        }
    ),
    "units in the title": "Trocknung (Zeit in Minuten, Gewicht in g)\nZeit;Gewicht\n"
    + rows("{};{}"),
    "units in a Chinese title": "干燥（时间单位：分钟，质量单位：克）\n时间,质量\n" + rows("{},{}"),
    "units in the preamble": "Unité de temps :;min\nUnité de pesée :;g\nTare (kg) :;0\n\n"
    "Temps;Poids\n" + rows("{};{}"),
    "a list of units": "Units: min, g\n\nTime\tWeight\n" + rows("{}\t{}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_format_reads_as_the_clean_file(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


def test_each_printout_of_a_capture_has_its_own_first_weight(tmp_path):
    strip = FORMS["first weight at the foot"]
    (path := tmp_path / "capture.txt").write_text(strip.replace("1030.5", "2061") + strip)
    first, second = find_runs(path, Request())
    np.testing.assert_allclose(first.read().values["mass_g"], np.array(GRAMS) * 2)
    assert_clean(second.read())


def test_a_damaged_json_line_is_counted(tmp_path):
    log = read(tmp_path, rows('{{"t_min": {}, "mass_g": {}}}') + '{"t_min": 80, "mass_g": 95')
    assert_clean(log)
    assert "left out: 1, from line 9" in log.warnings[0]


def test_labview_s_pace_is_doubted_where_rows_were_added_to_a_segment(tmp_path):
    assert "Delta_X" in read(tmp_path, labview("No", "Mass", "g", rows("\t{1}"), 1)).warnings[0]


def test_numbered_columns_are_counted_as_they_are_written(tmp_path):
    text = rows("{:%H:%M:%S} Weight: {} g", MOMENTS)
    assert_clean(read(tmp_path, text, columns={"time": "1", "mass": "3"}))


def test_an_entity_is_named_as_a_column_would_be(tmp_path):
    text = "entity_id,state,last_changed\n" + "".join(
        rows(f"sensor.scale_{name},{value},{{0:%FT%TZ}}", MOMENTS)
        for name, value in (("temperature", 21), ("weight", "{1}"))
    )
    with pytest.raises(InputError, match=r"--column mass=sensor\.scale_weight:g"):
        read(tmp_path, text)
    assert_clean(read(tmp_path, text, columns={"mass": "sensor.scale_weight:g"}))


def test_too_many_columns_are_refused_but_a_long_table_on_its_side_is_not(tmp_path):
    numbers = ",".join(map(str, range(1500)))
    with pytest.raises(InputError, match="1,500 columns, and the limit is 1,000"):
        read(tmp_path, f"{numbers}\n" * len(MINUTES))
    assert len(read(tmp_path, f"Time (s),{numbers}\nMass (g),{numbers}\n").elapsed_s) == 1500

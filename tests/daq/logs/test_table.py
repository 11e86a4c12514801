"""Each form holds the same log, and must give the same times and masses."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.daq.logs.formats import delimited, files
from dryerdaq.daq.logs.formats.files import read_table
from dryerdaq.daq.logs.log import Request, read_log
from dryerdaq.errors import InputError
from tests.support.logs import GRAMS, MINUTES, MOMENTS, assert_clean, read, rows

HEADER = "Time (min),Mass (g)\n"
BODY = rows("{},{}")


def comma(number):
    return str(number).replace(".", ",")


FORMS = {
    "plain": HEADER + BODY,
    "no final newline": HEADER + BODY.rstrip(),
    "tabs": (HEADER + BODY).replace(",", "\t"),
    "tabs that align": "Time (min)\tMass (g)\n" + rows("{}\t\t{}"),
    "bars": "|Time (min)|Mass (g)|\n|---|---|\n" + rows("| {} | {} |"),
    "quoted": '"Time (min)","Mass (g)"\n' + rows('"{}","{}"'),
    "space after the comma": "Time (min), Mass (g)\n" + rows("{}, {}"),
    "trailing comma": HEADER + rows("{},{},"),
    "spaces": "time_min mass_g\n" + rows("{} {}"),
    "spaces in names": "Drying time (min) Sample mass (g)\n" + rows("{} {}"),
    "aligned": "  Drying time/min   Sample mass/g\n" + rows("{:>8} {:>16}"),
    "gnuplot": "# Run 4\n# time [min] mass [g]\n" + rows("{} {}"),
    "spaces, units row": "Time Mass\n(min) (g)\n---- ----\n" + rows("{} {}"),
    "spaces, dates, units": "Date Time Weight\n" + rows("{:%d/%m/%Y %I:%M %p} {} g", MOMENTS),
    "spaces, a note": "t/min m/g note\n" + rows("{} {}").replace("993.75", "993.75 door opened"),
    "spaces, decimal comma": "t/min m/g\n" + rows(lambda t, m: f"{t} {comma(m)}"),
    "decimal comma": "Zeit [min];Masse [g]\n" + rows(lambda t, m: f"{t};{comma(m)}"),
    "three decimals": "Zeit [min];Masse [kg]\n" + rows(lambda t, m: f"{t};{comma(m / 1e3)}"),
    "quoted decimal comma": HEADER + rows(lambda t, m: f'{t},"{comma(m)}"'),
    "mixed marks": "t/min;m/g\n" + rows("{};{}").replace("993.75", "993,75"),
    "sep line": "sep=;\n" + (HEADER + BODY).replace(",", ";"),
    "thousands commas": HEADER + rows('{},"{:,}"'),
    "thousands points": "t/min;m/g\n"
    + rows(lambda t, m: f"{t};{comma(f'{m:_}')}").replace("_", "."),
    "thousands spaces": "t/min;m/g\n" + rows("{};{:_}").replace("_", "\u202f"),
    "whole thousands": "t/s,m/g\n" + rows(lambda t, m: f'"{t * 60 + 120:,}",{m}'),
    "exponents": "t/h,m/g\n" + rows(lambda t, m: f"{t / 60:.9E},{m:.5E}"),
    "short exponents": HEADER + rows("{:.1E},{}"),
    "full width": "时间（min），质量（g）\n".replace("，", ",") + BODY.replace("993", "９９３"),
    "units in cells": "Time,Mass\n" + rows("{} min,{} g"),
    "mixed units": "Time,Mass\n"
    + rows("{} min,{} g").replace("70 min", "1 h 10 min").replace("1006.0 g", "1.006 kg"),
    "a balance's lines": "t/min;Weight\n" + rows("{};ST,+{:09.2f}  g"),
    "a column of units": "t/min,Value,Unit\n" + rows("{},{},g"),
    "a logger's mode": "t/min,m/g,mode\n" + rows("{},{},Avg"),
    "plus or minus": HEADER + rows("{},{} ± 0.3"),
    "a logger's serial number": 't/min,"Weight, g (LGR S/N: 1)"\n' + BODY,
    "another table above": "Length (mm),Width (mm)\n30,5\n31,5\n29,4\n" + HEADER + BODY,
    "title": "Apple slices, run 4\n\nTare,12.5,Area,0.02\nOperator,A B\n\n" + HEADER + BODY,
    "long preamble": "".join(f"Setting {n}:,{n}\n" for n in range(300)) + HEADER + BODY,
    "units row": "Time,Mass\nmin,g\n" + BODY,
    "symbols and units": "t,m\n[min],[g]\n" + BODY,
    "groups above": "Run,,Notes\nTime (min),Mass (g),\n" + BODY,
    "names over two rows": "Time (min),Mass (g)\n,tray A\n" + BODY,
    "a remark below the header": HEADER + "loaded, door shut\n" + BODY,
    "blank rows": HEADER + BODY.replace("\n", "\n,\n\n"),
    "capitals": "TIME_MIN,MASS_G\n" + BODY,
    "an index with no name": ",time_min,mass_g\n" + rows("{0},{0},{1}"),
    "R's row names": '"time_min" "mass_g"\n' + rows(lambda t, m: f'"{t // 10 + 1}" {t} {m}'),
    "a note of two lines": "t/min,m/g,note\n" + BODY.replace("993.75", '993.75,"door\nopen, 2"'),
    "ditto marks": "t/min,m/g,note\n" + rows('{},{},"'),
    "an unclosed quote": "t/min,m/g,note\n" + BODY.replace("993.75", '993.75,"door'),
    "along the rows": f"Time (min),{str(MINUTES)[1:-1]}\nMass (g),{str(GRAMS)[1:-1]}\n",
    "json": "[" + rows('{{"time_min": {}, "mass_g": {}}},').rstrip(",\n") + "]",
    "toa5": '"TOA5","shed","CR1000","123","Std.32","CPU:a.CR1","456","run"\n'
    '"TIMESTAMP","RECORD","Weight_Avg","Volt"\n"TS","RN","g","mV"\n"","","Avg","Smp"\n'
    + rows('"{}",7,{},"NAN"', MOMENTS),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(tmp_path, form):
    log = read(tmp_path, FORMS[form])
    assert_clean(log)
    assert log.warnings == []


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("时间/min,质量/g", "gbk"),
        ("時間(分),重量(g)", "cp932"),
        ("시간(분),무게(g)", "cp949"),
        ("Время (мин),Масса (г)", "cp1251"),
        ("Durée (min),Poids (g)", "cp1252"),
        ("Time (min),Mass (g)", "utf-16"),
    ],
)
def test_headers_in_a_legacy_code_page(tmp_path, header, encoding):
    assert_clean(read(tmp_path, f"{header}\r\n{BODY}".encode(encoding)))


def test_the_encoding_can_be_given(tmp_path):
    data = f"Time (min),Mass ą (g)\n{BODY}".encode("cp1250")
    log = read(tmp_path, data, encoding="cp1250")
    assert log.source["columns"]["mass"]["header"] == "Mass ą (g)"


@pytest.mark.parametrize(
    ("extra", "warning"),
    [
        ("Mean,989.3\n", "Left out 1 row (line 10): no time that can be read"),
        ("280,7914.75,Total\n", "Left out 1 row (line 10): no time that can be read"),
        ("80,OVER\n90,\n", "Left out 2 rows (lines 10-11): no number under 'Mass (g)'"),
        ("80,inf\n", "Left out 1 row (line 10): no number"),
        ("80,true\n", "Left out 1 row (line 10): no number"),
        ("80,950.190,945.2\n", "Left out 1 row (line 10): the cells do not line up"),
        ("#80,950\n", "Left out 1 row (line 10)"),
        ("\nX (kg/kg),Rate\n2,0.5\n1.5,0.5\n", "Another table begins at line 11"),
        ("8", "Left out 1 row (line 10): the cells do not line up"),
    ],
)
def test_what_is_left_out_is_counted_with_its_line(tmp_path, extra, warning):
    header = "Time (min),Mass (g),Note\n" if "Total" in extra else HEADER
    log = read(tmp_path, header + BODY + extra)
    assert_clean(log)
    assert len(log.warnings) == 1
    assert warning in log.warnings[0]


def test_a_row_with_no_mass_keeps_its_other_roles(tmp_path):
    log = read(tmp_path, "t/min,m/g,Air (°C)\n" + rows("{},{},60").replace("993.75", "ERR"))
    assert log.values["air_temperature_c"].tolist() == [60] * 8
    assert log.warnings == ["Column 'm/g' has no number in 1 row (line 5); one cell says 'ERR'."]


def test_time_counts_from_the_first_row_even_if_it_has_no_mass(tmp_path):
    assert read(tmp_path, HEADER + BODY.replace("1030.5", "n/a")).elapsed_s[0] == 600


def test_one_of_two_logs_is_chosen_by_its_lines(tmp_path):
    text = "Time (h),Mass (kg)\n0,3\n1,2\n2,1\n" + HEADER + BODY
    with pytest.raises(InputError, match=r"2 runs: 1 \(from line 2\), 2 \(from line 6\)"):
        read(tmp_path, text)
    assert_clean(read(tmp_path, text, lines=range(6, 99)))
    assert_clean(read(tmp_path, text, run="2"))


def test_a_column_may_begin_long_after_the_start(tmp_path):
    body = "".join(f"{n},{5000 - n},{60 if n > 1200 else ''}\n" for n in range(1500))
    assert read(tmp_path, "t/s,m/g,Air temp (°C)\n" + body).values["air_temperature_c"][-1] == 60


def test_blocks_join_up(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARS", 12)
    log = read(tmp_path, FORMS["a note of two lines"] + "end,,\n")
    assert_clean(log)
    assert "(line 11)" in log.warnings[0]


def test_a_comma_that_may_group_thousands_is_named(tmp_path):
    text = "t/min\tm/g\n0\t1,250\n1\t1,240\n2\t1,230\n"
    with pytest.raises(InputError, match=r"1,250 may be 1250 or 1\.25.*--decimal"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal=",").values["mass_g"][0] == 1.25
    assert read(tmp_path, text, decimal=".").values["mass_g"][0] == 1250


def test_semicolons_show_that_the_comma_is_decimal(tmp_path):
    assert read(tmp_path, "t/min;m/g\n0;8,129\n1;8,107\n").values["mass_g"][0] == 8.129


def test_commas_both_between_and_within_numbers_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 1: the header has 2 names, but the rows have 3"):
        read(tmp_path, HEADER + rows(lambda t, m: f"{t},{comma(m)}"))


def test_a_file_with_no_header_takes_column_numbers(tmp_path):
    with pytest.raises(InputError, match="The columns are: 1, 2"):
        read(tmp_path, BODY)
    assert_clean(read(tmp_path, BODY, columns={"time": "1:min", "mass": "2:g"}))


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "is empty"), (HEADER, "no rows of numbers"), ('{"a": ', "JSON is damaged")],
)
def test_a_file_with_no_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than 1 GB"):
        read_log(tmp_path / "huge.csv", Request())


def test_a_file_past_the_row_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="more than 10,000,000 rows"):
        read(tmp_path, b"1,2\n" * 10_002_000)


def test_any_table_gives_its_header_and_rows(tmp_path):
    (tmp_path / "runs.csv").write_text("Runs\n\nName;Re;Nu\nA;100;2,5\n\nB;200;4\n")
    runs = read_table(tmp_path / "runs.csv")
    assert runs.headers == ["Name", "Re", "Nu"]
    assert list(runs.rows()) == [(4, ["A", "100", "2,5"]), (6, ["B", "200", "4"])]


CELLS = ["", "1", "2.5", "3,5", "1,234", "1e999", "-4", "10:30", "25:00:01", "2024-03-04", "g", '"']
CELLS += ["3/4/24 9:00", "99/99/99", "Time", "Date", "t/min", "Mass (g)", "MC wb", "loss (g)", "RH"]


@given(
    st.sampled_from(["", "t/min,m/g\n", "Date,Time,Mass (g),RH\n", "Time,Loss (g)\n"]),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=8),
    st.sampled_from(",;\t "),
)
def test_any_text_is_read_or_explained(tmp_path_factory, header, lines, delimiter):
    text = header.replace(",", delimiter) + "\n".join(map(delimiter.join, lines))
    try:
        log = read(tmp_path_factory.getbasetemp(), text)
    except InputError as error:
        assert "log.csv" in str(error)
    else:
        assert (log.elapsed_s[1:] > log.elapsed_s[:-1]).all()

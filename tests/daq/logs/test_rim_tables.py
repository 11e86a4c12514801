"""The drum paper's Tables 1 and 2, a row a point, in the ways that people save them."""

import openpyxl
import pytest
from pytest import approx

from dryerdaq.daq.logs.log import Request, read_log
from dryerdaq.daq.logs.replay import replay
from dryerdaq.errors import InputError
from tests.support.system import dryerdaq

FILM = """\
Measuring place;Film temperature, Tm/°C;Moisture, w/%;Time, t/s
3;–;65;0
4;80;54;1
5;81;41;2
6;82;29.5;3
7;84;18.5;4
8;89;10;5
1;96;5;6
"""
LAYER = """\
Measuring point;Distance from cylinder, x/m;;;;;
;0;0.005;0.01;0.02;0.03;0.04
1.;96;65;43.5;39.8;37.2;35.0
2.;98;59;40;38;37;35.5
3.;–;–;–;–;–;–
4.;80;53;42.0;40.0;31.0;30.0
5.;81;48;35.0;31.0;30.0;29.0
6.;82;45;36.0;28.5;38.0;27.0
7.;84;43;30.0;27.3;26.0;25.0
Mean value T/°C;85.0;50.4;37.8;34.2;31.6;30,2
"""
RIG = {
    "diameter": "1.22 m",
    "area": "11.5 m2",
    "dry_load": "18.6 g/m2",
    "air_speed": "0.35 m/s",
    "air_temperature": "20 degC",
    "steam_temperature": "140 degC",
    "steam_use": "268 kg/h",
}


def analysed(folder, *texts, **settings):
    paths = [folder / f"table{number}.csv" for number, _ in enumerate(texts, 1)]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding="utf-8")
    return replay(read_log(paths, Request(dryer="drum", settings=settings)))


def with_commas(text):
    return text.replace("30,2", "30.2").replace(", ", " ").replace(";", ",")


def pasted(text):
    header, rows = text.split("\n", 1)
    return "\n".join([*filter(None, header.split(";")), rows.replace(";", " ").lstrip()])


def assert_the_papers(summary):
    curves = summary["curves"]
    assert curves["moisture_pct"] == approx([66.166, -14.196, 0.636], abs=2e-3)
    assert curves["film_temperature_c"] == approx([82.40, -2.721, 0.821], abs=1e-3)
    assert curves["layer_temperature_c"] == approx([75.50, -3611.88, 64595.87], abs=0.02)
    assert summary["balance"]["efficiency"] == approx(0.859, rel=0.005)
    assert summary["h"]["combined"]["value_w_m2k"] == approx(233, rel=0.03)
    assert summary["h"]["combined"]["flags"] == []


@pytest.mark.parametrize("saved", [str, with_commas, pasted, lambda t: t.replace(";", "\t")])
@pytest.mark.parametrize("one_file", [False, True])
def test_the_printed_tables_give_the_printed_results(tmp_path, saved, one_file):
    texts = [saved(FILM), saved(LAYER)]
    assert_the_papers(analysed(tmp_path, *(["\n".join(texts)] if one_file else texts), **RIG))


def test_both_copied_from_a_page_with_their_captions(tmp_path):
    page = (
        f"Table 1: The film, Tm/°C, and its water, w/%\n\n{pasted(FILM)}\n"
        f"Table 2: The layer over the cylinder, T/°C\n\n{pasted(LAYER)}"
    )
    wrapped = page.replace("Measuring ", "Measuring\n").replace("Mean value ", "\nMean value\n")
    assert_the_papers(analysed(tmp_path, wrapped.replace("x/m\n", "x/m\n\n"), **RIG))


def test_a_workbook_with_a_sheet_for_each(tmp_path):
    book = openpyxl.Workbook()
    for sheet, text in ((book.active, LAYER), (book.create_sheet("film"), FILM)):
        for line in text.splitlines():
            sheet.append([int(c) if c.isdigit() else c or None for c in line.split(";")])
    book.save(tmp_path / "rim.xlsx")
    assert_the_papers(replay(read_log(tmp_path / "rim.xlsx", Request(dryer="drum", settings=RIG))))


def test_each_place_keeps_its_own_profile(tmp_path):
    summary = analysed(tmp_path, FILM, LAYER)
    at_film = {layer["place"]: layer["temperatures_c"][0] for layer in summary["layers"]}
    points = {"point 1": 80, "point 2": 81, "point 3": 82, "point 4": 84, "point 6": 96}
    assert at_film == approx({**points, "point 7": 98, "the whole rim": 85})
    assert summary["warnings"] == ["The places 4, 5, 6, 7, 8, 1, 2 are points 1 to 7 here."]
    # The paper finds the gradient steepest at the end of drying.
    gradients = [layer["gradient_k_m"] for layer in summary["layers"]]
    assert gradients[4] < gradients[0] < 0


def test_the_report_draws_the_profiles_and_nothing_against_time(tmp_path):
    (tmp_path / "rim.csv").write_text(f"{FILM}\n{LAYER}", encoding="utf-8")
    report = tmp_path / "rim.html"
    dryerdaq("analyze", tmp_path / "rim.csv", "--dryer", "drum", "--report", report)
    page = report.read_text(encoding="utf-8")
    assert "Distance from the film (mm)" in page
    assert "Time (s)" not in page


def test_without_a_mean_row_the_rows_are_averaged(tmp_path):
    rows = "point,0 mm,5 mm,10 mm,20 mm\n1,90,60,40,30\n2,80,50,30,20\n3,70,,30,20\n"
    summary = analysed(tmp_path, rows)
    assert summary["layers"][-1]["temperatures_c"] == approx([85, 55, 35, 25])
    assert "place 3 lacks a reading" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (FILM.replace("5;81", "4;81"), "line 4: place 4 has a row already"),
        (FILM.replace("82;", "8z;"), "line 5: a cell is no number"),
        (FILM.replace("w/%", "w/% dry basis"), "dry basis"),
        (FILM.replace("t/s", "t"), "time in s, or set point_angles"),
        (FILM + "\n" + FILM, "repeats a table"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        analysed(tmp_path, text)

"""What makes a run, what goes with it, and the doubts that values raise about labels."""

import numpy as np
import pytest

from dryerdaq.daq.logs.log import Request, find_runs, read_log
from dryerdaq.errors import InputError
from tests.support.logs import GRAMS, MINUTES, MOMENTS, assert_clean, read, rows, save_xlsx

HEADER = "Time (min),Mass (g)"
LONG = range(1500)


def wavering(value):
    return lambda minute: value + minute % 30 / 100


def beside(folder, columns, **request):
    """The log with more columns, each a constant or a function of the minute."""

    def line(minute, grams):
        cells = (each(minute) if callable(each) else each for each in columns.values())
        return ",".join(map(str, [minute, grams, *cells]))

    return read(folder, ",".join([HEADER, *columns]) + "\n" + rows(line), **request)


def files(folder, *texts, **request):
    paths = [folder / f"{name}.csv" for name in "abc"[: len(texts)]]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, "utf-8")
    return read_log(paths, Request(**request))


@pytest.mark.parametrize(
    "keys",
    [
        {"Status": lambda minute: "SD"[minute % 20 // 10]},
        {"Stage": lambda minute: "hot" if minute < 40 else "warm"},
        {"Batch": 7},
        {"Fan": lambda minute: 1 + minute // 40},
    ],
)
def test_a_column_of_states_makes_no_runs(tmp_path, keys):
    assert_clean(beside(tmp_path, keys))


@pytest.mark.parametrize("header", ["Local time (min),Lab balance (g)", "t/min,Peso sem tara (g)"])
def test_a_word_of_place_does_not_hide_the_time_or_the_mass(tmp_path, header):
    assert_clean(read(tmp_path, f"{header}\n" + rows("{},{}")))


def test_a_bare_t_among_the_columns_is_no_second_time(tmp_path):
    assert_clean(read(tmp_path, "t/min,RH,T,m/g\n" + rows(lambda t, m: f"{t},9,{20 + t / 9},{m}")))


def test_a_block_s_time_is_asked_for_if_its_header_is_not_understood(tmp_path):
    text = "xyz,m/g,,t/min,Air (°C)\n" + rows(lambda t, m: f"{t},{m},,{t / 2},60") + ",,,70,60\n"
    with pytest.raises(InputError, match="no column is plainly the time"):
        read(tmp_path, text)
    log = read(tmp_path, text, columns={"time": "xyz:min"})
    assert log.elapsed_s[~np.isnan(log.values["mass_g"])].tolist() == [60 * t for t in MINUTES]


def test_samples_weighed_in_turn_are_told_apart_by_any_column_or_else_doubted(tmp_path):
    body = rows(lambda t, m: f"{t},{m},fig\n{t + 1},{m - 500},pear")
    assert_clean(read(tmp_path, f"{HEADER},xyz\n{body}", run="fig"))
    log = read(tmp_path, f"{HEADER}\n" + body.replace(",fig", "").replace(",pear", ""))
    assert "2 samples that were weighed in turn" in log.warnings[0]


def test_a_note_at_a_new_tare_makes_no_new_run(tmp_path):
    notes = {0: "loaded", 40: "new tare"}
    body = rows(lambda t, m: f"{t},{m + 200 * (t >= 40)},{notes.get(t, '')}")
    assert len(read(tmp_path, f"{HEADER},Note\n{body}").elapsed_s) == len(MINUTES)


def test_a_replicate_called_c_is_no_temperature(tmp_path):
    assert_clean(read(tmp_path, f"{HEADER},,\n,A,B,C\n" + rows("{0},1{1},2{1},{1}"), run="C"))


def test_a_later_file_may_lack_the_header(tmp_path):
    lines = rows("{},{}").splitlines(keepends=True)
    assert_clean(files(tmp_path, "".join([f"{HEADER}\n", *lines[:4]]), "".join(lines[4:])))


def test_two_keys_name_a_run_and_may_be_written_only_where_they_change(tmp_path):
    text = f"Oven (°C),Rep,{HEADER}\n"
    for key, more in (("50,1", 10), (",2", 20), ("60,1", 0), (",2", 30)):
        text += key + rows(lambda t, m, more=more: f",,{t},{m + more}")[1:]
    (path := tmp_path / "log.csv").write_text(text, "utf-8")
    runs = find_runs(path, Request())
    assert [run.name for run in runs] == ["50, 1", "50, 2", "60, 1", "60, 2"]
    assert runs[2].labels == {"Oven (°C)": "60", "Rep": "1"}
    assert_clean(runs[2].read())


@pytest.mark.parametrize("form", ["stacked", "keyed", "long"])
def test_runs_are_found_far_down_a_file(tmp_path, form):
    first = {"A": 9000, "B": 7000, "C": 8000}
    text = {"stacked": "", "keyed": f"{HEADER},Tray\n", "long": "t/min,Value,Series\n"}[form]
    for name, grams in first.items():
        text += f"Tray {name}\n{HEADER}\n" * (form == "stacked")
        key = {"stacked": "", "keyed": f",{name}", "long": f",Mass {name} (g)"}[form]
        text += "".join(f"{minute},{grams - minute}{key}\n" for minute in LONG)
    for name, grams in first.items():
        log = read(tmp_path, text, run=name)
        assert log.values["mass_g"].tolist() == [grams - minute for minute in LONG]
        assert log.warnings == []


def test_a_header_that_comes_again_within_a_run_makes_no_new_one(tmp_path):
    lines = rows("{},{}").splitlines(keepends=True)
    log = read(tmp_path, "".join([f"{HEADER}\n", *lines[:4], f"Page 2\n{HEADER}\n", *lines[4:]]))
    assert_clean(log)


def test_dated_runs_are_told_apart_by_their_titles(tmp_path):
    earlier = rows("{},{}", MOMENTS).replace("2024", "2023")
    text = f"Pears\nTime,Mass (g)\n{earlier}\nApples\nTime,Mass (g)\n" + rows("{},{}", MOMENTS)
    assert read(tmp_path, text, run="apples").source["start"] == "2024-03-04T23:20:00"


def test_each_run_has_its_own_probe_and_shares_the_air(tmp_path):
    header = "t/min,Mass A (g),Core A (°C),Mass B (g),Core B (°C),Air (°C)\n"
    log = read(tmp_path, header + rows(lambda t, m: f"{t},{m / 2},31,{m},32,60"), run="B")
    assert_clean(log)
    assert (log.values["product_temperature_c"][0], log.values["air_temperature_c"][0]) == (32, 60)


def test_runs_side_by_side_have_a_first_mass_each(tmp_path):
    above = "Initial mass (g),50,,Initial mass (g),1030.5\nt/min,Mass (%),,t/min,Mass (%)\n"
    body = rows(lambda t, m: f"{t},{100 - t},,{t},{100 * m / GRAMS[0]}")
    assert_clean(read(tmp_path, above + body, run="2"))


@pytest.mark.parametrize(("run", "message"), [("C", "has no run 'C'"), ("Mass", "fits 2 runs")])
def test_a_wrong_run_lists_the_right_ones(tmp_path, run, message):
    with pytest.raises(InputError, match=f"{message}.*1 'A', 2 'B'"):
        read(tmp_path, "t/min,Mass A (g),Mass B (g)\n" + rows("{0},{1},{1}"), run=run)


def test_groups_say_whose_temperature_a_column_is(tmp_path):
    above = ",,Salle,,Air de séchage,\nTemps (min),Masse (g)" + ",Température (°C),Humidité (%)" * 2
    log = read(tmp_path, above + "\n" + rows("{},{},22,45,60,9"))
    assert (log.values["air_temperature_c"][0], log.values["humidity_pct"][0]) == (60, 9)


def test_the_air_may_be_on_a_sheet_of_its_own(tmp_path):
    sheets = {
        "Air": [("t/min", "Air (°C)"), *((minute, 60) for minute in MINUTES)],
        "Balance": [("t/min", "m/g"), *zip(MINUTES, GRAMS, strict=True)],
    }
    log = read_log(save_xlsx(tmp_path / "log.xlsx", sheets), Request())
    assert_clean(log)
    assert log.values["air_temperature_c"][0] == 60
    assert "taken to count from the same moment" in log.warnings[0]


@pytest.mark.parametrize(
    ("header", "values", "doubt"),
    [("Oven (°C)", 85, "never changes"), ("Air yonder (°C)", wavering(45), "'yonder'")],
)
def test_a_doubtful_air_gives_way_to_a_flag_that_names_the_probe(tmp_path, header, values, doubt):
    log = beside(tmp_path, {header: values, "T1 (°C)": wavering(70)})
    assert "air_temperature_c" not in log.values
    assert doubt in log.warnings[0]
    assert "Add --column 'air_temperature=T1 (°C)'" in log.warnings[0]


def test_a_humidity_from_an_unknown_place_is_not_the_air_s(tmp_path):
    log = beside(tmp_path, {"Air (°C)": 60, "Shed (°C)": 21, "Shed RH (%)": 50})
    assert "humidity_pct" not in log.values
    assert "'shed'" in log.warnings[0]


def test_a_constant_column_is_no_mass(tmp_path):
    with pytest.raises(InputError, match=r"'Weight \(g\)' never changes.*mass=ch2:g"):
        read(tmp_path, "t/min,Weight (g),ch2\n" + rows("{},80,{}"))


def test_the_net_mass_is_taken_and_a_gross_one_finds_its_tare(tmp_path):
    settings = {"dry_mass": "100 g"}
    assert_clean(beside(tmp_path, {"Gross (g)": lambda minute: 2000 - minute}, settings=settings))
    log = read(tmp_path, "t/min,Gross (g),Tare (kg)\n" + rows("{},{},0.08"), settings=settings)
    assert log.settings.tare == pytest.approx(0.08)


def test_losses_in_each_interval_are_summed_when_the_flag_says_so(tmp_path):
    steps = -np.diff(GRAMS, prepend=GRAMS[0])
    text = "t/min,Loss (g)\n" + rows(lambda t, m: f"{t},{steps[t // 10]}")
    request = {
        "columns": {"mass_lost": "Loss (g):g each"},
        "settings": {"initial_mass": "1030.5 g"},
    }
    assert_clean(read(tmp_path, text, **request))


@pytest.mark.parametrize(
    ("header", "cell", "settings"),
    [
        ("Humedad (% b.h.)", lambda m: 100 * (1 - 200 / m), {}),
        ("X (kg/kg)", lambda m: m / 200 - 1, {}),
        ("MR", lambda m: (m - 200) / 830.5, {"dry_mass": "200 g"}),
        ("Razão de umidade (-)", lambda m: (m - 200) / 830.5, {"initial_moisture_db": "4.1525"}),
    ],
)
def test_the_first_mass_turns_moisture_into_grams(tmp_path, header, cell, settings):
    text = f"t/min,{header}\n" + rows(lambda t, m: f"{t},{cell(m)}")
    if header.startswith("X"):
        text = text.replace("X", "Xdb", 1)
    log = read(tmp_path, text, settings={"initial_mass": "1030.5 g", **settings})
    grams = 1000 * log.settings.dry_mass * (1 + log.values["moisture_kg_kg"])
    assert grams == pytest.approx(GRAMS)


def test_two_loads_in_two_files_are_not_joined(tmp_path):
    with pytest.raises(InputError, match="each have a mass at the same times"):
        files(tmp_path, f"{HEADER}\n" + rows("{},{}"), f"{HEADER}\n" + rows("{},1{}"))


def test_downloads_that_overlap_are_joined(tmp_path):
    lines = rows("{},{}").splitlines(keepends=True)
    assert_clean(
        files(tmp_path, *("".join([f"{HEADER}\n", *own]) for own in (lines[3:], lines[:6])))
    )


@pytest.mark.parametrize(
    ("form", "warning"),
    [
        ("%H:%M:%S", None),
        ("%m/%d/%Y %H:%M", None),
        ("2023-%m-%d %H:%M", "do not overlap"),
        ("%FT%TZ", "only one gives its time zone"),
    ],
)
def test_the_air_s_file_may_keep_time_in_another_way(tmp_path, form, warning):
    air = "Time,Air (°C)\n" + rows(f"{{0:{form}}},6{{0:%M}}", MOMENTS)
    log = files(tmp_path, "Time,Mass (g)\n" + rows("{},{}", MOMENTS), air)
    assert_clean(log)
    assert [warning in each for each in log.warnings] == [True] * bool(warning)
    if warning != "do not overlap":
        assert log.values["air_temperature_c"].tolist() == [600 + t.minute for t in MOMENTS]


def test_a_file_that_adds_nothing_is_named(tmp_path):
    log = files(tmp_path, f"{HEADER}\n" + rows("{},{}"), "t/min,Volts\n" + rows("{},3"))
    assert "No column of" in log.warnings[0]

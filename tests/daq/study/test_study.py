"""`dryerdaq study` on made-up runs whose answers are known."""

import csv
import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from scipy import stats
from typer.testing import CliRunner

from dryerdaq.daq.cli.main import app
from dryerdaq.daq.store import schema
from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.study.table import study_table
from dryerdaq.errors import InputError
from tests.analysis.dryers.test_tunnel_paper import FROM_RE_PR, TABLE_5, TABLE_7
from tests.support import slabs
from tests.support.inprocess import a_batch, a_run

MINUTES = np.arange(0.0, 601, 10)


def invoke(*args):
    done = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def study(*args):
    return json.loads(invoke("study", *args, "--json"))


def conditions(found):
    return [(each["labels"], each["runs"]) for each in found["conditions"]]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return slabs.write_study(tmp_path_factory.mktemp("slabs"), MINUTES)


@pytest.fixture(scope="module")
def nine(table):
    return study(table, "--by", "air_temperature")


@pytest.fixture
def here(table, tmp_path, monkeypatch):
    shutil.copytree(table.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def write(text, encoding="utf-8"):
        Path("own.csv").write_text(text, encoding=encoding)
        return "own.csv"

    return write


def test_nine_slabs_give_their_diffusivity_and_activation_energy(nine):
    assert conditions(nine) == [({"air_temperature_c": each}, 3) for each in (50, 60, 70)]
    found = [each["diffusivity_m2_s"] for each in nine["conditions"]]
    true = slabs.diffusivity(np.array([50, 60, 70]))
    assert [each["mean"] for each in found] == pytest.approx(true, rel=0.08)
    assert [each["letters"] for each in found] == ["c", "b", "a"]
    (fit,) = nine["arrhenius"]
    assert fit["activation_energy_kj_mol"] == pytest.approx(slabs.ENERGY_KJ_MOL, rel=0.1)
    assert (nine["outliers"], nine["failed"]) == ([], [])
    assert [each["rank"] for each in nine["models"]] == list(range(1, len(nine["models"]) + 1))
    assert nine["models"][0]["rmse"] < nine["models"][-1]["rmse"] / 10


def test_the_arrhenius_fit_is_scipys_through_the_runs(nine):
    points = [(1 / (r["air_temperature_c"] + 273.15), r["diffusivity_m2_s"]) for r in nine["runs"]]
    x, values = np.array(points).T
    line = stats.linregress(-x / 8.314462618e-3, np.log(values))
    ends = line.slope + np.array([-1, 1]) * stats.t.ppf(0.975, 7) * line.stderr
    assert nine["arrhenius"][0]["ci_kj_mol"] == pytest.approx(ends)
    assert nine["arrhenius"][0]["d0_m2_s"] == pytest.approx(np.exp(line.intercept))


def log_of(celsius, factor=1.0, minutes=MINUTES, **columns):
    columns = {"time (min)": minutes, "mass (g)": slabs.masses(minutes, celsius, 15, factor)} | {
        name: np.full(len(minutes), value) for name, value in columns.items()
    }
    rows = (
        ",".join(f"{value:.3f}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    return "\n".join([",".join(columns), *rows])


def test_drying_time_and_energy(here):
    (run,) = study(here(log_of(60, power_w=120)))["runs"]
    fine = np.linspace(0, 600, 6001)
    water = slabs.masses(fine, 60, 15) - 15 * (1 + slabs.LAST_DB)
    minutes = np.interp(-0.05, -water / water[0], fine)
    assert run["drying_time_min"] == pytest.approx(minutes, rel=0.005)
    assert run["mean_rate_g_min"] == pytest.approx(0.95 * water[0] / minutes, rel=0.005)
    assert run["specific_energy_kwh_kg"] == pytest.approx(1200 / water[0], rel=0.005)
    assert run["energy_to_dry_kwh_kg"] == pytest.approx(2 * minutes / 0.95 / water[0], rel=0.005)
    target = study("own.csv", "--set", "dry_mass=15 g", "--set", "target_moisture_wb=50 %")
    minutes = np.interp(-30, -slabs.masses(fine, 60, 15), fine)
    assert target["runs"][0]["drying_time_min"] == pytest.approx(minutes, rel=0.005)


def test_an_odd_run_is_pointed_out_and_kept_unless_asked(here):
    logs = ["60-1.csv", "60-2.csv", "60-3.csv", here(log_of(60, 1.6))]
    found = study(*logs)
    assert {each["run"] for each in found["outliers"]} == {"own"}
    assert found["conditions"][0]["drying_time_min"]["n"] == 4
    found = study(*logs, "--leave-out", "own")
    assert (found["left_out"], found["outliers"], conditions(found)) == (["own"], [], [({}, 3)])


def test_a_run_that_fails_is_named_and_the_rest_go_on(here):
    Path("empty.csv").touch()
    Path("two.csv").write_text("time (min),mass (g)\n0,10\n1,9\n")
    rows = "60-1.csv,4\nlost.csv,4\nempty.csv,4\n60-2.csv,thick\n,4\ntwo.csv,4\n"
    found = study(here("file,thickness (mm)\n" + rows), "nowhere")
    assert [run["run"] for run in found["runs"]] == ["60-1"]
    failed = {each["run"]: each["reason"] for each in found["failed"]}
    assert list(failed) == [
        "lost.csv",
        "empty.csv",
        "60-2.csv",
        "own.csv, line 6",
        "two",
        "nowhere",
    ]
    assert failed["60-2.csv"].startswith("own.csv, line 5: thickness: 'thick' is not a number")
    with pytest.raises(InputError, match=r"no run can be used\. lost\.csv: there is no such file"):
        study("lost.csv", "empty.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Versuch März\n\nFile;Temperature (°C);Dry mass, g;Thickness [cm];Dip\n"
        "60-1.csv;60,0;15,0;0,4;Süß\n;;;;\n",
        "file\tair_temperature_c\tdry_mass\tthickness_mm\tDip\n60-1.csv\t60\t15 g\t4\tSüß\n",
        "run,file,T,thickness,Dip\n,,°F,mm,\n1,60-1.csv,140,4,Süß\n",
        None,
    ],
)
def test_a_table_as_people_save_it(here, text):
    if text is None:
        with xlsxwriter.Workbook(source := "own.xlsx") as book:
            book.add_worksheet().write("A1", "Notes")
            sheet = book.add_worksheet()
            sheet.write_row("B2", ["file", "air temperature (°C)", "thickness (mm)", "Dip"])
            sheet.write_row("B3", ["60-1.csv", 60, 4, "Süß"])
    else:
        source = here(text, "cp1252")
    found = study(source, "--by", "air_temperature", "--by", "dip", "--by", "thickness")
    assert conditions(found) == [({"air_temperature_c": 60, "Dip": "Süß", "thickness_mm": 4}, 1)]
    assert found["runs"][0]["diffusivity_m2_s"] == pytest.approx(slabs.D_AT_60, rel=0.08)


def test_a_table_of_text_alone_and_a_misspelt_setting(here):
    found = study(here("file,dip,thicknes\n60-1.csv,none,a\n60-2.csv,none,a\n70-1.csv,acid,a\n"))
    assert conditions(found) == [({"dip": "acid"}, 1), ({"dip": "none"}, 2)]
    assert "If it is the setting thickness" in found["warnings"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,dip\n", "lists no run"),
        ("file,dip,Dip\n60-1.csv,a,b\n", "two columns are named 'dip'"),
        ("file,dry_mass (g),dip\n60-1.csv,15,2,\n60-2.csv,15,2,a\n", "line 3: it has more cells"),
        ("file\n" + "".join(f"r{n}.csv\n" for n in range(501)), "over 500 runs"),
    ],
    ids=range(4),
)
def test_a_bad_table_is_refused(here, text, message):
    with pytest.raises(InputError, match=message):
        study(here(text))


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_file_with_several_runs_gives_their_conditions(here, layout):
    names = {f"{c} °C rep {n}": (c, 1 + n / 50) for c in (50, 70) for n in (1, 2)}
    masses = {name: slabs.masses(MINUTES, c, 15, f).round(3) for name, (c, f) in names.items()}
    if layout == "wide":
        rows = [["time (min)", *(f"mass {name} (g)" for name in names)]]
        rows += zip(MINUTES, *masses.values(), strict=True)
    else:
        rows = [["run", "time (min)", "mass (g)"]]
        rows += [(name, *row) for name in names for row in zip(MINUTES, masses[name], strict=True)]
    here("\n".join(",".join(map(str, row)) for row in rows))
    found = study("own.csv", "--set", "thickness=4 mm")
    assert conditions(found) == [({"air_temperature_c": each}, 2) for each in (50, 70)]
    assert found["arrhenius"][0]["activation_energy_kj_mol"] == pytest.approx(32, rel=0.03)
    assert any("two temperatures" in each for each in found["warnings"])
    Path("picks.csv").write_text("file,run,dip\nown.csv,70 °C rep 2,acid\n", encoding="utf-8")
    (run,) = study("picks.csv")["runs"]
    assert run["drying_time_min"] == found["runs"][-1]["drying_time_min"]


def test_a_log_that_is_named_twice_is_no_replicate(here):
    shutil.copy("60-1.csv", "copy.csv")
    assert "no true replicates: 60-1, copy" in study("60-1.csv", "copy.csv")["warnings"][0]


def test_stored_runs_bring_their_labels_and_logged_air(here):
    with closing(Database(Path(schema.FILE_NAME), writable=True)) as database:
        for number, celsius in enumerate([50, 50, 70, 70]):
            masses = slabs.masses(MINUTES, celsius, 15, 1 + number % 2 / 50)
            # A summary with no curves, as the first release stored it.
            old = {"samples": 61, "constant_rate": None, "h": {}, "events": [], "warnings": []}
            ended = {"ended_by": "stopped", "ended_s": 36e3, "summary": old}
            run = a_run(f"r{number}", name="same", labels={"dip": "007"}, **ended)

            def fields(second, masses=masses, air=celsius + number / 10):
                return {"mass_g": masses[int(second / 600)], "air_temperature_c": air}

            Runs(database).write(a_batch(run, MINUTES * 60, fields))
    Path("dryerdaq.toml").write_text('data_dir = "."\n')
    found = study(here("run,thickness (mm)\nr0,4\nr1,4\nr2,4\nr3,4\nr9,4\n"), "--by=dip,T")
    assert conditions(found) == [({"dip": "007", "air_temperature_c": c}, 2) for c in (50, 70)]
    assert found["arrhenius"][0]["activation_energy_kj_mol"] == pytest.approx(32, rel=0.03)
    assert [run["run"] for run in found["runs"]] == ["r0", "r1", "r2", "r3"]
    assert "no run 'r9'" in found["failed"][0]["reason"]


def test_the_tunnel_papers_table_7_follows_from_its_table_5(here):
    air = [(celsius, speed) for celsius in (100, 80, 60) for speed in (1.5, 1.0, 0.5)]
    text = "Mixture,T_air (°C),v (m/s),Nu(Di) (W/m2K),Re Pr (W/m²K),Slope (W/m2 K),all (W/m2K)\n"
    for mixture, (slope, from_di, from_all) in TABLE_5.items():
        for n, row in enumerate(zip(from_di, FROM_RE_PR, slope, from_all, strict=True)):
            text += ",".join(map(str, ["" if n else mixture, *air[n], *row])) + "\n"
    found = study(here(text))["correlations"]
    for mixture, printed in TABLE_7.items():
        own = [each for each in found if each["labels"] == {"Mixture": str(mixture)}]
        errors = {each["method"]: each["mean_relative_error_pct"] for each in own}
        assert list(errors) == ["all", "Nu(Di)", "Re Pr"]
        assert [errors["Nu(Di)"], errors["Re Pr"], errors["all"]] == pytest.approx(
            printed, abs=0.01
        )


def test_one_run_has_figures_and_a_moisture_ratio_at_each_weighing(here):
    """It is weighed by hand every ten minutes, beside a probe that is read every minute."""
    masses = dict(zip(MINUTES, slabs.masses(MINUTES, 60, 15).round(2), strict=True))
    rows = "".join(f"{minute},{masses.get(minute, '')},60\n" for minute in range(601))
    log = here("time (min),mass (g),air temperature (°C)\n" + rows)
    invoke("analyze", log, "--series", "series.csv", "--figures", "new/figures")
    drawn = {path.name for path in Path("new/figures").iterdir()}
    names = ("moisture-ratio", "drying-rate", "parity")
    assert drawn == {f"{name}.{end}" for name in names for end in ("svg", "pdf", "png")}
    with Path("series.csv").open(encoding="utf-8-sig") as file:
        series = [row for row in csv.DictReader(file) if row["moisture_ratio"]]
    minutes = np.array([float(row["elapsed_s"]) / 60 for row in series])
    water = slabs.masses(minutes, 60, 15) / 15 - 1 - slabs.LAST_DB
    assert set(minutes) <= set(MINUTES)
    assert len(series) > 55
    ratios = [float(row["moisture_ratio"]) for row in series]
    assert ratios == pytest.approx(water / (slabs.FIRST_DB - slabs.LAST_DB), abs=0.002)


@pytest.mark.parametrize("preamble", ["Run,3\nOperator,x\n", "File,a.csv\n", "Run,A\n", None])
def test_a_log_that_speaks_of_its_run_is_no_study_table(here, preamble):
    if preamble is None:
        invoke("analyze", "60-1.csv", "--series", source := "export.xlsx")
    else:
        source = here(preamble + log_of(60))
    assert conditions(study(source)) == [({}, 1)]


def test_a_table_of_stored_runs_may_have_a_time_and_a_mass(here):
    text = "run,blanching time (min),dry_mass (g),initial mass (g)\nr1,2,15,90\nr2,4,15,91\n"
    assert len(study_table(Path(here(text))).rows) == 2

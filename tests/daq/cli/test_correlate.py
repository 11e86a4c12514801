import json
import math
import re
import tomllib
from contextlib import closing
from xml.etree import ElementTree

import pytest
import xlsxwriter
from typer.testing import CliRunner

from dryerdaq.daq.cli.correlate import commands
from dryerdaq.daq.store import schema
from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.records import Batch, RunRecord
from dryerdaq.daq.store.runs import Runs
from dryerdaq.errors import InputError
from tests.support.example_rigs import example_rig, play, start
from tests.support.system import dryerdaq

REYNOLDS = (10_000, 15_000, 22_000, 30_000)
ROWS = [(re, 0.7, round(0.2 * re**0.6 * 0.7 ** (1 / 3), 4)) for re in REYNOLDS]
# Air at 60 °C, by CoolProp: Re at 1 m/s in a duct of 0.5 m, Pr and k.
RE_AT_1, PR, K = 26_360, 0.70338, 0.028804
TUNNEL = {
    "duct_diameter": "0.5 m",
    "thickness": "5 mm",
    "density": "1000 kg/m3",
    "specific_heat": "2000 J/kgK",
}


def correlate(*args):
    done = CliRunner().invoke(commands, [*map(str, args), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def constants(result):
    return [constant["value"] for constant in result["constants"].values()]


def lines(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [[header], *rows])


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "runs.csv").write_text(text, encoding=encoding)
        return tmp_path / "runs.csv"

    return write


def h_at(speed):
    return 0.02 * (RE_AT_1 * speed) ** 0.6 * PR ** (1 / 3) * K / 0.005


def tunnel_summary(speed, h, **settings):
    run = start("tunnel", **TUNNEL | settings)
    for t in range(0, 1800, 30):
        product = 60 - 40 * math.exp(-h / 10_000 * t)
        run.update(t, {"air_temperature": 60, "product_temperature": product, "air_speed": speed})
    return run.summary()


def record(name, summary, **changes):
    usual = {
        "site": "lab",
        "rig": "tunnel",
        "dryer": "tunnel",
        "name": "",
        "started_ns": 0,
        "simulated": False,
        "settings": {},
        "schedule": [],
        "wiring": {},
        "anchor": {},
        "ended_s": 1800.0,
        "ended_by": "stopped",
    }
    return RunRecord(id=name, summary=summary, **usual | changes)


@pytest.fixture
def store(tmp_path):
    """Stores triplicates at three speeds and any further runs, and gives the config flag."""

    def write(*more):
        runs = [
            record(f"{speed}-{error}", tunnel_summary(speed, h_at(speed) * error))
            for speed in (0.5, 1.0, 1.5)
            for error in (0.97, 1.0, 1.03)
        ]
        with closing(Database(tmp_path / schema.FILE_NAME, writable=True)) as database:
            Runs(database).write(Batch(runs={run.id: run for run in [*runs, *more]}))
        (tmp_path / "lab.toml").write_text('data_dir = "."\n')
        return "--config", tmp_path / "lab.toml"

    return write


def test_a_table_gives_constants_config_lines_and_a_plot(table, tmp_path):
    done = dryerdaq("correlate", table(lines("Re,Pr,Nu", ROWS)), "--plot", tmp_path / "parity.svg")
    assert (done.returncode, done.stderr) == (0, "")
    assert "B = 0.6 (" in done.stdout
    pasted = tomllib.loads(done.stdout[done.stdout.index("#") :])
    assert pasted.pop("fitted_reynolds") == [10_000, 30_000]
    assert list(pasted.values()) == pytest.approx([0.2, 0.6, 1 / 3], rel=1e-4)
    texts = set(ElementTree.parse(tmp_path / "parity.svg").getroot().itertext())
    assert {"Measured Nu", "Predicted Nu", "Nu = A·Re^B·Pr^C"} <= texts


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        ("v (m/s),T_air (°C),h (W/m²K)", []),
        ("V (M/S),T (°C),H (W/M²°C)", []),
        ("v (m s-1),T (degC),h (W m⁻² K⁻¹)", []),
        ("air_speed_m_s,air_temperature_c,h_w_m2k", []),
        ("Velocity [m/s],Fan,h [W/(m2 K)]", ["--set", "air_temperature=60 degC"]),
        ("v (m/s),Luft,α", ["--column", "h=α:W/m2K", "--column", "air_temperature=2:degC"]),
    ],
)
def test_groups_are_worked_out_from_the_air_and_h(table, header, flags):
    path = table(lines(header, [(speed, 60, h_at(speed)) for speed in (0.5, 1.0, 1.5)]))
    lengths = ["--set", "duct_diameter=0.5 m", "--set", "nusselt_length=5 mm"]
    assert constants(correlate(path, *lengths, *flags)) == pytest.approx([0.02, 0.6], rel=2e-3)


def test_a_table_as_a_spreadsheet_saves_it(table, tmp_path):
    clean = constants(correlate(table(lines("Re,Pr,Nu", ROWS))))
    text = "Versuche März\n\n" + lines("Re (-),Pr (-),Nu (-)", ROWS).replace(",", ";")
    assert constants(correlate(table(text.replace(".", ","), "cp1252"))) == clean
    with xlsxwriter.Workbook(tmp_path / "runs.xlsx") as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([("Reynolds", "Prandtl", "Nusselt"), *ROWS]):
            sheet.write_row(index, 0, row)
    assert constants(correlate(tmp_path / "runs.xlsx")) == clean


def test_what_is_left_out_or_assumed_is_said(table):
    rows = [("A", re, nu) for re, _, nu in ROWS]
    more = [("B", 40_000, "failed"), ("Total", 77_000, 260)]
    result = correlate(table(lines("Run,Re,Nu", [*rows, *more])))
    assert result["constants"]["B"]["value"] == pytest.approx(0.6, rel=1e-4)
    assert result["warnings"] == [
        "Lines that lack a number are left out: 6.",
        "Lines that sum up other rows are left out: 7.",
        "The table gives no Pr, so air's is taken: 0.705.",
    ]


def test_the_exponent_of_prandtl_is_fitted_only_where_it_varies(table):
    rows = [
        (re, pr, 0.023 * re**0.8 * pr**0.4) for re, pr in zip(REYNOLDS, (1, 9, 2, 4), strict=True)
    ]
    path = table(lines("Re,Pr,Nu", rows))
    assert constants(correlate(path)) == pytest.approx([0.023, 0.8, 0.4])
    assert correlate(path, "--prandtl-exponent", "2/5")["held"] == {"C": 0.4}
    for_bed = correlate(path, "--dryer", "bed")
    assert for_bed["held"] == {"C": 1 / 3}
    pasted = tomllib.loads("\n".join(for_bed["config"]))
    assert {"nusselt_a", "nusselt_b"} <= pasted.keys()
    start("bed", **pasted)
    assert correlate(path, "--dryer", "bed", "--prandtl-exponent", "0.4")["config"] == []


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (lines("Re,Pr,Nu", ROWS[:2] * 3), [], "too few runs: .* these 6 have 2"),
        (lines("Re,Pr,Nu", ROWS), ["--prandtl-exponent", "fit"], "depends on Pr"),
        (lines("Re,Pr,Nu", ROWS), ["--prandtl-exponent", "1/0"], "a number from -5 to 5"),
        (lines("Re,Pr,Nu", ROWS), ["--form", "re-pr-di"], "no column is plainly dincer"),
        (lines("Re,Pr,Nu", ROWS), ["--column", "reynold=Re"], "Did you mean 'reynolds'"),
        (lines("Re,Pr,Nu", ROWS), ["--set", "area=1 m2"], "no such key"),
        (lines("Re,Pr,Nu", ROWS), ["--rig", "tray"], "does not apply to a table"),
        (lines("Re,Pr,Nu", ROWS), ["--plot", "runs.csv"], "ends with .svg"),
        (lines("Re,Pr,Nu", [*ROWS, (1, 0.7, 0)]), [], "line 6: nusselt is 0"),
        (lines("Re,Pr,x,Nu", ROWS), [], "column 'Nu' holds no numbers"),
        (lines("Re,Nu,Nusselt", ROWS), [], "each of the columns 'Nu', 'Nusselt'"),
        (lines("Re (x1000),Pr,Nu", ROWS), [], "seems to be scaled"),
        (lines("Re,T (°C),h (W/m2K)", ROWS), [], "--set 'nusselt_length=VALUE m'"),
        (lines("Re,T (°C),h", ROWS), ["--set", "nusselt_length=1 m"], "column 'h' has no unit"),
        (lines("Re,Pr,Nu", ROWS * 501), [], "over 2000 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input_is_refused(table, text, flags, message):
    with pytest.raises(InputError, match=message):
        correlate(table(text), *flags)


def test_stored_replicates_are_averaged_and_fitted(store):
    result = correlate(*store())
    assert constants(result) == pytest.approx([0.02, 0.6], rel=2e-3)
    assert [len(point["runs"]) for point in result["points"]] == [3, 3, 3]
    assert (result["h_method"], result["simulated"]) == ("heating_slope", False)
    assert result["warnings"][0].startswith("h is flagged evaporation_unchecked in 0.5-0.97")


def test_stored_runs_that_cannot_serve_are_left_out_with_the_reason(store):
    config = store(
        record("still", tunnel_summary(0.0, 20)),
        record("open", None, ended_by=None),
        record("virtual", tunnel_summary(3.0, 20), simulated=True),
    )
    result = correlate(*config)
    assert result["runs"] == 9
    assert result["warnings"][0] == "Simulated runs are left out: 1."
    assert result["warnings"][1].startswith("Run still is left out: it has no Re")
    with pytest.raises(InputError, match="run still: it has no Re"):
        correlate(*config, "--run", "still")
    assert correlate(*config, "--run", "0.5-1.0", "--run", "1.0-1.0", "--run", "virtual")[
        "simulated"
    ]


def test_rigs_and_methods_are_not_mixed_unasked(store):
    run, dryer, roles = example_rig("batch")
    play(run, dryer, roles, range(0, 10_801, 180))
    config = store(record("tray-1", run.summary(), rig="tray"))
    with pytest.raises(InputError, match=r"tray, tunnel\. Choose one with --rig"):
        correlate(*config)
    assert correlate(*config, "--rig", "tunnel")["runs"] == 9
    with pytest.raises(InputError, match="different methods"):
        correlate(*config, "--run", "tray-1", "--run", "1.0-1.0")
    with pytest.raises(InputError, match="no h measured by 're_pr'"):
        correlate(*config, "--rig", "tunnel", "--method", "re_pr")


def test_a_beds_nusselt_number_needs_a_known_surface(store):
    _, dryer, roles = example_rig("bed")

    def bed_run(name, **changes):
        run = example_rig("bed", **changes)[0]
        play(run, dryer, roles, range(0, 3600, 60))
        settings = {"porosity": 0.94} | changes
        return record(name, run.summary(), rig="bed", dryer="bed", settings=settings)

    areas = [bed_run(f"bed-{area}", contact_area=f"{area} m2") for area in (6, 9, 12)]
    result = correlate(*store(*areas, bed_run("circular")), "--rig", "bed")
    # One α_v over three surfaces a: Re goes as 1/a and Nu as 1/a², so B is 2.
    assert result["constants"]["B"]["value"] == pytest.approx(2)
    assert re.match("Run circular is left out: .* contact_area", result["warnings"][0])


@pytest.mark.parametrize(
    ("form", "kind", "method"),
    [
        ("power", "batch", "power_law"),
        ("pi", "batch", "pi_lines"),
        ("re-pr-di", "tunnel", "re_pr_di"),
    ],
)
def test_fitted_constants_go_back_into_a_rig(table, form, kind, method):
    """A rig with the printed lines predicts the fitted Nu at a run's conditions."""
    rows = [(0.5, 0.1, 21), (1.0, 0.12, 30), (1.5, 0.3, 52), (2.0, 0.15, 41), (2.5, 0.4, 70)]
    path = table(lines("v (m/s),C (1/min),h (W/m2K)", rows))
    rig = {"duct_diameter": "0.5 m", "thickness": "5 mm", "nusselt_length": "5 mm"}
    rig["air_temperature"] = "60 degC"
    result = correlate(path, "--form", form, *(f"--set={key}={text}" for key, text in rig.items()))
    run = start(kind, **rig | tomllib.loads("\n".join(result["config"])))
    for t in range(0, 1800, 60):
        run.update(t, {"air_speed": 1.0, "product_temperature": 60 - 40 * math.exp(-0.002 * t)})
    h = run.summary()["h"][method]
    assert h["value_w_m2k"] * 0.005 / K == pytest.approx(
        result["points"][1]["nusselt_predicted"], rel=2e-3
    )
    assert h["flags"] == []


BATCH_TABLE_3 = """\
Temperature (°C),Velocity (m/s),Specific Heat Capacity (J/kgK),Dynamic Viscosity (kg/m/s),\
Reynolds Number,Prandtl Number,Heat Transfer Coefficient (W/m2K)
66.00,0.66,1008.5,202.1E-7,10070.64,0.702,25.5297
60.10,0.79,1008.3,200.18E-7,12325.75,0.7022,30.0116
54.45,0.92,1008.2,198.4E-7,14661.86,0.7028,34.4787
48.25,1.07,1008.0,196.9E-7,17348.53,0.703,39.4635
42.00,1.20,1007.8,193.6E-7,20216.86,0.705,44.6411
"""


def test_the_batch_papers_table_3_gives_its_slopes_and_its_alpha(table):
    pi = [table(BATCH_TABLE_3), "--form", "pi", "--set", "nusselt_length=0.297 m", "--set"]
    result = correlate(*pi, "product_conductivity=0.23 W/mK")
    assert constants(result)[:4] == pytest.approx([6.371, 0.0299, 68.89, 0.0302], rel=0.012)
    assert result["mean_relative_error_pct"] < 0.3
    alpha = correlate(*pi, "product_conductivity=0.435 W/mK")["constants"]["alpha"]
    assert alpha["value"] == pytest.approx(0.0355, rel=0.015)


def test_the_products_conductivity_needs_the_airs(table):
    pi = [
        table(lines("Re,Pr,Nu", ROWS)),
        "--form",
        "pi",
        "--set",
        "product_conductivity=0.288 W/mK",
    ]
    with pytest.raises(InputError, match="needs the air's temperature"):
        correlate(*pi)
    plain, own = correlate(*pi[:3]), correlate(*pi, "--set", "air_temperature=60 degC")
    assert constants(own)[0] == pytest.approx(constants(plain)[0] * K / 0.288, rel=0.002)
    assert own["config"] == plain["config"]
